"""Giving each unit in a list the figures of its type."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ..site.equipment import tag_key
from ..text import counted, join_limited
from .records import Record


def with_types_installed(units: Mapping[str, list[Record]]) -> Iterator[list[Record]]:
    """Give the coils of each unit. A type is no unit: its figures go to the rows that name it."""
    listed = [coils[0] for coils in units.values() if _type_of(coils[0]) in units]
    used = set(map(_type_of, listed))
    type_tables = {units[mark][0].table.number for mark in used}
    used_stems = {_stem(mark) for mark in used}
    unused = []
    for key, coils in units.items():
        first = coils[0]
        if _type_of(first):
            yield _coils_of(coils, units.get(_type_of(first), []))
        elif key in used:
            continue
        elif first.table.number in type_tables and _stem(key) in used_stems:
            unused.append(first)
            _skip(coils, "it is a type that no unit in the list has")
        else:
            yield coils
    if listed:
        made = counted(len(listed), "unit")
        types = join_limited(unit.values["type_mark"] for unit in listed)
        listed[0].table.warn(None, None, f"it was read as a list of {made}, with the figures of the types {types}.")
    if unused:
        tags = join_limited(record.tag for record in unused)
        unused[0].table.warn(None, None, f"no unit in the list is of type {tags}, so that was not imported.")


def _type_of(record: Record) -> str:
    return tag_key(record.values.get("type_mark") or "")


def _stem(key: str) -> str:
    """Give `wh` of `wh-a`, by which other types are told from single units in the same table."""
    stem, separator, _ = key.replace(" ", "-").partition("-")
    return stem if separator else key.rstrip("0123456789")[:-1]


def _coils_of(own: Sequence[Record], of_type: Sequence[Record]) -> list[Record]:
    unit = own[0]
    if not of_type and not unit.is_sized:
        mark = unit.values["type_mark"]
        _skip(own, f"no water flow is scheduled for its type, {mark}")
        unit.table.warn_once(
            mark, unit.row, None, f"no water flow is scheduled for {mark}, so its units were left out."
        )
        return []
    if not of_type or len(own) > 1:
        return [_with_figures(coil, [each for each in of_type if each.circuit == coil.circuit]) for coil in own]
    return [_with_figures(replace(unit, circuit=coil.circuit), [coil]) for coil in of_type]


def _with_figures(unit: Record, of_type: Sequence[Record]) -> Record:
    coil = replace(unit, values=dict(unit.values))
    for record in of_type:
        coil.absorb(record)
        coil.faulty = coil.faulty or record.faulty
    return coil


def _skip(records: Sequence[Record], reason: str) -> None:
    for record in records:
        record.skip(reason)
