"""Presets, manifolds, injection mixing, the pump test and the closing steps of a balance."""

from dataclasses import replace

import pytest

from support import Played, Scripted, edited, make_site, site_from
from tabtool.hydraulics.fluids import Fluid
from tabtool.hydraulics.valves import KV_PER_CV
from tabtool.simulation import Building
from tabtool.steps import Adjust, Ask, Command, Confirm, Read, Set
from tabtool.units import UnitSystem, render

PSI, GPM = 6.894757, 0.0630902
CROSSOVERS = """Tag,Type,Parent,Valve,Design flow (gpm),Design dp (ft),Length (ft)
P,pump,,,18,12,
1,,P,STAD DN15 PN20,3,5,50
2,,P,STAD DN25 PN20,10,2,75
3,,P,STAD DN20 PN20,5,3,90
"""
STATION = """Tag,Type,Parent,Valve,Load (Btu/h),EWT,LWT,Length (ft),Tube
M,branch,,,,,,,
1,,M,,5000,120 F,100 F,200,0.485 in
2,,M,,2000,120 F,100 F,80,0.485 in
3,,M,,8000,120 F,100 F,320,0.485 in
"""
RISER = 'Tag,Valve,GPM,Control valve\nINJ,"Caleffi 132 3/4""",3,3 Cv\n'


def test_the_caleffi_preset_example():
    run = Scripted("preset", site_from(CROSSOVERS, celsius=60), {"round": "only list"})
    assert [result.kv / KV_PER_CV for result in run.outcome.results] == pytest.approx([2.63, 7.6, 5.66], rel=0.01)
    # Kv 2.26, 6.52 and 4.86, in the maker's table.
    assert [result.setting for result in run.outcome.results] == [3.8, 2.9, 3.6]
    assert not run.outcome.final and all(result.flow_l_s is None for result in run.outcome.results)
    assert not any(isinstance(step, Set) for step in run.steps)


def test_a_guided_round_of_presets_asks_for_what_is_missing_and_names_a_small_pump():
    site = edited(edited(site_from(CROSSOVERS), "3", length_m=None), "P", design_dp_kpa=25)
    run = Scripted("preset", site, {"distance along its main": "90 ft"})
    assert [step.at for step in run.steps if isinstance(step, Set)] == ["1", "2", "3"]
    assert run.results["3"].setting == 4 and ("pump-short", "P") in run.findings


def test_presets_of_nested_branches_leave_the_index_path_open_below_the_main():
    rows = "P,pump,,,,30,\nM,,P,STAD DN25 PN20,,,10\nA,,M,STAD DN20 PN20,,,10\nB,,M,STAD DN20 PN20,,,60\n"
    rows += "A1,,A,STAD DN15 PN20,3,4,10\nB1,,B,STAD DN15 PN20,3,4,10\n"
    results = Scripted("preset", site_from(CROSSOVERS.split("\n")[0] + "\n" + rows), {}).results
    assert [results[tag].setting for tag in ("B", "B1", "A1")] == [4, 4, 4]
    # A is 50 ft nearer, which is 4 ft of head, on top of the 1.4 kPa that it loses fully open.
    assert results["A"].figures[0][1][0].value == pytest.approx(4 * 2.989 + 1.43, rel=0.01)


def test_the_caleffi_manifold_example_with_its_misprints_corrected():
    answers = {"flow-meters": "no", "isolating valves' Cv or Kv": "3.2 Cv", "balancing valves' open Cv or Kv": "2.1 Cv"}
    outcome = Scripted("manifold", site_from(STATION), answers, tags=("M",)).outcome
    assert [result.design_l_s / GPM for result in outcome.results] == pytest.approx([0.505, 0.202, 0.808], rel=0.01)
    assert outcome.dp_setpoint_kpa / PSI == pytest.approx(3.64, rel=0.02)
    assert [result.figures[0][1][0].value / PSI for result in outcome.results[:2]] == pytest.approx(
        [2.67, 3.56], rel=0.025
    )


