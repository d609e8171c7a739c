"""An instrument in a role, or two probes as one differential meter: what it reads, and how far to trust that."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

from ..errors import Refused
from ..files import one_line
from ..units import Amount, Kind, Words
from .driver import KINDS, unit_of
from .meter import Meter
from .roles import InstrumentConfig, Role
from .saved_config import Zero
from .serial_numbers import is_same_serial
from .steady import Live, Point, judged

PAIR_JOINER = " - "  # between the high and the low side's names
# These are our own judgement.
_MOST_UNCERTAINTY = 0.2  # of a pressure difference, which is a tenth of the flow
_LARGEST_OFFSET = {Kind.DP: 2.0, Kind.PRESSURE: 50.0}  # kPa; more is likelier to be real pressure
_CALIBRATION_LASTS = 366  # days
_LOW_BATTERY = 15  # per cent


class TooHighToZero(Refused):
    """It reads too much to be zeroed without a second thought."""


@dataclass(frozen=True)
class RoleSource:
    """Where a role's readings come from: one quantity of a meter, or with `low` the difference of two."""

    name: str  # of the role
    role: Role
    config: InstrumentConfig
    meter: Meter
    low: "RoleSource | None" = None  # the other probe of a pair
    zeros: dict[str, Zero] = field(default_factory=dict)
    unfit: str = ""  # why it cannot be read in this role

    @property
    def quantity(self) -> str:
        """The instrument's own name for what it reads. Empty if it has turned out not to suit the role."""
        if self.unfit:
            return ""
        try:
            return self.config.quantity_for(self.role, self.meter.driver)
        except Refused:
            return ""

    @property
    def kind(self) -> Kind:
        if self.low:
            return Kind.DP
        return KINDS[self.quantity or self.role.reads[0]]

    @property
    def probes(self) -> tuple["RoleSource", ...]:
        return (self, self.low) if self.low else (self,)

    # What it reads

    def points(self, since: float = 0.0, zeroed: bool = True) -> list[Point]:
        points = self.meter.points(self.quantity, since)
        if self.low:
            points = _differences(points, self.low.meter.points(self.low.quantity, since))
        offset = self.offset
        if zeroed and offset:
            return [point._replace(value=point.value - offset) for point in points]
        return points

    def live(self, since: float = 0.0, zeroed: bool = True) -> Live | None:
        """Give what it reads now, judged on the samples that were asked for after `since`."""
        points = self.points(since, zeroed)
        if not points:
            return None
        return judged(points, self.kind, self.meter.driver.window)

    def is_steady(self, since: float) -> bool:
        live = self.live(since)
        return live is not None and live.steady

    @property
    def trouble(self) -> str:
        """Why there is no reading, if that is more than a moment's wait."""
        if self.unfit:
            return self.unfit
        try:
            why = self.meter.why_no(self.config.quantity_for(self.role, self.meter.driver))
        except Refused as fault:
            return str(fault)
        if not why and self.low and self.low.trouble:
            return f"Low side: {self.low.trouble}"
        return why

    def warning(self, value: float | None) -> Words:
        """Say why a value that is given may still mislead."""
        warnings = [probe.meter.warning for probe in self.probes]
        zero = self.zeros.get(self.zero_key)
        if zero and zero.serial.strip() and not self._reported_serials.strip() and value is not None:
            warnings.append("It does not give its serial number now, so its zero is not used. Zero it again.")
        if any(warnings):
            return " ".join(filter(None, warnings))
        if not self.low:
            return ""
        accuracy = self.accuracy
        if accuracy is None:
            return "The probes' accuracy is not on record, so their difference may be mostly error."
        if value is not None and accuracy > _MOST_UNCERTAINTY * abs(value):
            return "The probes' uncertainty of ±", Amount(accuracy, Kind.DP), " swamps this signal."
        return ""

    @property
    def remarks(self) -> str:
        """What is worth knowing, but casts no doubt on the value."""
        remarks = [remark for probe in self.probes for remark in probe._own_remarks()]
        zero = self.zeros.get(self.zero_key)
        if zero and zero.serial == self._reported_serials and not zero.holds_for(zero.serial):
            remarks.append("Its last zero is too old, and is no longer used. Zero it again.")
        return " ".join(dict.fromkeys(remarks))

    def _own_remarks(self) -> list[str]:
        remarks = []
        if not self._is_as_recorded:
            remarks.append(f"This is serial {self._own_serial}, not {self.config.settings['serial']} as on record.")
        calibrated = self._own_calibration
        if calibrated and (date.today() - date.fromisoformat(calibrated)).days > _CALIBRATION_LASTS:
            remarks.append(f"Last calibrated on {calibrated}, over a year ago.")
        battery = self.meter.battery
        if battery is not None and battery < _LOW_BATTERY:
            remarks.append("Battery low.")
        remarks += [one_line(self.meter.driver.remark), self.meter.news]
        return [remark for remark in remarks if remark]

    # Which instrument it is. The `_own` members leave a pair's low side out.

    @property
    def title(self) -> str:
        return PAIR_JOINER.join(probe.meter.driver.title for probe in self.probes)

    @property
    def model(self) -> str:
        drivers = [probe.meter.driver for probe in self.probes]
        return PAIR_JOINER.join(one_line(driver.model) or driver.title for driver in drivers)

    @property
    def serial(self) -> str:
        serials = [probe._own_serial for probe in self.probes]
        if not any(serials):
            return ""
        return PAIR_JOINER.join(serial or "?" for serial in serials)

    @property
    def calibrated(self) -> str:
        """The day of its calibration. A pair has the earlier of two, and none unless both have one."""
        return min(probe._own_calibration for probe in self.probes)

    @property
    def accuracy(self) -> float | None:
        """In base units. A pair's is the root of the sum of their squares."""
        accuracies = [probe._own_accuracy for probe in self.probes]
        known = [accuracy for accuracy in accuracies if accuracy is not None]
        if len(known) < len(accuracies):
            return None
        return math.hypot(*known)

    @property
    def _own_serial(self) -> str:
        reported = one_line(self.meter.driver.serial)
        # A valve is known only by what it says itself, since the next one is read at the same address.
        if reported or self.meter.driver.built_in:
            return reported
        return self.config.settings.get("serial", "")

    @property
    def _is_as_recorded(self) -> bool:
        """Whether it may be the instrument that the role's record belongs to."""
        recorded = self.config.settings.get("serial", "")
        reported = one_line(self.meter.driver.serial)
        if not (recorded and reported):
            return True
        return is_same_serial(reported, recorded)

    @property
    def _own_calibration(self) -> str:
        if self._own_serial and self._is_as_recorded:
            return self.config.settings.get("calibrated", "")
        return ""

    @property
    def _own_accuracy(self) -> float | None:
        quantity = self.quantity
        if not quantity:
            return None
        recorded = self.config.accuracy(quantity)
        if recorded and self._is_as_recorded:
            return recorded
        driver = self.meter.driver
        return driver.accuracy if quantity == driver.quantities[0] else None

    def detail(self) -> dict[str, Any]:
        """Give what is journalled of the instrument with each reading."""
        accuracy = self.accuracy
        detail = {
            "role": self.name,
            "model": self.model,
            "calibrated": self.calibrated,
            "accuracy": float(f"{accuracy:.4g}") if accuracy else None,
            "zero": round(self.offset, 4),
            "estimate": self.meter.driver.estimated,
            "not_so": self._checks_not_so(),
        }
        return {key: value for key, value in detail.items() if value}

    def _checks_not_so(self) -> list[str]:
        checks = [quantity for quantity in self.meter.driver.quantities if not unit_of(quantity)]
        reported = {check: self.meter.points(check) for check in checks}
        return [check for check, points in reported.items() if points and not points[-1].value]

    # Zeroing

    @property
    def can_be_zeroed(self) -> bool:
        return self.kind in _LARGEST_OFFSET

    @property
    def zero_key(self) -> str:
        """The name that its offset is kept under."""
        return PAIR_JOINER.join(f"{probe.config.driver} {probe.config.address}" for probe in self.probes)

    @property
    def offset(self) -> float:
        """The kept zero that is taken off its readings. A pair that has none uses its probes' own."""
        if not (self.quantity and self.can_be_zeroed):
            return 0.0
        zero = self.zeros.get(self.zero_key)
        if zero and zero.holds_for(self._reported_serials):
            return zero.offset
        if self.low:
            high = replace(self, low=None)
            return high.offset - self.low.offset
        return 0.0

    @property
    def _reported_serials(self) -> str:
        return " ".join(probe.meter.driver.serial for probe in self.probes)

    def zero(self, force: bool = False) -> Zero | None:
        """Zero it at what it reads now. Give the offset to keep, unless the instrument has zeroed itself."""
        if not self.can_be_zeroed:
            raise Refused("Only a pressure can be zeroed from here.")
        live = self.live(zeroed=False)
        if not live:
            raise Refused(f"It was not zeroed. {self.trouble}")
        probe_kind = Kind.PRESSURE if self.low else self.kind
        if abs(live.value) > _LARGEST_OFFSET[probe_kind] and not force:
            raise TooHighToZero(f"It reads {live.value:.1f} kPa, which looks like real pressure and not an offset.")
        if self.meter.driver.zeroes and not self.low:
            self.meter.zero()
            return None
        for probe in self.probes:
            probe.meter.note_zeroed()
        return Zero(live.value, self._reported_serials, datetime.now().astimezone())


def _differences(high: list[Point], low: list[Point]) -> list[Point]:
    """Subtract two probes' samples. Each of the slower probe's meets the other's nearest, so none counts twice."""
    if not (high and low):
        return []
    if len(high) > len(low):
        return [point._replace(value=-point.value) for point in _differences(low, high)]
    low_times = [point.time for point in low]
    differences = []
    for point in high:
        after = bisect_left(low_times, point.time)
        neighbours = low[max(after - 1, 0) : after + 1]
        nearest = min(neighbours, key=lambda neighbour: abs(neighbour.time - point.time))
        differences.append(Point(point.time, point.value - nearest.value, point.resolution + nearest.resolution))
    return differences
