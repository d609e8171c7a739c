"""Settling which columns of a table are used, where several say the same or one may be of air."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from ..errors import Refused
from ..site.equipment import tag_key
from ..units import Kind
from .assumed_units import assume_units
from .columns import COLUMNS, FLOWS, SIZED_BY, WATER_FIGURES, Column
from .header_vocabulary import choice, senses, vocabulary
from .sheet import letter
from .table import Table, cell_text
from .titles import lists_control_valves, lists_pumps, names_pumps, subjects

_HEATING = ("heating", "preheat", "reheat")
_OF_THE_WHOLE_ROW = ("tag", "location", "quantity")
_TEMPERATURES = (Kind.TEMPERATURE, Kind.TEMPERATURE_DIFFERENCE)
_TAG_STEM = re.compile(r"[A-Z]{1,5}")
_WATTS = ("W", "kW")
_AIR_OR_WATER = "it does not say whether it is of air or water"
_AFTER_A_PARENT_COLUMN = 10  # the preference of a column of branches, which is after every wording of Parent


def choose_columns(table: Table) -> None:
    """Settle each column by what the rest of its table shows. What the user has chosen stands."""
    _join_split_tags(table)
    _choose_tags(table)
    _settle_branches(table)
    _settle_pressures(table)
    _drop_unit_lengths(table)
    _drop_electric_loads(table)
    _drop_bare_temperature(table)
    _find_bypass(table)
    _drop_other_choices(table)
    _settle_control_valves(table)
    _drop_other_flows(table)
    _drop_what_may_be_air(table)
    _settle_circuits(table)
    _settle_rivals(table)
    assume_units(table)
    for column in table.columns:
        if column.field and column.doubtful and column.kind and not column.check:
            how = table.how_to_map(column, "ignore")
            table.warn(None, column, f"it was taken for {column.meaning}. If it is not, say so {how}.")


def _drop(table: Table, why: str, condition: Callable[[Column], object]) -> None:
    for column in list(table.columns):
        if column.field and not column.chosen and condition(column):
            table.put(column, column.unused(why))


def _having(table: Table, *fields: str) -> list[Column]:
    return [column for column in table.columns if column.field in fields]


def _read_as(table: Table, column: Column, field: str) -> None:
    table.put(column, replace(column, field=field, why_not="", doubtful=False, preference=0))


def _join_split_tags(table: Table) -> None:
    """Drawings often give a tag's letters and its number a column each, as `UH` and `1`."""
    for letters, numbers in pairwise(table.columns):
        if letters.field != "tag" or not _are_split_tags(table, letters, numbers):
            continue
        for row in table.rows:
            parts = cell_text(row, letters), cell_text(row, numbers)
            table.row_tags[row.number] = "-".join(parts) if all(parts) else parts[0]
        table.put(numbers, replace(numbers.unused("it is the number in the tag"), chosen=True))
        return


def _are_split_tags(table: Table, letters: Column, numbers: Column) -> bool:
    if letters.chosen or numbers.chosen or numbers.unit or not numbers.senses <= {"tag", "number", "unit"}:
        return False
    pairs = [(cell_text(row, letters), cell_text(row, numbers)) for row in table.rows]
    whole = [(stem, count) for stem, count in pairs if stem and count]
    if not whole or not all(_TAG_STEM.fullmatch(stem) and count[0].isdigit() for stem, count in whole):
        return False
    return bool(numbers.senses) or len(dict(whole)) < len(whole)


def _choose_tags(table: Table) -> None:
    """Where no column holds tags, or the likeliest only describes its rows, take one that tells them apart."""
    tags = sorted(_having(table, "tag"), key=_rank)
    if table.row_tags or (tags and _holds_tags(table, tags[0])):
        return
    candidates = _tag_candidates(table, tags)
    if not candidates or not _having(table, *SIZED_BY):
        return
    taken = candidates[0]
    _drop(table, "it does not tell the rows apart", lambda column: column.field == "tag" and column is not taken)
    _read_as(table, taken, "tag")
    how = table.how_to_map(None, "Tag")
    table.warn(None, taken, f"it was taken for the tags. If another holds them, say so {how}.")


