"""One table of a sheet: its columns, its rows, and the way to say where a fault lies."""

from dataclasses import dataclass, field
from functools import cached_property

from ..units.parse import DecimalMark
from .columns import Column
from .header_vocabulary import is_ditto, is_empty
from .import_log import ImportLog
from .sheet import Row, Sheet, letter

_FORMULA_STARTS = "=+-@'"  # a spreadsheet would take text that starts so for a formula
_LONGEST_QUOTE = 40  # characters of a row that a message repeats


@dataclass
class Table:
    """A header and the rows under it, with what each column is read as."""

    sheet: Sheet
    header: list[Row]
    columns: list[Column]
    rows: list[Row]
    log: ImportLog
    number: int = 1  # among the tables of its file
    preamble: list[Row] = field(default_factory=list)  # the titles and notes above its header
    mark: DecimalMark = "unknown"
    circuits: list[str] = field(default_factory=lambda: [""])  # the coils that a row may hold

    @property
    def titles(self) -> list[str]:
        return [*(" ".join(row.filled) for row in self.preamble), self.sheet.name]

    @property
    def title(self) -> str:
        return " ".join(reversed(self.titles))  # the nearest first, since only the start of a long text is looked at

    @cached_property
    def used(self) -> dict[str, list[Column]]:
        """Give the columns of each field. Ask only once the columns are settled."""
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            if column.field:
                found.setdefault(column.field, []).append(column)
        return found

    @property
    def is_export(self) -> bool:
        """Tell whether tabtool wrote this table, so that its text is taken as it stands."""
        return self.used.keys() >= {"type", "parent", "system", "fluid_degc"}

    @property
    def has_several_coils(self) -> bool:
        return len(self.circuits) > 1

    def column(self, name: str) -> Column | None:
        return self.used[name][0] if name in self.used else None

    def text(self, row: Row, name: str) -> str:
        return cell_text(row, self.column(name))

    def place(self, row: Row | None, column: Column | None = None) -> str:
        """Say where a row or a cell is. With no row, it is the header that is meant."""
        row = row or (self.header or self.rows)[0]
        place = f"{self.sheet.where}, row {row.number}"
        if column:
            place += f", column {letter(column.place)}"
        if column and column.header:
            place += f" '{column.header}'"
        return place

    def fault(self, row: Row | None, column: Column | str | None, text: str) -> None:
        """Log what refuses the import. The column may be given by its field."""
        if isinstance(column, str):
            column = self.column(column)
        self.log.faults.append(f"{self.place(row, column)}: {text}")

    def warn(self, row: Row | None, column: Column | None, text: str) -> None:
        self.log.warnings.append(f"{self.place(row, column)}: {text}")

    def warn_once(self, topic: object, row: Row | None, column: Column | None, text: str) -> None:
        """Warn only at the first row of this table that brings up the topic."""
        if self.log.first_time(id(self), topic):
            self.warn(row, column, text)

    def skip(self, row: Row, reason: str) -> None:
        quote = " | ".join(row.filled)
        if len(quote) > _LONGEST_QUOTE:
            quote = f"{quote[:_LONGEST_QUOTE]}..."
        self.log.skipped.append(f"{self.place(row)}: {reason} ('{quote}').")

    def how_to_map(self, column: Column | None, meaning: str) -> str:
        """Give the end of a sentence that tells how to say what a column is."""
        name = letter(column.place) if column else "COLUMN"
        if self.number > 1:
            name = f"{self.number}!{name}"
        return f'in the preview or with --map "{name}={meaning}"'


def cell_text(row: Row, column: Column | None) -> str:
    """Give a cell's text, or nothing for a dash or another sign of an empty cell."""
    if not column:
        return ""
    cell = row.at(column.place)
    if cell.startswith("'") and guarded(cell[1:]) == cell:
        return cell[1:]
    return "" if is_empty(cell) else cell


def guarded(text: str) -> str:
    """Write text as a cell that stays text in a spreadsheet, and that `cell_text` reads back."""
    if text and (text[0] in _FORMULA_STARTS or is_empty(text) or is_ditto(text)):
        return f"'{text}"
    return text
