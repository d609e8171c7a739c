"""Verdicts at their edges, each through a whole procedure, against figures worked out by hand."""

import pytest

from support import Finished, Scripted, edited, site_from
from tabtool.runner import PROCEDURES
from tabtool.runner.answers import validate_answer
from tabtool.runner.session import Session
from tabtool.site import Tolerance
from tabtool.steps import Adjust, Ask, Brief, Final, Read, Result

# 1 l/s from 80 to 60 °C heats 2300 l/s of air from 10 to 40 °C.
COIL = site_from(
    "Tag,Valve,Design flow,Design dp,EWT,LWT,EAT,LAT,Airflow\nRH,EPIV,1 l/s,20 kPa,80 C,60 C,10 C,40 C,2300 l/s\n"
)
AT_DESIGN = {"dp": "80 kPa", "flow": "1 l/s", "airflow": "2300 l/s"}
AT_DESIGN |= {"water_in": "80 C", "water_out": "60 C", "air_in": "10 C", "air_out": "40 C"}
PAIR = "Tag,Type,Parent,Valve,Flow (l/s)\nM,branch,,,\nA,,M,PIV,0.5\nB,,M,PIV,0.5\n"
PUMP = site_from("Tag,Type,Flow (l/s),Design dp (kPa),Shut-off head (kPa)\nP,pump,10,200,300\n")


class Briefed(Scripted):
    """A scripted run with more in its brief."""

    def __init__(self, procedure, site, answers, **brief):
        self.answers = answers
        self.finish(procedure, Brief(site=site, tags=(site.equipment[0].tag,), **brief), self.respond)


def verdict(method, answers, site=COIL, **brief):
    return Briefed(method, site, AT_DESIGN | answers, **brief).results["RH"].verdict


@pytest.mark.parametrize(("accuracy", "expected"), [(None, "pass"), (0.08, "inconclusive")])
def test_an_instruments_own_accuracy_counts(accuracy, expected):
    session = Session(PROCEDURES.load("epiv"), Brief(site=COIL, tags=("RH",)))
    readings = {"dp": {"value": 80, "unit": "kPa"}, "flow": {"value": 1.05, "unit": "l/s"}}
    while not session.outcome:
        answer = readings[session.step.quantity] if isinstance(session.step, Read) else {"ok": True}
        session.apply(session.answered(validate_answer(session.step, answer), {"accuracy": accuracy}))
    assert session.outcome.results[0].verdict == expected


@pytest.mark.parametrize(("leaving", "expected"), [("40.36 C", "inconclusive"), ("40.45 C", "pass")])
def test_both_thermometers_add_to_the_uncertainty(leaving, expected):
    # Two errors of 0.3 K make 0.42 K.
    assert verdict("air-dt", {"air_out": leaving}) == expected


@pytest.mark.parametrize(
    ("flow", "expected"), [("1.07 l/s", "pass"), ("1.11 l/s", "inconclusive"), ("1.13 l/s", "fail")]
)
def test_a_flow_fails_only_when_it_is_over_by_more_than_its_uncertainty(flow, expected):
    assert verdict("epiv", {"flow": flow}) == expected


@pytest.mark.parametrize(("leaving", "expected"), [("63 C", "pass"), ("57 C", "fail")])
def test_a_band_that_allows_more_flow_allows_a_smaller_drop(leaving, expected):
    # From 5 % under to 20 % over in flow is a drop from 21 down to 16 K.
    assert verdict("water-dt", {"water_out": leaving}, bands={"RH": Tolerance(5, 20)}) == expected


def test_a_terminal_is_judged_by_its_own_band():
    assert verdict("epiv", {"flow": "1.075 l/s"}) == "pass"
    assert verdict("epiv", {"flow": "1.075 l/s"}, bands={"RH": Tolerance(5, 5)}) == "fail"


def test_a_valve_that_was_not_commanded_open_cannot_fail_either():
    assert verdict("epiv", {"flow": "0.5 l/s", "open": {"ok": False}}) == "inconclusive"


def test_the_wrong_cartridge_fails_by_its_tag_flow():
    assert verdict("coil-dp", {}, edited(COIL, "RH", valve="PIV", tag_flow_l_s=0.8)) == "fail"


@pytest.mark.parametrize("answers", [{"airflow": "2120 l/s"}, {"water_in": "83 C"}])
def test_being_a_little_off_design_widens_the_uncertainty(answers):
    # Each adds about 4 % of the rise, or 1.2 K, to a margin of 1 K.
    assert verdict("air-dt", {"air_out": "41 C"}) == "pass"
    assert verdict("air-dt", {"air_out": "41 C"} | answers) == "inconclusive"


def test_an_electronic_valve_whose_state_was_skipped_cannot_pass():
    assert verdict("epiv", {"valve-state": {"skip": "no tool"}}) == "inconclusive"


def total(site, answers):
    return Scripted("system-flow", site, {"flow": "1 l/s", "dp": "80 kPa"} | answers).results["M"].verdict


