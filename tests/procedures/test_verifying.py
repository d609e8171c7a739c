"""The five ways of verifying pressure-independent valves."""

from dataclasses import replace

import pytest

from support import Played, Scripted, edited, make_site, site_from, work
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.runner import PROCEDURES, Run
from tabtool.simulation import Building, Technician
from tabtool.site import Tolerance
from tabtool.steps import Command, Confirm, Read, Set
from tabtool.units import Amount, UnitSystem, render

HEADER = "Tag,Valve,Design flow,Design dp,EWT,LWT,EAT,LAT,Airflow\n"
# The same coil twice: 4 gpm from 180 to 160 °F heats 900 cfm from 55 to 95 °F.
COILS = {
    "I-P": HEADER + "RH,EPIV,4 gpm,5 ft,180 F,160 F,55 F,95 F,900 cfm\n",
    "SI": HEADER + "RH,EPIV,0.2524 l/s,14.95 kPa,82.2 C,71.1 C,12.8 C,35 C,425 l/s\n",
}
AT_DESIGN = {
    "I-P": {"dp": "12 psi", "coil_dp": "5 ft", "flow": "4 gpm", "airflow": "900 cfm"}
    | {"water_in": "180 F", "water_out": "160 F", "air_in": "55 F", "air_out": "98 F"},
    "SI": {"dp": "83 kPa", "coil_dp": "15 kPa", "flow": "908 l/h", "airflow": "1530 m3/h"}
    | {"water_in": "82.2 C", "water_out": "71.1 C", "air_in": "12.8 C", "air_out": "36.7 C"},
}
METHODS = ("air-dt", "water-dt", "coil-dp", "epiv")


def verify(method, units="I-P", site=None, answers=(), **readings):
    return Scripted(method, site or site_from(COILS[units]), AT_DESIGN[units] | readings | dict(answers))


@pytest.mark.parametrize("units", COILS)
@pytest.mark.parametrize(
    ("method", "quantity", "readings", "verdict"),
    [
        ("air-dt", "air_out", ("98 F", "36.7 C"), "pass"),
        ("air-dt", "air_out", ("88 F", "31 C"), "fail"),
        ("air-dt", "air_out", ("95.3 F", "35.2 C"), "inconclusive"),
        ("water-dt", "water_out", ("160.5 F", "71.4 C"), "pass"),
        ("water-dt", "water_out", ("150 F", "65.5 C"), "fail"),
        ("water-dt", "water_out", ("166 F", "74.5 C"), "fail"),
        ("water-dt", "water_out", ("158.2 F", "70.1 C"), "inconclusive"),
        ("coil-dp", "coil_dp", ("5.4 ft", "16 kPa"), "pass"),
        ("coil-dp", "coil_dp", ("3 ft", "9 kPa"), "fail"),
        ("coil-dp", "coil_dp", ("6.04 ft", "18.05 kPa"), "inconclusive"),
        ("epiv", "flow", ("3.9 gpm", "0.246 l/s"), "pass"),
        ("epiv", "flow", ("5 gpm", "0.315 l/s"), "fail"),
        ("epiv", "flow", ("3.62 gpm", "0.228 l/s"), "inconclusive"),
    ],
)
def test_verdicts(method, quantity, readings, verdict, units):
    (result,) = verify(method, units, **{quantity: readings[units == "SI"]}).outcome.results
    assert result.verdict == verdict
    assert bool(result.causes) == (verdict == "fail")
    assert (result.flow_l_s is None) == method.endswith("-dt")
    assert "±" in render(result.working[0])


def test_the_arithmetic_is_shown_in_the_users_units():
    (result,) = verify("coil-dp", coil_dp="4.05 ft").outcome.results
    assert render(result.working[0], UnitSystem.IP_FEET).startswith(
        "Flow = 4.00 gpm × √(4.05 ft / 5.00 ft) = 3.60 gpm ± "
    )


