"""Reading one quantity at many tags together, until each is steady or has shown that it will not be."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..instruments.steady import FEWEST_SAMPLES, Live, Point, judged
from ..steps import QUANTITIES
from ..steps.controls import PointValue
from .bindings import Binding
from .point_kinds import SETPOINT
from .polling import PointReading, Poller

# These are our own judgement.
SETTLING = 90.0  # seconds to wait for a steady value, which an actuator may need to run from end to end
_WINDOWS_IF_UNEXPECTED = 3  # a value must hold this much longer to count against a valve, which may be slow to start
_FAULTS_IN_A_ROW = 2
_SAME_SETPOINT = 0.05  # a share of it. A change that is smaller leaves a flow within the usual bands


class Surveyed(NamedTuple):
    """How a tag came out: with a steady value, or with the reason that there is none."""

    live: Live | None
    fault: str
    points: Mapping[str, PointValue]  # its other points, read in the same request


class Survey:
    """Follows the readings of some tags. `points` has each tag's bindings, of which `quantity` is judged."""

    def __init__(
        self,
        poller: Poller,
        quantity: str,
        points: Mapping[str, Sequence[Binding]],
        is_expected: Callable[[str, float], bool],
    ) -> None:
        self._poller = poller
        self._quantity = quantity
        self._points = points
        self._is_expected = is_expected
        self._began = time.monotonic()
        self._judged_at: dict[str, float] = {}  # the time of the last reading that each tag was judged on
        self.finished: dict[str, Surveyed] = {}
        self.latest: dict[str, float] = {}

    def __len__(self) -> int:
        return len(self._points)

    def __contains__(self, tag: str) -> bool:
        return tag in self._points

    @property
    def wanted(self) -> list[Binding]:
        """The points that have still to be read."""
        return [binding for tag, points in self._points.items() if tag not in self.finished for binding in points]

    def update(self) -> bool:
        """Judge what has come in, and say whether any more tags have finished."""
        before = len(self.finished)
        for tag in self._points.keys() - self.finished.keys():
            outcome = self._outcome(tag)
            if outcome:
                self.finished[tag] = outcome
        return len(self.finished) > before

    def _outcome(self, tag: str) -> Surveyed | None:
        main = next((binding for binding in self._points[tag] if binding.point == self._quantity), None)
        if not main:
            return Surveyed(None, "Its point is no longer bound.", {})
        readings = self._poller.readings(main, self._began)
        if not readings or self._judged_at.get(tag) == readings[-1].time:
            return None
        self._judged_at[tag] = readings[-1].time
        if sum(bool(reading.fault) for reading in readings[-_FAULTS_IN_A_ROW:]) == _FAULTS_IN_A_ROW:
            return Surveyed(None, readings[-1].fault, {})
        live = self._judge(tag, readings)
        others = self._other_points(tag)
        if live and live.steady and others is not None:
            return Surveyed(live, "", others)
        if len(readings) >= 2 * FEWEST_SAMPLES and time.monotonic() - self._began > SETTLING:
            return Surveyed(None, f"Its {main.kind.label} does not settle. The valve or its controls may hunt.", {})
        return None

    def _judge(self, tag: str, readings: Sequence[PointReading]) -> Live | None:
        if readings[-1].fault:
            return None
        samples = [Point(reading.time, reading.value.value) for reading in readings if reading.value]
        self.latest[tag] = samples[-1].value
        kind = QUANTITIES[self._quantity]
        window = self._poller.source.window
        live = judged(samples, kind, window)
        if live.steady and not self._is_expected(tag, live.value):
            changed = self._last_asked_otherwise(tag)
            since_asked = [sample for sample in samples if sample.time > changed]
            return judged(since_asked, kind, _WINDOWS_IF_UNEXPECTED * window) if since_asked else None
        return live

    def _last_asked_otherwise(self, tag: str) -> float:
        """Give the last time that a tag's set point was not as it is now. No flow until then counts against it."""
        binding = next((binding for binding in self._points[tag] if binding.kind is SETPOINT), None)
        readings = self._poller.readings(binding, self._began) if binding else []
        asked = [Point(reading.time, reading.value.value) for reading in readings if reading.value]
        for earlier in reversed(asked):
            if not math.isclose(earlier.value, asked[-1].value, rel_tol=_SAME_SETPOINT):
                return earlier.time
        return -math.inf

    def _other_points(self, tag: str) -> dict[str, PointValue] | None:
        """Give those of a tag's other points that have a value, or None while one has yet to be read."""
        values = {}
        for binding in self._points[tag]:
            reading = self._poller.latest(binding, self._began)
            if not reading:
                return None
            if reading.value and binding.point != self._quantity:
                values[binding.point] = reading.value
        return values
