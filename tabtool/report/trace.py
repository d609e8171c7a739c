"""From a reported number back to the readings behind it, in words."""

from collections.abc import Iterator

from ..job.state.answer_history import log_line
from ..job.state.coefficients import Coefficients
from ..job.state.findings import FinishedRun
from ..job.state.status import JobState
from ..job.state.text_rows import answer_words, as_flow, log_row
from ..job.store.journal import Entry
from ..runner.correcting import Corrected
from ..site import Equipment, Site
from ..site.tolerance import per_cent
from ..steps import Plot, Result
from ..units import Kind, UnitSystem, render
from .document import joined, text_of
from .verdicts import SKIPPED, result_verdict

_WATER_DENSITY = 1000  # kg/m³, at a specific gravity of 1


def explanation(result: Result, display: UnitSystem) -> Iterator[str]:
    """Give a result's figures, its working and its likely causes, a line for each."""
    yield from figure_lines(result, display)
    yield from working_lines(result, display)
    if result.causes:
        yield causes_line(result)


def figure_lines(result: Result, display: UnitSystem) -> list[str]:
    return [f"{label}: {render(words, display)}" for label, words in result.figures]


def working_lines(result: Result, display: UnitSystem) -> list[str]:
    """Give the arithmetic that the procedure recorded, and then its remark."""
    lines = [render(line, display) for line in result.working]
    remark = render(result.remark, display)
    if remark:
        lines.append(remark)
    return lines


def causes_line(result: Result) -> str:
    if not result.causes:
        return ""
    numbered = (f"({number}) {cause}" for number, cause in enumerate(result.causes, 1))
    return "Check, in this order: " + " ".join(numbered)


def verdict_word(result: Result, is_recheck: bool) -> str:
    """Give a result's verdict as plain text."""
    return text_of(result_verdict(result, is_recheck))


def headline(result: Result, display: UnitSystem, is_pump: bool, is_recheck: bool = False) -> str:
    """Sum a result up in one line: its verdict, flow, setting and pressure."""
    phrases = []
    verdict = result_verdict(result, is_recheck)
    was_only_set = verdict is SKIPPED and result.setting is not None
    if result.is_preset:
        phrases.append("preset")
    elif not was_only_set:
        phrases.append(text_of(verdict))
    phrases += _flow_phrases(result, display)
    if result.setting is not None:
        phrases.append(f"speed {result.setting:g} %" if is_pump else f"setting {result.setting:g}")
    if result.dp_kpa is not None and not result.kv:
        name = "head" if is_pump else "Δp"
        phrases.append(f"{name} {display.show(result.dp_kpa, Kind.DP)}")
    return ", ".join(phrases)


def _flow_phrases(result: Result, display: UnitSystem) -> Iterator[str]:
    if result.flow_l_s is not None:
        flow = display.show(result.flow_l_s, Kind.FLOW)
        yield f"{flow} (inferred)" if result.basis == "inferred" else flow
    if result.percent is not None:
        yield f"{_percent_of_design(result)} of design"
        if result.tolerance:
            yield f"band {result.tolerance} %"


def _percent_of_design(result: Result) -> str:
    ratio = (result.percent or 0.0) / 100
    return f"{per_cent(ratio, result.tolerance, decimals=1)} %"


def arithmetic(result: Result, run: FinishedRun, job_state: JobState, display: UnitSystem) -> Iterator[str]:
    """Show how a result's flow follows from its valve or from what it feeds, and how it compares with design."""
    if result.flow_l_s is None:
        return
    flow = display.show(result.flow_l_s, Kind.FLOW)
    if result.kv and result.dp_kpa is not None:
        yield f"{_valve_formula(result.kv, result.dp_kpa, result.density, display)} = {flow}"
        typed = Coefficients(job_state.site, job_state.starts.values(), job_state.answers).origin(result.tag, result.kv)
        if typed:
            yield f"The coefficient is {typed}."
        elif result.model:
            yield f"The coefficient is from the table of {result.model}."
    elif result.basis == "inferred" and not result.working and result.tag in job_state.site:
        total = _sum_formula(list(job_state.site.children(result.tag)), run, display)
        if total:
            yield f"{total} = {flow}"
    if result.design_l_s:
        yield f"{flow} / design {display.show(result.design_l_s, Kind.FLOW)} = {_percent_of_design(result)}"


def _valve_formula(kv: float, dp_kpa: float, density: float | None, display: UnitSystem) -> str:
    coefficient = display.show(kv, Kind.COEFFICIENT)
    gravity = f"SG {(density or _WATER_DENSITY) / _WATER_DENSITY:.3f}"
    if display is UnitSystem.SI:
        return f"{coefficient} × √({display.show(dp_kpa, Kind.DP)} / {gravity}) / 36"
    # Cv goes with psi, even where pressures are shown in feet.
    return f"{coefficient} × √({UnitSystem.IP.show(dp_kpa, Kind.DP)} / {gravity})"


def _sum_formula(items: list[Equipment], run: FinishedRun, display: UnitSystem) -> str:
    """Write the sum of the flows that a run gave these items, or nothing if any of them has none."""
    flows = {result.tag: result.flow_l_s for result in run.outcome.results}
    terms = []
    for item in items:
        flow = flows.get(item.tag)
        if flow is None:
            return ""
        terms.append(f"{item.tag} {display.number(flow, Kind.FLOW)}")
    return " + ".join(terms)


def latest_plots(job_state: JobState, tag: str) -> list[Plot]:
    """Give the latest plot of each title that any run drew for a tag."""
    latest = {plot.title: plot for run in job_state.finished for plot in run.outcome.plots if plot.tag == tag}
    return list(latest.values())


def reading_lines(entry: Entry, display: UnitSystem) -> tuple[str, str]:
    """Give two lines for a journal row: what was answered, and who and what gave it."""
    _, time, _, asked, answer, source = log_row(log_line(entry), display)
    gauge = entry.step.gauge
    if gauge and entry.answer.value is not None:
        if gauge.setting is not None and entry.answer.setting is None:
            answer += f" at {gauge.setting:g}"
        answer += as_flow(gauge, entry.answer.value, display)
    if entry.corrections:
        latest = entry.corrections[-1]
        was = answer_words(entry.step, entry.as_recorded.answer, display)
        answer += f" (corrected from {was} by {latest.technician}: {latest.correction.why})"
    as_entered = f"'{entry.entered}'" if entry.entered else ""
    origin = joined(" ", source, entry.serial, as_entered)
    return f"{asked}: {answer}", f"{time}, {entry.technician}, {origin}, row {entry.digest[:8]}"


def correction_lines(corrected: Corrected, site: Site, display: UnitSystem) -> list[str]:
    """Say what an answer now reads, and what that has done to the results."""
    entry = corrected.entry
    answer, _ = reading_lines(entry, display)
    lines = [joined(", ", entry.step.at, answer)]
    for before, now in corrected.changes:
        is_pump = now.tag in site and site[now.tag].kind.drives_water
        was, words = (headline(result, display, is_pump) for result in (before, now))
        if words != was:
            lines.append(f"{now.tag}: {words}. It was {was}.")
        elif now.found_l_s is not None and now.found_l_s != before.found_l_s:
            lines.append(f"{now.tag}: {display.show(now.found_l_s, Kind.FLOW)} as found.")
        if now.remark != before.remark and now.remark:
            lines.append(f"{now.tag}: {render(now.remark, display)}")
    return lines
