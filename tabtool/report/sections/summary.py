"""The summary: counts of the results, the main facts of each system, and what is still open or unread."""

from collections import Counter
from collections.abc import Iterator, Sequence
from operator import itemgetter

from ...job.state.findings import FinishedRun
from ...job.state.status import Status
from ...job.state.text_rows import fluid_words
from ...site.tolerance import Tolerance, per_cent
from ...steps import finding_kinds
from ...text import join_limited
from ...units import Kind
from ..context import ReportContext
from ..data import ReportData, period
from ..document import (
    Block,
    Cell,
    Column,
    Heading,
    PageOf,
    Pairs,
    Paragraph,
    Section,
    StyledCell,
    Table,
    Tiles,
    filled_pairs,
    joined,
    plain_number,
    tag_column,
    text_of,
)
from ..verdicts import FAIL, NO_VERDICT, PASS, status_verdict

_Fact = tuple[str, str]  # a label and its text
_FINDING_LABELS = {
    finding_kinds.DIVERSITY: "Diversity",
    finding_kinds.SET_POINT: "Set point",
    finding_kinds.PUMP_POWER: "Pump power",
    finding_kinds.WITNESSED: "Witness",
    finding_kinds.WITNESS_FAILED: "Witness",
}
_DEFICIENCY_COLUMNS = (
    Column("No.", 0.6),
    tag_column(1.6),
    Column("Location", 3.5),
    Column("Kind", 2),
    Column("Page", 0.7, ""),
)


def summary(context: ReportContext) -> Section:
    blocks = _counts(context)
    for system in context.data.systems:
        blocks += [Heading(f"System {system}"), filled_pairs(_system_facts(context, system))]
    blocks += _open_deficiencies(context)
    blocks += _not_obtained(context.data)
    return Section("Summary", blocks, new_page=True)


def _counts(context: ReportContext) -> list[Block]:
    data = context.data
    verdicts = Counter(status_verdict(data.job_state.statuses[item.tag]) for item in data.equipment)
    unsettled = {verdict: count for verdict, count in verdicts.items() if verdict not in (PASS, FAIL, NO_VERDICT)}
    counts = (
        ("Items listed", len(data.equipment)),
        ("Pass", verdicts[PASS]),
        ("Fail", verdicts[FAIL]),
        ("No result", verdicts[NO_VERDICT]),
        ("Unsettled", sum(unsettled.values())),
        ("Open deficiencies", len(data.open_deficiencies)),
        ("Review notes", len(context.review_notes)),
    )
    blocks: list[Block] = [Tiles([(label, plain_number(count)) for label, count in counts])]
    if unsettled:
        listed = ", ".join(f"{count} {text_of(verdict)}" for verdict, count in unsettled.items())
        blocks.append(Paragraph(f"Unsettled: {listed}.", small=True))
    return blocks


def _open_deficiencies(context: ReportContext) -> list[Block]:
    rows: list[list[Cell]] = []
    for deficiency in context.data.open_deficiencies:
        tag = deficiency.tag
        location = context.location(tag) if tag else ""
        page: Cell = PageOf(tag) if tag in context.job_state.statuses else ""
        rows.append([deficiency.number, tag, location, deficiency.kind.replace("-", " "), page])
    if not rows:
        return []
    return [Heading("Open deficiencies"), Table(_DEFICIENCY_COLUMNS, rows)]


def _not_obtained(data: ReportData) -> list[Block]:
    tags_by_reason: dict[StyledCell, list[str]] = {}
    for status in data.flow_statuses(data.equipment):
        if status_verdict(status) == NO_VERDICT:
            tags_by_reason.setdefault(data.no_flow_reason(status), []).append(status.item.tag)
    if not tags_by_reason:
        return []
    pairs = [(reason.text.capitalize(), join_limited(tags, 30)) for reason, tags in tags_by_reason.items()]
    return [Heading("Not obtained"), Pairs(pairs)]


def _system_facts(context: ReportContext, system: str) -> list[_Fact]:
    data = context.data
    tags = {item.tag for item in data.systems[system]}
    statuses = data.flow_statuses(data.systems[system])
    runs = [run for run in data.job_state.finished if data.run_tags(run.entry)[0] in tags]
    tolerances = [f"{status.tolerance} %" for status in statuses if status.tolerance]
    return [
        ("Fluid", fluid_words(data.site.systems[system], context.display)),
        ("Work done", _work_done(data, system, runs)),
        ("Tolerance", join_limited(tolerances, 8)),
        *_pump_flows(context, statuses),
        *_terminal_flows([status for status in statuses if data.site.is_end(status.item)]),
        ("Wide-open path", _open_path(context, system, was_worked_on=bool(runs))),
        *_set_points(context, tags),
        *_other_findings(context, system),
    ]


