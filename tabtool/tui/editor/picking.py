"""Choosing a valve, or entering its table."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence

from textual.app import App

from ...errors import Refused
from ...files import one_line
from ...hydraulics.valves import valve_dp
from ...schedule import Pasted
from ...schedule.report import Report
from ...schedule.valve_table import read_valves
from ...schedule.wording import choice
from ...site import ValveModel
from ...site.catalogue import catalogue
from ...site.valves import by_name, name_key, search_models
from ...units import Display, Kind, parse_number
from ..entering import LongForm, TableBox
from ..form import Field
from ..searching import Option, Pick, holding

NEW_TABLE, NO_VALVE = "Enter a new table", "No valve"
_OTHER_VALVES = (
    ("PIV", "a PICV: pressure-independent"),
    ("EPIV", "pressure-independent, electronic"),
    (NO_VALVE, "none, or unknown"),
)


def valve_picker(
    heading: str, own: Sequence[ValveModel], flow: float | None, density: float, display: Display
) -> Pick[str]:
    """Gives a valve's name, NO_VALVE or NEW_TABLE. With a flow, each valve says what it would show."""
    models = list({name_key(model.name): model for model in (*reversed(catalogue()), *reversed(own))}.values())[::-1]

    def remark(model: ValveModel) -> str:
        kv = model.measuring_kv(model.most if model.table else None)
        shows = f", shows {display.show(valve_dp(kv, flow, density), Kind.DP)} open" if kv and flow else ""
        return (f"grade {model.grade}" if model.grade else "your table") + shows

    def search(text: str) -> list[Option[str]]:
        matches = search_models(models, text)
        found = [(model.name, remark(model), model.name) for model in matches]
        unsure = [(name, "generation not known: a run asks", name) for name in _shared_names(matches)]
        others = [(name, about, name) for name, about in _OTHER_VALVES if holding(text, name, about)]
        new = [(NEW_TABLE, "and keep it for later jobs", NEW_TABLE)]
        return [*unsure[:1], *found, *others, *new] if text.strip() else [*new, *others, *found]

    return Pick(heading, search)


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
