"""Omega PX409-USBH transducers, after the maker's command reference A025002, revision B."""

import re
from collections.abc import Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Port, Sample, Talk

_NUMBER = rb"([-+]?[0-9]+(?:\.[0-9]*)?)"
_READING = re.compile(_NUMBER + rb" +([!-~]{2,8})(?: +([AGDV]))?")
_RANGE = re.compile(_NUMBER + rb" to " + _NUMBER + rb"(?: +([!-~]{2,8}))?(?: +([AGDV]))?\s*$")
_QUANTITIES = {b"D": "dp", b"G": "pressure"}
_BELOW_RANGE = 0.02  # of the span: a zero offset, and no more


class OmegaPx409(Driver):
    title = "Omega PX409-USBH"
    quantities: tuple[str, ...] = ("dp", "pressure")
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"kind": ("auto", "dp", "pressure")}
    port = Port(115200)
    advice = "It is silent for 7 seconds after it is plugged in. The older PX409-USB needs baud=9600."

    def start(self) -> Talk[None]:
        yield from self.wire.send(b"PS\r")  # a stream left running would block every command
        yield from self.wire.pause(0.2)
        about = yield from self._ask(b"ENQ")
        if not (limits := _RANGE.search(about)):
            raise Garbled(about)
        if b"USBLC" in about:
            raise Refused("This is a load cell, and not a pressure transducer.")
        self._low, self._high, self._unit = float(limits[1]), float(limits[2]), limits[3]
        self.model = f"{self.title}, {limits[0].decode().strip()}"
        serial = re.search(rb"SERIAL NUMBER = *([0-9A-Z]+)", (yield from self._ask(b"SNR")))
        self.serial = serial[1].decode() if serial else ""

    def sample(self) -> Talk[list[Sample]]:
        reply = yield from self._ask(b"P")
        if not (found := _READING.fullmatch(reply)):
            raise Garbled(reply)
        value, unit = float(found[1]), found[2]
        if self._unit and unit.lower() != self._unit.lower():
            raise Garbled(reply)  # the unit is fixed at the factory, and mbar less a letter is bar
        self.quantities = (self._quantity(found[3]),)
        if value > self._high or value < self._low - _BELOW_RANGE * (self._high - self._low):
            raise Refused("It is over range." if value > self._high else "It is under range. Are the hoses swapped?")
        return [Sample.of(self.quantities[0], value, unit.decode())]

    def _quantity(self, letter: bytes | None) -> str:
        if letter in _QUANTITIES:
            return _QUANTITIES[letter]
        if letter:
            raise Refused("It reads absolute pressure or vacuum, which no step asks for.")
        if self.settings["kind"] == "auto":
            raise Refused("It does not say what it measures. Set kind=dp or kind=pressure, from its label.")
        return self.settings["kind"]

    def _ask(self, command: bytes) -> Talk[bytes]:
        return (yield from self.wire.ask(command + b"\r", b"\r\n>")).strip()
