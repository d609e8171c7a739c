"""Holding a sensor of the building's controls against the technician's meter."""

from typing import NamedTuple

from tabtool.units import Amount, Kind

# How far the two may differ: a share of the meter's reading, and the least in base units. These are our own judgement
# of two ordinary instruments together. A clamp-on flow meter is the weakest of them.
_ALLOWED = {Kind.FLOW: (0.07, 0.002), Kind.DP: (0.03, 1.0), Kind.TEMPERATURE: (0.0, 0.5)}


class Comparison(NamedTuple):
    """By how much a sensor reads over the meter, and how much is allowed either way."""

    offset: float
    allowed: float
    kind: Kind  # of the offset
    percent: float | None  # of the meter's reading, where a share means anything

    @property
    def agrees(self) -> bool:
        return abs(self.offset) <= self.allowed

    @property
    def words(self) -> tuple[str | Amount, ...]:
        """Say how it reads, in words that follow the sensor's name."""
        share = "" if self.percent is None else f" ({abs(self.percent):.1f} %)"
        side = "over" if self.offset >= 0 else "under"
        return "reads ", Amount(abs(self.offset), self.kind), f"{share} {side} the test meter"


def compare(sensor: float, meter: float, kind: Kind, accuracy: float | None) -> Comparison:
    """Compare two readings. A meter whose own `accuracy` is worse than what is usually allowed widens that."""
    share, least = _ALLOWED[kind]
    allowed = max(share * abs(meter), least, accuracy or 0.0)
    offset = sensor - meter
    if kind is Kind.TEMPERATURE:
        return Comparison(offset, allowed, Kind.TEMPERATURE_DIFFERENCE, None)
    return Comparison(offset, allowed, kind, 100 * offset / meter if meter > least else None)
