"""A figure with its uncertainty, and the verdict that it allows."""

import math
from typing import NamedTuple

from tabtool.hydraulics.valves import METER_NOISE
from tabtool.steps import Answer, Verdict
from tabtool.units import Amount, Kind, Words

# Where no instrument record says otherwise: a share of the reading, and the least in base units.
_ACCURACY = {
    Kind.TEMPERATURE: (0.0, 0.3),
    Kind.DP: (0.01, METER_NOISE),
    Kind.FLOW: (0.02, 0.0),
    Kind.AIRFLOW: (0.05, 0.0),
}
TOO_CLOSE = "The uncertainty could put it on either side of the limit."


class Measure(NamedTuple):
    value: float
    error: float

    @classmethod
    def of(cls, answer: Answer, kind: Kind) -> "Measure | None":
        if answer.value is None:
            return None
        share, least = _ACCURACY[kind]
        return cls(answer.value, answer.accuracy or max(share * abs(answer.value), least))

    def less(self, other: "Measure") -> "Measure":
        return Measure(self.value - other.value, math.hypot(self.error, other.error))

    def root(self, factor: float) -> "Measure":
        """`factor` times its square root, as a flow follows from a pressure."""
        root = math.sqrt(self.value)
        lowest, highest = math.sqrt(max(self.value - self.error, 0.0)), math.sqrt(self.value + self.error)
        return Measure(factor * root, factor * max(root - lowest, highest - root))

    def against(self, least: float, most: float = math.inf) -> Verdict:
        low, high = self.value - self.error, self.value + self.error
        return "pass" if least <= low and high <= most else "fail" if high < least or low > most else "inconclusive"

    def words(self, kind: Kind) -> tuple[str | Amount, ...]:
        return Amount(self.value, kind), " ± ", Amount(self.error, kind)


def band_words(least: float, most: float, kind: Kind) -> Words:
    return "It passes from ", Amount(least, kind), " to ", Amount(most, kind), "."
