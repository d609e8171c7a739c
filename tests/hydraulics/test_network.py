import random
from dataclasses import replace

import pytest

from epanet_model import epanet_flows
from support import WATER, make_site
from tabtool.hydraulics.fluids import Fluid
from tabtool.hydraulics.network import Circuit, Network
from tabtool.hydraulics.parts import Coil, Pipe, Pump, Regulator, Valve
from tabtool.simulation import Building

PUMP = Pump(flow=1.0, head=80, shut_off_head=100)


def solve(loop):
    return Network(loop).solve()


def with_regulators(site):
    return replace(site, equipment=[replace(i, valve="PIV") if i.type == "terminal" else i for i in site.equipment])


CASES = {
    "one branch": make_site(8),
    "risers": make_site(3, 3, 5),
    "reverse return": make_site(4, 6, reverse=True),
    "reverse return at every level": replace(
        site := make_site(3, 3, 4), equipment=[replace(item, reverse_return=True) for item in site.equipment]
    ),
    "hot water": make_site(3, 4, fluid=Fluid("water", 0, 120)),
    "glycol": make_site(3, 4, fluid=Fluid("propylene-glycol", 30, 40), flows=(0.2, 0.5)),
    "regulators": with_regulators(make_site(3, 5)),
}


@pytest.mark.parametrize("speed", [100, 75])
@pytest.mark.parametrize("case", CASES)
def test_flows_are_within_one_and_a_half_per_cent_of_epanet(case, speed, tmp_path):
    pytest.importorskip("epanet")
    site, rng = CASES[case], random.Random(speed)
    building = Building(site, "P", seed=speed)
    for item in site.equipment[2:]:
        building.settings[item.tag] = rng.uniform(0.6, 1) * building.most(item.tag)
    building.settings["P"] = speed
    building.closed.add(site.equipment[-2].tag)
    mine, theirs = solve(building.circuit()).flow, epanet_flows(building.circuit(), site.fluid("P"), tmp_path)
    assert len(theirs) == len(site.equipment) - 1
    assert {tag: mine[tag] for tag in theirs} == pytest.approx(theirs, rel=0.015, abs=1e-4)


def test_pipe_loss_matches_the_moody_chart_and_poiseuille():
    # 50 mm smooth pipe at Re 100,000 has f = 0.0180, and at Re 1,000 has f = 64 / Re.
    for reynolds, friction in ((1e5, 0.0180), (1e3, 0.064), (100, 0.64)):
        speed = reynolds * WATER.viscosity / WATER.density / 0.05
        expected = friction * 10 / 0.05 * WATER.density * speed**2 / 2000
        assert Pipe(10, 0.05, WATER, roughness=0).loss(speed * 1.9635) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("reverse", [False, True])
def test_all_valves_shut_gives_no_flow_and_shut_off_head(reverse):
    pipe = Pipe(10, 0.02, WATER)
    terminals = [Circuit(tag, [Coil(0.5, 20), Valve(0, 1000)], supply=pipe, back=pipe) for tag in "AB"]
    solution = solve(Circuit("P", [PUMP], [Circuit("M", [Valve(9, 1000)], terminals, reverse=reverse)]))
    assert set(solution.flow.values()) == {0}
    assert solution.held == pytest.approx({"A": 100, "B": 100})


def test_a_shut_valve_shows_the_pressure_across_its_neighbour():
    # By hand: 100 - 20 q² = 80 q², so q = 1 and the open circuit drops 80 kPa.
    solution = solve(Circuit("P", [PUMP], [Circuit("A", [Valve(0, 1000)]), Circuit("B", [Coil(1, 80, 2)])]))
    assert solution.flow == pytest.approx({"P": 1, "A": 0, "B": 1})
    assert solution.held["A"] == pytest.approx(80)


def test_resistances_a_million_times_apart():
    flow = solve(Circuit("P", [PUMP], [Circuit("A", [Coil(1, 80, 2)]), Circuit("B", [Coil(1, 80e6, 2)])])).flow
    assert flow["A"] / flow["B"] == pytest.approx(1000)


def test_a_stopped_pump_moves_nothing():
    assert solve(Circuit("P", [replace(PUMP, speed=0)], [Circuit("A", [Coil(1, 80)])])).flow == {"P": 0, "A": 0}


@pytest.mark.parametrize(("head", "flow"), [(7.5, 0.05), (30, 0.1), (215, 0.101), (1600, 0.204)])
def test_a_regulator_holds_its_flow_only_within_its_range(head, flow):
    loop = Circuit("P", [Pump(1, head, head)], [Circuit("A", [Regulator(0.1, 30, 400)])])
    assert solve(loop).flow["A"] == pytest.approx(flow, rel=1e-4)


@pytest.mark.parametrize("speed", [100, 85, 70, 50])
def test_many_regulators_about_their_knee_still_settle(speed):
    building = Building(with_regulators(make_site(4, 5, 8)), "P", seed=speed)
    building.settings["P"] = speed
    terminals = building.site.terminals("P")
    assert building.flow("P") == pytest.approx(sum(building.flow(terminal.tag) for terminal in terminals))
    for terminal in terminals:
        regulating = building.measure(terminal.tag, "dp") >= 34.5
        assert not regulating or building.flow(terminal.tag) == pytest.approx(terminal.design_flow_l_s, rel=0.07)


def test_a_changed_network_flows_as_one_built_that_way():
    building = Building(make_site(2, 3), "P")
    for change in ({}, {"T1.2": 0, "B2": 1.5, "P": 70}, {"T1.2": 2.0, "B1": 0}):
        building.settings |= change
        fresh = Network(building.circuit()).solve().flow
        assert {tag: building.flow(tag) for tag in fresh} == pytest.approx(fresh, abs=1e-7)
