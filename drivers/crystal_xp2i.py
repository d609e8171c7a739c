"""Crystal (AMETEK) XP2i-DP and XP2i gauges, after the maker's programming manual."""

import re
from collections.abc import Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Sample, Talk

_LINE_END = b"\r\n"
_READING = re.compile(rb"([ -~]{10})\r\n([ -~]{10})")  # a value and its unit. The widths show a lost or an added byte
_VALUE = re.compile(r"-? *(?:[0-9]+\.[0-9]*|\.[0-9]+)")
_ACKNOWLEDGEMENT = re.compile(rb" *([ANX]),[0-9] *")  # done, not understood, or unavailable
_RESTART_BANNER = rb"[^\r\n]{17}=\r"  # it begins with `=` too, but that may be damaged
_INSTEAD_OF_A_VALUE = {"BATT": "Its battery is flat.", "ERR 1": "It has failed its memory check (ERR 1)."}
_REST = 0.05  # seconds that it needs after a reply
_OWED_REPLIES = 0.2  # seconds in which replies that were held up are let pass; our own judgement
_LONGEST_FACT = 100  # bytes. The manual's longest is 20 characters


class CrystalXp2i(Driver):
    """Polls a gauge for the value on its display, and watches for a restart, which clears its zero."""

    title = "Crystal XP2i"
    quantities = ("dp",)
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"kind": ("dp", "pressure")}
    advice = "Switch it on: it turns itself off after 20 minutes. It needs a straight cable."
    zeroes = True

    def configure(self) -> None:
        self.quantities = (self.settings["kind"],)

    def start(self) -> Talk[None]:
        yield from self._ask(b"")  # clears its input, and draws a refusal
        yield from self.wire.pause(_OWED_REPLIES)
        model = yield from self._ask_fact(b"?MOD")
        self.model = f"{self.title} {model}".strip()
        self.serial = yield from self._ask_fact(b"?SN#")

    def sample(self) -> Talk[list[Sample]]:
        try:
            reply = yield from self._ask(b"?P,U")
            if not _ACKNOWLEDGEMENT.fullmatch(reply):
                unit_line = yield from self.wire.until(_LINE_END)
                reply += _LINE_END + unit_line
        finally:
            if self.wire.overheard(_RESTART_BANNER):
                self.warning = "The gauge has restarted and lost its zero. Zero it again."
        reading = _READING.fullmatch(reply)
        if not reading:
            raise Garbled(reply)
        value, unit = (line.decode().strip() for line in reading.groups())
        if not _VALUE.fullmatch(value):
            raise Refused(_INSTEAD_OF_A_VALUE.get(value, f"It shows '{value}' and no reading. Is it over range?"))
        return [Sample.of(self.quantities[0], float(value.replace(" ", "")), unit)]

    def zero(self) -> Talk[None]:
        reply = yield from self._ask(b"!ZER")
        yield from self.wire.pause(_REST)
        acknowledgement = _ACKNOWLEDGEMENT.fullmatch(reply)
        if not acknowledgement or acknowledgement[1] != b"A":
            raise Refused("The gauge would not zero. It may be locked with a password.")
        self.warning = ""

    def _ask_fact(self, query: bytes) -> Talk[str]:
        """Ask for the model or the serial number. The layout of these replies is not known, so any lines will do."""
        request = query + b"\r"
        yield from self.wire.send(request)
        reply = b""
        while len(reply) < _LONGEST_FACT:
            more = yield from self.wire.packet(2 * _REST if _LINE_END in reply else self.patience)
            if not more:
                break
            reply += more
        if _LINE_END not in reply:
            return ""
        lines = reply.removeprefix(request).split(_LINE_END)
        sound = [line for line in lines if line.isascii() and not _ACKNOWLEDGEMENT.fullmatch(line)]
        return " ".join(b" ".join(sound).decode().split())

    def _ask(self, command: bytes) -> Talk[bytes]:
        return self.wire.ask(command + b"\r", _LINE_END)
