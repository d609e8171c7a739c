"""Whether an instrument can be where the step wants it. A steady reading from the last valve is a wrong number."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from ..instruments.source import Source
from ..job.state.answer_history import is_move, retracted
from ..job.store.journal import Entry
from ..steps.json_protocol import Json
from ..units import Kind

# Being moved takes a reading further than this from where it was, if only on the way.
_SHARE, _KELVIN = 0.25, 1.0
_LEAST = {Kind.DP: 0.3, Kind.PRESSURE: 5.0, Kind.FLOW: 0.005, Kind.AIRFLOW: 2.0}
_NAMES = {
    "coil_dp": "coil's",
    "water_in": "entering water",
    "water_out": "leaving water",
    "air_in": "entering air",
    "air_out": "leaving air",
}
# These parts are states of the system, and are read at the equipment's own ports.
_AT_OWN_PORTS = ("bypass", "part load")


def differs(value: float, other: float, kind: Kind) -> bool:
    return abs(value - other) > (_KELVIN if kind is Kind.TEMPERATURE else max(_SHARE * abs(other), _LEAST[kind]))


class Place(NamedTuple):
    tag: str
    quantity: str
    part: str = ""

    @classmethod
    def of(cls, step: Json) -> "Place":
        """Where the instrument is wanted. The part of an `adjust` is what is turned, and not what is read."""
        part = "" if step["do"] == "adjust" or step.get("part") in _AT_OWN_PORTS else step.get("part", "")
        return cls(step.get("watch") or step.get("at", ""), step.get("quantity", ""), part)

    def serves(self, wanted: "Place", turning: bool) -> bool:
        """A turn is watched from where the last reading was. A running pump's suction stays near standing pressure."""
        return self[:2] == wanted[:2] and (turning or wanted.part in (self.part, self.part or "suction"))


class _Left(NamedTuple):
    place: Place
    value: float | None  # None after a turn there, until it has settled
    looked: float  # up to when its samples have been searched for a move


class MeterLocator:
    def __init__(self, answers: Sequence[Entry]) -> None:
        self._left: dict[str, _Left] = {}  # by role: where it last was, until it is seen to move
        self._tags: dict[str, str] = {}  # by serial number: the tag of a valve that is its own instrument
        self._last_unnamed = ""  # the tag last read from a valve that gives no serial number
        gone = retracted(answers)
        for entry in answers:
            if (entry.run, entry.turn) not in gone and (role := entry.detail_json.get("role")):
                place = Place.of(entry.step_json)
                if entry.detail_json.get("built_in"):
                    self._bind(entry.serial or "", place.tag)
                elif "value" in entry.answer_json:
                    self._left[role] = _Left(place, entry.answer_json["value"], time.monotonic())
            elif entry.step_json["do"] == "set" and is_move(entry.step_json, entry.answer_json):
                self.turned(entry.step_json["at"], settling=0.0)

    def leave(self, source: Source, place: Place, typed: float | None) -> None:
        """A step is over, however it was answered, and its instrument is taken to be there, even with its link down."""
        if (value := live.value if (live := source.live()) else typed) is not None:
            self._left[source.name] = _Left(place, value, time.monotonic())

    def turned(self, tag: str, settling: float) -> None:
        """What a meter on that valve shows next is the turn, and no sign that it has been moved."""
        for role, left in self._left.items():
            if left.place.tag == tag and left.place.quantity in ("dp", "coil_dp", "flow"):
                self._left[role] = _Left(left.place, None, time.monotonic() + settling)

    def taken(self, source: Source, place: Place) -> None:
        if source.meter.driver.built_in:
            self._bind(source.serial, place.tag)

    def take_valves_from(self, other: "MeterLocator") -> None:
        self._tags, self._last_unnamed = other._tags, other._last_unnamed

    def _bind(self, serial: str, tag: str) -> None:
        if serial and tag:
            self._tags = {known: at for known, at in self._tags.items() if at != tag} | {serial: tag}
        elif tag:
            self._last_unnamed = tag

    def is_known_at(self, source: Source, tag: str) -> bool:
        return self._tags.get(source.serial) == tag

    def doubt(self, source: Source, place: Place, turning: bool) -> str:
        if source.meter.driver.simulated or not place.tag:
            return ""
        if source.meter.driver.built_in:
            return self._doubt_of_valve(source.serial, place.tag)
        left = self._left.get(source.name)
        if not left or left.place.serves(place, turning):
            return ""
        points = source.points(left.looked)
        if points:
            there = points[0].value if left.value is None else left.value
            if any(differs(point.value, there, source.kind) for point in points):
                del self._left[source.name]
                return ""
            self._left[source.name] = _Left(left.place, there, points[-1].time)
        was = (
            left.place.tag
            if left.place.tag != place.tag
            else f"the {left.place.part or _NAMES.get(left.place.quantity, 'last')} reading"
        )
        return f"{source.role.label} has hardly changed since {was}, and may still be there."

    def _doubt_of_valve(self, serial: str, tag: str) -> str:
        if not serial:
            moved_on = self._last_unnamed not in ("", tag)
            return f"This valve gives no serial number, and may still be {self._last_unnamed}." if moved_on else ""
        if (known := self._tags.get(serial, tag)) != tag:
            return f"This valve, serial {serial}, is on record as {known}."
        if other := next((known for known, at in self._tags.items() if at == tag and known != serial), ""):
            return f"{tag} is on record as serial {other}, but this valve is {serial}."
        return ""
