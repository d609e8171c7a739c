"""What each row of a schedule says, as a record for each water circuit in it."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from ..errors import Refused
from ..site.equipment import tag_key
from ..site.fields import FLAGS
from ..units import Kind
from .cell_values import figure
from .columns import COLUMNS, FLOWS, WATER_FIGURES, Column
from .header_vocabulary import choice, fluid_in, fold, hints_unused, senses, service_in, vocabulary
from .rows import equipment_rows
from .sheet import Row
from .table import Table, cell_text
from .titles import names_pumps, stated_above, subjects

_SIZED_BY = (*FLOWS, "load_kw")
_PUMP_TAG = re.compile(r"(?i)[a-z]{0,4}p[ua]?[-_ ]?\d|pump")
_SEVERAL = re.compile(r"(?i)\d[a-z]?(?: ?[,&+] ?| (?:thru|through|to|and|bis|und) | ?\.\.\.? ?)(?:[a-z]+[- ]?)?\d")
_DATE = re.compile(r"(?:19|20)\d\d-\d\d-\d\d(?: |$)")


@dataclass
class Record:
    tag: str
    table: Table
    row: Row
    circuit: str  # tells it from another coil of the same unit
    values: dict[str, Any] = field(default_factory=dict)  # by the names of COLUMNS. None empties a field
    faulty: bool = False

    @property
    def is_sized(self) -> bool:
        return any(self.values.get(name) is not None for name in _SIZED_BY)

    def fault(self, name: str, text: str) -> None:
        columns = self.table.used.get(name, [])
        self.table.fault(self.row, next((c for c in columns if c.circuit == self.circuit), name), text)


def read_records(table: Table, known: Collection[str]) -> Iterator[Record]:
    plans = {circuit: _plan(table, circuit) for circuit in table.circuits}
    common, service = stated_above(table), service_in(table.title)
    listed = subjects(table)
    of_pumps = any(map(names_pumps, table.titles))
    for row, tag, heading in equipment_rows(table, known):
        if not row.filled[1:] and tag_key(tag) in known:  # a branch's name over its rows must empty none of its fields
            yield Record(tag, table, row, "")
            continue
        _doubt_row(table, row, tag)
        present = [circuit for circuit, plan in plans.items() if _has_coil(table, row, circuit, plan)]
        if not present and not _is_pipework(table, row):
            table.skip(row, "it has no water coil")
            continue
        for circuit in present or table.circuits[:1]:
            record, faults = Record(tag, table, row, circuit if present else ""), len(table.log.faults)
            for name, (column, *checks) in plans[circuit].items():
                _take(record, name, column, checks)
            record.faulty = len(table.log.faults) > faults
            record.values |= {name: value for name, value in common.items() if record.values.get(name) is None}
            own_flow = any(plans[circuit][name][0].circuit for name in FLOWS if name in plans[circuit])
            _settle_type(record, of_pumps or names_pumps(heading))
            if service and "source" in listed and listed.isdisjoint({"terminal", "coil"}) and not table.circuits[1:]:
                record.values.setdefault("service", service)  # a boiler warms its water, as a cooling coil does
            _settle_service(record, service_in(heading) or service, own_flow)
            yield record


def _doubt_row(table: Table, row: Row, tag: str) -> None:
    if table.is_export:
        return
    remarks = (row.at(column.place) for column in table.columns if not column.field)
    if remark := next(filter(hints_unused, remarks), None):
        table.warn(row, None, f"{tag} was imported, though it says '{remark[:40]}'.")
    if _SEVERAL.search(tag):
        said = f"'{tag}' seems to name several units, but a row makes one terminal. Give each a row."
        table.warn(row, table.column("tag"), said)
    elif _DATE.match(tag):
        table.warn(row, table.column("tag"), f"'{tag}' is a date. A spreadsheet makes one of a tag like 1-2.")


def _plan(table: Table, circuit: str) -> dict[str, list[Column]]:
    """For each field, its column and then its checks. A column that is empty throughout changes nothing."""
    plan = {}
    for name, columns in table.used.items():
        fitting = [c for c in columns if c.circuit == circuit] or [c for c in columns if not c.circuit]
        if name != "tag" and any(row.at(column.place) for column in fitting for row in table.rows):
            plan[name] = sorted(fitting, key=lambda column: column.check)
    return plan


def _has_coil(table: Table, row: Row, circuit: str, plan: dict[str, list[Column]]) -> bool:
    """A coil is absent if it is dashed out, or is one of two and has nothing. A mere gap is a fault, found later."""
    columns = [column for name in _SIZED_BY for column in plan.get(name, ())]
    if not columns:
        return not table.circuits[1:] or any(cell_text(row, c[0]) for c in plan.values() if c[0].circuit == circuit)
    if any(column.field in FLOWS for column in columns):  # a load that may be a motor's or a heater's is then no sign
        columns = [column for column in columns if column.field in FLOWS or not column.doubtful]
    texts = [_part(cell_text(row, column), column) for column in columns]
    if any(re.search(r"[1-9a-zA-Z#?]", re.sub(r"^[0.,]+ ?[a-zA-Z].*", "", text)) for text in texts):
        return True
    dashed = any(row.at(c[0].place) and not cell_text(row, c[0]) for name, c in plan.items() if name in WATER_FIGURES)
    dry = any(cell.casefold() in vocabulary()["cells"]["dry"] for cell in row.cells)
    return not (dashed or dry or table.circuits[1:] or (columns[0].circuit and not any(texts)))


def _part(text: str, column: Column) -> str:
    parts = re.sub(r"(?i)n/a", "-", text).split("/")
    return parts[column.part] if column.part is not None and len(parts) == 2 else text


def _is_pipework(table: Table, row: Row) -> bool:
    """Which needs no coil."""
    return "parent" in table.used or _role(table.text(row, "type")) in ("pump", "branch")


def _take(record: Record, name: str, column: Column, checks: list[Column]) -> None:
    table, row, values = record.table, record.row, record.values
    if (row.number, column.place) in table.sheet.struck:
        table.fault(row, column, "it is struck out. Put what holds now in its place, or empty it.")
        return
    if column.kind:
        found = figure(table, row, column, checks)
        if found and found.kind is Kind.MASS_FLOW:
            values["mass_flow"] = found.value
        elif name != "mass_flow":
            values[name] = found and found.value
        if name == "design_dp_kpa" and "dp_is_ceiling" not in table.used:
            values["dp_is_ceiling"] = bool(found and (found.is_ceiling or column.is_ceiling))
        return
    text = cell_text(row, column)
    try:
        values |= _WORDED[name](record, column, text) if name in _WORDED else {name: _chosen(name, text)}
    except Refused as fault:
        table.fault(row, column, str(fault))


def _chosen(name: str, text: str) -> str | bool | None:
    choices = COLUMNS[name].choices
    word = choice(text, choices) if text and choices else str(text)
    return word == choices[1] if name in FLAGS else word or None


def _role(text: str) -> str | None:
    """`Inline pump` is a pump, and `Header box` is no branch."""
    said = senses(text)
    if "terminal" in said or said[-1:] == ("pump",):
        return "terminal" if "terminal" in said else "pump"
    return "branch" if "branch" in said and set(said) <= {"branch", "valve", "heating", "cooling", "floor"} else None


def _type(record: Record, column: Column, text: str) -> dict[str, Any]:
    """Engineers put a unit's style here, or a valve's model."""
    if role := _role(text):
        return {"type": role}
    if text and "parent" in record.table.used and record.table.log.first_time(id(record.table), "type", text):
        record.table.warn(record.row, column, f"'{text}' is not pump, branch or terminal, so its place decides.")
    return {"style": str(text)} if text else {}


def _bypass(record: Record, column: Column, text: str) -> dict[str, Any]:
    said = senses(text)
    if "two-way" in said or fold(text) in ("no", *vocabulary()["choices"]["no"]):
        return {"bypass": None}
    return {"bypass": "three-way" if "three-way" in said else _chosen("bypass", text)}


def _service(record: Record, column: Column, text: str) -> dict[str, Any]:
    if (service := service_in(text)) or not text:
        return {"service": service}
    if record.table.log.first_time(id(record.table), "service"):
        record.table.warn(record.row, column, f"'{text}' is neither heating nor cooling, so it was left out.")
    return {}


def _system(record: Record, column: Column, text: str) -> dict[str, Any]:
    """In many schedules this is the air handler, which says nothing of the pipes."""
    of_air = {"air-handler", "air"} & set(senses(text)) and not record.table.is_export
    return {"system": str(text)} if text and not of_air else {}


def _fluid(record: Record, column: Column, text: str) -> dict[str, Any]:
    if not text:
        return {}
    share = re.fullmatch(r"([\d.,]+) ?%?", text)
    if share and not share[1].strip("0.,"):
        return {"fluid": "water"}
    written = share and share[1]
    if written and re.fullmatch(r"0?[.,]\d+", text):  # a workbook holds 30 % as 0.3
        written = f"{100 * float(text.replace(',', '.')):g}"
    fluid = fluid_in(f"{column.header} {written} %" if written else text)
    if not fluid and record.table.log.first_time(id(record.table), "fluid", text):
        record.table.warn(
            record.row, column, f"'{text}' does not say which fluid, or how strong. Give the fluid yourself."
        )
    return {"fluid": fluid} if fluid else {}


def _quantity(record: Record, column: Column, text: str) -> dict[str, Any]:
    if text not in ("", "1") and record.table.log.first_time(id(record.table), "quantity"):
        record.table.warn(record.row, column, f"{record.tag} stands for {text} units, but a row makes one terminal.")
    return {}


_WORDED = {
    "type": _type,
    "bypass": _bypass,
    "service": _service,
    "system": _system,
    "fluid": _fluid,
    "quantity": _quantity,
}


def _settle_type(record: Record, of_pumps: bool) -> None:
    values = record.values
    head = values.pop("head", None)
    if "type" not in values and (of_pumps or (head is not None and _PUMP_TAG.match(record.tag))):
        values["type"] = "pump"
    if head is not None and (values.get("type") == "pump" or values.get("design_dp_kpa") is None):
        values |= {"design_dp_kpa": head, "dp_is_ceiling": False}
        if "type" not in values and record.table.log.first_time(id(record.table), "head"):
            said = f"{record.tag} was taken for a terminal, and its head for its drop. For a pump, add a Type."
            record.table.warn(record.row, record.table.column("head"), said)
    if values.get("type") == "pump":
        load = record.table.column("load_kw")
        if load and (load.doubtful or "amount" in load.senses):  # its motor's
            values.pop("load_kw", None)


def _settle_service(record: Record, of_title: str | None, own_flow: bool) -> None:
    """A coil's own header is believed. A title, a system's name or a load's header yields to the temperatures."""
    values = record.values
    of_coil = "cooling" if record.circuit == "cooling" else "heating" if record.circuit else None
    if own_flow and of_coil:
        values["service"] = of_coil
    elif "service" not in values and not record.table.is_export:
        hinted = service_in(values.get("system", "")) or of_coil or of_title
        entering, leaving = values.get("water_in_degc"), values.get("water_out_degc")
        if hinted and (entering is None or leaving is None or (entering > leaving) == (hinted == "heating")):
            values["service"] = hinted
    if not own_flow and not record.table.circuits[1:]:
        record.circuit = values.get("service") or ""
