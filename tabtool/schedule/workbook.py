"""The sheets of an XLSX, XLS or ODS workbook.

calamine lays a sheet out as a full rectangle, so one far cell in a small file could take all memory. The zipped formats
are therefore surveyed first, which also finds what calamine does not report: failed formulas, hidden rows,
cells that are struck through, and merges in ODS.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from xml.etree import ElementTree

from ..errors import Refused
from ..files import one_line
from ..text import join_limited
from .import_log import ImportLog
from .sheet import FAILED, MOST_COLUMNS, MOST_MB, MOST_ROWS, ROOM_FOR_HEADERS, Exact, Row, Sheet, filled_rows, too_long

_MOST_CELLS = 20_000_000
# What zipfile and ElementTree raise on a damaged archive.
_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    LookupError,
    ValueError,
    NotImplementedError,
    EOFError,
    OSError,
)
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["']([^>]*)(?<!/)>(?!</)""")
_UNCALCULATED = re.compile(rb"""\br=["']([A-Z]+)(\d+)["'][^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>""")
_STYLE = re.compile(rb"""\bs=["'](\d+)""")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)""")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"


@dataclass
class _Survey:
    merged: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    failed: set[tuple[int, int]] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)
    hidden: set[int] = field(default_factory=set)


def workbook_sheets(name: str, raw: bytes, wanted: Sequence[str], log: ImportLog) -> list[Sheet]:
    """Those that are `wanted`, or else all that are not hidden."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        surveys = _survey(name, raw) if raw.startswith(b"PK") else {}
        with CalamineWorkbook.from_filelike(io.BytesIO(raw)) as book:
            found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            titles = [_named(name, title, [sheet.name for sheet in found]) for title in wanted]
            for sheet in () if wanted else found:
                if sheet.visible == SheetVisibleEnum.Visible:
                    titles.append(sheet.name)
                else:
                    log.skipped.append(f"{name}, sheet '{sheet.name}': it is hidden. Name it to have it read.")
            sheets = (
                _sheet(name, book.get_sheet_by_name(t), surveys.get(t, _Survey()), log) for t in dict.fromkeys(titles)
            )
            return [replace(sheet, fellows=[one.name for one in found]) for sheet in sheets]
    except PasswordError as error:
        raise Refused(f"{name} has a password. Save a copy without one.") from error
    except (CalamineError, *_OF_DAMAGE) as error:
        raise _unreadable(name) from error
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # how calamine's Rust fails on some damaged files
            raise _unreadable(name) from error
        raise


def _unreadable(name: str) -> Refused:
    return Refused(f"{name} is damaged, or is not an XLSX, XLS or ODS workbook. Save it again as one, or as CSV.")


def _named(name: str, title: str, titles: Sequence[str]) -> str:
    for candidate in titles:
        if one_line(candidate).casefold() == one_line(title).casefold():
            return candidate
    raise Refused(f"{name} has no sheet '{title}'. Its sheets are: {', '.join(titles)}.")


def _sheet(name: str, source: Any, survey: _Survey, log: ImportLog) -> Sheet:
    where = f"{name}, sheet '{one_line(source.name)}'"
    grid = source.to_python(skip_empty_area=False)
    rows = {number: Row(number, list(map(_text, cells))) for number, cells in enumerate(grid, 1)}
    for number, place in survey.failed:
        if number in rows:
            rows[number].cells.extend([""] * (place + 1 - len(rows[number].cells)))
            rows[number].cells[place] = FAILED
    if hidden := [str(number) for number in sorted(survey.hidden) if number in rows and any(rows[number].cells)]:
        log.warnings.append(f"{where}: hidden rows were read like any other: {join_limited(hidden)}.")
    merged = {(top + 1, left): (end + 1, right) for (top, left), (end, right) in source.merged_cell_ranges or ()}
    return Sheet(
        where,
        filled_rows(where, rows.values()),
        one_line(source.name),
        merged=merged | survey.merged,
        struck=survey.struck,
    )


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell and one_line(cell)
    return Exact(f"{cell:.15g}") if isinstance(cell, int | float) and not isinstance(cell, bool) else str(cell)