def _work_done(data: ReportData, system: str, runs: Sequence[FinishedRun]) -> str:
    if not runs:
        return "No run has finished."
    names = []
    for run in runs:
        if run.is_on_worksheet or data.run_scope(run.entry) == system:
            names.append(data.procedure_title(run.procedure))
        else:
            names.append(data.run_heading(run))
    return f"{join_limited(names, 8)} ({period(run.entry for run in runs)})"


def _pump_flows(context: ReportContext, statuses: Sequence[Status]) -> Iterator[_Fact]:
    for status in statuses:
        if not status.item.kind.drives_water or status.flow is None:
            continue
        flow = context.display.show(status.flow, Kind.FLOW)
        if status.ratio is not None:
            flow += f", {per_cent(status.ratio, status.tolerance)} % of design"
        marks = joined(", ", text_of(status_verdict(status)), context.flow_sources(status))
        yield f"Flow of {status.item.tag}", f"{flow} ({marks})"


def _terminal_flows(terminals: Sequence[Status]) -> Iterator[_Fact]:
    """Give the range of the terminals' flows before and after, and how many of them each range covers."""
    before = [(status.found_ratio, None) for status in terminals if status.found_ratio is not None]
    if before:
        yield "Terminals before", f"{_range_of(before)} ({len(before)} of {len(terminals)})"
    finals = [status for status in terminals if status.result and status.ratio is not None]
    if not finals:
        return
    counts = f"{len(finals)} of {len(terminals)}"
    inferred = sum(status.inferred for status in finals)
    if inferred:
        counts += f", {inferred} inferred"
    outdated = sum(bool(status.outdated) for status in finals)
    if outdated:
        counts += f", {outdated} outdated"
    after = [(status.ratio or 0.0, status.tolerance) for status in finals]
    yield "Terminals after", f"{_range_of(after)} ({counts})"


def _range_of(ratios: Sequence[tuple[float, Tolerance | None]]) -> str:
    lowest = per_cent(*min(ratios, key=itemgetter(0)), decimals=1)
    highest = per_cent(*max(ratios, key=itemgetter(0)), decimals=1)
    if lowest == highest:
        return f"{lowest} % of design"
    return f"{lowest} to {highest} % of design"


def _open_path(context: ReportContext, system: str, was_worked_on: bool) -> str:
    """Describe the wide-open path, in the words of the run that named it if one did."""
    path = context.data.open_paths[system]
    if not path:
        has_manual_valves = any(context.site.models_of(item.tag) for item in context.data.systems[system])
        return "None is known." if was_worked_on and has_manual_valves else ""
    for finding in context.information.get(system, []):
        if finding.meaning is finding_kinds.OPEN_PATH and finding.tag == path[-1]:
            return context.words(finding.text)
    return " > ".join(path)


def _set_points(context: ReportContext, tags: set[str]) -> Iterator[_Fact]:
    for tag, setpoint in context.job_state.setpoints.items():
        if tag not in tags:
            continue
        method = context.data.procedure_title(setpoint.run.procedure)
        lines = [f"{context.display.show(setpoint.kpa, Kind.DP)} at {tag}, by {method}."]
        why_outdated = context.job_state.setpoint_outdated(tag)
        if why_outdated:
            lines.append(f"Outdated: {why_outdated}")
        else:
            findings = setpoint.run.outcome.findings
            lines += [context.words(finding.text) for finding in findings if finding.meaning is finding_kinds.SET_POINT]
        yield "Δp set point", "\n".join(lines)


def _other_findings(context: ReportContext, system: str) -> Iterator[_Fact]:
    """Give the findings that are printed with the results and have no line of their own above."""
    for finding in context.information.get(system, []):
        if finding.meaning is finding_kinds.OPEN_PATH:
            continue
        if finding.meaning is finding_kinds.SET_POINT and finding.tag in context.job_state.setpoints:
            continue
        label = _FINDING_LABELS.get(finding.meaning, f"{finding.kind.capitalize()}: {finding.tag}")
        yield label, context.words(finding.text)
