"""The rows of a plain schedule, each checked on its own."""

from typing import Any

from ..site import Equipment
from ..site.equipment import tag_key
from ..site.valves import PRESSURE_INDEPENDENT
from ..units import Kind
from .table import Row, Table

# Each figure's kind, and the range outside which it is a slip of the number or the unit.
_FIGURES = {
    "design_flow_l_s": (Kind.FLOW, 0, 5000),
    "design_dp_kpa": (Kind.DP, 0, 2500),
    "min_dp_kpa": (Kind.DP, 0, 2500),
    "max_dp_kpa": (Kind.DP, 0, 2500),
    "load_kw": (Kind.POWER, 0, 100_000),
    "water_in_degc": (Kind.TEMPERATURE, -50, 150),
    "water_out_degc": (Kind.TEMPERATURE, -50, 150),
    "air_in_degc": (Kind.TEMPERATURE, -60, 150),
    "air_out_degc": (Kind.TEMPERATURE, -60, 150),
    "airflow_l_s": (Kind.AIRFLOW, 0, 200_000),
    "shut_off_head_kpa": (Kind.DP, 0, 2500),
    "tag_flow_l_s": (Kind.FLOW, 0, 5000),
    "length_m": (Kind.LENGTH, 0, 10_000),
    "control_kv": (Kind.COEFFICIENT, 0, 100_000),
    "control_size_m": (Kind.SIZE, 0, 2),
    "pipe_size_m": (Kind.SIZE, 0, 2),
    "close_off_kpa": (Kind.DP, 0, 10_000),
    "body_rating_kpa": (Kind.PRESSURE, 0, 10_000),
}
_WORDS = {
    "type": ("pump", "branch", "terminal"),
    "return": ("direct", "reverse"),
    "service": ("heating", "cooling"),
    "bypass": ("three-way", "differential"),
}


def read_rows(table: Table) -> dict[str, tuple[Row, dict[str, Any]]]:
    """By tag key, each row with the fields of `Equipment` for which the table has a column."""
    found: dict[str, tuple[Row, dict[str, Any]]] = {}
    for row in table.rows:
        if not (tag := table.text(row, "tag")):
            table.fault(row, "tag", "it has no tag. Give it one, or delete the row.")
        elif tag_key(tag) in found:
            table.fault(row, "tag", f"'{tag}' is in row {found[tag_key(tag)][0].number} too. Each tag needs one row.")
        else:
            found[tag_key(tag)] = row, _fields(table, row)
    return found


def _fields(table: Table, row: Row) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for column in table.columns:
        text = table.text(row, column)
        if column in _FIGURES:
            fields[column] = _figure(table, row, column)
        elif column not in _WORDS:
            fields[column] = (
                text.upper() if column == "valve" and text.upper() in PRESSURE_INDEPENDENT else text or None
            )
        elif text and text.casefold() not in _WORDS[column]:
            table.fault(row, column, f"'{text}' is not one of: {', '.join(_WORDS[column])}.")
        elif column == "return":
            fields["reverse_return"] = text.casefold() == "reverse"
        elif text or column != "type":
            fields[column] = text.casefold() or None
    return fields


def _figure(table: Table, row: Row, column: str) -> float | None:
    kind, least, most = _FIGURES[column]
    value = table.value(row, column, kind)
    if value is not None and not least <= value <= most:
        table.fault(row, column, f"'{table.text(row, column)}' is outside {least:,} to {most:,} {kind.base}.")
    return None if value is None else float(f"{value:.12g}")


def mean_water_temperature(item: Equipment) -> float | None:
    if item.water_in_degc is None or item.water_out_degc is None:
        return item.water_in_degc
    return (item.water_in_degc + item.water_out_degc) / 2
