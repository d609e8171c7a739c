"""What one column holds, from the header cells that stand over it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

from ..site.kinds import NAMED_VALVE_KINDS
from ..units import Kind
from .columns import FLOWS, WATER_FIGURES, Column, kind_of
from .header_vocabulary import UNKNOWN, HeaderCell, header_cell, kinds_of, sense_of_valve_kind, senses, vocabulary

_NEVER_AIR = {
    *("min_dp_kpa", "max_dp_kpa", "pipe_size_m", "size", "type", "fluid_degc", "reverse_return", "bypass", "quantity"),
    *(field for field in WATER_FIGURES if field != "load_kw"),
}
_OF_A_NEIGHBOUR = {"flow", "drop", "head", "load", "amount", "total", "design", "water", "filler", "heating", "cooling"}
_FIGURE_SENSES = {"flow", "drop", "dp", "head", "load", "entering", "leaving", "rise"}
_OF_A_DUTY = {"amount", "total", "design", "filler", "pump"}
_WATER_UNITS = ("gpm", "gph", "igpm", "l/h", "l/min", "ft", "ftH2O", "mH2O")
_AIR_UNITS = ("cfm", "inH2O")
_MEDIUM_BEYOND_DOUBT = {"gpm": "water", "igpm": "water", "cfm": "air"}
_IMPLIED_BY_UNIT = {
    Kind.FLOW: ("flow",),
    Kind.AIRFLOW: ("flow",),
    Kind.MASS_FLOW: ("flow", "mass"),
    Kind.POWER: ("load",),
    Kind.TEMPERATURE: ("temperature",),
}
_PAIRS = (("entering", "leaving"), ("cooling", "heating"), ("dry", "wet"))  # that may share a cell, like 180/160
_LAST_RESORT = 100  # added to a preference, to put it after every wording in the lists


class _Wording(NamedTuple):
    """One way to name a field."""

    field: str
    preference: int
    senses: frozenset[str]


@lru_cache(maxsize=4096)
def read_header(texts: tuple[str, ...], layout: str, unit_in_cells: str = "") -> tuple[Column, ...]:
    """Read the cells over one column, from the top down. A header such as `EWT/LWT` gives two columns."""
    cells = [header_cell(text) for text in texts]
    if layout == "valves":
        return (_valve_table_column(cells),)
    columns = _schedule_columns(_with_in_as_a_word(cells), unit_in_cells)
    if columns[0].field or len(texts) < 2:
        return columns
    return _without_groups(texts[-1], columns)


def _valve_table_column(cells: Sequence[HeaderCell]) -> Column:
    words = []
    for cell in cells:
        words.append(cell.words)
        words += (unit for unit in cell.units if unit in ("Kv", "Cv"))  # here it names a column, and is no unit
    said = frozenset(senses(" ".join(words)))
    wording = _best_wording(said, "valves", "")
    if not wording:
        return Column(senses=said)
    return Column(field=wording.field, senses=said, preference=wording.preference)


def _with_in_as_a_word(cells: list[HeaderCell]) -> list[HeaderCell]:
    """A lone IN is the opposite of OUT, unless the header is of a size."""
    if any("size" in senses(cell.words) for cell in cells):
        return cells
    return [HeaderCell("in") if cell == HeaderCell("", ("in",)) else cell for cell in cells]


def _schedule_columns(cells: Sequence[HeaderCell], unit_in_cells: str) -> tuple[Column, ...]:
    blank = _with_units(cells)
    phrases = [cell.words for cell in cells if cell.words]
    if blank.unit in ("ftH2O", "mH2O") and set(senses(" ".join(phrases))) <= _OF_A_DUTY:  # as a pump's "FT HD"
        phrases = ["pressure"]
    unit = blank.unit or unit_in_cells
    medium = _medium(phrases, unit)
    lowest_said = senses(phrases[-1]) if phrases else ()
    said = _completed(senses(" ".join(phrases)), medium, unit)
    columns = []
    for part, part_said in _parts(said, lowest_said):
        column = replace(blank, medium=medium, part=part, senses=part_said, circuit=_circuit(part_said))
        columns.append(_with_field(column, lowest_said, unit))
    return tuple(columns)


def _with_units(cells: Sequence[HeaderCell]) -> Column:
    """Start a column from the lowest cell of its header that has a unit."""
    for cell in reversed(cells):
        if cell.units:
            bracketed = cell.bracket == "[" or (cell.bracket == "(" and not cell.words)
            return Column(unit=cell.units[0], second_unit="".join(cell.units[1:2]), bracketed=bracketed)
    return Column()


def _without_groups(lowest: str, under_groups: tuple[Column, ...]) -> tuple[Column, ...]:
    """Try the lowest cell alone. A group's label can run on over a column that is not its own."""
    alone = read_header((lowest,), "schedule")[0]
    whole = under_groups[0]
    if alone.field in ("tag", "location", "parent") and not alone.senses & {"number", "name"}:
        return (replace(alone, preference=alone.preference + _LAST_RESORT),)
    said_above = whole.senses - alone.senses
    is_one_figure = alone.field in WATER_FIGURES and alone.part is None
    if is_one_figure and header_cell(lowest).words and said_above <= _OF_A_NEIGHBOUR:
        return (replace(alone, circuit=whole.circuit),)
    return under_groups


