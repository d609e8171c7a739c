"""What a cell of words says, as the values that it gives its record."""

import re
from collections.abc import Callable
from typing import Any

from ..site.fields import FLAGS
from .columns import COLUMNS, Column
from .header_vocabulary import choice, fluid_in, fold, senses, service_in, vocabulary
from .sheet import Row
from .table import Table, cell_text

Values = dict[str, Any]

_SHARE = re.compile(r"([\d.,]+) ?%?")


def read_words(table: Table, row: Row, column: Column) -> Values:
    """Read a cell that holds no figure. It is refused if it is not one of its field's choices."""
    assert column.field
    text = cell_text(row, column)
    if column.field in _READERS:
        return _READERS[column.field](table, row, column, text)
    return {column.field: _plain_value(column.field, text)}


def type_named(text: str) -> str | None:
    """Give the type of equipment that a cell names. `Inline pump` is a pump, and `Header box` is no branch."""
    said = senses(text)
    if "terminal" in said:
        return "terminal"
    if said[-1:] == ("pump",):
        return "pump"
    if "branch" in said and set(said) <= {"branch", "valve", "heating", "cooling", "floor"}:
        return "branch"
    return None


def _plain_value(name: str, text: str) -> str | bool | None:
    choices = COLUMNS[name].choices
    word = choice(text, choices) if text and choices else str(text)
    if name in FLAGS:
        return word == choices[1]
    return word or None


def _type(table: Table, row: Row, column: Column, text: str) -> Values:
    """Engineers put a unit's style here too, or a valve's model."""
    if not text:
        return {}
    named = type_named(text)
    if named:
        return {"type": named}
    if table.is_plain:
        table.warn_once(("type", text), row, column, f"'{text}' is not pump, branch or terminal, so its place decides.")
    return {"style": str(text)}


def _bypass(table: Table, row: Row, column: Column, text: str) -> Values:
    said = senses(text)
    if "two-way" in said or fold(text) in ("no", *vocabulary()["choices"]["no"]):
        return {"bypass": None}
    if "three-way" in said:
        return {"bypass": "three-way"}
    return {"bypass": _plain_value("bypass", text)}


def _service(table: Table, row: Row, column: Column, text: str) -> Values:
    service = service_in(text)
    if service or not text:
        return {"service": service}
    table.warn_once("service", row, column, f"'{text}' is neither heating nor cooling, so it was left out.")
    return {}


def _system(table: Table, row: Row, column: Column, text: str) -> Values:
    """In many schedules this is the air handler, which says nothing of the pipes."""
    is_of_air = bool({"air-handler", "air"} & set(senses(text))) and not table.is_export
    if not text or is_of_air:
        return {}
    return {"system": str(text)}


def _fluid(table: Table, row: Row, column: Column, text: str) -> Values:
    if not text:
        return {}
    fluid = _fluid_named(text, column.header) or _fluid_in_two_cells(table, row, column.circuit)
    if fluid:
        return {"fluid": fluid}
    warning = f"'{text}' does not say which fluid, or how strong. Give the fluid yourself."
    table.warn_once(("fluid", text), row, column, warning)
    return {}


def _fluid_in_two_cells(table: Table, row: Row, circuit: str) -> str | None:
    """One column may name the glycol, and another give its strength."""
    of_coil = (column for column in table.columns if column.circuit == circuit)
    columns = (column for column in of_coil if not column.kind and column.senses & {"fluid", "glycol"})
    cells = {column: cell_text(row, column) for column in columns if column.field or not column.chosen}
    shares = [cell for column, cell in cells.items() if _is_strength(column, cell)]
    if len(shares) != 1:
        return None
    names = (cell for cell in cells.values() if not _SHARE.fullmatch(cell))
    return _fluid_named(shares[0], " ".join(names))


def _is_strength(column: Column, cell: str) -> bool:
    says_percent = "%" in column.header + cell or column.field == "fluid" or "percent" in column.header.casefold()
    return says_percent and bool(_SHARE.fullmatch(cell))


def _fluid_named(text: str, header: str) -> str | None:
    """A cell may hold only the strength, under a header that names the glycol."""
    share = _SHARE.fullmatch(text)
    if not share:
        return fluid_in(text)
    percent = share[1]
    if not percent.strip("0.,"):
        return "water"
    if re.fullmatch(r"0?[.,]\d+", text):  # a workbook holds 30 % as 0.3
        percent = f"{100 * float(text.replace(',', '.')):g}"
    return fluid_in(f"{header} {percent} %")


def _quantity(table: Table, row: Row, column: Column, text: str) -> Values:
    if text not in ("", "1"):
        tag = table.tag_of(row)
        table.warn(row, column, f"{tag} stands for {text} units, but a row makes one terminal.")
    return {}


_READERS: dict[str, Callable[[Table, Row, Column, str], Values]] = {
    "type": _type,
    "bypass": _bypass,
    "service": _service,
    "system": _system,
    "fluid": _fluid,
    "quantity": _quantity,
}
