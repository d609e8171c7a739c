"""What is particular to the two-pass method. What every balance must do is in test_balancing.py."""

import math
import random
from dataclasses import replace

import pytest

from support import Played, edited, make_site, work
from tabtool.hydraulics.fluids import Fluid
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.simulation import Building, Technician
from tabtool.site import Tolerance
from tabtool.steps import Plot, Read, Set
from tabtool.units import Amount, render


def two_pass(building, *args, **options):
    return Played("two-pass", building, *args, tolerance=Tolerance(5, 5), **options)


def assert_within_five(played, without=()):
    for tag, ratio in played.ratios(without).items():
        assert ratio == pytest.approx(1, abs=0.06), tag
        assert played.results[tag].percent == pytest.approx(100 * ratio, abs=3), tag


def scheduled(site, coil_dp):
    return replace(
        site,
        equipment=[
            replace(i, design_dp_kpa=coil_dp(i.design_dp_kpa)) if i.design_dp_kpa else i for i in site.equipment
        ],
    )


@pytest.mark.parametrize(
    ("site", "spacing"),
    [
        (make_site(4, 6, seed=1), (1, 3)),
        (make_site(4, 6, seed=2), (10, 25)),
        (make_site(4, 6, seed=3, reverse=True), (4, 12)),
        (make_site(2, 2, 2, 4, seed=4), (4, 12)),
        (make_site(4, 6, seed=5, fluid=Fluid("propylene-glycol", 40, 5)), (4, 12)),
    ],
    ids=["short pipes", "long pipes", "reverse return", "four levels", "cold glycol"],
)
def test_little_over_two_visits_a_valve(site, spacing):
    played = two_pass(Building(site, "P", spacing=spacing))
    assert_within_five(played)
    assert played.visits <= 2.3 and played.head <= 1.05
    assert not played.kinds() & {"high-resistance", "pump-short", "wrong-branch", "branch-mismatch", "no-open-path"}


@pytest.mark.parametrize(
    "coil_dp", [lambda dp: None, lambda dp: 3 * dp, lambda dp: dp / 3], ids=["absent", "high", "low"]
)
def test_a_schedule_whose_coil_drops_are_wrong(coil_dp):
    building = Building(make_site(4, 6), "P")
    building.site = scheduled(building.site, coil_dp)
    played = two_pass(building)
    assert_within_five(played)
    assert played.visits <= 2.4 and "high-resistance" not in played.kinds()


def test_a_supply_that_drifts():
    building, steps = Building(make_site(4, 6), "P"), []

    def wander(step):
        steps.append(step)
        building.drift = 1 + 0.02 * math.sin(len(steps) / 25)

    played = two_pass(building, wander)
    assert_within_five(played)
    assert played.visits <= 2.4


def test_valves_found_at_any_setting():
    building, rng = Building(make_site(3, 5), "P"), random.Random(1)
    building.settings |= {tag: round(rng.uniform(1.2, 4), 1) for tag in building.settings if tag != "P"}
    played = two_pass(building, lambda step: {"ok": False} if getattr(step, "topic", "") == "ready" else None)
    assert_within_five(played)
    assert played.visits <= 2.7 and played.head <= 1.05


def test_fixed_orifice_valves_with_a_table_are_throttled_and_never_shut():
    site = make_site(3, 5)
    site = replace(
        site, models=[replace(m, kind="fixed-orifice", signal_kv=m.table[-1][1]) for m in site.models if m.table]
    )
    played = two_pass(Building(site, "P"))
    assert_within_five(played)
    assert all(step.setting for step in played.steps if isinstance(step, Set))


def test_no_valve_that_carries_much_of_the_flow_is_shut():
    played = two_pass(Building(make_site(2, 4), "P"))
    assert {step.at[0] for step in played.steps if isinstance(step, Set) and not step.setting} == {"T"}


def test_a_meter_of_small_range_sees_no_shut_valve():
    played = two_pass(
        Building(make_site(3, 4), "P"), lambda s: {"ok": False} if getattr(s, "topic", "") == "meter-range" else None
    )
    assert_within_five(played)
    assert all(step.setting for step in played.steps if isinstance(step, Set))


@pytest.mark.parametrize("nth", [1, 2, 3, 4], ids=["as found", "shut", "as set", "as left"])
def test_a_typo_is_asked_about_and_does_no_harm(nth):
    building, seen = Building(make_site(2, 5), "P"), []

    def slip(step):
        if isinstance(step, Read) and step.at == "T1.1":
            seen.append(step)
            if len(seen) == nth:
                return {"value": 10 * building.measure("T1.1", "dp"), "unit": "kPa"}
        return None

    played = two_pass(building, slip)
    assert played.steps[played.steps.index(seen[nth - 1]) + 1] is seen[nth] and render(seen[nth].warning)
    assert_within_five(played)


def test_a_blockage_is_named_with_its_excess_before_the_next_valve():
    building = Building(make_site(3, 5), "P")
    before = building.circuit(building.site["T2.3"]).parts[:2]
    building.block("T2.3", 6)
    played, flow = two_pass(building), building.site["T2.3"].design_flow_l_s
    (excess,) = (part.value for part in played.findings["high-resistance", "T2.3"].text if isinstance(part, Amount))
    assert excess == pytest.approx(5 * sum(part.loss(flow) for part in before), rel=0.25)
    asked = next(n for n, step in enumerate(played.steps) if getattr(step, "topic", "") == "repair")
    assert played.steps[asked - 1].at == "T2.3"
    assert_within_five(played, without=["T2.3"])


