"""Carries out steps on a simulated building, with a noisy meter, and counts the trips."""

import random

from ..steps import QUANTITIES, Adjust, Ask, Command, Read, Set, Step, known_ids
from ..steps.json_protocol import Json
from ..units import Kind
from .building import Building

_NOISE = 0.005  # one standard deviation, as a share of the reading
_DP_NOISE = 0.03  # kPa on top of that
_TEMPERATURE_NOISE = 0.05  # K
# A made-up three-phase motor, by the topics of the questions that only a look at the pump can answer.
_MOTOR = {
    "voltage on L1 to L2": "402 V",
    "voltage on L2 to L3": "402 V",
    "voltage on L3 to L1": "402 V",
    "current on L1": "2.1 A",
    "current on L2": "2.1 A",
    "current on L3": "2.1 A",
    "nameplate voltage": "400 V",
    "full-load current": "2.6 A",
}


def noisy(value: float, quantity: str, rng: random.Random) -> float:
    """Give what an ordinary instrument would show for a true value."""
    kind = QUANTITIES[quantity]
    if kind is Kind.TEMPERATURE:
        return round(value + rng.gauss(0, _TEMPERATURE_NOISE), 2)
    if kind is Kind.DP:
        offset = rng.gauss(0, _DP_NOISE)
        return round(value * rng.gauss(1, _NOISE) + offset, 2)
    return round(value * rng.gauss(1, _NOISE), 4)


class Technician:
    """Does what each step asks, confirms every checklist and takes every default."""

    def __init__(self, building: Building, seed: int = 0) -> None:
        self.building = building
        self.visits = 0
        self._random = random.Random(seed)
        self._place: str | None = None
        self._second_meter: str | None = None  # where it has been left connected

    def carry_out(self, step: Step) -> Json:
        """Do a step, and give its answer."""
        self.act(step)
        match step:
            case Ask():
                return self._answer_question(step)
            case Set() if step.part:
                return {"setting": step.setting}
            case Set() | Read(quantity="setting"):
                return {"setting": self.building.settings[step.at]}
            case Read():
                return self._reading(step.at, step.quantity, step.part)
            case Adjust():
                return self._answer_adjustment(step)
        return {"ok": True}

    def _answer_question(self, step: Ask) -> Json:
        if step.topic == known_ids.SET_POINT_TOPIC and step.at:
            return {"text": f"{self.building.measure(step.at, 'dp'):.1f} kPa"}
        text = step.default or _MOTOR.get(step.topic)
        if not text:
            return {"skip": "not known"}
        return {"text": text}

    def _answer_adjustment(self, step: Adjust) -> Json:
        if step.part:
            return {"skip": "the simulation has no such valve"}
        answer = self._reading(step.watch, step.quantity)
        if step.most and "value" in answer:
            answer["setting"] = self.building.settings[step.at]
        return answer

    def act(self, step: Step) -> None:
        """Do what the step does to the building, without answering it."""
        building = self.building
        match step:
            case Command(position="open"):
                building.closed -= set(step.tags)
            case Command():
                building.closed |= set(step.tags)
            case Set(part=known_ids.DISCHARGE_VALVE, setting=0):
                building.closed = building.closed | {step.at}
            case Set(part=known_ids.DISCHARGE_VALVE):
                building.closed = building.closed - {step.at}
            case Set() | Adjust() if step.part:
                self._walk_to(step.at)
            case Set():
                self._walk_to(step.at)
                positions = building.positions(step.at)
                building.settings[step.at] = min(positions, key=lambda position: abs(position - step.setting))
            case Read():
                self._connect(step.at, step.meter)
            case Adjust():
                self._connect(step.watch, step.meter)
                self._walk_to(step.at)
                building.turn_until(step.at, step.watch, step.quantity, step.target)

    def _walk_to(self, tag: str) -> None:
        if tag != self._place:
            self.visits += 1
        self._place = tag

    def _connect(self, tag: str, meter: int) -> None:
        """Put a meter on a valve. The second meter is read from afar once it is connected."""
        if meter == 1 or self._second_meter != tag:
            self._walk_to(tag)
        if meter == 2:
            self._second_meter = tag

    def _reading(self, tag: str, quantity: str, part: str = "") -> Json:
        truth = self.building.measure(tag, quantity, part)
        if truth is None:
            return {"skip": "nothing to measure it with"}
        return {"value": noisy(truth, quantity, self._random), "unit": QUANTITIES[quantity].base}
