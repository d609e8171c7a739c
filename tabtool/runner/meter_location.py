"""Whether an instrument can be where the step wants it. A steady reading from the last valve is a wrong number."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from ..instruments.serial_numbers import serial_key
from ..instruments.source import RoleSource
from ..job.state.answer_history import retracted
from ..job.store.journal import Entry
from ..job.store.rows import RecordedStep
from ..units import Kind

# A change this large means that the meter was moved, even if it shows only on the way. It is our own judgement.
_MOVED_SHARE = 0.25
_MOVED_AT_LEAST = {Kind.DP: 0.3, Kind.PRESSURE: 5.0, Kind.FLOW: 0.005, Kind.AIRFLOW: 2.0}
_MOVED_KELVIN = 1.0

_READING_NAMES = {
    "coil_dp": "coil's",
    "water_in": "entering water",
    "water_out": "leaving water",
    "air_in": "entering air",
    "air_out": "leaving air",
}
_CHANGED_BY_A_TURN = ("dp", "coil_dp", "flow")
# These parts are states of the system, and are read at the equipment's own ports.
_AT_OWN_PORTS = ("bypass", "part load")


def differs(value: float, other: float, kind: Kind) -> bool:
    """Say whether two values are too far apart to be from one place."""
    if kind is Kind.TEMPERATURE:
        return abs(value - other) > _MOVED_KELVIN
    return abs(value - other) > max(_MOVED_SHARE * abs(other), _MOVED_AT_LEAST[kind])


class Place(NamedTuple):
    """Where an instrument is connected, and for what."""

    tag: str
    quantity: str
    part: str = ""

    @classmethod
    def of(cls, step: RecordedStep) -> "Place":
        """Give the place where a step wants its instrument."""
        # The part of an `adjust` is what is turned, and not what is read.
        at_own_ports = step.do == "adjust" or step.part in _AT_OWN_PORTS
        return cls(step.read_at, step.quantity, "" if at_own_ports else step.part)

    def serves(self, wanted: "Place", turning: bool) -> bool:
        """Say whether an instrument that is here can read `wanted` without being moved."""
        if (self.tag, self.quantity) != (wanted.tag, wanted.quantity):
            return False
        if turning or wanted.part == self.part:  # a turn is watched from where the last reading was
            return True
        return not self.part and wanted.part == "suction"  # a running pump's suction stays near its standing pressure

    def name_from(self, other: "Place") -> str:
        """Name this place to someone who is at `other`."""
        if self.tag != other.tag:
            return self.tag
        return f"the {self.part or _READING_NAMES.get(self.quantity, 'last')} reading"


class _LastSeen(NamedTuple):
    """Where a meter last was, and what it read there."""

    place: Place
    value: float | None  # None after a turn there, until it has settled
    searched_until: float  # the time up to which its samples have been searched for a move


class _Valve(NamedTuple):
    """An electronic valve that has been tied to a tag."""

    serial: str
    tag: str


class MeterLocator:
    """Follows each role's meter from place to place, and ties electronic valves to tags by their serial numbers."""

    def __init__(self, answers: Sequence[Entry]) -> None:
        self._last_seen: dict[str, _LastSeen] = {}  # by role, until its meter is seen to move
        self._valves: dict[str, _Valve] = {}  # by `serial_key`, since releases have spelt serial numbers differently
        self._last_unnamed_valve = ""  # the tag last read from a valve that gives no serial number
        gone_back_over = retracted(answers)
        for entry in answers:
            if entry.detail.role and (entry.run, entry.turn) not in gone_back_over:
                self._recall(entry)
            elif entry.step.do == "set" and entry.is_move:
                self.turned(entry.step.at, settling=0.0)

    def _recall(self, entry: Entry) -> None:
        place = Place.of(entry.step)
        if entry.detail.built_in:
            self._tie(entry.serial or "", place.tag)
        elif entry.answer.value is not None:
            self._last_seen[entry.detail.role] = _LastSeen(place, entry.answer.value, time.monotonic())

    def leave(self, source: RoleSource, place: Place, typed: float | None) -> None:
        """Note that a step is over. However it was answered, its instrument is taken to be there."""
        live = source.live()
        value = live.value if live else typed
        if value is not None:
            self._last_seen[source.name] = _LastSeen(place, value, time.monotonic())

    def turned(self, tag: str, settling: float) -> None:
        """Note that a valve was turned. What a meter on it shows next is no sign that the meter has been moved."""
        for role, seen in self._last_seen.items():
            if seen.place.tag == tag and seen.place.quantity in _CHANGED_BY_A_TURN:
                self._last_seen[role] = _LastSeen(seen.place, None, time.monotonic() + settling)

    def taken(self, source: RoleSource, place: Place) -> None:
        """Note that an instrument's values were accepted for a place."""
        if source.meter.driver.built_in:
            self._tie(source.serial, place.tag)

    def take_valves_from(self, other: "MeterLocator") -> None:
        self._valves = other._valves
        self._last_unnamed_valve = other._last_unnamed_valve

    def _tie(self, serial: str, tag: str) -> None:
        if not tag:
            return
        if serial:
            self._valves = {key: valve for key, valve in self._valves.items() if valve.tag != tag}
            self._valves[serial_key(serial)] = _Valve(serial, tag)
        else:
            self._last_unnamed_valve = tag

    def is_known_at(self, source: RoleSource, tag: str) -> bool:
        valve = self._valves.get(serial_key(source.serial)) if source.serial else None
        return valve is not None and valve.tag == tag

    def doubt(self, source: RoleSource, place: Place, turning: bool) -> str:
        """Say why the instrument may not be at that place, if there is a reason."""
        if source.meter.driver.simulated or not place.tag:
            return ""
        if source.meter.driver.built_in:
            return self._doubt_of_valve(source.serial, place.tag)
        seen = self._last_seen.get(source.name)
        if not seen or seen.place.serves(place, turning) or self._has_moved(source, seen):
            return ""
        return f"{source.role.label} has hardly changed since {seen.place.name_from(place)}, and may still be there."

    def _has_moved(self, source: RoleSource, seen: _LastSeen) -> bool:
        """Search a meter's new samples for a move, and forget where it was if there has been one."""
        points = source.points(seen.searched_until)
        if not points:
            return False
        value_there = points[0].value if seen.value is None else seen.value
        if any(differs(point.value, value_there, source.kind) for point in points):
            del self._last_seen[source.name]
            return True
        self._last_seen[source.name] = _LastSeen(seen.place, value_there, points[-1].time)
        return False

    def _doubt_of_valve(self, serial: str, tag: str) -> str:
        if not serial:
            if self._last_unnamed_valve in ("", tag):
                return ""
            return f"This valve gives no serial number, and may still be {self._last_unnamed_valve}."
        known = self._valves.get(serial_key(serial))
        if known:
            return "" if known.tag == tag else f"This valve, serial {serial}, is on record as {known.tag}."
        for other in self._valves.values():
            if other.tag == tag:
                return f"{tag} is on record as serial {other.serial}, but this valve is {serial}."
        return ""
