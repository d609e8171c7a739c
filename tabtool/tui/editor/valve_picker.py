"""Choosing a valve, or entering its table."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence

from textual.app import App

from ...errors import Refused
from ...files import one_line
from ...hydraulics.valves import valve_dp
from ...schedule import Pasted
from ...schedule.diagnostics import Report
from ...schedule.header_vocabulary import choice
from ...schedule.valve_table import read_valves
from ...site import ValveModel
from ...site.catalogue import catalogue
from ...site.valves import by_name, name_key, search_models
from ...units import Kind, UnitSystem, parse_number
from ..dialogs.form import Field
from ..dialogs.large_dialogs import LongForm, TableBox
from ..dialogs.search_dialog import Option, Pick, holding

NEW_TABLE, NO_VALVE = "Enter a new table", "No valve"
_OTHER_VALVES = (
    ("PIV", "a PICV: pressure-independent"),
    ("EPIV", "pressure-independent, electronic"),
    (NO_VALVE, "none, or unknown"),
)
_DN_OF_INCHES = {
    **{"3/8": 10, "1/2": 15, "3/4": 20, "1": 25, "1 1/4": 32, "1 1/2": 40, "2": 50, "2 1/2": 65},
    **{"3": 80, "4": 100, "5": 125, "6": 150, "8": 200, "10": 250, "12": 300, "14": 350, "16": 400},
}
_INCHES = re.compile(r'(?<![\w/])((?:[12][ -])?\d/\d|\d+(?= ?(?:"|in\b)))(?: ?(?:"|in\b))?')


def valve_picker(
    heading: str, own: Sequence[ValveModel], flow: float | None, density: float, display: UnitSystem
) -> Pick[str]:
    """Gives a valve's name, NO_VALVE or NEW_TABLE. With a flow, each valve says what it would show."""
    models = list({name_key(model.name): model for model in (*reversed(catalogue()), *reversed(own))}.values())[::-1]

    def remark(model: ValveModel) -> str:
        kv = model.measuring_kv(model.most if model.table else None)
        shows = f", shows {display.show(valve_dp(kv, flow, density), Kind.DP)} open" if kv and flow else ""
        return (f"grade {model.grade}" if model.grade else "your table") + shows

    def search(text: str) -> list[Option[str]]:
        matches = _matching(models, text)
        found = [(model.name, remark(model), model.name) for model in matches]
        unsure = [(name, "generation not known: a run asks", name) for name in _shared_names(matches)]
        others = [(name, about, name) for name, about in _OTHER_VALVES if holding(text, name, about)]
        about = "and keep it for later jobs" if found or others else "since the catalogue has no such valve"
        new = [(NEW_TABLE, about, NEW_TABLE)]
        return [*unsure[:1], *found, *others, *new] if text.strip() else [*new, *others, *found]

    return Pick(heading, search, "search by model and size, like STAD 20 or STAD 3/4")


def _matching(models: Sequence[ValveModel], text: str) -> list[ValveModel]:
    """A size in inches finds that size alone, by either name: `1"` is DN25, and never DN10."""
    if not (inches := _INCHES.search(text)) or (size := inches[1].replace("-", " ")) not in _DN_OF_INCHES:
        return search_models(models, text)
    named = re.compile(rf'(?<![\d/])(?<!\b[12] ){size}"|\bDN ?{_DN_OF_INCHES[size]}\b')
    return search_models([model for model in models if named.search(model.name)], text.replace(inches[0], " "))


def _shared_names(matches: Sequence[ValveModel]) -> list[str]:
    """If the two best matches are generations of one valve, their common name, so that neither is assumed."""
    best = [model.aliases for model in matches[:2] if model.variant]
    return [name for name in best[0] if name in best[1]] if best[1:] else []


def enter_table(app: App[None], take: Callable[[ValveModel], None]) -> None:
    """First what kind of valve it is, and then its table. `take` may refuse."""

    def described(typed: Mapping[str, str]) -> dict[str, str]:
        if not (name := one_line(typed["name"])):
            raise Refused("The model needs a name, with its size.")
        if name_key(name) in by_name(catalogue()):
            raise Refused(f"{name} is in the catalogue. Give your table another name.")
        signal = typed["signal"] and repr(parse_number(typed["signal"]))
        return {"name": name, "unit": choice(typed["unit"], ("Kv", "Cv")), "signal": signal}

    def ask_rows(valve: dict[str, str] | None) -> None:
        if valve:
            about = f"A line for each setting, counted from shut: the setting, a space, its {valve['unit']}."
            about += " For a fixed orifice it may be left empty." * bool(valve["signal"])
            app.push_screen(TableBox(f"The table of {valve['name']}", about, lambda text: take(_model(text, **valve))))

    fields = (
        Field("name", "Model and size", example="like Acme BV DN20"),
        Field("unit", "Kv or Cv", example="as its data sheet gives it"),
        Field("signal", "Signal Kv or Cv", example="only of a fixed orifice or venturi"),
    )
    app.push_screen(LongForm("A new valve table", fields, "Next", described), ask_rows)


def _model(text: str, name: str, unit: str, signal: str) -> ValveModel:
    """Through the reader of valve tables, so that a typed table is held to the same checks as a file."""
    rows = [["Model", "Setting", unit, f"Signal {unit}"]]
    for number, line in enumerate(text.splitlines(), 1):
        if len(cells := line.replace(";", " ").replace(", ", " ").split()) not in (0, 2):
            raise Refused(f"Line {number} needs two numbers: a setting and its {unit}.")
        rows.append([name, *(repr(parse_number(cell)) for cell in cells), signal] if cells else [])
    if not any(rows[1:]):
        rows.append([name, "", "", signal])
    table, report = io.StringIO(), Report()
    csv.writer(table).writerows(rows)
    models = read_valves(Pasted(table.getvalue(), name), report)
    if report.faults:
        raise Refused("\n".join(dict.fromkeys(fault.rpartition("': ")[2] for fault in report.faults)))
    return models[0]