def test_a_total_does_not_pass_with_a_least_favoured_valve_unread():
    assert total(site_from(PAIR), {}) == "pass"
    assert total(site_from(PAIR), {("B", "dp"): None}) == "inconclusive"


def test_a_total_does_not_pass_with_a_terminal_that_has_no_design_flow():
    site = edited(site_from(PAIR + "C,,M,PIV,0.5\n"), "C", design_flow_l_s=None)
    assert total(site, {}) == "inconclusive"


def pump_test(answers, speed=100):
    return Scripted("pump-test", PUMP, {"setting": {"setting": speed}, "flow-device": "it cannot"} | answers)


@pytest.mark.parametrize(("shut_off", "is_off"), [(282, True), (288, False), (312, False), (318, True)])
def test_a_shut_off_head_is_off_its_curve_beyond_five_per_cent(shut_off, is_off):
    assert (("off-curve", "P") in pump_test({"dp": [f"{shut_off} kPa", "200 kPa"]}).findings) == is_off


def test_the_curve_is_scaled_to_the_speed_by_the_affinity_laws():
    # At 80 % speed the duty point moves to 8 l/s and 128 kPa.
    result = pump_test({"dp": ["300 kPa", "128 kPa"]}, speed=80).results["P"]
    assert (result.flow_l_s, result.verdict) == (pytest.approx(8, abs=0.02), "fail")


def test_one_phase_over_the_nameplate_is_an_overload():
    volts = dict.fromkeys(("voltage on L1 to L2", "voltage on L2 to L3", "voltage on L3 to L1"), "400 V")
    amps = {"current on L1": "9 A", "current on L2": "10.2 A", "current on L3": "9 A"}
    nameplate = {"nameplate voltage": "400 V", "full-load current": "10 A"}
    assert ("motor-overload", "P") in pump_test(volts | amps | nameplate).findings


def manifold(flow, loop_kpa, share_of_target):
    """The station can be brought only to a share of the pressure that its circuit needs."""
    rows = f"M,branch,,STAD DN15 PN20,,\nL,,M,STAD DN15 PN20,{flow},{loop_kpa}\n"
    site = site_from("Tag,Type,Parent,Valve,Flow (l/s),Design dp (kPa)\n" + rows)
    script = Scripted("manifold", site, {})

    def respond(step):
        if isinstance(step, Adjust):
            return {"setting": 3, "value": share_of_target * step.target, "unit": "kPa"}
        return {"value": 99, "unit": "kPa"} if isinstance(step, Read) else script.respond(step)

    run = Finished()
    run.finish("manifold", Brief(site=site, tags=("M",)), respond)
    return run.results["M"].verdict, run.results["L"].verdict


@pytest.mark.parametrize(("share", "expected"), [(0.9, "pass"), (0.7, "fail"), (1.3, "fail")])
def test_a_manifold_and_its_circuits_are_judged_by_the_pressure_that_was_reached(share, expected):
    # Flow goes about with the root of pressure, so these give 95, 83 and 115 %.
    assert manifold(0.1, 10, share) == (expected, expected)


def test_a_manifold_with_under_one_kilopascal_passes_nothing():
    assert manifold(0.02, 0.5, 1.0) == ("skipped", "inconclusive")


def witness(site, finals, answers, **brief):
    return Briefed("witness", site, {"share": "100"} | answers, finals=finals, **brief)


def at_head(kpa):
    return {"P": Final(Result(tag="P", verdict="pass", dp_kpa=kpa), {"dp": kpa})}


def test_a_pump_that_disagrees_is_not_covered_by_the_samples_allowance():
    tags = [f"T{number}" for number in range(10)]
    site = site_from("Tag,Type,Parent,Flow (l/s)\nP,pump,,\n" + "".join(f"{tag},,P,1\n" for tag in tags))
    finals = at_head(200) | {tag: Final(Result(tag=tag, verdict="pass", flow_l_s=1), {"flow": 1}) for tag in tags}
    sound = {"flow": "1 l/s", "dp": "200 kPa"}
    assert ("witnessed", "P") in witness(site, finals, sound | {("T3", "flow"): "0.5 l/s"}).findings
    assert ("witness-failed", "P") in witness(site, finals, sound | {"dp": "150 kPa"}).findings


@pytest.mark.parametrize(("found", "expected"), [("95 kPa", "pass"), ("85 kPa", "fail"), (None, "skipped")])
def test_a_witnessed_set_point_must_agree_with_its_record(found, expected):
    run = witness(PUMP, at_head(200), {"dp": "200 kPa", "set-point": found}, setpoints={"P": 100})
    assert any(isinstance(step, Ask) and step.topic == "set-point" for step in run.steps)
    assert run.results["P"].verdict == expected


@pytest.mark.parametrize(("found", "expected"), [("20 kPa", "pass"), ("80 kPa", "fail")])
def test_a_valve_reported_as_not_regulating_agrees_only_while_it_is_so(found, expected):
    finals = {"RH": Final(Result(tag="RH", verdict="fail"), {"dp": 20})}
    assert witness(COIL, finals, {"dp": found}).results["RH"].verdict == expected
