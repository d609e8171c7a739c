"""The link from a simulated building to the `simulated` driver."""

import asyncio
import random

from .building import Building
from .technician import noisy

_SETTLING = 0.6  # the share of the way to the true value that each sample goes


class Hose:
    interval = 0.08  # seconds between samples

    def __init__(self, building: Building) -> None:
        self._building, self._random = building, random.Random(0)
        self._on: tuple[str, str] | None = None
        self._value = 0.0

    def connect(self, tag: str, quantity: str) -> None:
        if self._on != (tag, quantity):
            self._on, self._value = (tag, quantity), 0.0

    def disconnect(self) -> None:
        self._on = None

    async def read(self) -> bytes:
        await asyncio.sleep(self.interval)
        if not self._on or (truth := self._building.measure(*self._on)) is None:
            return b""
        self._value += _SETTLING * (truth - self._value)
        quantity = self._on[1]
        return f"{quantity}={noisy(self._value, quantity, self._random):.4f}\n".encode()
