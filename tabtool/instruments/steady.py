"""Whether a run of samples has settled, and what it then reads."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from ..units import Kind

FEWEST = 8  # samples in a window
SECONDS, SECONDS_FOR_TEMPERATURE = 2.0, 10.0  # the least that a window spans
_DRIFT, _SCATTER = 0.01, 0.03  # as shares of the value
# Near zero, an instrument's noise does not shrink with the value.
_LEAST_SCALE = {Kind.DP: 6.0, Kind.PRESSURE: 50.0, Kind.FLOW: 0.02, Kind.AIRFLOW: 10.0}
_TEMPERATURE_SCALE = 5.0  # K, whatever the reading: a drift of 0.05 K and a scatter of 0.15 K


class Point(NamedTuple):
    time: float  # when it was asked for, so that it cannot be older
    value: float
    resolution: float = 0.0


class Live(NamedTuple):
    value: float  # once steady, the mean over the window
    spread: float  # one standard deviation
    samples: int
    steady: bool


def judged(points: Sequence[Point], kind: Kind, seconds: float | None = None) -> Live:
    """Over the shortest window, ending at the last point, that is long enough."""
    if seconds is None:
        seconds = SECONDS_FOR_TEMPERATURE if kind is Kind.TEMPERATURE else SECONDS
    last = points[-1]
    starts = (at for at in range(len(points) - FEWEST, -1, -1) if last.time - points[at].time >= seconds)
    start = next(starts, None)
    values = [point.value for point in points[start:]]
    mean, half = fmean(values), len(values) // 2
    spread = math.sqrt(fmean([(value - mean) ** 2 for value in values]))
    scale = _TEMPERATURE_SCALE if kind is Kind.TEMPERATURE else max(abs(mean), _LEAST_SCALE[kind])
    drift, scatter = max(_DRIFT * scale, last.resolution / 2), max(_SCATTER * scale, last.resolution)
    steady = (
        start is not None
        and abs(fmean(values[:half]) - fmean(values[half:])) <= drift
        and spread <= scatter
        and abs(last.value - mean) <= 2 * scatter  # in a long window, the start of a change hardly shows in the rest
    )
    return Live(mean if steady else last.value, spread, len(values), steady)
