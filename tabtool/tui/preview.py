"""A schedule as it would be imported: what each column is read as, and what follows. Any column can be corrected."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import OptionList

from ..errors import Refused
from ..schedule import Imported
from ..schedule.columns import COLUMNS, WATER_FIGURES, Column
from ..schedule.layout import IGNORE
from ..schedule.reading import Source, read_tables
from ..schedule.report import Report
from ..schedule.sheet import letter
from ..schedule.summary import ROW_HEADERS, row_as_read, sections
from ..schedule.table import Table, cell_text
from ..schedule.wording import choice, kinds_of, unit_in
from ..units import Display, unit_named
from ..units.kinds import examples
from .base import HELP, UNITS, Page, plain
from .dialogs import Choose
from .entering import LongForm
from .form import Field

_MOST_LINES = 300
_COILS = ("cooling", "heating")
_MEANINGS = {field.label: name for name, field in COLUMNS.items()} | {"Max pressure drop": "design_dp_kpa"}


class PreviewScreen(Page):
    about = (
        "Nothing has been written yet. Each column is listed with its first cell and what it is read as; "
        "choose one to correct it. Below stand any faults, what would change, the rows as read, and every row that is "
        "skipped. Choose the first line to import."
    )
    DEFAULT_CSS = """
    PreviewScreen OptionList { height: auto; max-height: 45%; margin: 0 1; text-wrap: nowrap; }
    PreviewScreen #below { height: 1fr; padding: 0 1; border-top: solid $panel; }
    PreviewScreen #rows { text-wrap: nowrap; text-overflow: ellipsis; color: $secondary; margin: 1 0; }
    """
    AUTO_FOCUS = "OptionList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("i", "import", "Import", tooltip="Import the schedule as it is shown"),
        Binding("s", "sheet", "Sheet", tooltip="Read one sheet of the workbook, or all"),
        Binding("pagedown", "page(1)", "More", priority=True),
        Binding("pageup", "page(-1)", show=False, priority=True),
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Back", tooltip="Back to the form, with nothing written"),
    ]

    def __init__(self, schedule: Source, run: Callable[..., Imported]) -> None:
        """`run` takes the `sheets`, `mapping` and `dry_run` of `import_schedule`."""
        super().__init__()
        self.imported: Imported | None = None
        self._schedule, self._run = schedule, run
        self._sheets: list[str] = []
        self._mapping: dict[str, str] = {}
        self._read()
        self._sheet_names = list(self._tables[0].sheet.fellows)

    def _read(self) -> None:
        self._tables = read_tables(self._schedule, "schedule", Report(), self._sheets, self._mapping)
        self._outcome: Imported | Refused
        try:
            self._outcome = self._run(sheets=self._sheets, mapping=self._mapping, dry_run=True)
        except Refused as fault:
            self._outcome = fault

    def body(self) -> ComposeResult:
        yield OptionList()
        with VerticalScroll(id="below", can_focus=False):
            yield plain("error")
            yield plain("said")
            yield plain("rows")
            yield plain("skipped")

    def on_mount(self) -> None:
        self.redraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "sheet" or len(self._sheet_names) > 1

    def redraw(self) -> None:
        self.head(f"Preview of {self._schedule.name}")
        outcome, options = self._outcome, self.query_one(OptionList)
        refused = isinstance(outcome, Refused)
        self.put("error", str(outcome) if refused else "")
        if isinstance(outcome, Refused):
            top, said, rows, skipped = "Cannot import yet. Correct a column here, or mend the file.", "", "", ""
        else:
            top = f"Import: {outcome.added} to add, {outcome.changed} to change, {len(outcome.skipped)} skipped"
            said = "\n\n".join(told(outcome._replace(skipped=()), self.units))
            rows, skipped = _rows(outcome, self.units), _listed("Skipped", outcome.skipped, most=10 * _MOST_LINES)
        for id, text in (("said", said), ("rows", rows), ("skipped", skipped)):
            self.put(id, text)
        self._choices: list[Callable[[], None]] = [self.action_import]
        lines = [Text(top, "bold")]
        for table in self._tables:
            if self._tables[1:]:
                self._choices.append(self.action_sheet)
                lines.append(Text(table.place(None), "underline"))
            self._choices += (partial(self._correct, table, column) for column in table.columns)
            lines += (_line(table, column) for column in table.columns)
        at = min(options.highlighted or 0, len(lines) - 1)
        options.set_options(lines).highlighted = at

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self._choices[event.option_index]()

    def action_page(self, step: int) -> None:
        below = self.query_one("#below")
        below.scroll_relative(y=step * max(below.size.height - 1, 1), animate=False)

    def action_import(self) -> None:
        try:
            if isinstance(self._outcome, Refused):  # the file may have been mended meanwhile, and is looked at first
                self._again()
                return
            self.imported = self._run(sheets=self._sheets, mapping=self._mapping)
        except Refused as fault:
            self._outcome = fault
            self.redraw()
        else:
            self.dismiss()

    def _again(self) -> None:
        try:
            self._read()
        except Refused as fault:
            self._outcome = fault
        self.redraw()

    def action_sheet(self) -> None:
        def chosen(place: int | None) -> None:
            if place is not None:
                self._sheets, self._mapping = self._sheet_names[place - 1 : place] if place else [], {}
                self._again()

        if self._sheet_names[1:]:
            self.app.push_screen(Choose("Which sheet?", [(name, "") for name in ("All", *self._sheet_names)]), chosen)

    def _correct(self, table: Table, column: Column) -> None:
        def remap(meaning: str | None) -> None:
            if meaning:
                self._mapping[f"{table.number}!{letter(column.place)}"] = meaning
                self._again()

        def chosen(place: int | None) -> None:
            if place is None:
                return
            if not place or not COLUMNS[_MEANINGS[names[place]]].kind:
                remap(names[place] if place else IGNORE)
            else:
                self.app.push_screen(_unit_form(table, column, names[place]), remap)

        names = ["Not used", *_MEANINGS]
        now = names.index(COLUMNS[column.field].label) if column.field in COLUMNS else 0
        heading = f"What is column {letter(column.place)}, '{column.header}'?"
        self.app.push_screen(Choose(heading, [(name, "") for name in names], now), chosen)


def _unit_form(table: Table, column: Column, meaning: str) -> LongForm[str]:
    name = _MEANINGS[meaning]
    kind = COLUMNS[name].kind
    assert kind

    def submit(typed: Mapping[str, str]) -> str:
        unit = typed["unit"] and unit_named(unit_in(typed["unit"]) or typed["unit"], kind)
        coil = choice(typed["coil"], _COILS) if typed.get("coil") else ""
        return f"{coil} {meaning} {unit and f'({unit})'}".strip()

    unit = column.unit if kind in kinds_of(column.unit) else ""
    fields = [Field("unit", "Unit", unit, f"{examples(kind)}; or as in the cells")]
    if name in WATER_FIGURES:
        coil = column.circuit if column.circuit in _COILS else ""
        fields.append(Field("coil", "Coil, if a row has two", coil, "cooling or heating"))
    return LongForm(f"{meaning}, in column {letter(column.place)}", fields, "Use", submit)


def _line(table: Table, column: Column) -> Text:
    first = next((cell for row in table.rows[:50] if len(row.filled) > 1 and (cell := cell_text(row, column))), "")
    header = column.header if cell_len(column.header) <= 29 else f"...{column.header[-26:]}"
    meaning = replace(column, why_not=column.why_not.partition(",")[0]).meaning
    said = f"{letter(column.place):<3}{set_cell_size(header, 30)}{_clipped(first, 11)} "
    return Text.assemble(said, (meaning, "bold" if column.field else "dim"))


def _clipped(text: str, width: int) -> str:
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, width - 3) + "..."


def _rows(imported: Imported, display: Display) -> str:
    rows = [ROW_HEADERS, *(row_as_read(imported.site, imported.site[t], display) for t in imported.tags[:_MOST_LINES])]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(set_cell_size, row, widths)).rstrip() for row in rows]
    more = len(imported.tags) - _MOST_LINES
    return "\n".join(lines + [f"... and {more:,} more."] * (more > 0))


def _listed(heading: str, lines: Sequence[str], most: int = _MOST_LINES) -> str:
    more = [f"... and {len(lines) - most:,} more."] * (len(lines) > most)
    return "\n".join([heading, *(f"- {line}" for line in lines[:most]), *more]) if lines else ""


def told(imported: Imported, display: Display) -> Iterator[str]:
    """A paragraph for each thing that an import has to say."""
    return (_listed(heading, lines) for heading, lines in sections(imported, display))
