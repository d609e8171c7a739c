"""The link from a simulated building to the `simulated` driver."""

import random
import time
from collections.abc import Mapping

from ..steps import QUANTITIES
from ..units import Kind
from .technician import noisy

_SETTLING = 0.6  # the share of the way to the true value that each sample goes
_THERMOMETER_NOISE = 0.02  # K


class Hose:
    """Sends samples that settle towards the true values, as a real meter's do.

    It is told those values, and never asks the building, because another thread reads it.
    """

    address = "simulated"
    interval = 0.08  # seconds between samples

    def __init__(self) -> None:
        self._random = random.Random(0)
        self.truths: Mapping[str, float] = {}
        self._values: dict[str, float] = {}

    def read(self, seconds: float) -> bytes:
        time.sleep(self.interval)
        truths = self.truths  # another thread may replace them meanwhile
        before = self._values
        self._values = {}
        lines = []
        for name, truth in truths.items():
            self._values[name] = truth + (1 - _SETTLING) * (before.get(name, 0.0) - truth)
            shown = self._shown(name) if name in QUANTITIES else truth  # a valve's state has no noise
            lines.append(f"{name}={shown:.4f}\n")
        return "".join(lines).encode() or b"\n"

    def _shown(self, quantity: str) -> float:
        if QUANTITIES[quantity] is Kind.TEMPERATURE:
            return self._random.gauss(self._values[quantity], _THERMOMETER_NOISE)
        return noisy(self._values[quantity], quantity, self._random)

    def write(self, data: bytes) -> None:
        """Nothing is ever asked of it."""

    def fetch(self, characteristic: str, descriptor: str) -> bytes:
        return b""

    def close(self) -> None:
        """It holds nothing open."""
