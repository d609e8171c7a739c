"""What one column holds, from the header cells that stand over it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from ..site.fields import FIELDS, Field
from ..site.kinds import NAMED_VALVE_KINDS
from ..units import Kind
from .header_vocabulary import UNKNOWN, Label, kinds_of, label, senses, vocabulary

# What a schedule may hold beyond the fields of `Equipment`. Each label is a header that names its column.
COLUMNS = FIELDS | {
    "mass_flow": Field("Mass flow", Kind.MASS_FLOW, 0, 5000),
    "head": Field("Pump head", Kind.DP, 0, 2500),
    "water_change": Field("Water ΔT", Kind.TEMPERATURE_DIFFERENCE, -100, 100),
    "system": Field("System"),
    "fluid": Field("Fluid"),
    "fluid_degc": Field("Fluid temperature", Kind.TEMPERATURE, -50, 150),
    "new_branch": Field("New branch"),
    "make": Field("Make"),
    "model": Field("Model"),
    "size": Field("Valve size"),
    "quantity": Field("Quantity"),
}
FLOWS = ("design_flow_l_s", "mass_flow")
WATER_FIGURES = (*FLOWS, "design_dp_kpa", "head", "load_kw", "water_in_degc", "water_out_degc", "water_change")
_NEVER_AIR = {*WATER_FIGURES, "min_dp_kpa", "max_dp_kpa", "pipe_size_m", "size", "type", "fluid_degc"} - {"load_kw"}
_OF_A_NEIGHBOUR = {"flow", "drop", "head", "load", "amount", "total", "design", "water", "filler", "heating", "cooling"}
_WATER_UNITS, _AIR_UNITS = ("gpm", "igpm", "l/h", "l/min", "ft", "ftH2O", "mH2O"), ("cfm", "inH2O")
_IMPLIED = {
    Kind.FLOW: ("flow",),
    Kind.AIRFLOW: ("flow",),
    Kind.MASS_FLOW: ("flow", "mass"),
    Kind.POWER: ("load",),
    Kind.TEMPERATURE: ("temperature",),
}


@dataclass(frozen=True)
class Column:
    place: int = 0
    header: str = ""
    field: str | None = None  # None if it is not used
    why_not: str = ""
    unit: str = ""
    second_unit: str = ""  # of a bracketed figure in the same cell
    unit_beside: bool = False  # the next column holds each cell's unit
    circuit: str = ""  # cooling, heating, preheat or reheat
    part: int | None = None  # of a cell like 180/160
    medium: str = ""  # air or water, where its words or its unit show which
    senses: frozenset[str] = frozenset()
    preference: int = 0  # among the wordings of its field
    doubtful: bool = False  # its header has words that are not known
    bracketed: bool = False
    chosen: bool = False  # by the user
    check: bool = False  # it repeats another column in a second unit

    @property
    def kind(self) -> Kind | None:
        return _kind_of(self.field)

    @property
    def is_ceiling(self) -> bool:
        return self.field == "design_dp_kpa" and "max" in self.senses

    @property
    def meaning(self) -> str:
        """In the words of the plain schedule."""
        if not self.field:
            return "not used" + (f": {self.why_not}" if self.why_not else "")
        name = COLUMNS[self.field].label if self.field in COLUMNS else self.field
        remarks = (self.circuit, "ceiling" * self.is_ceiling, "as a check" * self.check)
        return ", ".join(filter(None, (name + (f" ({self.unit})" if self.unit else ""), *remarks)))

    def unused(self, why: str) -> "Column":
        return replace(self, field=None, why_not=why)


@lru_cache(maxsize=4096)
def read_header(texts: tuple[str, ...], layout: str, unit_in_cells: str = "") -> tuple[Column, ...]:
    """From the top cell down. A header such as `EWT/LWT` gives two columns."""
    labels = [label(text) for text in texts]
    if layout == "valves":  # where Kv is the name of a column, and no unit
        words = " ".join(" ".join((one.words, *(u for u in one.units if u in ("Kv", "Cv")))) for one in labels)
        said = frozenset(senses(words))
        field, preference = _field(said, layout, "") if UNKNOWN not in said else (None, 0)
        return (Column(field=field, senses=said, preference=preference),)
    if not any("size" in senses(one.words) for one in labels):  # then IN is the opposite of OUT
        labels = [Label("in", (), "") if one == ("", ("in",), "") else one for one in labels]
    lowest = next((one for one in reversed(labels) if one.units), Label("", (), ""))
    unit = lowest.units[0] if lowest.units else ""
    worded = [senses(one.words) for one in labels if one.words]
    if not worded and unit in ("ftH2O", "mH2O"):  # as a pump's "FT HD"
        labels, worded = [Label("pressure", (unit,), "")], [("pressure",)]
    leaf = worded[-1] if worded else ()
    medium = _medium(worded, unit or unit_in_cells)
    said_in_order = _completed(senses(" ".join(one.words for one in labels)), medium, unit or unit_in_cells)
    blank = Column(
        unit=unit,
        second_unit="".join(lowest.units[1:2]),
        medium=medium,
        bracketed=lowest.bracket == "[" or (lowest.bracket == "(" and not lowest.words),
    )
    columns = tuple(
        _named(replace(blank, part=part, senses=said, circuit=_circuit(said)), leaf, unit or unit_in_cells)
        for part, said in _parts(said_in_order, leaf)
    )
    return columns if columns[0].field or len(texts) < 2 else _on_its_own(texts[-1], columns)


def _on_its_own(leaf: str, under_groups: tuple[Column, ...]) -> tuple[Column, ...]:
    """A label can run on over a column that is not its own, as where only some headers take two lines."""
    alone, whole = read_header((leaf,), "schedule")[0], under_groups[0]
    if alone.field in ("tag", "location", "parent") and not alone.senses & {"number", "name"}:
        return (replace(alone, preference=alone.preference + 100),)
    above = whole.senses - alone.senses
    if alone.field in WATER_FIGURES and alone.part is None and label(leaf).words and above <= _OF_A_NEIGHBOUR:
        return (replace(alone, circuit=whole.circuit),)
    return under_groups


def _medium(worded: Sequence[Sequence[str]], unit: str) -> str:
    """The nearest word decides, unless the unit is one that only water, or only air, is given in."""
    if unit in ("gpm", "igpm", "cfm"):
        return "air" if unit == "cfm" else "water"
    for distance, said in enumerate(reversed(worded)):
        if "air" in said:
            return "air"
        if {"water", "fluid"} & set(said) and not (distance and unit in _AIR_UNITS):
            return "water"
    return "air" if unit in _AIR_UNITS else "water" if unit in _WATER_UNITS else ""


def _completed(said: Sequence[str], medium: str, unit: str) -> list[str]:
    """With what the unit implies, and with `flow`, `return` and `in` read as they are meant beside a temperature."""
    kinds = kinds_of(unit)
    found = [sense for sense in said if sense not in ("air", "water") or sense == medium]
    if medium == "air":
        found.append("air")
    found += (sense for kind, implied in _IMPLIED.items() if kind in kinds for sense in implied)
    if "range" in found and Kind.DP in kinds:
        found.append("dp")
    if "temperature" in found:
        sides = {"in": "entering"} | (
            {} if medium == "air" else {"flow": "entering", "supply": "entering", "return": "leaving"}
        )
        if "in" in found and {"leaving", "return", "rise"} & set(found[: found.index("in")]):
            del sides["in"]  # "LWT in °F"
        found = [sides.get(sense, sense) for sense in found]
    if {"flow", "drop", "dp", "head", "load", "entering", "leaving", "rise"} & set(found):
        found = [sense for sense in found if sense not in ("fluid", "glycol", "system")]
    return found


def _parts(said: Sequence[str], leaf: Sequence[str]) -> Iterator[tuple[int | None, frozenset[str]]]:
    if {"range", "dp"} <= set(said):
        yield from enumerate(frozenset(said) - {"range"} | {end} for end in ("min", "max"))
        return
    for pair in (("entering", "leaving"), ("cooling", "heating"), ("dry", "wet")):
        if set(pair) <= set(said):
            if "cooling" in pair and len(own := set(pair) & set(leaf)) == 1:  # "HEATING / COOLING" over "COOLING GPM"
                yield None, frozenset(said) - set(pair) | own
                return
            for part, sense in enumerate(sorted(pair, key=said.index)):
                yield part, frozenset(said) - set(pair) | {sense}
            return
    yield None, frozenset(said)


def _circuit(said: frozenset[str]) -> str:
    return next((name for name in ("cooling", "preheat", "reheat", "heating") if name in said), "")


def _named(column: Column, leaf: Sequence[str], unit: str) -> Column:
    field, preference = _field(column.senses - {UNKNOWN}, "schedule", unit)
    if not field:
        if column.medium == "air":
            return column.unused("air")
        misfit = _field(column.senses, "schedule", "")[0] if unit else None
        if kind := _kind_of(misfit):
            return column.unused(f"{unit} is not a unit of {kind.value}")
        return column.unused("")
    column = replace(column, field=field, preference=preference, doubtful=UNKNOWN in column.senses)
    if column.medium == "air" and field in _NEVER_AIR:
        return column.unused("air")
    named_tag = field == "tag" and leaf[-1:] == ("tag",) and len(leaf) == 2  # as in "Cassette ref"
    if UNKNOWN in leaf and not named_tag and not (column.medium == "water" and field in WATER_FIGURES):
        return column.unused("")
    if field == "head" and "head" not in column.senses:
        return replace(column, doubtful=True)  # it may be what its casing holds
    if field == "design_flow_l_s" and "min" in column.senses:
        return replace(column, doubtful=True) if "water" in column.senses else column.unused("a limit")
    if field in FLOWS and "nominal" in column.senses:
        return replace(column, doubtful=True)  # it may be the most that its valve can pass
    if field == "water_change" and not column.medium:
        return replace(column, doubtful=True)  # it may be a radiator's excess over the room
    if field == "load_kw" and not leaf and unit in ("kW", "W"):
        return replace(column, doubtful=True)  # it may be a motor's
    return column


def _field(said: frozenset[str], layout: str, unit: str) -> tuple[str | None, int]:
    """The field whose wording takes in most of what is said, leaving only qualifiers."""
    qualifiers = _qualifiers(layout)
    fitting = [
        (len(needs - qualifiers), len(needs), -preference, -order, field)
        for order, (field, preference, needs) in enumerate(_wordings(layout))
        if needs <= said and said - needs <= qualifiers and _suits(field, unit)
    ]
    if not fitting:
        return None, 0
    _, _, negated_preference, _, field = max(fitting)
    return field, -negated_preference


def _kind_of(field: str | None) -> Kind | None:
    return COLUMNS[field].kind if field in COLUMNS else None


def _suits(field: str, unit: str) -> bool:
    kind = Kind.SIZE if field in ("size", "tube") else _kind_of(field)
    return not unit or kind in kinds_of(unit)


@cache
def _qualifiers(layout: str) -> frozenset[str]:
    qualifiers = frozenset(vocabulary()[layout]["qualifiers"])
    if layout == "valves":
        return qualifiers
    return qualifiers | {name.lower() for name in NAMED_VALVE_KINDS}


@cache
def _wordings(layout: str) -> list[tuple[str, int, frozenset[str]]]:
    return [
        (field, preference, frozenset(wording.split()))
        for field, wordings in vocabulary()[layout]["columns"].items()
        for preference, wording in enumerate(wordings)
    ]
