"""One table of a sheet: its columns, its rows, and the way to say where a fault lies."""

from dataclasses import dataclass, field
from functools import cached_property

from ..units.parse import DecimalMark
from .columns import FLOWS, WATER_FIGURES, Column
from .header_rows import ROWS_SAMPLED, usual_unit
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
    row_tags: dict[int, str] = field(default_factory=dict)  # by row, where no one column holds them
    left_out: list[Row] = field(default_factory=list)  # the rows that the user has skipped
    passed_over: str = ""  # why the whole of it is not read

    @property
    def titles(self) -> list[str]:
        return [*(" ".join(row.filled) for row in self.preamble), self.sheet.name]

    @property
    def title(self) -> str:
        return " ".join(reversed(self.titles))  # the nearest first, since only the start of a long text is looked at

    @cached_property
    def used(self) -> dict[str, list[Column]]:
        """Give the columns of each field. Once this has been asked for, change a column only by `put`."""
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
    def is_plain(self) -> bool:
        """Tell whether it says what feeds what. It was then written for tabtool, and a slip in it is refused."""
        return "parent" in self.used

    @property
    def has_tags(self) -> bool:
        return "tag" in self.used or bool(self.row_tags)

    @property
    def has_flow_column(self) -> bool:
        return any(name in self.used for name in FLOWS)

    @property
    def gives_flows(self) -> bool:
        """Tell whether it has a column of water flows, or what one can be worked out from."""
        has_change = "water_out_degc" in self.used or "water_change" in self.used
        return self.has_flow_column or ("load_kw" in self.used and has_change)

    @property
    def is_air_side(self) -> bool:
        """Tell whether it has figures of air, and none of water."""
        has_water = any(name in self.used for name in WATER_FIGURES if name != "load_kw")
        return not has_water and any(column.medium == "air" for column in self.columns)

    def put(self, old: Column, new: Column) -> None:
        self.columns[self.columns.index(old)] = new
        vars(self).pop("used", None)

    def cells(self, column: Column) -> list[str]:
        """Give a column's filled cells, without those of subheadings and notes."""
        cells = (cell_text(row, column) for row in self.rows if len(row.filled) > 1)
        return [cell for cell in cells if cell]

    def unit_of(self, column: Column) -> str:
        """Give a column's unit, from its header or else from its first cells."""
        return column.unit or usual_unit([row.at(column.place) for row in self.rows[:ROWS_SAMPLED]])

    def tag_of(self, row: Row) -> str:
        return self.row_tags.get(row.number, "") if self.row_tags else self.text(row, "tag")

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
        if self.sheet.is_turned:
            place = f"{self.sheet.where}, column {letter(max(row.number - 1, 0))}"
            place += f", row {column.place + 1}" if column else ""
        else:
            place = f"{self.sheet.where}, row {row.number}"
            place += f", column {letter(column.place)}" if column else ""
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

    def leave_out(self, row: Row) -> None:
        """Skip a row at the user's word."""
        if row in self.rows:
            self.rows.remove(row)
            self.left_out.append(row)
            self.skip(row, "as asked")

    def how_to_skip(self, address: str) -> str:
        """Give the end of a sentence that tells how to skip a row."""
        return f'in the preview or with --skip-row "{address}"'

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
