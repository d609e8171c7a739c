"""The coil sheets: pressure drop, temperatures and airflow, with design against actual."""

from typing import NamedTuple

from ...job.state.status import JobState
from ...job.store.journal import Entry
from ...site import Equipment
from ...steps import QUANTITIES
from ...text import join_limited
from ...units import Kind
from ..context import ReportContext
from ..data import period
from ..document import Block, Cell, Column, Heading, Paragraph, Section, tag_column, without_empty_columns
from ..verdicts import NOT_READ


class _CoilFigure(NamedTuple):
    """A pair of columns: the quantity that is read, and the field of `Equipment` that holds its design figure."""

    head: str
    quantity: str
    field: str

    @property
    def kind(self) -> Kind:
        return QUANTITIES[self.quantity]

    def design(self, item: Equipment) -> float | None:
        value: float | None = getattr(item, self.field)
        return value


_PRESSURE_DROP = _CoilFigure("Coil Δp", "coil_dp", "design_dp_kpa")
_THERMAL_FIGURES = (
    _CoilFigure("EWT", "water_in", "water_in_degc"),
    _CoilFigure("LWT", "water_out", "water_out_degc"),
    _CoilFigure("EAT", "air_in", "air_in_degc"),
    _CoilFigure("LAT", "air_out", "air_out_degc"),
    _CoilFigure("Airflow", "airflow", "airflow_l_s"),
)
_FIGURES = (_PRESSURE_DROP, *_THERMAL_FIGURES)
_QUANTITIES = {figure.quantity for figure in _FIGURES}
_ABOUT_CEILINGS = "A design Δp marked 'max' is a scheduled ceiling, not the coil's own figure."


def coil_sheets(context: ReportContext) -> Section:
    blocks: list[Block] = []
    for system, items in context.data.systems.items():
        rows = []
        for coil in (item for item in items if item.kind.is_load):
            readings = _last_readings(context.job_state, coil.tag)
            # A scheduled pressure drop alone does not earn a row.
            if readings or _has_thermal_design(coil):
                rows.append(_row(context, coil, readings))
        if rows:
            blocks += [Heading(f"System {system}"), without_empty_columns(_columns(context), rows)]
    if blocks and any(item.dp_is_ceiling for item in context.data.equipment):
        blocks.append(Paragraph(_ABOUT_CEILINGS, small=True))
    return Section("Coils", blocks, wide=True)


def _columns(context: ReportContext) -> list[Column]:
    columns = [tag_column(6), Column("Location", 11), context.column("Design load", 4.5, Kind.POWER)]
    for figure in _FIGURES:
        columns.append(context.column(f"{figure.head} design", 4.5, figure.kind))
        columns.append(context.column(f"{figure.head} actual", 4.5, figure.kind))
    return [*columns, Column("Read", 7.2), Column("Source", 6.4)]


def _last_readings(job_state: JobState, tag: str) -> dict[str, Entry]:
    """Give the last reading of each quantity at a coil, leaving out witnessed readings and those of its parts."""
    readings = {}
    for entry in job_state.answers_at.get(tag, ()):
        is_coil_reading = entry.step.quantity in _QUANTITIES and entry.answer.value is not None
        if is_coil_reading and not entry.step.part and not job_state.is_recheck(entry):
            readings[entry.step.quantity] = entry
    return readings


def _has_thermal_design(coil: Equipment) -> bool:
    return coil.load_kw is not None or any(figure.design(coil) is not None for figure in _THERMAL_FIGURES)


def _row(context: ReportContext, coil: Equipment, readings: dict[str, Entry]) -> list[Cell]:
    row: list[Cell] = [coil.tag, coil.location or "", context.figure(coil.load_kw, Kind.POWER)]
    for figure in _FIGURES:
        design = figure.design(coil)
        if figure is _PRESSURE_DROP and coil.dp_is_ceiling and design is not None:
            row.append(f"max {context.display.number(design, figure.kind)}")
        else:
            row.append(context.figure(design, figure.kind))
        if figure.quantity in readings:
            row.append(context.figure(readings[figure.quantity].answer.value, figure.kind))
        else:
            row.append("" if design is None else NOT_READ)
    sources = join_limited(map(context.data.source_of, readings.values()), 4)
    return [*row, period(readings.values()), sources]