def _survey(name: str, raw: bytes) -> dict[str, _Survey]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_MB * 1_000_000:
            raise Refused(f"{name} unpacks to over {MOST_MB} MB, which is more than tabtool reads.")
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise _unreadable(name)
        if "content.xml" in archive.namelist():
            return _survey_ods(name, archive.read("content.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
        surveys = {}
        striking = _striking_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in archive.namelist() else set()
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            surveys[sheet.get("name", "")] = _survey_xlsx(name, archive.read(f"xl/{parts[link]}"), striking)
        return surveys


def _striking_styles(xml: bytes) -> set[int]:
    styles = ElementTree.fromstring(xml)
    strikes = (font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font"))
    fonts = {str(at) for at, one in enumerate(strikes) if one is not None and one.get("val") not in ("0", "false")}
    return {at for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("fontId") in fonts}


def _survey_xlsx(name: str, xml: bytes, striking: set[int]) -> _Survey:
    cells = _FILLED_CELL.findall(xml)
    places = {letters: _place(letters) for letters in {letters for letters, _, _ in cells}}
    numbers = {int(number) for _, number, _ in cells}
    if len(numbers) > MOST_ROWS + ROOM_FOR_HEADERS:
        raise too_long(name)
    _require_compact(name, max(numbers, default=0), max(places.values(), default=0) + 1)
    failed = {(int(number), places[letters]) for letters, number, rest in cells if b't="e"' in rest}
    styled = ((letters, number, _STYLE.search(rest)) for letters, number, rest in cells if striking)
    struck = {
        (int(number), places[letters]) for letters, number, style in styled if style and int(style[1]) in striking
    }
    empty = (found for found in _UNCALCULATED.finditer(xml) if b't="str"' not in found[0]) if b"<f" in xml else ()
    failed |= {(int(found[2]), _place(found[1])) for found in empty}
    return _Survey(failed=failed, struck=struck, hidden=set(map(int, _HIDDEN_ROW.findall(xml))))


def _place(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**power for power, code in enumerate(reversed(letters))) - 1


def _survey_ods(name: str, xml: bytes) -> dict[str, _Survey]:
    def repeats(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    surveys, striking = {}, set()
    survey, number, width = _Survey(), 1, 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag == f"{_ODS_STYLE}style":
            if any(part.get(f"{_ODS_STYLE}text-line-through-style", "none") != "none" for part in element):
                striking.add(element.get(f"{_ODS_STYLE}name", ""))
        elif element.tag == f"{_ODS}table":
            surveys[element.get(f"{_ODS}name", "")] = survey
            survey, number, width = _Survey(), 1, 0
        elif element.tag == f"{_ODS}table-row":
            place, height = 0, repeats(element, "rows-repeated")
            if element.get(f"{_ODS}visibility", "visible") != "visible":
                survey.hidden.add(number)
            for cell in element:
                down, across = repeats(cell, "rows-spanned"), repeats(cell, "columns-spanned")
                if down * across > 1:
                    survey.merged[number, place] = number + down - 1, place + across - 1
                if any(key.endswith("value-type") and value == "error" for key, value in cell.items()):
                    survey.failed.add((number, place))
                if len(cell) and cell.get(f"{_ODS}style-name") in striking:
                    alike = min(repeats(cell, "columns-repeated"), MOST_COLUMNS)
                    survey.struck |= {(number, at) for at in range(place, place + alike)}
                place += repeats(cell, "columns-repeated")
                if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                    _require_compact(name, number + height - 1, width := max(width, place))
            number += height
            element.clear()
    return surveys


def _require_compact(name: str, height: int, width: int) -> None:
    if height > 2 * MOST_ROWS:
        raise too_long(name)
    if width > MOST_COLUMNS or height * width > _MOST_CELLS:
        raise Refused(f"{name} has cells as far out as row {height:,} and column {width:,}. Delete the stray ones.")
