"""What a title, a subheading or a line above the header says of the rows under it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .cell_values import figure
from .columns import Column
from .header_vocabulary import UNKNOWN, fluid_in, senses
from .headers import read_header
from .import_log import ImportLog
from .sheet import Row
from .table import Table

_FOR_ALL_ROWS = ("water_in_degc", "water_out_degc", "water_change", "fluid")
_FLOW_AND_RETURN = re.compile(r"(?<![\d/.,])(\d{1,3}) ?(?:° ?[CF]?)? ?/ ?(\d{1,3}) ?° ?([CF])\b")
_NAME_AND_VALUE = re.compile(r"([^\t:=;]+)[:=] *([^\t;]*[^\t; ])")
_TWO_CELLS = re.compile(r"^([^\t]+)\t([^\t]+)$")
_ENDS_IN_DEGREES = re.compile(r"\d ?°? ?[CF]$")
_VALVE_TAG = re.compile(r"(?i)(?:t|c|tc|ac|b|cb|m|pic)v[-_ \d]")
_TAGS_SAMPLED = 20
_NOT_ONLY_PUMPS = {"terminal", "branch", "valve", "air-handler", "coil", "location", "area", "head", "flow"}


def names_pumps(line: str) -> bool:
    """Tell whether a line heads a list of pumps. `Pump schedule` does, and `Pump room` and `Pump: Acme 40` do not."""
    said = senses(line)
    return "pump" in said and _NOT_ONLY_PUMPS.isdisjoint(said) and ("title" in said or UNKNOWN not in said)


def lists_pumps(table: Table) -> bool:
    """Tell whether a table is of pumps, by its title, the header of its tags or a column of heads."""
    columns = (column for column in table.columns if column.field in ("tag", "head"))
    return any(map(names_pumps, table.titles)) or any(column.senses & {"pump", "head"} for column in columns)


def lists_valves(table: Table) -> bool:
    """Tell whether a table's rows are valves, of any kind, rather than coils."""
    if "serves" in table.used or any(_last_subject(said) in ("control", "valve") for said in _headings(table)):
        return True
    has_coefficient = any(column.unit in ("Kv", "Cv") for column in table.columns)
    of_coils = table.used.keys() & {"load_kw", "water_in_degc", "water_out_degc", "airflow_l_s", "parent"}
    if of_coils or subjects(table) & {"terminal", "coil"}:
        return False
    tags = table.column("tag")
    first_tags = table.cells(tags)[:_TAGS_SAMPLED] if tags else []
    return has_coefficient or (bool(first_tags) and all(map(_VALVE_TAG.match, first_tags)))


def lists_control_valves(table: Table) -> bool:
    """Tell whether a table's rows are control valves: its heading says so, or its valves are two-way or three-way."""
    if any(_last_subject(said) == "control" and "valve" not in said for said in _headings(table)):
        return True
    return "bypass" in table.used and "valve" not in table.used and lists_valves(table)


def _last_subject(said: Sequence[str]) -> str | None:
    """`Fan coil control valves` are valves, but `Fan coils and control valves` are not only so."""
    named = [sense for sense in said if sense in ("control", "valve", "terminal", "coil", "air-handler", "pump")]
    if not named or ("filler" in said and not set(named) <= {"control", "valve"}):
        return None
    return named[-1]


def _headings(table: Table) -> list[tuple[str, ...]]:
    """Give the senses of each title, and of the header of the tags. A note or a place is no title."""
    lines = map(senses, table.titles)
    titles = [said for said in lines if "title" in said or {UNKNOWN, "location", "area"}.isdisjoint(said)]
    return titles + [tuple(sorted(column.senses)) for column in table.columns if column.field == "tag"]


def subjects(table: Table) -> set[str]:
    """Give the senses of what a table lists, by its title and the header of its tags."""
    return {sense for said in _headings(table) for sense in said}


def stated_above(table: Table) -> dict[str, Any]:
    """Read lines like `Vorlauf: 55 °C`, which hold for every row that says nothing else."""
    if table.has_several_coils:  # it is then not clear which coil is meant
        return {}
    values: dict[str, Any] = {}
    for row in table.preamble:
        for name, text in _statements(row):
            unit = "°C" if _ENDS_IN_DEGREES.search(text) else ""  # any scale will do to show that it is a temperature
            for column in read_header((name,), "schedule", unit):
                value = _value(table, column, text)
                if value is not None:
                    values[str(column.field)] = value
                    table.warn(row, None, f"'{name}: {text}' was taken for the rows below.")
    return values


def _statements(row: Row) -> list[tuple[str, str]]:
    """Give each name that a line gives a value, with the value's text."""
    line = "\t".join(row.filled).replace(":\t", ": ")
    statements = [(name.strip(), text) for name, text in _NAME_AND_VALUE.findall(line) or _TWO_CELLS.findall(line)]
    said = set(senses(line))
    pairs = _FLOW_AND_RETURN.findall(line)
    if len(pairs) == 1 and said & {"water", "system"} and said.isdisjoint({"air", "other"}):
        entering, leaving, scale = pairs[0]
        statements.append(("EWT/LWT", f"{entering}/{leaving} °{scale}"))
    return statements


def _value(table: Table, column: Column, text: str) -> float | str | None:
    if column.field not in _FOR_ALL_ROWS or column.doubtful:
        return None
    if column.field == "fluid":
        return fluid_in(text)
    unlogged = replace(table, log=ImportLog())  # a line that cannot be read is no fault
    found = figure(unlogged, Row(0, [text]), column)
    return found.value if found else None