def test_a_pump_that_is_mended_on_the_spot_is_not_reported_short():
    building = Building(make_site(3, 4), "P")
    building.drift = 0.45

    def mend(step):
        if getattr(step, "topic", "") == "supply":
            building.drift = 1
            return {"text": "fixed"}
        return None

    played = two_pass(building, mend)
    assert_within_five(played)
    assert "pump-short" not in played.kinds()


def test_a_terminal_on_another_branch_than_the_schedule_says():
    site = make_site(4, 6)
    building = Building(edited(site, "T4.3", parent="B1"), "P")
    played = Played("two-pass", building, scheduled=site)
    assert [tag for kind, tag in played.findings if kind == "wrong-branch"] == ["T4.3"]
    assert all(abs(ratio - 1) < 0.11 for ratio in played.ratios().values())


def test_the_forecast_is_borne_out_and_is_no_result():
    played = two_pass(building := Building(make_site(3, 5), "P"))
    forecast = next(step for step in played.steps if getattr(step, "topic", "") == "forecast")
    speed = float(forecast.text.split("at about ")[1].split()[0])
    assert speed == pytest.approx(building.settings["P"], abs=2)
    pressures = [dp for _, dp in forecast.picture.series[0].points]
    assert isinstance(forecast.picture, Plot) and pressures == sorted(pressures, reverse=True)
    assert {result.basis for tag, result in played.results.items() if tag != "P"} == {"measured"}


def test_resuming_and_going_back_do_not_fit_again(job_path, monkeypatch):
    with Job.open(job_path) as job:
        run, technician = Run(job, "two-pass", technician=""), Technician(Building(job.site, "P-1"))
        work(run, technician, until=lambda step: step.stage.startswith("Pass 2, valve 5"))
        step = run.step
        run.answer(technician.carry_out(step))
        run.answer({"back": True})
        with monkeypatch.context() as patch:
            patch.setattr("tabtool_procedures.balancing.two_pass.system_model.Fit", lambda *_: 1 / 0)
            run = Run(job, "two-pass", technician="")
        assert run.step == step
        work(run, technician)
        assert {result.verdict for result in run.outcome.results} == {"pass"}


def test_a_handwheel_that_takes_no_half_steps_is_not_asked_for_them_again():
    played = two_pass(Building(make_site(3, 5), "P"))
    halves = [s for s in played.steps if isinstance(s, Set) and s.at != "P" and round(20 * s.setting) % 2]
    families = [played.building.site[step.at].valve[:4] for step in halves]
    assert families and len(families) == len(set(families))


def test_a_flow_that_the_first_pass_has_changed_is_not_given_as_found():
    site = make_site(2, 4)
    untouched, played = Building(site, "P"), two_pass(Building(site, "P"))
    for tag in ("P", "MAIN"):
        assert played.results[tag].found_l_s == pytest.approx(untouched.indicated_flow("MAIN"), rel=0.02)
    behind = [played.results[terminal.tag].found_l_s for terminal in site.terminals("B1")]
    assert played.results["B1"].found_l_s == pytest.approx(sum(behind))
    assert "As found is the sum" in played.results["B1"].remark
    slowed = Building(make_site(2, 4), "P")
    slowed.settings["P"] = 70
    assert not any(result.found_l_s for result in two_pass(slowed, standing={"P": 70}).results.values())


def test_a_balanced_building_is_touched_up_without_shutting_a_valve():
    building = two_pass(Building(make_site(3, 5), "P")).building
    standing = dict(building.settings)
    played = Played("two-pass", building, standing=standing)
    assert played.visits < 1.5 and not any(isinstance(step, Set) and not step.setting for step in played.steps)
    assert all(0.9 <= ratio <= 1.1 for ratio in played.ratios().values())

    def afresh(step):
        return {"text": "balance them afresh"} if getattr(step, "topic", "") == "touch-up" else None

    played = Played("two-pass", building, afresh, standing=standing)
    assert any(isinstance(step, Set) and not step.setting for step in played.steps)


def test_a_valve_throttled_for_one_reading_says_so_and_draws_no_caution():
    def throttle(step):
        return {"ok": False} if getattr(step, "topic", "") == "meter-range" else None

    played = Played("two-pass", Building(make_site(2, 4), "P"), throttle)
    probes = [n for n, step in enumerate(played.steps) if render(step.text).startswith("Throttle")]
    assert len(probes) >= 10 and all(render(played.steps[n].text).endswith("for one reading.") for n in probes)
    assert not any("Nearly shut" in render(played.steps[n + 2].warning) for n in probes)


def test_a_valve_that_is_named_on_site_and_then_skipped_does_not_stop_the_run():
    site = make_site(4)

    def name_then_skip(step):
        if getattr(step, "topic", "") == "valve-model":
            return {"text": site["T4"].valve}
        return {"skip": "no access"} if step.at == "T4" else None

    played = two_pass(Building(site, "P"), name_then_skip, scheduled=edited(site, "T4", valve=None))
    assert played.results["T4"].verdict == "skipped"
    assert_within_five(played, without={"T4"})