def test_the_heat_balance():
    # 1.08 × 900 cfm × 43 °F is 41.8 MBH, and 488 × 4 gpm × 20 °F is 39.05 MBH.
    (result,) = verify("air-dt").outcome.results
    heats = [part.value * 3.412 for part in result.working[-1] if isinstance(part, Amount)]
    assert heats == pytest.approx([41.8, 39.05], abs=0.05)
    assert "41.8 MBH" in (shown := render(result.working[-1], UnitSystem.IP)) and "107 %" in shown


@pytest.mark.parametrize(
    ("leaving", "first_cause"), [("150 F", "not commanded to design flow"), ("168 F", "hand lever")]
)
def test_a_large_drop_is_too_little_flow_and_a_small_one_too_much(leaving, first_cause):
    assert first_cause in verify("water-dt", water_out=leaving).outcome.results[0].causes[0]


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize(
    "readings",
    [
        {"water_in": "195 F", "water_out": "175 F"},
        {"water_in": "160 F", "water_out": "140 F", "air_out": "80 F"},
        {"air_in": "40 F"},
        {"water_in": "195 F", "water_out": "175 F", "air_in": "70 F", "air_out": "113 F"},
        {"airflow": "700 cfm"},
        {"airflow": None},
    ],
)
def test_off_design_conditions_give_no_verdict(method, readings):
    run = verify(method, **readings)
    assert run.outcome.results[0].verdict == "inconclusive"
    assert ("off-design-conditions", "RH") in run.findings


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("dp", "kind"), [("4 psi", "dp-below-range"), ("55 psi", "dp-above-range"), (None, None)])
def test_a_valve_not_known_to_be_regulating_cannot_pass(method, dp, kind):
    run = verify(method, dp=dp)
    assert run.outcome.results[0].verdict == "inconclusive"
    assert [found for found, _ in run.findings] == [kind] * bool(kind)


@pytest.mark.parametrize("method", METHODS)
def test_a_valve_not_commanded_open_cannot_pass(method):
    assert verify(method, answers={"open": {"ok": False}}).outcome.results[0].verdict == "inconclusive"


def test_an_electronic_valve_with_its_delta_t_manager_on_cannot_pass():
    run = verify("epiv", answers={"valve-state": {"ok": False, "unticked": [1]}})
    assert run.outcome.results[0].verdict == "inconclusive"
    assert "Delta-T manager" in run.findings["not-ready", "RH"].text


def test_a_scheduled_maximum_is_not_taken_for_the_coils_drop():
    site = edited(site_from(COILS["I-P"]), "RH", dp_is_ceiling=True)
    (unknown,) = verify("coil-dp", site=site).outcome.results
    (known,) = verify("coil-dp", site=site, answers={"coil drop at design flow": "2.5 ft"}).outcome.results
    assert (unknown.verdict, known.verdict, known.percent) == ("skipped", "fail", pytest.approx(141.4, abs=0.1))


def test_missing_design_figures_are_asked_for():
    site = edited(site_from(COILS["I-P"]), "RH", air_out_degc=None, airflow_l_s=None)
    answers = {"design leaving air temperature": "95 F", "design airflow": "900 cfm"}
    assert verify("air-dt", site=site, answers=answers).outcome.results[0].verdict == "pass"


@pytest.mark.parametrize(
    ("dp", "expected"), [("12 psi", ("pass", "inferred", 0.26)), ("2 psi", ("skipped", "measured", None))]
)
def test_a_cartridge_in_range_is_reported_at_its_tag_flow(dp, expected):
    site = edited(site_from(COILS["SI"]), "RH", valve="PIV", tag_flow_l_s=0.26)
    (result,) = verify("coil-dp", site=site, dp=dp, coil_dp=None).outcome.results
    assert (result.verdict, result.basis, result.flow_l_s) == expected


def test_each_reading_marks_its_ports():
    def marked(step):
        pipe, marks = step.picture.lines
        return "".join(pipe[place] for place, mark in enumerate(marks) if mark == "^")

    steps = [step for method in ("coil-dp", "water-dt") for step in verify(method).steps if step.picture]
    assert {step.quantity: marked(step) for step in steps} == {
        "dp": "23",
        "coil_dp": "12",
        "water_in": "1",
        "water_out": "2",
    }