def _medium(phrases: Sequence[str], unit: str) -> str:
    """Tell air from water. The nearest word decides, unless the unit is one that only one of them is given in."""
    if unit in _MEDIUM_BEYOND_DOUBT:
        return _MEDIUM_BEYOND_DOUBT[unit]
    for distance, phrase in enumerate(reversed(phrases)):
        said = set(senses(phrase))
        if "air" in said:
            return "air"
        if said & {"water", "fluid"} and not (distance and unit in _AIR_UNITS):
            return "water"
    if unit in _AIR_UNITS:
        return "air"
    return "water" if unit in _WATER_UNITS else ""


def _completed(said: Sequence[str], medium: str, unit: str) -> list[str]:
    """Add to a header's senses what its unit implies, and drop those that its figure makes idle."""
    kinds = kinds_of(unit)
    found = _of_medium(said, medium)
    for kind, implied in _IMPLIED_BY_UNIT.items():
        if kind in kinds:
            found += implied
    if "range" in found and Kind.DP in kinds:
        found.append("dp")
    if "temperature" in found:
        found = _with_sides_of_coil(found, medium)
    if _FIGURE_SENSES.isdisjoint(found):
        return found
    return [sense for sense in found if sense not in ("fluid", "glycol", "system")]


def _of_medium(said: Sequence[str], medium: str) -> list[str]:
    """Make a header's senses agree with the medium that it was found to be of."""
    found = [sense for sense in said if sense != "water" or medium == "water"]
    if medium == "air":
        return [*found, "air"]
    return [UNKNOWN if sense == "other-air" else sense for sense in found if sense not in ("air", "fan")]


def _with_sides_of_coil(said: list[str], medium: str) -> list[str]:
    """Read `flow`, `supply`, `return` and `in` as they are meant beside a temperature."""
    sides = {"in": "entering"}
    if medium != "air":
        sides |= {"flow": "entering", "supply": "entering", "return": "leaving"}
    if "in" in said and {"leaving", "return", "rise"} & set(said[: said.index("in")]):
        del sides["in"]  # "LWT in °F"
    return [sides.get(sense, sense) for sense in said]


def _parts(said: Sequence[str], lowest_said: Sequence[str]) -> Iterator[tuple[int | None, frozenset[str]]]:
    """Give the senses of each figure that a cell holds, with its place in the cell, or None if it is alone."""
    all_said = frozenset(said)
    if {"range", "dp"} <= all_said:
        yield from enumerate(all_said - {"range"} | {end} for end in ("min", "max"))
        return
    pair = next((set(pair) for pair in _PAIRS if set(pair) <= all_said), None)
    if not pair:
        yield None, all_said
    elif "cooling" in pair and len(pair.intersection(lowest_said)) == 1:  # "HEATING / COOLING" over "COOLING GPM"
        yield None, all_said - pair | pair.intersection(lowest_said)
    else:
        for part, sense in enumerate(sorted(pair, key=said.index)):
            yield part, all_said - pair | {sense}


