"""What each row of a schedule says, as a record for each water circuit in it."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from ..errors import Refused
from ..site.equipment import tag_key
from ..site.fields import rounded
from ..units import Kind, to_base
from .cell_values import figure
from .columns import FLOWS, SIZED_BY, WATER_FIGURES, Column
from .header_vocabulary import hints_unused, is_empty, service_in, vocabulary
from .rows import EquipmentRow, equipment_rows
from .sheet import Row
from .table import Table, cell_text
from .titles import names_pumps, stated_above, subjects
from .worded_cells import Values, read_words, type_named

_PUMP_TAG = re.compile(r"(?i)[a-z]{0,4}p[ua]?[-_ ]?\d|pump")
_SEVERAL = re.compile(r"(?i)\d[a-z]?(?: ?[,&+] ?| (?:thru|through|to|and|bis|und) | ?\.\.\.? ?)(?:[a-z]+[- ]?)?\d")
_DATE = re.compile(r"(?:19|20)\d\d-\d\d-\d\d(?: |$)")
_DEGREES = re.compile(r"(?i)(?:@|\bat|\bbei|,) ?(\d{1,3}) ?(?:°|deg\.?)? ?([CF])\b")
_ZERO_WITH_UNIT = re.compile(r"^[0.,]+ ?[a-zA-Z].*")
_LONGEST_QUOTE = 40  # characters

_CoilColumns = dict[str, list[Column]]  # for each field of one coil, its column and then those that check it


@dataclass
class Record:
    """What one row says of one water circuit, with what other rows add to it."""

    tag: str
    table: Table
    row: Row
    circuit: str  # tells it from another coil of the same unit
    values: Values = field(default_factory=dict)  # by the names of COLUMNS. None empties a field
    faulty: bool = False
    flow_unread: bool = False  # its cell holds something that is not a flow
    added: tuple["Record", ...] = ()  # the records that it has absorbed
    taken_from: dict[str, "Record"] = field(default_factory=dict)  # for each value that one of those gave

    @property
    def key(self) -> str:
        return tag_key(self.tag)

    @property
    def unit(self) -> str:
        """Give its tag without the name of its coil."""
        return self.tag.removesuffix(f"/{self.circuit}")

    @property
    def rows(self) -> list[tuple[Table, Row]]:
        """Give every row that went into it, its own first."""
        return [(self.table, self.row), *(pair for record in self.added for pair in record.rows)]

    def origin(self, name: str) -> "Record":
        """Give the record whose row a value stands in."""
        return self.taken_from[name].origin(name) if name in self.taken_from else self

    def absorb(self, other: "Record") -> None:
        """Take from another record whatever this one does not say."""
        given = {name: value for name, value in self.values.items() if value or value == 0}
        taken = {name: value for name, value in other.values.items() if name not in given}
        if "design_dp_kpa" in taken and "dp_is_ceiling" in other.values:
            given.pop("dp_is_ceiling", None)  # it goes with the drop
            taken["dp_is_ceiling"] = other.values["dp_is_ceiling"]
        self.values = taken | given
        self.taken_from = self.taken_from | dict.fromkeys(taken, other)
        self.added = (*self.added, other)
        self.circuit = self.circuit or other.circuit
        self.flow_unread = self.flow_unread or other.flow_unread

    @property
    def is_sized(self) -> bool:
        return any(self.values.get(name) is not None for name in SIZED_BY)

    def skip(self, reason: str) -> None:
        """Log every row that went into it as skipped."""
        for table, row in self.rows:
            table.skip(row, reason)

    def fault(self, name: str, text: str) -> None:
        """Log a fault at this coil's cell of a field."""
        own_columns = (column for column in self.table.used.get(name, ()) if column.circuit == self.circuit)
        self.table.fault(self.row, next(own_columns, name), text)


def read_records(table: Table, known: Collection[str]) -> Iterator[Record]:
    """Read a table's rows. `known` holds the keys of tags that are in the job, or are named as parents."""
    reader = _RecordReader(table)
    for found in equipment_rows(table, known):
        if len(found.row.filled) == 1 and tag_key(found.tag) in known:
            yield Record(found.tag, table, found.row, "")  # a branch's name over its rows must empty none of its fields
        else:
            yield from reader.records(found)


