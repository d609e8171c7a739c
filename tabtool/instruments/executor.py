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
_MOST_GARBLED = 3  # in a row, before it is more than a crackle
_LARGEST = 1e7  # no reading in base units comes near it


class OnLink:
    """Performs requests, and keeps their time limit."""

    def __init__(self, link: Link) -> None:
        self._link, self._end = link, 0.0

    def __call__(self, request: Request) -> bytes:
        if isinstance(request, Send):
            self._link.write(request.data)
            return b""
        if isinstance(request, Fetch):
            return self._link.fetch(*request)
        if request.seconds is not None:
            self._end = time.monotonic() + request.seconds
            return self._link.read(request.seconds)
        left = self._end - time.monotonic()
        return self._link.read(left) if left > 0 else b""


class Conversation:
    def __init__(self, driver: Driver, perform: Perform) -> None:
        self.driver, self._perform = driver, perform
        self.started, self._garbled = False, 0

    def next(self) -> list[Sample]:
        """One turn: starting the driver if it needs that, or else sampling. A lone damaged frame gives nothing."""
        try:
            if not self.started:
                self.hold(self.driver.start())
                self.started, self._garbled = True, 0
                return []
            samples = self.hold(self.driver.sample())
        except Garbled:
            self._garbled += 1
            if self.started and self._garbled < _MOST_GARBLED:
                return []
            self.started = False
            raise
        except Silence as silence:
            self.started = False
            raise Silence(f"{silence} {self.driver.advice or 'Is it switched on, and awake?'}") from silence
        self._garbled = 0
        return [_checked(sample) for sample in samples]

    def zero(self) -> None:
        if not self.started:
            raise Refused("It is not answering, so it cannot be zeroed.")
        self.hold(self.driver.zero())

    def hold(self, talk: Talk[T]) -> T:
        try:
            request = next(talk)
            while True:
                request = talk.send(self._perform(request))
        except StopIteration as end:
            result: T = end.value
            return result


def _checked(sample: Sample) -> Sample:
    if sample.fault or abs(sample.value) < _LARGEST:
        return sample
    return Sample.unsound(sample.quantity, "It is out of range, or has no value to give.")
