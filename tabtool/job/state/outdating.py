"""Which results no longer hold, because the water has probably moved by enough to matter.

Each valve's net move since a result was read is sized (`move_size`), spread through the network as it probably is
(`likely_network`), and added to the others (`drift_sums`). This module says which moves came after which readings.
Nothing is worked out until it is asked for.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...site import Site
from ...steps import Result
from ..store.journal import Entry
from ..store.precedence import NEVER, Precedence
from .drift import Drift
from .drift_sums import Change, outdating_drifts
from .likely_network import LikelyNetwork
from .move_size import MoveSizes
from .valve_positions import Move, ValvePositions

# Work on another laptop is tried as having come between any two of its runs, but at no more places than this.
_MOST_ORDERS_TRIED = 6


class Watched(NamedTuple):
    """A figure that later moves may outdate. Those of its own run do not, since a run answers for them."""

    tag: str
    finish: Entry
    read: Entry  # the last answer that it rests on


class Outdating:
    """Watches results, and tells how far the moves since have put each in doubt."""

    def __init__(self, site: Site, positions: ValvePositions, precedence: Precedence) -> None:
        self._site = site
        self._positions = positions
        self._precedence = precedence
        self._watched: dict[str, dict[str, list[Watched]]] = {system: {} for system in site.systems}  # and by tag
        self._results: dict[str, Result] = {}  # the last with a flow or a pressure
        self._finish_clocks: list[int] = []
        self._networks: dict[str, LikelyNetwork] = {}
        self._drifts: dict[str, dict[tuple[str, int], Drift]] = {}  # by system, and by tag and finish
        self._revision = 0  # of the positions, for which `_drifts` holds

    def watch(self, result: Result, finish: Entry, read: Entry, also: Entry | None) -> None:
        """Watch a result in place of the earlier ones at its tag, but for that of the finish `also`."""
        system = self._site[result.tag].system
        kept = [watched for watched in self._watched[system].get(result.tag, ()) if watched.finish is also]
        if result.verdict != "skipped" or result.dp_kpa is not None:
            kept.append(Watched(result.tag, finish, read))
        self._watched[system][result.tag] = kept
        if result.flow_l_s is not None or result.dp_kpa is not None:
            self._results[result.tag] = result
        if self._finish_clocks[-1:] != [finish.clock]:
            self._finish_clocks.append(finish.clock)
        self._networks.pop(system, None)
        self._drifts.pop(system, None)

    def drift(self, tag: str, finish: Entry) -> Drift | None:
        """Give the drift of a watched result, if that outdates it."""
        system = self._site[tag].system
        moves = self._positions.moves
        reads = [watched.read for watched in self._watched[system].get(tag, ())]
        if not moves or all(moves[-1].entry.clock <= self._precedence.all_known_until(read) for read in reads):
            return None
        if self._revision != self._positions.revision:
            self._revision = self._positions.revision
            self._drifts.clear()
        if system not in self._drifts:
            watched = [each for at_tag in self._watched[system].values() for each in at_tag]
            self._drifts[system] = {
                (watched[place].tag, id(watched[place].finish)): drift for place, drift in self.drifts(watched).items()
            }
        return self._drifts[system].get((tag, id(finish)))

    def had_drifted(self, tag: str, finish: Entry, clock: int) -> bool:
        """Say whether a watched result was outdated at some earlier moment."""
        at_tag = self._watched[self._site[tag].system].get(tag, ())
        return bool(self.drifts([watched for watched in at_tag if watched.finish is finish], until=clock))

    def has_moved_between(self, first: Entry, last: Entry) -> bool:
        moves = self._positions.moves
        return bisect_right(moves, first.clock, key=_clock) < bisect_right(moves, last.clock, key=_clock)

    def drifts(self, watched: Sequence[Watched], until: float = math.inf) -> dict[int, Drift]:
        """Give the drifts that outdate any of these figures of one system, by place. Moves count up to a clock."""
        if not watched:
            return {}
        system = self._site[watched[0].tag].system
        readings = _Readings(watched, self._precedence)
        histories = list(self._histories(system, readings.first_clock, until))
        if not histories:
            return {}
        if system not in self._networks:
            self._networks[system] = LikelyNetwork(self._site, system, self._results)
        sizes = MoveSizes(self._networks[system], self._positions.moves)
        tags = [each.tag for each in watched]
        worst: dict[int, Drift] = {}
        for cut in self._orders(readings):
            changes = (change for moves in histories for change in readings.changes(moves, cut))
            for place, drift in outdating_drifts(sizes, tags, changes).items():
                if cut != math.inf:  # it shows only with another laptop's work put after the reading
                    drift = replace(drift, is_order_known=False)
                worst.setdefault(place, drift)
        return worst

    def _histories(self, system: str, after: float, until: float) -> Iterator[list[Move]]:
        """Give the moves between two clocks, valve by valve."""
        moves = self._positions.moves
        first = bisect_right(moves, after, key=_clock)
        last = bisect_right(moves, until, key=_clock)
        by_tag: dict[str, list[Move]] = {}
        for move in moves[first:last]:
            by_tag.setdefault(move.tag, []).append(move)
        return (of_tag for tag, of_tag in by_tag.items() if self._site[tag].system == system)

    def _orders(self, readings: "_Readings") -> list[float]:
        """Give the clocks up to which to try other laptops' work as done before the readings.

        The first puts all of it before, so that only the moves that surely came later count. The next puts none before.
        """
        if not readings.is_order_unknown:
            return [math.inf]
        clocks = self._finish_clocks[bisect_left(self._finish_clocks, readings.first_clock) :]
        stride = math.ceil(len(clocks) / _MOST_ORDERS_TRIED) or 1
        return [math.inf, NEVER, *clocks[::stride]]


class _Readings:
    """Tells, for many figures at once, which moves had been made when each was read."""

    def __init__(self, watched: Sequence[Watched], precedence: Precedence) -> None:
        self._precedence = precedence
        self._count = len(watched)
        # For each chain of the journal: up to which clock its moves surely came before, and up to which they may have.
        self._surely_before = []
        self._maybe_before = []
        for chain in precedence.chains:
            self._surely_before.append(np.array([precedence.known_until(each.read, chain) for each in watched], float))
            self._maybe_before.append(np.array([precedence.unknown_until(each.read, chain) for each in watched], float))
        self.is_order_unknown = not np.array_equal(self._surely_before, self._maybe_before)
        self.first_clock = min(precedence.all_known_until(each.read) for each in watched)
        places: dict[str, dict[str, list[int]]] = {}
        for place, each in enumerate(watched):
            places.setdefault(each.finish.started_as, {}).setdefault(each.finish.run, []).append(place)
        self._own_runs = {
            start: {run: np.array(of_run) for run, of_run in forks.items()} for start, forks in places.items()
        }

    def changes(self, moves: Sequence[Move], cut: float) -> Iterator[Change]:
        """Give a valve's net move since each reading. If two laptops each left it somewhere, both count."""
        stood = [moves[0].before, *(move.after for move in moves)]
        made = [self._was_made(move, cut) for move in moves]
        since = np.zeros(self._count, dtype=np.intp)
        for number, was_made in enumerate(made, 1):
            since[was_made] = number
        for number in self._last_moves(moves):
            if not made[number].all():
                yield Change(moves[number], stood, np.where(made[number], number + 1, since))

    def _was_made(self, move: Move, cut: float) -> NDArray[np.bool_]:
        entry = move.entry
        chain = self._precedence.chain_of(entry)
        before = self._maybe_before if entry.clock <= cut else self._surely_before
        was_made = entry.clock <= before[chain]
        for run, places in self._own_runs.get(entry.started_as, {}).items():
            if entry.leads_to(run):
                was_made[places] = True
        return was_made

    def _last_moves(self, moves: Sequence[Move]) -> list[int]:
        """Give the places of a valve's moves that no other surely followed."""
        last_of_chain = {self._precedence.chain_of(move.entry): place for place, move in enumerate(moves)}
        return [
            place
            for place in last_of_chain.values()
            if not any(self._precedence.knew(later.entry, moves[place].entry) for later in moves[place + 1 :])
        ]


def _clock(move: Move) -> int:
    return move.entry.clock
