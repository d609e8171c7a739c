"""A job's state as rows of text, the same on the command line and in the app."""

import math
from collections.abc import Iterator

from ...hydraulics.fluids import Fluid
from ...site import Site
from ...site.scale import setting_words
from ...site.tolerance import Tolerance, per_cent
from ...steps import QUANTITIES, Gauge
from ...steps.json_protocol import Json
from ...units import Kind, UnitSystem, render
from ..store.journal import Entry
from ..store.rows import RecordedAnswer, RecordedStep
from .status import JobState, Status

LOG_HEADERS = ("Row", "Time", "At", "Step", "Answer", "Source")


def fluid_words(fluid: Fluid, display: UnitSystem) -> str:
    return f"{fluid.label} at {display.show(fluid.celsius, Kind.TEMPERATURE)}"


def percent(ratio: float | None, band: Tolerance | None = None) -> str:
    return "-" if ratio is None else f"{per_cent(ratio, band)} %"


def why_outdated(site: Site, status: Status, display: UnitSystem) -> str:
    """Say why a result is outdated. It keeps the design flow that it was judged by, so a revised one is given here."""
    tag = status.item.tag
    design = site.design_flow(tag) or 0.0
    if not design and status.item.kind.drives_water:
        design = site.connected_flow(tag)
    if not status.rescheduled or math.isclose(design, status.design or 0.0):
        return status.outdated
    return f"{status.outdated} The schedule now gives {display.show(design, Kind.FLOW)}."


def result_headers(display: UnitSystem) -> tuple[str, ...]:
    unit = display.unit(Kind.FLOW)
    return "Tag", f"Design {unit}", f"Actual {unit}", "Before", "After", "Setting", "Verdict", "Remarks"


def result_row(job_state: JobState, tag: str, display: UnitSystem) -> tuple[str, ...]:
    status = job_state.statuses[tag]
    depth = len(list(job_state.site.ancestors(tag)))
    return (
        " " * depth + tag,
        _flow_cell(status.design, display),
        _flow_cell(status.flow, display),
        percent(status.found_ratio),
        percent(status.ratio, status.tolerance),
        _setting_cell(status),
        _verdict_cell(status),
        _remarks_cell(job_state.site, status, display),
    )


def _flow_cell(flow: float | None, display: UnitSystem) -> str:
    return "-" if flow is None else display.number(flow, Kind.FLOW)


def _setting_cell(status: Status) -> str:
    if status.setting is None:
        return "-"
    if status.item.kind.drives_water:
        return f"{status.setting:g} %"
    return f"{status.setting:g}"


def _verdict_cell(status: Status) -> str:
    if not status.result and status.flow is not None:
        return "not final"
    if status.inferred:
        return f"{status.label} (inferred)"
    return status.label.value


def _remarks_cell(site: Site, status: Status, display: UnitSystem) -> str:
    remarks = []
    if status.simulated:
        remarks.append("Simulated.")
    remarks.append(why_outdated(site, status, display))
    if status.result:
        remarks.append(render(status.result.remark, display))
    return " ".join(filter(None, remarks))


def finding_rows(job_state: JobState, display: UnitSystem) -> Iterator[tuple[str, str, str]]:
    """Give the tag, kind and text of each open finding, and then of each note."""
    for finding in job_state.findings.values():
        yield finding.tag, finding.kind, render(finding.text, display)
    for note in job_state.notes:
        yield note.step.at or "General", "note", note_text(note)


def note_text(note: Entry) -> str:
    """Give the words of a note. One on the worksheet is the reply to a step of its own."""
    return note.answer.note or note.answer.text or ""


def log_row(line: Json, display: UnitSystem) -> tuple[str, ...]:
    """Give the cells under `LOG_HEADERS` for one of `log_lines`."""
    step = RecordedStep.from_json(line["step"])
    answer = RecordedAnswer.from_json(line["answer"], step)
    said = [answer_words(step, answer, display)]
    if line.get("retracted"):
        said.append("(retracted)")
    if "corrected_by" in line:
        said.append(f"(corrected by {line['corrected_by']})")
    if "corrects" in line:
        said.append(f"(corrects {line['corrects']}: {line['why']})")
    to_the_second = line["time"][:19].replace("T", " ")
    return line["row"], to_the_second, step.at, step_words(step), " ".join(said), line["source"]


def step_words(step: RecordedStep) -> str:
    subject = step.topic or step.quantity or step.position or ""
    return f"{step.do} {subject}".rstrip()


def answer_words(step: RecordedStep, answer: RecordedAnswer, display: UnitSystem) -> str:
    words = []
    if answer.skip is not None:
        words.append(f"skip: {answer.skip}")
    if answer.later is not None:
        words.append(f"later: {answer.later}")
    if answer.go is not None:
        words.append(f"go: {answer.go}")
    if answer.note is not None:
        words.append(f"note: {answer.note}")
    if answer.back:
        words.append("back")
    if answer.text is not None:
        words.append(answer.text)
    if answer.ok is not None:
        words.append("yes" if answer.ok else "no")
    if answer.unticked:
        words.append(f"({'; '.join(answer.unticked)})")
    if answer.value is not None and step.quantity:
        words.append(display.show(answer.value, QUANTITIES[step.quantity]))
    if answer.coefficient:
        words.append(str(answer.coefficient))
    if answer.setting is not None:
        words.append(f"at {setting_words(step.scale, answer.setting)}")
    return " ".join(words)


def last_taken(entry: Entry, display: UnitSystem) -> str:
    """Say how the note or reading just saved was understood."""
    step = entry.step
    answer = entry.answer
    if answer.note is not None:
        return f"Note saved: {answer.note}"
    if answer.value is None and answer.coefficient:
        return f"Saved: {step.at} {answer.coefficient}"
    if answer.value is None or not step.quantity:
        return ""
    saved = f"Saved: {step.read_at} {display.show(answer.value, QUANTITIES[step.quantity])}"
    if answer.coefficient:
        saved += f" at {answer.coefficient}"
    if step.gauge:
        saved += as_flow(step.gauge, answer.value, display)
    return saved


def as_flow(gauge: Gauge, reading: float, display: UnitSystem) -> str:
    """Give the words that follow a reading: the flow that it means, unless it is one, and its share of design."""
    flow = gauge.flow(reading)
    words = ""
    if gauge.kv:
        words += f" = {display.show(flow, Kind.FLOW)}"
    if gauge.design:
        words += f", {percent(flow / gauge.design, gauge.tolerance)}"
    return words
