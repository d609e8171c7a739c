"""Sheets for whatever a procedure reports beyond a valve's flow. Nothing here knows one procedure from another."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...job.state.findings import FinishedRun
from ...steps import Result
from ...text import join_limited
from ...units import Amount, Kind, Words
from ...units.display import parts
from ..charts import plotted
from ..context import Sheet, toned
from ..data import period
from ..document import (
    Block,
    Cell,
    Column,
    Heading,
    Paragraph,
    Section,
    Table,
    plain_number,
    share,
    without_empty_columns,
)
from ..trace import explanation, is_preset, verdict_word

_MOST_FIGURE_COLUMNS = 10  # more than this are listed with the working


def _lists_presets(run: FinishedRun) -> bool:
    return not run.outcome.final and bool(run.outcome.results) and all(map(is_preset, run.outcome.results))


def presets(sheet: Sheet) -> dict[str, tuple[FinishedRun, Result]]:
    """The latest for each tag."""
    runs = filter(_lists_presets, sheet.job_state.finished)
    return {result.tag: (run, result) for run in runs for result in run.outcome.results}


def preset_sheet(sheet: Sheet) -> Section:
    about = "Worked out from the design data as a start for balancing. They are neither readings nor final settings."
    rows = list(presets(sheet).values())
    return Section("Presets", [Paragraph(about, small=True), _table(sheet, rows, "Preset")] if rows else [], wide=True)


def verification_sheets(sheet: Sheet) -> Section:
    """A test that gives finals shows each tag's latest. One that stands beside them shows every run."""
    groups: dict[object, list[FinishedRun]] = {}
    for run in sheet.job_state.finished:
        if not _lists_presets(run):
            groups.setdefault(run.procedure if run.outcome.final else run.entry.digest, []).append(run)
    return Section("Verification", [block for runs in groups.values() for block in _group(sheet, runs)], wide=True)


def _group(sheet: Sheet, runs: Sequence[FinishedRun]) -> Iterator[Block]:
    dossier, final = sheet.dossier, runs[0].outcome.final
    pumps = {item.tag for item in dossier.equipment if item.kind.drives_water}  # they have sheets of their own
    latest: dict[str, tuple[FinishedRun, Result]] = {}
    for run in runs:
        results = (one for one in run.outcome.results if one.verdict != "skipped" or one.tag not in latest)
        latest |= {result.tag: (run, result) for result in results if not final or result.tag not in pumps}
    rows = [(run, result) for run, result in latest.values() if not final or _says_more(result)]
    plots = {(plot.tag, plot.title): plot for run in runs for plot in run.outcome.plots if plot.tag not in pumps}
    if not rows and not plots:
        return
    entries = [run.entry for run in runs]
    yield Heading(dossier.title(runs[0].procedure) if final else dossier.heading(runs[0]))
    beside = "" if final else " These stand beside the finals and do not replace them."
    who = join_limited((entry.technician for entry in entries), 4)
    yield Paragraph(f"By {who}, {period(entries)}.{beside}", small=True)
    for finding in () if final else runs[0].outcome.findings:
        if finding.meaning.is_printed_with_results:
            yield Paragraph(sheet.words(finding.text))
    if rows:
        yield _table(sheet, rows)
    for plot in plots.values():
        if drawing := plotted(plot, sheet.display):
            yield from (drawing, Paragraph(plot.title, small=True))


def _says_more(result: Result) -> bool:
    flowless = result.flow_l_s is None and result.verdict != "skipped" and not result.kv
    return bool(result.figures or result.working or result.causes or flowless)


def _split(result: Result) -> Iterator[tuple[str, Amount | Words]]:
    """A figure like '70 °C, design 71 °C' is two, so that each is a number in a column of its own."""
    for label, words in result.figures:
        match parts(words):
            case (Amount() as only,):
                yield label, only
            case (Amount() as read, str(between), Amount() as other) if between.startswith(", "):
                yield from ((label, read), (f"{label}, {between[2:].strip()}", other))
            case _:
                yield label, words


