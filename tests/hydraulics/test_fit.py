import math

import numpy as np
import pytest

from tabtool.hydraulics.evidence import Evidence, Member, Observation
from tabtool.hydraulics.fit import Fit
from tabtool.hydraulics.layout import EXPONENT, Circuits, Layout
from tabtool.hydraulics.network import Circuit, Network
from tabtool.hydraulics.parts import Coil, Pump, Valve
from tabtool.hydraulics.plan import Valves, demand, plan
from tabtool.hydraulics.sensitivity import linearise

GOALS, REST, PIPE = [0.1, 0.2, 0.15, 0.1], [30, 22, 45, 20], 2.0
VALVE_LOSSES = (4.0, np.inf, 25.0)


def true_network(state, reverse=False, head=110, order=range(4)):
    """The same four circuits in the general solver, which shares no laws with the fit."""
    goals = [GOALS[j] for j in order]
    passed = np.cumsum(goals)
    onward = passed[-1] - passed + goals
    circuits = [
        Circuit(
            str(j),
            [Coil(GOALS[j], REST[j], EXPONENT), Valve(36 * GOALS[j] / VALVE_LOSSES[state[j]] ** 0.5, 1000)],
            supply=Coil(onward[place], PIPE, 1.85),
            back=Coil((passed if reverse else onward)[place], PIPE, 1.85),
        )
        for place, j in enumerate(order)
    ]
    return Network(Circuit("P", [Pump(1, head, head), Coil(passed[-1], 30, 2)], circuits, reverse=reverse)).solve()


def stand(evidence, state):
    evidence.now.valve[1:] = [VALVE_LOSSES[position] for position in state]


def walk(reverse=False, order=range(4), rounds=1, head=lambda visit: 110):
    """Read each circuit open, shut and throttled."""
    evidence = Evidence([Member(-1, sum(GOALS), 20), *(Member(0, goal, 35, reverse) for goal in GOALS)], 80)
    state = [0] * 4
    for visit in range(1, 4 * rounds + 1):
        j = -visit % 4
        for state[j] in range(3):
            stand(evidence, state)
            solution = true_network(state, reverse, head(visit), order)
            value = solution.held[str(j)] if state[j] == 1 else solution.flow[str(j)]
            seen = Observation(j + 1, state[j] != 1, value, 0.001 * value, visit, evidence.now.copy())
            evidence.observations.append(seen)
    return evidence


def fitted(evidence):
    fit = Fit(evidence)
    fit.update()
    return fit


@pytest.mark.parametrize(("reverse", "order"), [(False, range(4)), (True, range(4)), (False, (2, 0, 3, 1))])
def test_the_fit_predicts_a_state_never_seen(reverse, order):
    fit = fitted(walk(reverse, order, rounds=2))
    state = (0, 2, 0, 2)
    stand(fit.evidence, state)
    truth = true_network(state, reverse, order=order)
    assert fit.flows([fit.evidence.now])[0, 1:] == pytest.approx([truth.flow[str(j)] for j in range(4)], rel=0.01)


def test_the_readings_overrule_a_wrong_order():
    fit = fitted(walk(order=(2, 0, 3, 1), rounds=2))
    assert not fit.assumptions.trust_order
    assert list(fit.circuits().layout.levels[0] - 1) == [2, 0, 3, 1]


def test_a_step_in_the_head_is_found_with_its_time_and_size():
    change = fitted(walk(rounds=3, head=lambda visit: 110 if visit < 8 else 88)).likeliest_shift(0)
    assert (change.visit, math.exp(change.size)) == (8, pytest.approx(0.8, abs=0.03))


@pytest.mark.parametrize("reverse", [False, True])
def test_the_gradient_is_that_of_finite_differences(reverse):
    evidence = walk(reverse)
    unknowns = evidence.prior(True, 0.5, np.array(evidence.guesses))[0]
    errors = np.array([seen.error for seen in evidence.observations])
    rows = linearise(evidence, unknowns, evidence.observations, np.tile(evidence.goal, (12, 1)))
    rows = linearise(evidence, unknowns, evidence.observations, rows.flows)
    for place, nudge in enumerate(1e-5 * np.eye(len(unknowns))[1:], 1):
        moved = linearise(evidence, unknowns + nudge, evidence.observations, rows.flows)
        slope = np.log((moved.predicted + errors) / (rows.predicted + errors)) / 1e-5
        assert rows.gradient[:, place] == pytest.approx(slope, abs=0.003)


@pytest.mark.parametrize(("reverse", "losses"), [(False, [27, 31, 4, 25]), (True, [19, 27, 4, 29])])
def test_the_plan_by_hand(reverse, losses):
    # Direct: the paths lose 4, 8, 12 and 16 kPa, so the third needs 12 + 45 + 4 = 61. Reverse: every path loses 10.
    is_end = np.arange(5) > 0
    circuits = Circuits(
        layout=Layout(np.array([-1, 0, 0, 0, 0]), is_end & reverse, np.arange(5.0)),
        goal=np.array([sum(GOALS), *GOALS]),
        head=np.array([100.0]),
        rest=np.array([[10.0, *REST]]),
        valve=np.array([4.0 * is_end]),
        regulates=np.zeros(5, bool),
        supply=is_end * (PIPE if reverse else 2 * PIPE),
        back=is_end * PIPE * reverse,
        pipe_exponent=1.85,
    )
    none = np.zeros(5)
    valves = Valves(4.0 * is_end, is_end, is_end, none > 0, is_end, none, none + 0.1, none, lambda _, loss: loss)
    assert demand(circuits, valves).index_end == 3
    assert plan(circuits, valves, 1.0, with_index=True, any_head=True).valve[1:] == pytest.approx(losses, rel=0.01)
