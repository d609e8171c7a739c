"""The sheets of an XLSX, XLS or ODS workbook."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from ..errors import Refused
from ..files import one_line
from ..text import join_limited
from .import_log import ImportLog
from .sheet import FAILED, Exact, Row, Sheet, filled_rows
from .workbook_survey import Survey, survey_workbook

# What zipfile and ElementTree raise on a damaged archive.
_ERRORS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    LookupError,
    ValueError,
    NotImplementedError,
    EOFError,
    OSError,
)


def workbook_sheets(name: str, raw: bytes, wanted: Sequence[str], log: ImportLog) -> list[Sheet]:
    """Read the sheets that are `wanted`, or else all that are not hidden."""
    from python_calamine import CalamineError, PasswordError

    try:
        return _read_sheets(name, raw, wanted, log)
    except PasswordError as error:
        raise Refused(f"{name} has a password. Save a copy without one.") from error
    except (CalamineError, *_ERRORS_OF_DAMAGE) as error:
        raise _unreadable(name) from error
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # how calamine's Rust fails on some damaged files
            raise _unreadable(name) from error
        raise


def _unreadable(name: str) -> Refused:
    return Refused(f"{name} is damaged, or is not an XLSX, XLS or ODS workbook. Save it again as one, or as CSV.")


def _read_sheets(name: str, raw: bytes, wanted: Sequence[str], log: ImportLog) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    surveys: dict[str, Survey] = {}
    if raw.startswith(b"PK"):
        raw, surveys = survey_workbook(name, raw, wanted)
    with CalamineWorkbook.from_filelike(io.BytesIO(raw)) as book:
        worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        all_titles = [sheet.name for sheet in worksheets]
        titles = [_title_like(name, title, all_titles) for title in wanted]
        if not wanted:
            titles = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
            for title in all_titles:
                if title not in titles:
                    log.skipped.append(f"{name}, sheet '{title}': it is hidden. Name it to have it read.")
        sheets = []
        for title in dict.fromkeys(titles):
            sheet = _sheet(name, book.get_sheet_by_name(title), surveys.get(title, Survey()), log)
            sheets.append(replace(sheet, workbook_sheets=all_titles))
        return sheets


def _title_like(name: str, typed: str, titles: Sequence[str]) -> str:
    for title in titles:
        if one_line(title).casefold() == one_line(typed).casefold():
            return title
    raise Refused(f"{name} has no sheet '{typed}'. Its sheets are: {', '.join(titles)}.")


def _sheet(name: str, source: Any, survey: Survey, log: ImportLog) -> Sheet:
    title = one_line(source.name)
    where = f"{name}, sheet '{title}'"
    grid = source.to_python(skip_empty_area=False)
    rows = {number: Row(number, list(map(_text, cells))) for number, cells in enumerate(grid, 1)}
    for number, place in survey.failed:
        if number in rows:
            cells = rows[number].cells
            cells.extend([""] * (place + 1 - len(cells)))
            cells[place] = FAILED
    hidden = [str(number) for number in sorted(survey.hidden) if number in rows and any(rows[number].cells)]
    if hidden:
        log.warnings.append(f"{where}: hidden rows were read like any other: {join_limited(hidden)}.")
    merged = {(top + 1, left): (end + 1, right) for (top, left), (end, right) in source.merged_cell_ranges or ()}
    return Sheet(where, filled_rows(where, rows.values()), title, merged=merged | survey.merged, struck=survey.struck)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return one_line(cell) if cell else ""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Exact(f"{cell:.15g}")
    return str(cell)
