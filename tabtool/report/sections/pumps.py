"""A sheet for each pump: design against actual, its nameplate, what its tests gave, and its curve."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...job.report_details import PLATE
from ...job.state.findings import FinishedRun
from ...job.state.status import Status
from ...job.state.text_rows import why_outdated
from ...site import Equipment
from ...steps import Plot, Series
from ...text import join_limited
from ...units import Amount, Kind
from ...units.display import parts
from ..charts import plotted
from ..context import Sheet, toned
from ..data import NOT_READ, verdict_of
from ..document import Block, Cell, Column, Heading, Pairs, Paragraph, Section, Table, Toned, plain_number, share
from ..trace import explanation, headline

_SHUT_OFF = "Shut-off head"
_TESTED = (_SHUT_OFF, "Standing pressure", "Suction", "Discharge")
_LABELS = {_SHUT_OFF: "Shut-off head at 100 % speed"}  # which need not be the speed in the row above it
_ASKED = {"head at design flow": "design_dp_kpa", "shut-off head": "shut_off_head_kpa"}  # by the topic of the question


def pump_sheets(sheet: Sheet) -> Section:
    """A pump that has been read has a page of its own."""
    blocks: list[Block] = []
    shares_a_page = True
    for tag, tests in sheet.dossier.pump_tests.items():
        tested = any(result.verdict != "skipped" or result.figures for _, result in tests.values())
        new_page = bool(blocks) and (tested or not shares_a_page)
        blocks += [Heading(f"Pump {tag}", home_of=tag, new_page=new_page), *_pump(sheet, sheet.site[tag])]
        shares_a_page = not tested
    return Section("Pumps", blocks, new_page=True)


def _pump(sheet: Sheet, pump: Equipment) -> Iterator[Block]:
    status, service = sheet.job_state.flow_status(pump.tag), sheet.site.service(pump.tag)
    facts: dict[str, Cell] = {
        "Location": pump.location or "",
        "Service": (service or "").capitalize(),
        "Result": toned(verdict_of(status)),
        "Outdated": why_outdated(sheet.site, status, sheet.display),
        "Read": f"{status.entry.time.date()} by {status.entry.technician}" if status.entry else "",
        "See": ", ".join(sheet.references.get(pump.tag, ())),
    }
    yield Pairs([pair for pair in facts.items() if pair[1]])
    entered = _entered(sheet, pump)
    yield _duty(sheet, status, replace(pump, **{_ASKED[topic]: kpa for topic, kpa in entered.items()}))
    if entered:
        yield Paragraph(f"Not scheduled, and entered during its test: the {' and the '.join(entered)}.", small=True)
    plate = sheet.dossier.details.nameplates.get(pump.tag, {})
    if cells := [(label, plate[key]) for key, label in PLATE.items() if plate.get(key)]:
        cells += [("", "")] * (len(cells) % 2)
        rows = [[*left, *right] for left, right in zip(cells, cells[len(cells) // 2 :], strict=False)]
        yield Table([Column("Nameplate", 1), Column("", 1.5), Column("", 1), Column("", 1.5)], rows)
    else:
        yield Paragraph("Its nameplate is not on record.", small=True)
    yield from _curves(sheet, status)
    in_duty = _in_duty(sheet, pump.tag)
    for run, result in sheet.dossier.pump_tests[pump.tag].values():
        lines = list(explanation(result, sheet.display))[len(result.figures) :]
        source = sheet.dossier.source(pump.tag, run.entry)
        said = headline(result, sheet.display, is_pump=True) + (f" ({source})" if source else "")
        shown = {name for name, (_, by) in in_duty.items() if by is run} | ({"Head"} if result.dp_kpa else set())
        figures = [(name, sheet.words(words)) for name, words in result.figures if name not in shown]
        title = f"{sheet.dossier.title(run.procedure)}, {run.entry.time.date()}"
        yield Pairs([(title, "\n".join((said, *lines))), *figures])


def _entered(sheet: Sheet, pump: Equipment) -> dict[str, Any]:
    """The design figures that a test asked for, while the schedule still lacks them."""
    lacking = [topic for topic, name in _ASKED.items() if getattr(pump, name) is None]
    answers = (entry for entry in sheet.job_state.answers_at.get(pump.tag, ()) if "value" in entry.answer_json)
    return {
        entry.step_json["topic"]: entry.answer_json["value"]
        for entry in answers
        if entry.step_json.get("topic") in lacking
    }


def _in_duty(sheet: Sheet, tag: str) -> dict[str, tuple[Amount, FinishedRun]]:
    figures = sheet.dossier.pump_figures(tag)
    firsts = {name: parts(figures[name].words)[:1] for name in _TESTED if name in figures}
    return {
        name: (one, figures[name].run) for name, first in firsts.items() for one in first if isinstance(one, Amount)
    }


def _duty(sheet: Sheet, status: Status, pump: Equipment) -> Table:
    def row(label: str, kind: Kind, design: float | None, actual: Cell = "", of: Cell = "", by: str = "") -> list[Cell]:
        return [_LABELS.get(label, label), sheet.display.unit(kind), sheet.figure(design, kind), actual, of, by]

    dossier, flow_by = sheet.dossier, sheet.source(status)
    unread, head = Toned(NOT_READ, "quiet"), status.result.dp_kpa if status.result else None
    design = status.design or pump.design_flow_l_s
    rows = [row("Flow", Kind.FLOW, design, sheet.actual(status), share(status.ratio, status.tolerance), flow_by)]
    if status.found is not None:
        found = sheet.figure(status.found, Kind.FLOW)
        found_by = "an earlier run" if status.result and status.result.found_l_s != status.found else flow_by
        rows.append(row("Flow before balancing", Kind.FLOW, None, found, share(status.found_ratio), found_by))
    of_design = share(head / pump.design_dp_kpa) if head and pump.design_dp_kpa else ""
    head_by = dossier.source(pump.tag, status.entry) if head else ""
    rows.append(row("Head", Kind.DP, pump.design_dp_kpa, sheet.figure(head, Kind.DP) or unread, of_design, head_by))
    settings = (entry for entry in sheet.job_state.answers_at.get(pump.tag, ()) if "setting" in entry.answer_json)
    set_by = join_limited(map(dossier.origin, settings), 4) if status.setting else ""
    rows.append(["Speed", "%", "", plain_number(status.setting) or unread, "", set_by])
    if connected := sheet.site.connected_flow(pump.tag):
        rows.append(row("Connected load", Kind.FLOW, connected))
    tested = _in_duty(sheet, pump.tag)
    if pump.shut_off_head_kpa and _SHUT_OFF not in tested:
        rows.append(row(_SHUT_OFF, Kind.DP, pump.shut_off_head_kpa, unread))
    for name, (read, run) in tested.items():
        rated = pump.shut_off_head_kpa if name == _SHUT_OFF else None
        actual, of_rated = sheet.figure(read.value, read.kind), share(read.value / rated) if rated else ""
        rows.append(row(name, read.kind, rated, actual, of_rated, dossier.source(pump.tag, run.entry)))
    if setpoint := sheet.job_state.setpoints.get(pump.tag):
        read_by = dossier.source(pump.tag, setpoint.run.entry)
        label = "Δp set point" + ", outdated" * bool(sheet.job_state.setpoint_outdated(pump.tag))
        rows.append(row(label, Kind.DP, None, sheet.figure(setpoint.kpa, Kind.DP), by=read_by))
    figures = (Column(head, 1.2, "") for head in ("Design", "Actual", "% of design"))
    return Table([Column("Duty", 2.4), Column("Unit", 0.7), *figures, Column("Source", 1.6)], rows)


def _curves(sheet: Sheet, status: Status) -> Iterator[Block]:
    tag = status.item.tag
    tested = {plot.title: plot for run in sheet.job_state.finished for plot in run.outcome.plots if plot.tag == tag}
    untested = [] if status.flow is None else [_untested_curve(status)]
    for plot in tested.values() or untested:
        if drawing := plotted(plot, sheet.display):
            yield from (drawing, Paragraph(f"Curve of {tag}" if plot.title == tag else plot.title, small=True))


def _untested_curve(status: Status) -> Plot:
    """Only what the schedule and the balance give. No maker's curve is guessed at."""
    pump, series = status.item, []
    if (flow := pump.design_flow_l_s) and (head := pump.design_dp_kpa):
        if (shut_off := pump.shut_off_head_kpa) and shut_off > head:
            curve = tuple((flow * n / 10, shut_off - (shut_off - head) * (n / 10) ** 2) for n in range(12))
            series.append(Series("Parabola through the schedule's heads", curve))
        series.append(Series("Design", ((flow, head),), joined=False))
    if (flow := status.flow) and status.result and (head := status.result.dp_kpa):
        speed = f" at {status.setting:g} %" if status.setting else ""
        series.append(Series(f"As left{speed}", ((flow, head),), joined=False))
    title = f"Duty of {pump.tag}. Its own curve has not been tested."
    return Plot(title=title, x_label="Flow", y_label="Head", series=tuple(series), x_kind=Kind.FLOW, y_kind=Kind.DP)
