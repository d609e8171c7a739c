"""Balancing manual valves that share a system with pressure-independent ones."""

import random

import pytest

from support import Played, edited, make_site, work
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.report.open_path import open_path
from tabtool.runner import Run
from tabtool.simulation import Building, Technician
from tabtool.units import render

LEAST_DP = 35.0
LAYOUTS = {
    "at the far end": ((2, 6), ("T2.6",)),
    "nearest the pump": ((3, 4), ("T1.1", "T1.2")),
    "a whole branch": ((3, 3), ("T2.1", "T2.2", "T2.3")),
    "on every branch": ((2, 5), ("T1.3", "T2.1", "T2.5")),
}


def mixed(shape, regulators, **building):
    site = make_site(*shape)
    for tag in regulators:
        site = edited(site, tag, valve="PIV", min_dp_kpa=LEAST_DP)
    return Building(site, "P", **building)


def fixed_speed(step):
    return {"text": "no"} if getattr(step, "topic", "") == "pump-speed" else None


@pytest.fixture(params=["two-pass", "proportional", "compensated"])
def method(request):
    return request.param


@pytest.mark.parametrize("layout", LAYOUTS)
def test_they_are_left_their_pressure_and_little_more(method, layout):
    shape, regulators = LAYOUTS[layout]
    played = Played(method, mixed(shape, regulators))
    assert all(played.building.measure(tag, "dp") >= LEAST_DP for tag in regulators)
    assert all(0.9 <= ratio <= 1.1 for ratio in played.ratios().values())
    assert played.head < 1.2
    assert not played.kinds() & {"dp-below-range", "branch-mismatch", "no-open-path", "high-resistance"}
    (end,) = (tag for kind, tag in played.findings if kind == "open-path")
    path = [end, *(item.tag for item in played.building.site.ancestors(end) if item.valve)]
    assert all(played.building.settings[tag] == played.building.most(tag) for tag in path)


def test_throttling_a_fixed_speed_pump_does_not_starve_them(method):
    played = Played(method, mixed((2, 6), ("T2.6",)), fixed_speed)
    assert played.building.measure("T2.6", "dp") >= LEAST_DP
    assert all(0.9 <= ratio <= 1.1 for ratio in played.ratios().values())


def test_one_that_the_pump_cannot_serve_is_reported(method):
    played = Played(method, mixed((2, 4), ("T2.4",), pump_margin=0.6))
    assert played.building.measure("T2.4", "dp") < LEAST_DP
    assert {("dp-below-range", "T2.4"), ("pump-short", "P")} <= set(played.findings)


def test_a_blocked_one_is_reported_and_does_not_drag_the_others_down(method):
    building = mixed((2, 4), ("T2.4",))
    building.block("T2.4", 100)
    played = Played(method, building)
    assert ("dp-below-range", "T2.4") in played.findings
    assert all(0.9 <= ratio <= 1.1 for ratio in played.ratios(without=["T2.4"]).values())


def test_one_that_cannot_be_read_is_said_to_be_unchecked(method):
    played = Played(method, mixed((2, 4), ("T2.4",)), lambda step: {"skip": "no ports"} if step.at == "T2.4" else None)
    (finding,) = (finding for finding in played.outcome.findings if finding.tag == "T2.4")
    assert "may have left it too little" in render(finding.text)


@pytest.mark.parametrize("seed", [19, 34, 88, 106])
def test_a_manual_valve_that_takes_the_whole_of_a_turn_upstream_is_read_again(seed):
    rng = random.Random(seed)
    site = make_site(*rng.choice([(2, 2, 2), (3, 4)]), seed=seed)
    regulators = [terminal.tag for terminal in rng.sample(site.terminals("P"), 4)]
    for tag in regulators:
        site = edited(site, tag, valve="PIV", min_dp_kpa=LEAST_DP)
    building = Building(site, "P", seed)
    for again, method in enumerate([rng.choice(["two-pass", "proportional", "compensated"]), "proportional"]):
        played = Played(method, building, seed=seed, standing=dict(building.settings) if again else {})
        for tag, ratio in played.ratios(without=regulators).items():
            assert played.results[tag].percent == pytest.approx(100 * ratio, abs=2), tag  # the limit of staleness


