"""A driver on a link, and whether what it reads has settled."""

import time
from collections import deque
from statistics import fmean, pstdev
from typing import NamedTuple, Protocol

from .driver import Driver

WINDOW = 8  # samples
_SILENCE = 3.0  # seconds, after which the last value is no longer live
_DRIFT, _SCATTER = 0.01, 0.03  # as shares of the value
_LEAST_SCALE = {"dp": 6.0}  # near zero, the meter's noise does not shrink with the value


class Link(Protocol):
    async def read(self) -> bytes: ...


class Live(NamedTuple):
    value: float  # once steady, the mean over the window
    spread: float
    steady: bool


class Meter:
    def __init__(self, driver: Driver, link: Link) -> None:
        self.driver, self._link = driver, link
        self._windows: dict[str, deque[tuple[float, float]]] = {}

    async def listen(self) -> None:
        while True:
            self.take(await self._link.read())

    def take(self, chunk: bytes) -> None:
        for sample in self.driver.feed(chunk):
            self._windows.setdefault(sample.quantity, deque(maxlen=WINDOW)).append((time.monotonic(), sample.value))

    def start_afresh(self) -> None:
        """Forget all so far: it was taken at another valve or another setting."""
        self._windows.clear()

    def live(self, quantity: str) -> Live | None:
        window = self._windows.get(quantity)
        if not window or time.monotonic() - window[-1][0] > _SILENCE:
            return None
        values = [value for _, value in window]
        mean, spread = fmean(values), pstdev(values)
        scale = max(abs(mean), _LEAST_SCALE.get(quantity, 0.0))
        steady = (
            len(values) == WINDOW
            and abs(fmean(values[: WINDOW // 2]) - fmean(values[WINDOW // 2 :])) <= _DRIFT * scale
            and spread <= _SCATTER * scale
        )
        return Live(mean if steady else values[-1], spread, steady)
