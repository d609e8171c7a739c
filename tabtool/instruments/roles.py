"""Which instrument does what: the roles, and the choice of a driver, an address and settings for each."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import Refused
from ..files import one_line
from ..units import Kind, parse
from .driver import DRIVERS, KINDS, MEDIA, Driver, Port
from .links import BLE, Link, SerialLink, url_for

RECORD_KEYS = ("serial", "calibrated", "accuracy", "reads")  # what is on record for a role; no driver sees them
_LINK_KEYS = ("baud", "format", "medium", "capture")
_THERMOMETER = ("temperature", "temperature_2")


class Role(NamedTuple):
    label: str
    reads: tuple[str, ...]  # any of these will do, the first by preference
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


def settings_from(pairs: Iterable[str]) -> dict[str, str]:
    settings = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise Refused(f"'{pair}' is not a setting. Write it like baud=9600.")
        settings[key.casefold()] = value
    return settings


def line_format(text: str) -> str:
    if not re.fullmatch("[78][NEO][12]", text.upper()):
        raise Refused(f"'format' gives the data bits, parity and stop bits, like 8N1 or 8E1, not '{text}'.")
    return text.upper()


@dataclass(frozen=True)
class Choice:
    driver: str
    address: str
    settings: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def typed(cls, driver: str, address: str, settings: Mapping[str, str]) -> "Choice":
        """Tidied and checked. Its files are named in full, so that it works from any folder."""
        tidy = {key: one_line(value) if key in RECORD_KEYS else value for key, value in settings.items() if value}
        for key in ("capture", "profile"):
            if key in tidy and (key == "capture" or tidy[key].casefold().endswith(".toml")):
                tidy[key] = str(Path(tidy[key]).absolute())
        address = re.sub(r"(?i)^(ble:|tcp://) *", lambda found: found[1].lower(), one_line(address))
        choice = cls(driver, address.upper() if re.fullmatch(r"(?i)com\d+", address) else address, tidy)
        choice.port_for(choice.build())
        choice.check_record()
        return choice

    @classmethod
    def from_json(cls, saved: Any) -> "Choice":
        return cls(str(saved["driver"]), str(saved["address"]), {k: str(v) for k, v in saved["settings"].items()})

    @property
    def link_settings(self) -> dict[str, str]:
        return {key: value for key, value in self.settings.items() if key not in RECORD_KEYS}

    @property
    def instrument(self) -> "Choice":
        """What roles that share an instrument have in common."""
        return Choice(self.driver, self.address, self.link_settings)

    def build(self, address: str = "") -> Driver:
        kind = DRIVERS.load(self.driver)
        options = {"medium": MEDIA, **kind.options}
        for key, value in self.link_settings.items():
            if key not in (*options, *_LINK_KEYS):
                known = ", ".join((*kind.options, *_LINK_KEYS, *RECORD_KEYS))
                raise Refused(f"{self.driver} has no setting '{key}'. It has {known}.")
            if isinstance(allowed := options.get(key), tuple) and value not in allowed:
                raise Refused(f"'{key}' is one of {', '.join(allowed)}, not '{value}'.")
        driver = kind(self.link_settings, address or self.address)
        if driver.medium == "any":  # a setting can narrow what it is fit for, but never widen it
            driver.medium = self.settings.get("medium", "any")
        return driver

    def port_for(self, driver: Driver) -> Port | None:
        """None for Bluetooth."""
        if not self.address.removeprefix(BLE):
            raise Refused("An address is needed: a port such as COM3, tcp://HOST:PORT, or ble: and a name.")
        if self.address.startswith(BLE):
            return None
        if not driver.port:
            raise Refused(f"{driver.title} is read over Bluetooth. Its address is ble: and its name.")
        baud = driver.whole_number("baud", 50, 4_000_000) if "baud" in self.settings else driver.port.baud
        if not baud and not url_for(self.address, driver.port).startswith("socket://"):
            raise Refused(f"The baud rate of {driver.title} is not known. Take it from its manual, and set baud.")
        url_for(self.address, driver.port)
        return Port(baud, line_format(self.settings.get("format", driver.port.format)), driver.port.tcp)

    def connect(self, driver: Driver) -> Link:
        if port := self.port_for(driver):
            return SerialLink(self.address, port)
        from .bluetooth import BleLink

        return BleLink(self.address, driver.gatt)

    def quantity_for(self, role: Role, driver: Driver) -> str:
        """What the instrument gives in that role, if it is fit for it."""
        name = driver.model or driver.title
        if "any" not in (role.medium, driver.medium) and role.medium != driver.medium:
            raise Refused(f"{name} is for {driver.medium} only, and must not be used on {role.medium}.")
        fitting = [quantity for quantity in role.reads if quantity in driver.quantities]
        if not fitting:
            raise Refused(f"{name} gives {', '.join(driver.quantities)}, and not {role.reads[0]}.")
        if (wanted := self.settings.get("reads", fitting[0])) not in fitting:
            raise Refused(f"In this role, {name} reads {' or '.join(fitting)}, not '{wanted}'.")
        return wanted

    def accuracy(self, quantity: str) -> float | None:
        if not (text := self.settings.get("accuracy", "").removeprefix("±").removeprefix("+/-")):
            return None
        kind = Kind.TEMPERATURE_DIFFERENCE if KINDS[quantity] is Kind.TEMPERATURE else KINDS[quantity]
        if (accuracy := parse(text, kind)) <= 0:
            raise Refused("An accuracy is more than zero.")
        return accuracy

    def check_record(self) -> None:
        if not (text := self.settings.get("calibrated")):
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
