"""A schedule of valves beside that of the coils. Its rows belong to the units that they serve."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import isclose
from typing import NamedTuple

from ..site import Site
from ..site.kinds import NAMED_VALVE_KINDS
from ..text import join_limited
from .columns import Column
from .header_vocabulary import service_in
from .records import Record
from .table import Table, cell_text
from .titles import lists_control_valves, lists_valves

# What a valve's row tells of the unit that it serves. Its pressure drop and its place are its own.
_OF_THE_VALVE = (
    *("valve", "min_dp_kpa", "max_dp_kpa", "tag_flow_l_s", "bypass", "control_kv", "control_size_m"),
    *("pipe_size_m", "close_off_kpa", "body_rating_kpa", "valve_model"),
)
_SAME_FLOW = 0.05  # our own judgement of what two tables' rounding leaves between them
_MOST_WORDS_IN_TAG = 3


class _Coil(NamedTuple):
    """Something in the schedule or in the job that a valve may serve."""

    tag: str
    service: str | None
    flow: float | None


def _name_key(text: str) -> str:
    """Reduce a tag to what tables agree on: `FC-21`, `FC 21` and `fc21` are one, but `1-12` and `11-2` are not."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(re.findall(r"[^\W_]+", text.casefold())))


def with_valves_at_their_units(records: Mapping[str, Record], site: Site) -> dict[str, Record]:
    """Move what each row of a valve schedule says to the unit that it serves. Any other stays a terminal."""
    tables = {record.table.number: record.table for record in records.values()}
    valve_tables = {number: table for number, table in tables.items() if lists_valves(table) and not table.is_plain}
    valves = [record for record in records.values() if record.table.number in valve_tables and record.tag not in site]
    if not valves:
        return dict(records)
    found = {record.key: record for record in records.values()}
    units = _units(records, site, valve_tables)
    for table in valve_tables.values():
        _hand_over(table, [valve for valve in valves if valve.table is table], units, found)
    return found


def _hand_over(
    table: Table, valves: Sequence[Record], units: Mapping[str, list[_Coil]], records: dict[str, Record]
) -> None:
    """Take one table's valves out of the records, and into those of their units."""
    for coil, serving in _valves_by_coil(table, valves, units, records).items():
        _attach(coil, serving, records)
    left = [valve.tag for valve in valves if valve.key in records and valve.is_sized]
    if left and units:
        advice = "If one serves a unit of another table, skip its row."
        table.warn(None, None, f"each of these valves was made a terminal: {join_limited(left)}. {advice}")


def _units(records: Mapping[str, Record], site: Site, valve_tables: Collection[int]) -> dict[str, list[_Coil]]:
    """Give the coils of each unit, by its name's key."""
    coils = {
        item.tag: _Coil(item.tag, site.service(item.tag), item.design_flow_l_s)
        for item in site.equipment
        if not item.kind.drives_water
    }
    for record in records.values():
        if record.table.number not in valve_tables and record.values.get("type") != "pump":
            tag = site[record.tag].tag if record.tag in site else record.tag
            coils[tag] = _Coil(tag, record.values.get("service"), record.values.get("design_flow_l_s"))
    units: dict[str, list[_Coil]] = {}
    for tag, coil in coils.items():
        unit, _, circuit = tag.rpartition("/")
        units.setdefault(_name_key(unit if service_in(circuit) and unit else tag), []).append(coil)
    return units


def _valves_by_coil(
    table: Table, valves: Sequence[Record], units: Mapping[str, list[_Coil]], records: dict[str, Record]
) -> dict[_Coil, list[Record]]:
    """Find the coil that each valve serves. One that serves several, or an unknown one of them, is skipped."""
    by_coil: dict[_Coil, list[Record]] = {}
    for valve, served in zip(valves, _served_units(table, valves, units), strict=True):
        coils = _fitting_coils(valve, [coil for unit in served for coil in units[unit]], one_unit=len(served) == 1)
        if len(coils) == 1:
            by_coil.setdefault(coils[0], []).append(valve)
        elif coils:
            tags = join_limited(coil.tag for coil in coils)
            table.skip(valve.row, f"it serves {tags}, or one of them")
            table.warn(valve.row, None, f"this valve is not that of one coil alone ({tags}), so it was left out.")
            del records[valve.key]
    return by_coil


def _served_units(table: Table, valves: Sequence[Record], units: Mapping[str, list[_Coil]]) -> list[list[str]]:
    """Give the units that each valve names: in the column that names most different ones, or else in its tag."""
    by_tag = [_unit_in_tag(valve, units) for valve in valves]
    columns = table.used.get("serves") or [column for column in table.columns if _may_name_units(column)]
    by_column = [[_units_in(cell_text(valve.row, column), units) for valve in valves] for column in columns]
    best = max([*by_column, by_tag], key=lambda served: len({unit for named in served for unit in named}))
    return [named or in_tag for named, in_tag in zip(best, by_tag, strict=True)]


