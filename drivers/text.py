"""Any meter that answers or sends lines of text, as a profile describes it."""

import re
from collections.abc import Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Sample, Silence, Talk

from .profiles import QUANTITIES, Table, load_profile

# Seconds, by our own judgement.
_UNASKED_PATIENCE = 3.0  # for a meter that sends unasked, unless its profile says otherwise
_OWED_REPLIES = 0.2  # in which replies that were held up are let pass

_TRIES_FOR_A_SERIAL = 2  # before the meter is taken to have none


class _Reading:
    """A profile's [[reading]]: a pattern for a whole line, which holds one quantity's value."""

    def __init__(self, table: Table) -> None:
        self.quantity = table.get("quantity", str, among=QUANTITIES)
        self.pattern = table.pattern()
        if "value" not in self.pattern.groupindex:
            raise table.fault("'pattern' needs a group (?P<value>...).")
        if ("unit" in self.pattern.groupindex) == ("unit" in table):
            raise table.fault("give either 'unit' or a group (?P<unit>...) in 'pattern'.")
        self.unit = table.unit(self.quantity) if "unit" in table else ""  # empty where the line gives it


class Text(Driver):
    """Matches each line that a meter sends against the profile's patterns."""

    title = "Text meter, from a profile"
    quantities: tuple[str, ...] = QUANTITIES
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"profile": ""}
    generic = True

    def configure(self) -> None:
        profile = load_profile(self)
        self._request = _bytes(profile, "ask", "")
        self._line_end = _bytes(profile, "end", "\r\n")
        if not self._line_end:
            raise profile.fault("'end' cannot be empty.")
        mark = re.escape(profile.get("decimal", str, ".", among=(".", ",")))
        self._number = re.compile(rf"[-+]? *(?:[0-9]+{mark}?[0-9]*|{mark}[0-9]+)(?:[eE][-+]?[0-9]+)?")
        self._readings = [_Reading(table) for table in profile.tables("reading", needed=True)]
        self._faults = [(table.pattern(), table.get("text", str)) for table in profile.tables("fault")]
        self._serial_request = _bytes(profile, "ask_serial", "")
        self._serial_pattern = profile.pattern("serial_pattern") if self._serial_request else None
        profile.refuse_unknown_keys()
        self.quantities = tuple(dict.fromkeys(reading.quantity for reading in self._readings))
        if not self._request:
            self.interval = 0.0
            if "patience" not in profile:
                self.patience = _UNASKED_PATIENCE

    def start(self) -> Talk[None]:
        # The first line is dropped. It may be the tail of one, and 12.5 without its head still looks like a reading.
        yield from self.wire.drain()
        yield from self._line(self._request)
        if self._request:
            yield from self.wire.pause(_OWED_REPLIES)
        if self._serial_pattern:
            self.serial = yield from self._ask_serial(self._serial_pattern)

    def _ask_serial(self, pattern: re.Pattern[str]) -> Talk[str]:
        """Give the serial number. A kept zero and a calibration hang on it, so a lost reply must not pass for none."""
        for _ in range(_TRIES_FOR_A_SERIAL):
            try:
                line = yield from self._line(self._serial_request)
            except Silence:
                if self.serial:
                    raise
                continue
            serial = _last_group(pattern.fullmatch(line))
            if serial:
                return serial
            yield from self.wire.pause(_OWED_REPLIES)
        return ""

    def sample(self) -> Talk[list[Sample]]:
        line = yield from self._line(self._request)
        if not line:
            return []
        for pattern, text in self._faults:
            if pattern.search(line):
                raise Refused(text)
        samples = []
        for reading in self._readings:
            match = reading.pattern.fullmatch(line)
            if match:
                samples.append(self._sample(reading, match))
        if not samples:
            raise Garbled(line.encode("latin-1"))
        return samples

    def _sample(self, reading: _Reading, match: re.Match[str]) -> Sample:
        shown = (match["value"] or "").strip()
        if not self._number.fullmatch(shown):
            return Sample.unsound(reading.quantity, f"It shows '{shown}' and no reading. Is it over range?")
        value = float(shown.replace(" ", "").replace(",", "."))
        unit = reading.unit or match["unit"] or ""
        return Sample.of(reading.quantity, value, unit.strip())

    def _line(self, request: bytes) -> Talk[str]:
        """Give the reply to a request, or with no request the next line that it sends."""
        if request:
            line = yield from self.wire.ask(request, self._line_end)
        else:
            line = yield from self.wire.until(self._line_end)
        return line.decode("latin-1").strip("\r\n")


def _bytes(profile: Table, key: str, default: str) -> bytes:
    try:
        return profile.get(key, str, default).encode("latin-1")
    except UnicodeEncodeError as error:
        raise profile.fault(f"'{key}' holds a character that is not one byte.") from error


def _last_group(match: re.Match[str] | None) -> str:
    """Give a match's last group, or all of it if it has none."""
    if not match:
        return ""
    return (match[match.lastindex or 0] or "").strip()
