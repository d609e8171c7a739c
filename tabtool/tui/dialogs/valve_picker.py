"""Choosing a valve, or entering its table."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto

from textual.app import App

from ...errors import Refused
from ...files import one_line
from ...hydraulics.valves import valve_dp
from ...schedule import Pasted
from ...schedule.diagnostics import ImportDiagnostics
from ...schedule.header_vocabulary import choice
from ...schedule.kept_points import kept_points, models_with_points
from ...schedule.setting_units import unit_in, without_unit
from ...schedule.valve_table import read_valves
from ...site import ValveModel
from ...site.catalogue import catalogue
from ...site.coefficients import Points
from ...site.generic_valves import GENERIC_VALVES
from ...site.kinds import NAMED_VALVE_KINDS
from ...site.regulating_valves import REGULATING_VALVES
from ...site.valve_names import sized_for
from ...site.valves import by_name, name_key, search_models
from ...units import Kind, UnitSystem, parse_number
from .form import FormField
from .large_dialogs import LongForm, TableBox
from .search_dialog import Option, SearchDialog, holding


class OtherChoice(Enum):
    """What the picker gives in place of a valve's name."""

    NEW_TABLE = auto()
    NO_VALVE = auto()


_ValveOption = Option[str | OtherChoice]
_WITHOUT_A_TABLE: list[_ValveOption] = [
    *((kind.name, kind.description, kind.name) for kind in NAMED_VALVE_KINDS.values()),
    *((model.name, model.note, model.name) for model in GENERIC_VALVES),
    ("No valve", "none, or unknown", OtherChoice.NO_VALVE),
]
# Nominal pipe sizes, and the DN that goes by each.
_DN_OF_INCHES = {
    **{"3/8": 10, "1/2": 15, "3/4": 20, "1": 25, "1 1/4": 32, "1 1/2": 40, "2": 50, "2 1/2": 65},
    **{"3": 80, "4": 100, "5": 125, "6": 150, "8": 200, "10": 250, "12": 300, "14": 350, "16": 400},
}
# A size in inches: a fraction like 3/4 or 1-1/4, or a whole number that " or "in" follows.
_INCHES = re.compile(r'(?<![\w/])((?:[12][ -])?\d/\d|\d+(?= ?(?:"|in\b)))(?: ?(?:"|in\b))?')


def valve_picker(
    heading: str, own: Sequence[ValveModel], flow: float | None, density: float, display: UnitSystem
) -> SearchDialog[str | OtherChoice]:
    """Make the dialog that gives a valve's name. With a flow, each valve says what it would read when open."""
    # The user's own come first, and hide any of the same name in the catalogue.
    by_key = {name_key(model.name): model for model in reversed([*own, *catalogue()])}
    models = list(reversed(by_key.values()))

    def option_for(model: ValveModel) -> _ValveOption:
        remark = f"grade {model.grade}" if model.grade else "your table"
        kv = model.widest_measuring_kv
        if kv and flow:
            remark += f", shows {display.show(valve_dp(kv, flow, density), Kind.DP)} open"
        return sized_for(model.name, display), remark, model.name

    # These have no table either, but are too many to list unasked.
    searched_for: list[_ValveOption] = [
        (valve.name, "grade B, holds its preset flow", valve.name) for valve in REGULATING_VALVES
    ]
    for kept in models_with_points():
        searched_for.append((kept, f"your points at {len(Points(kept_points(kept)).rows)} settings", kept))

    def search(text: str) -> list[_ValveOption]:
        matches = matching_models(models, text)
        found = [option_for(model) for model in matches]
        others = [(name, about, value) for name, about, value in _WITHOUT_A_TABLE if holding(text, name, about)]
        if text.strip():
            others += [(name, about, value) for name, about, value in searched_for if holding(text, name)]
        why = "and keep it for later jobs" if found or others else "since the catalogue has no such valve"
        new_table: _ValveOption = ("Enter a new table", why, OtherChoice.NEW_TABLE)
        if not text.strip():
            return [new_table, *others, *found]
        name = _name_of_both_generations(matches)
        if name:
            found.insert(0, (sized_for(name, display), "generation not known: a run asks", name))
        as_typed: _ValveOption = (one_line(text), "no table: its flow, Cv or Kv is typed at the valve", one_line(text))
        return [*found, *others, new_table, as_typed]

    return SearchDialog(heading, search, "search by model and size, like STAD 20 or STAD 3/4")