def _may_name_units(column: Column) -> bool:
    return not column.kind and column.field != "tag" and "note" not in column.senses


def _units_in(cell: str, units: Collection[str]) -> list[str]:
    """Give the units in a cell like `AHU-1 CHW COIL` or `FC-1, FC-2`. A bare number counts only if it is alone."""
    if _name_key(cell) in units:
        return [_name_key(cell)]
    words = re.split(r"[\s,;/&()]+", cell)
    found = []
    while words:
        lengths = range(min(_MOST_WORDS_IN_TAG, len(words)), 0, -1)
        length = next((n for n in lengths if _is_unit(" ".join(words[:n]), units)), 0)
        if length:
            found.append(_name_key(" ".join(words[:length])))
        del words[: length or 1]
    return list(dict.fromkeys(found))


def _is_unit(text: str, units: Collection[str]) -> bool:
    return _name_key(text) in units and any(map(str.isalpha, text))


def _unit_in_tag(valve: Record, units: Mapping[str, list[_Coil]]) -> list[str]:
    """A valve V1 is not that of a box V-1, unless their flows show it."""
    tag = valve.values.get("serves") or valve.unit
    alike = units.get(_name_key(tag), [])
    if alike and ("serves" in valve.values or any(_flows_agree(coil.flow, _flow(valve)) for coil in alike)):
        return [_name_key(tag)]
    return [_name_key(rest) for rest in _without_letters_at_an_end(tag) if _is_unit(rest, units)][:1]


def _without_letters_at_an_end(tag: str) -> list[str]:
    """Give `FC-21` of `TV-FC-21`, `FC-21-CV` and `CV-FC-21-HW`."""
    without_start = re.sub(r"^[^\W\d_]+[\W_]+", "", tag)
    without_end = (re.sub(r"[\W_]+[^\W\d_]{2,}\W?$", "", text) for text in (tag, without_start))
    return [rest for rest in (without_start, *without_end) if rest != tag]


def _flow(valve: Record) -> float | None:
    flow: float | None = valve.values.get("design_flow_l_s")
    return flow


def _flows_agree(first: float | None, second: float | None) -> bool:
    return not first or not second or isclose(first, second, rel_tol=_SAME_FLOW)


def _fitting_coils(valve: Record, coils: Sequence[_Coil], one_unit: bool) -> list[_Coil]:
    """Narrow a unit's coils by the valve's service, and then by its flow."""
    service = valve.values.get("service") or service_in(" ".join(valve.row.filled))
    fitting = [coil for coil in coils if not service or coil.service in (None, service)]
    if one_unit:
        return [coil for coil in fitting if _flows_agree(coil.flow, _flow(valve))] or fitting
    return fitting


def _attach(coil: _Coil, valves: Sequence[Record], records: dict[str, Record]) -> None:
    """Several valves that name one unit may share its flow. Or it is only their air handler, and they stay."""
    total = sum(_flow(valve) or 0 for valve in valves)
    if len(valves) > 1 and coil.flow and all(map(_flow, valves)) and _flows_agree(total, coil.flow):
        for valve in valves:
            valve.table.skip(valve.row, f"it is one of {len(valves)} valves that share the flow of {coil.tag}")
            del records[valve.key]
        return
    for valve in valves:
        if len(valves) == 1 or _flows_agree(coil.flow, _flow(valve)):
            _move_to_coil(valve, coil, records)


def _move_to_coil(valve: Record, coil: _Coil, records: dict[str, Record]) -> None:
    table = valve.table
    values = {name: valve.values[name] for name in _OF_THE_VALVE if valve.values.get(name) is not None}
    if lists_control_valves(table) and values.get("valve") not in NAMED_VALVE_KINDS:
        values.pop("valve", None)  # a control valve's model is not that of the balancing valve
    part = replace(valve, tag=coil.tag, circuit="", values=values)
    del records[valve.key]
    served = records.setdefault(part.key, part)
    if coil.flow is None and not served.is_sized and _flow(valve):
        values["design_flow_l_s"] = _flow(valve)
    if served is not part:
        served.absorb(part)
    table.warn_once("served", None, None, "its rows were taken for the valves of the units that they serve.")
    if not _flows_agree(coil.flow, _flow(valve)):
        warning = f"this valve's flow is not that of {coil.tag}, whose own was kept."
        table.warn(valve.row, table.column("design_flow_l_s"), warning)
