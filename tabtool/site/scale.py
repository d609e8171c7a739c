"""The scale on a valve's handwheel or dial. Only this module knows which way its numbers run."""

import re
from dataclasses import dataclass
from typing import Literal

from ..units import parse_number

ScaleUnit = Literal["", "turns", "degrees", "percent"]

_SUFFIXES: dict[ScaleUnit, str] = {"": "", "turns": " turns", "degrees": "°", "percent": " %"}
_TYPED_UNIT = re.compile(r"\s*(?:[°º%]|deg(?:rees?)?|turns?)\s*$", re.IGNORECASE)
_NEAR_SHUT = 0.25  # of the travel; our own judgement of where a valve begins to read poorly and to clog
HIGHEST_SETTING = 1000.0  # on a scale whose end is not known; our own judgement of what can only be a slip


@dataclass(frozen=True, kw_only=True)
class Scale:
    """Where a valve is shut and open, and which way is wider. Settings are always as marked on it."""

    narrowest: float  # the setting nearest to shut whose Kv is known
    widest: float  # likewise, nearest to fully open
    shut: float | None = 0.0  # None if no mark shuts it
    stops_short: bool = False  # the valve may open further than `widest`
    unit: ScaleUnit = ""

    @property
    def fully_open(self) -> float | None:
        """The setting at which it is fully open, where that is known."""
        return None if self.stops_short else self.widest

    @property
    def rises(self) -> bool:
        """Whether a higher number is further open."""
        return self.widest > self.narrowest

    @property
    def is_plain(self) -> bool:
        """Whether it runs from shut at 0 to fully open at its highest number, in no named unit."""
        return self.rises and self.shut == 0 and not self.stops_short and not self.unit

    @property
    def highest(self) -> float:
        """The highest number at which it could stand."""
        highest = self.fully_open if self.rises else self.shut
        return HIGHEST_SETTING if highest is None else highest

    def is_shut(self, setting: float | None) -> bool:
        return setting is not None and setting == self.shut

    def is_wider(self, setting: float, than: float) -> bool:
        return setting > than if self.rises else setting < than

    def widened(self, setting: float, by: float) -> float:
        """Give the setting that is this much further open."""
        return round(setting + by if self.rises else setting - by, 4)

    def covers(self, setting: float) -> bool:
        """Say whether the Kv is known at a setting."""
        return self.nearest_covered(setting) == setting

    def nearest_covered(self, setting: float) -> float:
        """Give the setting, or the end of the table if it lies beyond that."""
        lowest, highest = sorted((self.narrowest, self.widest))
        return min(max(setting, lowest), highest)

    def share_open(self, setting: float) -> float:
        """Give how far open a setting is, from 0 at the closed end of the scale to 1 at the widest."""
        closed = self.shut
        if closed is None:
            closed = 0.0 if self.rises else self.narrowest
        return (setting - closed) / (self.widest - closed)

    def is_near_shut(self, setting: float) -> bool:
        """Say whether a valve is so far closed that it reads poorly, or is as near to shut as its table goes."""
        is_narrowest = self.shut is not None and not self.is_wider(setting, than=self.narrowest)
        return is_narrowest or self.share_open(setting) <= _NEAR_SHUT

    def words(self, setting: float) -> str:
        """Write a setting as it is marked, such as `31°`."""
        if self.unit == "turns" and setting == 1:
            return "1 turn"
        return f"{setting:g}{_SUFFIXES[self.unit]}"


def setting_words(scale: Scale | None, setting: float) -> str:
    """Write a setting as it is marked, or as a plain number where the scale is not known."""
    return scale.words(setting) if scale else f"{setting:g}"


def parse_setting(text: str) -> float:
    """Read a typed setting, which may have its unit after it."""
    return parse_number(_TYPED_UNIT.sub("", text))
