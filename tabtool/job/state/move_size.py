"""How much a move changed the flow through the valve or pump that was moved."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .likely_network import Circuit, LikelyNetwork
from .valve_positions import Move, Position

# How wrong a change may be, as a share of it. These are our own judgement, checked on simulated buildings.
_DOUBT_AS_READ = 0.05  # the flow was read before and after, and nothing else was moved between
_DOUBT_BY_TABLE = 0.3
_DOUBT_OF_OTHERS = 0.3  # of the part that other moves had in the difference between two readings
_FULL_SPEED = 100.0


class MoveSize(NamedTuple):
    """A change of flow, in l/s."""

    likely: float
    doubt: float
    is_known: bool = True


NO_CHANGE = MoveSize(0.0, 0.0)


class MoveSizes:
    """Sizes the moves in one system, by the best that the job knows of each."""

    def __init__(self, network: LikelyNetwork, moves: Sequence[Move]) -> None:
        self.network = network
        self._moves = moves
        # For each move in turn, as far as they have been needed: its circuit, and the kPa that it gained there.
        self._places = np.zeros(len(moves), dtype=np.intp)
        self._gains = np.zeros(len(moves))
        self._worked_out = 0

    def between(self, circuit: Circuit, then: Position, now: Position) -> MoveSize:
        """Give what going from one position to another does to a circuit's own flow, all else standing still."""
        if then is now or (then.setting is not None and then.setting == now.setting):
            return NO_CHANGE
        before = then.last_read
        after = now.first_read
        if before and after and before.other_moves == after.other_moves:
            return _sized(after.flow - before.flow, _DOUBT_AS_READ)
        by_curve = _by_curve(self.network, circuit, then.setting, now.setting)
        if by_curve:
            return by_curve
        if not before or not after:
            return MoveSize(0.0, circuit.flow, is_known=False)  # it may have been shut, or its flow doubled
        by_others = self._change_by_others(circuit, before.moves, after.moves)
        own = after.flow - before.flow - by_others
        doubt = _DOUBT_AS_READ * abs(own) + _DOUBT_OF_OTHERS * abs(by_others)
        if not now.is_surely_new and abs(own) <= doubt:  # it was only read again
            return NO_CHANGE
        return MoveSize(own, doubt)

    def _change_by_others(self, circuit: Circuit, first: int, last: int) -> float:
        """Give what a stretch of the job's moves did to a circuit's flow, leaving out those of its own valve."""
        response = self.network.response
        while self._worked_out < last:
            number = self._worked_out
            self._worked_out += 1
            move = self._moves[number]
            moved = self.network.circuits.get(move.tag)
            if moved:
                self._places[number] = moved.place
                own = self.between(moved, move.before, move.after).likely
                self._gains[number] = own * response.loop_slope(moved.place)
        # A kPa gained at A does to the flow at B just what a kPa gained at B does to the flow at A.
        per_kpa = response.shares(circuit.place) / response.loop_slope(circuit.place)
        per_kpa[circuit.place] = 0.0
        return float(per_kpa[self._places[first:last]] @ self._gains[first:last])


def _sized(change: float, doubt_share: float) -> MoveSize:
    return MoveSize(change, doubt_share * abs(change))


def _by_curve(network: LikelyNetwork, circuit: Circuit, then: float | None, now: float | None) -> MoveSize | None:
    """Size a move by the valve's table or the pump's affinity laws."""
    # What the whole loop loses at the circuit's flow, were all its losses to go with the square of the flow.
    loop_dp = circuit.flow * network.response.loop_slope(circuit.place) / 2
    if circuit.item.kind.drives_water:
        speed_as_read = circuit.setting or then or _FULL_SPEED
        before, after = (_pump_flow(circuit, speed, speed_as_read, loop_dp) for speed in (then, now))
    else:
        before, after = (_valve_flow(circuit, setting, loop_dp) for setting in (then, now))
    if before is None or after is None:
        return None
    size = _sized(after - before, _DOUBT_BY_TABLE)
    # Pressure-independent valves make the loop stiff only until they run out of pressure.
    lost_dp = 2 * loop_dp * (1 - min(before, after) / circuit.flow) - circuit.spare_dp
    if lost_dp > 0:
        starved = circuit.flow * (1 - math.sqrt(circuit.pressure / (circuit.pressure + lost_dp)))
        size = size._replace(doubt=size.doubt + starved)
    return size


def _valve_flow(circuit: Circuit, setting: float | None, loop_dp: float) -> float | None:
    kv = circuit.kv_at(setting)
    if not kv:
        return kv
    dp = circuit.dp_through(kv)
    return circuit.flow * math.sqrt(loop_dp / (loop_dp - circuit.valve_dp + dp))


def _pump_flow(pump: Circuit, speed: float | None, speed_as_read: float, loop_dp: float) -> float | None:
    if speed is None:
        return None
    gained = pump.shut_off_head * ((speed / speed_as_read) ** 2 - 1)
    return pump.flow * math.sqrt(max(1 + gained / loop_dp, 0.0))
