"""What is in series with a valve, and so what turning it would do if the pressure across the whole circuit holds."""

from typing import NamedTuple

from .equipment import Equipment

# First guesses, in kPa at design flow, of all that is in series with a valve. They are our own judgement, and two
# readings replace them.
FITTINGS_DP = 15.0
TYPICAL_COIL_DP = 20.0
_TYPICAL_BRANCH_DP = 50.0
_WITH_SUPPLY = 1.5  # the pressure at its tee rises as it closes, which acts as more resistance

# Both are our own judgement.
_LEAST_TELLING_CHANGE = 0.04  # of the flow; between readings more alike than this, the meter's noise would rule
_MOST_CORRECTION = 5  # the factor by which one pair of readings may change the estimate


class Duty(NamedTuple):
    """A valve at one reading."""

    loss: float  # kPa across the whole valve
    ratio: float  # its flow, over the flow at which the loss in series is reckoned

    def driving_dp(self, series_dp: float) -> float:
        """Give the pressure across the valve and all that is in series with it."""
        return self.loss + series_dp * self.ratio**2


def likely_dp(terminal: Equipment) -> float:
    """Give what a terminal's circuit loses at design flow. A scheduled maximum may be far over the real coil's."""
    coil_dp = terminal.design_dp_kpa or TYPICAL_COIL_DP
    if terminal.dp_is_ceiling:
        coil_dp = min(coil_dp, TYPICAL_COIL_DP)
    return coil_dp + FITTINGS_DP


def guessed_series_dp(item: Equipment) -> float:
    own_dp = likely_dp(item) if item.kind.is_load else _TYPICAL_BRANCH_DP
    return own_dp * _WITH_SUPPLY


def learnt_series_dp(series_dp: float, before: Duty, after: Duty) -> float:
    """Correct an estimate of the loss in series by the readings before and after a turn."""
    if not before.ratio or abs(after.ratio / before.ratio - 1) <= _LEAST_TELLING_CHANGE:
        return series_dp
    measured = (after.loss - before.loss) / (before.ratio**2 - after.ratio**2)
    return min(max(measured, series_dp / _MOST_CORRECTION), series_dp * _MOST_CORRECTION)
