"""The base class of drivers, which a `tabtool.drivers` entry point names, and the samples that they give."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from ..errors import Refused
from ..plugins import Plugins
from ..steps import QUANTITIES
from ..units import Kind, to_base, unit_named
from .wire import Talk, Wire

KINDS = QUANTITIES | {"temperature": Kind.TEMPERATURE, "temperature_2": Kind.TEMPERATURE}
# What no step asks for, but `meter read` shows.
SHOWN_KINDS = KINDS | {
    "head": Kind.DP,
    "inlet_pressure": Kind.PRESSURE,
    "liquid_temperature": Kind.TEMPERATURE,
    "motor_current": Kind.CURRENT,
}
_OTHER_UNITS = {
    "battery": "%",
    "air_velocity": "m/s",
    "motor_speed": "rpm",
    "motor_frequency": "Hz",
    "motor_power": "kW",
}
# Units that gauges have and schedules do not, each by definition as so many of another.
_GAUGE_UNITS = {
    "cmh2o": (10.0, "mmH2O"),
    "kg/cm2": (98.0665, "kPa"),
    "kgf/cm2": (98.0665, "kPa"),
    "oz/in2": (1 / 16, "psi"),
    "torr": (101.325 / 760, "kPa"),
}
MEDIA = ("any", "water", "air")
_MOST_DIGITS = 9  # in a setting. Python refuses to convert thousands of them


def unit_of(quantity: str) -> str:
    """Give a quantity's base unit. One with no unit is a check: 1 when it is so, and 0 when not."""
    if quantity in SHOWN_KINDS:
        return SHOWN_KINDS[quantity].base
    return _OTHER_UNITS.get(quantity, "")


@dataclass(frozen=True)
class Sample:
    """One value of one quantity, or the reason that there is none."""

    quantity: str
    value: float  # in base units
    fault: str = ""  # why there is no value
    resolution: float = field(default=0.0, compare=False)  # one count, where that is too coarse to pass for noise
    shown_in: str = field(default="", compare=False)  # the instrument's own unit

    @classmethod
    def of(cls, quantity: str, value: float, unit: str) -> "Sample":
        """Make a sample from a value in the instrument's own unit, however that is spaced or hyphenated."""
        kind = SHOWN_KINDS[quantity]
        spelling = re.sub(r"(?<=[a-zA-Z])[-_ ]+(?=[a-zA-Z])", "", unit)
        try:
            if spelling.casefold() in _GAUGE_UNITS:
                factor, known_unit = _GAUGE_UNITS[spelling.casefold()]
                return cls(quantity, to_base(value * factor, known_unit, kind), shown_in=unit)
            return cls(quantity, to_base(value, spelling, kind), shown_in=unit_named(spelling, kind))
        except Refused as fault:
            return cls.unsound(quantity, f"Change the unit on the instrument: {fault}")

    @classmethod
    def unsound(cls, quantity: str, why: str) -> "Sample":
        """Make a sample that says why the quantity has no value."""
        return cls(quantity, math.nan, why)


class Port(NamedTuple):
    """The line settings that an instrument has from the factory."""

    baud: int | None = 9600  # None: the user must say
    format: str = "8N1"
    tcp: int | None = None  # the TCP port, where the address names none
    udp: int | None = None  # the same, for an instrument that is reached only by datagrams


class Gatt(NamedTuple):
    """The Bluetooth characteristics that carry the bytes. By default, those of the Nordic UART Service."""

    notify: str = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
    write: str = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
    needs_name: bool = False  # the driver tells the model from the advertised name


class Driver(ABC):
    """Speaks one instrument's protocol. A new one is made for each connection.

    `start` and `sample` raise `Refused` to say why there is no reading.
    """

    title: str = ""  # its name in the journal
    quantities: tuple[str, ...] = ()  # the main one first; narrowed once the instrument is known
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {}  # each setting's default, or its choices, default first
    port: Port | None = Port()  # None: Bluetooth only
    gatt = Gatt()
    medium = "any"  # or only "water" or "air"
    interval = 0.25  # seconds between polls; 0 for an instrument that sends unasked
    patience = 1.0  # seconds to wait for a reply
    gap = 0.0  # seconds of quiet that it needs before a request
    window: float | None = None  # seconds to judge steadiness over, where the usual does not suit
    advice = ""  # what to tell the user when it is silent
    zeroes = False  # it has a zero command; otherwise tabtool keeps the offset
    built_in = False  # it is part of one valve, and reads no other
    in_pump = False  # it is part of a pump, and gives only that pump's whole flow
    estimated = False  # its main quantity is worked out, and not measured
    generic = False  # it knows nothing of the instrument until its settings describe one
    simulated = False

    # What the driver learns as it goes.
    model = ""
    serial = ""
    accuracy: float | None = None  # of the main quantity, in base units
    warning = ""  # about values that are given all the same
    remark = ""  # what is worth knowing, but casts no doubt on them
    lost_zero = False  # set on learning that it has lost its zero; tabtool then warns until it is zeroed

    settings: dict[str, str]
    address: str  # once connected over Bluetooth, `ble:` and the advertised name
    wire: Wire

    def __init__(self, settings: Mapping[str, str] | None = None, address: str = "") -> None:
        defaults = {key: option if isinstance(option, str) else option[0] for key, option in self.options.items()}
        self.settings = defaults | dict(settings or {})
        self.address = address
        self.wire = Wire(lambda: self.patience, lambda: self.gap)
        self.configure()

    def configure(self) -> None:  # noqa: B027 - optional
        """Act on `settings` and `address`, or raise `Refused`."""

    @classmethod
    def recognises(cls, name: str, services: Collection[str], companies: Collection[int]) -> bool:
        """Say whether a Bluetooth advertisement is from one of its instruments."""
        return False

    def start(self) -> Talk[None]:
        """Prepare the instrument and learn which it is. It is run on connecting, and again after a silence."""
        yield from ()

    @abstractmethod
    def sample(self) -> Talk[list[Sample]]:
        """Poll the instrument once, or wait for what it sends next."""

    def zero(self) -> Talk[None]:
        """Send the zero command. Only a driver that `zeroes` is asked to."""
        raise NotImplementedError

    def whole_number(self, key: str, least: int, most: int) -> int:
        """Give a setting as a whole number, or refuse it by name."""
        text = self.settings[key]
        is_number = text.isascii() and text.isdigit() and len(text) <= _MOST_DIGITS
        if not (is_number and least <= int(text) <= most):
            raise Refused(f"'{key}' is a whole number from {least} to {most}, not '{text}'.")
        return int(text)


def _is_driver(plugin: object) -> bool:
    return isinstance(plugin, type) and issubclass(plugin, Driver)


DRIVERS: Plugins[type[Driver]] = Plugins("driver", _is_driver)
