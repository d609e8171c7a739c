"""A schedule as it would be imported: its tables, what each column is read as, and what follows from that."""

from asyncio import to_thread
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.message import Message
from textual.widgets import OptionList

from ...errors import Refused
from ...schedule import Imported
from ...schedule.columns import Column
from ...schedule.diagnostics import ImportDiagnostics
from ...schedule.load import Source
from ...schedule.pdf import is_pdf
from ...schedule.selection import page_numbers, row_address
from ...schedule.sheet import letter
from ...schedule.table import Table
from ...units import UnitSystem
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.column_dialogs import ask_meaning
from ..dialogs.form import Form, FormField
from ..dialogs.search_dialog import Option, SearchDialog, holding
from ..dialogs.small_dialogs import Choose
from .preview_text import (
    MOST_SKIPPED_LINES,
    column_line,
    for_the_screen,
    listed,
    row_start,
    rows_as_read,
    table_line,
    table_name,
    told,
)

_MOST_ROWS_OFFERED = 200
_CORRECTIONS = ("import", "sheet", "pages", "skip_row", "decimal")  # the actions that wait for the file to be read

_Line = tuple[Text, Callable[[], None] | None]  # with what choosing it does


@dataclass
class _Progress(Message):
    """What the thread that reads the file is doing."""

    text: str


@dataclass
class _Choices:
    """What the user has said of the file, under the names that `import_schedule` has for it."""

    sheets: list[str] = field(default_factory=list)
    pages: list[int] = field(default_factory=list)
    tables: list[int] = field(default_factory=list)
    skip_rows: list[str] = field(default_factory=list)
    mapping: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None