def radiant():
    rows = "".join(
        f"L{n},,M,TBV DN15 LF,{flow},{length},1/2 PEX\n"
        for n, (flow, length) in enumerate([(0.04, 70), (0.035, 50), (0.05, 95)])
    )
    return site_from(
        "Tag,Type,Parent,Valve,Flow (l/s),Length (m),Tube\nP,pump,,,,,\nM,,P,STAD DN15 PN25,,,\n" + rows, celsius=40
    )


@pytest.mark.parametrize(("meters", "basis"), [("yes", "measured"), ("no", "inferred")])
def test_a_manifold_ends_at_design_with_its_longest_loop_open(meters, basis):
    building = Building(radiant(), "P")

    def by_hand(step):
        return {"text": meters} if getattr(step, "topic", "") == "flow-meters" else None

    played = Played("manifold", building, by_hand)
    for tag in ("L0", "L1", "L2"):
        assert building.flow(tag) == pytest.approx(building.site[tag].design_flow_l_s, rel=0.07)
        assert (played.results[tag].verdict, played.results[tag].basis) == ("pass", basis)
    assert building.settings["L2"] == 10


def test_a_manifolds_flows_are_not_inferred_with_its_circuits_perhaps_shut():
    played = Played("manifold", Building(radiant(), "P"), lambda s: {"ok": False} if isinstance(s, Command) else None)
    assert {result.verdict for result in played.outcome.results} == {"skipped"}


def test_a_loops_length_is_not_preset_as_a_distance_along_the_mains():
    answers = {"pressure available at the start": "3.64 psi", "distance along its main": "0 ft", "round": "only list"}
    results = Scripted("preset", site_from(STATION), answers).results
    # Caleffi's drops, and those of the isolating valves that a preset knows nothing of.
    assert [results[tag].figures[0][1][0].value / PSI for tag in "12"] == pytest.approx([2.695, 3.564], rel=0.02)


def test_injection_that_is_not_at_design_load_does_not_pass():
    answers = {"injection": "a two-way", "flow": "3 gpm", "design-load": {"ok": False}}
    assert Scripted("injection", site_from(RISER), answers).results["INJ"].verdict == "inconclusive"


@pytest.mark.parametrize(
    ("way", "found", "turned"),
    [
        ("a two-way", "4.5 gpm", [""]),
        ("a two-way", "1 gpm", ["restrictor"]),
        ("a variable", "6 gpm", [""]),
        ("a variable", "2.2 gpm", ["injection pump"]),
    ],
)
def test_injection_closes_the_metered_valve_only_on_too_much_flow(way, found, turned):
    run = Scripted("injection", site_from(RISER), {"injection": way, "flow": found})
    assert [step.part for step in run.steps if isinstance(step, Adjust)] == turned
    assert (run.results["INJ"].verdict, run.results["INJ"].percent) == ("pass", pytest.approx(100))


def test_the_restrictors_size():
    answers = {"injection": "a two-way", "flow": "3 gpm", "distribution system's design flow": "12 gpm"}
    (working,) = Scripted("injection", site_from(RISER), answers).results["INJ"].working
    assert render(working, UnitSystem.IP).endswith("= Cv 8.49.")  # 0.707 × 12 × 3 / 3


PUMP = "Tag,Type,GPM,Design dp (ft),Shut-off head (ft)\nP,pump,100,60,75\n"


def pump_test(answers, site=None):
    return Scripted("pump-test", site or site_from(PUMP), {"setting": {"setting": 100}} | answers)


def test_a_pump_read_by_two_gauges_at_different_heights():
    answers = {
        "gauges": "two gauges",
        "height of the discharge gauge over the suction gauge": "2 ft",
        "pressure": ["20 psig", "20 psig", "51.6 psig", "18 psig", "43.1 psig"],
        "flow-device": "it cannot",
        "voltage on L1 to L2": "460 V",
        "voltage on L2 to L3": "478 V",
        "voltage on L3 to L1": "460 V",
        "current on L1": "7.6 A",
        "nameplate voltage": "460 V",
        "full-load current": "7.6 A",
    }
    run = pump_test(answers)
    result, figures = run.results["P"], dict(run.results["P"].figures)
    # 25.1 psi is 57.9 ft, and the gauge stands 2 ft higher. 31.6 psi is 72.9 ft.
    assert (result.dp_kpa / 2.989, figures["Shut-off head"][0].value / 2.989) == pytest.approx((59.9, 74.9), abs=0.05)
    assert (result.basis, result.percent) == ("inferred", pytest.approx(100, abs=1))
    assert figures["Standing pressure"][0].value == pytest.approx(20 * PSI)
    assert figures["Corrected full-load amps"][0].value == pytest.approx(7.6 * 460 / 466)
    assert {kind for kind, _ in run.findings} == {"voltage-imbalance", "motor-overload"}
    assert [series.label for series in run.outcome.plots[0].series][1:] == [
        "design",
        "shut-off at 100 %",
        "operating at 100 % (inferred)",
    ]


