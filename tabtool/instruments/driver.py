"""What a `tabtool.drivers` entry point names."""

import math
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
_OTHER_UNITS = {"battery": "%", "air_velocity": "m/s"}
MEDIA = ("any", "water", "air")


def unit_of(quantity: str) -> str:
    """A quantity with none is a check: 1 when it is so, and 0 when not."""
    return KINDS[quantity].base if quantity in KINDS else _OTHER_UNITS.get(quantity, "")


@dataclass(frozen=True)
class Sample:
    quantity: str
    value: float  # in base units
    fault: str = ""  # why there is no value
    resolution: float = field(default=0.0, compare=False)  # where one count is too coarse to pass for noise
    shown_in: str = field(default="", compare=False)

    @classmethod
    def of(cls, quantity: str, value: float, unit: str) -> "Sample":
        """From a value in the instrument's own unit."""
        kind = KINDS[quantity]
        try:
            return cls(quantity, to_base(value, unit, kind), shown_in=unit_named(unit, kind))
        except Refused as fault:
            return cls.unsound(quantity, f"Change the unit on the instrument: {fault}")

    @classmethod
    def unsound(cls, quantity: str, why: str) -> "Sample":
        return cls(quantity, math.nan, why)


class Port(NamedTuple):
    baud: int | None = 9600  # None: the user must say
    format: str = "8N1"
    tcp: int | None = None  # the TCP port, where the address names none


class Gatt(NamedTuple):
    """The characteristics that carry the bytes. By default, those of the Nordic UART Service."""

    notify: str = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
    write: str = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
    needs_name: bool = False  # the driver tells the model from the advertised name


class Driver(ABC):
    """One is made for each connection. `start` and `sample` raise `Refused` to say why there is no reading."""

    title: str
    quantities: tuple[str, ...]  # the main one first; narrowed once the instrument is known
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {}  # each with its default, or choices led by it
    port: Port | None = Port()  # None: Bluetooth only
    gatt = Gatt()
    medium = "any"  # or only "water" or "air"
    interval = 0.25  # seconds between polls; 0 for an instrument that sends unasked
    patience = 1.0  # seconds for a reply
    window: float | None = None  # seconds to judge steadiness over, where the usual does not suit
    advice = ""  # for when it is silent
    zeroes = False  # it has a zero command; otherwise tabtool keeps the offset
    built_in = False  # it is part of one valve, and reads no other
    simulated = False

    # What the driver learns as it goes.
    model = ""
    serial = ""
    accuracy: float | None = None  # of the main quantity, in base units
    warning = ""  # about values that are given all the same

    def __init__(self, settings: Mapping[str, str] | None = None, address: str = "") -> None:
        """Once connected over Bluetooth, `address` is `ble:` and the advertised name."""
        defaults = {key: given if isinstance(given, str) else given[0] for key, given in self.options.items()}
        self.settings, self.address = defaults | dict(settings or {}), address
        self.wire = Wire(lambda: self.patience)
        self.configure()

    def configure(self) -> None:  # noqa: B027 - optional
        """Act on `settings` and `address`, or raise `Refused`."""

    @classmethod
    def recognises(cls, name: str, services: Collection[str], companies: Collection[int]) -> bool:
        """Whether a Bluetooth advertisement is from one of its instruments."""
        return False

    def start(self) -> Talk[None]:
        """Run on connecting, and again after a silence."""
        yield from ()

    @abstractmethod
    def sample(self) -> Talk[list[Sample]]: ...

    def zero(self) -> Talk[None]:
        raise NotImplementedError

    def whole_number(self, key: str, least: int, most: int) -> int:
        text = self.settings[key]
        if not (text.isascii() and text.isdigit() and len(text) < 10 and least <= int(text) <= most):
            raise Refused(f"'{key}' is a whole number from {least} to {most}, not '{text}'.")
        return int(text)


DRIVERS: Plugins[type[Driver]] = Plugins(
    "driver", lambda plugin: isinstance(plugin, type) and issubclass(plugin, Driver)
)
