"""The sheet and row that each imported figure came from."""

from typing import Any

from ..site import Equipment
from ..site.fields import FIELDS
from .columns import SIZED_BY
from .records import Record

Sources = dict[str, dict[str, Any]]  # for each row, as a message names it, the values that it gave by their fields

_TRACED = [name for name, field in FIELDS.items() if field.kind or name == "valve"]


def sources_of(record: Record, item: Equipment) -> Sources:
    """Give every row that went into an item, with the figures of the item that came from it."""
    sources: Sources = {table.place(row): {} for table, row in record.rows}
    for name in _TRACED:
        given_by = next((cause for cause in _causes(name) if record.values.get(cause) is not None), None)
        if given_by:
            origin = record.origin(given_by)
            value = getattr(item, name)
            if value is not None:
                sources[origin.table.place(origin.row)][name] = value
    return sources


def _causes(name: str) -> tuple[str, ...]:
    """Give the columns that a field may have been read or worked out from, the nearest first."""
    if name == "design_flow_l_s":
        return SIZED_BY
    return (name, "water_change") if name == "water_out_degc" else (name,)
