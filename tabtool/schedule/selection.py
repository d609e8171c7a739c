"""Which parts of a file the user wants read."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import Refused
from ..site.equipment import tag_key
from .header_vocabulary import fold
from .import_log import ImportLog
from .sheet import Row
from .table import Table


class Selection(NamedTuple):
    """Sheets, pages and tables to read, where not all are wanted, and rows to leave out."""

    sheets: Sequence[str] = ()
    pages: Sequence[int] = ()
    tables: Sequence[int] = ()
    skip_rows: Sequence[str] = ()  # each a row's number or tag, perhaps after a table's number or sheet's name and `!`


EVERYTHING = Selection()


def page_numbers(text: str) -> list[int]:
    """Read pages as they are given to a printer, like `3, 12-14`."""
    numbers: list[int] = []
    for part in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").split():
        found = re.fullmatch(r"([0-9]{1,5})(?:-([0-9]{1,5}))?", part)
        pages = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not pages:
            raise Refused(f"'{part}' is not a page's number, or a range like 12-14.")
        numbers += pages
    return numbers


def row_address(table: Table, row: Row) -> str:
    """Name a row as `skip_rows` takes it."""
    return f"{table.number}!{row.number}"


def leave_out_rows(tables: Sequence[Table], names: Sequence[str], log: ImportLog) -> None:
    """Take the rows that the user has named out of their tables. A number is a row's, before it is a tag."""
    for name in names:
        scope, _, wanted = name.strip().rpartition("!")
        in_scope = [
            table for table in tables if not scope or fold(scope) in (str(table.number), fold(table.sheet.name))
        ]
        found = _rows_named(in_scope, wanted)
        if not found:
            log.faults.append(f"There is no row '{name}' to skip. Give its number or its tag.")
        elif len(found) > 1 and not scope and wanted.isdecimal():
            addresses = " or ".join(row_address(table, row) for table, row in found)
            log.faults.append(f"Several tables have a row {wanted}. Say which to skip, as {addresses}.")
        else:
            for table, row in found:
                table.leave_out(row)


def _rows_named(tables: Sequence[Table], wanted: str) -> list[tuple[Table, Row]]:
    rows = [(table, row) for table in tables for row in (*table.rows, *table.left_out)]
    by_number = [(table, row) for table, row in rows if str(row.number) == wanted]
    return by_number or [(table, row) for table, row in rows if tag_key(table.tag_of(row)) == tag_key(wanted) != ""]
