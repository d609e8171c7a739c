"""Any Modbus meter, as a profile describes it. Read only."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from tabtool.errors import Refused
from tabtool.instruments import ModbusDriver, Port, Sample, Talk
from tabtool.instruments.modbus import READ_HOLDING, READ_INPUT, REGISTER_TYPES, SERIAL_DEVICES, TCP_DEVICES, words_in

from .profiles import QUANTITIES, Table, load_profile

_FRAMINGS = ("rtu", "ascii", "tcp")
_ADDRESSES = 0x10000  # how many a device can have


class _Registers(NamedTuple):
    """The registers that one request asks for."""

    address: int
    words: int
    function: int

    @classmethod
    def from_table(cls, table: Table, words: int) -> "_Registers":
        address = table.get("address", int, among=range(_ADDRESSES - words + 1))
        function = table.get("function", int, READ_HOLDING, among=(READ_HOLDING, READ_INPUT))
        return cls(address, words, function)


class _Fault:
    """A profile's [[fault]]: bits of a register that mean that there is no reading."""

    def __init__(self, table: Table) -> None:
        self.registers = _Registers.from_table(table, words=1)
        self.mask = table.get("mask", int, among=range(1, 0x10000))
        self.text = table.get("text", str)


class _Reading:
    """A profile's [[reading]]: a measurement, or with `equals` a check."""

    def __init__(self, table: Table) -> None:
        self.equals = table.get_if_given("equals", int)
        if self.equals is None:
            self.quantity = table.get("quantity", str, among=QUANTITIES)
        else:
            self.quantity = table.get("quantity", str)
            if self.quantity in QUANTITIES:
                raise table.fault(f"'equals' makes a check, and {self.quantity} is a measurement.")
        self.type = table.get("type", str, among=tuple(REGISTER_TYPES))
        self.registers = _Registers.from_table(table, words_in(self.type))
        self.low_first = False
        if self.registers.words > 1:
            self.low_first = table.get("words", str, among=("high-first", "low-first")) == "low-first"
        self.scale = table.get("scale", float, 1.0)
        self.invalid = table.get("invalid", list, [])
        if not self.scale or not all(type(code) in (int, float) for code in self.invalid):
            raise table.fault("'scale' cannot be 0, and 'invalid' lists numbers.")
        self.unit = table.unit(self.quantity) if self.equals is None else ""

    def sample(self, words: list[int]) -> Sample:
        raw = ModbusDriver.number(words, self.type, self.low_first)
        # A manual may give the code of a signed register as unsigned.
        if raw in self.invalid or (len(words) == 1 and words[0] in self.invalid):
            return Sample.unsound(self.quantity, f"It gives {raw:.0f}, which means that it has no reading.")
        if self.equals is not None:
            return Sample(self.quantity, float(raw == self.equals))
        return Sample.of(self.quantity, raw * self.scale, self.unit)


class Modbus(ModbusDriver):
    """Reads each register that the profile names."""

    title = "Modbus meter, from a profile"
    quantities: tuple[str, ...] = QUANTITIES
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {
        "profile": "",
        "device": "",
        "framing": ("profile", *_FRAMINGS),
    }
    port = Port(tcp=502)
    advice = "Check its address, baud rate and framing."
    generic = True

    def configure(self) -> None:
        profile = load_profile(self)
        framing = profile.get("framing", str, "rtu", among=_FRAMINGS)
        device = profile.get("device", int, 1, among=TCP_DEVICES if framing == "tcp" else SERIAL_DEVICES)
        if not self.settings["device"]:
            self.settings["device"] = str(device)
        if self.settings["framing"] == "profile":
            self.settings["framing"] = framing
        self.built_in = profile.get("built_in", bool, False)
        self._readings = [_Reading(table) for table in profile.tables("reading", needed=True)]
        self._faults = [_Fault(table) for table in profile.tables("fault")]
        profile.refuse_unknown_keys()
        self.quantities = tuple(reading.quantity for reading in self._readings)
        if len(set(self.quantities)) < len(self.quantities):
            raise profile.fault("two readings give the same quantity.")
        super().configure()

    def start(self) -> Talk[None]:
        return self.synchronise(*self._readings[0].registers)

    def sample(self) -> Talk[list[Sample]]:
        samples = []
        for reading in self._readings:
            words = yield from self.registers(*reading.registers)
            samples.append(reading.sample(words))
        for fault in self._faults:
            (bits,) = yield from self.registers(*fault.registers)
            if bits & fault.mask:
                raise Refused(fault.text)
        return samples