def _tag_candidates(table: Table, tags: Sequence[Column]) -> list[Column]:
    """Give the columns that may name the rows in place of the first of `tags`, the likeliest first."""
    fields = (*vocabulary()["schedule"]["stand_ins"], "type")
    stand_ins = [column for column in _having(table, *fields) if not column.chosen]
    if tags:
        systems = [column for column in stand_ins if column.field == "system"]
        return _distinct(table, [*tags[1:], *systems])
    stand_ins.sort(key=lambda column: column.field == "type")
    places = [column for column in stand_ins if column.field != "type"]
    return _unheaded_tags(table) or _distinct(table, stand_ins) or places


def _unheaded_tags(table: Table) -> list[Column]:
    """Give the first column if it is headed only `Valve` or `Coil`, or else the first that have no header."""
    unheaded = list(takewhile(lambda column: not column.header and not column.chosen, table.columns))
    first = next(iter(table.columns), Column())
    if first.senses in ({"valve"}, {"control"}, {"coil"}) and not first.chosen:
        return _distinct(table, [first])
    lettered = [column for column in unheaded if any(map(str.isalpha, "".join(table.cells(column))))]
    return lettered or _distinct(table, unheaded)


def _holds_tags(table: Table, column: Column) -> bool:
    cells = table.cells(column)
    return column.chosen or len(set(cells)) == len(cells) or any(map(str.isdigit, "".join(cells)))


def _distinct(table: Table, columns: Iterable[Column]) -> list[Column]:
    """Give the columns that are filled in at least half the rows, and never repeat a cell."""
    found = []
    for column in columns:
        cells = table.cells(column)
        if len(set(cells)) == len(cells) >= len(table.rows) / 2:
            found.append(column)
    return found


def _settle_pressures(table: Table) -> None:
    """A bare `Pressure`, or `H`, is a head only among pumps. Beside a valve's setting, a bare `Δp` may be its own."""
    if any(column.senses & {"setting", "kv"} for column in table.columns):
        for column in _having(table, "design_dp_kpa"):
            if column.senses == {"dp"} and not column.chosen:
                table.put(column, replace(column, doubtful=True))
    tags_say_pump = any("pump" in column.senses for column in _having(table, "tag"))
    if not tags_say_pump and not any(map(names_pumps, table.titles)):
        _drop(table, "", lambda column: column.field == "head" and "head" not in column.senses)


def _drop_unit_lengths(table: Table) -> None:
    """A radiator or a beam has a length too, which is not that of its pipes."""
    is_piped = bool(_having(table, "parent", "tube")) or "circuit" in subjects(table)

    def may_be_the_units(column: Column) -> bool:
        is_bare = column.field == "length_m" and column.senses.isdisjoint({"pipe", "tube", "circuit"})
        return is_bare and (not is_piped or column.unit in ("mm", "cm", "in"))

    _drop(table, "it may be the unit's own", may_be_the_units)


def _drop_electric_loads(table: Table) -> None:
    """Watts that are not called a load are a motor's or a heater's, beside volts or where water is in gpm."""
    loads = _having(table, "load_kw")
    thermal_places = {column.place for column in loads if column.unit not in _WATTS}
    in_watts = [column for column in loads if table.unit_of(column) in _WATTS]
    electric = [column for column in in_watts if column.place - 1 not in thermal_places and _is_electric(table, column)]
    _drop(table, "it may be electric power", lambda column: column in electric)


def _is_electric(table: Table, watts: Column) -> bool:
    said = set(senses(watts.header))
    is_small = table.unit_of(watts) == "W"
    if said & {"load", "amount", "water"}:
        return False
    if any(column.unit == "gpm" and not column.bracketed for column in table.columns):
        return is_small or "total" not in said
    if said & {"total", "heating", "cooling", "coil"}:
        return False
    neighbours = [column for column in table.columns if abs(column.place - watts.place) == 1]
    may_be_a_fans = is_small and any(column.medium == "air" for column in table.columns)
    return may_be_a_fans or any("electric" in column.senses for column in neighbours)


def _drop_bare_temperature(table: Table) -> None:
    """A pump has only one temperature, but a coil's bare `Temp` may be the room's, or either of its water's."""
    if not lists_pumps(table):
        _drop(table, "", lambda column: column.field == "fluid_degc" and "fluid" not in column.senses)


def _drop_other_choices(table: Table) -> None:
    """A `Return` that is ducted, or a `Bypass` of a drive, has nothing to do with the pipes."""

    def is_of_something_else(column: Column) -> bool:
        if column.field not in ("reverse_return", "bypass"):
            return False
        cells = set(table.cells(column))
        return bool(cells) and not any(_is_a_choice(cell, column.field) for cell in cells)

    if not table.is_plain:
        _drop(table, "its cells say nothing of the pipes", is_of_something_else)


