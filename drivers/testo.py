"""Testo Smart Probes. Unofficial: the protocol was worked out by third parties, and firmware may change it."""

import re
import struct
from collections.abc import Collection

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Gatt, Sample, Talk

from .crc import crc16

_NAME = re.compile(r"T([0-9]{3}i)\b(?:.*SN: *(\w+))?", re.IGNORECASE)
_START_UP = ("56 00 03 00 00 00 0C 69 02 3E 81", "20 00 00 00 00 00 07 7B", "11 00 00 00 00 00 03 5A")
# For each probe, its medium and what it pushes: a quantity, and its scale to base units. The 549i has one port,
# whatever its value is called.
_PROBES = {
    "549i": ("any", {b"DifferentialPressure": ("pressure", 0.001)}),
    "115i": ("water", {b"LineTemperature": ("temperature", 1.0)}),
    "405i": ("air", {b"Temperature": ("temperature", 1.0), b"Velocity": ("air_velocity", 1.0)}),
}
_PUSHED, _HEADER, _LONGEST_BODY = 0x10, 8, 256
_NO_MEASUREMENT = b"\x00\x08"


def _is_sound(part: bytes) -> bool:
    return crc16(part[:-2]).to_bytes(2, "little") == part[-2:]


def _cut(buffer: bytes) -> tuple[bytes, bytes] | None:
    """Notifications are not frames, so the next is found by its header's checksum."""
    for at in range(len(buffer) - _HEADER + 1):
        length = int.from_bytes(buffer[at + 2 : at + 6], "little")
        if length <= _LONGEST_BODY and _is_sound(buffer[at : at + _HEADER]):
            end = at + _HEADER + length
            if len(buffer) < end:
                return None
            whole = not length or _is_sound(buffer[at + _HEADER : end])
            return buffer[at:end], buffer[end if whole else at + _HEADER :]  # the next frame may begin inside it
    return None


class Testo(Driver):
    title = "Testo Smart Probe"
    quantities: tuple[str, ...] = ("pressure", "temperature")
    port = None
    gatt = Gatt("0000fff2-0000-1000-8000-00805f9b34fb", "0000fff1-0000-1000-8000-00805f9b34fb", needs_name=True)
    interval, patience = 0.0, 3.0
    advice = "If it stays silent, pair it in the system's Bluetooth settings."

    @classmethod
    def recognises(cls, name: str, services: Collection[str], companies: Collection[int]) -> bool:
        return bool(_NAME.match(name))

    def configure(self) -> None:
        self._pushes: dict[bytes, tuple[str, float]] = {}
        if not (named := _NAME.match(self.address.removeprefix("ble:"))):
            return
        probe = named[1].lower()
        if probe == "510i":
            raise Refused("The Testo 510i is for air only, and must not be used on water.")
        if probe not in _PROBES:
            raise Refused(f"What the Testo {probe} sends is not known. Type its readings in.")
        self.model, self.serial = f"Testo {probe}", named[2] or ""
        self.medium, self._pushes = _PROBES[probe]
        self.quantities = tuple(quantity for quantity, _ in self._pushes.values())

    def start(self) -> Talk[None]:
        if not self._pushes:
            raise Refused("Its name is not that of a Testo Smart Probe, such as 'T549i SN:12345678'.")
        for place, command in enumerate(_START_UP):
            if place:
                yield from self.wire.pause(0.2)
            yield from self.wire.send(bytes.fromhex(command))

    def sample(self) -> Talk[list[Sample]]:
        frame = yield from self.wire.frame(_cut)
        if frame[0] != _PUSHED or not (body := frame[_HEADER:]):
            return []
        if not _is_sound(body):
            raise Garbled(frame)
        end = 4 + int.from_bytes(body[:4], "little")
        name, data = body[4:end], body[end:-2]
        if len(data) < 4 or not (pushed := (self._pushes | {b"BatteryLevel": ("battery", 1.0)}).get(name)):
            return []
        if data[4:] == _NO_MEASUREMENT:
            return [Sample.unsound(pushed[0], "It has no measurement.")]
        return [Sample(pushed[0], struct.unpack_from("<f", data)[0] * pushed[1])]