def matching_models(models: Sequence[ValveModel], text: str) -> list[ValveModel]:
    """Search the models. A size in inches finds that size alone, by either name: `1"` is DN25, and never DN10."""
    inches = _INCHES.search(text)
    size = inches[1].replace("-", " ") if inches else ""
    if not inches or size not in _DN_OF_INCHES:
        return search_models(models, text)
    size_in_name = re.compile(rf'(?<![\d/])(?<!\b[12] ){size}"|\bDN ?{_DN_OF_INCHES[size]}\b')
    of_that_size = [model for model in models if size_in_name.search(model.name)]
    return search_models(of_that_size, text.replace(inches[0], " "))


def _name_of_both_generations(matches: Sequence[ValveModel]) -> str | None:
    """If the two best matches are generations of one valve, give their common name, so that neither is assumed."""
    if len(matches) < 2:
        return None
    first, second = matches[:2]
    if not (first.variant and second.variant):
        return None
    return next((name for name in first.aliases if name in second.aliases), None)


def enter_table(app: App[None], take: Callable[[ValveModel], None]) -> None:
    """Ask what kind of valve it is and then for its table, and hand the model to `take`, which may refuse it."""

    def described(typed: Mapping[str, str]) -> dict[str, str]:
        name = one_line(typed["name"])
        if not name:
            raise Refused("The model needs a name, with its size.")
        if name_key(name) in by_name(catalogue()):
            raise Refused(f"{name} is in the catalogue. Give your table another name.")
        signal = repr(parse_number(typed["signal"])) if typed["signal"] else ""
        return {"name": name, "unit": choice(typed["unit"], ("Kv", "Cv")), "signal": signal}

    def ask_rows(valve: dict[str, str] | None) -> None:
        if not valve:
            return
        about = f"A line for each setting: the setting as marked, like 2.5 or 30°, a space, its {valve['unit']}."
        if valve["signal"]:
            about += " For a fixed orifice it may be left empty."
        box = TableBox(f"The table of {valve['name']}", about, lambda text: take(_parse_table(text, **valve)))
        app.push_screen(box)

    fields = (
        FormField("name", "Model and size", example="like Acme BV DN20"),
        FormField("unit", "Kv or Cv", example="as its data sheet gives it"),
        FormField("signal", "Signal Kv or Cv", example="only of a fixed orifice or venturi"),
    )
    app.push_screen(LongForm("A new valve table", fields, "Next", described), ask_rows)


def _setting_cell(typed: str) -> str:
    """Write a typed setting so that its decimal mark is beyond doubt, and keep its unit."""
    return f"{parse_number(without_unit(typed))!r} {unit_in(typed)}".strip()


def _parse_table(text: str, name: str, unit: str, signal: str) -> ValveModel:
    """Make a model of a typed table. It goes through the reader of files, so that it is held to the same checks."""
    rows = [["Model", "Setting", unit, f"Signal {unit}"]]
    for number, line in enumerate(text.splitlines(), 1):
        cells = line.replace(";", " ").replace(", ", " ").split()
        if not cells:
            rows.append([])
            continue
        if len(cells) != 2:
            raise Refused(f"Line {number} needs two numbers: a setting and its {unit}.")
        rows.append([name, _setting_cell(cells[0]), repr(parse_number(cells[1])), signal])
    if not any(rows[1:]):
        rows.append([name, "", "", signal])
    table = io.StringIO()
    report = ImportDiagnostics()
    csv.writer(table).writerows(rows)
    models = read_valves(Pasted(table.getvalue(), name), report)
    if report.faults:
        raise Refused("\n".join(dict.fromkeys(fault.rpartition("': ")[2] for fault in report.faults)))
    return models[0]
