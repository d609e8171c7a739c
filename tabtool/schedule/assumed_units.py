"""Units for the columns that state none, where the rest of their table leaves no doubt."""

from dataclasses import replace

from ..units import Kind
from .columns import Column
from .sheet import letter
from .table import Table, cell_text
from .titles import lists_pumps, lists_valves

_INCH_POUND = {"gpm", "gph", "cfm", "MBH", "Btu/h", "tons", "°F", "ft", "ftH2O", "inH2O", "psi"}
_METRIC = {
    "l/s",
    "l/h",
    "m³/h",
    "m³/s",
    "l/min",
    "kg/s",
    "kg/h",
    "°C",
    "K",
    "kPa",
    "Pa",
    "bar",
    "mbar",
    "m",
    "mH2O",
    "igpm",
}
_UNITS_BY_SCALE = {
    "°F": {"gpm", "gph", "cfm", "MBH", "Btu/h", "tons"},
    "°C": {"l/s", "l/h", "m³/h", "l/min", "kg/s", "kg/h", "kW", "W", "MW"},
}


def assume_units(table: Table) -> None:
    """Give bare flows, drops and temperatures the units that suit the others, and say which were taken."""
    if _is_inch_pound(table):
        _assume(table, "gpm", [column for column in table.columns if _is_water_flow(table, column)])
        if not any(column.unit == "psi" and column.field for column in table.columns):
            _assume(table, "ft", [column for column in table.columns if _is_in_feet(table, column)])
    scale = _temperature_scale(table)
    if scale:
        kinds = (Kind.TEMPERATURE, Kind.TEMPERATURE_DIFFERENCE)
        _assume(table, scale, [column for column in table.columns if column.kind in kinds])


def _assume(table: Table, unit: str, columns: list[Column]) -> None:
    bare = [column for column in columns if _has_no_unit(table, column)]
    for column in bare:
        table.put(column, replace(column, unit=unit))
    if bare:
        letters = ", ".join(dict.fromkeys(letter(column.place) for column in bare))
        table.warn(None, None, f"{unit} was taken, as suits the other units, in column {letters}.")


def _has_no_unit(table: Table, column: Column) -> bool:
    if column.unit or column.unit_beside:
        return False
    return any(cell_text(row, column)[-1:].isdigit() for row in table.rows)


def _is_inch_pound(table: Table) -> bool:
    units = {table.unit_of(column) for column in table.columns if not column.bracketed}
    return bool(units & _INCH_POUND) and not units & _METRIC


def _is_water_flow(table: Table, column: Column) -> bool:
    """A bare `Flow` may be the air's, unless that has a column of its own or the table is plainly of water."""
    if column.field != "design_flow_l_s" or table.unit_of(column):
        return False
    if column.medium == "water" or lists_pumps(table) or lists_valves(table):
        return True
    if any(other.medium == "air" for other in table.columns):
        return any(table.unit_of(other) == "cfm" for other in table.columns)
    return any(other.medium == "water" for other in table.columns)


def _is_in_feet(table: Table, column: Column) -> bool:
    """A coil's drop and a pump's head are in feet. A valve's drop is in psi, and a bare `PD` may be the air's."""
    if table.unit_of(column):
        return False
    if column.field == "head":
        return "head" in column.senses
    if column.field != "design_dp_kpa" or lists_valves(table):
        return False
    return column.medium == "water" or not any(other.medium == "air" for other in table.columns)


def _temperature_scale(table: Table) -> str | None:
    units = {column.unit for column in table.columns if column.field and not column.check}
    scales = [scale for scale in _UNITS_BY_SCALE if scale in units]
    scales = scales or [scale for scale, companions in _UNITS_BY_SCALE.items() if companions & units]
    return scales[0] if len(scales) == 1 else None
