"""The lines of text in the preview of a schedule."""

import re
from collections.abc import Iterator, Sequence

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from ...schedule import Imported
from ...schedule.columns import Column
from ...schedule.sheet import Row, letter
from ...schedule.summary import ROW_HEADERS, row_as_read, sections
from ...schedule.table import Table
from ...text import counted
from ...units import UnitSystem

_MOST_LINES = 300
MOST_SKIPPED_LINES = 3000
# In cells of the screen, so that a column's line fits in 80.
_HEADER_WIDTH = 29
_SAMPLE_WIDTH = 11
_TITLE_WIDTH = 30
_ROW_WIDTH = 36

# Messages name the command line's options too. Each is put as it is done in the preview.
_IN_THE_PREVIEW = (
    (r'in the preview or with --map "(?:\d+!)?COLUMN=[^"]*"', "by choosing it in the preview"),
    (r'in the preview or with --map "(?:\d+!)?(\w+)=[^"]*"', r"by choosing column \1 in the preview"),
    (r'in the preview or with --skip-row "[^"]*"', "by pressing R"),
    (r'in the preview or with --table "[^"]*"', "in the list of tables"),
    (r", in the preview or with --decimal", " by pressing D"),
    (r"with --sheet", "by pressing S"),
    (r"with --page", "by pressing P"),
)


def for_the_screen(text: str) -> str:
    for option, keys in _IN_THE_PREVIEW:
        text = re.sub(option, keys, text)
    return text


def told(imported: Imported, display: UnitSystem) -> Iterator[str]:
    """Give a paragraph for each thing that an import has to say."""
    return (for_the_screen(listed(heading, lines)) for heading, lines in sections(imported, display))


def listed(heading: str, lines: Sequence[str], most: int = _MOST_LINES) -> str:
    if not lines:
        return ""
    return "\n".join([heading, *(f"- {line}" for line in lines[:most]), *_and_more(len(lines) - most)])


def _and_more(count: int) -> list[str]:
    return [f"... and {count:,} more."] if count > 0 else []


def rows_as_read(imported: Imported, display: UnitSystem) -> str:
    site = imported.site
    rows = [ROW_HEADERS, *(row_as_read(site, site[tag], display) for tag in imported.tags[:_MOST_LINES])]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(set_cell_size, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, *_and_more(len(imported.tags) - _MOST_LINES)])


def row_start(row: Row) -> str:
    return _fitted(" | ".join(row.filled), _ROW_WIDTH)


def table_name(table: Table) -> str:
    """Give a table's title, or failing that where it starts."""
    title = table.preamble[-1].filled[0] if table.preamble else table.sheet.name
    return title or f"The table at row {(table.header or table.rows)[0].number}"


def table_line(table: Table) -> Text:
    """Give the line that shows whether a table is read."""
    facts = [counted(len(table.rows), "row")]
    if table.sheet.page:
        facts.insert(0, f"page {table.sheet.page}")
    if table.passed_over:
        facts.append(table.passed_over)
        return Text(f"[ ] {_fitted(table_name(table), _TITLE_WIDTH)} {', '.join(facts)}", "dim")
    return Text(f"[x] {_fitted(table_name(table), _TITLE_WIDTH)} {', '.join(facts)}")


def column_line(table: Table, column: Column) -> Text:
    """Give a column's letter, the end of its header, its first cell and what it is read as."""
    header = column.header
    if cell_len(header) > _HEADER_WIDTH:
        header = f"...{header[3 - _HEADER_WIDTH :]}"
    sample = next(iter(table.cells(column)), "")
    meaning = column.meaning
    if not column.field and not column.chosen and "branch" in column.senses and column.why_not:
        meaning = "Enter to make these branches"
    start = f"{letter(column.place):<3}{set_cell_size(header, _HEADER_WIDTH)} {_fitted(sample, _SAMPLE_WIDTH)} "
    return Text.assemble(start, (meaning, "bold" if column.field else "dim"))


def _fitted(text: str, width: int) -> str:
    if cell_len(text) <= width:
        return set_cell_size(text, width)
    return set_cell_size(text, width - 3) + "..."
