"""Adding up, with their signs, what the moves since some readings have done to each of them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .drift import OUTDATING_POINTS, Drift, move_words
from .likely_network import REGULATOR_STIFFNESS, Circuit
from .move_size import MoveSizes
from .valve_positions import Move, Position, settings_match

Floats = NDArray[np.float64]

# How wrong the network may be, as a share of an effect. These are our own judgement, checked on simulated buildings.
_DOUBT_BEHIND = 0.05  # all that a valve feeds keeps nearly its proportions
_DOUBT_OF_EACH = 0.25  # elsewhere it rests on pipes that nobody has measured; these errors partly cancel
_DOUBT_OF_ALL = 0.3  # and on the pump's curve, which errs the same way for every move
# In a flat list, any two terminals may share a branch. One then loses this share of what the other gains.
_HIDDEN_COUPLING = 0.06


class Change(NamedTuple):
    """One valve's net move since each reading: where it stood then, as a place in `stood`, and its last move."""

    last: Move
    stood: Sequence[Position]
    since: NDArray[np.intp]


def outdating_drifts(sizes: MoveSizes, tags: Sequence[str], changes: Iterable[Change]) -> dict[int, Drift]:
    """Give the drift of each reading that these changes outdate, by its place among the tags."""
    sums = _Sums(sizes, tags)
    for change in changes:
        sums.add(change)
    return sums.outdating()


class _Sums:
    """The effects of moves on the readings at some tags of one system. Arrays have an element for each reading."""

    def __init__(self, sizes: MoveSizes, tags: Sequence[str]) -> None:
        self._sizes = sizes
        self._network = sizes.network
        self._circuits = [sizes.network.circuits[tag] for tag in tags]
        self._places = np.array([circuit.place for circuit in self._circuits], dtype=np.intp)
        self._points_per_l_s = np.array([_points_per_l_s(circuit) for circuit in self._circuits])
        self._changes: list[Change] = []
        self._behind = np.zeros(len(tags))  # the sum for the valves that feed it, and its own
        self._elsewhere = np.zeros(len(tags))
        self._doubt_squared = np.zeros(len(tags))
        self._moved_valves = np.zeros(len(tags), dtype=np.intp)
        self._largest = np.zeros(len(tags))
        self._cause = np.zeros(len(tags), dtype=np.intp)  # the place in `_changes` of the largest
        self._own_change: dict[int, Change] = {}  # by reading, where its own valve stands elsewhere

    def add(self, change: Change) -> None:
        moved = self._network.circuits[change.last.tag]
        sizes = [self._sizes.between(moved, then, change.last.after) for then in change.stood]
        self._note_own_valve(moved, change)
        if not any(size.doubt for size in sizes):
            return
        likely = np.array([size.likely for size in sizes])[change.since]
        doubt = np.array([size.doubt for size in sizes])[change.since]
        shares, is_behind = self._shares(moved)
        effect = shares * likely
        unsure = np.abs(shares * doubt) + np.abs(effect) * np.where(is_behind, _DOUBT_BEHIND, _DOUBT_OF_EACH)
        if moved.may_hide_branches:
            unsure += self._hidden_shares() * (np.abs(likely) + doubt)
        self._behind += effect * is_behind
        self._elsewhere += effect * ~is_behind
        self._doubt_squared += unsure**2
        self._moved_valves += doubt > 0
        weight = np.abs(effect) + unsure
        self._cause[weight > self._largest] = len(self._changes)
        np.maximum(self._largest, weight, out=self._largest)
        self._changes.append(change)

    def outdating(self) -> dict[int, Drift]:
        likely = self._behind + self._elsewhere
        doubt = np.sqrt(self._doubt_squared) + _DOUBT_OF_ALL * np.abs(self._elsewhere)
        suspects = np.flatnonzero(np.abs(likely) + doubt >= OUTDATING_POINTS).tolist()
        drifts = {}
        for reading in {*suspects, *self._own_change}:
            points, at_most = _as_felt(self._circuits[reading], float(likely[reading]), float(doubt[reading]))
            if at_most >= OUTDATING_POINTS or reading in self._own_change:
                drifts[reading] = self._drift(reading, points, at_most)
        return drifts

    def _shares(self, moved: Circuit) -> tuple[Floats, NDArray[np.bool_]]:
        """Give the points by which each reading rises for one l/s more at a circuit, and which it feeds."""
        network = self._network
        fed = network.response.fed_by(moved.place)
        if moved.item.kind.drives_water and fed.stop == moved.place + 1:
            # A pump that is scheduled as feeding nothing may stand beside any other.
            return np.full(len(self._places), 100 / moved.flow), self._places == moved.place
        shares = network.response.shares(moved.place)[self._places] * self._points_per_l_s
        return shares, (self._places >= fed.start) & (self._places < fed.stop)

    def _hidden_shares(self) -> Floats:
        network = self._network
        usual_flow = float(network.flows[network.in_flat_list].mean())
        return np.where(network.in_flat_list[self._places], 100 * _HIDDEN_COUPLING / usual_flow, 0.0)

    def _note_own_valve(self, moved: Circuit, change: Change) -> None:
        now = change.last.after
        for reading in np.flatnonzero(self._places == moved.place).tolist():
            then = change.stood[change.since[reading]]
            if then is not now and not settings_match(then.setting, now.setting):
                self._own_change[reading] = change

    def _drift(self, reading: int, likely: float, at_most: float) -> Drift:
        change = self._own_change.get(reading) or self._changes[self._cause[reading]]
        moved = self._network.circuits[change.last.tag]
        then = change.stood[change.since[reading]]
        size = self._sizes.between(moved, then, change.last.after)
        return Drift(
            likely=likely,
            at_most=at_most,
            tag=change.last.tag,
            move=move_words(moved, then, change.last),
            other_valves=int(self._moved_valves[reading]) - bool(size.doubt),
            is_sized=size.is_known,
            is_own_valve=reading in self._own_change,
        )


def _design_flow(circuit: Circuit) -> float:
    if circuit.result and circuit.result.design_l_s:
        return circuit.result.design_l_s
    return circuit.item.design_flow_l_s or circuit.flow


def _points_per_l_s(circuit: Circuit) -> float:
    """Scale a circuit's flow to points. One that regulates is scaled as if it did not, so that its pressure shows."""
    points = 100 / _design_flow(circuit)
    if circuit.is_regulating:
        return points * REGULATOR_STIFFNESS
    return points


def _as_felt(circuit: Circuit, likely: float, doubt: float) -> tuple[float, float]:
    """Give the likely and the greatest change in a circuit's flow. One that regulates feels none within its range."""
    lowest = likely - doubt
    highest = likely + doubt
    if circuit.is_regulating:
        points_per_kpa = 100 / (2 * circuit.pressure)
        floor = -circuit.spare_dp * points_per_kpa
        ceiling = max(circuit.item.working_range_kpa[1] - circuit.valve_dp, 0.0) * points_per_kpa
        likely, lowest, highest = (points - min(max(points, floor), ceiling) for points in (likely, lowest, highest))
    all_of_it = 100 * circuit.flow / _design_flow(circuit)
    return max(likely, -all_of_it), max(min(-lowest, all_of_it), highest)
