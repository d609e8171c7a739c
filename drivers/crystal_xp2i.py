"""Crystal (AMETEK) XP2i-DP and XP2i gauges, after the maker's programming manual."""

import re
from collections.abc import Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Sample, Silence, Talk

_LINE_END = b"\r\n"
_READING = re.compile(rb"([ -~]{10})\r\n([ -~]{10})")  # a value and its unit. The widths show a lost or an added byte
_VALUE = re.compile(r"-? *(?:[0-9]+\.[0-9]*|\.[0-9]+)")
_ACKNOWLEDGEMENT = re.compile(rb" *([ANX]),[0-9] *")  # done, not understood, or unavailable
_RESTART_BANNER = rb"[^\r\n]{17}=\r"  # it begins with `=` too, but that may be damaged
_INSTEAD_OF_A_VALUE = {"BATT": "Its battery is flat.", "ERR 1": "It has failed its memory check (ERR 1)."}
# These two are our own judgement.
_END_OF_A_FACT = 0.1  # seconds without another line
_TRIES_FOR_A_FACT = 2  # before the gauge is taken not to give it
_LONGEST_FACT = 100  # bytes. The manual's longest is 20 characters


class CrystalXp2i(Driver):
    """Polls a gauge for the value on its display, and watches for a restart, which clears its zero."""

    title = "Crystal XP2i"
    quantities = ("dp",)
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"kind": ("auto", "dp", "pressure")}
    advice = "Switch it on: it turns itself off after 20 minutes. It needs a straight cable."
    gap = 0.05
    zeroes = True

    def configure(self) -> None:
        self.quantities = ("pressure",) if self.settings["kind"] == "pressure" else ("dp",)

    def start(self) -> Talk[None]:
        try:
            yield from self.wire.ask(b"\r", _LINE_END, fits=_ACKNOWLEDGEMENT.search)  # clears its input, and is refused
            model = yield from self._ask_fact(b"?MOD")
            serial = yield from self._ask_fact(b"?SN#")
        finally:
            self._watch_for_restart()
        serial = [line for line in serial if line not in model]  # the last reply may have come twice
        self.model = " ".join((self.title, *model))
        self.serial = " ".join(serial)
        self.warning = ""
        if model and self.settings["kind"] == "auto" and "DP" not in self.model.upper():
            self.warning = "Its model does not say DP. Set kind=pressure if it has one port, and kind=dp if two."

    def sample(self) -> Talk[list[Sample]]:
        try:
            reply = yield from self.wire.ask(b"?P,U\r", _LINE_END)
            if not _ACKNOWLEDGEMENT.fullmatch(reply):
                unit_line = yield from self.wire.until(_LINE_END)
                reply += _LINE_END + unit_line
        finally:
            self._watch_for_restart()
        reading = _READING.fullmatch(reply)
        if not reading:
            raise Garbled(reply)
        value, unit = (line.decode().strip() for line in reading.groups())
        if not _VALUE.fullmatch(value):
            raise Refused(_INSTEAD_OF_A_VALUE.get(value, f"It shows '{value}' and no reading. Is it over range?"))
        return [Sample.of(self.quantities[0], float(value.replace(" ", "")), unit)]

    def zero(self) -> Talk[None]:
        reply = yield from self.wire.ask(b"!ZER\r", _LINE_END, fits=_ACKNOWLEDGEMENT.search)
        self._watch_for_restart()
        if _ACKNOWLEDGEMENT.findall(reply)[-1] != b"A":
            raise Refused("The gauge would not zero. It may be locked with a password.")
        self.lost_zero = False

    def _watch_for_restart(self) -> None:
        if self.wire.overheard(_RESTART_BANNER):
            self.lost_zero = True

    def _ask_fact(self, query: bytes) -> Talk[list[str]]:
        """Ask for the model or the serial number. The layout of these replies is not known, so any lines will do."""
        request = query + b"\r"
        for _ in range(_TRIES_FOR_A_FACT):
            try:
                reply = yield from self._ask_lines(request)
            except Silence:
                if self.serial:  # it has answered before, so the reply was lost
                    raise
                continue
            lines = reply.replace(request, b"", 1).split(_LINE_END)
            sound = [line.decode() for line in lines if line.isascii() and not _ACKNOWLEDGEMENT.fullmatch(line)]
            return list(dict.fromkeys(" ".join(line.split()) for line in sound if line.strip()))
        return []

    def _ask_lines(self, request: bytes) -> Talk[bytes]:
        yield from self.wire.settle()
        yield from self.wire.send(request)
        reply = yield from self.wire.frame(_whole_lines, echo=request)
        while len(reply) < _LONGEST_FACT and (more := (yield from self.wire.packet(_END_OF_A_FACT))):
            reply += more
        return reply


def _whole_lines(buffer: bytes) -> tuple[bytes, bytes] | None:
    return (buffer, b"") if _LINE_END in buffer else None
