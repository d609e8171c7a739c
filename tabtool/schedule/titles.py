"""What a title, a subheading or a line above the header says of the rows under it."""

import re
from dataclasses import replace
from typing import Any

from .cell_values import figure
from .columns import Column, read_header
from .header_vocabulary import UNKNOWN, fluid_in, senses
from .import_log import ImportLog
from .sheet import Row
from .table import Table

_FOR_ALL_ROWS = ("water_in_degc", "water_out_degc", "water_change", "fluid")
_FLOW_AND_RETURN = re.compile(r"(?<![\d/.,])(\d{1,3}) ?(?:° ?[CF]?)? ?/ ?(\d{1,3}) ?° ?([CF])\b")
_OF_WATER = {"water", "system"}
_NOT_ONLY_PUMPS = {"terminal", "branch", "valve", "air-handler", "coil", "location", "area", "head", "flow"}


def names_pumps(line: str) -> bool:
    """`Pump schedule` does, and `Pump room` and `Pump: Acme 40` do not."""
    said = senses(line)
    return "pump" in said and _NOT_ONLY_PUMPS.isdisjoint(said) and ("title" in said or UNKNOWN not in said)


def subjects(table: Table) -> set[str]:
    """What its title and the header of its tags say that it lists. A note or a place above the header is no title."""
    lines = (set(senses(line)) for line in table.titles)
    titles = [said for said in lines if "title" in said or said.isdisjoint({UNKNOWN, "location", "area"})]
    return set[str]().union(*titles, *(column.senses for column in table.columns if column.field == "tag"))


def stated_above(table: Table) -> dict[str, Any]:
    """Lines like `Vorlauf: 55 °C` hold for every row that says nothing else. With two coils, they are not clear."""
    values: dict[str, Any] = {}
    for row in () if table.circuits[1:] else table.preamble:
        line = "\t".join(row.filled).replace(":\t", ": ")
        said = set(senses(line))
        pairs = _FLOW_AND_RETURN.findall(line) if said & _OF_WATER and not said & {"air", "other"} else []
        stated = re.findall(r"([^\t:=;]+)[:=] *([^\t;]*[^\t; ])", line) or re.findall(r"^([^\t]+)\t([^\t]+)$", line)
        if len(pairs) == 1:
            stated.append(("EWT/LWT", "{}/{} °{}".format(*pairs[0])))
        for name, text in stated:
            unit = "°C" if re.search(r"\d ?°? ?[CF]$", text) else ""
            for column in read_header((name.strip(),), "schedule", unit):
                if (value := _value(table, column, text)) is not None:
                    values[str(column.field)] = value
                    table.warn(row, None, f"'{name.strip()}: {text}' was taken for the rows below.")
    return values


def _value(table: Table, column: Column, text: str) -> float | str | None:
    if column.field not in _FOR_ALL_ROWS or column.doubtful:
        return None
    if column.field == "fluid":
        return fluid_in(text)
    found = figure(replace(table, log=ImportLog()), Row(0, [text]), column)
    return found.value if found else None