@pytest.mark.parametrize(
    ("method", "changes", "said"),
    [
        ("air-dt", {"service": "cooling"}, "heating only"),
        ("water-dt", {"water_in_degc": 7, "water_out_degc": 12}, "heating only"),
        ("epiv", {"valve": "PIV"}, "not electronic"),
        ("coil-dp", {"valve": "STAD DN15"}, "no pressure-independent valve"),
        ("proportional", {}, "verified rather than balanced"),
    ],
)
def test_a_method_that_does_not_fit_says_why(method, changes, said):
    assert said in PROCEDURES.load(method).unfit(edited(site_from(COILS["SI"]), "RH", **changes), ("RH",))


def regulated(*shape, **options):
    site = make_site(*shape, **options)
    air = {"water_in_degc": 70, "water_out_degc": 55, "air_in_degc": 13, "air_out_degc": 33, "valve": "PIV"}
    equipment = [
        replace(i, **air, airflow_l_s=2590 * i.design_flow_l_s) if i.type == "terminal" else i for i in site.equipment
    ]
    return replace(site, equipment=equipment)


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_starved_coil_is_found_among_sound_ones_with_one_checklist(method):
    building = Building(regulated(2, 3), "P")
    building.misset("T2.2", 0.4)
    played = Played(
        method, building, lambda s: {"ok": False, "unticked": [3]} if getattr(s, "topic", "") == "ready" else None
    )
    assert [tag for tag, result in played.results.items() if result.verdict == "fail"] == ["T2.2"]
    assert sum(getattr(step, "topic", "") == "ready" for step in played.steps) == 1
    assert "Air filters" in played.findings["not-ready", "P"].text


def test_half_the_flow_still_gives_most_of_the_heat():
    building = Building(regulated(1), "P")
    full = building.measure("T1", "air_out") - 13
    building.misset("T1", 0.5)
    drop, rise = 70 - building.measure("T1", "water_out"), building.measure("T1", "air_out") - 13
    assert 0.7 < rise / full < 0.85
    assert building.flow("T1") * 4.175 * drop == pytest.approx(
        building.measure("T1", "airflow") * 1.207e-3 * rise, rel=0.01
    )


def margins(building):
    return [building.measure(t.tag, "dp") - 34.5 for t in building.site.terminals("P") if t.tag not in building.closed]


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("device", ["a flow meter", "its balancing valve"])
def test_the_set_point_is_the_least_at_which_every_valve_regulates(device, reverse):
    building = Building(regulated(3, 5, reverse=reverse), "P", pump_margin=1.7)
    played = Played(
        "system-flow", building, lambda s: {"text": device} if getattr(s, "topic", "") == "flow-device" else None
    )
    assert -0.5 < min(margins(building)) < 6
    assert played.outcome.dp_setpoint_kpa == pytest.approx(building.measure("P", "dp"), rel=0.02)
    assert played.results["MAIN"].verdict == "pass"
    assert played.results["MAIN"].flow_l_s == pytest.approx(building.flow("P"), rel=0.05)
    assert reverse or sum(isinstance(step, Read) and step.at[0] == "T" for step in played.steps) < 15


def test_the_main_is_read_by_a_venturi():
    site = site_from("Tag,Type,Parent,Valve,GPM\nM,branch,,,\nA,,M,PIV,3.5\n")
    # Caleffi's example: 0.3 psi on Cv 6.4 is 3.5 gpm.
    answers = {"flow-device": "an orifice", "flow element's Cv or Kv": "6.4 Cv", ("M", "dp"): "0.3 psi", "dp": "9 psi"}
    assert Scripted("system-flow", site, answers).results["M"].percent == pytest.approx(100, abs=0.5)


def test_a_total_near_design_does_not_hide_a_starved_index():
    building = Building(regulated(3, 5), "P", pump_margin=0.9)
    played = Played("system-flow", building, tolerance=Tolerance(5, 5))
    assert played.results["P"].percent > 95 and played.results["P"].verdict == "inconclusive"
    assert {"pump-short", "dp-below-range"} <= played.kinds() and played.outcome.dp_setpoint_kpa is None


