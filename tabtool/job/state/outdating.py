"""Which results a turned valve puts in doubt.

A module is a set of valves with one parent. Turning a valve outdates the results of all that it feeds, and those of the
rest of its module. It hardly shifts the modules further out, but many turns together do.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

from ...site import Equipment, Site
from ...steps.procedure import same_setting
from ..store.journal import Entry

# The share of a module's design flow that must be turned behind its own valves before its results are outdated.
# It is our own judgement: less would have a whole building read again for one valve.
MIN_OUTDATING_SHARE = 0.25

# A set of valves: the one valve with a tag, the module under a tag, or the top module of a system.
_Valves = tuple[Literal["valve", "module", "system"], str]


class ValveMove(NamedTuple):
    """A valve or pump that no longer stands where it did when a result was read."""

    tag: str
    then: float | None  # where it stood
    why: str


class DoubtChange(NamedTuple):
    """For these results of one run, `now` takes the place of `before` as a reason for doubt."""

    finish: Entry
    tags: list[str]
    before: ValveMove | None
    now: ValveMove | None


@dataclass
class _ResultGroup:
    """The results of one run that the same moves would outdate. They share one record, so a move costs little."""

    finish: Entry
    tags: list[str] = field(default_factory=list)
    near_moves: dict[str, ValveMove] = field(default_factory=dict)
    deeper_moves: dict[str, ValveMove] = field(default_factory=dict)  # behind the module's own valves
    deeper_share: float = 0.0  # of the module's design flow

    @property
    def reason(self) -> ValveMove | None:
        """Give the earliest move that outdates these results, if any does."""
        if self.near_moves:
            return next(iter(self.near_moves.values()))
        if round(self.deeper_share, 9) > MIN_OUTDATING_SHARE:
            return next(iter(self.deeper_moves.values()), None)
        return None

    def add_move(self, move: ValveMove, now: float | None, share: float | None) -> None:
        """Count a move, or forget its valve if that is back where it stood. `share` is given for a deeper valve."""
        moves = self.near_moves if share is None else self.deeper_moves
        if move.tag not in moves:
            moves[move.tag] = move
            self.deeper_share += share or 0.0
        if settings_match(moves[move.tag].then, now):
            del moves[move.tag]
            self.deeper_share -= share or 0.0


class Outdating:
    """Watches results, and tells which of them each move puts in doubt or restores."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._groups: dict[_Valves, list[_ResultGroup]] = {}
        self._flow = cache(site.connected_flow)

    def watch(self, finish: Entry, tags: Iterable[str]) -> None:
        """Let the moves from now on outdate a run's results at these tags."""
        groups: dict[_Valves, _ResultGroup] = {}
        for tag in tags:
            for valves in self._valves_that_affect(self._site[tag]):
                if valves not in groups:
                    groups[valves] = _ResultGroup(finish)
                groups[valves].tags.append(tag)
        for valves, group in groups.items():
            self._groups.setdefault(valves, []).append(group)

    def add_move(self, move: ValveMove, now: float | None, only: Entry | None = None) -> list[DoubtChange]:
        """Give what changes when a valve goes to the setting `now`. `only` confines it to the results of one run."""
        changes = []
        for valves, as_told, share in self._reach_of(move):
            for group in self._groups.get(valves, ()):
                if only and group.finish is not only:
                    continue
                before = group.reason
                group.add_move(as_told, now, share)
                if group.reason is not before:
                    changes.append(DoubtChange(group.finish, group.tags, before, group.reason))
        return changes

    def _valves_that_affect(self, item: Equipment) -> list[_Valves]:
        path = [item, *self._site.ancestors(item.tag)]
        in_line: list[_Valves] = [("valve", member.tag) for member in path]
        if item.pressure_independent:  # it holds its flow whatever its neighbours do
            return in_line
        return [*in_line, ("module", item.tag), *map(_module_of, path)]

    def _reach_of(self, move: ValveMove) -> Iterator[tuple[_Valves, ValveMove, float | None]]:
        """Give each set of valves that a move counts in, with its share of the flow where it is a deeper valve."""
        item = self._site[move.tag]
        yield ("valve", item.tag), move, None
        yield _module_of(item), move, None
        for above in self._site.ancestors(item.tag):
            module = _module_of(above)
            if module not in self._groups:
                continue
            module_flow = self._flow_of_module(above)
            if module_flow:
                name = above.parent or above.system or "the system"
                why = f"Valves that carry over a quarter of the flow of {name} have been turned since."
                yield module, move._replace(why=why), self._flow(item.tag) / module_flow

    def _flow_of_module(self, member: Equipment) -> float:
        if member.parent:
            return self._flow(member.parent)
        return sum(self._flow(root.tag) for root in self._site.roots(member.system))


def _module_of(item: Equipment) -> _Valves:
    if item.parent:
        return "module", item.parent
    return "system", item.system


def settings_match(first: float | None, second: float | None) -> bool:
    """Say whether two settings are known, and are the same."""
    return first is not None and second is not None and same_setting(first, second)
