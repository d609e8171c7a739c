"""KELLER Series 30 transmitters on the KELLER bus, after the maker's protocol description, version 3.5."""

import math
import struct
from collections.abc import Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Sample, Silence, Talk

from .crc import crc16

# Functions, and the length of each one's reply.
_CONFIGURATION = 32
_INITIALISE = 48
_SERIAL = 69
_READ = 73
_ZERO = 95
_OLD_CONFIGURATION = 100
_REPLY_LENGTHS = {_CONFIGURATION: 5, _INITIALISE: 10, _SERIAL: 8, _READ: 9, _ZERO: 5, _OLD_CONFIGURATION: 9}

# Refusals.
_EXCEPTION_BIT = 0x80  # set in the function
_EXCEPTION_LENGTH = 5
_NO_SUCH_FUNCTION, _NO_SUCH_PARAMETER, _NOT_INITIALISED = 1, 2, 32

_ANY_DEVICE = 250  # the address that reaches a lone transmitter
_SERIES_30 = 5  # its device class
_CH0, _P1 = 0, 1  # channels: the calculated one, and the first sensor
_ACTIVE_SENSORS, _CH0_MEANING = 0, 2  # numbers of configuration bytes
_CHANNELS_INDEX = 2  # function 100 gives both of them at this index, in those places
_FIRST_WITH_FUNCTION_32 = (20, 5, 50)  # a firmware's group, year and week
_P2_IS_ACTIVE = 0b100
_DIFFERENCES = (1, 2, 12, 13)  # the meanings of CH0 that are a difference of P1 and P2
_POWER_UP = 0x80  # a status bit
_SPOILT_BY = {_CH0: 0xB7, _P1: 0x92}  # status bits: power-up, the channel, and the sensors that it depends on
_ZERO_COMMANDS = {_CH0: 6, _P1: 0}
_LONGEST_WAIT = 0.1  # seconds within which a reply starts
_KPA_PER_BAR = 100


class _Declined(Refused):
    """The transmitter answered with an exception code."""

    def __init__(self, code: int) -> None:
        super().__init__(f"It declines the request, with KELLER exception {code}.")
        self.code = code


def _framed(body: bytes) -> bytes:
    return body + crc16(body).to_bytes(2, "big")