def with_diversity(site, share):
    return edited(site, "P", design_flow_l_s=round(share * site.connected_flow("P"), 3))


def test_with_diversity_the_pump_is_set_for_the_section_that_has_the_neediest(method):
    site = with_diversity(mixed((4, 4), ("T2.4",)).site, 0.6)
    played = Played(method, Building(site, "P"))
    assert not played.kinds() & {"dp-below-range", "pump-short"}
    assert {played.results[tag].verdict for tag in played.ratios(without=["T2.4"])} == {"pass"}


def test_a_branch_of_them_with_no_valve_is_no_mismatch(method):
    site = edited(mixed((2, 4), ("T2.1", "T2.2", "T2.3", "T2.4")).site, "B2", valve=None)
    assert "branch-mismatch" not in Played(method, Building(site, "P")).kinds()


def test_a_terminal_method_commands_the_manual_terminals_too():
    building = mixed((2, 4), ("T2.4",), pump_margin=0.7)
    building.closed = {"T1.1", "T1.2", "T1.3", "T1.4"}
    played = Played("coil-dp", building)
    assert not building.closed and played.results["T2.4"].verdict != "pass"


def test_a_terminal_method_allows_for_the_diversity_of_the_whole_system():
    building = Building(with_diversity(mixed((3, 4), ("T2.4",)).site, 0.7), "P")
    flowing = []
    Played("coil-dp", building, lambda step: flowing.append(12 - len(building.closed)) if step.at == "T2.4" else None)
    assert flowing and set(flowing) <= {8, 9}


def test_a_preset_allows_for_their_least_pressure():
    site = edited(make_site(2), "T1", valve="PIV", min_dp_kpa=35.0, design_dp_kpa=10.0)
    site = edited(edited(site, "P", design_dp_kpa=110.0), "MAIN", length_m=0.0)
    site = edited(edited(site, "T1", length_m=0.0), "T2", length_m=0.0, design_dp_kpa=10.0)
    played = Played("preset", Building(site, "P"))
    assert "45.0 kPa available" in render(played.results["T2"].working[0])


@pytest.fixture
def balanced(tmp_path):
    building = mixed((2, 4), ("T2.4",), pump_margin=1.6)
    with Job.creating(tmp_path / "mixed.tab", "Mixed") as job:
        job.save_site(building.site)

    def run(procedure):
        work(Run(job, procedure, ("P",), technician="technician"), Technician(building))
        return JobState.of(job)

    with Job.open(tmp_path / "mixed.tab") as job:
        run("two-pass")
        yield building, run


def test_verifying_them_leaves_the_balance_and_its_record_as_they_were(balanced, tmp_path):
    building, run = balanced
    settings = dict(building.settings)
    with Job.open(tmp_path / "mixed.tab") as job:
        as_found = JobState.of(job).statuses["P"].found
    run("system-flow")
    job_state = run("coil-dp")
    assert building.settings == settings and settings["P"] < 95
    assert not any(status.outdated for status in job_state.statuses.values())
    assert job_state.statuses["MAIN"].setting == settings["MAIN"] and job_state.statuses["P"].found == as_found
    assert as_found > job_state.statuses["P"].flow
    assert open_path(job_state, building.site.equipment)[-1] == "T2.4"
    assert not {kind for _, kind in job_state.findings} & {"no-set-point", "dp-below-range"}


def test_a_later_balance_clears_a_want_of_pressure_that_has_been_mended(balanced):
    building, run = balanced
    building.block("T2.4", 100)
    assert ("T2.4", "dp-below-range") in run("proportional").findings
    building.block("T2.4", 0.01)
    assert ("T2.4", "dp-below-range") not in run("proportional").findings
