"""Finding procedures and drivers by entry point. Those that ship with tabtool are found the same way."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Generic, TypeVar, cast

from .errors import Refused

T = TypeVar("T")


@dataclass(frozen=True)
class Plugins(Generic[T]):
    """The installed plugins of one sort: procedures or drivers."""

    noun: str  # names the entry-point group too
    fits: Callable[[object], bool]  # whether what was loaded is of this sort

    def scan(self) -> tuple[dict[str, T], list[str]]:
        """Load every plugin. Give those that loaded, and a warning for each that did not."""
        loaded = {}
        warnings = []
        for name, claims in self._points().items():
            try:
                loaded[name] = self._load(name, claims)
            except Refused as fault:
                warnings.append(str(fault))
        return loaded, warnings

    def load(self, name: str) -> T:
        points = self._points()
        if name not in points:
            raise Refused(f"There is no {self.noun} '{name}'. Installed: {', '.join(points) or 'none'}.")
        return self._load(name, points[name])

    def _load(self, name: str, claims: list[EntryPoint]) -> T:
        point, *rivals = claims
        if rivals:
            both = " and ".join(claim.value for claim in claims)
            raise Refused(f"The {self.noun} '{name}' is claimed by {both}. Uninstall one of them.")
        try:
            plugin = point.load()
        except (Exception, SystemExit) as error:  # a maker's library may raise anything on import
            raise Refused(f"The {self.noun} '{name}' failed to load: {type(error).__name__}: {error}") from error
        if not self.fits(plugin):
            raise Refused(f"The {self.noun} '{name}' failed to load: {point.value} is not a {self.noun}.")
        return cast(T, plugin)

    def _points(self) -> dict[str, list[EntryPoint]]:
        return _installed(f"tabtool.{self.noun}s", tuple(sys.path))


@cache
def _installed(group: str, _search_path: tuple[str, ...]) -> dict[str, list[EntryPoint]]:
    """Give a group's entry points by name.

    Looking reads a file of every installed package, so it is done once for each search path.
    """
    points: dict[str, list[EntryPoint]] = {}
    for point in sorted(set(entry_points(group=group)), key=lambda point: (point.name, point.value)):
        points.setdefault(point.name, []).append(point)
    return points
