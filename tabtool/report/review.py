"""Review notes: what a careful reviewer would ask about. To add one, write a check and list it in `CHECKS`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ..calc.checks import design_notes
from ..hydraulics.valves import WEAK_SIGNAL
from ..job.state.status import Status
from ..job.store.journal import TYPED, Entry
from ..job.store.merge import conflicts
from ..runner.run import paused_runs
from ..steps import Finding, Result
from ..steps.finding_kinds import Severity
from ..text import counted, join_limited
from ..units import Amount, Kind
from .data import ReportData, period
from .instruments import measure_of

_EXACT = 0.005  # of design: nearer than a balancing valve can be set or read
_LEAST_EXACT = 3  # finals; fewer could be luck
_SUM_SLACK = 0.10  # a valve's table is good to about 5 %, on either side of the sum


def _tags(entries: Iterable[Entry]) -> str:
    return join_limited(
        (entry.step_json.get("watch") or entry.step_json["at"] for entry in entries if "at" in entry.step_json), 4
    )


def _measured(dossier: ReportData) -> Iterator[Status]:
    for item in dossier.equipment:
        status = dossier.job_state.flow_status(item.tag)
        if status.result and status.result.basis == "measured" and status.flow is not None:
            yield status


def calibration(dossier: ReportData) -> Iterator[Finding]:
    for usage in dossier.usages:
        if not (late := usage.uncalibrated):
            continue
        one, first = usage.instrument, min(entry.time.date() for entry in late)
        if before := [day for day in one.calibrated if day <= first]:
            state = f"was calibrated on {max(before)}, which expired after {one.due(max(before))}"
        else:
            state = "has no calibration on record" + (f" before {min(one.calibrated)}" if one.calibrated else "")
        used = f"It stands behind {counted(len(late), 'reading')} of {period(late)}, at {_tags(late)}."
        yield Finding("", "calibration", f"{one.name} ({usage.label}) {state}. {used}")


def unnamed_instruments(dossier: ReportData) -> Iterator[Finding]:
    typed = {measure_of(entry) or "" for entry in dossier.job_state.answers if entry.source == TYPED}
    for measure in sorted(typed - {"", *(what for one in dossier.usages for what in one.instrument.measures)}):
        yield Finding("", "no-instrument", f"Readings of {measure} were typed, but no instrument for it is on record.")


def cautions(dossier: ReportData) -> Iterator[Finding]:
    return (finding for finding in dossier.job_state.findings.values() if finding.meaning.severity is Severity.CAUTION)


def weak_signals(dossier: ReportData) -> Iterator[Finding]:
    """Where the procedure did not say so itself."""
    findings = dossier.job_state.findings
    for status in _measured(dossier):
        tag, result = status.item.tag, status.result
        if result and result.kv and result.dp_kpa is not None and result.dp_kpa < WEAK_SIGNAL:
            text = ("Weak signal, ", Amount(result.dp_kpa, Kind.DP), ", so the flow is less sure.")
            if (tag, "weak-signal") not in findings:
                yield Finding(tag, "weak-signal", text)


def too_exact(dossier: ReportData) -> Iterator[Finding]:
    """An electronic valve holds its own reading at design, so it is left out."""
    systems: dict[str, list[float]] = {}
    for status in _measured(dossier):
        if status.ratio is not None and status.item.valve != "EPIV":
            systems.setdefault(status.item.system, []).append(status.ratio)
    for system, ratios in systems.items():
        exact = sum(abs(ratio - 1) <= _EXACT for ratio in ratios)
        if exact >= _LEAST_EXACT and exact >= 0.9 * len(ratios):
            text = f"{exact} of {len(ratios)} finals equal design to within 0.5 %. Real readings scatter more."
            yield Finding(dossier.systems[system][0].tag, "equals-design", text)


def sums(dossier: ReportData) -> Iterator[Finding]:
    site, job_state = dossier.site, dossier.job_state
    # With diversity the terminals were read in sections, and never ran together.
    in_sections = {tag for tag, kind in job_state.findings if kind == "diversity" and tag in site}
    for status in _measured(dossier):
        tag = status.item.tag
        if not site.children(tag) or status.flow is None or status.design != site.design_flow(tag):
            continue
        if not in_sections.isdisjoint({tag, *(above.tag for above in site.ancestors(tag))}):
            continue
        fed = [job_state.flow_status(end.tag) for end in site.terminals(tag) if end.design_flow_l_s != 0]
        if status.outdated or any(not one.result or one.flow is None or one.outdated for one in fed):
            continue
        total = sum(one.flow or 0.0 for one in fed)
        if abs(total - status.flow) > _SUM_SLACK * max(total, status.flow):
            read, summed = Amount(status.flow, Kind.FLOW), Amount(total, Kind.FLOW)
            advice = ". Look for an open bypass, an unlisted circuit or a wrong valve table."
            yield Finding(tag, "sum", ("It reads ", read, ", but its terminals sum to ", summed, advice))


def stale(dossier: ReportData) -> Iterator[Finding]:
    reasons: dict[tuple[str, str], list[str]] = {}
    for item in dossier.equipment:
        status = dossier.job_state.flow_status(item.tag)
        if status.result and status.result.verdict != "skipped" and status.outdated:
            cause = status.shifts[0].tag if status.shifts and not status.rescheduled else item.tag
            reasons.setdefault((cause, status.outdated), []).append(item.tag)
    for (cause, why), tags in reasons.items():
        yield Finding(cause, "stale", f"{why} Read again: {join_limited(tags)}.")
    for tag in dossier.job_state.setpoints:
        if why := dossier.job_state.setpoint_outdated(tag):
            yield Finding(tag, "stale-set-point", f"{why} Find the set point again.")


def design(dossier: ReportData) -> list[Finding]:
    """The calculator's checks, on the schedule and on the results that still hold."""
    statuses = (dossier.job_state.flow_status(item.tag) for item in dossier.equipment)
    results = {one.item.tag: one.result for one in statuses if one.result and not one.outdated}
    for pump in (item.tag for item in dossier.equipment if item.kind.drives_water):
        if figures := dossier.pump_figures(pump):
            result = results.get(pump) or Result(tag=pump, verdict="skipped")
            results[pump] = replace(result, figures=tuple((label, one.words) for label, one in figures.items()))
    return design_notes(dossier.site, results)


