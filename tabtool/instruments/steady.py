"""Whether a run of samples has settled, and what it then reads. The limits here are our own judgement."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from ..units import Kind

# The least that a window holds.
FEWEST_SAMPLES = 8
SECONDS = 2.0
SECONDS_FOR_TEMPERATURE = 10.0

# As shares of the value: how far the two halves of a window may differ, and its standard deviation.
_MOST_DRIFT = 0.01
_MOST_SCATTER = 0.03
# Near zero, an instrument's noise does not shrink with the value, so a smaller value is judged as if it were this.
_LEAST_SCALE = {Kind.DP: 6.0, Kind.PRESSURE: 50.0, Kind.FLOW: 0.02, Kind.AIRFLOW: 10.0}
_TEMPERATURE_SCALE = 5.0  # K, whatever the reading: a drift of 0.05 K and a scatter of 0.15 K


class Point(NamedTuple):
    """A sample's value at a time on the monotonic clock."""

    time: float  # when it was asked for, so that it cannot be older
    value: float
    resolution: float = 0.0


class Live(NamedTuple):
    """What an instrument reads now."""

    value: float  # once steady, the mean over the window; until then, the last sample
    spread: float  # one standard deviation
    samples: int
    steady: bool


def judged(points: Sequence[Point], kind: Kind, seconds: float | None = None) -> Live:
    """Judge the shortest window that ends at the last point and is long enough."""
    if seconds is None:
        seconds = SECONDS_FOR_TEMPERATURE if kind is Kind.TEMPERATURE else SECONDS
    start = _window_start(points, seconds)
    last = points[-1]
    values = [point.value for point in points[start:]]
    mean = fmean(values)
    spread = math.sqrt(fmean([(value - mean) ** 2 for value in values]))
    if start is None:
        return Live(last.value, spread, len(values), steady=False)

    scale = _TEMPERATURE_SCALE if kind is Kind.TEMPERATURE else max(abs(mean), _LEAST_SCALE[kind])
    most_drift = max(_MOST_DRIFT * scale, last.resolution / 2)
    most_scatter = max(_MOST_SCATTER * scale, last.resolution)
    half = len(values) // 2
    drift = abs(fmean(values[:half]) - fmean(values[half:]))
    # In a long window, the start of a change hardly shows in the drift or the spread.
    has_begun_to_move = abs(last.value - mean) > 2 * most_scatter
    steady = drift <= most_drift and spread <= most_scatter and not has_begun_to_move
    return Live(mean if steady else last.value, spread, len(values), steady)


def _window_start(points: Sequence[Point], seconds: float) -> int | None:
    for start in range(len(points) - FEWEST_SAMPLES, -1, -1):
        if points[-1].time - points[start].time >= seconds:
            return start
    return None
