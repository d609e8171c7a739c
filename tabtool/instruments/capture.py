"""Raw traffic as JSON lines, and playing it back through the driver, so that a fault in the field becomes a test."""

import json
import time
from collections import deque
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from ..errors import Refused
from ..files import read_text
from .driver import Sample
from .executor import Conversation, Perform
from .links import LinkLost
from .roles import Choice
from .wire import Fetch, Request, Send

FORMAT = 1
_OPENING = b'{"capture":'
_BYTES = ("sent", "got", "fetched")


class Capture:
    """Adds to the file. A full disk ends the capture, and not the readings."""

    def __init__(self, path: Path) -> None:
        self._path, self._began, self.fault = path, time.monotonic(), ""
        try:
            with path.open("ab+") as file:
                file.seek(0)
                if file.read(len(_OPENING)) not in (b"", _OPENING):
                    raise Refused(f"{path} is there already, and is not a capture. Choose another name.")
        except OSError as error:
            raise Refused(f"Cannot write {path}: {error.strerror}.") from error

    def begin(self, choice: Choice, address: str, perform: Perform) -> Perform:
        def recorded(request: Request) -> bytes:
            try:
                reply = perform(request)
            except LinkLost as fault:
                self.note(lost=str(fault))
                raise
            if isinstance(request, Send):
                self.note(sent=request.data.hex(" "))
            else:
                self.note(**{"fetched" if isinstance(request, Fetch) else "got": reply.hex(" ")})
            return reply

        settings = {key: value for key, value in choice.link_settings.items() if key != "capture"}
        self._began, now = time.monotonic(), datetime.now().astimezone().isoformat(timespec="seconds")
        self.note(capture=FORMAT, driver=choice.driver, address=address, settings=settings, time=now)
        return recorded

    def note(self, **line: object) -> None:
        try:
            if not self.fault:
                with self._path.open("a", encoding="utf-8", newline="\n") as file:
                    file.write(json.dumps(line | {"t": round(time.monotonic() - self._began, 3)}) + "\n")
        except OSError as error:
            self.fault = f"The capture has stopped: {error.strerror}."


class _Ended(Exception):
    """The connection was closed here."""


class _Differs(Exception):
    pass


def play(path: Path) -> Iterator[Sample | str]:
    """The samples that the driver now makes of a capture, and in words whatever went wrong on the link."""
    lines = deque(_lines(path))

    def perform(request: Request) -> bytes:
        while isinstance(request, Send) and lines and "got" in lines[0]:
            lines.popleft()
        if not lines or "capture" in lines[0]:
            raise _Ended
        if "lost" in lines[0]:
            raise LinkLost(lines.popleft()["lost"])
        if isinstance(request, Send):
            if (line := lines.popleft()).get("sent") != request.data:
                raise _Differs(f"line {line['number']}: the driver now sends {request.data.hex(' ')} here.")
            return b""
        key = "fetched" if isinstance(request, Fetch) else "got"
        return bytes(lines.popleft()[key]) if key in lines[0] else b""

    while lines:
        left = len(lines)
        if "capture" in lines[0]:
            head = lines.popleft()
            conversation = Conversation(head["choice"].build(), perform)
            continue
        try:
            if "zero" in lines[0]:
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
        if len(lines) == left:  # a driver that has no use for this line
            lines.popleft()


def _lines(path: Path) -> list[dict[str, Any]]:
    lines: list[dict[str, Any]] = []
    for number, text in enumerate(read_text(path, most_mb=200).text.splitlines(), 1):
        if not text.strip():
            continue
        try:
            line = json.loads(text) | {"number": number}
            line |= {key: bytes.fromhex(line[key]) for key in _BYTES if key in line}
            if "capture" in line or not lines:
                if line["capture"] > FORMAT:
                    raise Refused(f"{path.name} is from a newer release of tabtool. Upgrade to play it.")
                line["choice"] = Choice.from_json(line)
            elif line.keys().isdisjoint((*_BYTES, "lost", "zero")):
                raise LookupError
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise Refused(f"{path.name}, line {number}: this is not a line of a capture.") from error
        lines.append(line)
    if not lines:
        raise Refused(f"{path.name} is empty.")
    return lines
