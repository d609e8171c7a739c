"""Settling which columns of a table are used, where several say the same or one may be of air."""

from collections.abc import Callable
from dataclasses import replace

from ..site.equipment import tag_key
from ..units import Kind
from .columns import COLUMNS, FLOWS, WATER_FIGURES, Column
from .header_vocabulary import senses, vocabulary
from .sheet import letter
from .table import Table, cell_text
from .titles import names_pumps, subjects

_HEATING = ("heating", "preheat", "reheat")
_OF_THE_ROW = ("tag", "location", "quantity")
_TEMPERATURES = (Kind.TEMPERATURE, Kind.TEMPERATURE_DIFFERENCE)
_SCALES = {
    "°F": {"gpm", "cfm", "MBH", "Btu/h", "tons"},
    "°C": {"l/s", "l/h", "m³/h", "l/min", "kg/s", "kg/h", "kW", "W"},
}


def choose_columns(table: Table) -> None:
    _tags(table)
    _branches(table)
    _pressures(table)
    _lengths(table)
    _control_valves(table)
    _limits(table)
    _air(table)
    _circuits(table)
    _rivals(table)
    _temperature_scale(table)
    for column in table.columns:
        if column.field and column.doubtful and column.kind and not column.check:
            how = table.how_to_map(column, "ignore")
            table.warn(None, column, f"it was taken for {column.meaning}. If it is not, say so {how}.")


def _drop(table: Table, why: str, condition: Callable[[Column], object]) -> None:
    table.columns = [c.unused(why) if c.field and not c.chosen and condition(c) else c for c in table.columns]


def _having(table: Table, *fields: str) -> list[Column]:
    return [column for column in table.columns if column.field in fields]


def _read_as(table: Table, column: Column, field: str) -> None:
    table.columns[table.columns.index(column)] = replace(column, field=field, why_not="", doubtful=False, preference=0)


def _cells(table: Table, column: Column) -> list[str]:
    """Without those of subheadings and notes."""
    return [cell for row in table.rows if (cell := cell_text(row, column)) and row.filled[1:]]


def _tags(table: Table) -> None:
    """Where no column holds tags, or the likeliest only describes its rows, one that tells them apart is taken."""
    tags = sorted(_having(table, "tag"), key=_rank)
    if tags:
        cells = _cells(table, tags[0])
        if tags[0].chosen or len(set(cells)) == len(cells) or any(char.isdigit() for char in "".join(cells)):
            return
    others = [c for c in _having(table, *vocabulary()["schedule"]["stand_ins"]) if not c.chosen]
    if tags:
        others = [*tags[1:], *(column for column in others if column.field == "system")]
    distinct = [c for c in others if len(set(found := _cells(table, c))) == len(found) >= len(table.rows) / 2]
    if (taken := next(iter(distinct or ([] if tags else others)), None)) and _having(table, *FLOWS, "load_kw"):
        _drop(table, "it does not tell the rows apart", lambda c: c.field == "tag" and c is not taken)
        _read_as(table, taken, "tag")
        table.warn(
            None, taken, f"it was taken for the tags. If another holds them, say so {table.how_to_map(None, 'Tag')}."
        )


def _pressures(table: Table) -> None:
    """A bare `Pressure`, or `H`, is a head only among pumps. Beside a valve's setting, a bare `Δp` may be its own."""
    if any(column.senses & {"setting", "kv"} for column in table.columns):
        for place, column in enumerate(table.columns):
            if column.field == "design_dp_kpa" and column.senses == {"dp"} and not column.chosen:
                table.columns[place] = replace(column, doubtful=True)
    if not any(map(names_pumps, table.titles)) and not any("pump" in c.senses for c in _having(table, "tag")):
        _drop(table, "", lambda c: c.field == "head" and "head" not in c.senses)


def _lengths(table: Table) -> None:
    """A radiator or a beam has a length too, which is not that of its pipes."""
    piped = _having(table, "parent", "tube") or "circuit" in subjects(table)
    bare = [c for c in _having(table, "length_m") if c.senses.isdisjoint({"pipe", "tube", "circuit"})]
    _drop(table, "it may be the unit's own", lambda c: c in bare and (not piped or c.unit in ("mm", "cm", "in")))


def _control_valves(table: Table) -> None:
    """Cells like `3-way` speak for themselves. In a schedule of control valves, a bare Cv, size or drop is theirs."""
    theirs = subjects(table) & {"control", "terminal", "coil"} == {"control"} and "valve" not in senses(table.title)
    for column in [column for column in table.columns if not column.chosen]:
        loose = column.field in (None, "type", "valve", "control_kv") and column.senses & {"control", "valve", "type"}
        cells = set(_cells(table, column)) if loose else set()
        if cells and all({"two-way", "three-way"} & set(senses(cell)) for cell in cells):
            _read_as(table, column, "bypass")
        elif theirs and column.field == "size":
            _read_as(table, column, "control_size_m")
        elif theirs and column.unit in ("Kv", "Cv") and column.senses <= {"valve", "filler", "nominal"}:
            _read_as(table, column, "control_kv")
    if theirs:
        its_own = ("design_dp_kpa", "valve", "model")
        _drop(table, "it may be the control valve's", lambda c: c.field in its_own and not c.senses & {"coil", "water"})


def _branches(table: Table) -> None:
    """A column of branches names parents only if they have rows of their own."""
    tags = {tag_key(cell_text(row, column)) for column in _having(table, "tag") for row in table.rows} - {""}
    for column in _having(table, "branch"):
        place = table.columns.index(column)
        if column.chosen or any(tag_key(cell_text(row, column)) in tags for row in table.rows):
            table.columns[place] = replace(column, field="parent", preference=10)
        else:
            table.columns[place] = column.unused(
                f"to make these branches, say so {table.how_to_map(column, 'New branch')}"
            )


