"""Carries out steps on a simulated building, with a noisy meter, and counts the trips."""

import random

from ..steps import QUANTITIES, Adjust, Ask, Command, Read, Set, Step
from ..steps.json_protocol import Json
from ..units import Kind
from .building import Building

_NOISE = 0.005  # one standard deviation, as a share of the reading
_DP_NOISE = 0.03  # kPa on top of that
_TEMPERATURE_NOISE = 0.05
# A made-up motor, for the questions that only a look at the pump can answer.
_MOTOR = {"voltage on": "402 V", "current on": "2.1 A", "nameplate voltage": "400 V", "full-load current": "2.6 A"}


def noisy(value: float, quantity: str, rng: random.Random) -> float:
    if QUANTITIES[quantity] is Kind.TEMPERATURE:
        return round(value + rng.gauss(0, _TEMPERATURE_NOISE), 2)
    floor = rng.gauss(0, _DP_NOISE) if QUANTITIES[quantity] is Kind.DP else 0.0
    return round(value * rng.gauss(1, _NOISE) + floor, 2 if floor else 4)


class Technician:
    def __init__(self, building: Building, seed: int = 0) -> None:
        self.building, self._random = building, random.Random(seed)
        self.visits = 0
        self._place: str | None = None
        self._second_meter: str | None = None

    def carry_out(self, step: Step) -> Json:
        self.act(step)
        match step:
            case Ask(topic="set-point", at=str(pump)):
                return {"text": f"{self.building.measure(pump, 'dp'):.1f} kPa"}
            case Ask():
                text = step.default or next(
                    (seen for what, seen in _MOTOR.items() if step.topic.startswith(what)), None
                )
                return {"text": text} if text else {"skip": "not known"}
            case Set() if step.part:
                return {"setting": step.setting}
            case Adjust() if step.part:
                return {"skip": "the simulation has no such valve"}
            case Set() | Read(quantity="setting"):
                return {"setting": self.building.settings[step.at]}
            case Read():
                return self._reading(step.at, step.quantity, step.part)
            case Adjust():
                reading = self._reading(step.watch, step.quantity)
                return reading | (
                    {"setting": self.building.settings[step.at]} if step.most and "value" in reading else {}
                )
        return {"ok": True}

    def act(self, step: Step) -> None:
        """Do what the step does to the building, without answering it."""
        building = self.building
        match step:
            case Command(position="open"):
                building.closed -= set(step.tags)
            case Command():
                building.closed |= set(step.tags)
            case Set(part="discharge valve"):
                building.closed = building.closed - {step.at} if step.setting else building.closed | {step.at}
            case Set() | Adjust() if step.part:
                self._walk_to(step.at)
            case Set():
                self._walk_to(step.at)
                building.settings[step.at] = min(building.positions(step.at), key=lambda p: abs(p - step.setting))
            case Read():
                self._connect(step.at, step.meter)
            case Adjust():
                self._connect(step.watch, step.meter)
                self._walk_to(step.at)
                self.building.turn_until(step.at, step.watch, step.quantity, step.target)

    def _walk_to(self, tag: str) -> None:
        self.visits += tag != self._place
        self._place = tag

    def _connect(self, tag: str, meter: int) -> None:
        if meter == 1 or self._second_meter != tag:
            self._walk_to(tag)
        if meter == 2:
            self._second_meter = tag

    def _reading(self, tag: str, quantity: str, part: str = "") -> Json:
        if (truth := self.building.measure(tag, quantity, part)) is None:
            return {"skip": "nothing to measure it with"}
        return {"value": noisy(truth, quantity, self._random), "unit": QUANTITIES[quantity].base}
