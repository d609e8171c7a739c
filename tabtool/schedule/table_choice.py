"""Which of a file's tables are read, and which are passed over."""

from collections.abc import Collection, Sequence

from ..site.equipment import tag_key
from ..text import counted, join_limited
from .columns import WATER_FIGURES
from .header_vocabulary import names_other_trade
from .import_log import ImportLog
from .selection import Selection
from .table import Table
from .titles import lists_valves

_PLACE_SENSES = {"location", "area", "floor", "branch"}


def choose_tables(name: str, tables: Sequence[Table], selection: Selection, log: ImportLog) -> None:
    """Mark the tables that are not to be read, and log them as skipped. The user's choice beats ours."""
    if selection.tables:
        _keep_chosen(name, tables, selection.tables, log)
    else:
        _keep_likely(tables, sheets_were_named=bool(selection.sheets))
    for table in tables:
        if table.passed_over:
            _log_passed_over(table, log, by_user=bool(selection.tables))


def _keep_chosen(name: str, tables: Sequence[Table], chosen: Sequence[int], log: ImportLog) -> None:
    numbers = [table.number for table in tables]
    for number in chosen:
        if number not in numbers:
            log.faults.append(f"{name} has no table {number}. Its tables are {join_limited(map(str, numbers))}.")
    for table in tables:
        if table.number not in chosen:
            table.passed_over = "it was not chosen"


def _keep_likely(tables: Sequence[Table], sheets_were_named: bool) -> None:
    hydronic = [table for table in tables if table.sheet.page and table.gives_flows and not _is_of_other_trade(table)]
    tags = {tag_key(table.tag_of(row)) for table in hydronic for row in table.rows}
    any_tags = any(map(_has_own_tags, tables))
    for table in tables:
        if any_tags and not _has_own_tags(table) and (table.sheet.page or not sheets_were_named):
            table.passed_over = "it has no column of tags"
        elif table.sheet.page:
            table.passed_over = _why_not_on_a_drawing(table, tags)


def _has_own_tags(table: Table) -> bool:
    """Rooms or risers may stand in for tags, but beside a table that has tags they are likely its units again."""
    tags = table.column("tag")
    are_places = bool(tags and not tags.chosen and tags.senses and tags.senses <= _PLACE_SENSES)
    return table.has_tags and (not are_places or "type_mark" in table.used)


def _is_of_other_trade(table: Table) -> bool:
    return any(map(names_other_trade, table.titles))


def _why_not_on_a_drawing(table: Table, hydronic_tags: Collection[str]) -> str:
    """A set of drawings has schedules of every trade, so only those of heating and cooling water are read."""
    if _is_of_other_trade(table):
        return "it seems not to be of heating or cooling water"
    if table.log.faults:  # one such table must not hold up the whole set
        return "its columns are in doubt"
    if table.gives_flows or table.is_plain or "type_mark" in table.used or lists_valves(table):
        return ""
    has_water = any(name in table.used for name in (*WATER_FIGURES, "valve", "fluid") if name != "load_kw")
    if has_water and any(tag_key(table.tag_of(row)) in hydronic_tags for row in table.rows):
        return ""
    return "it has no water flow"


def _log_passed_over(table: Table, log: ImportLog, by_user: bool) -> None:
    rows = counted(len(table.rows), "row")
    log.skipped.append(f"{table.place(None)}: table {table.number}, of {rows}, since {table.passed_over}.")
    seems_hydronic = table.gives_flows or any(column.medium == "water" and column.unit for column in table.columns)
    if seems_hydronic and not _is_of_other_trade(table) and not by_user:
        how = f'in the preview or with --table "{table.number}"'
        warning = f"it was not read, since {table.passed_over}. To try it, choose it {how}."
        log.warnings += [f"{table.place(None)}: {warning}", *table.log.faults]
