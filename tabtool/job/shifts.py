"""Which results a turned valve puts in doubt: those of all that it feeds, and those of the rest of its module."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..site import Equipment, Site
from ..steps.procedure import same_setting
from .journal import Entry

_Reach = tuple[str, str]


class Shift(NamedTuple):
    """A valve or pump that no longer stands where it did when a result was read."""

    tag: str
    then: float | None
    why: str


class Change(NamedTuple):
    """For these results of one run, `now` takes the place of `before` as a reason for doubt."""

    finish: Entry
    tags: list[str]
    before: Shift | None
    now: Shift | None


@dataclass
class _Group:
    """The results of one run that the same moves reach. They share their shifts, so a move costs little."""

    finish: Entry
    tags: list[str] = field(default_factory=list)
    shifts: dict[str, Shift] = field(default_factory=dict)

    @property
    def first(self) -> Shift | None:
        return next(iter(self.shifts.values()), None)


class Shifts:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._groups: dict[_Reach, list[_Group]] = {}

    def watch(self, finish: Entry, tags: Iterable[str]) -> None:
        groups: dict[_Reach, _Group] = {}
        for item in map(self._site.__getitem__, tags):
            path = item, *self._site.ancestors(item.tag)
            reaches = [_through(one) for one in path]
            if not item.pressure_independent:  # which holds its flow whatever its neighbours do
                reaches += [("under", item.tag), *map(_beside, path)]
            for reach in reaches:
                groups.setdefault(reach, _Group(finish)).tags.append(item.tag)
        for reach, group in groups.items():
            self._groups.setdefault(reach, []).append(group)

    def turn(self, shift: Shift, now: float | None, only: Entry | None = None) -> Iterator[Change]:
        """A result holds again once the valve is back where it stood. `only` confines it to the results of one run."""
        item = self._site[shift.tag]
        for group in (*self._groups.get(_through(item), ()), *self._groups.get(_beside(item), ())):
            if only and group.finish is not only:
                continue
            before = group.first
            if alike(group.shifts.setdefault(shift.tag, shift).then, now):
                del group.shifts[shift.tag]
            if group.first is not before:
                yield Change(group.finish, group.tags, before, group.first)


def _through(item: Equipment) -> _Reach:
    return "through", item.tag


def _beside(item: Equipment) -> _Reach:
    return ("under", item.parent) if item.parent else ("in", item.system)


def alike(one: float | None, other: float | None) -> bool:
    return one is not None and other is not None and same_setting(one, other)
