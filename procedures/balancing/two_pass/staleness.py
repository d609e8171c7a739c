"""Which readings can no longer stand as finals. All here runs inside a decision.

The thresholds are our own judgement, and were chosen on simulated buildings.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..shared.node import Node
from .progress import Progress

_STALE_SHIFT = 0.018  # of its goal: a reading that has probably shifted by more is no longer a final
_STALE_AT_WORST = 0.026  # nor is one that may have shifted by this much
# In a large module of unknown piping, any other valve may be a close neighbour. This share of each turn is allowed for.
_UNKNOWN_COUPLING = 0.07
_LARGE_MODULE = 20  # members
_MOST_VISITS_FOR_A_VERDICT = 4  # up to which a reading is taken again if the fit would give it another verdict


class Shift(NamedTuple):
    """How a flow has changed since it was read, as shares of its goal."""

    likeliest: float
    doubt: float
    flow_now: float  # in l/s


def stale_readings(progress: Progress) -> list[int]:
    """Give the numbers of the valves that are to be read again."""
    model = progress.model
    known = [valve for valve in progress.valves if valve.readable and valve in progress.known]
    read = [valve for valve in known if valve in model.last_flow and valve.reading]
    shift_at = dict(zip(read, shifts(progress, read), strict=True))
    fresh = {valve for valve in read if not _is_stale(progress, valve, shift_at[valve])}
    return [model.number[valve] for valve in known if valve not in fresh]


def _is_stale(progress: Progress, valve: Node, shift: Shift) -> bool:
    assert valve.reading
    if valve.reading.setting != valve.setting:
        return True
    if abs(shift.likeliest) > _STALE_SHIFT or abs(shift.likeliest) + shift.doubt > _STALE_AT_WORST:
        return True
    passes, would_pass = (valve.band.holds(flow / valve.design) for flow in (valve.reading.flow, shift.flow_now))
    return passes != would_pass and progress.visits[valve] < _MOST_VISITS_FOR_A_VERDICT


def shifts(progress: Progress, valves: Sequence[Node]) -> list[Shift]:
    model, fit = progress.model, progress.model.fit
    evidence = model.evidence
    # A circuit that has surprised may have been so all along, and then its turn has shifted the others by more.
    stances = [replace(model.last_flow[valve].stance, whole_at=evidence.now.whole_at) for valve in valves]
    *flows_then, flows_now = fit.flows([*stances, evidence.now])
    found = []
    for valve, stance, then in zip(valves, stances, flows_then, strict=True):
        number = model.number[valve]
        doubt = 0.0
        if not fit.assumptions.trust_order:
            beside = evidence.parent == evidence.parent[number]
            turned = beside & ((stance.valve != evidence.now.valve) | (stance.valve_at != evidence.now.valve_at))
            moved = float(np.linalg.norm((flows_now - then)[turned]) / evidence.goal[beside].mean())
            members = np.count_nonzero(beside)
            doubt = _UNKNOWN_COUPLING * moved * min(members / _LARGE_MODULE, _LARGE_MODULE / members) ** 0.5
        found.append(Shift(float(flows_now[number] - then[number]) / valve.goal, doubt, float(flows_now[number])))
    return found