def test_a_shortfall_leads_on_to_the_terminals():
    building = Building(regulated(2, 2), "P", pump_margin=1.5)
    building.misset("T1.2", 0.2)
    played = Played("system-flow", building, tolerance=Tolerance(5, 5))
    assert (played.results["MAIN"].verdict, played.results["T1.2"].verdict) == ("fail", "fail")
    assert played.results["T1.2"].percent < 30 and played.results["T2.1"].verdict == "pass"


def test_diversity_is_matched_by_closing_valves_and_undone():
    site = regulated(3, 4)
    building, flows = Building(site, "P"), []
    building.site = edited(site, "P", design_flow_l_s=0.7 * site.connected_flow("P"))
    played = Played(
        "system-flow", building, lambda step: flows.append(building.flow("P")) if step.stage == "Total flow" else None
    )
    assert flows[-1] == pytest.approx(0.7 * site.connected_flow("P"), rel=0.06)
    assert played.results["P"].verdict == "pass" and not building.closed
    assert [step.position for step in played.steps if isinstance(step, Command)] == ["open", "closed", "open"]


@pytest.mark.parametrize("method", [*METHODS[:3], "system-flow"])
def test_with_every_step_skipped_nothing_passes(method):
    played = Played(method, Building(regulated(2, 2), "P"), lambda step: {"skip": "no"})
    assert {result.verdict for result in played.outcome.results} == {"skipped"}
    assert not any(isinstance(step, Set) for step in played.steps) and isinstance(played.steps[-1], Confirm)


def test_a_sound_total_passes_no_terminal():
    site = make_site(4, flows=(0.1, 0.1))
    for terminal in site.terminals("P"):
        site = edited(site, terminal.tag, valve="PIV")
    building = Building(site, "P", pump_margin=1.7)
    building.misset("T3", 0.6)
    building.misset("T4", 1.4)
    verdicts = {tag: result.verdict for tag, result in Played("system-flow", building).results.items()}
    assert verdicts == {"P": "pass", "MAIN": "pass"} | dict.fromkeys(("T1", "T2", "T3", "T4"), "skipped")


@pytest.mark.parametrize("dp", ["5 psi", "50 psi"])
def test_the_ends_of_the_working_range_are_in_it(dp):
    assert verify("coil-dp", dp=dp).outcome.results[0].verdict == "pass"


@pytest.mark.parametrize(
    ("method", "readings"),
    [
        ("air-dt", {"air_out": "98 C"}),  # hotter than the water
        ("air-dt", {"water_out": "200 F"}),
        ("water-dt", {"air_out": "40 F"}),
        ("water-dt", {"air_out": "75 F"}),  # half the heat at the design drop is half the flow
    ],
)
def test_temperatures_that_contradict_each_other_pass_nothing(method, readings):
    assert verify(method, **readings).outcome.results[0].verdict == "inconclusive"


def test_a_cooling_coil_that_only_its_answers_show_is_not_read():
    site = site_from("Tag,Valve,GPM\nCC,PIV,4\n")
    design = {"design entering water temperature": "45 F", "design leaving water temperature": "55 F"}
    run = verify("water-dt", site=site, answers=design)
    assert "not those of a heating coil" in run.results["CC"].remark
    assert [step.quantity for step in run.steps if isinstance(step, Read)] == ["dp"]


def test_a_failure_is_told_while_the_technician_is_still_at_the_valve():
    *_, read, following = verify("coil-dp", coil_dp="1.8 ft").steps
    assert read.gauge.flow(1.8 * 2.989) / read.gauge.design == pytest.approx(0.6, abs=0.001)
    assert "RH fails, at 60 % of design" in render(following.warning)


