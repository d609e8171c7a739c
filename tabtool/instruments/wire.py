"""A driver's end of a link. It yields what it wants done and is sent the bytes that came, so it needs no port."""

import re
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

from ..errors import Refused

T = TypeVar("T")
LONGEST = 2048  # bytes. Our own limit: four times the longest Modbus frame, so more without a frame in them is noise
_BYTES_SHOWN = 40  # of a damaged frame, in its message


class Send(NamedTuple):
    """A request to write bytes to the link."""

    data: bytes


class Receive(NamedTuple):
    """A request for the next bytes, answered with none once the time is up.

    Without `seconds`, the last time limit runs on.
    """

    seconds: float | None = None


class Fetch(NamedTuple):
    """A request to read a Bluetooth characteristic, or a descriptor of it. One that is absent gives no bytes."""

    characteristic: str
    descriptor: str = ""


Request = Send | Receive | Fetch
Talk = Generator[Request, bytes, T]
# Finds a frame in the bytes so far. It returns the frame and the bytes left over, or None if more are needed.
Cut = Callable[[bytes], tuple[T, bytes] | None]


class Silence(Refused):
    """No whole reply came in time. The driver is started again."""


class Garbled(Refused):
    """A frame is damaged. It is dropped, and the samples before it stand."""

    def __init__(self, frame: bytes) -> None:
        shown = ascii(frame[:_BYTES_SHOWN].decode("latin-1"))
        super().__init__(f"What it sends makes no sense ({shown}). Check the driver, the baud rate and the cable.")


class Wire:
    """Sends a driver's requests, and gathers the bytes that come back into frames."""

    def __init__(self, patience: Callable[[], float]) -> None:
        self._patience = patience
        self.buffer = b""  # received, and not yet used
        self.heard = b""  # the last bytes received, used or not

    def send(self, data: bytes) -> Talk[None]:
        """Send bytes. What came before is dropped, since it cannot be the answer."""
        yield from self.drain()
        yield Send(data)

    def ask(self, request: bytes, end: bytes) -> Talk[bytes]:
        """Send a request and give the reply, without its `end` or an adapter's echo of the request."""

        def cut(buffer: bytes) -> tuple[bytes, bytes] | None:
            if request.startswith(buffer):  # so far, it may be only the echo
                return None
            return _cut_at(buffer.removeprefix(request), end)

        yield from self.send(request)
        return (yield from self.frame(cut, echo=request))

    def until(self, end: bytes) -> Talk[bytes]:
        """Receive up to the next `end`, and give what came before it."""
        return self.frame(lambda buffer: _cut_at(buffer, end))

    def frame(self, cut: Cut[T], echo: bytes = b"", length: int | None = None) -> Talk[T]:
        """Receive until `cut` finds a frame in the bytes so far.

        If the reply's `length` is known, and that many bytes come with no frame in them, it is `Garbled`.
        """
        seconds: float | None = self._patience()
        while True:
            found = cut(self.buffer)
            if found:
                frame, self.buffer = found
                return frame
            if len(self.buffer) > LONGEST:
                noise = self.buffer
                self.buffer = b""
                raise Garbled(noise)
            chunk = yield from self._receive(seconds)
            if not chunk:
                raise _no_frame(self.buffer.removeprefix(echo), length)
            self.buffer += chunk
            seconds = None

    def packet(self, seconds: float) -> Talk[bytes]:
        """Give the next bytes as they come, or none if none do. Over Bluetooth, that is one notification."""
        return self._receive(seconds)

    def fetch(self, characteristic: str, descriptor: str = "") -> Talk[bytes]:
        """Read a Bluetooth characteristic, or a descriptor of it."""
        return (yield Fetch(characteristic, descriptor))

    def pause(self, seconds: float) -> Talk[None]:
        """Wait, and drop whatever comes."""
        chunk = yield from self._receive(seconds)
        while chunk:
            chunk = yield from self._receive(None)
        self.buffer = b""

    def drain(self) -> Talk[None]:
        """Drop whatever has come."""
        for _ in range(LONGEST):
            chunk = yield from self._receive(0.0)
            if not chunk:
                break
        self.buffer = b""

    def overheard(self, pattern: bytes) -> bool:
        """Say whether a regular expression fits bytes that came lately, even if they were dropped.

        It is for what an instrument announces unasked. Each announcement is reported once.
        """
        matches = list(re.finditer(pattern, self.heard))
        if matches:
            self.heard = self.heard[matches[-1].end() :]
        return bool(matches)

    def _receive(self, seconds: float | None) -> Talk[bytes]:
        chunk = yield Receive(seconds)
        self.heard = (self.heard + chunk)[-LONGEST:]
        return chunk


def _no_frame(received: bytes, length: int | None) -> Refused:
    if length is not None and len(received) >= length:
        return Garbled(received)
    return Silence("Its reply is cut short or damaged." if received else "It does not answer.")


def _cut_at(buffer: bytes, end: bytes) -> tuple[bytes, bytes] | None:
    frame, found, rest = buffer.partition(end)
    return (frame, rest) if found else None
