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
from tabtool.instruments.roles import line_format
from tabtool.units import unit_named

T = TypeVar("T")
_SHIPPED = Path(__file__).parent
_TYPE_NAMES = {str: "text in quotes", int: "a whole number", float: "a number", list: "a list", bool: "true or false"}


class Table:
    """Knows which of its keys were asked for, so that a misspelt one is not passed over."""

    def __init__(self, where: str, entries: dict[str, Any]) -> None:
        self._where, self._entries, self._asked = where, entries, set[str]()

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def fault(self, text: object) -> Refused:
        return Refused(f"{self._where}: {text}")

    def get(self, key: str, kind: type[T], default: T | None = None, among: Collection[T] | None = None) -> T:
        """Without a default, the key is needed."""
        self._asked.add(key)
        if (value := self._entries.get(key, default)) is None:
            raise self.fault(f"'{key}' is missing.")
        value = float(value) if kind is float and type(value) is int and abs(value) < 1e300 else value
        if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
            raise self.fault(f"'{key}' must be {_TYPE_NAMES[kind]}.")
        if among is not None and value not in among:
            allowed = f"{among[0]} to {among[-1]}" if isinstance(among, range) else ", ".join(map(str, among))
            raise self.fault(f"'{key}' cannot be '{value}'. It may be {allowed}.")
        return value

    def tables(self, key: str, needed: bool = False) -> Iterator["Table"]:
        self._asked.add(key)
        listed = self._entries.get(key, [])
        if not isinstance(listed, list) or not all(isinstance(entries, dict) for entries in listed):
            raise self.fault(f"each '{key}' begins with the line [[{key}]].")
        if needed and not listed:
            raise self.fault(f"there is no [[{key}]].")
        for place, entries in enumerate(listed, 1):
            yield (table := Table(f"{self._where}, {key} {place}", entries))
            table.finish()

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

    def finish(self) -> None:
        if unknown := sorted(self._entries.keys() - self._asked):
            raise self.fault(f"'{unknown[0]}' is not a key here.")


def load_profile(driver: Driver) -> Table:
    """Sets on the driver what every profile may say."""
    name, shipped = driver.settings["profile"], {path.stem: path for path in sorted(_SHIPPED.glob("*.toml"))}
    if name not in shipped and not name.casefold().endswith(".toml"):
        raise Refused(f"Set profile to a .toml file that describes the meter. For text: {', '.join(shipped)}.")
    path = shipped.get(name, Path(name))
    try:
        read = read_text(path, most_mb=1)
        profile = Table(path.name, tomllib.loads(re.sub(r"\r\n?", "\n", read.text)))
    except (ValueError, RecursionError) as error:
        raise Refused(f"{path.name} is not TOML: {error}.") from error
    driver.title = one_line(profile.get("title", str)) or path.stem
    if read.guessed and not driver.title.isascii():  # it goes into the journal, where it cannot be put right
        raise profile.fault("its title is not in UTF-8. Save the file as UTF-8.")
    driver.medium = profile.get("medium", str, "any", MEDIA)
    baud = profile.get("baud", int, among=range(50, 4_000_001)) if "baud" in profile else None
    line = profile.get("format", str, "8N1")
    try:
        driver.port = Port(baud, line_format(line), driver.port.tcp if driver.port else None)
    except Refused as fault:
        raise profile.fault(fault) from fault
    for key in ("accuracy", "patience", "window"):
        if key in profile:
            if not 0 < (figure := profile.get(key, float)) <= 600:
                raise profile.fault(f"'{key}' must be above 0, and at most 600.")
            setattr(driver, key, figure)
    return profile
