"""The table of a pump's duty: flow, head, speed and test pressures, with design against actual."""

from collections.abc import Iterator
from typing import NamedTuple

from ...job.state.findings import FinishedRun
from ...job.state.status import JobState, Status
from ...job.store.journal import Entry
from ...site import Equipment
from ...steps import known_ids
from ...steps.labels import Label
from ...text import join_limited
from ...units import Amount, Kind
from ...units.display import parts
from ..context import ReportContext
from ..data import ReportData
from ..document import Cell, Column, Table, percent, plain_number
from ..verdicts import NOT_READ

_COLUMNS = (
    Column("Duty", 2.4),
    Column("Unit", 0.7),
    Column("Design", 1.2, ""),
    Column("Actual", 1.2, ""),
    Column("% of design", 1.2, ""),
    Column("Source", 1.6),
)
_PRESSURES = (known_ids.SHUT_OFF_HEAD, known_ids.STANDING_PRESSURE, known_ids.SUCTION, known_ids.DISCHARGE)
_SHUT_OFF_NAME = "Shut-off head at 100 % speed"  # which need not be the speed in the row above it


class _Row(NamedTuple):
    """The cells of a row, in the order of the columns."""

    name: str
    unit: str
    design: Cell = ""
    actual: Cell = ""
    of_design: Cell = ""
    source: str = ""


class DutyPressure(NamedTuple):
    """A pressure that a test read, and that has a row in the table."""

    label: Label
    amount: Amount
    run: FinishedRun


def duty_pressures(data: ReportData, tag: str) -> dict[str, DutyPressure]:
    """Give the pressures that a pump's tests read and that still hold, by id."""
    figures = data.pump_figures(tag)
    pressures = {}
    for label in _PRESSURES:
        if label.id not in figures:
            continue
        figure = figures[label.id]
        match parts(figure.words):
            case (Amount() as amount, *_):
                pressures[label.id] = DutyPressure(label, amount, figure.run)
    return pressures


def duty_table(context: ReportContext, status: Status, pump: Equipment) -> Table:
    """Build the table. `pump` holds the design figures, including any that were entered during a test."""
    rows = [*_flow_rows(context, status), _head_row(context, status, pump), _speed_row(context, status)]
    connected = context.site.connected_flow(pump.tag)
    if connected:
        rows.append(_Row("Connected load", context.display.unit(Kind.FLOW), context.figure(connected, Kind.FLOW)))
    rows += _pressure_rows(context, pump)
    rows += _set_point_rows(context, pump.tag)
    return Table(_COLUMNS, rows)


def _flow_rows(context: ReportContext, status: Status) -> Iterator[_Row]:
    unit = context.display.unit(Kind.FLOW)
    source = context.flow_sources(status)
    design = context.figure(status.design or status.item.design_flow_l_s, Kind.FLOW)
    yield _Row("Flow", unit, design, context.actual_flow(status), percent(status.ratio, status.tolerance), source)
    if status.found is None:
        return
    if status.result and status.result.found_l_s != status.found:
        source = "an earlier run"
    found = context.figure(status.found, Kind.FLOW)
    yield _Row("Flow before balancing", unit, actual=found, of_design=percent(status.found_ratio), source=source)


def _head_row(context: ReportContext, status: Status, pump: Equipment) -> _Row:
    head = status.result.dp_kpa if status.result else None
    source = context.data.sources(pump.tag, status.entry)
    noted = _head_on_worksheet(context.job_state, status)
    if noted:
        head = noted.answer.value
        source = context.data.source_of(noted)
    design = context.figure(pump.design_dp_kpa, Kind.DP)
    row = _Row("Head", context.display.unit(Kind.DP), design, context.figure(head, Kind.DP) or NOT_READ)
    if not head:
        return row
    of_design = percent(head / pump.design_dp_kpa) if pump.design_dp_kpa else ""
    return row._replace(of_design=of_design, source=source)


def _head_on_worksheet(job_state: JobState, status: Status) -> Entry | None:
    """Find a head that was written down at the pump's present speed, unless a procedure has read it since."""
    for entry in reversed(job_state.answers_at.get(status.item.tag, ())):
        is_head = entry.step.quantity == "dp" and not entry.step.part and entry.answer.value is not None
        if entry.is_move or (is_head and not job_state.is_on_worksheet(entry)):
            return None
        if is_head:
            return entry
    return None


def _speed_row(context: ReportContext, status: Status) -> _Row:
    source = ""
    if status.setting:
        answers = context.job_state.answers_at.get(status.item.tag, ())
        settings = [entry for entry in answers if entry.answer.setting is not None]
        source = join_limited(map(context.data.source_of, settings), 4)
    return _Row("Speed", "%", actual=plain_number(status.setting) or NOT_READ, source=source)


def _pressure_rows(context: ReportContext, pump: Equipment) -> Iterator[_Row]:
    pressures = duty_pressures(context.data, pump.tag)
    rated = pump.shut_off_head_kpa
    if rated and known_ids.SHUT_OFF_HEAD.id not in pressures:
        yield _Row(_SHUT_OFF_NAME, context.display.unit(Kind.DP), context.figure(rated, Kind.DP), NOT_READ)
    for label, amount, run in pressures.values():
        unit = context.display.unit(amount.kind)
        actual = context.figure(amount.value, amount.kind)
        source = context.data.sources(pump.tag, run.entry)
        if label is known_ids.SHUT_OFF_HEAD:
            of_rated = percent(amount.value / rated) if rated else ""
            yield _Row(_SHUT_OFF_NAME, unit, context.figure(rated, amount.kind), actual, of_rated, source)
        else:
            yield _Row(str(label), unit, actual=actual, source=source)


def _set_point_rows(context: ReportContext, tag: str) -> Iterator[_Row]:
    setpoint = context.job_state.setpoints.get(tag)
    if not setpoint:
        return
    name = "Δp set point"
    if context.job_state.setpoint_outdated(tag):
        name += ", outdated"
    source = context.data.sources(tag, setpoint.run.entry)
    yield _Row(name, context.display.unit(Kind.DP), actual=context.figure(setpoint.kpa, Kind.DP), source=source)
