"""The first visit to a valve: which it is, where it stands, and its flow as found."""

import math
from difflib import get_close_matches

from tabtool.hydraulics.valves import LEAST_SIGNAL, METER_NOISE
from tabtool.site.catalogue import catalogue
from tabtool.site.valves import by_name, name_key
from tabtool.steps import Answer, Ask, Steps

from .handwheel_and_speed import read_setting
from .node import LeftOut, Valve, percent
from .session import Plant

_WHY = "The first reading shows how favoured this circuit is, and is kept as its flow before balancing."
_ANOTHER = "another"


def read_pump_speed(plant: Plant) -> Steps[None]:
    if plant.has_pump and plant.root.setting is None:
        speed = (yield from read_setting(plant, plant.root, 100.0)).setting if plant.variable_speed else None
        plant.root.setting, plant.variable_speed = speed or plant.brief.standing.get(plant.root.tag), speed is not None


def identify(plant: Plant, valve: Valve) -> Steps[None]:
    """Ask for the model of a valve that the schedule left open."""
    models = [*catalogue(), *plant.brief.site.models]
    named, choices = by_name({model.name: model for model in models}.values()), tuple[str, ...]()
    earlier = plant.brief.variants.get(valve.tag, "")
    for _ in range(4):
        answer = yield from plant.ask(
            Ask(
                topic="valve-model",
                at=valve.tag,
                text=f"Which valve is fitted at {valve.tag}? "
                + ("" if choices else "Type its model, like STAD DN15 PN25."),
                choices=(*choices, _ANOTHER) if choices else (),
                default=None if choices else earlier if name_key(earlier) in named else plant.last_named,
                why="A pressure becomes a flow only through the maker's table. Skip this if it is not known.",
            )
        )
        if not answer.text:
            break
        found = named.get(name_key(answer.text), [])
        if len(found) == 1:
            valve.model, plant.last_named = found[0], found[0].name
            valve.setting = valve.scale.most if valve.scale and valve.is_open else None
            return
        near = (model for key in get_close_matches(name_key(answer.text), named, n=4) for model in named[key])
        choices = () if answer.text == _ANOTHER else tuple(dict.fromkeys(model.name for model in found or near))
        if not found and answer.text != _ANOTHER:
            plant.warn(f"There is no table for '{answer.text}'.")
    valve.unread = f"no table for {valve.item.valve}" if valve.item.valve else "its valve is not known"
    plant.find(valve, "no-valve-data", f"It was not read: {valve.unread}.")
    raise LeftOut


def find_setting(plant: Plant, valve: Valve) -> Steps[float | None]:
    """Learn where it stands, and open it if no flow can be known there. In that case, give where it was."""
    if valve.unidentified:
        yield from identify(plant, valve)
    if not valve.scale and not valve.is_open and not valve.reading:
        text = f"Is {valve.tag} fully open? Do not turn it."
        step = Ask(topic="open", at=valve.tag, text=text, choices=("no", "yes"), default="no", why=_WHY)
        valve.is_open = (yield from plant.ask(step)).text == "yes"
    if not valve.scale or valve.setting is not None:
        return None
    answer = yield from read_setting(plant, valve, valve.scale.most)
    if answer.setting is None:
        raise plant.give_up(valve, answer, unread=True)
    valve.stand_at(answer.setting)
    if answer.setting >= valve.scale.least:
        return None
    valve.found = None if answer.setting else 0.0
    plant.warn(f"{valve.tag} stands below its table, where no flow can be known.")
    yield from plant.set(valve, valve.widest, _WHY)
    plant.drift.record(valve, math.inf)
    return answer.setting


def read_as_found(plant: Plant, valve: Valve) -> Steps[None]:
    opened = (yield from find_setting(plant, valve)) is not None
    faint = valve.quantity == "dp" and valve.signal_at(valve.design) < LEAST_SIGNAL
    yield from plant.read(valve, _WHY, likely=(0, math.inf) if faint else None)
    assert valve.reading
    if not opened:
        valve.found = valve.reading.flow or (None if faint else 0.0)
    if valve.scale and valve.setting is not None and valve.setting > valve.widest:
        # Losing a few kPa hardly changes its flow, so the other readings still hold.
        yield from plant.set(valve, valve.widest, "It is so oversized that it must be turned down to show its flow.")
        yield from plant.read(valve, _WHY, likely=(0.35, 3.0))
    if valve.quantity == "dp" and valve.signal_at(valve.design) < 2 * METER_NOISE and not valve.passes_through:
        plant.give_up(valve, Answer(skip="its design flow is too small to measure on this valve"))


def was_not_open(plant: Plant, valve: Valve, why: str) -> Steps[bool]:
    """Check a valve that is open only on the checklist's word. If it is not, what was read there was wrong."""
    if not (valve.assumed_open and valve.scale and valve.readable):
        return False
    plant.warn(why)
    valve.setting, reading, found, valve.reading, valve.found = None, valve.reading, valve.found, None, None
    opened = (yield from find_setting(plant, valve)) is not None
    if unchanged := (valve.setting == valve.scale.most and not opened):
        valve.reading, valve.found = reading, found
    return not unchanged


def mismatch(valve: Valve, flow_behind: float) -> str:
    """Kv tables are good to some 10 %, so a partner valve that is further from its terminals is not as it seems."""
    assert valve.reading
    if abs(valve.reading.flow - flow_behind) <= 0.15 * max(valve.reading.flow, flow_behind, valve.design):
        return ""
    return f"{valve.tag} shows {valve.share} of design, and its terminals sum to {percent(flow_behind / valve.design)}."


def report_mismatch(plant: Plant, valve: Valve, words: str) -> None:
    advice = "Check its model and size, for an open bypass, and that the schedule has the right terminals on it."
    plant.find(valve, "branch-mismatch", f"{words} {advice}")
