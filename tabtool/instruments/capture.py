"""Raw traffic as JSON lines, and playing it back through the driver, so that a fault in the field becomes a test."""

import json
import time
from collections import deque
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import Refused
from ..files import once_free, read_text
from .driver import Sample
from .executor import Conversation, Perform
from .links import LinkLost
from .roles import InstrumentConfig
from .wire import Fetch, Request, Send

FORMAT = 1
_OPENING = b'{"capture":'  # how every capture begins
# A line has one of these keys. "capture" heads each connection.
_BYTE_EVENTS = ("sent", "got", "fetched")
_EVENTS = ("capture", *_BYTE_EVENTS, "lost", "zero")


def _event_of(request: Request) -> str:
    if isinstance(request, Send):
        return "sent"
    return "fetched" if isinstance(request, Fetch) else "got"


class Capture:
    """Adds a link's traffic to a file. A full disk ends the capture, and not the readings."""

    def __init__(self, path: Path) -> None:
        self.fault = ""  # why it has stopped
        self._path = path
        self._began = time.monotonic()
        try:
            with path.open("ab+") as file:
                file.seek(0)
                if file.read(len(_OPENING)) not in (b"", _OPENING):
                    raise Refused(f"{path} is there already, and is not a capture. Choose another name.")
        except OSError as error:
            raise Refused(f"Cannot write {path}: {error.strerror}.") from error

    def begin(self, config: InstrumentConfig, address: str, perform: Perform) -> Perform:
        """Head a new connection, and give a performer that writes down all that `perform` does."""

        def perform_and_note(request: Request) -> bytes:
            try:
                reply = perform(request)
            except LinkLost as fault:
                self.note(lost=str(fault))
                raise
            data = request.data if isinstance(request, Send) else reply
            self.note(**{_event_of(request): data.hex(" ")})
            return reply

        self._began = time.monotonic()
        settings = {key: value for key, value in config.link_settings.items() if key != "capture"}
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        self.note(capture=FORMAT, driver=config.driver, address=address, settings=settings, time=now)
        return perform_and_note

    def note(self, **line: object) -> None:
        if self.fault:
            return
        line["t"] = round(time.monotonic() - self._began, 3)
        try:
            with once_free(lambda: self._path.open("a", encoding="utf-8", newline="\n")) as file:
                file.write(json.dumps(line) + "\n")
        except OSError as error:
            self.fault = f"The capture has stopped: {error.strerror}."


class _Line(NamedTuple):
    """A line of a capture. Its value is bytes, an `InstrumentConfig` for a heading, or why the link was lost."""

    number: int
    event: str
    value: Any


class _Ended(Exception):
    """The connection was closed here."""


class _Differs(Exception):
    """The driver no longer sends what was captured."""


class _Playback:
    """Performs a driver's requests from the lines of a capture, using them up."""

    def __init__(self, lines: list[_Line]) -> None:
        self.lines = deque(lines)

    @property
    def next_event(self) -> str:
        return self.lines[0].event if self.lines else ""

    def __call__(self, request: Request) -> bytes:
        while isinstance(request, Send) and self.next_event == "got":  # bytes that the driver no longer waits for
            self.lines.popleft()
        if self.next_event in ("", "capture"):
            raise _Ended
        if self.next_event == "lost":
            raise LinkLost(self.lines.popleft().value)
        if isinstance(request, Send):
            line = self.lines.popleft()
            if line.event != "sent" or line.value != request.data:
                raise _Differs(f"line {line.number}: the driver now sends {request.data.hex(' ')} here.")
            return b""
        if self.next_event == _event_of(request):
            return bytes(self.lines.popleft().value)
        return b""


def play(path: Path) -> Iterator[Sample | str]:
    """Yield the samples that the driver now makes of a capture, and in words whatever went wrong on the link."""
    playback = _Playback(_read_lines(path))
    lines = playback.lines
    while lines:
        if playback.next_event == "capture":
            conversation = Conversation(lines.popleft().value.build(), playback)
            continue
        lines_before = len(lines)
        try:
            if playback.next_event == "zero":
                lines.popleft()
                conversation.zero()
            else:
                yield from conversation.next()
        except _Ended:
            pass
        except _Differs as difference:
            raise Refused(f"{path.name}, {difference}") from None
        except Refused as fault:
            yield str(fault)
        if len(lines) == lines_before:  # the driver has no use for this line
            lines.popleft()


def _read_lines(path: Path) -> list[_Line]:
    lines: list[_Line] = []
    for number, text in enumerate(read_text(path, most_mb=200).text.splitlines(), 1):
        if not text.strip():
            continue
        try:
            stored = json.loads(text)
            if not lines or "capture" in stored:
                lines.append(_heading(path, number, stored))
            else:
                lines.append(_traffic(number, stored))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise Refused(f"{path.name}, line {number}: this is not a line of a capture.") from error
    if not lines:
        raise Refused(f"{path.name} is empty.")
    return lines


def _heading(path: Path, number: int, stored: Any) -> _Line:
    if stored["capture"] > FORMAT:
        raise Refused(f"{path.name} is from a newer release of tabtool. Upgrade to play it.")
    return _Line(number, "capture", InstrumentConfig.from_json(stored))


def _traffic(number: int, stored: Any) -> _Line:
    (event,) = stored.keys() & _EVENTS
    if event in _BYTE_EVENTS:
        return _Line(number, event, bytes.fromhex(stored[event]))
    return _Line(number, event, stored[event])
