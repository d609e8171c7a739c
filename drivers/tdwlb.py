"""Transducers Direct TDWLB (CirrusSense) pressure transducers, as two independent programs read them."""

import struct
from collections.abc import Collection

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Gatt, Sample, Silence, Talk
from tabtool.units import Kind, to_base

_SERVICE, _COMPANY = "cc4a6a80-51e0-11e3-b451-0002a5d5c51b", 0x010C
_FORMAT, _BATTERY, _MODEL, _SERIAL = (
    f"0000{short}-0000-1000-8000-00805f9b34fb" for short in ("2904", "2a19", "2a24", "2a25")
)
_SINT16, _UNITS = 0x0E, {0x2724: "Pa", 0x2780: "bar", 0x27A5: "psi"}
_SAMPLES_TO_A_BATTERY_LEVEL = 100


class Tdwlb(Driver):
    title = "Transducers Direct TDWLB"
    quantities = ("pressure",)
    port = None
    gatt = Gatt("835ab4c0-51e4-11e3-a5bd-0002a5d5c51b", "8cd67da0-da9b-11e3-9087-0002a5d5c51b")
    interval = 0.0
    zeroes = True

    @classmethod
    def recognises(cls, name: str, services: Collection[str], companies: Collection[int]) -> bool:
        return _SERVICE in services or _COMPANY in companies

    def start(self) -> Talk[None]:
        self._count, self._taken = _one_count((yield from self.wire.fetch(self.gatt.notify, _FORMAT))), 0
        self.model = _text((yield from self.wire.fetch(_MODEL)))
        self.serial = _text((yield from self.wire.fetch(_SERIAL)))
        yield from self.wire.drain()

    def sample(self) -> Talk[list[Sample]]:
        # It may notify only of changes, so a quiet one is asked.
        packet = (yield from self.wire.packet(self.patience)) or (yield from self.wire.fetch(self.gatt.notify))
        if len(packet) != 2:
            raise Garbled(packet) if packet else Silence("It sends no pressure.")
        counts = int.from_bytes(packet, "big", signed=True)
        if counts in (-0x8000, 0x7FFF):
            raise Refused("It is at the end of its scale.")
        samples = [Sample("pressure", counts * self._count, resolution=self._count)]
        if self._taken % _SAMPLES_TO_A_BATTERY_LEVEL == 0:
            level = yield from self.wire.fetch(_BATTERY)
            samples += [Sample("battery", level[0])] if len(level) == 1 and level[0] <= 100 else []
        self._taken += 1
        return samples

    def zero(self) -> Talk[None]:
        yield from self.wire.send(b"\x00")
        yield from self.wire.pause(0.5)


def _one_count(descriptor: bytes) -> float:
    """In kPa."""
    if not descriptor:
        return to_base(0.1, "psi", Kind.PRESSURE)
    form, exponent, unit = struct.unpack_from("<BbH", descriptor) if len(descriptor) == 7 else (0, 0, 0)
    if form != _SINT16 or unit not in _UNITS:
        raise Refused(f"It gives its pressure in a form or unit that is not known ({descriptor.hex(' ')}).")
    return to_base(10.0**exponent, _UNITS[unit], Kind.PRESSURE)


def _text(raw: bytes) -> str:
    return raw.decode("utf-8", "replace").strip("\0 ")