class PreviewScreen(BaseScreen):
    """Shows how a schedule would be read, takes corrections, and imports it. `imported` then holds the result."""

    about = (
        "Nothing has been written yet. If the file has several tables they are listed first; choose one to leave it "
        "out or to have it read. Each column is listed with its first cell and what it is read as; choose one to "
        "correct it. Below stand any faults, what would change, the rows as read, and every row that is skipped; PgDn "
        "shows more of them. Choose the first line to import."
    )
    DEFAULT_CSS = """
    PreviewScreen OptionList { height: auto; max-height: 45%; margin: 0 1; text-wrap: nowrap; }
    PreviewScreen #progress { padding: 0 1; text-style: bold; color: $warning; }
    PreviewScreen #below { height: 1fr; padding: 0 1; border-top: solid $panel; }
    PreviewScreen #rows { text-wrap: nowrap; text-overflow: ellipsis; color: $secondary; margin: 1 0; }
    """
    AUTO_FOCUS = "OptionList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("i", "import", "Import", tooltip="Import the schedule as it is shown"),
        Binding("r", "skip_row", "Skip row", tooltip="Leave a row out, or take it back"),
        Binding("s", "sheet", "Sheet", tooltip="Read one sheet of the workbook, or all"),
        Binding("p", "pages", "Pages", tooltip="Say which pages of the PDF to read"),
        Binding("d", "decimal", "Decimal", tooltip="Say whether the file's decimal mark is a point or a comma"),
        Binding("pagedown", "page(1)", "More", priority=True),
        Binding("pageup", "page(-1)", show=False, priority=True),
        UNITS,
        HELP,
        Binding("escape", "back", "Back", tooltip="Back to the form, with nothing written"),
    ]

    def __init__(self, schedule: Source, run: Callable[..., Imported]) -> None:
        """`run` is `import_schedule`, with its job and its schedule given already."""
        super().__init__()
        self.imported: Imported | None = None
        self._schedule = schedule
        self._is_pdf = isinstance(schedule, Path) and is_pdf(schedule)
        self._run = run
        self._choices = _Choices()
        self._tables: Sequence[Table] = ()
        self._sheet_names: Sequence[str] = ()
        self._lines: list[_Line] = []
        self._outcome: Imported | Refused | None = None  # None while it is at work
        self._needs_decimal_mark = False
        self._writing = False
        self._has_been_read = False

    def body(self) -> ComposeResult:
        yield plain("progress")
        yield OptionList()
        with VerticalScroll(id="below", can_focus=False):
            yield plain("error")
            yield plain("said")
            yield plain("rows")
            yield plain("skipped")

    def on_mount(self) -> None:
        self._read()
        self.redraw()

    # Reading the file

    def _read(self, write: bool = False) -> None:
        """Read the file in a thread, so that a long one can show its progress, and be given up."""
        self._outcome = None
        self._writing = write
        self._tell_progress(f"Opening {self._schedule.name}", None)
        self.refresh_bindings()
        self.run_worker(self._read_and_show(write))

    def _tell_progress(self, doing: str, share: float | None) -> None:
        if not self.is_attached and not self._writing:
            raise Refused("It was given up.")
        self.post_message(_Progress(f"{doing}..." if share is None else f"{doing}: {share:.0%}"))

    async def _read_and_show(self, write: bool) -> None:
        diagnostics = ImportDiagnostics(progress=self._tell_progress)
        try:
            self._outcome = await to_thread(self._run, **asdict(self._choices), dry_run=not write, report=diagnostics)
        except Refused as fault:
            self._outcome = fault
        self._writing = False
        self._tables = diagnostics.tables
        self._needs_decimal_mark = diagnostics.needs_decimal_mark
        if self._tables:
            self._sheet_names = self._tables[0].sheet.workbook_sheets
        self._follow_units()
        if write and isinstance(self._outcome, Imported):
            self.imported = self._outcome
            self.dismiss()
        else:
            self.redraw()

    def _follow_units(self) -> None:
        """A laptop's first schedule shows which units its owner works in. After that, only F6 changes them."""
        is_first = not self._has_been_read and not self.app.settings.recent
        self._has_been_read = True
        display = _units_of(self._tables)
        if is_first and display and self.units is UnitSystem.SI:
            self.app.use(display)

    @on(_Progress)
    def _show_progress(self, event: _Progress) -> None:
        self.put("progress", event.text if self._outcome is None else "")

    # Showing it

    def redraw(self) -> None:
        self.head(f"Preview of {self._schedule.name}")
        outcome = self._outcome
        if outcome is None:
            return
        self.refresh_bindings()
        texts = dict.fromkeys(("progress", "error", "said", "rows", "skipped"), "")
        if isinstance(outcome, Refused):
            top = "Cannot import yet. Correct it here, or mend the file."
            texts["error"] = for_the_screen(str(outcome))
        else:
            top = f"Import: {outcome.added} to add, {outcome.changed} to change, {len(outcome.skipped)} skipped"
            texts["said"] = "\n\n".join(told(outcome._replace(skipped=()), self.units))
            texts["rows"] = rows_as_read(outcome, self.units)
            texts["skipped"] = listed("Skipped", outcome.skipped, MOST_SKIPPED_LINES)
        for id, text in texts.items():
            self.put(id, text)
        self._lines = [(Text(top, "bold"), self.action_import), *self._table_lines()]
        options = self.query_one(OptionList)
        highlighted = min(options.highlighted or 0, len(self._lines) - 1)
        options.set_options(text for text, _ in self._lines).highlighted = highlighted

    def _table_lines(self) -> Iterator[_Line]:
        has_choice = len(self._tables) > 1 or not self._wanted_tables()
        if has_choice:
            yield from ((table_line(table), partial(self._toggle, table)) for table in self._tables)
        for table in self._wanted_tables():
            if has_choice:
                yield Text(f"Columns of {table_name(table)}", "underline"), None
            yield from ((column_line(table, column), partial(self._correct, table, column)) for column in table.columns)

    def _wanted_tables(self) -> list[Table]:
        return [table for table in self._tables if not table.passed_over]

    # Keys

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self._writing or (action in _CORRECTIONS and self._outcome is None):
            return False
        applies = {
            "decimal": bool(self._choices.decimal) or self._needs_decimal_mark,
            "sheet": len(self._sheet_names) > 1,
            "pages": self._is_pdf,
            "skip_row": bool(self._wanted_tables()),
        }
        return applies.get(action, True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        _, choose = self._lines[event.option_index]
        if choose and self._outcome is not None:
            choose()

    def action_back(self) -> None:
        self.dismiss()

    def action_page(self, step: int) -> None:
        below = self.query_one("#below")
        below.scroll_relative(y=step * max(below.size.height - 1, 1), animate=False)

    def action_import(self) -> None:
        """A file that was refused may have been mended meanwhile, and is looked at first."""
        self._read(write=isinstance(self._outcome, Imported))

    def action_decimal(self) -> None:
        def chosen(index: int | None) -> None:
            if index is not None:
                self._choices.decimal = ".,"[index]
                self._read()

        options = [("Point", "1.250 is one and a quarter"), ("Comma", "1,250 is one and a quarter")]
        self.app.push_screen(Choose("The file's decimal mark", options), chosen)

    def action_sheet(self) -> None:
        def chosen(index: int | None) -> None:
            if index is not None:
                self._start_again(sheets=[self._sheet_names[index - 1]] if index else [], pages=[])

        self.app.push_screen(Choose("Which sheet?", [(name, "") for name in ("All", *self._sheet_names)]), chosen)

    def action_pages(self) -> None:
        def parsed(typed: Mapping[str, str]) -> list[int]:
            return page_numbers(typed["pages"])

        def chosen(pages: list[int] | None) -> None:
            if pages is not None:
                self._start_again(sheets=[], pages=pages)

        pages = FormField("pages", "Pages", ", ".join(map(str, self._choices.pages)), "like 12 or 12-14; empty for all")
        self.app.push_screen(Form("Which pages?", [pages], "Read", parsed), chosen)

    def _start_again(self, sheets: list[str], pages: list[int]) -> None:
        """The other choices go by the tables' numbers, which now change."""
        self._choices = _Choices(sheets, pages, decimal=self._choices.decimal)
        self._read()

    def action_skip_row(self) -> None:
        def search(text: str) -> list[Option[str]]:
            found = (option for option in self._row_options() if holding(text, *option[:2]))
            return list(islice(found, _MOST_ROWS_OFFERED))

        def chosen(address: str | None) -> None:
            if address:
                self._choices.skip_rows = sorted(set(self._choices.skip_rows) ^ {address})
                self._read()

        self.app.push_screen(SearchDialog("Skip which row?", search, "search by tag, or like row 12"), chosen)

    def _row_options(self) -> Iterator[Option[str]]:
        for table in self._wanted_tables():
            for row in table.left_out:
                yield f"Take back row {row.number}", row_start(row), row_address(table, row)
        for table in self._wanted_tables():
            for row in table.rows:
                yield f"Row {row.number}: {table.tag_of(row)}", row_start(row), row_address(table, row)

    def _toggle(self, table: Table) -> None:
        numbers = {wanted.number for wanted in self._wanted_tables()} ^ {table.number}
        if not numbers:
            self.notify("That is the only table that is read. Choose another first.", markup=False)
            return
        self._choices.tables = sorted(numbers)
        self._read()

    def _correct(self, table: Table, column: Column) -> None:
        def take(meaning: str) -> None:
            self._choices.mapping[f"{table.number}!{letter(column.place)}"] = meaning
            self._read()

        ask_meaning(self.app, column, take)


def _units_of(tables: Sequence[Table]) -> UnitSystem | None:
    """Give the I-P units that a schedule is in, if it is."""
    units = {(column.field, column.unit) for table in tables for column in table.columns}
    if ("design_flow_l_s", "gpm") not in units:
        return None
    in_feet = units & {("design_dp_kpa", "ft"), ("design_dp_kpa", "ftH2O")}
    return UnitSystem.IP_FEET if in_feet else UnitSystem.IP
