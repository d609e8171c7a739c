"""A schedule as it would be imported: what each column is read as, and what follows. Any column can be corrected."""

import re
from asyncio import to_thread
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.message import Message
from textual.widgets import OptionList

from ...errors import Refused
from ...schedule import Imported
from ...schedule.column_mapping import IGNORE
from ...schedule.columns import COLUMNS, WATER_FIGURES, Column
from ...schedule.diagnostics import Report
from ...schedule.header_vocabulary import choice, kinds_of, unit_in
from ...schedule.load import Source
from ...schedule.sheet import letter
from ...schedule.summary import ROW_HEADERS, row_as_read, sections
from ...schedule.table import Table, cell_text
from ...units import UnitSystem, unit_named
from ...units.kinds import examples
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.form import Field
from ..dialogs.large_dialogs import LongForm
from ..dialogs.search_dialog import Option, Pick, holding
from ..dialogs.small_dialogs import Choose

_MOST_LINES = 300
_COILS = ("cooling", "heating")
_MEANINGS = {field.label: name for name, field in COLUMNS.items()} | {"Max pressure drop": "design_dp_kpa"}
_ABOUT = {
    "Tag": "the name of each row",
    "Type": "pump, branch or terminal",
    "Service": "heating or cooling",
    "Parent": "what feeds it, which has its own row",
    "New branch": "a riser or floor, to be made",
    "Valve": "the balancing valve's model",
    "Design flow": "of water",
    "Design dp": "the coil's pressure drop",
    "Max pressure drop": "a ceiling on the coil's drop",
    "Load": "duty, capacity or output",
    "EWT": "entering water temperature",
    "LWT": "leaving water temperature",
    "EAT": "entering air temperature",
    "LAT": "leaving air temperature",
    "Min dp": "of a pressure-independent valve",
    "Max dp": "of a pressure-independent valve",
    "Tag flow": "stamped on a cartridge valve",
    "Return": "direct or reverse",
    "Control valve": "its Kv or Cv",
}


@dataclass
class _Progress(Message):
    text: str


class PreviewScreen(BaseScreen):
    about = (
        "Nothing has been written yet. Each column is listed with its first cell and what it is read as; "
        "choose one to correct it. Below stand any faults, what would change, the rows as read, and every row that is "
        "skipped; PgDn shows more of them. Choose the first line to import."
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
        Binding("s", "sheet", "Sheet", tooltip="Read one sheet of the workbook, or all"),
        Binding("d", "decimal", "Decimal", tooltip="Say whether the file's decimal mark is a point or a comma"),
        Binding("pagedown", "page(1)", "More", priority=True),
        Binding("pageup", "page(-1)", show=False, priority=True),
        UNITS,
        HELP,
        Binding("escape", "back", "Back", tooltip="Back to the form, with nothing written"),
    ]

    def __init__(self, schedule: Source, run: Callable[..., Imported]) -> None:
        """`run` takes the `sheets`, `mapping`, `decimal`, `dry_run` and `report` of `import_schedule`."""
        super().__init__()
        self.imported: Imported | None = None
        self._schedule, self._run = schedule, run
        self._sheets: list[str] = []
        self._mapping: dict[str, str] = {}
        self._decimal: str | None = None
        self._tables: Sequence[Table] = ()
        self._sheet_names: Sequence[str] = ()
        self._outcome: Imported | Refused | None = None  # None while it is at work
        self._writing = False
        self._unseen = True

    def _work(self, write: bool = False) -> None:
        """In a thread, so that a long file can show its progress, and be given up."""

        def progress(doing: str, share: float | None) -> None:
            if not self.is_attached and not write:
                raise Refused("It was given up.")
            self.post_message(_Progress(doing + ("..." if share is None else f": {share:.0%}")))

        async def work() -> None:
            options: dict[str, Any] = {"sheets": self._sheets, "mapping": self._mapping, "decimal": self._decimal}
            try:
                self._outcome = await to_thread(self._run, **options, dry_run=not write, report=report)
            except Refused as fault:
                self._outcome = fault
            self._tables, self._writing = report.tables, False
            self._sheet_names = self._tables[0].sheet.workbook_sheets if self._tables else self._sheet_names
            self._follow_units()
            if write and isinstance(self._outcome, Imported):
                self.imported = self._outcome
                self.dismiss()
            else:
                self.redraw()

        report, self._outcome, self._writing = Report(progress=progress), None, write
        progress(f"Opening {self._schedule.name}", None)
        self.refresh_bindings()
        self.run_worker(work())

    def _follow_units(self) -> None:
        """A laptop's first schedule shows which units its owner works in. After that, only F6 changes them."""
        first, self._unseen = self._unseen and not self.app.settings.recent, False
        if first and self.units is UnitSystem.SI and (display := _units_of(self._tables)):
            self.app.use(display)

    @on(_Progress)
    def _show_progress(self, event: _Progress) -> None:
        self.put("progress", event.text if self._outcome is None else "")

    def body(self) -> ComposeResult:
        yield plain("progress")
        yield OptionList()
        with VerticalScroll(id="below", can_focus=False):
            yield plain("error")
            yield plain("said")
            yield plain("rows")
            yield plain("skipped")

    def on_mount(self) -> None:
        self._work()
        self.redraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("import", "sheet", "decimal") and self._outcome is None:
            return False
        if action == "decimal":
            return bool(self._decimal) or (isinstance(self._outcome, Refused) and "--decimal" in str(self._outcome))
        return not self._writing and (action != "sheet" or len(self._sheet_names) > 1)

    def redraw(self) -> None:
        self.head(f"Preview of {self._schedule.name}")
        outcome, options = self._outcome, self.query_one(OptionList)
        if outcome is None:
            return
        self.put("progress", "")
        self.refresh_bindings()
        refused = isinstance(outcome, Refused)
        self.put("error", _for_the_screen(str(outcome)) if refused else "")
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
        if self._outcome is not None:
            self._choices[event.option_index]()

    def action_back(self) -> None:
        self.dismiss()

    def action_page(self, step: int) -> None:
        below = self.query_one("#below")
        below.scroll_relative(y=step * max(below.size.height - 1, 1), animate=False)

    def action_import(self) -> None:
        """A file that was refused may have been mended meanwhile, and is looked at first."""
        self._work(write=isinstance(self._outcome, Imported))

    def action_decimal(self) -> None:
        def chosen(place: int | None) -> None:
            if place is not None:
                self._decimal = ".,"[place]
                self._work()

        options = [("Point", "1.250 is one and a quarter"), ("Comma", "1,250 is one and a quarter")]
        self.app.push_screen(Choose("The file's decimal mark", options), chosen)

    def action_sheet(self) -> None:
        def chosen(place: int | None) -> None:
            if place is not None:
                self._sheets, self._mapping = [self._sheet_names[place - 1]] if place else [], {}
                self._work()

        if self._sheet_names[1:]:
            self.app.push_screen(Choose("Which sheet?", [(name, "") for name in ("All", *self._sheet_names)]), chosen)

    def _correct(self, table: Table, column: Column) -> None:
        def remap(meaning: str | None) -> None:
            if meaning:
                self._mapping[f"{table.number}!{letter(column.place)}"] = meaning
                self._work()

        def chosen(name: str | None) -> None:
            if name in _MEANINGS and COLUMNS[_MEANINGS[name]].kind:
                self.app.push_screen(_unit_form(table, column, name), remap)
            else:
                remap(name)

        def search(text: str) -> list[Option[str]]:
            options = [(name, _ABOUT.get(name, ""), name) for name in _MEANINGS]
            options.insert(0, ("Not used", "", IGNORE))
            now = COLUMNS[column.field].label if column.field in COLUMNS else "New branch" * ("branch" in column.senses)
            found = (option for option in options if holding(text, *option[:2]))
            return sorted(found, key=lambda option: option[0] != now or bool(text))

        self.app.push_screen(Pick(f"What is column {letter(column.place)}, '{column.header}'?", search), chosen)


