"""Testo Smart Probes. Unofficial: the protocol was worked out by third parties, and firmware may change it."""

import re
import struct
from collections.abc import Collection
from typing import NamedTuple

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Gatt, Sample, Talk

from .crc import crc16


class _Value(NamedTuple):
    """What a value that a probe pushes stands for."""

    quantity: str
    scale: float = 1.0  # to base units


class _Probe(NamedTuple):
    """A model of probe: what it may be used on, and its values by the names that it gives them."""

    medium: str
    values: dict[bytes, _Value]


_PROBES = {
    "549i": _Probe("any", {b"DifferentialPressure": _Value("pressure", 0.001)}),  # it has one port, despite the name
    "115i": _Probe("water", {b"LineTemperature": _Value("temperature")}),
    "405i": _Probe("air", {b"Temperature": _Value("temperature"), b"Velocity": _Value("air_velocity")}),
}
_OF_EVERY_PROBE = {b"BatteryLevel": _Value("battery")}
_NAME = re.compile(r"T(?P<probe>[0-9]{3}i)\b(?:.*SN: *(?P<serial>\w+))?", re.IGNORECASE)

# It is silent until it is sent these, from 0.1 to 1 s apart.
_START_UP = ("56 00 03 00 00 00 0C 69 02 3E 81", "20 00 00 00 00 00 07 7B", "11 00 00 00 00 00 03 5A")
_START_UP_GAP = 0.2  # seconds

# A header is a command, a sequence number, the body's length in four bytes, and a checksum.
_HEADER_LENGTH = 8
_PUSHED = 0x10  # the command
_LONGEST_BODY = 256  # our own limit. Those seen are under 40 bytes
_NO_MEASUREMENT = b"\x00\x08"  # after the value


def _is_sound(part: bytes) -> bool:
    return crc16(part[:-2]).to_bytes(2, "little") == part[-2:]


def _cut(buffer: bytes) -> tuple[bytes, bytes] | None:
    """Find the next frame by its header's checksum, since notifications are not frames."""
    for start in range(len(buffer) - _HEADER_LENGTH + 1):
        body_start = start + _HEADER_LENGTH
        header = buffer[start:body_start]
        length = int.from_bytes(header[2:6], "little")
        if length > _LONGEST_BODY or not _is_sound(header):
            continue
        end = body_start + length
        if len(buffer) < end:
            return None
        if length and not _is_sound(buffer[body_start:end]):
            return buffer[start:end], buffer[body_start:]  # the next frame may begin inside this one
        return buffer[start:end], buffer[end:]
    return None


class Testo(Driver):
    """Takes the values that a probe pushes. Its model and serial number are in its advertised name."""

    title = "Testo Smart Probe"
    quantities: tuple[str, ...] = ("pressure", "temperature")
    port = None
    gatt = Gatt("0000fff2-0000-1000-8000-00805f9b34fb", "0000fff1-0000-1000-8000-00805f9b34fb", needs_name=True)
    interval = 0.0
    patience = 3.0  # it pushes about once a second
    advice = "If it stays silent, pair it in the system's Bluetooth settings."

    @classmethod
    def recognises(cls, name: str, services: Collection[str], companies: Collection[int]) -> bool:
        return bool(_NAME.match(name))

    def configure(self) -> None:
        self._values: dict[bytes, _Value] = {}
        name = _NAME.match(self.address.removeprefix("ble:"))
        if not name:  # it was chosen by its address, and its name comes on connecting
            return
        model = name["probe"].lower()
        if model == "510i":
            raise Refused("The Testo 510i is for air only, and must not be used on water.")
        if model not in _PROBES:
            raise Refused(f"What the Testo {model} sends is not known. Type its readings in.")
        probe = _PROBES[model]
        self.model = f"Testo {model}"
        self.serial = name["serial"] or ""
        self.medium = probe.medium
        self.quantities = tuple(value.quantity for value in probe.values.values())
        self._values = probe.values | _OF_EVERY_PROBE

    def start(self) -> Talk[None]:
        if not self._values:
            raise Refused("Its name is not that of a Testo Smart Probe, such as 'T549i SN:12345678'.")
        first, *rest = map(bytes.fromhex, _START_UP)
        yield from self.wire.send(first)
        for command in rest:
            yield from self.wire.pause(_START_UP_GAP)
            yield from self.wire.send(command)

    def sample(self) -> Talk[list[Sample]]:
        frame = yield from self.wire.frame(_cut)
        body = frame[_HEADER_LENGTH:]
        if frame[0] != _PUSHED or not body:
            return []
        if not _is_sound(body):
            raise Garbled(frame)
        # A body is a name's length in four bytes, the name, a float, perhaps two more bytes, and a checksum.
        name_end = 4 + int.from_bytes(body[:4], "little")
        value = self._values.get(body[4:name_end])
        data = body[name_end:-2]
        if not value or len(data) < 4:
            return []
        if data[4:] == _NO_MEASUREMENT:
            return [Sample.unsound(value.quantity, "It has no measurement.")]
        (raw,) = struct.unpack_from("<f", data)
        return [Sample(value.quantity, raw * value.scale)]