def open_paths(dossier: ReportData) -> Iterator[Finding]:
    """Where finals exist and no run has named a path, or the one that it named has been turned down since."""
    findings = dossier.job_state.findings
    for items in dossier.systems.values():
        said = any((item.tag, "no-open-path") in findings for item in items)
        balanced = any(
            dossier.job_state.recorded.get(item.tag) is not None for item in items if not item.kind.drives_water
        )
        if balanced and not said and not dossier.open_paths[items[0].system]:
            yield Finding(
                items[0].tag, "no-open-path", "No path from the pump to a terminal is known to be fully open."
            )


def unfinished(dossier: ReportData) -> Iterator[Finding]:
    for start in paused_runs(dossier.job):
        text = f"A {start.start.procedure} run begun on {start.time.date()} is paused. Its readings are not finals."
        yield Finding(start.detail_json["tags"][0], "unfinished", text)


def removed(dossier: ReportData) -> Iterator[Finding]:
    if gone := [tag for tag in dossier.job_state.answers_at if tag not in dossier.job_state.statuses]:
        yield Finding(
            "", "removed", f"The journal has work on equipment that is no longer listed: {join_limited(gone)}."
        )


def merge_conflicts(dossier: ReportData) -> list[Finding]:
    return conflicts(dossier.job)


CHECKS: tuple[Callable[[ReportData], Iterable[Finding]], ...] = (
    calibration,
    unnamed_instruments,
    too_exact,
    sums,
    stale,
    open_paths,
    cautions,
    weak_signals,
    design,
    unfinished,
    removed,
    merge_conflicts,
)


def review_notes(dossier: ReportData) -> list[Finding]:
    return [note for check in CHECKS for note in check(dossier)]
