"""A first look into the XML of an XLSX or ODS workbook.

calamine lays a sheet out as a full rectangle, so one far cell in a small file could take all memory. The survey guards
against that, and finds what calamine does not report: failed formulas, hidden rows, cells that are struck through, and
merges in ODS.
"""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree

from ..errors import Refused
from ..files import one_line
from .sheet import MOST_COLUMNS, MOST_MB, MOST_ROWS, ROOM_FOR_HEADERS, CellAddress, too_long
from .workbook_strays import will_be_read, without_strays

_MOST_CELLS = 20_000_000  # in a sheet's rectangle: our own limit, which keeps it within a laptop's memory
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["']([^>]*)(?<!/)>(?!</)""")
_UNCALCULATED = re.compile(rb"""\br=["']([A-Z]+)(\d+)["'][^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>""")
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)""")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"


@dataclass
class Survey:
    """What is special about the cells of one sheet."""

    merged: dict[CellAddress, CellAddress] = field(default_factory=dict)
    failed: set[CellAddress] = field(default_factory=set)
    struck: set[CellAddress] = field(default_factory=set)
    hidden: set[int] = field(default_factory=set)  # rows


class _Sprawling(Refused):
    """A sheet has cells too far out for its rectangle to be held."""


def survey_workbook(name: str, raw: bytes, wanted: Sequence[str]) -> tuple[bytes, dict[str, Survey]]:
    """Survey the sheets that will be read, by title. Give the workbook too, cleared of stray spaces if need be."""
    try:
        return raw, _survey(name, raw, wanted)
    except _Sprawling:
        cleared = without_strays(raw, wanted)
        return cleared, _survey(name, cleared, wanted)


def _survey(name: str, raw: bytes, wanted: Sequence[str]) -> dict[str, Survey]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_MB * 1_000_000:
            raise Refused(f"{name} unpacks to over {MOST_MB} MB, which is more than tabtool reads.")
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise zipfile.BadZipFile("it is an encrypted archive")
        if "content.xml" in archive.namelist():
            return _survey_ods(name, archive.read("content.xml"))
        return _survey_xlsx(name, archive, wanted)


def _survey_xlsx(name: str, archive: zipfile.ZipFile, wanted: Sequence[str]) -> dict[str, Survey]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    striking = _striking_styles(archive)
    surveys = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        title = sheet.get("name", "")
        if will_be_read(title, sheet.get("state", "visible") != "visible", wanted):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            where = f"{name}, sheet '{one_line(title)}',"
            surveys[title] = _survey_xlsx_sheet(where, archive.read(f"xl/{parts[link]}"), striking)
    return surveys


def _striking_styles(archive: zipfile.ZipFile) -> set[int]:
    """Give the numbers of the styles whose font is struck through."""
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    fonts = set()
    for number, font in enumerate(styles.iterfind("{*}fonts/{*}font")):
        strike = font.find("{*}strike")
        if strike is not None and strike.get("val") not in ("0", "false"):
            fonts.add(str(number))
    cell_styles = styles.iterfind("{*}cellXfs/{*}xf")
    return {number for number, style in enumerate(cell_styles) if style.get("fontId") in fonts}


def _survey_xlsx_sheet(name: str, xml: bytes, striking: set[int]) -> Survey:
    cells = _FILLED_CELL.findall(xml)
    places = {letters: _place(letters) for letters in {letters for letters, _, _ in cells}}
    numbers = {int(number) for _, number, _ in cells}
    if len(numbers) > MOST_ROWS + ROOM_FOR_HEADERS:
        raise _Sprawling(str(too_long(name)))
    _require_compact(name, max(numbers, default=0), max(places.values(), default=0) + 1)
    survey = Survey(failed=_uncalculated(xml), hidden=set(map(int, _HIDDEN_ROW.findall(xml))))
    for letters, number, attributes in cells:
        if b't="e"' in attributes:
            survey.failed.add((int(number), places[letters]))
        if striking and _style(attributes) in striking:
            survey.struck.add((int(number), places[letters]))
    return survey


def _style(attributes: bytes) -> int | None:
    found = _STYLE.search(attributes)
    return int(found[1]) if found else None


def _uncalculated(xml: bytes) -> set[CellAddress]:
    """Give the cells whose formula was saved with no value."""
    if b"<f" not in xml:
        return set()
    return {(int(cell[2]), _place(cell[1])) for cell in _UNCALCULATED.finditer(xml) if b't="str"' not in cell[0]}


def _place(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**power for power, code in enumerate(reversed(letters))) - 1


def _survey_ods(name: str, xml: bytes) -> dict[str, Survey]:
    surveys = {}
    striking = set()
    sheet = _OdsSheet()
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag == f"{_ODS_STYLE}style":
            if any(part.get(f"{_ODS_STYLE}text-line-through-style", "none") != "none" for part in element):
                striking.add(element.get(f"{_ODS_STYLE}name", ""))
        elif element.tag == f"{_ODS}table-row":
            sheet.add_row(element, striking)
            _require_compact(name, sheet.height, sheet.width)
            element.clear()
        elif element.tag == f"{_ODS}table":
            surveys[element.get(f"{_ODS}name", "")] = sheet.survey
            sheet = _OdsSheet()
    return surveys


class _OdsSheet:
    """The survey of one ODS sheet, as its rows are met. A row or a cell may stand for many alike."""

    def __init__(self) -> None:
        self.survey = Survey()
        self.height = 0  # of the rectangle round its filled cells
        self.width = 0
        self._number = 1

    def add_row(self, row: ElementTree.Element, striking: set[str]) -> None:
        next_number = self._number + _count(row, "rows-repeated")
        if row.get(f"{_ODS}visibility", "visible") != "visible":
            self.survey.hidden.add(self._number)
        place = 0
        for cell in row:
            self._add_cell(cell, place, striking)
            place += _count(cell, "columns-repeated")
            if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                self.height = next_number - 1
                self.width = max(self.width, place)
        self._number = next_number

    def _add_cell(self, cell: ElementTree.Element, place: int, striking: set[str]) -> None:
        down = _count(cell, "rows-spanned")
        across = _count(cell, "columns-spanned")
        if down * across > 1:
            self.survey.merged[self._number, place] = self._number + down - 1, place + across - 1
        if any(key.endswith("value-type") and value == "error" for key, value in cell.items()):
            self.survey.failed.add((self._number, place))
        if len(cell) and cell.get(f"{_ODS}style-name") in striking:
            alike = min(_count(cell, "columns-repeated"), MOST_COLUMNS)
            self.survey.struck |= {(self._number, place + offset) for offset in range(alike)}


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_ODS}number-{what}", 1))


def _require_compact(name: str, height: int, width: int) -> None:
    if height > 2 * MOST_ROWS or width > MOST_COLUMNS or height * width > _MOST_CELLS:
        raise _Sprawling(f"{name} has cells as far out as row {height:,} and column {width:,}. Delete the stray ones.")
