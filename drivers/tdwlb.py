"""Transducers Direct TDWLB (CirrusSense) pressure transducers, as two independent programs read them."""

import struct
from collections.abc import Collection

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Gatt, Sample, Silence, Talk

_SERVICE = "cc4a6a80-51e0-11e3-b451-0002a5d5c51b"
_COMPANY = 0x010C

# The Bluetooth SIG's own numbers.
_STANDARD_UUID = "0000{}-0000-1000-8000-00805f9b34fb"
_PRESENTATION_FORMAT = _STANDARD_UUID.format("2904")
_BATTERY = _STANDARD_UUID.format("2a19")
_MODEL = _STANDARD_UUID.format("2a24")
_SERIAL = _STANDARD_UUID.format("2a25")
_FORMAT_LENGTH = 7  # bytes
_SINT16 = 0x0E
_UNITS = {0x2724: "Pa", 0x2780: "bar", 0x27A5: "psi"}

_ENDS_OF_SCALE = (-0x8000, 0x7FFF)
_ZERO_COMMAND = b"\x00"
# These two are our own judgement.
_SAMPLES_TO_A_BATTERY_LEVEL = 100
_ZEROING = 0.5  # seconds


class Tdwlb(Driver):
    """Takes the pressures that a transducer notifies, at the scale that it states."""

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
        descriptor = yield from self.wire.fetch(self.gatt.notify, _PRESENTATION_FORMAT)
        self._kpa_per_count = _kpa_per_count(descriptor)
        self._samples_taken = 0
        self.model = yield from self._fetch_text(_MODEL)
        self.serial = yield from self._fetch_text(_SERIAL)
        yield from self.wire.drain()

    def sample(self) -> Talk[list[Sample]]:
        packet = yield from self.wire.packet(self.patience)
        if not packet:  # it may notify only of changes, so a quiet one is asked
            packet = yield from self.wire.fetch(self.gatt.notify)
        if not packet:
            raise Silence("It sends no pressure.")
        if len(packet) != 2:
            raise Garbled(packet)
        counts = int.from_bytes(packet, "big", signed=True)
        if counts in _ENDS_OF_SCALE:
            raise Refused("It is at the end of its scale.")
        samples = [Sample("pressure", counts * self._kpa_per_count, resolution=self._kpa_per_count)]
        if self._samples_taken % _SAMPLES_TO_A_BATTERY_LEVEL == 0:
            level = yield from self.wire.fetch(_BATTERY)
            if len(level) == 1 and level[0] <= 100:
                samples.append(Sample("battery", level[0]))
        self._samples_taken += 1
        return samples

    def zero(self) -> Talk[None]:
        yield from self.wire.send(_ZERO_COMMAND)
        yield from self.wire.pause(_ZEROING)

    def _fetch_text(self, characteristic: str) -> Talk[str]:
        raw = yield from self.wire.fetch(characteristic)
        return raw.decode("utf-8", "replace").strip("\0 ")


def _kpa_per_count(descriptor: bytes) -> float:
    """Give the scale that a presentation format states. Without one, a count is the usual 0.1 psi."""
    if not descriptor:
        return Sample.of("pressure", 0.1, "psi").value
    if len(descriptor) == _FORMAT_LENGTH:
        number_format, exponent, unit = struct.unpack_from("<BbH", descriptor)
        if number_format == _SINT16 and unit in _UNITS:
            return Sample.of("pressure", 10.0**exponent, _UNITS[unit]).value
    raise Refused(f"It gives its pressure in a form or unit that is not known ({descriptor.hex(' ')}).")
