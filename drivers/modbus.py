"""Any Modbus meter, as a profile describes it. Read only."""

from collections.abc import Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Port, Sample, Talk
from tabtool.instruments.driver import KINDS

from .profiles import Table, load_profile
from .registers import TYPES, ModbusDriver, number, words_in

_FRAMINGS = ("rtu", "ascii", "tcp")


def _place(table: Table, count: int) -> tuple[int, int, int]:
    return table.get("address", int, among=range(0x10001 - count)), count, table.get("function", int, 3, (3, 4))


class _Reading:
    """A quantity, or with `equals` a check."""

    def __init__(self, table: Table) -> None:
        self.equals = table.get("equals", int) if "equals" in table else None
        self.quantity = table.get("quantity", str, among=tuple(KINDS) if self.equals is None else None)
        if self.equals is not None and self.quantity in KINDS:
            raise table.fault(f"'equals' makes a check, and {self.quantity} is a measurement.")
        self.type = table.get("type", str, among=tuple(TYPES))
        self.place = _place(table, words_in(self.type))
        orders = ("high-first", "low-first")
        self.low_first = words_in(self.type) > 1 and table.get("words", str, among=orders) == "low-first"
        self.scale, self.invalid = table.get("scale", float, 1.0), table.get("invalid", list, [])
        if not self.scale or not all(type(code) in (int, float) for code in self.invalid):
            raise table.fault("'scale' cannot be 0, and 'invalid' lists numbers.")
        self.unit = table.unit(self.quantity) if self.equals is None else ""

    def sample(self, words: list[int]) -> Sample:
        raw = number(words, self.type, self.low_first)
        if raw in self.invalid or (len(words) == 1 and words[0] in self.invalid):
            return Sample.unsound(self.quantity, f"It gives {raw:.0f}, which means that it has no reading.")
        if self.equals is not None:
            return Sample(self.quantity, float(raw == self.equals))
        return Sample.of(self.quantity, raw * self.scale, self.unit)


class Modbus(ModbusDriver):
    title = "Modbus meter, from a profile"
    quantities: tuple[str, ...] = tuple(KINDS)
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {
        "profile": "",
        "device": "",
        "framing": ("profile", *_FRAMINGS),
    }
    port = Port(tcp=502)
    advice = "Check its address, baud rate and framing."

    def configure(self) -> None:
        profile = load_profile(self)
        framing = profile.get("framing", str, "rtu", _FRAMINGS)
        device = profile.get("device", int, 1, range(256) if framing == "tcp" else range(1, 248))
        self.settings["device"] = self.settings["device"] or str(device)
        self.settings["framing"] = self.settings["framing"].replace("profile", framing)
        self.built_in = profile.get("built_in", bool, False)
        self._readings = [_Reading(table) for table in profile.tables("reading", needed=True)]
        self._faults = [
            (_place(table, 1), table.get("mask", int, among=range(1, 0x10000)), table.get("text", str))
            for table in profile.tables("fault")
        ]
        profile.finish()
        self.quantities = tuple(reading.quantity for reading in self._readings)
        if len(set(self.quantities)) < len(self.quantities):
            raise profile.fault("two readings give the same quantity.")
        super().configure()

    def start(self) -> Talk[None]:
        return self.synchronise(*self._readings[0].place)

    def sample(self) -> Talk[list[Sample]]:
        samples = []
        for reading in self._readings:
            samples.append(reading.sample((yield from self.registers(*reading.place))))
        for place, mask, text in self._faults:
            if (yield from self.registers(*place))[0] & mask:
                raise Refused(text)
        return samples