class _RecordReader:
    """Reads the rows of one table, with what its titles say of them all."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.coils = {circuit: _coil_columns(table, circuit) for circuit in table.circuits}
        self.stated_above = stated_above(table)
        self.service = service_in(table.title)
        self.lists_pumps = any(map(names_pumps, table.titles))
        listed = subjects(table)
        self.lists_sources = "source" in listed and listed.isdisjoint({"terminal", "coil"})

    def records(self, found: EquipmentRow) -> Iterator[Record]:
        table = self.table
        if not table.is_export:
            _warn_of_odd_row(table, found.row, found.tag)
        circuits = [name for name, columns in self.coils.items() if _has_coil(table, found.row, name, columns)]
        for circuit in circuits:
            yield self._record(found, circuit, self.coils[circuit])
        if circuits:
            return
        if _is_pipework(table, found.row):
            yield self._record(found, "", self.coils[table.circuits[0]])
        else:
            table.skip(found.row, "it has no water coil")

    def _record(self, found: EquipmentRow, circuit: str, columns: _CoilColumns) -> Record:
        record = Record(found.tag, self.table, found.row, circuit)
        faults_before = len(self.table.log.faults)
        for column, *checks in columns.values():
            _read_cell(record, column, checks)
        record.faulty = len(self.table.log.faults) > faults_before
        record.values |= {name: value for name, value in self.stated_above.items() if record.values.get(name) is None}
        _settle_type(record, self.lists_pumps or names_pumps(found.subheading))
        if self.service and self.lists_sources and not self.table.has_several_coils:
            record.values.setdefault("service", self.service)  # a boiler warms its water, as a cooling coil does
        flow_names_coil = any(columns[name][0].circuit for name in FLOWS if name in columns)
        _settle_service(record, service_in(found.subheading) or self.service, flow_names_coil)
        return record


def _warn_of_odd_row(table: Table, row: Row, tag: str) -> None:
    remarks = (row.at(column.place) for column in table.columns if not column.field)
    remark = next(filter(hints_unused, remarks), None)
    if remark:
        table.warn(row, None, f"{tag} was imported, though it says '{remark[:_LONGEST_QUOTE]}'.")
    if _SEVERAL.search(tag):
        warning = f"'{tag}' seems to name several units, but a row makes one terminal. Give each a row."
        table.warn(row, table.column("tag"), warning)
    elif _DATE.match(tag):
        table.warn(row, table.column("tag"), f"'{tag}' is a date. A spreadsheet makes one of a tag like 1-2.")


def _coil_columns(table: Table, circuit: str) -> _CoilColumns:
    """Give a coil's columns. One that is empty throughout is left out, so that it changes nothing."""
    found = {}
    for name, columns in table.used.items():
        own = [column for column in columns if column.circuit == circuit]
        fitting = own or [column for column in columns if not column.circuit]
        if name != "tag" and any(row.at(column.place) for column in fitting for row in table.rows):
            found[name] = sorted(fitting, key=lambda column: column.check)
    return found


def _has_coil(table: Table, row: Row, circuit: str, columns: _CoilColumns) -> bool:
    """A coil is absent if it is dashed out, or is one of two and has nothing. A mere gap is a fault, found later."""
    sizing = _sizing_columns(columns)
    if not sizing:
        own = (column for column, *_ in columns.values() if column.circuit == circuit)
        return not table.has_several_coils or any(cell_text(row, column) for column in own)
    texts = [_own_part(cell_text(row, column), column) for column in sizing]
    if any(map(_is_more_than_zero, texts)):
        return True
    if table.has_several_coils or _says_no_water(row, columns):
        return False
    return any(texts) or not sizing[0].circuit


def _sizing_columns(columns: _CoilColumns) -> list[Column]:
    sizing = [column for name in SIZED_BY for column in columns.get(name, ())]
    if any(column.field in FLOWS for column in sizing):  # a load that may be a motor's or a heater's is then no sign
        return [column for column in sizing if column.field in FLOWS or not column.doubtful]
    return sizing


def _is_more_than_zero(text: str) -> bool:
    """Words count too, since `TBC` stands for a figure."""
    return bool(re.search(r"[1-9a-zA-Z#?]", _ZERO_WITH_UNIT.sub("", text)))


def _says_no_water(row: Row, columns: _CoilColumns) -> bool:
    of_water = (column for column, *_ in columns.values() if column.field in WATER_FIGURES)
    if any(row.at(column.place) and not cell_text(row, column) for column in of_water):
        return True
    return any(cell.casefold() in vocabulary()["cells"]["dry"] for cell in row.cells)