def _units_of(tables: Sequence[Table]) -> UnitSystem | None:
    units = {(column.field, column.unit.casefold()) for table in tables for column in table.columns}
    if ("design_flow_l_s", "gpm") not in units:
        return None
    return UnitSystem.IP_FEET if ("design_dp_kpa", "ft") in units else UnitSystem.IP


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
    meaning = "Enter to make these branches" if not column.field and "branch" in column.why_not else column.meaning
    said = f"{letter(column.place):<3}{set_cell_size(header, 30)}{_clipped(first, 11)} "
    return Text.assemble(said, (meaning, "bold" if column.field else "dim"))


def _clipped(text: str, width: int) -> str:
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, width - 3) + "..."


def _rows(imported: Imported, display: UnitSystem) -> str:
    rows = [ROW_HEADERS, *(row_as_read(imported.site, imported.site[t], display) for t in imported.tags[:_MOST_LINES])]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(set_cell_size, row, widths)).rstrip() for row in rows]
    more = len(imported.tags) - _MOST_LINES
    return "\n".join(lines + [f"... and {more:,} more."] * (more > 0))


def _listed(heading: str, lines: Sequence[str], most: int = _MOST_LINES) -> str:
    more = [f"... and {len(lines) - most:,} more."] * (len(lines) > most)
    return "\n".join([heading, *(f"- {line}" for line in lines[:most]), *more]) if lines else ""


def _for_the_screen(text: str) -> str:
    """Messages name the command line's options too."""
    text = re.sub(r'in the preview or with --map "(?:\d+!)?COLUMN=[^"]*"', "by choosing it in the preview", text)
    text = re.sub(r'in the preview or with --map "(?:\d+!)?(\w+)=[^"]*"', r"by choosing column \1 in the preview", text)
    return text.replace(", in the preview or with --decimal", " by pressing D").replace("with --sheet", "by pressing S")


def told(imported: Imported, display: UnitSystem) -> Iterator[str]:
    """A paragraph for each thing that an import has to say."""
    return (_for_the_screen(_listed(heading, lines)) for heading, lines in sections(imported, display))
