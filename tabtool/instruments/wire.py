"""A driver's end of a link. It yields what it wants done and is sent the bytes that came, so it needs no port."""

import re
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

from ..errors import Refused

T = TypeVar("T")
LONGEST = 2048  # bytes. Our own limit: four times the longest Modbus frame, so more without a frame in them is noise
_BYTES_SHOWN = 40  # of a damaged frame, in its message
# These are our own judgement.
_REST_OF_A_FRAME = 0.05  # seconds for the tail of a stray frame, which could pass for a reply
_LATEST_REPLY = 2  # times the driver's patience, within which a reply that is owed will come if it ever does
_MOST_OWED_REPLIES = 4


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
    """Sends a driver's requests, and gathers the bytes that come back into frames.

    A reply that has timed out may yet come, and be taken for the answer to a later request. Every answer after that
    would be one behind. So the wire remembers which requests went unanswered, until `settle` has waited them out.
    """

    def __init__(self, patience: Callable[[], float], gap: Callable[[], float] = lambda: 0.0) -> None:
        self._patience = patience
        self._gap = gap
        self.buffer = b""  # received, and not yet used
        self.heard = b""  # the last bytes received, used or not
        self._last_request = b""
        self._unanswered: set[bytes] = set()
        self._may_be_behind = False  # the last frame came while a reply was owed

    def send(self, data: bytes) -> Talk[None]:
        """Send bytes, once the line has been quiet for the driver's gap. What came before cannot be the answer."""
        yield from self._drain(self._gap())
        self._last_request = data
        yield Send(data)

    def ask(self, request: bytes, end: bytes, fits: Callable[[bytes], object] | None = None) -> Talk[bytes]:
        """Send a request and give the reply, without its `end` or an adapter's echo of the request.

        If `fits` can tell its reply from those to other requests, any others are passed over.
        """

        def cut(buffer: bytes) -> tuple[bytes, bytes] | None:
            if request.startswith(buffer):  # so far, it may be only the echo
                return None
            found = _cut_at(buffer, end, echo=request)
            while found and fits and not fits(found[0]):
                found = _cut_at(found[1], end, echo=request)
            return found

        yield from self.settle()
        if (yield from self._drain(0.0)):
            yield from self.pause(_REST_OF_A_FRAME)
        yield from self.send(request)
        try:
            reply = yield from self.frame(cut, echo=request)
        except Silence:
            if end in self.buffer.replace(request, b"", 1):  # something came whole, but did not fit
                raise Garbled(self.buffer.removeprefix(request)) from None
            raise
        if fits and request not in self._unanswered:  # replies come in order, so no earlier one is still on its way
            self._forget_unanswered()
        return reply

    def settle(self) -> Talk[None]:
        """If the last reply may have been a late one to an earlier request, wait until no more come."""
        if not self._may_be_behind:
            return
        for _ in range(_MOST_OWED_REPLIES):
            if not (yield from self._drop_for(_LATEST_REPLY * self._patience())):
                break
        self._forget_unanswered()

    def _forget_unanswered(self) -> None:
        self._unanswered.clear()
        self._may_be_behind = False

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
                self._may_be_behind = bool(self._unanswered)
                return frame
            if len(self.buffer) > LONGEST:
                noise = self.buffer
                self.buffer = b""
                raise Garbled(noise)
            chunk = yield from self._receive(seconds)
            if not chunk:
                self._unanswered.add(self._last_request)
                self._may_be_behind = False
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
        yield from self._drop_for(seconds)

    def drain(self) -> Talk[None]:
        """Drop whatever has come."""
        yield from self._drain(0.0)

    def overheard(self, pattern: bytes) -> bool:
        """Say whether a regular expression fits bytes that came lately, even if they were dropped.

        It is for what an instrument announces unasked. Each announcement is reported once.
        """
        matches = list(re.finditer(pattern, self.heard))
        if matches:
            self.heard = self.heard[matches[-1].end() :]
        return bool(matches)

    def _drop_for(self, seconds: float) -> Talk[bool]:
        """Drop what comes in that time, and say whether anything did."""
        chunk = yield from self._receive(seconds)
        anything_came = bool(chunk)
        while chunk:
            chunk = yield from self._receive(None)
        self.buffer = b""
        return anything_came

    def _drain(self, quiet: float) -> Talk[bool]:
        """Drop what comes until the line has been quiet for that long, and say whether anything did."""
        dropped = 0
        while dropped < LONGEST and (chunk := (yield from self._receive(quiet))):
            dropped += len(chunk)
        self.buffer = b""
        return dropped > 0

    def _receive(self, seconds: float | None) -> Talk[bytes]:
        chunk = yield Receive(seconds)
        self.heard = (self.heard + chunk)[-LONGEST:]
        return chunk


def _no_frame(received: bytes, length: int | None) -> Refused:
    if length is not None and len(received) >= length:
        return Garbled(received)
    return Silence("Its reply is cut short or damaged." if received else "It does not answer.")


def _cut_at(buffer: bytes, end: bytes, echo: bytes = b"") -> tuple[bytes, bytes] | None:
    frame, found, rest = buffer.removeprefix(echo).partition(end)
    return (frame, rest) if found else None
