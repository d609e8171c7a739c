"""Sheets for whatever a procedure reports beyond a valve's flow. Nothing here knows one procedure from another."""

from collections.abc import Iterator, Sequence

from ..job.deficiencies import INFORMATION
from ..job.status import Finished
from ..steps import Result
from ..units import Amount, Kind, Words
from ..units.display import parts
from .charts import plotted
from .document import (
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
from .dossier import few, period
from .sheet import Sheet, toned
from .trace import explanation

_MOST_FIGURE_COLUMNS = 5  # more than this are listed with the working


def verification_sheets(sheet: Sheet) -> Section:
    """A test that gives finals shows each tag's latest. One that stands beside them shows every run."""
    groups: dict[object, list[Finished]] = {}
    for run in sheet.board.finished:
        groups.setdefault(run.procedure if run.outcome.final else run.entry.digest, []).append(run)
    return Section(
        "Verification", [block for runs in groups.values() for block in _group(sheet, runs)], wide=True, new_page=True
    )


def _group(sheet: Sheet, runs: Sequence[Finished]) -> Iterator[Block]:
    dossier, final = sheet.dossier, runs[0].outcome.final
    pumps = {item.tag for item in dossier.equipment if item.type == "pump"}  # they have sheets of their own
    latest: dict[str, tuple[Finished, Result]] = {}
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
    yield Paragraph(f"By {few(entry.technician for entry in entries)}, {period(entries)}.{beside}", small=True)
    for finding in () if final else runs[0].outcome.findings:
        if finding.kind in (*INFORMATION, "witness-failed"):
            yield Paragraph(sheet.words(finding.text))
    if rows:
        yield _table(sheet, rows)
    for plot in plots.values():
        if drawing := plotted(plot, sheet.display):
            yield from (drawing, Paragraph(plot.title, small=True))


def _says_more(result: Result) -> bool:
    flowless = result.flow_l_s is None and result.verdict != "skipped" and not result.kv
    return bool(result.figures or result.working or result.causes or flowless)


def _kind_of(words: Words) -> Kind | None:
    """Where it is one amount and nothing more."""
    return pieces[0].kind if len(pieces := parts(words)) == 1 and isinstance(pieces[0], Amount) else None


def _table(sheet: Sheet, rows: Sequence[tuple[Finished, Result]]) -> Table:
    kinds: dict[str, set[Kind | None]] = {}
    for _, result in rows:
        for label, words in result.figures:
            kinds.setdefault(label, set()).add(_kind_of(words))
    repeated = any(len(dict(result.figures)) < len(result.figures) for _, result in rows)
    labels = {} if repeated or len(kinds) > _MOST_FIGURE_COLUMNS else kinds
    units = {label: next(iter(found)) if len(found) == 1 else None for label, found in labels.items()}
    units = dict(sorted(units.items(), key=lambda pair: pair[1] is None))  # figures before words
    columns = [
        Column("Tag", 6),
        Column("Location", 11),
        sheet.column("Design", 5, Kind.FLOW),
        sheet.column("Flow", 4.4, Kind.FLOW),
        Column("Share", 4.6, "%"),
        Column("Setting", 5, ""),
        sheet.column("Δp", 4, Kind.DP),
        *(sheet.column(label, 6.8, kind) if kind else Column(label, 6.8) for label, kind in units.items()),
        Column("Result", 7.6),
        Column("Source", 6.4),
        Column("Working and remarks", 18 if labels else 36),
    ]
    return without_empty_columns(columns, [_row(sheet, run, result, units) for run, result in rows])


def _row(sheet: Sheet, run: Finished, result: Result, units: dict[str, Kind | None]) -> list[Cell]:
    def figure(label: str, kind: Kind | None) -> Cell:
        words = dict(result.figures).get(label, "")
        first = parts(words)[0] if words else ""
        return sheet.figure(first.value, kind) if kind and isinstance(first, Amount) else sheet.words(words)

    status = sheet.board.statuses.get(result.tag)
    outdated = status.outdated if status and status.result is result else ""
    lines = [*explanation(result, sheet.display)][len(result.figures) if units else 0 :]
    only_a_setting = (
        result.setting is not None and result.flow_l_s is None and not run.outcome.final and not result.remark
    )
    inferred = result.basis == "inferred" and result.verdict != "skipped"
    return [
        result.tag,
        sheet.location(result.tag),
        sheet.figure(result.design_l_s, Kind.FLOW),
        sheet.figure(result.flow_l_s, Kind.FLOW),
        share(None if result.percent is None else result.percent / 100, result.tolerance),
        plain_number(result.setting),
        sheet.figure(result.dp_kpa, Kind.DP),
        *(figure(label, kind) for label, kind in units.items()),
        "" if only_a_setting and result.verdict == "skipped" else toned("outdated" if outdated else result.verdict),
        sheet.dossier.source(result.tag, run.entry, inferred),
        "\n".join(filter(None, (*lines, outdated))),
    ]
