"""A job's state as rows of text, the same on the command line and in the app."""

import math
from collections.abc import Iterator

from ...hydraulics.fluids import Fluid
from ...site import Site
from ...site.tolerance import Tolerance, per_cent
from ...steps import QUANTITIES, Gauge
from ...steps.json_protocol import Json, gauge_from_json
from ...units import Kind, UnitSystem, render
from ..store.journal import Entry
from .status import JobState, Status

LOG_HEADERS = ("Time", "At", "Step", "Answer", "Source")


def fluid_words(fluid: Fluid, display: UnitSystem) -> str:
    return f"{fluid.label} at {display.show(fluid.celsius, Kind.TEMPERATURE)}"


def percent(ratio: float | None, band: Tolerance | None = None) -> str:
    return "-" if ratio is None else f"{per_cent(ratio, band)} %"


def why_outdated(site: Site, status: Status, display: UnitSystem) -> str:
    """A result keeps the design flow that it was judged by, so a revised one is given here."""
    tag = status.item.tag
    design = site.design_flow(tag) or (site.connected_flow(tag) if status.item.kind.drives_water else 0.0)
    if not status.rescheduled or math.isclose(design, status.design or 0.0):
        return status.outdated
    return f"{status.outdated} The schedule now gives {display.show(design, Kind.FLOW)}."


def result_headers(display: UnitSystem) -> tuple[str, ...]:
    unit = display.unit(Kind.FLOW)
    return "Tag", f"Design {unit}", f"Actual {unit}", "Before", "After", "Setting", "Verdict", "Remarks"


def result_row(job_state: JobState, tag: str, display: UnitSystem) -> tuple[str, ...]:
    status = job_state.statuses[tag]
    flows = ("-" if flow is None else display.number(flow, Kind.FLOW) for flow in (status.design, status.flow))
    setting = "-" if status.setting is None else f"{status.setting:g}" + (" %" if status.item.kind.drives_water else "")
    verdict = status.label if status.result or status.flow is None else "not final"
    verdict += " (inferred)" * status.inferred
    after = percent(status.ratio, status.tolerance)
    remarks = (
        "Simulated." if status.simulated else "",
        why_outdated(job_state.site, status, display),
        render(status.result.remark, display) if status.result else "",
    )
    indent = " " * sum(1 for _ in job_state.site.ancestors(tag))
    return indent + tag, *flows, percent(status.found_ratio), after, setting, verdict, " ".join(filter(None, remarks))


def finding_rows(job_state: JobState, display: UnitSystem) -> Iterator[tuple[str, str, str]]:
    for finding in job_state.findings.values():
        yield finding.tag, finding.kind, render(finding.text, display)
    for note in job_state.notes:
        yield note.step_json.get("at", "General"), "note", note.answer_json["note"]


def log_row(line: Json, display: UnitSystem) -> tuple[str, ...]:
    step, answer = line["step"], line["answer"]
    asked = " ".join(filter(None, (step["do"], step.get("topic") or step.get("quantity") or step.get("position"))))
    said = [f"{key}: {answer[key]}" for key in ("skip", "note") if key in answer]
    if "back" in answer:
        said.append("back")
    if "text" in answer:
        said.append(answer["text"])
    if "ok" in answer:
        said.append("yes" if answer["ok"] else "no")
    if "value" in answer and "quantity" in step:
        said.append(display.show(answer["value"], QUANTITIES[step["quantity"]]))
    if "setting" in answer:
        said.append(f"at {answer['setting']:g}")
    if line.get("retracted"):
        said.append("(retracted)")
    return line["time"][:19].replace("T", " "), step.get("at", ""), asked, " ".join(said), line["source"]


def last_taken(entry: Entry, display: UnitSystem) -> str:
    """The answer just saved, as it was understood."""
    step, answer = entry.step_json, entry.answer_json
    if "note" in answer:
        return f"Note saved: {answer['note']}"
    if "value" not in answer or "quantity" not in step:
        return ""
    said = f"Saved: {step.get('watch') or step['at']} {display.show(answer['value'], QUANTITIES[step['quantity']])}"
    if not (gauge := gauge_from_json(step)):
        return said
    return said + as_flow(gauge, answer["value"], display)


def as_flow(gauge: Gauge, reading: float, display: UnitSystem) -> str:
    """What follows a reading: the flow that it means, unless it is one, and its share of design."""
    flow = gauge.flow(reading)
    means = f" = {display.show(flow, Kind.FLOW)}" if gauge.kv else ""
    return means + (f", {percent(flow / gauge.design, gauge.tolerance)}" if gauge.design else "")