def test_with_diversity_terminals_are_read_in_sections_that_load_the_pump():
    site = regulated(3, 4)
    building, loads, capacity = Building(site, "P"), [], 0.6 * site.connected_flow("P")
    building.site = edited(site, "P", design_flow_l_s=capacity)

    def watch(step):
        loads.extend([building.flow("P") / capacity] * isinstance(step, Read))

    played = Played("coil-dp", building, watch)
    assert min(loads) > 0.85 and max(loads) < 1.15 and played.least_flow > 0.5
    assert [result.verdict for result in played.outcome.results] == ["pass"] * 12
    assert sum(isinstance(step, Command) for step in played.steps) == 5 and not building.closed


@pytest.mark.parametrize("fault", ["not commanded", "short", "manual valve"])
def test_the_pump_is_not_slowed_to_a_set_point_that_would_starve_something(fault):
    site = regulated(2, 2)
    site = edited(site, "T1.1", valve="STAD DN15 PN25") if fault == "manual valve" else site
    building = Building(site, "P", pump_margin=1.7)
    if fault == "short":
        building.misset("T1.2", 0.1)
    refusal = {"ok": False} if fault == "not commanded" else None
    played = Played("system-flow", building, lambda step: refusal if isinstance(step, Command) else None)
    assert (building.settings["P"], played.outcome.dp_setpoint_kpa) == (100, None)
    assert ("no-set-point", "P") in played.findings


def test_a_sensor_far_from_the_pump_finds_the_set_point_and_is_not_taken_for_its_head():
    building = Building(regulated(3, 5), "P", pump_margin=1.7)

    def sensed():
        return building.measure("B3", "coil_dp")

    played = Played(
        "system-flow", building, lambda s: {"value": sensed(), "unit": "kPa"} if s.part == "sensor" else None
    )
    assert -0.5 < min(margins(building)) < 6
    assert played.outcome.dp_setpoint_kpa == pytest.approx(sensed()) and sensed() < 0.8 * building.measure("P", "dp")
    assert played.results["P"].dp_kpa == pytest.approx(building.measure("P", "dp"), rel=0.02)


def test_a_pump_is_not_left_slower_than_its_index_valve_was_read_at():
    building = Building(regulated(2, 2), "P", pump_margin=1.7)
    played = Played(
        "system-flow", building, lambda s: {"skip": "gone"} if s.at != "P" and building.settings["P"] < 100 else None
    )
    assert building.settings["P"] == 100 and "to spare" in render(played.findings["set-point", "P"].text)


def test_a_sensor_that_does_not_follow_the_speed_gives_no_set_point():
    building = Building(regulated(2, 2), "P", pump_margin=1.7)
    played = Played("system-flow", building, lambda s: {"value": 60, "unit": "kPa"} if s.part == "sensor" else None)
    assert building.settings["P"] == 100 and min(margins(building)) > 0
    assert played.outcome.dp_setpoint_kpa is None and "no-set-point" in played.kinds()


def test_a_short_total_passes_no_cartridge_at_its_tag_flow():
    site = edited(site_from("Tag,Type,Parent,Valve,GPM\nM,branch,,,\nA,,M,PIV,4\n"), "A", tag_flow_l_s=0.2524)
    verdicts = [
        Scripted("system-flow", site, {"flow": flow, "dp": "9 psi", "terminal-method": "stop"}).results["A"].verdict
        for flow in ("4 gpm", "2 gpm")
    ]
    assert verdicts == ["pass", "skipped"]


def test_a_tag_flow_does_not_overrule_a_measured_failure(tmp_path):
    site = regulated(2, 2)
    site = edited(site, "T2.2", tag_flow_l_s=site["T2.2"].design_flow_l_s)
    building = Building(site, "P")
    building.misset("T2.2", 0.6)
    with Job.creating(tmp_path / "job.tab", "Job") as job:
        job.save_site(site.only("P"))
        work(Run(job, "coil-dp", ["T2.2"], technician=""), technician := Technician(building))
        work(run := Run(job, "water-dt", ["T2.2"], technician=""), technician, until=lambda step: step.at == "T2.2")
        run.answer(technician.carry_out(run.step))
        run.answer({"skip": "no thermometer"})
        work(run, technician)
        assert (run.outcome.results[0].verdict, JobState.of(job).statuses["T2.2"].label) == ("pass", "fail")
