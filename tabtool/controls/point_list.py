"""Bindings from a table: a contractor's point list with a row for each object, or a schedule with a column for each."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import Refused
from ..files import WORKBOOK_MARKS, decoded, read_bytes
from ..instruments.bacnet.addresses import ANALOG_TYPES, ANY_DEVICE, DeviceAddress, NotAnalog, ObjectId
from ..schedule.delimited import text_sheet
from ..schedule.header_vocabulary import is_empty
from ..schedule.import_log import ImportLog
from ..schedule.sheet import MOST_MB, Row, Sheet
from ..schedule.table import Table
from ..schedule.workbook import workbook_sheets
from ..site import Site
from ..text import counted, join_limited
from . import point_kinds
from .bindings import Binding, checked
from .matching import Matcher, without_rivals
from .point_kinds import POINT_KINDS

_MOST_FAULTS_TOLD = 10
_HEADER_WITHIN = 40  # rows of titles and notes

# Each field's headers, without case, spaces, punctuation or a leading "BACnet".
_HEADERS = {
    "tag": "tag equipment equipmenttag equip unittag mark",
    "point": "point function quantity",
    "name": "name objectname pointname",
    "description": "description pointdescription objectdescription",
    "address": "address ip ipaddress deviceaddress deviceip deviceipaddress host routerip routeraddress",
    "device": "device controller",  # its address, its number or its name
    "device_name": "devicename controllername",
    "instance": "deviceinstance deviceid devicenumber deviceobjinstance deviceobjectinstance",
    "port": "port udpport",
    "network": "network networknumber networkno net",
    "station": "station mac macaddress mstpmac mstpaddress",
    "object": "object objectid objectidentifier",
    "object_type": "objecttype type pointtype",
    "object_instance": "objectinstance instance objectnumber instancenumber",
}
_FIELD_OF_HEADER = {header: name for name, headers in _HEADERS.items() for header in headers.split()}
# In a schedule, a point's column is headed like "BACnet flow" or "Flow point".
_POINT_OF_WORD = {name.replace("_", ""): name for name in POINT_KINDS} | {
    "ewt": point_kinds.WATER_IN.name,
    "lwt": point_kinds.WATER_OUT.name,
}


@dataclass
class PointList:
    """What a table gives. Nothing in `suggested` should be bound until someone has looked it over."""

    stated: list[Binding] = field(default_factory=list)  # the table names their tag and their point
    suggested: list[Binding] = field(default_factory=list)  # by the words in their names
    remarks: list[str] = field(default_factory=list)


def _folded(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.casefold())


def _column_field(header: str) -> str | None:
    """Give the field or the point that a header names."""
    folded = _folded(header)
    bare = folded.removeprefix("bacnet")
    word = bare.removesuffix("object")
    if word not in _POINT_OF_WORD:
        word = word.removesuffix("point")
    if word in _POINT_OF_WORD and word != folded:  # a plain "Flow" is a design flow
        return _POINT_OF_WORD[word]
    return _FIELD_OF_HEADER.get(bare)


def _columns(row: Row) -> dict[str, list[int]]:
    """Give the places of each field, if the row is a header that says where objects are."""
    columns: dict[str, list[int]] = {}
    for place, cell in enumerate(row.cells):
        name = _column_field(cell)
        if name:
            columns.setdefault(name, []).append(place)
    is_list = "object" in columns or {"object_type", "object_instance"} <= columns.keys()
    is_schedule = "tag" in columns and bool(columns.keys() & POINT_KINDS)
    return columns if is_list or is_schedule else {}


def _merit(sheet: Sheet) -> int:
    return max((len(_columns(row)) for row in sheet.rows[:_HEADER_WITHIN]), default=0)


def _sheets(path: Path, log: ImportLog) -> list[Sheet]:
    raw = read_bytes(path, MOST_MB)
    if raw.startswith(WORKBOOK_MARKS):
        return workbook_sheets(path.name, raw, (), log)
    text, code_page = decoded(raw, path.name)
    if code_page:
        log.warnings.append(f"{path.name} is not UTF-8, so it was read as {code_page}. Check any accented names.")
    return [text_sheet(path.name, text, _merit)]


def read_point_list(path: Path, site: Site, device: DeviceAddress | None = None) -> PointList:
    """Read a table of points, or refuse it with its faults. `device` is for rows that give no address."""
    log = ImportLog()
    sheets = [sheet for sheet in _sheets(path, log) if _merit(sheet)]
    if not sheets:
        raise Refused(
            f"{path.name} has no header that says where the objects are. It needs a column Object, "
            "or Object type and Instance, or Tag and columns like 'BACnet flow'."
        )
    reader = _Reader(site, device)
    for sheet in sheets:
        reader.read(sheet)
    found = reader.finished()
    found.remarks[:0] = log.warnings
    if not (found.stated or found.suggested):
        raise Refused(" ".join([f"{path.name} gives no point for any tag of this job.", *found.remarks]))
    return found


def points_in_schedule(tables: Iterable[Table], site: Site) -> PointList:
    """Read the columns of an imported schedule whose headers begin with BACnet."""
    reader = _Reader(site, None)
    for table in tables:
        tag = table.column("tag")
        own = [column for column in table.columns if column.is_for_controls]
        if table.passed_over or not (tag and own):
            continue
        columns = {"tag": [tag.place]}
        for column in own:
            name = _column_field(column.header)
            if name:
                columns.setdefault(name, []).append(column.place)
            else:
                reader.remarks.append(f"The column '{column.header}' names no point that tabtool reads.")
        if columns.keys() & POINT_KINDS:
            for row in table.rows:
                reader.read_row(table.sheet, row, columns)
    return reader.finished()


class _Cells:
    """A row's cells, by field."""

    def __init__(self, row: Row, columns: dict[str, list[int]]) -> None:
        self._row = row
        self._columns = columns

    def __getitem__(self, name: str) -> str:
        texts = {self._row.at(place) for place in self._columns.get(name, ())}
        filled = sorted(text for text in texts if text and not is_empty(text))
        if len(filled) > 1 and name not in ("tag", "name", "description"):
            raise Refused(f"two columns give its {name.replace('_', ' ')}, as '{filled[0]}' and '{filled[1]}'.")
        in_order = [self._row.at(place) for place in self._columns.get(name, ())]
        return next((text for text in in_order if text in filled), "")

    def number(self, name: str) -> str:
        """Give a whole number as its digits, however a spreadsheet has dressed it. Anything else is left as it is."""
        text = self[name]
        if re.fullmatch(r"[0-9]+[.,]0{1,2}", text):
            return re.split("[.,]", text)[0]
        if re.fullmatch(r"[0-9]{1,3}([,' ][0-9]{3})+", text):
            return re.sub("[^0-9]", "", text)
        return text


