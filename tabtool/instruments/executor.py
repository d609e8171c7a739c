"""Carrying out what a driver asks for, on a link or on a capture of one."""

import time
from collections.abc import Callable
from typing import TypeVar

from ..errors import Refused
from .driver import Driver, Sample
from .links import Link
from .wire import Fetch, Garbled, Request, Send, Silence, Talk

T = TypeVar("T")
Perform = Callable[[Request], bytes]
_MOST_GARBLED = 3  # frames in a row, before it is more than passing noise; our own judgement
_LARGEST_VALUE = 1e7  # no reading in base units comes near it, so a larger one is a code for "no value"


class LinkPerformer:
    """Performs a driver's requests on a link, and keeps their time limit."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._deadline = 0.0

    def __call__(self, request: Request) -> bytes:
        if isinstance(request, Send):
            self._link.write(request.data)
            return b""
        if isinstance(request, Fetch):
            return self._link.fetch(request.characteristic, request.descriptor)
        if request.seconds is not None:
            self._deadline = time.monotonic() + request.seconds
            return self._link.read(request.seconds)
        seconds_left = self._deadline - time.monotonic()
        if seconds_left <= 0:
            return b""
        return self._link.read(seconds_left)


class Conversation:
    """Runs a driver one turn at a time, and starts it again after a silence."""

    def __init__(self, driver: Driver, perform: Perform) -> None:
        self.driver = driver
        self.started = False
        self._perform = perform
        self._garbled_in_a_row = 0

    def next(self) -> list[Sample]:
        """Start the driver if it needs that, or else sample. A start or a lone damaged frame gives no samples."""
        samples = []
        try:
            if self.started:
                samples = self.run(self.driver.sample())
            else:
                self.run(self.driver.start())
                self.started = True
        except Garbled:
            self._garbled_in_a_row += 1
            if self.started and self._garbled_in_a_row < _MOST_GARBLED:
                return []
            self.started = False
            raise
        except Silence as silence:
            self.started = False
            advice = self.driver.advice or "Is it switched on, and awake?"
            raise Silence(f"{silence} {advice}") from silence
        self._garbled_in_a_row = 0
        return [_checked(sample) for sample in samples]

    def zero(self) -> None:
        if not self.started:
            raise Refused("It is not answering, so it cannot be zeroed.")
        self.run(self.driver.zero())

    def run(self, talk: Talk[T]) -> T:
        """Perform each request that one of the driver's methods yields, and give what it returns."""
        try:
            request = next(talk)
            while True:
                request = talk.send(self._perform(request))
        except StopIteration as end:
            result: T = end.value
            return result
        finally:
            talk.close()  # so that its own `finally` has run, even if the link was lost


def _checked(sample: Sample) -> Sample:
    if sample.fault or abs(sample.value) < _LARGEST_VALUE:
        return sample
    return Sample.unsound(sample.quantity, "It is out of range, or has no value to give.")