def _circuit(said: frozenset[str]) -> str:
    return next((name for name in ("cooling", "preheat", "reheat", "heating") if name in said), "")


def _with_field(column: Column, lowest_said: Sequence[str], unit: str) -> Column:
    """Name the field that a column's senses give, or say why there is none."""
    wording = _best_wording(column.senses - {UNKNOWN}, "schedule", unit)
    if not wording:
        return column.unused(_why_no_field(column, unit))
    column = replace(column, field=wording.field, preference=wording.preference, doubtful=UNKNOWN in column.senses)
    if column.medium == "air" and column.field in _NEVER_AIR:
        return column.unused("air")
    if column.field == "load_kw" and column.senses & {"fan", "pump"} and unit in ("", "W", "kW"):
        return column.unused("a motor's power")
    if UNKNOWN in lowest_said and not _is_clear_despite_unknown_word(column, lowest_said):
        return column.unused("")
    if column.field == "design_flow_l_s" and "min" in column.senses and "water" not in column.senses:
        return column.unused("a limit")
    if _may_mean_otherwise(column, lowest_said, unit):
        return replace(column, doubtful=True)
    return column


def _why_no_field(column: Column, unit: str) -> str:
    if "other-air" in column.senses:
        return "not the air through the coil"
    if column.medium == "air":
        return "air"
    misfit = _best_wording(column.senses, "schedule", "")
    kind = kind_of(misfit.field) if misfit else None
    if unit and kind:
        return f"{unit} is not a unit of {kind.value}"
    return ""


def _is_clear_despite_unknown_word(column: Column, lowest_said: Sequence[str]) -> bool:
    if column.field == "tag":
        return len(lowest_said) == 2 and lowest_said[-1] == "tag"  # as in "Cassette ref"
    return column.medium == "water" and column.field in WATER_FIGURES


def _may_mean_otherwise(column: Column, lowest_said: Sequence[str], unit: str) -> bool:
    if column.field == "head":
        return "head" not in column.senses  # it may be what its casing holds
    if column.field in FLOWS:
        return bool(column.senses & {"min", "nominal"})  # it may be a limit, or the most that its valve can pass
    if column.field == "water_change":
        return not column.medium  # it may be a radiator's excess over the room
    if column.field == "load_kw":
        return not lowest_said and unit in ("kW", "W")  # it may be a motor's
    return False


def _best_wording(said: frozenset[str], layout: str, unit: str) -> _Wording | None:
    """Give the wording that takes in most of what is said, leaving only qualifiers."""
    qualifiers = _qualifiers(layout)
    fitting = [
        wording
        for wording in _wordings(layout)
        if wording.senses <= said and said - wording.senses <= qualifiers and _suits(wording.field, unit)
    ]

    def merit(wording: _Wording) -> tuple[int, int, int]:
        return len(wording.senses - qualifiers), len(wording.senses), -wording.preference

    return max(fitting, key=merit, default=None)


def _suits(field: str, unit: str) -> bool:
    kind = Kind.SIZE if field in ("size", "tube") else kind_of(field)
    return not unit or kind in kinds_of(unit)


@cache
def _qualifiers(layout: str) -> frozenset[str]:
    qualifiers = frozenset(vocabulary()[layout]["qualifiers"])
    if layout == "valves":
        return qualifiers
    return qualifiers | set(map(sense_of_valve_kind, NAMED_VALVE_KINDS.values()))


@cache
def _wordings(layout: str) -> list[_Wording]:
    return [
        _Wording(field, preference, frozenset(wording.split()))
        for field, wordings in vocabulary()[layout]["columns"].items()
        for preference, wording in enumerate(wordings)
    ]
