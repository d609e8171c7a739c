"""Any meter that answers or sends lines of text, as a profile describes it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar, NamedTuple

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Sample, Silence, Talk
from tabtool.instruments.driver import KINDS

from .profiles import Table, load_profile


class _Reading(NamedTuple):
    quantity: str
    pattern: re.Pattern[str]
    unit: str  # empty where the line gives it


class Text(Driver):
    title = "Text meter, from a profile"
    quantities: tuple[str, ...] = tuple(KINDS)
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"profile": ""}

    def configure(self) -> None:
        profile = load_profile(self)
        self._ask, self._end = _bytes(profile, "ask", ""), _bytes(profile, "end", "\r\n")
        if not self._end:
            raise profile.fault("'end' cannot be empty.")
        self._mark = profile.get("decimal", str, ".", (".", ","))
        self._readings = [_reading(table) for table in profile.tables("reading", needed=True)]
        self._faults = [(table.pattern(), table.get("text", str)) for table in profile.tables("fault")]
        self._ask_serial = _bytes(profile, "ask_serial", "")
        self._serial = profile.pattern("serial_pattern") if self._ask_serial else None
        profile.finish()
        self.quantities = tuple(dict.fromkeys(reading.quantity for reading in self._readings))
        if not self._ask:
            self.interval, self.patience = 0.0, self.patience if "patience" in profile else 3.0

    def start(self) -> Talk[None]:
        # The first line may be the tail of one, and 12.5 without its head still looks like a reading.
        yield from self.wire.drain()
        yield from self._line(self._ask)
        if self._ask:
            yield from self.wire.pause(0.2)
        if self._serial:
            with suppress(Silence):
                found = self._serial.fullmatch((yield from self._line(self._ask_serial)))
                self.serial = (found[found.lastindex or 0] or "").strip() if found else ""

    def sample(self) -> Talk[list[Sample]]:
        if not (line := (yield from self._line(self._ask))):
            return []
        for pattern, text in self._faults:
            if pattern.search(line):
                raise Refused(text)
        samples = []
        for quantity, pattern, unit in self._readings:
            if found := pattern.fullmatch(line):
                samples.append(self._sample(quantity, found["value"] or "", unit or found["unit"] or ""))
        if not samples:
            raise Garbled(line.encode("latin-1"))
        return samples

    def _sample(self, quantity: str, shown: str, unit: str) -> Sample:
        mark, shown = re.escape(self._mark), shown.strip()
        if not re.fullmatch(rf"[-+]? *(?:[0-9]+{mark}?[0-9]*|{mark}[0-9]+)(?:[eE][-+]?[0-9]+)?", shown):
            return Sample.unsound(quantity, f"It shows '{shown}' and no reading. Is it over range?")
        return Sample.of(quantity, float(shown.replace(" ", "").replace(",", ".")), unit.strip())

    def _line(self, request: bytes) -> Talk[str]:
        line = yield from (self.wire.ask(request, self._end) if request else self.wire.until(self._end))
        return line.decode("latin-1").strip("\r\n")


def _bytes(profile: Table, key: str, default: str) -> bytes:
    try:
        return profile.get(key, str, default).encode("latin-1")
    except UnicodeEncodeError as error:
        raise profile.fault(f"'{key}' holds a character that is not one byte.") from error


def _reading(table: Table) -> _Reading:
    quantity, pattern = table.get("quantity", str, among=tuple(KINDS)), table.pattern()
    if "value" not in pattern.groupindex:
        raise table.fault("'pattern' needs a group (?P<value>...).")
    if ("unit" in pattern.groupindex) == ("unit" in table):
        raise table.fault("give either 'unit' or a group (?P<unit>...) in 'pattern'.")
    return _Reading(quantity, pattern, table.unit(quantity) if "unit" in table else "")