def _is_a_choice(cell: str, field: str) -> bool:
    try:
        return bool({"two-way", "three-way"} & set(senses(cell)) or choice(cell, COLUMNS[field].choices))
    except Refused:
        return False


def _find_bypass(table: Table) -> None:
    """Cells like `3-way` speak for themselves, under any header of valves."""
    for column in list(table.columns):
        if column.chosen or column.field not in (None, "type", "valve", "control_kv"):
            continue
        if column.senses.isdisjoint({"control", "valve", "type"}):
            continue
        cells = set(table.cells(column))
        if cells and all({"two-way", "three-way"} & set(senses(cell)) for cell in cells):
            _read_as(table, column, "bypass")


def _settle_control_valves(table: Table) -> None:
    """In a schedule of control valves, a bare Cv, size or drop is theirs."""
    if not lists_control_valves(table):
        return
    for column in list(table.columns):
        if column.chosen:
            continue
        if column.field == "size":
            _read_as(table, column, "control_size_m")
        elif column.unit in ("Kv", "Cv") and column.senses <= {"valve", "filler", "nominal"}:
            _read_as(table, column, "control_kv")

    def may_be_the_valves(column: Column) -> bool:
        return column.field in ("design_dp_kpa", "valve", "model") and column.senses.isdisjoint({"coil", "water"})

    _drop(table, "it may be the control valve's", may_be_the_valves)


def _settle_branches(table: Table) -> None:
    """A column of branches names parents only if they have rows of their own."""
    tags = {tag_key(cell_text(row, column)) for column in _having(table, "tag") for row in table.rows} - {""}
    for column in _having(table, "branch"):
        if column.chosen or any(tag_key(cell_text(row, column)) in tags for row in table.rows):
            table.put(column, replace(column, field="parent", preference=_AFTER_A_PARENT_COLUMN))
        else:
            how = table.how_to_map(column, "New branch")
            table.put(column, column.unused(f"to make these branches, say so {how}"))


def _drop_other_flows(table: Table) -> None:
    """Beside a maximum flow, a minimum flow is a limit too. Beside gpm, gallons an hour are of oil or tap water."""
    if any(column.unit == "gpm" for column in _having(table, *FLOWS)):
        _drop(table, "the water flow is in gpm", lambda column: column.unit == "gph")
    if any({"max", "flow"} <= column.senses and column.medium != "air" for column in table.columns):
        _drop(table, "a limit", lambda column: column.field in FLOWS and "min" in column.senses)


def _drop_what_may_be_air(table: Table) -> None:
    """A bare `Flow` in l/s or `Pressure drop` in Pa may be of either, so the rest of the table must show which."""
    title = set(senses(table.title))
    if title.isdisjoint({"air", "air-handler"}) and not any(column.medium == "air" for column in table.columns):
        return
    _drop(table, _AIR_OR_WATER, _is_bare_low_pressure)
    bare_temperatures = _bare_temperatures(table)
    _drop(table, _AIR_OR_WATER, lambda column: column in bare_temperatures)
    shows_water = any(map(_shows_water, table.columns)) or bool(title & {"water", "valve"})
    if not shows_water and not _having(table, "airflow_l_s"):
        bare_flows = [column for column in _having(table, *FLOWS) if not column.medium]
        # With no unit, a fan's flow is the air's. For any other, the unit is asked for.
        _drop(table, _AIR_OR_WATER, lambda column: column in bare_flows and (column.unit or "fan" in title))
    _drop_bare_flows_beside_water(table)


def _is_bare_low_pressure(column: Column) -> bool:
    return column.kind is Kind.DP and column.unit in ("Pa", "mmH2O") and not column.medium


def _bare_temperatures(table: Table) -> list[Column]:
    bare = [column for column in _having(table, *WATER_FIGURES) if column.kind in _TEMPERATURES and not column.medium]
    if any("flow" in senses(column.header) for column in bare):  # only water has a flow and a return
        return [column for column in bare if {"flow", "return"}.isdisjoint(senses(column.header))]
    return bare


def _shows_water(column: Column) -> bool:
    return column.medium == "water" or column.unit == "kPa" or column.field == "valve"


