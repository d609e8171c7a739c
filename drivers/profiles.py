"""Reading the TOML profile that describes a meter to the `text` or the `modbus` driver."""

import math
import re
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

from tabtool.errors import Refused
from tabtool.files import one_line, read_text
from tabtool.instruments import Driver, Port
from tabtool.instruments.driver import KINDS, MEDIA
from tabtool.instruments.links import BAUD_RATES
from tabtool.instruments.roles import line_format
from tabtool.units import unit_named

T = TypeVar("T")
QUANTITIES = tuple(KINDS)  # the measurements that a profile may name
_SHIPPED = Path(__file__).parent
_TYPE_NAMES = {str: "text in quotes", int: "a whole number", float: "a number", list: "a list", bool: "true or false"}
_LARGEST_FLOAT = 1e300  # a larger whole number may not convert
_LARGEST_FIGURE = 600  # for an accuracy, or a time in seconds. More can only be a slip


class Table:
    """A table of a profile. It knows which of its keys were asked for, so that a misspelt one is not passed over."""

    def __init__(self, where: str, entries: dict[str, Any]) -> None:
        self._where = where
        self._entries = entries
        self._asked: set[str] = set()

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def fault(self, text: object) -> Refused:
        """Give an error that names the file and the table."""
        return Refused(f"{self._where}: {text}")

    def get(self, key: str, kind: type[T], default: T | None = None, among: Collection[T] | None = None) -> T:
        """Give a key's value, checked. Without a default, the key is needed."""
        self._asked.add(key)
        value = self._entries.get(key, default)
        if value is None:
            raise self.fault(f"'{key}' is missing.")
        if kind is float and type(value) is int and abs(value) < _LARGEST_FLOAT:
            value = float(value)
        if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
            raise self.fault(f"'{key}' must be {_TYPE_NAMES[kind]}.")
        if among is not None and value not in among:
            raise self.fault(f"'{key}' cannot be '{value}'. It may be {_listed(among)}.")
        return value

    def get_if_given(self, key: str, kind: type[T], among: Collection[T] | None = None) -> T | None:
        return self.get(key, kind, among=among) if key in self else None

    def tables(self, key: str, needed: bool = False) -> Iterator["Table"]:
        """Yield each [[key]] table, and refuse its unknown keys once it has been read."""
        self._asked.add(key)
        listed = self._entries.get(key, [])
        if not isinstance(listed, list) or not all(isinstance(entries, dict) for entries in listed):
            raise self.fault(f"each '{key}' begins with the line [[{key}]].")
        if needed and not listed:
            raise self.fault(f"there is no [[{key}]].")
        for number, entries in enumerate(listed, 1):
            table = Table(f"{self._where}, {key} {number}", entries)
            yield table
            table.refuse_unknown_keys()

    def pattern(self, key: str = "pattern") -> re.Pattern[str]:
        try:
            return re.compile(self.get(key, str), re.ASCII | re.DOTALL)
        except (re.error, ValueError, OverflowError, RecursionError) as error:
            raise self.fault(f"'{key}' is not a regular expression: {error}.") from error

    def unit(self, quantity: str) -> str:
        spelling = self.get("unit", str)
        try:
            return unit_named(spelling, KINDS[quantity])
        except Refused as fault:
            raise self.fault(fault) from fault

    def refuse_unknown_keys(self) -> None:
        unknown = sorted(self._entries.keys() - self._asked)
        if unknown:
            raise self.fault(f"'{unknown[0]}' is not a key here.")


def _listed(allowed: Collection[object]) -> str:
    if isinstance(allowed, range):
        return f"{allowed[0]} to {allowed[-1]}"
    return ", ".join(map(str, allowed))


def load_profile(driver: Driver) -> Table:
    """Read the driver's profile, set on the driver what every profile may say, and give the table for the rest."""
    path = _path_of(driver.settings["profile"])
    try:
        content = read_text(path, most_mb=1)
        profile = Table(path.name, tomllib.loads(re.sub(r"\r\n?", "\n", content.text)))
    except (ValueError, RecursionError) as error:
        raise Refused(f"{path.name} is not TOML: {error}.") from error
    driver.title = one_line(profile.get("title", str)) or path.stem
    if content.guessed and not driver.title.isascii():  # it goes into the journal, where it cannot be put right
        raise profile.fault("its title is not in UTF-8. Save the file as UTF-8.")
    driver.medium = profile.get("medium", str, "any", among=MEDIA)
    driver.port = _port(profile, tcp=driver.port.tcp if driver.port else None)
    for key in ("accuracy", "patience", "gap", "window"):
        figure = profile.get_if_given(key, float)
        if figure is None:
            continue
        if not 0 < figure <= _LARGEST_FIGURE:
            raise profile.fault(f"'{key}' must be above 0, and at most {_LARGEST_FIGURE}.")
        setattr(driver, key, figure)
    return profile


def _path_of(name: str) -> Path:
    shipped = {path.stem: path for path in sorted(_SHIPPED.glob("*.toml"))}
    if name in shipped:
        return shipped[name]
    if not name.casefold().endswith(".toml"):
        raise Refused(f"Set profile to a .toml file that describes the meter. For text: {', '.join(shipped)}.")
    return Path(name)


def _port(profile: Table, tcp: int | None) -> Port:
    baud = profile.get_if_given("baud", int, among=BAUD_RATES)
    typed_format = profile.get("format", str, "8N1")
    try:
        return Port(baud, line_format(typed_format), tcp)
    except Refused as fault:
        raise profile.fault(fault) from fault