class _Reader:
    """Gathers the bindings of a table's rows, with all their faults."""

    def __init__(self, site: Site, device: DeviceAddress | None) -> None:
        self._site = site
        self._device = device
        self._matcher = Matcher(site)
        self._stated: dict[str, Binding] = {}
        self._suggested: list[Binding] = []
        self._instances: dict[DeviceAddress, int] = {}
        self._faults: list[str] = []
        self._unknown_tags: list[str] = []
        self._unmatched = 0
        self.remarks: list[str] = []

    def read(self, sheet: Sheet) -> None:
        columns: dict[str, list[int]] = {}
        for row in sheet.rows:
            header = _columns(row)
            if header:
                columns = header
            elif columns:
                self.read_row(sheet, row, columns)

    def read_row(self, sheet: Sheet, row: Row, columns: dict[str, list[int]]) -> None:
        try:
            self._read_cells(_Cells(row, columns), [point for point in POINT_KINDS if point in columns])
        except Refused as fault:
            self._faults.append(f"{sheet.where}, row {row.number}: {fault}")

    def finished(self) -> PointList:
        if self._faults:
            untold = len(self._faults) - _MOST_FAULTS_TOLD
            more = [f"There are {untold} more."] if untold > 0 else []
            raise Refused("\n".join(self._faults[:_MOST_FAULTS_TOLD] + more))
        suggested, remarks = without_rivals(binding for binding in self._suggested if binding.key not in self._stated)
        if self._unknown_tags:
            remarks.append(f"These tags are not in the job, and were left out: {join_limited(self._unknown_tags)}.")
        if self._unmatched:
            remarks.append(f"Left out, as fitting no tag and point of this job: {counted(self._unmatched, 'object')}.")
        return PointList(list(self._stated.values()), suggested, self.remarks + remarks)

    def _read_cells(self, cells: _Cells, point_columns: list[str]) -> None:
        if point_columns:
            for point in point_columns:
                if cells[point] and cells["tag"]:
                    self._state(cells, point, ObjectId.parse(cells[point]))
            return
        for object_id in _analog_object(cells):
            named = _POINT_OF_WORD.get(_folded(cells["point"]))
            if named and cells["tag"]:
                self._state(cells, named, object_id)
            else:
                self._suggest(cells, object_id)

    def _state(self, cells: _Cells, point: str, object_id: ObjectId) -> None:
        if cells["tag"] not in self._site:
            self._unknown_tags.append(cells["tag"])
            return
        binding = checked(self._site, self._binding(cells, cells["tag"], point, object_id))
        earlier = self._stated.setdefault(binding.key, binding)
        if earlier != binding:
            raise Refused(f"an earlier row gives the {binding.kind.label} of {binding.tag} as {earlier.where}.")

    def _suggest(self, cells: _Cells, object_id: ObjectId) -> None:
        owner = cells["tag"] or cells["device_name"] or cells["device"]
        match = self._matcher.match((cells["name"], cells["point"], cells["description"]), owner)
        if match:
            self._suggested.append(self._binding(cells, match.item.tag, match.kind.name, object_id))
        else:
            self._unmatched += 1

    def _binding(self, cells: _Cells, tag: str, point: str, object_id: ObjectId) -> Binding:
        address = self._address(cells)
        instance = _device_number(cells)
        if instance is not None and self._instances.setdefault(address, instance) != instance:
            raise Refused(f"devices {self._instances[address]} and {instance} cannot both be at {address}.")
        return Binding(tag, point, address, object_id, instance, cells["name"])

    def _address(self, cells: _Cells) -> DeviceAddress:
        text = cells["address"]
        if not text and re.match(r"[0-9]+\.[0-9]+\.[0-9]+\.", cells["device"]):
            text = cells["device"]
        if not text and self._device:
            text = str(self._device)
        if not text:
            raise Refused("it gives no IP address for its device. Add a column 'BACnet device' for that.")
        address = DeviceAddress.parse(text)
        if cells["port"]:
            address = address._replace(port=DeviceAddress.parse(f"{address.host}:{cells.number('port')}").port)
        station = cells.number("station")
        is_on_trunk = bool(station) and not re.fullmatch(r"(\w\w[:-]){5}\w\w", station)  # not an Ethernet address
        if is_on_trunk:
            address = DeviceAddress.parse(f"{address.endpoint}/{cells.number('network')}:{station}")
        return address


def _analog_object(cells: _Cells) -> Iterator[ObjectId]:
    """Give a row's object, unless it has none or it is not analog."""
    object_type = cells.number("object_type")
    instance = cells.number("object_instance")
    text = cells.number("object")
    if text.isdigit() and not instance:
        instance = text
        text = ""
    if not text and not (object_type and instance):
        return
    if object_type.isascii() and object_type.isdigit():
        object_type = ANALOG_TYPES.get(int(object_type), "other")
    try:
        yield ObjectId.parse(f"{object_type} {instance}" if object_type and instance else text)
    except NotAnalog:
        return


def _device_number(cells: _Cells) -> int | None:
    text = cells.number("instance")
    if not text and cells.number("device").isdigit():
        text = cells.number("device")
    if not text:
        return None
    if not re.fullmatch("[0-9]{1,7}", text) or int(text) >= ANY_DEVICE:
        raise Refused(f"'{text}' is not a device's instance number.")
    return int(text)
