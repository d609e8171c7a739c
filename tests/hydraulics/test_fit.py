import numpy as np
import pytest

from tabtool.hydraulics.fit import EXPONENT, Evidence, Fit, Guess, Member, Observation, Position, Supply
from tabtool.hydraulics.network import Circuit, Network
from tabtool.hydraulics.parts import Coil, Pump, Valve
from tabtool.hydraulics.plan import Circuits, plan

GOALS, REST, PIPE = [0.1, 0.2, 0.15, 0.1], [30, 12, 45, 20], 2.0
VALVE_LOSSES = (4.0, np.inf, 25.0)


def true_network(state, reverse):
    passed = np.cumsum(GOALS)
    onward = passed[-1] - passed + GOALS
    circuits = [
        Circuit(
            str(j),
            [Coil(goal, REST[j], EXPONENT), Valve(36 * goal / VALVE_LOSSES[state[j]] ** 0.5, 1000)],
            supply=Coil(onward[j], PIPE, EXPONENT),
            back=Coil((passed if reverse else onward)[j], PIPE, EXPONENT),
        )
        for j, goal in enumerate(GOALS)
    ]
    return Network(Circuit("P", [Pump(1, 110, 110), Coil(passed[-1], 30, EXPONENT)], circuits, reverse=reverse)).solve()


def evidence_from_a_walk(reverse):
    members = [Member(goal, 0.9, [Position(loss, 35) for loss in VALVE_LOSSES]) for goal in GOALS]
    evidence, state = Evidence(members, reverse, [Supply(Guess(60, 1), Guess(20, 1), 0.001)]), [0] * 4
    for j in reversed(range(4)):
        for state[j] in range(3):
            solution = true_network(state, reverse)
            quantity, value = ("pressure", solution.held[str(j)]) if state[j] == 1 else ("flow", solution.flow[str(j)])
            evidence.observations.append(Observation(quantity, j, value, 0.001 * value, tuple(state), 0, 0))
    return evidence


@pytest.mark.parametrize("reverse", [False, True])
def test_the_fit_finds_the_losses_and_predicts_a_state_never_seen(reverse):
    fit = Fit(evidence_from_a_walk(reverse))
    assert [35 * fit.scale(j, 0) for j in range(4)] == pytest.approx(REST, rel=0.04)
    state = (0, 2, 0, 2)
    expected = fit.expect([Observation("flow", j, 0, 1, state, 0, 0) for j in range(4)])
    assert [guess.value for guess in expected] == pytest.approx(
        [true_network(state, reverse).flow[str(j)] for j in range(4)], rel=0.005
    )


def test_one_wild_reading_is_outvoted():
    evidence = evidence_from_a_walk(False)
    evidence.observations += evidence.observations
    evidence.observations[3] = evidence.observations[3]._replace(value=1.3 * evidence.observations[3].value)
    fit = Fit(evidence)
    assert np.abs(fit.surprises).argmax() == 3
    assert [35 * fit.scale(j, 0) for j in range(4)] == pytest.approx(REST, rel=0.04)


@pytest.mark.parametrize(("reverse", "valves"), [(False, [27, 41, 4, 25]), (True, [19, 37, 4, 29])])
def test_the_plan_by_hand(reverse, valves):
    # Direct: the paths lose 4, 8, 12 and 16 kPa, so the third needs 12 + 45 + 4 = 61. Reverse: every path loses 10.
    circuits = Circuits(np.array(GOALS), np.array(REST, float), np.full(4, 4.0), np.full((2, 4), PIPE), reverse)
    planned = plan(circuits, np.full(4, 4.0), range(4))
    assert (planned.neediest, list(planned.valve)) == (2, pytest.approx(valves))
