"""The ruled tables on the schedule sheets of a set of drawings.

pdfplumber takes seconds over a plan, so PDFium, which is quick, first reads each page's text to find the schedules.
"""

import copy
import logging
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..errors import Refused
from ..text import join_limited
from .header_rows import has_figures
from .header_vocabulary import fold
from .import_log import ImportLog
from .pdf_page import DrawingPage, read_page
from .pdf_tables import RuledTable
from .selection import Selection
from .sheet import Row, Sheet

# Our own limits. A set of drawings for a large building stays well within them.
MOST_PDF_MB = 300
MOST_PAGES = 1000
_MOST_SHAPES = 100_000  # on a page that is read unasked. More make it a plan, and take minutes
_FEW_SHAPES = 5000  # so few are read in a second
_SHAPES_A_WORD = 10  # a table needs about five, for a word and the sides of its cell
_LEAST_TEXT = 20  # characters, on a page that is not a picture
_SAME_WIDTH = 1.5  # points, between the columns of a table and those of its next part
_MARK_WITHIN = 1024  # bytes: Acrobat accepts so many before a PDF's mark

_FLOW_HEADER = re.compile(
    r"(?i)(?<!\d)(?<!\d )(?<![a-z])(?:g\.?p\.?[mh]|l ?/ ?(?:s|hr?|min)|kg ?/ ?[sh]|m[3³] ?/ ?h|flow(?:rate)?"
    r"|[el]\.?w\.?t|w\.?p\.?d|[ck]vs?|durchfluss|volumenstrom|wassermenge)(?![a-z])"
)
_KEY_HEADER = re.compile(
    r"(?i)(?<![a-z])(?:schedules?|mark|tag|symbol|designation|unit|equipment|item|ref|reference|id|pos|bezeichnung|nr)"
    r"(?![a-z])|liste"
)
_SCHEDULE_TITLE = re.compile(
    r"(?i)(?:.{0,40}\b(?:mechanical|hvac|hydronic|equipment|coil|pump|unit|valve|heater|terminal|box)\b.{0,20})?"
    r"schedules?\b.{0,15}$"
)
_FEWER_PAGES = "Save the schedule sheets as a PDF of their own."
_SENTENCE = re.compile(r"(?i)\b(?:the|shall|provide|refer|see|per|with|to|for)\b")
_WITHOUT_TEXT = (
    "Ask the engineer for the schedules as a spreadsheet, or for a PDF plotted with TrueType fonts. "
    "Or type the tags and flows into a spreadsheet."
)
_PDFIUM = threading.Lock()  # it may be used by only one thread at a time


class _File(NamedTuple):
    """A PDF as it now stands. The preview reads it again at each correction, so what was found in it is kept."""

    path: Path
    size: int
    modified: int


@dataclass(frozen=True)
class _Glance:
    """What the text of a page shows, before its tables are looked for."""

    has_text: bool
    has_water_headers: bool
    has_schedule_title: bool
    is_dense: bool
    is_mostly_text: bool


def is_pdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            opening = file.read(_MARK_WITHIN)
    except OSError:
        return False  # whatever reads it next says why it cannot
    return opening.startswith(b"%PDF-") or (path.suffix.casefold() == ".pdf" and b"%PDF-" in opening)


def pdf_sheets(path: Path, selection: Selection, log: ImportLog) -> list[Sheet]:
    """Give a sheet for each ruled table on the chosen pages, or else on those whose text speaks of water flows."""
    status = path.stat()
    if status.st_size > MOST_PDF_MB * 1_000_000:
        raise Refused(f"{path.name} is over {MOST_PDF_MB} MB, which is more than tabtool reads. {_FEWER_PAGES}")
    file = _File(path.resolve(), status.st_size, status.st_mtime_ns)
    glances = _glance_at_pages(file, selection.pages, log)
    pages = _read_pages(file, glances, were_chosen=bool(selection.pages), log=log)
    sheets = _sheets(path.name, pages, log)
    _tell_of_unread_pages(path.name, glances, pages, any_tables=bool(sheets), log=log)
    return _named(path.name, sheets, pages, selection.sheets) if selection.sheets else sheets


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    """The libraries raise errors of every class on a damaged file."""
    try:
        yield
    except Refused:
        raise
    except Exception as error:
        if "password" in f"{error!r}".casefold():
            raise Refused(f"{name} has a password. Save a copy without one.") from error
        raise Refused(f"{name} is damaged, or is not a PDF. Ask for it again, or print it to a new PDF.") from error