def test_a_pump_off_its_curve_is_given_no_flow_from_it():
    run = pump_test({"dp": ["60.75 ft", "50 ft"], "flow-device": "it cannot"})
    assert "90 %" in run.findings["off-curve", "P"].text and run.results["P"].flow_l_s is None


@pytest.mark.parametrize("reading", ["75 ft", None])
def test_shut_off_is_guarded_timed_and_reopened_at_once(reading):
    steps = pump_test({"dp": [reading, "60 ft"]}).steps
    shut = next(n for n, step in enumerate(steps) if step.part == "discharge valve")
    guard, _, read, reopen = steps[shut - 1 : shut + 3]
    assert isinstance(guard, Confirm) and "Boiler or chiller off" in guard.items
    assert isinstance(read, Read) and (reopen.part, reopen.setting) == ("discharge valve", 100)
    assert read.seconds + reopen.seconds <= 30


def test_with_the_plant_not_confirmed_off_nothing_is_shut():
    assert not any(step.part for step in pump_test({"plant-off": {"ok": False}}).steps)


def test_a_pump_test_leaves_the_pump_as_it_ran_and_measures_its_flow():
    site = edited(make_site(3), "P", design_dp_kpa=90, shut_off_head_kpa=112.5)
    building = Building(site, "P", pump_margin=None)
    building.settings["P"] = 80
    result = Played("pump-test", building).results["P"]
    assert (building.settings["P"], building.closed, result.basis) == (80, set(), "measured")
    assert result.flow_l_s == pytest.approx(building.flow("P"), rel=0.02)


def test_a_pump_on_its_curve_in_glycol_is_not_called_off_it():
    # 50 % ethylene glycol at 20 °C is 1.065 times as dense as water, so 75 and 60 ft of it are 79.9 and 63.9 ft.
    site = site_from(PUMP)
    site = replace(site, systems=dict.fromkeys(site.systems, Fluid.named("ethylene-glycol:50", 20)))
    run = pump_test({"dp": ["79.9 ft", "63.9 ft"], "flow-device": "it cannot"}, site)
    assert not run.findings and run.results["P"].percent == pytest.approx(100, abs=2)


def test_a_pump_of_unknown_speed_is_neither_turned_nor_given_a_flow_from_its_curve():
    run = pump_test({"setting": None, "dp": "60 ft", "flow-device": "it cannot"})
    assert not any(isinstance(step, Set) for step in run.steps)
    assert (run.results["P"].flow_l_s, run.results["P"].setting) == (None, None)


def test_a_motor_on_a_slowed_drive_may_draw_no_more_than_its_nameplate():
    motor = {"voltage": "300 V", "current": "9 A", "nameplate voltage": "460 V", "full-load current": "7.6 A"}
    assert ("motor-overload", "P") in pump_test({"phases": "1"} | motor).findings


def test_a_pump_is_not_restarted_against_a_discharge_valve_left_shut():
    building = Building(make_site(3), "P")
    played = Played("pump-test", building, lambda s: {"skip": "seized"} if s.part and s.seconds == 10 else None)
    assert building.settings["P"] == 0 and played.results["P"].verdict == "skipped"
    assert ("left-shut", "P") in played.findings


def test_going_back_to_the_shut_off_head_warns_before_the_valve_is_shut_again():
    building, backs = Building(make_site(3), "P"), [{"back": True}] * 2

    def go_back(step):
        return backs.pop() if backs and (step.stage == "Operating point" or len(backs) == 1) else None

    (again,) = (step for step in Played("pump-test", building, go_back).steps if step.stage == "Going back")
    assert (again.part, again.setting) == ("discharge valve", 0) and "few seconds" in again.warning
    assert not building.closed


