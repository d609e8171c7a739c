"""Taking an instrument's samples one at a time, with no role and no wait for it to settle."""

import time
from dataclasses import replace
from queue import Empty, SimpleQueue

from ..errors import Refused
from .driver import Sample
from .meter import Meter
from .roles import InstrumentConfig, Role
from .saved_config import SavedInstruments
from .source import RoleSource

_POLL = 0.1  # seconds
_CLOSE_WAIT = 2.0  # seconds


class Sampler:
    """Connects to one instrument, and hands out its samples in order until it is closed."""

    def __init__(self, config: InstrumentConfig) -> None:
        self._zeros = SavedInstruments.load().zeros
        self._batches: SimpleQueue[list[Sample]] = SimpleQueue()
        self._meter = Meter(config, listener=self._batches.put).start()

    def close(self) -> None:
        self._meter.stop(wait=_CLOSE_WAIT)

    def next(self, seconds: float) -> list[Sample]:
        """Give the next sound value of the main quantity, and the latest of each other that has come meanwhile."""
        deadline = time.monotonic() + seconds
        latest: dict[str, Sample] = {}
        why = "It does not answer."
        while time.monotonic() < deadline:
            latest |= {sample.quantity: sample for sample in self._next_batch()}
            why = self._meter.why_no(self._main_quantity) or why
            main = latest.pop(self._main_quantity, None)
            if main and not main.fault:
                zeroed = replace(main, value=main.value - self._offset)
                return [zeroed, *(sample for sample in latest.values() if not sample.fault)]
        raise Refused(f"No sound value came from {self._meter.config.address}. {why}")

    @property
    def remarks(self) -> set[str]:
        """What should be said with its latest values."""
        remarks = {self._meter.warning, self._meter.driver.remark, self._meter.news}
        if self._offset:
            remarks.add(f"Less its zero offset of {self._offset:.3g} kPa.")
        return remarks - {""}

    @property
    def is_estimate(self) -> bool:
        """Whether the main quantity is worked out, and not measured."""
        return self._meter.driver.estimated

    def _next_batch(self) -> list[Sample]:
        try:
            return self._batches.get(timeout=_POLL)
        except Empty:
            return []

    @property
    def _main_quantity(self) -> str:
        return self._meter.driver.quantities[0]

    @property
    def _offset(self) -> float:
        role = Role("", (self._main_quantity,), medium="any")
        return RoleSource("", role, self._meter.config.instrument, self._meter, zeros=self._zeros).offset
