"""From a reported number back to the readings behind it, in words."""

from collections.abc import Iterator

from ..job.state.answer_history import log_lines
from ..job.state.findings import FinishedRun
from ..job.state.status import JobState
from ..job.state.text_rows import as_flow, log_row
from ..job.store.journal import Entry
from ..site.tolerance import per_cent
from ..steps import Result
from ..steps.json_protocol import gauge_from_json
from ..units import Kind, UnitSystem, render

_RECHECKED = {"pass": "agrees", "fail": "disagrees", "skipped": "not read"}


def explanation(result: Result, display: UnitSystem) -> Iterator[str]:
    """Its figures, its arithmetic and its causes."""
    yield from (f"{label}: {render(words, display)}" for label, words in result.figures)
    yield from (render(line, display) for line in result.working)
    if remark := render(result.remark, display):
        yield remark
    if result.causes:
        yield "Check, in this order: " + " ".join(f"({n}) {cause}" for n, cause in enumerate(result.causes, 1))


def verdict_word(result: Result, is_recheck: bool) -> str:
    """A re-reading that repeats a failed final is no pass, and a setting that was only worked out skipped nothing."""
    if is_recheck:
        return _RECHECKED.get(result.verdict, result.verdict)
    return "" if is_preset(result) else result.verdict


def is_preset(result: Result) -> bool:
    """Nothing was judged or read, but figures to set it by were worked out."""
    return result.verdict == "skipped" and result.basis == "inferred" and bool(result.kv or result.figures)


def headline(result: Result, display: UnitSystem, is_pump: bool, is_recheck: bool = False) -> str:
    said = ["preset"] if is_preset(result) else [verdict_word(result, is_recheck)]
    said = [] if said == ["skipped"] and result.setting is not None else said
    if result.flow_l_s is not None:
        said.append(display.show(result.flow_l_s, Kind.FLOW) + " (inferred)" * (result.basis == "inferred"))
    if result.percent is not None:
        said.append(f"{_share(result)} of design" + (f", band {result.tolerance} %" if result.tolerance else ""))
    if result.setting is not None:
        said.append(f"speed {result.setting:g} %" if is_pump else f"setting {result.setting:g}")
    if result.dp_kpa is not None and not result.kv:
        said.append(f"{'head' if is_pump else 'Δp'} {display.show(result.dp_kpa, Kind.DP)}")
    return ", ".join(said)


def _share(result: Result) -> str:
    return f"{per_cent((result.percent or 0.0) / 100, result.tolerance, decimals=1)} %"


def arithmetic(result: Result, run: FinishedRun, job_state: JobState, display: UnitSystem) -> Iterator[str]:
    if result.flow_l_s is None:
        return
    flow = display.show(result.flow_l_s, Kind.FLOW)
    if result.kv and result.dp_kpa is not None:
        kv, dp = display.show(result.kv, Kind.COEFFICIENT), display.show(result.dp_kpa, Kind.DP)
        gravity = f"{(result.density or 1000) / 1000:.3f}"
        if display is UnitSystem.SI:
            yield f"{kv} × √({dp} / SG {gravity}) / 36 = {flow}"
        else:
            yield f"{kv} × √({UnitSystem.IP.show(result.dp_kpa, Kind.DP)} / SG {gravity}) = {flow}"
        yield f"The coefficient is from the table of {result.model}." if result.model else ""
    elif result.basis == "inferred" and not result.working and result.tag in job_state.site:
        flows = {one.tag: one.flow_l_s for one in run.outcome.results}
        fed = [(child.tag, flows.get(child.tag)) for child in job_state.site.children(result.tag)]
        terms = [f"{tag} {display.number(part, Kind.FLOW)}" for tag, part in fed if part is not None]
        yield f"{' + '.join(terms)} = {flow}" if terms and len(terms) == len(fed) else ""
    if result.design_l_s:
        yield f"{flow} / design {display.show(result.design_l_s, Kind.FLOW)} = {_share(result)}"


def reading_lines(entry: Entry, display: UnitSystem) -> tuple[str, str]:
    """What was answered, and who and what gave it."""
    time, _, asked, answer, source = log_row(log_lines([entry])[0], display)
    if (gauge := gauge_from_json(entry.step_json)) and "value" in entry.answer_json:
        answer += f" at {gauge.setting:g}" if gauge.setting is not None and "setting" not in entry.answer_json else ""
        answer += as_flow(gauge, entry.answer_json["value"], display)
    origin = " ".join(filter(None, (source, entry.serial, entry.entered and f"'{entry.entered}'")))
    return f"{asked}: {answer}", f"{time}, {entry.technician}, {origin}, row {entry.digest[:8]}"
