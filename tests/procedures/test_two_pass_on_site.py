"""Two-pass in buildings that depart from their schedules, with a technician who takes their own way."""

import random
from functools import partial

import pytest

from support import Played, edited, make_site, tabtool, work
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.simulation import Building, Technician
from tabtool.simulation.departures import Interrupted, LockedOut, OwnRoute, out_of_order, undrawn, without_branch_valves
from tabtool.steps import Answer, Command, Set
from tabtool.units import render
from tabtool_procedures.balancing.two_pass import zones
from tabtool_procedures.balancing.two_pass.decisions import Decisions

SITE = make_site(3, 4)
TERMINALS = [terminal.tag for terminal in SITE.terminals("P")]


def assert_true_to_the_water(played, head=1.1):
    for tag, ratio in played.ratios().items():
        assert ratio == pytest.approx(1, abs=0.11), tag
        assert (played.results[tag].verdict, played.results[tag].percent) == ("pass", pytest.approx(100 * ratio, abs=3))
    assert played.head <= head


def test_rows_that_are_not_in_pipe_order_are_said_to_be_so():
    played = Played("two-pass", Building(SITE, "P"), scheduled=out_of_order(SITE))
    assert_true_to_the_water(played)
    assert played.visits <= 2.3 and "pipe-order" in played.kinds()


def test_an_order_that_is_marked_unknown_contradicts_nothing():
    scheduled = out_of_order(SITE)
    for item in SITE.equipment:
        if SITE.children(item.tag):
            scheduled = edited(scheduled, item.tag, pipe_order="unknown")
    played = Played("two-pass", Building(SITE, "P"), scheduled=scheduled)
    assert_true_to_the_water(played)
    assert "pipe-order" not in played.kinds()


@pytest.mark.parametrize("family", ["STAD", "Hattersley 1732"])
def test_branches_that_nobody_drew(family):
    site = without_branch_valves(make_site(3, 4, family=family, flows=(0.16, 0.3)))
    played = Played("two-pass", Building(site, "P"), scheduled=undrawn(site))
    assert_true_to_the_water(played)
    assert played.technician.visits <= 2.6 * (len(TERMINALS) + 1)


@pytest.mark.parametrize("trips", [7, 22], ids=["in the first pass", "in the second"])
def test_a_pump_that_is_turned_down_is_found_out_and_no_valve_is_blamed(trips):
    played = Played("two-pass", Building(SITE, "P"), by=partial(Interrupted, trips=trips))
    assert_true_to_the_water(played)
    assert played.visits <= 2.6 and not played.kinds() & {"high-resistance", "wrong-branch", "pump-short"}
    assert any("P has gone from" in render(step.warning) for step in played.steps)
    assert "about -" not in " ".join(render(finding.text) for finding in played.outcome.findings)


def test_a_locked_room_is_come_back_to_but_not_at_once():
    played = Played("two-pass", Building(SITE, "P"), by=partial(LockedOut, rooms=["T3.4", "T2.1"], trips_to_key=3))
    assert_true_to_the_water(played)
    assert played.visits <= 2.5


def test_the_technician_takes_their_own_route():
    route = 2 * random.Random(1).sample(TERMINALS, len(TERMINALS))
    played = Played("two-pass", Building(SITE, "P"), by=partial(OwnRoute, route=route))
    assert_true_to_the_water(played)
    assert played.visits <= 2.4
    shut = [step.at for step in played.steps if isinstance(step, Set) and not step.setting and step.at in TERMINALS]
    assert shut == route[: len(TERMINALS)]


@pytest.mark.parametrize("seed", range(3))
def test_after_any_go_the_next_step_is_there_and_no_valve_is_left_shut(seed):
    rng, site, wishes = random.Random(seed), make_site(2, 2), [None]
    building = Building(site, "P", seed)

    def wander(step):
        wish = wishes.pop()
        assert wish in (None, step.at)
        assert bool(step.must_stay) or all(building.settings.values())
        wishes.append(None)
        if step.must_stay or rng.random() > 0.25:
            return None
        if step.at and rng.random() < 0.3:
            return {"later": "locked"}
        wishes[0] = rng.choice(site.equipment).tag
        return {"go": wishes[0]}

    assert_true_to_the_water(Played("two-pass", building, wander))