def _own_part(text: str, column: Column) -> str:
    parts = re.sub(r"(?i)n/a", "-", text).split("/")
    if column.part is not None and len(parts) == 2:
        return parts[column.part]
    return text


def _is_pipework(table: Table, row: Row) -> bool:
    """Tell whether a row may be a pump or a branch, which needs no coil."""
    return table.is_plain or type_named(table.text(row, "type")) in ("pump", "branch")


def _read_cell(record: Record, column: Column, checks: list[Column]) -> None:
    table = record.table
    is_struck = (record.row.number, column.place) in table.sheet.struck
    if is_struck and table.sheet.page:  # a drawing cannot be mended
        table.warn(record.row, column, "it is struck out, wholly or in part, so it was left out.")
        record.flow_unread = record.flow_unread or column.field in FLOWS
    elif is_struck:
        table.fault(record.row, column, "it is struck out. Put what holds now in its place, or empty it.")
    elif column.kind:
        _read_figure(record, column, checks)
    else:
        try:
            record.values |= read_words(table, record.row, column)
        except Refused as fault:
            if table.is_plain:
                table.fault(record.row, column, str(fault))
            else:
                table.warn(record.row, column, f"{fault} It was left out.")


def _read_figure(record: Record, column: Column, checks: list[Column]) -> None:
    assert column.field
    found = figure(record.table, record.row, column, checks)
    if not found and not is_empty(_own_part(cell_text(record.row, column), column).strip()):
        record.flow_unread = record.flow_unread or column.field in FLOWS
        return  # what cannot be read empties no field
    if found and found.kind is Kind.MASS_FLOW:
        record.values["mass_flow"] = found.value
    elif column.field != "mass_flow":
        record.values[column.field] = found.value if found else None
    if column.field == "design_dp_kpa" and "dp_is_ceiling" not in record.table.used:
        record.values["dp_is_ceiling"] = bool(found and (found.is_ceiling or column.is_ceiling))


def _settle_type(record: Record, among_pumps: bool) -> None:
    """Tell a pump by its title, or by its head and its tag. A head is kept as the design dp."""
    table = record.table
    values = record.values
    head = values.pop("head", None)
    if "type" not in values and (among_pumps or (head is not None and _PUMP_TAG.match(record.tag))):
        values["type"] = "pump"
    is_pump = values.get("type") == "pump"
    if head is not None and (is_pump or values.get("design_dp_kpa") is None):
        values |= {"design_dp_kpa": head, "dp_is_ceiling": False}
        if "type" not in values:
            warning = f"{record.tag} was taken for a terminal, and its head for its drop. For a pump, add a Type."
            table.warn_once("head", record.row, table.column("head"), warning)
    if is_pump:
        _settle_pump(record)


def _settle_pump(record: Record) -> None:
    """A pump's load is likely its motor's, and its fluid's cell may give a temperature, as in `Water @ 160°F`."""
    table = record.table
    load = table.column("load_kw")
    if load and (load.doubtful or "amount" in load.senses):
        record.values.pop("load_kw", None)
    degrees = _DEGREES.search(table.text(record.row, "fluid"))
    if degrees and record.values.get("fluid_degc") is None:
        record.values["fluid_degc"] = rounded(to_base(float(degrees[1]), f"°{degrees[2]}", Kind.TEMPERATURE))


def _settle_service(record: Record, of_title: str | None, flow_names_coil: bool) -> None:
    """A coil's own header is believed. A title, a system's name or a load's header yields to the temperatures."""
    values = record.values
    of_coil = service_in(record.circuit)
    if flow_names_coil and of_coil:
        values["service"] = of_coil
    elif "service" not in values and not record.table.is_export:
        hinted = service_in(values.get("system", "")) or of_coil or of_title
        if hinted and _temperatures_allow(hinted, values):
            values["service"] = hinted
    if not flow_names_coil and not record.table.has_several_coils:
        record.circuit = values.get("service") or ""


def _temperatures_allow(service: str, values: Values) -> bool:
    entering = values.get("water_in_degc")
    leaving = values.get("water_out_degc")
    if entering is None or leaving is None:
        return True
    return bool(entering > leaving) == (service == "heating")
