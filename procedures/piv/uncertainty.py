"""A figure with its uncertainty, and the verdict that it allows."""

import math
from typing import NamedTuple

from tabtool.hydraulics.valves import METER_NOISE
from tabtool.steps import Answer, Verdict
from tabtool.units import Amount, Kind, Words

# Where no instrument record says otherwise: a share of the reading, and the least in base units.
# These are our own judgement of ordinary field instruments.
_USUAL_ACCURACY = {
    Kind.TEMPERATURE: (0.0, 0.3),
    Kind.DP: (0.01, METER_NOISE),
    Kind.FLOW: (0.02, 0.0),
    Kind.AIRFLOW: (0.05, 0.0),
}
TOO_CLOSE = "The uncertainty could put it on either side of the limit."


class UncertainValue(NamedTuple):
    """A value that may be out by `error` either way."""

    value: float
    error: float
    is_estimate: bool = False  # its instrument worked it out, and did not measure it

    @classmethod
    def of(cls, answer: Answer, kind: Kind) -> "UncertainValue | None":
        """Give a reading with its instrument's accuracy, or None if it was skipped."""
        if answer.value is None:
            return None
        share, least = _USUAL_ACCURACY[kind]
        return cls(answer.value, answer.accuracy or max(share * abs(answer.value), least), answer.estimate)

    def minus(self, other: "UncertainValue") -> "UncertainValue":
        """Subtract another reading, taking the two errors to be independent."""
        return UncertainValue(self.value - other.value, math.hypot(self.error, other.error))

    def scaled_root(self, factor: float) -> "UncertainValue":
        """Give `factor` times the square root, as a flow follows from a pressure."""
        root = math.sqrt(self.value)
        lowest = math.sqrt(max(self.value - self.error, 0.0))
        highest = math.sqrt(self.value + self.error)
        return UncertainValue(factor * root, factor * max(root - lowest, highest - root))

    def against(self, least: float, most: float = math.inf) -> Verdict:
        """Pass if it is surely within the limits, and fail if it is surely outside them."""
        low = self.value - self.error
        high = self.value + self.error
        if least <= low and high <= most:
            return "pass"
        if high < least or low > most:
            return "fail"
        return "inconclusive"

    def words(self, kind: Kind) -> tuple[str | Amount, ...]:
        return Amount(self.value, kind), " ± ", Amount(self.error, kind)


def band_words(least: float, most: float, kind: Kind) -> Words:
    return "It passes from ", Amount(least, kind), " to ", Amount(most, kind), "."
