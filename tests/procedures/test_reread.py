"""The round that reads again only what is outdated."""

import pytest
from afterwards import Afterwards, Plant, balance, with_venturis

from support import edited, make_site, tabtool, work
from tabtool.errors import Refused
from tabtool.hydraulics.fluids import Fluid
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.runner import Run
from tabtool.simulation import Technician
from tabtool.steps import Adjust, Confirm, Set


@pytest.fixture
def balanced(tmp_path):
    jobs = []

    def hands_on(site):
        building = Plant(site, seed=0)
        balance(tmp_path / "job.tab", building, site)
        jobs.append(Job.open(tmp_path / "job.tab"))
        return Afterwards(jobs[0], building)

    yield hands_on
    jobs[0].close()


def go_round(hands, interfere=lambda step: None):
    run, technician, steps = Run(hands.job, "reread", technician="technician"), Technician(hands.building), []
    while not run.outcome:
        steps.append(run.step)
        run.answer(interfere(run.step) or technician.carry_out(run.step))
    hands.state = JobState.of(hands.job)
    return steps, technician.visits


@pytest.mark.parametrize("site", [make_site(3, 3), with_venturis(make_site(3, 3))], ids=["handwheels", "venturis"])
def test_it_goes_once_to_each_outdated_valve_and_to_no_other(site, balanced):
    hands = balanced(site)
    hands.turn_by("B1", -0.2)
    outdated = hands.outdated()
    found = hands.state.statuses["T1.1"].found
    assert {"T1.1", "T1.3"} <= outdated and len(outdated) < len(site.equipment)

    steps, visits = go_round(hands)
    route = list(dict.fromkeys(step.at for step in steps if step.at))
    assert route == [item.tag for item in site.equipment if item.tag in outdated] and visits == len(route)
    assert not any(isinstance(step, Confirm | Set | Adjust) for step in steps)
    assert not hands.outdated() and hands.state.statuses["T1.1"].found == found
    for tag in outdated - {"P"}:
        ratio, status = hands.ratios()[tag], hands.state.statuses[tag]
        assert 100 * status.ratio == pytest.approx(ratio, abs=2)
        assert status.label == ("pass" if 90 <= 100 * status.ratio <= 110 else "fail")
    with pytest.raises(Refused, match="nothing to read again"):
        go_round(hands)


def test_a_pump_and_a_pressure_independent_valve_are_read_as_their_finals_were(balanced):
    hands = balanced(edited(make_site(3), "T1", valve="PIV", min_dp_kpa=10.0, max_dp_kpa=400.0))
    hands.turn_by("P", -0.35)
    go_round(hands)
    statuses = hands.state.statuses
    assert not hands.outdated() and ("T1", "dp-below-range") in hands.state.findings
    assert statuses["T1"].label == statuses["P"].label == "fail"
    assert statuses["P"].flow == pytest.approx(hands.building.flow("P"), rel=0.04)
    assert statuses["P"].setting == hands.building.settings["P"]


def test_a_skipped_valve_stays_outdated_and_a_hot_system_is_warned_of(balanced):
    hands = balanced(make_site(3, fluid=Fluid("water", 0, 80)))
    hands.turn_by("MAIN", -0.4)
    steps, _ = go_round(hands, lambda step: step.at == "T2" and {"skip": "locked"})
    assert steps[0].topic == "scalding" and hands.outdated() == {"T2"}


def test_with_the_control_valves_not_commanded_it_gives_no_verdict(balanced):
    hands = balanced(make_site(3))
    hands.turn_by("MAIN", -0.4)
    go_round(hands, lambda step: step.do == "command" and {"ok": False})
    assert hands.state.statuses["T1"].label == "inconclusive"


def test_it_resumes_after_a_pause_and_replays(balanced, tmp_path):
    hands = balanced(make_site(3))
    hands.turn_by("MAIN", -0.4)
    technician = Technician(hands.building)
    work(Run(hands.job, "reread", technician="technician"), technician, until=lambda step: step.at == "T2")
    resumed = Run(hands.job, "reread", technician="technician")
    assert resumed.step.at == "T2"
    work(resumed, technician)
    assert tabtool("export", hands.job.path, "-o", tmp_path / "job.jsonl").exit_code == 0
    assert tabtool("replay", tmp_path / "job.jsonl").exit_code == 0
