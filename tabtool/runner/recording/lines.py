"""Reading a recording's lines, and saying at which of them a fault lies."""

import hashlib
import json
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...errors import Refused
from ...files import read_text
from ...job.store.journal import SIMULATED, Entry, EntryKind
from ...steps.json_protocol import Json
from .validation import load_json_strict

_MOST_MB = 500
# What reading a line raises when an edit has put the wrong thing in it.
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, AssertionError, RecursionError)


@contextmanager
def _blaming(file: str, number: int) -> Iterator[None]:
    try:
        yield
    except Refused as fault:
        raise Refused(f"{file}, line {number}: {fault}") from fault
    except MALFORMED as error:
        raise Refused(f"{file}, line {number}: this is not a line of a recording ({error}).") from error


@dataclass(frozen=True)
class Line:
    """One line of a recording, and where it stands."""

    file: str
    number: int
    json: Json

    @contextmanager
    def blamed(self) -> Iterator[Json]:
        """Give its JSON, and put its number on whatever is refused meanwhile."""
        with _blaming(self.file, self.number):
            yield self.json


def read_lines(path: Path) -> list[Line]:
    # Not splitlines(): a note may hold a character that it takes for a line end.
    text = read_text(path, most_mb=_MOST_MB).text.replace("\r\n", "\n").replace("\r", "\n")
    lines = []
    for number, written in enumerate(text.split("\n"), 1):
        if written.strip():
            with _blaming(path.name, number):
                parsed = load_json_strict(written)
                if not isinstance(parsed, dict):
                    raise TypeError("it is not a JSON object")
            lines.append(Line(path.name, number, parsed))
    if not lines:
        raise Refused(f"{path.name} is empty.")
    return lines


def signed(line: Json) -> Json:
    """Give a line's time, technician, clock and any digest, as a journal row takes them."""
    time = datetime.fromisoformat(line["time"])
    if not time.tzinfo:
        time = time.astimezone()
    time.astimezone(UTC)  # as it will be stored, which fails at the ends of the calendar
    clock = operator.index(line.get("clock", round(time.timestamp() * 1000)))
    technician, digest = str(line.get("technician", "")), str(line.get("digest", ""))
    return {"time": time, "technician": technician, "clock": clock, "digest": digest}


class RunRows:
    """The journal rows that one run of a recording becomes."""

    def __init__(self, start: Json) -> None:
        # Forks of one run have the same start, and so get the same name.
        self._name = hashlib.sha256(json.dumps([start["run"], start["time"]]).encode()).hexdigest()[:16]
        self.entries: list[Entry] = []
        self.start = self.add("start", start, detail_json=start["run"]).start

    @property
    def simulated(self) -> bool:
        return self.start.rests_on_simulated or any(entry.source == SIMULATED for entry in self.entries)

    def add(self, kind: EntryKind, line: Json, **columns: Any) -> Entry:
        if kind == "answer":
            columns |= {"source": str(line["source"]), "entered": line.get("entered"), "serial": line.get("serial")}
        entry = Entry(kind=kind, run=self._name, turn=len(self.entries), **signed(line), **columns)
        self.entries.append(entry)
        return entry
