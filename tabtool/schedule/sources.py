"""The sheet and row that each imported figure came from."""

from collections.abc import Iterator
from typing import Any

from ..site import Equipment
from ..site.fields import FIELDS, same
from ..units import Amount, Words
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


def updated_sources(old: object, new: Sources) -> Sources:
    """Keep the earlier sources of the figures that a later schedule does not give."""
    given = {name for values in new.values() for name in values}
    kept = {
        place: {name: value for name, value in values.items() if name not in given}
        for place, values in _as_sources(old).items()
    }
    updated = {place: values for place, values in kept.items() if values}
    for place, values in new.items():
        updated[place] = updated.get(place, {}) | values
    return updated


def source_lines(stored: object, item: Equipment) -> Iterator[Words]:
    """Say which row gave which of an item's figures, and which have been changed since."""
    for place, values in _as_sources(stored).items():
        words: list[str | Amount] = []
        for name, value in values.items():
            field = FIELDS[name]
            words += [", " if words else f"From {place}: ", f"{field.label} "]
            words.append(Amount(value, field.kind) if field.kind else value)
            if not same(value, getattr(item, name)):
                words.append(" (changed since)")
        yield (*words, ".") if words else f"Listed in {place}."


def _as_sources(stored: object) -> Sources:
    """Keep what is sound of stored sources, which may come from a later release or an edited recording."""
    if not isinstance(stored, dict):
        return {}
    return {
        place: {name: value for name, value in values.items() if _is_sound(name, value)}
        for place, values in stored.items()
        if isinstance(values, dict)
    }


def _is_sound(name: str, value: object) -> bool:
    return name in _TRACED and isinstance(value, int | float if FIELDS[name].kind else str)
