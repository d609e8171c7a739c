"""Dividing a very large system into zones that are fitted apart, since a fit's cost grows with the square of its size.

Both limits were chosen from the waits on simulated buildings.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ..shared.network import Network
from ..shared.node import Node

_MOST_IN_ONE_FIT = 400  # valves
_MOST_IN_A_ZONE = 120


class Scope(NamedTuple):
    """The part of a system that one fit covers."""

    inlet: Node | None = None  # a zone's branch valve, or None for all that the run's supply feeds
    zones: tuple[Node, ...] = ()  # the branch valves that each stand for a whole zone, as if it were one terminal

    def valves(self, network: Network) -> list[Node]:
        """Give its valves, parents first."""
        if self.inlet:
            return [self.inlet, *self.inlet.walk()]
        within_zones = {valve for zone in self.zones for valve in zone.walk()}
        return [valve for valve in network.valves() if valve not in within_zones]


def find_zones(network: Network) -> tuple[Node, ...]:
    """Give the branch valves that head the zones, from the far end, or none if one fit will do."""
    if len(network.valves()) <= _MOST_IN_ONE_FIT:
        return ()
    return tuple(_zones_behind(network.root))


def _zones_behind(partner: Node) -> Iterator[Node]:
    for branch in reversed(partner.children):
        is_small = len(list(branch.walk())) <= _MOST_IN_A_ZONE or not any(fed.children for fed in branch.members())
        if branch.children and branch.adjustable and is_small and (partner.parent or len(partner.children) > 1):
            yield branch
        else:
            yield from _zones_behind(branch)
