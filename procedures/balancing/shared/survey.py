"""The first round: every flow as found, and whether design is in reach."""

import math
from contextlib import suppress

from tabtool.steps import Confirm, Steps

from .first_visit import mismatch, read_as_found, read_pump_speed, report_mismatch, was_not_open
from .node import LeftOut, Valve, percent
from .session import Plant

_SHARED_LOSS = 0.6  # of the pump's head, lost where the index circuit shares its pipes with the others
_ASSUMED = "The pressure-independent ones were not read, and count as near to that as they can come."


def survey(plant: Plant) -> Steps[None]:
    plant.stage = "Survey"
    yield from read_pump_speed(plant)
    valves = [valve for valve in plant.root.walk() if valve.readable or valve.unidentified]
    for number, valve in enumerate(valves, 1):
        plant.stage = f"Survey, valve {number} of {len(valves)}"
        with suppress(LeftOut):
            yield from read_as_found(plant, valve)
    for valve in reversed(valves):
        if valve.children and valve.reading:
            with suppress(LeftOut):
                yield from _check_against_terminals(plant, valve)


def _check_against_terminals(plant: Plant, partner: Valve) -> Steps[None]:
    def disagreement() -> str:
        manual = [end for end in partner.terminals() if end.design and not end.item.pressure_independent]
        if not partner.reading or any(plant.stale(valve) for valve in (partner, *manual)):
            return ""
        read = sum(end.reading.flow for end in manual if end.reading)
        # A pressure-independent valve passes anything up to its design flow, whichever agrees best.
        regulated = partner.regulated_flow
        words = mismatch(partner, min(max(partner.reading.flow, read), read + regulated))
        return f"{words} {_ASSUMED}" if words and regulated else words

    if (words := disagreement()) and (yield from was_not_open(plant, partner, words)):
        for valve in (partner, *partner.walk()):
            if valve.readable and plant.stale(valve):
                with suppress(LeftOut):
                    yield from plant.read(valve, "Its branch valve was not as confirmed.", likely=(0, 4))
        if partner.found is None and partner.reading and not partner.is_open:
            partner.found = partner.reading.flow
    if partner.reading and (words := disagreement()):
        report_mismatch(plant, partner, words)


def open_ratio(plant: Plant, valve: Valve) -> float:
    gains = (v.gain_if_opened() for v in (valve, *valve.ancestors()))
    return plant.estimate(valve) * math.prod(gains)


def whole_ratio(plant: Plant) -> float:
    terminals = [terminal for terminal in plant.root.terminals() if terminal.adjustable]
    flow = sum(open_ratio(plant, terminal) * terminal.design for terminal in terminals)
    return flow / sum(terminal.design for terminal in terminals) if terminals else 1.0


def outlook(plant: Plant, index: float, whole: float) -> float:
    """Where an index circuit at ratio `index` ends when the system, now at `whole`, is brought to its level."""
    return 1 / math.sqrt(_SHARED_LOSS * (plant.diversity / whole) ** 2 + (1 - _SHARED_LOSS) / index**2)


def say_outlook(plant: Plant) -> Steps[None]:
    if terminals := [terminal for terminal in plant.root.terminals() if terminal.adjustable]:
        index = min(terminals, key=lambda terminal: open_ratio(plant, terminal))
        yield from tell_outlook(plant, index, outlook(plant, open_ratio(plant, index), whole_ratio(plant)))


def tell_outlook(plant: Plant, index: Valve, expected: float) -> Steps[None]:
    rounded = percent(round(expected * index.band.middle * 20) / 20)
    if expected >= plant.low + 0.08:
        verdict = "Design flow looks reachable."
    elif expected >= plant.low - 0.08:
        verdict = "Design flow may be only just reachable."
    else:
        verdict = "Design flow does not look reachable. The water that there is will be shared fairly."
    yield from plant.ask(
        Confirm(
            topic="outlook",
            text=f"{verdict} The least favoured so far, {index.tag}, reads {index.share} of design "
            f"and should come to roughly {rounded} once the rest are throttled.",
            why="An estimate from the first readings, so that a shortfall can be raised now, not hours later.",
        )
    )
