"""One table of a sheet: its columns, its rows, and the way to say where a fault lies."""

from dataclasses import dataclass, field
from functools import cached_property

from ..units.parse import DecimalMark
from .columns import Column
from .header_vocabulary import is_ditto, is_empty
from .import_log import ImportLog
from .sheet import Row, Sheet, letter

_GUARDED = "=+-@'"  # a spreadsheet would take text that starts so for a formula


@dataclass
class Table:
    sheet: Sheet
    header: list[Row]
    columns: list[Column]
    rows: list[Row]
    log: ImportLog
    number: int = 1  # among the tables of its file
    preamble: list[Row] = field(default_factory=list)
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
        """By field. To be asked for only once the columns are settled."""
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            if column.field:
                found.setdefault(column.field, []).append(column)
        return found

    @property
    def is_export(self) -> bool:
        """Of the tables met, only tabtool's own gives each row these. Its text is taken as it stands."""
        return self.used.keys() >= {"type", "parent", "system", "fluid_degc"}

    def column(self, name: str) -> Column | None:
        return self.used[name][0] if name in self.used else None

    def text(self, row: Row, name: str) -> str:
        return cell_text(row, self.column(name))

    def place(self, row: Row | None, column: Column | None = None) -> str:
        row = row or (self.header or self.rows)[0]
        named = f", column {letter(column.place)}" + (f" '{column.header}'" if column.header else "") if column else ""
        return f"{self.sheet.where}, row {row.number}{named}"

    def fault(self, row: Row | None, column: Column | str | None, text: str) -> None:
        """With no row, the fault is the header's."""
        column = self.column(column) if isinstance(column, str) else column
        self.log.faults.append(f"{self.place(row, column)}: {text}")

    def warn(self, row: Row | None, column: Column | None, text: str) -> None:
        self.log.warnings.append(f"{self.place(row, column)}: {text}")

    def skip(self, row: Row, reason: str) -> None:
        start = " | ".join(row.filled)
        self.log.skipped.append(f"{self.place(row)}: {reason} ('{start[:40]}{'...' if start[40:] else ''}').")

    def how_to_map(self, column: Column | None, meaning: str) -> str:
        name = f"{self.number}!" * (self.number > 1) + (letter(column.place) if column else "COLUMN")
        return f'in the preview or with --map "{name}={meaning}"'


def cell_text(row: Row, column: Column | None) -> str:
    cell = row.at(column.place) if column else ""
    if cell.startswith("'") and guarded(cell[1:]) == cell:
        return cell[1:]
    return "" if is_empty(cell) else cell


def guarded(text: str) -> str:
    """As a cell that stays text in a spreadsheet, and that `cell_text` reads back."""
    return f"'{text}" if text and (text[0] in _GUARDED or is_empty(text) or is_ditto(text)) else text
