"""Crystal (AMETEK) XP2i-DP and XP2i gauges, after the maker's programming manual."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Sample, Silence, Talk

_ANSWER = re.compile(rb"([ -~]{10})\r\n([ -~]{10})")  # the fixed widths show a lost or an added byte
_VALUE = re.compile(r"-? *(?:[0-9]+\.[0-9]*|\.[0-9]+)")
_ACKNOWLEDGEMENT = re.compile(rb" *([ANX]),[0-9] *")
_RESTARTED = re.compile(rb"[^\r\n]{17}=\r")  # its first character may be damaged
_INSTEAD_OF_A_VALUE = {"BATT": "Its battery is flat.", "ERR 1": "It has failed its memory check (ERR 1)."}
_REST = 0.05  # seconds that it needs after a reply


class CrystalXp2i(Driver):
    title = "Crystal XP2i"
    quantities = ("dp",)
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"kind": ("dp", "pressure")}
    advice = "Switch it on: it turns itself off after 20 minutes. It needs a straight cable."
    zeroes = True

    def configure(self) -> None:
        self.quantities = (self.settings["kind"],)

    def start(self) -> Talk[None]:
        yield from self._ask(b"")  # clears its input, and draws a refusal
        yield from self.wire.pause(0.2)
        self.model = f"{self.title} {(yield from self._fact(b'?MOD'))}".strip()
        self.serial = yield from self._fact(b"?SN#")

    def sample(self) -> Talk[list[Sample]]:
        try:
            first = yield from self._ask(b"?P,U")
            reply = (
                first if _ACKNOWLEDGEMENT.fullmatch(first) else first + b"\r\n" + (yield from self.wire.until(b"\r\n"))
            )
        finally:
            if _RESTARTED.search(self.wire.heard):
                self.warning = "The gauge has restarted and lost its zero. Zero it again."
            self.wire.heard = self.wire.heard[-18:]
        if not (found := _ANSWER.fullmatch(reply)):
            raise Garbled(reply)
        value, unit = (line.decode().strip() for line in found.groups())
        if not _VALUE.fullmatch(value):
            raise Refused(_INSTEAD_OF_A_VALUE.get(value, f"It shows '{value}' and no reading. Is it over range?"))
        return [Sample.of(self.quantities[0], float(value.replace(" ", "")), unit)]

    def zero(self) -> Talk[None]:
        reply = _ACKNOWLEDGEMENT.fullmatch((yield from self._ask(b"!ZER")))
        yield from self.wire.pause(_REST)
        if not reply or reply[1] != b"A":
            raise Refused("The gauge would not zero. It may be locked with a password.")
        self.warning = ""

    def _fact(self, query: bytes) -> Talk[str]:
        """The layout of these replies is not known, so their lines are taken as they come."""
        lines = []
        with suppress(Silence):
            lines.append((yield from self._ask(query)))
            rest = self.wire.buffer
            while len(rest) < 64 and (more := (yield from self.wire.packet(2 * _REST))):
                rest += more
            lines += rest.split(b"\r\n")
        sound = (line for line in lines if line.isascii() and not _ACKNOWLEDGEMENT.fullmatch(line))
        return " ".join(b" ".join(sound).decode().split())

    def _ask(self, command: bytes) -> Talk[bytes]:
        return self.wire.ask(command + b"\r", b"\r\n")