def _limits(table: Table) -> None:
    if any({"max", "flow"} <= column.senses and column.medium != "air" for column in table.columns):
        _drop(table, "a limit", lambda c: c.field in FLOWS and "min" in c.senses)


def _air(table: Table) -> None:
    """A bare `Flow` in l/s or `Pressure drop` in Pa may be of either, so the rest of the table must show which."""
    title = set(senses(table.title))
    has_air = any(column.medium == "air" for column in table.columns) or bool(title & {"air", "air-handler"})
    if not has_air:
        return
    why = "it does not say whether it is of air or water"
    _drop(table, why, lambda c: c.kind is Kind.DP and c.unit in ("Pa", "mmH2O") and not c.medium)
    bare = [c for c in _having(table, *WATER_FIGURES) if c.kind in _TEMPERATURES and not c.medium]
    if any("flow" in senses(column.header) for column in bare):  # only water has a flow and a return
        bare = [column for column in bare if not {"flow", "return"} & set(senses(column.header))]
    _drop(table, why, bare.__contains__)
    of_water = any(c.medium == "water" or c.unit == "kPa" or c.field == "valve" for c in table.columns)
    if not of_water and not _having(table, "airflow_l_s") and not title & {"water", "valve"}:
        _drop(table, why, lambda c: c.field in FLOWS and c.unit and not c.medium)
    for circuit in {c.circuit for c in _having(table, *FLOWS) if c.medium}:
        _drop(table, why, _is_bare_flow(circuit))


def _is_bare_flow(circuit: str) -> Callable[[Column], bool]:
    return lambda c: c.field in FLOWS and not c.medium and not c.bracketed and c.circuit in ("", circuit)


def _circuits(table: Table) -> None:
    def named(*fields: str) -> list[str]:
        return list(dict.fromkeys(column.circuit for column in _having(table, *fields) if column.circuit))

    def with_water() -> list[str]:
        by_load = set(named("load_kw")) & set(named("water_out_degc", "water_change"))
        return [circuit for circuit in named(*WATER_FIGURES) if circuit in {*named(*FLOWS), *by_load}]

    one_heater = len(set(with_water()) & set(_HEATING)) < 2
    for place, column in enumerate(table.columns):
        if column.field in _OF_THE_ROW or (one_heater and column.circuit in _HEATING):
            table.columns[place] = replace(column, circuit="" if column.field in _OF_THE_ROW else "heating")
    shared = [column for column in _having(table, *FLOWS) if not column.circuit]
    circuits = with_water() or named(*WATER_FIGURES)
    if shared and named(*FLOWS):
        for column in shared:
            how = table.how_to_map(column, "Cooling flow")
            table.fault(None, column, f"other flows name their coil, and this one does not. Say which {how}.")
    elif shared and circuits[1:]:
        circuits = []
    _drop(table, "there is no water flow for its coil", lambda c: c.circuit and c.circuit not in circuits)
    if circuits[1:]:
        _drop(table, "it does not say which coil it is of", lambda c: not c.circuit and c.field in WATER_FIGURES)
    table.circuits = circuits or [""]


def _rivals(table: Table) -> None:
    rivals: dict[tuple[str, str], list[Column]] = {}
    for column in table.columns:
        if column.field:
            rivals.setdefault((column.field, column.circuit), []).append(column)
    for (field, _), columns in rivals.items():
        best, *others = sorted(columns, key=_rank)
        for other in others:
            level = _rank(best)[:-1] == _rank(other)[:-1] or (field in FLOWS and _names_two_circuits(best, other))
            settled = other.unused(f"column {letter(best.place)} is used instead")
            if best.kind and other.unit and other.unit != best.unit and (level or other.bracketed):
                settled = replace(other, check=True)
            elif level and field == "load_kw" and not best.chosen and _having(table, *FLOWS):
                settled = other.unused("two columns give a load")
                _drop(table, settled.why_not, best.__eq__)
            elif level and (field in WATER_FIGURES or field not in COLUMNS or best.chosen):
                how = table.how_to_map(other, "ignore")
                table.fault(None, other, f"column {letter(best.place)} says the same. Leave one out {how}.")
            table.columns[table.columns.index(other)] = settled


def _names_two_circuits(one: Column, other: Column) -> bool:
    """As `Heating flow` beside `Hot water flow`, where the second may be the taps'."""
    return bool(one.circuit) and not one.chosen and one.senses ^ other.senses == {"water"}


def _rank(column: Column) -> tuple[int, ...]:
    """The least is preferred."""
    if not column.kind:
        return not column.chosen, column.doubtful, column.preference, 0
    said = column.senses
    lesser = column.doubtful, bool(said & {"max", "sensible"}), *(s not in said for s in ("water", "design", "total"))
    return not column.chosen, *lesser, "min" in said, column.bracketed


def _temperature_scale(table: Table) -> None:
    """`EWT` often stands bare. Where all other units are of one system, its scale is not in doubt."""
    units = {column.unit for column in table.columns if column.field and not column.check}
    scales = [scale for scale in _SCALES if scale in units] or [s for s, with_it in _SCALES.items() if with_it & units]
    taken: dict[str, None] = {}
    for place, column in enumerate(table.columns):
        bare = column.kind in _TEMPERATURES and not column.unit and not column.unit_beside
        if bare and len(scales) == 1 and any(cell_text(row, column)[-1:].isdigit() for row in table.rows):
            table.columns[place] = replace(column, unit=scales[0])
            taken[letter(column.place)] = None
    if taken:
        table.warn(None, None, f"{scales[0]} was taken, as suits the other units, in column {', '.join(taken)}.")
