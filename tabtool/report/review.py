"""Review notes: what a careful reviewer would ask about. To add one, write a check and list it in `CHECKS`.

A note is a `Finding` that is worked out for each report and never stored. Its kind is only printed, so the kinds that
no procedure raises are not declared in `finding_kinds`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date

from ..calc.checks import design_notes
from ..hydraulics.valves import WEAK_SIGNAL
from ..job.report_details import Instrument
from ..job.state.status import Status, StatusWord
from ..job.store.journal import TYPED
from ..job.store.merge import conflicts
from ..runner.scope import paused_runs
from ..site import Equipment
from ..steps import Finding, Result, finding_kinds
from ..steps.finding_kinds import FindingKind, Severity
from ..text import counted, join_limited
from ..units import Amount, Kind
from .data import ReportData, period
from .instruments import measure_of

# These thresholds are our own judgement. No standard gives them.
_EXACT_WITHIN = 0.005  # of design: nearer than a balancing valve can be set or read
_LEAST_EXACT_COUNT = 3  # finals; fewer could be luck
_LEAST_EXACT_SHARE = 0.9  # of a system's finals; a few of many are exact by chance
_SUM_SLACK = 0.10  # a valve's table is good to about 5 %, on either side of the sum


def _measured(data: ReportData) -> Iterator[Status]:
    """Give the statuses whose final flow was measured at the item itself."""
    for status in data.flow_statuses(data.equipment):
        if status.result and status.result.basis == "measured" and status.flow is not None:
            yield status


def _tags_with(data: ReportData, kind: FindingKind) -> set[str]:
    """Give the tags that have a standing finding of this kind."""
    return {finding.tag for finding in data.job_state.findings.values() if finding.meaning is kind}


def calibration(data: ReportData) -> Iterator[Finding]:
    """Note each instrument that was used on a day when it was not in calibration."""
    for usage in data.usages:
        readings = usage.uncalibrated
        if not readings:
            continue
        state = _calibration_state(usage.instrument, min(entry.time.date() for entry in readings))
        tags = join_limited((entry.step.read_at for entry in readings if entry.step.at), 4)
        used = f"It stands behind {counted(len(readings), 'reading')} of {period(readings)}, at {tags}."
        yield Finding("", "calibration", f"{usage.instrument.name} ({usage.label}) {state}. {used}")


def _calibration_state(instrument: Instrument, first_used: date) -> str:
    earlier = [day for day in instrument.calibrated if day <= first_used]
    if earlier:
        return f"was calibrated on {max(earlier)}, which expired after {instrument.due(max(earlier))}"
    if instrument.calibrated:
        return f"has no calibration on record before {min(instrument.calibrated)}"
    return "has no calibration on record"


def unnamed_instruments(data: ReportData) -> Iterator[Finding]:
    """Note typed readings of something that no instrument on record measures."""
    typed = {measure_of(entry) for entry in data.job_state.answers if entry.source == TYPED}
    on_record = {measure for usage in data.usages for measure in usage.instrument.measures}
    for measure in sorted(filter(None, typed - on_record)):
        yield Finding("", "no-instrument", f"Readings of {measure} were typed, but no instrument for it is on record.")


def cautions(data: ReportData) -> list[Finding]:
    """Pass on the cautions that procedures raised."""
    return [finding for finding in data.job_state.findings.values() if finding.meaning.severity is Severity.CAUTION]


def weak_signals(data: ReportData) -> Iterator[Finding]:
    """Note each flow that was read from a weak signal, where the procedure did not say so itself."""
    already_noted = _tags_with(data, finding_kinds.WEAK_SIGNAL)
    for status in _measured(data):
        result = status.result
        if not result or not result.kv or result.dp_kpa is None:
            continue
        if result.dp_kpa < WEAK_SIGNAL and status.item.tag not in already_noted:
            text = ("Weak signal, ", Amount(result.dp_kpa, Kind.DP), ", so the flow is less sure.")
            yield Finding(status.item.tag, finding_kinds.WEAK_SIGNAL.id, text)


def too_exact(data: ReportData) -> Iterator[Finding]:
    """Note a system whose finals nearly all equal design, as if they had been copied from the schedule."""
    ratios_by_system: dict[str, list[float]] = {}
    for status in _measured(data):
        # A valve that reports its flow holds that very reading at design.
        if status.ratio is not None and not status.item.valve_kind.reports_flow:
            ratios_by_system.setdefault(status.item.system, []).append(status.ratio)
    for system, ratios in ratios_by_system.items():
        exact = sum(abs(ratio - 1) <= _EXACT_WITHIN for ratio in ratios)
        if exact >= _LEAST_EXACT_COUNT and exact >= _LEAST_EXACT_SHARE * len(ratios):
            within = f"{100 * _EXACT_WITHIN:g} %"
            text = f"{exact} of {len(ratios)} finals equal design to within {within}. Real readings scatter more."
            yield Finding(data.systems[system][0].tag, "equals-design", text)


def sums(data: ReportData) -> Iterator[Finding]:
    """Note each branch or pump whose flow is not the sum of its terminals' flows."""
    site = data.site
    # With diversity the terminals were read in sections, and never ran together.
    read_in_sections = _tags_with(data, finding_kinds.DIVERSITY)
    for status in _measured(data):
        tag = status.item.tag
        if not site.children(tag) or status.flow is None:
            continue
        if status.outdated or status.design != site.design_flow(tag):
            continue
        if read_in_sections & {tag, *(item.tag for item in site.ancestors(tag))}:
            continue
        total = _terminal_total(data, tag)
        if total is not None and abs(total - status.flow) > _SUM_SLACK * max(total, status.flow):
            read = Amount(status.flow, Kind.FLOW)
            summed = Amount(total, Kind.FLOW)
            advice = ". Look for an open bypass, an unlisted circuit or a wrong valve table."
            yield Finding(tag, "sum", ("It reads ", read, ", but its terminals sum to ", summed, advice))