def test_nobody_may_leave_a_valve_that_stands_shut(job_path):
    with Job.open(job_path) as job:
        run, technician = Run(job, "two-pass", technician=""), Technician(Building(job.site, "P-1"))
        work(run, technician, until=lambda step: isinstance(step, Set) and not step.setting)
        run.answer(technician.carry_out(run.step))
        with pytest.raises(Refused, match="stands shut for a reading"):
            run.answer({"later": "lunch"})


def test_the_next_stop_is_nearby_where_locations_tell():
    site = make_site(2, 3)
    for tag, location in {"T2.3": "Room 214", "T1.1": "Room 215", "T2.2": "Room 301", "T2.1": "Room 302"}.items():
        site = edited(site, tag, location=location)
    places = [step.at for step in Played("two-pass", Building(site, "P")).steps if (step.at or "").startswith("T")]
    first_visits = list(dict.fromkeys(places))
    assert first_visits[first_visits.index("T2.3") + 1] == "T1.1"


def test_a_lapsed_override_is_noticed_and_commanded_again():
    building, lapsed = Building(SITE, "P"), []

    def lapse(step):
        if step.stage.startswith("Pass 2, valve 3") and not lapsed:
            lapsed.append(next(tag for tag in reversed(TERMINALS) if tag != step.at))
            building.closed = building.closed | set(lapsed)

    played = Played("two-pass", building, lapse)
    assert_true_to_the_water(played)
    assert [step.tags for step in played.steps if isinstance(step, Command)][1:] == [tuple(lapsed)]
    assert ("repaired", lapsed[0]) in played.findings and "high-resistance" not in played.kinds()


@pytest.mark.parametrize("tags", [("T1.1",), ("T1.1", "T1.3", "T2.2")])
def test_with_no_pump_in_the_run_the_valves_are_brought_to_design(tags):
    building = Building(SITE, "P", pump_margin=1.8)
    played = Played("two-pass", building, tags=tags)
    assert [played.ratios()[tag] for tag in tags] == pytest.approx([1] * len(tags), abs=0.06)
    assert played.technician.visits <= 2 * len(tags) + 1
    assert not any("fully" in render(step.text) for step in played.steps if isinstance(step, Set))


@pytest.mark.parametrize("stage", ["Pass 1, valve 6", "Pass 2, valve 6"])
def test_a_run_that_goes_on_after_a_worksheet_entry_repeats_no_work(stage, tmp_path):
    site = make_site(2, 4)
    with Job.creating(path := tmp_path / "job.tab", "Job") as job:
        job.save_site(site)
    technician = Technician(building := Building(site, "P"))
    with Job.open(path) as job:
        work(Run(job, "two-pass", technician="T"), technician, until=lambda step: step.stage.startswith(stage))
    setting = building.settings["T2.4"] = round(building.settings["T2.4"] - 0.1, 1)
    entry = tabtool("record", path, "T2.4", f"setting={setting}", f"dp={building.measure('T2.4', 'dp'):.2f} kPa")
    assert entry.exit_code == 0
    with Job.open(path) as job:
        work(run := Run(job, "two-pass", technician="T"), technician)
        answers = job.journal.entries("answer")
    shut = [entry.step.at for entry in answers if entry.step.do == "set" and entry.answer.setting == 0]
    assert len(shut) == len(set(shut)) and technician.visits < 3 * 11  # starting again would take over three a valve
    for result in run.outcome.results[1:]:
        assert result.verdict == "pass"
        assert result.flow_l_s == pytest.approx(building.indicated_flow(result.tag), rel=0.03)


def test_a_very_large_system_is_fitted_zone_by_zone(monkeypatch):
    monkeypatch.setattr(zones, "_MOST_IN_ONE_FIT", 10)
    played = Played("two-pass", Building(make_site(3, 5), "P"), by=partial(OwnRoute, route=["T1.1", "T2.2", "T1.2"]))
    assert_true_to_the_water(played)
    assert played.visits <= 2.8


@pytest.mark.parametrize("on_record", [3, [1.5, 2.0], {"1.1": "another edition's"}, {"2.7": "out of its place"}])
def test_a_decision_from_another_edition_or_place_is_worked_out_again(on_record):
    steps = Decisions().make(lambda: "fresh")
    next(steps)
    with pytest.raises(StopIteration, match="fresh"):
        steps.send(Answer(decision=on_record))
