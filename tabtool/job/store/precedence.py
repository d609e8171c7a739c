"""Which of two journal rows surely came first.

Laptops' clocks may disagree, so only the links count: a row came after all that was in the copy that it was added to.
A chain is the rows that one copy added one after another. Within it, `clock` gives the order.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable

from .journal import Entry, Journal

NEVER = -1  # a clock before every row's


class Precedence:
    """Tells which rows were in the copy that a row was added to. A row added since came after all of them."""

    def __init__(self, links: Iterable[tuple[str, str | None, str | None, int]] = ()) -> None:
        """`links` are each row's digest, previous, seen and clock, in the journal's order."""
        self._places: dict[str, tuple[int, int]] = {}  # by digest: its chain and its clock
        self._known: dict[str, dict[int, int]] = {}  # by digest: the last clock that it knew of in each other chain
        self._chains: list[list[str]] = []
        for digest, previous, seen, clock in links:
            self._add(digest, previous, seen or "", clock)

    @classmethod
    def of(cls, journal: Journal) -> "Precedence":
        if len(journal.ends()) < 2:
            return cls()
        return cls(journal.links())

    @property
    def chains(self) -> range:
        """Number every chain. The last is that of the rows added since."""
        return range(len(self._chains) + 1)

    def chain_of(self, entry: Entry) -> int:
        if entry.digest in self._places:
            return self._places[entry.digest][0]
        return len(self._chains)

    def knew(self, later: Entry, earlier: Entry) -> bool:
        return earlier.clock <= self.known_until(later, self.chain_of(earlier))

    def known_until(self, entry: Entry, chain: int) -> float:
        """Give the clock up to which a chain's rows surely came before this one."""
        if entry.digest not in self._places or chain == self.chain_of(entry):
            return entry.clock
        return self._known[entry.digest].get(chain, NEVER)

    def all_known_until(self, entry: Entry) -> float:
        """Give the clock up to which every row surely came before this one."""
        clock = float(entry.clock)
        for chain, rows in enumerate(self._chains):
            known = self.known_until(entry, chain)
            if known < self._places[rows[-1]][1]:
                first_clock = self._places[rows[0]][1]
                clock = min(clock, max(known, first_clock - 1))
        return clock

    def unknown_until(self, entry: Entry, chain: int) -> float:
        """Give the clock after which a chain's rows surely came after this one."""
        own_chain = self.chain_of(entry)
        if entry.digest not in self._places or chain == own_chain:
            return entry.clock
        if chain == len(self._chains):
            return NEVER
        rows = self._chains[chain]
        first_to_know = bisect_left(rows, entry.clock, key=lambda digest: self._known[digest].get(own_chain, NEVER))
        if first_to_know == len(rows):
            return math.inf
        return self._places[rows[first_to_know]][1] - 1

    def _add(self, digest: str, previous: str | None, seen: str, clock: int) -> None:
        chain = self._chain_ending_at(previous)
        known: dict[int, int] = {}
        for end in (previous, *seen.split()):
            if end not in self._places:
                continue
            for other, until in (self._places[end], *self._known[end].items()):
                known[other] = max(until, known.get(other, until))
        self._chains[chain].append(digest)
        self._places[digest] = chain, clock
        self._known[digest] = known

    def _chain_ending_at(self, previous: str | None) -> int:
        """Give the chain that goes on from a row, which is a new one if another copy has gone on from it already."""
        if previous in self._places:
            chain = self._places[previous][0]
            if self._chains[chain][-1] == previous:
                return chain
        self._chains.append([])
        return len(self._chains) - 1