def _table(sheet: Sheet, rows: Sequence[tuple[FinishedRun, Result]], setting: str = "Setting") -> Table:
    kinds: dict[str, set[Kind | None]] = {}
    for _, result in rows:
        for label, figure in _split(result):
            kinds.setdefault(label, set()).add(figure.kind if isinstance(figure, Amount) else None)
    repeated = any(len(dict(result.figures)) < len(result.figures) for _, result in rows)
    labels = {} if repeated or len(kinds) > _MOST_FIGURE_COLUMNS else kinds
    units = {label: next(iter(found)) if len(found) == 1 else None for label, found in labels.items()}
    units = dict(sorted(units.items(), key=lambda pair: pair[1] is None))  # figures before words
    columns = [
        Column("Tag", 6),
        Column("Location", 13),
        sheet.column("Design", 5.8, Kind.FLOW),
        sheet.column("Flow", 4.4, Kind.FLOW),
        Column("Share", 4.6, "%"),
        Column(setting, 5, ""),
        sheet.column("Δp", 4, Kind.DP),
        *(sheet.column(label, 6, kind) if kind else Column(label, 6.8) for label, kind in units.items()),
        Column("Result", 9),
        Column("Source", 7),
    ]
    table = without_empty_columns(columns, [_row(sheet, run, result, units) for run, result in rows])
    notes = (_note(sheet, run, result, len(result.figures) if units else 0) for run, result in rows)
    return replace(table, notes={place: note for place, note in enumerate(notes) if note})


def _outdated(sheet: Sheet, result: Result) -> str:
    if result.tag not in sheet.job_state.statuses or result.verdict == "skipped":
        return ""
    statuses = sheet.job_state.statuses[result.tag], sheet.job_state.flow_status(result.tag)
    return next((status.outdated for status in statuses if status.result is result), "")


def _overruled(sheet: Sheet, run: FinishedRun, result: Result) -> str:
    """So that a pass here is not taken for the last word on a tag that another test failed, or the reverse."""
    status = sheet.job_state.statuses.get(result.tag)
    if not (run.outcome.final and status and status.result and status.entry) or status.label == result.verdict:
        return ""
    by = sheet.dossier.title(sheet.job_state.procedure_of(status.entry))
    return "" if status.result is result else f"The result that stands is {status.label}, from {by}."


def _note(sheet: Sheet, run: FinishedRun, result: Result, in_columns: int) -> str:
    """Its arithmetic runs on as one paragraph, and the causes have their own."""
    lines = [*explanation(result, sheet.display)][in_columns:]
    causes = lines.pop() if result.causes else ""
    working = " ".join(line if line.endswith(".") else f"{line}." for line in lines)
    return "\n".join(filter(None, (working, causes, _outdated(sheet, result) or _overruled(sheet, run, result))))


def _row(sheet: Sheet, run: FinishedRun, result: Result, units: dict[str, Kind | None]) -> list[Cell]:
    figures = dict(_split(result))

    def cell(label: str, kind: Kind | None) -> Cell:
        if not isinstance(figure := figures.get(label, ""), Amount):
            return sheet.words(figure)
        return sheet.figure(figure.value, kind) if kind else sheet.words((figure,))

    inferred = result.basis == "inferred" and result.verdict != "skipped"
    return [
        result.tag,
        sheet.location(result.tag),
        sheet.figure(result.design_l_s, Kind.FLOW),
        sheet.figure(result.flow_l_s, Kind.FLOW),
        share(None if result.percent is None else result.percent / 100, result.tolerance),
        plain_number(result.setting),
        sheet.figure(result.dp_kpa, Kind.DP),
        *(cell(label, kind) for label, kind in units.items()),
        toned("outdated" if _outdated(sheet, result) else verdict_word(result, sheet.job_state.is_recheck(run.entry))),
        sheet.dossier.source(result.tag, run.entry, inferred),
    ]