def test_a_pump_is_judged_only_with_its_valves_commanded():
    building = Building(make_site(3), "P")
    building.closed = {"T1", "T2"}
    played = Played("pump-test", building, lambda step: {"ok": False} if isinstance(step, Command) else None)
    assert played.results["P"].verdict == "inconclusive"


def test_a_three_way_valves_bypass_is_matched_to_its_coil():
    building = Building(edited(make_site(3), "T2", bypass="three-way"), "P")

    def bypass(step):
        if step.part == "bypass":
            return {"value": step.target if isinstance(step, Adjust) else 60, "unit": "kPa"}
        return None

    played = Played("proportional", building, bypass)
    closed, _, adjust, opened = played.steps[-5:-1]
    assert (closed.position, opened.position, opened.tags) == ("closed", "open", ("T2",))
    assert adjust.target == played.results["T2"].dp_kpa and ("bypass", "T2") in played.findings


def test_a_differential_bypass_is_set_half_a_psi_over_its_branch():
    played = Played("proportional", building := Building(edited(make_site(2, 3), "B1", bypass="differential"), "P"))
    opens_at, across = (part.value for part in played.findings["bypass", "B1"].text[1::2])
    assert (across, opens_at - across) == (
        pytest.approx(building.measure("B1", "coil_dp"), rel=0.02),
        pytest.approx(PSI / 2, abs=0.1),
    )


@pytest.mark.parametrize("opens_at", ["1 kPa", "400 kPa"])
def test_a_differential_bypass_set_far_from_its_branch_is_a_deficiency(opens_at):
    building = Building(edited(make_site(2, 2), "B1", bypass="differential"), "P")
    played = Played(
        "proportional",
        building,
        lambda s: {"text": opens_at} if "bypass" in str(s.text) and isinstance(s, Ask) else None,
    )
    assert ("bypass-not-set", "B1") in played.findings


@pytest.mark.parametrize("speed", [0, 100])
def test_a_pump_that_misses_its_set_point_proves_nothing_and_is_put_back(speed):
    building = Building(make_site(2, 2), "P")

    def controlled(step):
        if isinstance(step, Adjust):
            building.settings["P"] = speed
            return {"setting": speed, "value": step.target * speed / 50, "unit": "kPa"}
        return {"text": "yes, and"} if getattr(step, "topic", "") == "pump-speed" else None

    played = Played("proportional", building, controlled)
    assert "not checked at part load" in render(played.findings["set-point", "P"].text)
    assert building.settings["P"] == played.results["P"].setting


@pytest.mark.parametrize("starved", [False, True])
def test_the_set_point_is_checked_at_part_load(starved):
    building = Building(make_site(2, 4), "P")

    def controlled(step):
        if starved and step.part == "part load":
            return {"value": 1, "unit": "kPa"}
        return {"text": "yes, and"} if getattr(step, "topic", "") == "pump-speed" else None

    played = Played("proportional", building, controlled)
    assert played.outcome.dp_setpoint_kpa == pytest.approx(building.measure("P", "dp"), rel=0.03)
    assert ("starves-at-part-load" in played.kinds()) == starved
    assert [step.position for step in played.steps if isinstance(step, Command)] == ["open", "closed", "open"]
    assert not building.closed and building.settings["P"] == played.results["P"].setting


@pytest.mark.parametrize(
    ("procedure", "tag"), [("proportional", "P"), ("proportional", "B"), ("coil-dp", "C"), ("pump-test", "P")]
)
def test_every_procedure_gives_a_system_the_same_scalding_warning(procedure, tag):
    rows = "P,pump,,,,,\nA,,P,STAD DN15 PN25,2,3,140\nB,,P,STAD DN15 PN25,2,3,\nC,,P,PIV,2,3,\n"
    site = site_from("Tag,Type,Parent,Valve,GPM,Design dp (ft),EWT (°F)\n" + rows, celsius=(130 - 32) / 1.8)
    warnings = {render(step.warning, UnitSystem.IP) for step in Scripted(procedure, site, {}, (tag,)).steps}
    assert "This system runs at 130.0 °F, is scheduled for up to 140.0 °F, and can scald." in warnings
