"""KELLER Series 30 transmitters on the KELLER bus, after the maker's protocol description, version 3.5."""

import math
import struct
from collections.abc import Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Sample, Silence, Talk

from .crc import crc16

_CONFIGURATION, _INITIALISE, _SERIAL, _READ, _ZERO = 32, 48, 69, 73, 95
_REPLY_LENGTHS = {_CONFIGURATION: 5, _INITIALISE: 10, _SERIAL: 8, _READ: 9, _ZERO: 5}
_CH0, _P1 = 0, 1
_DIFFERENCES = (1, 2, 12, 13)  # the meanings of CH0 that are a difference of P1 and P2
_SPOILT_BY = {_CH0: 0xB7, _P1: 0x92}  # status bits: power-up, the channel, and the sensors that it depends on
_ZERO_COMMANDS = {_CH0: 6, _P1: 0}
_NOT_INITIALISED = 32


class _Declined(Refused):
    def __init__(self, code: int) -> None:
        super().__init__(f"It declines the request, with KELLER exception {code}.")
        self.code = code


def _framed(body: bytes) -> bytes:
    return body + crc16(body).to_bytes(2, "big")


class Keller(Driver):
    title = "KELLER Series 30"
    quantities = ("dp",)
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"device": "250", "kind": ("dp", "pressure")}
    advice = "Use a converter that switches direction by itself. Try A and B swapped, and check power and ground."
    zeroes = True

    def configure(self) -> None:
        self._device, self._channel, self._echoes = self.whole_number("device", 1, 250), _P1, False
        self.quantities = (self.settings["kind"],)

    def start(self) -> Talk[None]:
        self._echoes = False
        kind, group, year, week, *_ = yield from self._call(_INITIALISE)
        if kind != 5:
            raise Refused(f"This is a KELLER device of class {kind}, and not a Series 30 transmitter.")
        yield from self.wire.pause(0.1)  # for any reply still owed from before a silence
        self.model = f"{self.title}, firmware {kind}.{group}-{year}.{week}"
        serial = yield from self._optional(_SERIAL)
        self.serial = str(int.from_bytes(serial, "big")) if serial else ""
        active = yield from self._optional(_CONFIGURATION, 0)
        meaning = yield from self._optional(_CONFIGURATION, 2)
        self._channel = _CH0 if meaning and meaning[0] in _DIFFERENCES else _P1
        has_two = self._channel == _CH0 or bool(active and active[0] & 0b100)
        if has_two and self.quantities != ("dp",):
            raise Refused("It has two sensors, which may each read absolute pressure. Use it with kind=dp.")
        if has_two and self._channel == _P1:
            raise Refused("It has two sensors, but its channel CH0 is not set to their difference. Set it to P1-P2.")

    def sample(self) -> Talk[list[Sample]]:
        try:
            bar, status = yield from self.read(self._channel)
        except _Declined as declined:
            if declined.code != _NOT_INITIALISED:
                raise
            yield from self.start()  # it has lost power, and may be another transmitter altogether
            bar, status = yield from self.read(self._channel)
        if math.isinf(bar):
            raise Refused(f"It is {'over' if bar > 0 else 'under'} range.")
        if status & 0x80:
            raise Refused("It is in power-up mode.")
        if status & _SPOILT_BY[self._channel] or math.isnan(bar):
            raise Refused(f"It is out of range, or its sensor has failed (status {status:02X}).")
        return [Sample(self.quantities[0], 100 * bar)]

    def read(self, channel: int) -> Talk[tuple[float, int]]:
        value, status = struct.unpack(">fB", (yield from self._call(_READ, channel)))
        return value, status

    def zero(self) -> Talk[None]:
        yield from self._call(_ZERO, _ZERO_COMMANDS[self._channel])

    def _optional(self, function: int, *parameters: int) -> Talk[bytes]:
        try:
            return (yield from self._call(function, *parameters))
        except _Declined as declined:
            if declined.code not in (1, 2):  # this firmware lacks the function, or the parameter
                raise
            return b""

    def _call(self, function: int, *parameters: int) -> Talk[bytes]:
        request, length = _framed(bytes([self._device, function, *parameters])), _REPLY_LENGTHS[function]

        def cut(buffer: bytes) -> tuple[bytes, bytes] | None:
            # Where a reply can equal its request, only the other functions tell whether the converter echoes.
            self._echoes |= length != len(request) and request in buffer
            reply = buffer.partition(request)[2] if self._echoes else buffer
            for at in range(len(reply) - 4):
                size = {function: length, function | 0x80: 5}.get(reply[at + 1], 0)
                frame = reply[at : at + size]
                if size and len(frame) == size and self._device in (frame[0], 250) and frame == _framed(frame[:-2]):
                    return frame, b""
            return None

        yield from self.wire.send(request)
        try:
            frame = yield from self.wire.frame(cut, echo=request)
        except Silence:
            if len(damaged := self.wire.buffer.removeprefix(request)) >= length:
                raise Garbled(damaged) from None
            raise
        if frame[1] & 0x80:
            raise _Declined(frame[2])
        return frame[2:-2]
