"""An instrument in a role, or two probes as one differential meter: what it reads, and how far to trust that."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from ..errors import Refused
from ..files import one_line
from ..units import Amount, Kind, Words
from .driver import KINDS
from .meter import Meter
from .roles import Choice, Role
from .saved_config import Zero
from .steady import Live, Point, judged

_SWAMPED = 0.2  # of a pressure difference, which is a tenth of the flow
_LARGEST_OFFSET = {Kind.DP: 2.0, Kind.PRESSURE: 50.0}  # kPa; more is likelier to be real pressure
_CALIBRATION_LASTS = 366  # days
_LOW_BATTERY = 15  # per cent


class UnderPressure(Refused):
    """It reads too much to be zeroed without a second thought."""


@dataclass(frozen=True)
class Source:
    name: str  # of the role
    role: Role
    choice: Choice
    meter: Meter
    low: "Source | None" = None  # the other probe of a pair
    zeros: dict[str, Zero] = field(default_factory=dict)
    unfit: str = ""

    @property
    def quantity(self) -> str:
        """Of the instrument. Empty if it has turned out not to suit the role."""
        try:
            return "" if self.unfit else self.choice.quantity_for(self.role, self.meter.driver)
        except Refused:
            return ""

    @property
    def kind(self) -> Kind:
        return Kind.DP if self.low else KINDS[self.quantity or self.role.reads[0]]

    @property
    def probes(self) -> tuple["Source", ...]:
        return (self, self.low) if self.low else (self,)

    # What it reads

    def points(self, since: float = 0.0, zeroed: bool = True) -> list[Point]:
        points = self.meter.points(self.quantity, since)
        if self.low:
            points = _differences(points, self.low.meter.points(self.low.quantity, since))
        offset = self.offset if zeroed else 0.0
        return [point._replace(value=point.value - offset) for point in points] if offset else points

    def live(self, since: float = 0.0, zeroed: bool = True) -> Live | None:
        points = self.points(since, zeroed)
        return judged(points, self.kind, self.meter.driver.window) if points else None

    @property
    def trouble(self) -> str:
        if self.unfit:
            return self.unfit
        try:
            said = self.meter.why_no(self.choice.quantity_for(self.role, self.meter.driver))
        except Refused as fault:
            return str(fault)
        return said or (f"Low side: {self.low.trouble}" if self.low and self.low.trouble else "")

    def warning(self, value: float | None) -> Words:
        """Why a value that is given may still mislead."""
        if said := " ".join(filter(None, (one_line(probe.meter.driver.warning) for probe in self.probes))):
            return said
        if not self.low:
            return ""
        if (accuracy := self.accuracy) is None:
            return "The probes' accuracy is not on record, so their difference may be mostly error."
        if value is not None and accuracy > _SWAMPED * abs(value):
            return "The probes' uncertainty of ±", Amount(accuracy, Kind.DP), " swamps this signal."
        return ""

    @property
    def remarks(self) -> str:
        """What is worth knowing, but casts no doubt on the value."""
        said = []
        for probe in self.probes:
            battery, calibrated = probe.meter.battery, probe._calibrated
            if not probe._is_as_recorded:
                said.append(f"This is serial {probe._serial}, not {probe.choice.settings['serial']} as on record.")
            if calibrated and (date.today() - date.fromisoformat(calibrated)).days > _CALIBRATION_LASTS:
                said.append(f"Last calibrated on {calibrated}, over a year ago.")
            said += ["Battery low."] if battery is not None and battery < _LOW_BATTERY else []
            said.append(probe.meter.news)
        return " ".join(dict.fromkeys(filter(None, said)))

    # Which instrument it is

    @property
    def title(self) -> str:
        return " - ".join(probe.meter.driver.title for probe in self.probes)

    @property
    def serial(self) -> str:
        serials = [probe._serial for probe in self.probes]
        return " - ".join(serial or "?" for serial in serials) if any(serials) else ""

    @property
    def _serial(self) -> str:
        """A valve is known only by what it says itself, since the next one is read at the same address."""
        driver = self.meter.driver
        return one_line(driver.serial) or ("" if driver.built_in else self.choice.settings.get("serial", ""))

    @property
    def _is_as_recorded(self) -> bool:
        recorded, reported = self.choice.settings.get("serial", ""), one_line(self.meter.driver.serial)
        return not (recorded and reported) or recorded.casefold().lstrip("0") == reported.casefold().lstrip("0")

    @property
    def _calibrated(self) -> str:
        return self.choice.settings.get("calibrated", "") if self._serial and self._is_as_recorded else ""

    @property
    def accuracy(self) -> float | None:
        """Of a pair, the root of the sum of their squares."""
        each = [probe._accuracy for probe in self.probes]
        return None if None in each else math.hypot(*(accuracy or 0.0 for accuracy in each))

    @property
    def _accuracy(self) -> float | None:
        driver, quantity = self.meter.driver, self.quantity
        recorded = self.choice.accuracy(quantity) if quantity and self._is_as_recorded else None
        return recorded or (driver.accuracy if (quantity,) == driver.quantities[:1] else None)

    def detail(self) -> dict[str, Any]:
        """For the journal."""
        detail = {
            "role": self.name,
            "model": " - ".join(one_line(p.meter.driver.model) or p.meter.driver.title for p in self.probes),
            "calibrated": min(probe._calibrated for probe in self.probes),
            "accuracy": self.accuracy and float(f"{self.accuracy:.4g}"),
            "zero": round(self.offset, 4),
        }
        return {key: value for key, value in detail.items() if value}

    # Zeroing

    @property
    def zero_key(self) -> str:
        return " - ".join(f"{probe.choice.driver} {probe.choice.address}" for probe in self.probes)

    @property
    def offset(self) -> float:
        zero = self.zeros.get(self.zero_key)
        if not self.quantity or self.kind not in _LARGEST_OFFSET:
            return 0.0
        if zero and zero.holds_for(self._reported_serials):
            return zero.offset
        if not self.low:
            return 0.0
        return Source(self.name, self.role, self.choice, self.meter, zeros=self.zeros).offset - self.low.offset

    @property
    def _reported_serials(self) -> str:
        return " ".join(probe.meter.driver.serial for probe in self.probes)

    def is_steady(self, since: float) -> bool:
        return bool((live := self.live(since)) and live.steady)

    def zero(self, force: bool = False) -> Zero | None:
        """Gives the offset to keep, unless the instrument has zeroed itself."""
        if self.kind not in _LARGEST_OFFSET:
            raise Refused("Only a pressure can be zeroed from here.")
        if not (live := self.live(zeroed=False)):
            raise Refused(f"It was not zeroed. {self.trouble}")
        if abs(live.value) > _LARGEST_OFFSET[Kind.PRESSURE if self.low else self.kind] and not force:
            raise UnderPressure(f"It reads {live.value:.1f} kPa, which looks like real pressure and not an offset.")
        if self.meter.driver.zeroes and not self.low:
            self.meter.zero()
            return None
        return Zero(live.value, self._reported_serials, datetime.now().astimezone())


def _differences(high: list[Point], low: list[Point]) -> list[Point]:
    """Each sample of the slower probe is set against the other's nearest in time, so that none counts twice."""
    if not (high and low):
        return []
    slow, fast, sign = (high, low, 1) if len(high) <= len(low) else (low, high, -1)
    times, differences = [point.time for point in fast], []
    for point in slow:
        at = bisect_left(times, point.time)
        other = min(fast[max(at - 1, 0) : at + 1], key=lambda near: abs(near.time - point.time))
        differences.append(Point(point.time, sign * (point.value - other.value), point.resolution + other.resolution))
    return differences