def _drop_bare_flows_beside_water(table: Table) -> None:
    circuits = {column.circuit for column in _having(table, *FLOWS) if column.medium}

    def is_bare_flow(column: Column) -> bool:
        is_bare = column.field in FLOWS and not column.medium and not column.bracketed
        return is_bare and column.circuit in {"", *circuits}

    if circuits:
        _drop(table, _AIR_OR_WATER, is_bare_flow)


def _circuits_having(table: Table, *fields: str) -> list[str]:
    return list(dict.fromkeys(column.circuit for column in _having(table, *fields) if column.circuit))


def _circuits_with_water(table: Table) -> list[str]:
    """Give the coils that have a water flow, or a load with what turns it into one."""
    by_load = set(_circuits_having(table, "load_kw")) & set(_circuits_having(table, "water_out_degc", "water_change"))
    sized = {*_circuits_having(table, *FLOWS), *by_load}
    return [circuit for circuit in _circuits_having(table, *WATER_FIGURES) if circuit in sized]


def _settle_circuits(table: Table) -> None:
    """Settle which coils a row may hold, and drop the columns that are of none of them."""
    _simplify_circuit_names(table)
    unnamed_flows = [column for column in _having(table, *FLOWS) if not column.circuit]
    circuits = _circuits_with_water(table) or _circuits_having(table, *WATER_FIGURES)
    if unnamed_flows and _circuits_having(table, *FLOWS):
        for column in unnamed_flows:
            how = table.how_to_map(column, "Cooling flow")
            table.fault(None, column, f"other flows name their coil, and this one does not. Say which {how}.")
    elif unnamed_flows and len(circuits) > 1:
        circuits = []
    _drop(table, "there is no water flow for its coil", lambda column: column.circuit not in ("", *circuits))
    if len(circuits) > 1:
        why = "it does not say which coil it is of"
        _drop(table, why, lambda column: not column.circuit and column.field in WATER_FIGURES)
    table.circuits = circuits or [""]


def _simplify_circuit_names(table: Table) -> None:
    """A tag is of no one coil, and a unit's only heater is its heating coil, whatever it is called."""
    has_one_heater = len(set(_circuits_with_water(table)) & set(_HEATING)) < 2
    for column in list(table.columns):
        if column.field in _OF_THE_WHOLE_ROW:
            table.put(column, replace(column, circuit=""))
        elif has_one_heater and column.circuit in _HEATING:
            table.put(column, replace(column, circuit="heating"))


def _settle_rivals(table: Table) -> None:
    """Where several columns give one field of one coil, keep the best."""
    rivals: dict[tuple[str, str], list[Column]] = {}
    for column in table.columns:
        if column.field:
            rivals.setdefault((column.field, column.circuit), []).append(column)
    for columns in rivals.values():
        best, *others = sorted(columns, key=_rank)
        for other in others:
            _settle_rival(table, best, other)


def _settle_rival(table: Table, best: Column, other: Column) -> None:
    are_level = _are_level(best, other)
    is_in_second_unit = bool(best.kind and other.unit) and other.unit != best.unit
    if is_in_second_unit and (are_level or other.bracketed):
        table.put(other, replace(other, check=True))
        return
    if are_level and best.field == "load_kw" and not best.chosen and _having(table, *FLOWS):
        why = "two columns give a load"
        table.put(other, other.unused(why))
        _drop(table, why, lambda column: column == best)
        return
    if are_level and (best.field in WATER_FIGURES or best.field not in COLUMNS or best.chosen):
        how = table.how_to_map(other, "ignore")
        table.fault(None, other, f"column {letter(best.place)} says the same. Leave one out {how}.")
    table.put(other, other.unused(f"column {letter(best.place)} is used instead"))


def _are_level(best: Column, other: Column) -> bool:
    """Tell whether nothing but brackets speaks for one column over the other."""
    if _rank(best)[:-1] == _rank(other)[:-1]:
        return True
    # As `Heating flow` beside `Hot water flow`, where the second may be the taps'.
    return best.field in FLOWS and bool(best.circuit) and not best.chosen and best.senses ^ other.senses == {"water"}


def _rank(column: Column) -> tuple[int, ...]:
    """Order the columns of one field. The least is preferred."""
    if not column.kind:
        return not column.chosen, column.doubtful, column.preference, 0
    said = column.senses
    return (
        not column.chosen,
        column.doubtful,
        bool(said & {"max", "sensible"}),
        "water" not in said,
        "design" not in said,
        "total" not in said,
        "min" in said,
        column.bracketed,
    )
