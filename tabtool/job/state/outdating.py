"""Which results a turned valve puts in doubt: those of all that it feeds, and those of the rest of its module.

It hardly shifts the modules further out, but many turns together do.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from ...site import Equipment, Site
from ...steps.procedure import same_setting
from ..store.journal import Entry

_Reach = tuple[str, str]
_FELT = 0.25  # of a module's flow. Less would have a whole building read again for one valve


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
    deeper: dict[str, Shift] = field(default_factory=dict)  # behind the module's own valves
    deeper_share: float = 0.0  # of the module's design flow

    @property
    def first(self) -> Shift | None:
        felt = self.deeper if round(self.deeper_share, 9) > _FELT else {}
        return next(iter((self.shifts or felt).values()), None)

    def take(self, shift: Shift, now: float | None, share: float | None) -> None:
        """`share` is given for a deeper valve."""
        shifts = self.shifts if share is None else self.deeper
        if shift.tag not in shifts:
            shifts[shift.tag] = shift
            self.deeper_share += share or 0.0
        if settings_match(shifts[shift.tag].then, now):
            del shifts[shift.tag]
            self.deeper_share -= share or 0.0


class Shifts:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._groups: dict[_Reach, list[_Group]] = {}
        self._flow = cache(site.connected_flow)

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
        for reach, as_told, share in self._reaches(shift):
            for group in self._groups.get(reach, ()):
                if only and group.finish is not only:
                    continue
                before = group.first
                group.take(as_told, now, share)
                if group.first is not before:
                    yield Change(group.finish, group.tags, before, group.first)

    def _reaches(self, shift: Shift) -> Iterator[tuple[_Reach, Shift, float | None]]:
        item = self._site[shift.tag]
        yield _through(item), shift, None
        yield _beside(item), shift, None
        for above in self._site.ancestors(item.tag):
            if _beside(above) in self._groups and (whole := self._flow_of_module(above)):
                name = above.parent or above.system or "the system"
                why = f"Valves that carry over a quarter of the flow of {name} have been turned since."
                yield _beside(above), shift._replace(why=why), self._flow(item.tag) / whole

    def _flow_of_module(self, member: Equipment) -> float:
        if member.parent:
            return self._flow(member.parent)
        return sum(self._flow(root.tag) for root in self._site.roots(member.system))


def _through(item: Equipment) -> _Reach:
    return "through", item.tag


def _beside(item: Equipment) -> _Reach:
    return ("under", item.parent) if item.parent else ("in", item.system)


def settings_match(one: float | None, other: float | None) -> bool:
    return one is not None and other is not None and same_setting(one, other)
