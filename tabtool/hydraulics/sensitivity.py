"""What each reading should have been at some values of the unknowns, and how that changes with each of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .evidence import KNOWN, Evidence, Observation, Stance
from .layout import Circuits, Solved, laid_out
from .tree import BACK, OWN, SUPPLY, Floats

_MOST_UNEVEN = 0.5  # a flow further than this share from the common level counts as no further; our own judgement


class Rows(NamedTuple):
    """A row for each reading. Gradients are of the logarithm of its value plus its error, so that zero has one."""

    predicted: Floats
    gradient: Floats  # in each unknown
    by_head: Floats  # in the logarithm of the supply's head
    by_distance: Floats  # in that of its own distance along its module, if no other flow followed
    by_circuit: Floats  # in that of the loss in its own circuit and valve
    uneven: Floats  # how far the terminals then stood from a common share of their goals
    flows: Floats  # of every node


def circuits_at(evidence: Evidence, unknowns: Floats, stances: Sequence[Stance]) -> Circuits:
    """Give the losses that these values of the unknowns stand for, with a row for each stance."""
    values = np.exp(unknowns)
    pipe = values[evidence.pipe_at]
    pipe[0] = 0.0
    layout = laid_out(evidence.parent, evidence.reverse, np.where(evidence.reverse, np.arange(len(pipe)), pipe))
    valve = np.array([stance.valve for stance in stances]) * values[np.array([stance.valve_at for stance in stances])]
    whole = values[np.array([stance.whole_at for stance in stances])]
    return Circuits(
        layout=layout,
        goal=evidence.goal,
        head=np.array([values[list(stance.head_at)].prod() * stance.speed**2 for stance in stances]),
        rest=values[np.array([stance.rest_at for stance in stances])] * whole,
        valve=valve * whole * values[evidence.gauge_at] ** 2,
        regulates=evidence.regulates,
        supply=np.where(evidence.reverse, pipe, pipe - pipe[layout.before]),
        back=values[evidence.back_at] * evidence.reverse,
        pipe_exponent=float(values[evidence.exponent_at]),
    )


def linearise(evidence: Evidence, unknowns: Floats, observations: Sequence[Observation], guess: Floats) -> Rows:
    """Solve the system as it stood for each reading.

    An unknown is a logarithm, so a loss's derivative in it is that loss.
    """
    stances = [seen.stance for seen in observations]
    circuits = circuits_at(evidence, unknowns, stances)
    solved = Solved(circuits, guess)
    losses, layout = solved.losses, circuits.layout
    each = np.arange(len(observations))
    nodes = np.array([seen.node for seen in observations])
    is_flow = np.array([seen.is_flow for seen in observations])
    errors = np.array([seen.error for seen in observations])

    gauge = np.exp(unknowns[evidence.gauge_at[nodes]])
    predicted = np.where(is_flow, gauge * solved.flows[OWN, each, nodes], losses.valves[each, nodes])
    predicted = np.maximum(predicted, 0.0)
    per_flow = np.where(is_flow, gauge, losses.valve_slopes[each, nodes]) / (predicted + errors)
    by_loss = -solved.response(nodes) * per_flow[:, None]
    by_run = by_loss * losses.runs
    by_valve = by_loss[OWN] * np.where(np.isinf(circuits.valve) | circuits.regulates, 0.0, losses.valves)
    by_head = -by_loss[OWN, :, 0] * circuits.head

    # Moving a tee outward lengthens the main before it and shortens the one after.
    load = np.abs(solved.flows[SUPPLY:] / solved.rated[SUPPLY:]) + 1e-9
    by_length = by_loss[SUPPLY] * load[0] ** circuits.pipe_exponent
    by_length[:, 0] = 0.0
    pipe = np.exp(unknowns[evidence.pipe_at])
    gradient = np.zeros((len(each), len(unknowns)))
    gradient[:, evidence.pipe_at] = (by_length - by_length[:, layout.after] * ~evidence.reverse) * pipe
    gradient[:, evidence.back_at] = by_run[BACK]
    gradient[:, evidence.exponent_at] = circuits.pipe_exponent * (by_run[SUPPLY:] * np.log(load)).sum(axis=(0, 2))
    gradient[:, evidence.gauge_at] = 2 * by_valve
    gradient[each, evidence.gauge_at[nodes]] += is_flow * predicted / (predicted + errors)
    gradient[each[:, None], [stance.rest_at for stance in stances]] = by_run[OWN]
    gradient[each[:, None], [stance.valve_at for stance in stances]] = by_valve
    gradient[each[:, None], [stance.whole_at for stance in stances]] = by_run[OWN] + by_valve
    for row, stance in enumerate(stances):
        gradient[row, stance.head_at] = by_head[row]
    gradient[:, KNOWN] = 0.0

    by_own_loss = by_loss[OWN, each, nodes]
    return Rows(
        predicted=predicted,
        gradient=gradient,
        by_head=by_head,
        by_distance=by_own_loss * pipe[nodes],
        by_circuit=(by_run[OWN] + by_valve)[each, nodes],
        uneven=_unevenness(solved.flows[OWN], evidence.goal, layout.is_end),
        flows=solved.flows[OWN],
    )


def _unevenness(flows: Floats, goal: Floats, is_end: np.ndarray) -> Floats:
    level = np.maximum(flows[:, :1], 1e-9) / goal[0]
    off_level = np.minimum(np.abs(flows[:, is_end] / goal[is_end] / level - 1), _MOST_UNEVEN)
    uneven: Floats = np.sqrt(off_level**2 @ goal[is_end] / goal[is_end].sum())
    return uneven
