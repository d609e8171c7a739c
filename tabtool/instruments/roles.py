"""Which instrument does what: the roles, and the driver, address and settings that are chosen for each."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import Refused
from ..files import one_line
from ..units import Kind, parse
from .datagrams import DatagramLink, host_and_port
from .driver import DRIVERS, KINDS, MEDIA, Driver, Port
from .links import BAUD_RATES, BLE, SOCKET, Link, SerialLink, url_for

RECORD_KEYS = ("serial", "calibrated", "accuracy", "reads")  # settings on record for a role; no driver sees them
_QUANTITY_KEYS = ("accuracy", "reads")  # those of them that belong to one of the instrument's quantities
_LINK_KEYS = ("baud", "format", "medium", "capture")  # settings that every driver takes
_THERMOMETER = ("temperature", "temperature_2")


class Role(NamedTuple):
    """A job that an instrument can be given."""

    label: str
    reads: tuple[str, ...]  # any of these quantities will do, the first by preference
    medium: str = "water"
    built_in: bool = False  # it is for a valve that is its own instrument


ROLES = {
    "meter1": Role("Meter 1", ("dp", "pressure")),
    "meter1-low": Role("Meter 1, low side", ("pressure",)),
    "meter2": Role("Meter 2", ("dp", "pressure")),
    "meter2-low": Role("Meter 2, low side", ("pressure",)),
    "flow": Role("Flow meter", ("flow",)),
    "valve": Role("Electronic valve", ("flow",), built_in=True),
    "pressure": Role("Gauge pressure", ("pressure",)),
    "temperature": Role("Any temperature", _THERMOMETER, "any"),
    "water_in": Role("Water in", ("water_in", *_THERMOMETER)),
    "water_out": Role("Water out", ("water_out", *_THERMOMETER)),
    "air_in": Role("Air in", ("air_in", *_THERMOMETER), "air"),
    "air_out": Role("Air out", ("air_out", *_THERMOMETER), "air"),
    "airflow": Role("Airflow", ("airflow",), "air"),
}


def role_named(name: str) -> Role:
    if name not in ROLES:
        raise Refused(f"There is no role '{name}'. Use {', '.join(ROLES)}.")
    return ROLES[name]


def low_side_of(name: str) -> str:
    """Give the role of the second probe, where a differential meter is made of two."""
    return f"{name}-low"


def kind_of_difference(kind: Kind) -> Kind:
    """Give the kind that an accuracy or an offset has, for readings of `kind`."""
    return Kind.TEMPERATURE_DIFFERENCE if kind is Kind.TEMPERATURE else kind


def settings_from(pairs: Iterable[str]) -> dict[str, str]:
    """Parse settings that are typed like baud=9600."""
    settings = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise Refused(f"'{pair}' is not a setting. Write it like baud=9600.")
        settings[key.casefold()] = value
    return settings


def line_format(text: str) -> str:
    """Check a serial format, like 8N1, and give it in capitals."""
    if not re.fullmatch("[78][NEO][12]", text.upper()):
        raise Refused(f"'format' gives the data bits, parity and stop bits, like 8N1 or 8E1, not '{text}'.")
    return text.upper()


@dataclass(frozen=True)
class InstrumentConfig:
    """The driver, address and settings that the user has chosen for a role."""

    driver: str
    address: str
    settings: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def typed(cls, driver: str, address: str, settings: Mapping[str, str]) -> "InstrumentConfig":
        """Tidy and check what a user has typed."""
        tidy_settings = {key: _tidy_setting(key, value) for key, value in settings.items() if value}
        config = cls(driver, _tidy_address(address), tidy_settings)
        config.port_for(config.build())
        config.check_record()
        return config

    @classmethod
    def from_json(cls, stored: Any) -> "InstrumentConfig":
        settings = {key: str(value) for key, value in stored["settings"].items()}
        return cls(str(stored["driver"]), str(stored["address"]), settings)

    @property
    def link_settings(self) -> dict[str, str]:
        """The settings that the driver is given."""
        return {key: value for key, value in self.settings.items() if key not in RECORD_KEYS}

    @property
    def instrument(self) -> "InstrumentConfig":
        """What the roles that share one instrument have in common."""
        return replace(self, settings=self.link_settings)

    def for_another_quantity(self) -> "InstrumentConfig":
        """Give the same instrument, without what is on record for only one of its quantities."""
        return replace(self, settings={key: value for key, value in self.settings.items() if key not in _QUANTITY_KEYS})

    def build(self, address: str = "") -> Driver:
        """Make a new driver, or refuse a setting that it does not take."""
        driver_class = DRIVERS.load(self.driver)
        options = {"medium": MEDIA, **driver_class.options}
        for key, value in self.link_settings.items():
            if key not in options and key not in _LINK_KEYS:
                known = ", ".join((*driver_class.options, *_LINK_KEYS, *RECORD_KEYS))
                raise Refused(f"{self.driver} has no setting '{key}'. It has {known}.")
            choices = options.get(key)
            if isinstance(choices, tuple) and value not in choices:
                raise Refused(f"'{key}' is one of {', '.join(choices)}, not '{value}'.")
        driver = driver_class(self.link_settings, address or self.address)
        if driver.medium == "any":  # a setting can narrow what it is fit for, but never widen it
            driver.medium = self.settings.get("medium", "any")
        return driver

    def port_for(self, driver: Driver) -> Port | None:
        """Check the address, and give the line settings to open it with. Bluetooth has none."""
        if driver.port and driver.port.udp:
            host_and_port(self.address, driver.port.udp)
            return driver.port
        if not self.address.removeprefix(BLE):
            raise Refused("An address is needed: a port such as COM3, tcp://HOST:PORT, or ble: and a name.")
        if self.address.startswith(BLE):
            return None
        if not driver.port:
            raise Refused(f"{driver.title} is read over Bluetooth. Its address is ble: and its name.")
        baud = driver.port.baud
        if "baud" in self.settings:
            baud = driver.whole_number("baud", BAUD_RATES[0], BAUD_RATES[-1])
        is_socket = url_for(self.address, driver.port).startswith(SOCKET)
        if not (baud or is_socket):
            raise Refused(f"The baud rate of {driver.title} is not known. Take it from its manual, and set baud.")
        return Port(baud, line_format(self.settings.get("format", driver.port.format)), driver.port.tcp)

    def connect(self, driver: Driver) -> Link:
        port = self.port_for(driver)
        if port and port.udp:
            return DatagramLink(self.address, port.udp)
        if port:
            return SerialLink(self.address, port)
        from .bluetooth import BleLink  # bleak is slow to import

        return BleLink(self.address, driver.gatt)

    def quantity_for(self, role: Role, driver: Driver) -> str:
        """Give the quantity that the instrument reads in a role, or refuse it as unfit."""
        name = driver.model or driver.title
        if "any" not in (role.medium, driver.medium) and role.medium != driver.medium:
            raise Refused(f"{name} is for {driver.medium} only, and must not be used on {role.medium}.")
        fitting = [quantity for quantity in role.reads if quantity in driver.quantities]
        if not fitting:
            raise Refused(f"{name} gives {', '.join(driver.quantities)}, and not {role.reads[0]}.")
        wanted = self.settings.get("reads", fitting[0])
        if wanted not in fitting:
            raise Refused(f"In this role, {name} reads {' or '.join(fitting)}, not '{wanted}'.")
        return wanted

    def accuracy(self, quantity: str) -> float | None:
        """Give the accuracy on record, in base units."""
        text = self.settings.get("accuracy", "").removeprefix("±").removeprefix("+/-")
        if not text:
            return None
        accuracy = parse(text, kind_of_difference(KINDS[quantity]))
        if accuracy <= 0:
            raise Refused("An accuracy is more than zero.")
        return accuracy

    def check_record(self) -> None:
        """Refuse a calibration date that is malformed, in the future, or without its serial number."""
        text = self.settings.get("calibrated")
        if not text:
            return
        try:
            day = date.fromisoformat(text)
        except ValueError:
            day = None
        if not day or day.isoformat() != text:
            raise Refused(f"'{text}' is not a date. Write the calibration date like 2026-03-31.")
        if day > date.today():
            raise Refused(f"{text} is still to come. Give the day that it was calibrated, not the day it is due.")
        if not self.settings.get("serial"):
            raise Refused("A calibration belongs to one instrument. Give its serial number too.")


def _tidy_setting(key: str, value: str) -> str:
    if key in RECORD_KEYS:
        return one_line(value)
    if key == "capture" or value.casefold().endswith(".toml"):
        return str(Path(value).absolute())  # so that it works from any folder
    return value


def _tidy_address(typed: str) -> str:
    address = re.sub(r"(?i)^(ble:|tcp://) *", lambda scheme: scheme[1].lower(), one_line(typed))
    if re.fullmatch(r"(?i)com\d+", address):
        return address.upper()
    return address
