"""Omega PX409-USBH transducers, after the maker's command reference A025002, revision B."""

import re
from collections.abc import Callable, Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Port, Sample, Talk

_NUMBER = rb"[-+]?[0-9]+(?:\.[0-9]*)?"
_UNIT = rb"(?P<unit>[!-~][ -~]{0,6}?[!-~])"  # up to 8 characters, which may hold a space
_LETTER = rb"(?P<letter>[AGDV])"  # absolute, gauge, differential or vacuum
_READING = re.compile(rb"(?P<value>%b) +%b(?: +%b)?" % (_NUMBER, _UNIT, _LETTER))
_RANGE = re.compile(rb"(?P<low>%b) to (?P<high>%b)(?: +%b)?(?: +%b)?\s*$" % (_NUMBER, _NUMBER, _UNIT, _LETTER))
_SERIAL = re.compile(rb"SERIAL NUMBER = *([0-9A-Z]+)")
_SERIAL_OR_REFUSAL = re.compile(rb"SERIAL NUMBER|unsupported")  # the older model has none to give
_PROMPT = b"\r\n>"
_LOAD_CELL = b"USBLC"
_QUANTITIES = {b"D": "dp", b"G": "pressure"}
# These two are our own judgement.
_BELOW_RANGE = 0.02  # of the span: a zero offset, and no more
_STREAM_STOPS = 0.2  # seconds


class OmegaPx409(Driver):
    """Polls a transducer, and holds each value against the range that it states."""

    title = "Omega PX409-USBH"
    quantities: tuple[str, ...] = ("dp", "pressure")
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"kind": ("auto", "dp", "pressure")}
    port = Port(115200)
    advice = "It is silent for 7 seconds after it is plugged in. The older PX409-USB needs baud=9600."

    def start(self) -> Talk[None]:
        yield from self.wire.send(b"PS\r")  # a stream left running would block every command
        yield from self.wire.pause(_STREAM_STOPS)
        about = yield from self._ask(b"ENQ", fits=_RANGE.search)
        stated_range = _RANGE.search(about)
        assert stated_range
        if _LOAD_CELL in about:
            raise Refused("This is a load cell, and not a pressure transducer.")
        self._low = float(stated_range["low"])
        self._high = float(stated_range["high"])
        self._unit = stated_range["unit"]
        self.model = f"{self.title}, {stated_range[0].decode().strip()}"
        reply = yield from self._ask(b"SNR", fits=_SERIAL_OR_REFUSAL.search)
        serial = _SERIAL.search(reply)
        self.serial = serial[1].decode() if serial else ""

    def sample(self) -> Talk[list[Sample]]:
        reply = yield from self._ask(b"P")
        reading = _READING.fullmatch(reply)
        if not reading:
            raise Garbled(reply)
        value = float(reading["value"])
        unit = reading["unit"]
        if self._unit and _letters(unit) != _letters(self._unit):
            raise Garbled(reply)  # the unit is fixed at the factory, and mbar less a letter is bar
        quantity = self._quantity(reading["letter"])
        self.quantities = (quantity,)
        if value > self._high:
            raise Refused("It is over range.")
        if value < self._low - _BELOW_RANGE * (self._high - self._low):
            raise Refused("It is under range. Are the hoses swapped?")
        sample = Sample.of(quantity, value, unit.decode())
        if sample.fault:
            raise Refused(f"It was made to read in '{unit.decode()}', which tabtool does not know as a pressure.")
        return [sample]

    def _quantity(self, letter: bytes | None) -> str:
        if letter in _QUANTITIES:
            return _QUANTITIES[letter]
        if letter:
            raise Refused("It reads absolute pressure or vacuum, which no step asks for.")
        if self.settings["kind"] == "auto":
            raise Refused("It does not say what it measures. Set kind=dp or kind=pressure, from its label.")
        return self.settings["kind"]

    def _ask(self, command: bytes, fits: Callable[[bytes], object] | None = None) -> Talk[bytes]:
        reply = yield from self.wire.ask(command + b"\r", _PROMPT, fits)
        return reply.strip()


def _letters(unit: bytes) -> bytes:
    return re.sub(rb"[-_ .]", b"", unit).lower()
