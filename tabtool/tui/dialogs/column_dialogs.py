"""Asking what a column of a schedule holds, and in which unit."""

from collections.abc import Callable, Mapping

from textual.app import App

from ...schedule.column_mapping import IGNORE
from ...schedule.columns import COLUMNS, WATER_FIGURES, Column
from ...schedule.header_vocabulary import choice, kinds_of, unit_in
from ...schedule.sheet import letter
from ...units import unit_named
from ...units.kinds import examples
from .form import FormField
from .large_dialogs import LongForm
from .search_dialog import Option, SearchDialog, holding

_COILS = ("cooling", "heating")
# Each header that a column may be read as, with its field and a remark.
_CEILING = ("Max pressure drop", "design_dp_kpa", "a ceiling on the coil's drop")
_REMARKS = {
    "tag": "the name of each row",
    "type": "pump, branch or terminal",
    "service": "heating or cooling",
    "parent": "what feeds it, which has its own row",
    "new_branch": "a riser or floor, to be made",
    "type_mark": "its type's mark in another table",
    "serves": "the unit that this row's valve serves",
    "valve": "the balancing valve's model",
    "design_flow_l_s": "of water",
    "design_dp_kpa": "the coil's pressure drop",
    "load_kw": "duty, capacity or output",
    "water_in_degc": "entering water temperature",
    "water_out_degc": "leaving water temperature",
    "air_in_degc": "entering air temperature",
    "air_out_degc": "leaving air temperature",
    "min_dp_kpa": "of a pressure-independent valve",
    "max_dp_kpa": "of a pressure-independent valve",
    "tag_flow_l_s": "stamped on a cartridge valve",
    "reverse_return": "direct or reverse",
    "control_kv": "its Kv or Cv",
}
_MEANINGS = [*((field.label, name, _REMARKS.get(name, "")) for name, field in COLUMNS.items()), _CEILING]


def ask_meaning(app: App[None], column: Column, take: Callable[[str], None]) -> None:
    """Ask what a column is, and hand `take` the header to read in its place."""
    likely = "new_branch" if not column.field and "branch" in column.senses else column.field

    def search(text: str) -> list[Option[tuple[str, str | None]]]:
        options: list[Option[tuple[str, str | None]]] = [("Not used", "", (IGNORE, None))]
        options += [(header, remark, (header, field)) for header, field, remark in _MEANINGS]
        found = [option for option in options if holding(text, *option[:2])]
        if not text and likely:
            found.sort(key=lambda option: option[2][1] != likely)
        return found

    def take_if_given(header: str | None) -> None:
        if header:
            take(header)

    def chosen(meaning: tuple[str, str | None] | None) -> None:
        if not meaning:
            return
        header, field = meaning
        if field and COLUMNS[field].kind:
            app.push_screen(_unit_form(column, header, field), take_if_given)
        else:
            take(header)

    app.push_screen(SearchDialog(f"What is column {letter(column.place)}, '{column.header}'?", search), chosen)


def _unit_form(column: Column, header: str, field: str) -> LongForm[str]:
    kind = COLUMNS[field].kind
    assert kind

    def full_header(typed: Mapping[str, str]) -> str:
        words = [header]
        if typed.get("coil"):
            words.insert(0, choice(typed["coil"], _COILS))
        if typed["unit"]:
            words.append(f"({unit_named(unit_in(typed['unit']) or typed['unit'], kind)})")
        return " ".join(words)

    unit = column.unit if kind in kinds_of(column.unit) else ""
    fields = [FormField("unit", "Unit", unit, f"{examples(kind)}; or as in the cells")]
    if field in WATER_FIGURES:
        coil = column.circuit if column.circuit in _COILS else ""
        fields.append(FormField("coil", "Coil, if a row has two", coil, "cooling or heating"))
    return LongForm(f"{header}, in column {letter(column.place)}", fields, "Use", full_header)
