"""A driver's end of a link. It yields what it wants done and is sent the bytes that came, so it needs no port."""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

from ..errors import Refused

T = TypeVar("T")
LONGEST = 2048  # bytes without a frame in them


class Send(NamedTuple):
    data: bytes


class Receive(NamedTuple):
    """Answered with some bytes, or with none once the time is up. Without `seconds`, the last time limit runs on."""

    seconds: float | None = None


class Fetch(NamedTuple):
    """Read a Bluetooth characteristic, or a descriptor of it. One that is absent gives no bytes."""

    characteristic: str
    descriptor: str = ""


Request = Send | Receive | Fetch
Talk = Generator[Request, bytes, T]


class Silence(Refused):
    """No whole reply in time. The driver is started again."""


class Garbled(Refused):
    """A damaged frame. It is dropped, and the samples before it stand."""

    def __init__(self, frame: bytes) -> None:
        shown = ascii(frame[:40].decode("latin-1"))
        super().__init__(f"What it sends makes no sense ({shown}). Check the driver, the baud rate and the cable.")


class Wire:
    def __init__(self, patience: Callable[[], float]) -> None:
        self._patience = patience
        self.buffer = b""  # received, and not yet used
        self.heard = b""  # the last bytes received, used or not, for what an instrument says unasked

    def send(self, data: bytes) -> Talk[None]:
        """What came before is dropped: it cannot be the answer."""
        yield from self.drain()
        yield Send(data)

    def ask(self, request: bytes, end: bytes) -> Talk[bytes]:
        """The reply, without its `end` or an adapter's echo of the request."""

        def cut(buffer: bytes) -> tuple[bytes, bytes] | None:
            return None if request.startswith(buffer) else _cut_at(buffer.removeprefix(request), end)

        yield from self.send(request)
        return (yield from self.frame(cut, echo=request))

    def until(self, end: bytes) -> Talk[bytes]:
        return self.frame(lambda buffer: _cut_at(buffer, end))

    def frame(self, cut: Callable[[bytes], tuple[T, bytes] | None], echo: bytes = b"") -> Talk[T]:
        """Receive until `cut` finds a frame in the bytes so far, and returns it with the bytes left over."""
        seconds: float | None = self._patience()
        while not (found := cut(self.buffer)):
            if len(self.buffer) > LONGEST:
                noise, self.buffer = self.buffer, b""
                raise Garbled(noise)
            if not (chunk := (yield from self._receive(seconds))):
                partial = self.buffer.removeprefix(echo)
                raise Silence("Its reply is cut short or damaged." if partial else "It does not answer.")
            self.buffer, seconds = self.buffer + chunk, None
        frame, self.buffer = found
        return frame

    def packet(self, seconds: float) -> Talk[bytes]:
        """One Bluetooth notification, or no bytes if none comes."""
        return self._receive(seconds)

    def fetch(self, characteristic: str, descriptor: str = "") -> Talk[bytes]:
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
            if not (yield from self._receive(0.0)):
                break
        self.buffer = b""

    def _receive(self, seconds: float | None) -> Talk[bytes]:
        chunk = yield Receive(seconds)
        self.heard = (self.heard + chunk)[-LONGEST:]
        return chunk


def _cut_at(buffer: bytes, end: bytes) -> tuple[bytes, bytes] | None:
    frame, found, rest = buffer.partition(end)
    return (frame, rest) if found else None