@lru_cache(maxsize=2)
def _glances_so_far(file: _File) -> dict[int, _Glance]:
    return {}


def _glance_at_pages(file: _File, wanted: Sequence[int], log: ImportLog) -> dict[int, _Glance]:
    import pypdfium2

    name = file.path.name
    known = _glances_so_far(file)
    with _PDFIUM, _refusing_damage(name), closing(pypdfium2.PdfDocument(file.path)) as document:
        numbers = _page_numbers(name, len(document), wanted)
        for done, number in enumerate(numbers):
            if number in known:
                continue
            log.progress(f"Looking for schedules on page {number} of {len(document)}", done / len(numbers))
            with closing(document[number - 1]) as page, closing(page.get_textpage()) as text_page:
                shapes = pypdfium2.raw.FPDFPage_CountObjects(page)
                known[number] = _glance(text_page.get_text_range(), shapes)
    return {number: known[number] for number in numbers}


def _page_numbers(name: str, count: int, wanted: Sequence[int]) -> list[int]:
    for number in wanted:
        if not 1 <= number <= count:
            raise Refused(f"{name} has no page {number}. Its last is page {count}.")
    numbers = sorted(set(wanted or range(1, count + 1)))
    if len(numbers) > MOST_PAGES:
        raise Refused(f"{name} has {count:,} pages, and tabtool looks through {MOST_PAGES:,}. {_FEWER_PAGES}")
    return numbers


def _glance(text: str, shapes: int) -> _Glance:
    """On a plan, `GPM` follows a figure and `flow` stands in a sentence. In a header they stand alone."""
    lines = text.splitlines()
    is_mostly_text = shapes < max(_FEW_SHAPES, _SHAPES_A_WORD * len(text.split()))
    labels = text if is_mostly_text else "\n".join(line for line in lines if not _SENTENCE.search(line))
    return _Glance(
        has_text=len(text.strip()) >= _LEAST_TEXT,
        has_water_headers=bool(_FLOW_HEADER.search(labels) and (shapes < _FEW_SHAPES or _KEY_HEADER.search(labels))),
        has_schedule_title=any(_SCHEDULE_TITLE.match(line) and not _SENTENCE.search(line) for line in lines),
        is_dense=shapes > _MOST_SHAPES,
        is_mostly_text=is_mostly_text,
    )


def _schedules_on(page: DrawingPage, earlier: Sequence[RuledTable]) -> list[RuledTable]:
    """Give a page's schedules. One that continues another is given that one's header."""
    schedules: list[RuledTable] = []
    for found in page.tables:
        table = _with_header(found, [*earlier, *schedules])
        if table.is_a_schedule:
            schedules.append(table)
    return schedules


def _read_pages(file: _File, glances: dict[int, _Glance], were_chosen: bool, log: ImportLog) -> dict[int, DrawingPage]:
    """Read the likely pages, and each page that a table may go on to. Keep only the schedules on them."""
    pages = {}
    schedules: list[RuledTable] = []
    may_go_on = False
    for done, (number, glance) in enumerate(glances.items()):
        is_likely = (may_go_on and glance.is_mostly_text) or glance.has_water_headers or glance.has_schedule_title
        may_go_on = False
        if not glance.has_text or not (were_chosen or (is_likely and not glance.is_dense)):
            continue
        log.progress(f"Reading the tables on page {number}", done / len(glances))
        page = _read_page(file, number)
        own = _schedules_on(page, schedules)
        schedules += own
        may_go_on = any(map(page.may_go_on, own))
        if were_chosen and not own:  # its headers may be in another language, and can be mapped
            own = [table for table in page.tables if len(table.rows) > 1 and any(map(has_figures, table.rows))]
        pages[number] = page._replace(tables=own)
    return pages


@lru_cache(maxsize=MOST_PAGES)
def _read_page(file: _File, number: int) -> DrawingPage:
    import pdfplumber

    logging.getLogger("pdfminer").setLevel(logging.CRITICAL)  # it would write over the screen about each odd font
    with _refusing_damage(file.path.name), pdfplumber.open(file.path, pages=[number]) as document:
        return read_page(document.pages[0])