class Keller(Driver):
    """Polls a transmitter's one sensor, or the difference of its two."""

    title = "KELLER Series 30"
    quantities = ("dp",)
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"device": str(_ANY_DEVICE), "kind": ("dp", "pressure")}
    advice = "Use a converter that switches direction by itself. Try A and B swapped, and check power and ground."
    gap = 0.001  # it needs 0.5 ms
    zeroes = True

    def configure(self) -> None:
        self.quantities = (self.settings["kind"],)
        self._device = self.whole_number("device", 1, _ANY_DEVICE)
        self._channel = _P1
        self._converter_echoes = False

    def start(self) -> Talk[None]:
        self._converter_echoes = False
        device_class, group, year, week, *_ = yield from self._call(_INITIALISE)
        if device_class != _SERIES_30:
            raise Refused(f"This is a KELLER device of class {device_class}, and not a Series 30 transmitter.")
        yield from self.wire.pause(_LONGEST_WAIT)  # for any reply still owed from before a silence
        self.model = f"{self.title}, firmware {device_class}.{group}-{year}.{week}"
        serial = yield from self._call_if_known(_SERIAL)
        self.serial = str(int.from_bytes(serial, "big")) if serial else ""
        active, meaning = yield from self._read_configuration((group, year, week))
        self._channel = self._choose_channel(active, meaning)

    def _read_configuration(self, firmware: tuple[int, int, int]) -> Talk[tuple[int, int | None]]:
        """Give the bits of the active sensors, and the meaning of CH0 if it has that channel."""
        active = b""
        if firmware >= _FIRST_WITH_FUNCTION_32:
            active = yield from self._call_if_known(_CONFIGURATION, _ACTIVE_SENSORS)
        if active:
            meaning = yield from self._call_if_known(_CONFIGURATION, _CH0_MEANING)
            if meaning == active:  # it may be the last reply over again
                yield from self.wire.pause(_LONGEST_WAIT)
                meaning = yield from self._call_if_known(_CONFIGURATION, _CH0_MEANING)
            return active[0], meaning[0] if meaning else None
        channels = yield from self._call_if_known(_OLD_CONFIGURATION, _CHANNELS_INDEX)
        if not channels:  # P1 of a transmitter with two sensors is the pressure in the line
            raise Refused("It does not say how many sensors it has, so what it measures is not known.")
        return channels[_ACTIVE_SENSORS], channels[_CH0_MEANING]

    def _choose_channel(self, active: int, meaning: int | None) -> int:
        gives_difference = meaning in _DIFFERENCES
        has_second_sensor = active & _P2_IS_ACTIVE
        if not (gives_difference or has_second_sensor):
            return _P1
        if self.quantities != ("dp",):
            raise Refused("It has two sensors, which may each read absolute pressure. Use it with kind=dp.")
        if not gives_difference:
            raise Refused("It has two sensors, but its channel CH0 is not set to their difference. Set it to P1-P2.")
        return _CH0

    def sample(self) -> Talk[list[Sample]]:
        try:
            bar, status = yield from self.read(self._channel)
        except _Declined as declined:
            if declined.code != _NOT_INITIALISED:
                raise
            yield from self._start_again()
            bar, status = yield from self.read(self._channel)
        if math.isinf(bar):
            raise Refused("It is over range." if bar > 0 else "It is under range.")
        if status & _POWER_UP:
            raise Refused("It is in power-up mode.")
        if status & _SPOILT_BY[self._channel] or math.isnan(bar):
            raise Refused(f"It is out of range, or its sensor has failed (status {status:02X}).")
        return [Sample(self.quantities[0], _KPA_PER_BAR * bar)]

    def _start_again(self) -> Talk[None]:
        """Start after a loss of power. It may be another transmitter, which must not be read by the old channel."""
        try:
            yield from self.start()
        except Refused as fault:
            raise Silence(str(fault)) from fault  # only after a silence is it started once more

    def read(self, channel: int) -> Talk[tuple[float, int]]:
        """Give a channel's value and the status byte."""
        data = yield from self._call(_READ, channel)
        value, status = struct.unpack(">fB", data)
        return value, status

    def zero(self) -> Talk[None]:
        yield from self._call(_ZERO, _ZERO_COMMANDS[self._channel])

    def _call_if_known(self, function: int, *parameters: int) -> Talk[bytes]:
        """Call a function, and give no bytes if this firmware lacks it."""
        try:
            return (yield from self._call(function, *parameters))
        except _Declined as declined:
            if declined.code not in (_NO_SUCH_FUNCTION, _NO_SUCH_PARAMETER):
                raise
            return b""

    def _call(self, function: int, *parameters: int) -> Talk[bytes]:
        """Call a function, and give the data of its reply."""
        request = _framed(bytes([self._device, function, *parameters]))
        length = _REPLY_LENGTHS[function]

        def cut(buffer: bytes) -> tuple[bytes, bytes] | None:
            # Where a reply can equal its request, only the other functions tell whether the converter echoes.
            if length != len(request) and request in buffer:
                self._converter_echoes = True
            if self._converter_echoes:
                _, _, buffer = buffer.partition(request)
            return self._find_reply(buffer, function)

        yield from self.wire.send(request)
        frame = yield from self.wire.frame(cut, echo=request, length=length)
        if frame[1] & _EXCEPTION_BIT:
            raise _Declined(frame[2])
        return frame[2:-2]

    def _find_reply(self, received: bytes, function: int) -> tuple[bytes, bytes] | None:
        """Find a function's reply or refusal by its checksum, whatever noise is in front of it."""
        lengths = {function: _REPLY_LENGTHS[function], function | _EXCEPTION_BIT: _EXCEPTION_LENGTH}
        for at in range(len(received) - 1):
            length = lengths.get(received[at + 1])
            if not length or self._device not in (received[at], _ANY_DEVICE):
                continue
            frame = received[at : at + length]
            if len(frame) == length and frame == _framed(frame[:-2]):
                return frame, b""
        return None