def _terminal_total(data: ReportData, tag: str) -> float | None:
    """Add up the final flows of the terminals that a tag feeds. None if any is missing or outdated."""
    flows = []
    for status in data.flow_statuses(data.site.terminals(tag)):
        if status.item.design_flow_l_s == 0:
            continue
        if not status.result or status.flow is None or status.outdated:
            return None
        flows.append(status.flow)
    return sum(flows)


def outdated_results(data: ReportData) -> Iterator[Finding]:
    """Note the results to read again, grouped by the move or the change that outdated them."""
    tags_by_cause: dict[tuple[str, str], list[str]] = {}
    for status in data.flow_statuses(data.equipment):
        if not status.result or status.result.verdict == "skipped" or not status.outdated:
            continue
        cause = status.item.tag, status.outdated
        if status.drift and not status.rescheduled:
            cause = status.drift.tag, status.drift.cause
        tags_by_cause.setdefault(cause, []).append(status.item.tag)
    for (tag, why), tags in tags_by_cause.items():
        yield Finding(tag, "stale", f"{why} Read again: {join_limited(tags)}.")


def outdated_set_points(data: ReportData) -> Iterator[Finding]:
    for tag in data.job_state.setpoints:
        why = data.job_state.setpoint_outdated(tag)
        if why:
            yield Finding(tag, "stale-set-point", f"{why} Find the set point again.")


def design(data: ReportData) -> list[Finding]:
    """Run the calculator's checks on the schedule and on the results that still hold."""
    statuses = data.flow_statuses(data.equipment)
    results = {status.item.tag: status.result for status in statuses if status.result and not status.outdated}
    for tag in data.pump_tags:
        figures = tuple((figure.label, figure.words) for figure in data.pump_figures(tag).values())
        if figures:
            result = results.get(tag) or Result(tag=tag, verdict="skipped")
            results[tag] = replace(result, figures=figures)
    return design_notes(data.site, results)


def open_paths(data: ReportData) -> Iterator[Finding]:
    """Note a balanced system that has no wide-open path now, where no run has said so."""
    already_noted = _tags_with(data, finding_kinds.NO_OPEN_PATH)
    for system, items in data.systems.items():
        if any(item.tag in already_noted for item in items):
            continue
        if _is_balanced(data, items) and not data.open_paths[system]:
            text = "No path from the pump to a terminal is known to be fully open."
            yield Finding(items[0].tag, finding_kinds.NO_OPEN_PATH.id, text)


def _is_balanced(data: ReportData, system: list[Equipment]) -> bool:
    """Say whether a procedure has set any of a system's valves, or the worksheet has them all within their bands.

    On the worksheet each must have a table, since otherwise its setting does not tell whether it is fully open.
    """
    job_state = data.job_state
    valves = data.flow_statuses(item for item in system if not item.kind.drives_water)
    for status in valves:
        if status.item.tag in job_state.recorded and status.entry and not job_state.is_on_worksheet(status.entry):
            return True
    manual = [status for status in valves if data.site.is_end(status.item) and not status.item.pressure_independent]
    return bool(manual) and all(_passes_at_known_setting(data, status) for status in manual)


def _passes_at_known_setting(data: ReportData, status: Status) -> bool:
    has_table = any(model.table for model in data.site.models_of(status.item.tag))
    return has_table and status.setting is not None and status.label is StatusWord.PASS


def unfinished_runs(data: ReportData) -> Iterator[Finding]:
    for entry in paused_runs(data.job):
        text = f"A {entry.start.procedure} run begun on {entry.time.date()} is paused. Its readings are not finals."
        yield Finding(entry.start.tags[0], "unfinished", text)


def removed_equipment(data: ReportData) -> Iterator[Finding]:
    removed = [tag for tag in data.job_state.answers_at if tag not in data.job_state.statuses]
    if removed:
        text = f"The journal has work on equipment that is no longer listed: {join_limited(removed)}."
        yield Finding("", "removed", text)


def merge_conflicts(data: ReportData) -> list[Finding]:
    return conflicts(data.job)


CHECKS: tuple[Callable[[ReportData], Iterable[Finding]], ...] = (
    calibration,
    unnamed_instruments,
    too_exact,
    sums,
    outdated_results,
    outdated_set_points,
    open_paths,
    cautions,
    weak_signals,
    design,
    unfinished_runs,
    removed_equipment,
    merge_conflicts,
)


def review_notes(data: ReportData) -> list[Finding]:
    return [note for check in CHECKS for note in check(data)]