def _sheets(name: str, pages: dict[int, DrawingPage], log: ImportLog) -> list[Sheet]:
    sheets: list[Sheet] = []
    for number, page in pages.items():
        for table in page.tables:
            where = f"{name}, page {number}"
            where += f" ({page.sheet_number})" if page.sheet_number else ""
            where += f", '{table.title}'" if table.title else ""
            if any(sheet.where == where for sheet in sheets):
                where += f", part {sum(sheet.where.startswith(where) for sheet in sheets) + 1}"
            if table.unplaced:
                words = join_limited(table.unplaced)
                log.warnings.append(f"{where}: these words are in no ruled cell, and were not read: {words}.")
            rows = copy.deepcopy(table.rows)  # ditto marks and merges are filled in, in place
            sheets.append(
                Sheet(
                    where, rows, table.title, merged=table.merged, struck=table.struck, page=number, notes=table.notes
                )
            )
    return sheets


def _with_header(table: RuledTable, earlier: Sequence[RuledTable]) -> RuledTable:
    """Give a table that starts with figures the header of the last one whose columns are as wide."""
    first = next((row for row in table.rows if len(row.filled) > 1), None)
    before = next((other for other in reversed(earlier) if _has_same_columns(other, table)), None)
    if not first or not has_figures(first) or not before:
        return table
    header = before.header_rows
    if not header:
        return table
    shift = header[-1].number
    merged = {start: end for start, end in before.merged.items() if start[0] <= shift}
    merged |= {(top + shift, left): (end + shift, right) for (top, left), (end, right) in table.merged.items()}
    return replace(
        table,
        title=before.title,
        rows=[*header, *(Row(row.number + shift, row.cells) for row in table.rows)],
        merged=merged,
        struck={(number + shift, place) for number, place in table.struck},
    )


def _has_same_columns(first: RuledTable, second: RuledTable) -> bool:
    if len(first.widths) != len(second.widths):
        return False
    return all(abs(own - other) <= _SAME_WIDTH for own, other in zip(first.widths, second.widths, strict=True))


def _tell_of_unread_pages(
    name: str, glances: dict[int, _Glance], pages: dict[int, DrawingPage], any_tables: bool, log: ImportLog
) -> None:
    """Warn of the pages that may hold a schedule that could not be read. If nothing could be, refuse."""
    pictures = [number for number, glance in glances.items() if not glance.has_text]
    titled = [number for number, page in pages.items() if glances[number].has_schedule_title and not page.tables]
    dense = [number for number, glance in glances.items() if glance.has_water_headers and number not in pages]
    if len(pictures) == len(glances):
        raise Refused(f"{name} has no text to read: it is a scan, or its letters are drawn as strokes. {_WITHOUT_TEXT}")
    problems = []
    if pictures:
        problems.append(f"There is no text on {_pages(pictures)}, as on a scan or where letters are drawn as strokes.")
    if titled:
        problems.append(
            f"A schedule is named on {_pages(titled)}, but no ruled table with text is there. It may be a picture, "
            "have its letters drawn as strokes, or have no lines between its columns."
        )
    if dense:
        problems.append(f"There is so much drawn on {_pages(dense)} that it is read only if named with --page.")
    if not any_tables:
        found = f"{name} has no ruled table that speaks of water flows."
        raise Refused(" ".join([found, *problems, "If a page has one, name it with --page.", _WITHOUT_TEXT]))
    log.warnings += (f"{name}: {problem} Check that no schedule is missing." for problem in problems)


def _pages(numbers: Sequence[int]) -> str:
    noun = "page" if len(numbers) == 1 else "pages"
    return f"{noun} {join_limited(map(str, numbers))}"


def _named(name: str, sheets: Sequence[Sheet], pages: dict[int, DrawingPage], wanted: Sequence[str]) -> list[Sheet]:
    """Keep the tables that have one of the wanted titles, or are on a drawing with such a number."""
    names = [{sheet.name, pages[sheet.page or 0].sheet_number} - {""} for sheet in sheets]
    every_name = {fold(each): each for own in names for each in sorted(own)}
    for title in wanted:
        if fold(title) not in every_name:
            raise Refused(f"{name} has no sheet or table '{title}'. It has: {join_limited(every_name.values(), 40)}.")
    keys = set(map(fold, wanted))
    return [sheet for sheet, own in zip(sheets, names, strict=True) if keys & set(map(fold, own))]
