"""Putting a valve off, and going to another, in the procedures that have an order of their own."""

import random
from functools import partial
from itertools import pairwise

import pytest

from support import DEMO_TAGS, Played, edited, make_site
from tabtool.demo.job import building_as_found, demo_site
from tabtool.simulation import Building
from tabtool.simulation.departures import Interrupted
from tabtool.steps import Confirm, Read, Set

CLASSICAL = ("proportional", "compensated")
LATER = {"later": "locked"}


class Locked:
    """Rooms that are locked at one trip there, and for some steps after it. `places` is where each step was."""

    def __init__(self, tags, trip=1, steps=15):
        self.trips_left, self.steps = dict.fromkeys(tags, trip), steps
        self.opens_at, self.places, self.refusals = {}, [], []

    def __call__(self, step):
        if step.at in self.trips_left and self.places[-1:] != [step.at]:
            self.trips_left[step.at] -= 1
            if self.trips_left[step.at] == 0:
                self.opens_at[step.at] = len(self.places) + self.steps
        self.places.append(step.at)
        if len(self.places) <= self.opens_at.get(step.at, 0):
            self.refusals.append(len(self.places) - 1)
            return LATER
        return None


def once(answer, when):
    """Give an answer at the first step that `when` picks."""
    given = []

    def interfere(step):
        if given or not when(step):
            return None
        given.append(step)
        return answer

    return interfere


def assert_true_to_the_water(played):
    for tag, ratio in played.ratios().items():
        assert played.results[tag].verdict == "pass"
        assert played.results[tag].percent / 100 == pytest.approx(ratio, abs=0.03)


@pytest.mark.parametrize("name", CLASSICAL)
@pytest.mark.parametrize("trip", [1, 2, 3])
@pytest.mark.parametrize("tag", ["T3.2", "T3.4", "B3"])
def test_a_locked_valve_is_come_back_to_after_other_work(name, trip, tag):
    locked = Locked([tag], trip, steps=3)
    played = Played(name, Building(make_site(3, 4), "P"), locked)
    assert_true_to_the_water(played)
    first = locked.refusals[0]
    assert tag in locked.places[locked.refusals[-1] + 1 :]
    is_all_that_is_left = played.steps[first].stage in ("Balancing MAIN", "As left, valve 16 of 16")
    assert is_all_that_is_left or locked.places[first + 1] != tag


def test_other_branches_are_balanced_while_a_room_stays_locked_and_it_has_no_flow_as_found():
    locked = Locked(["T3.2"], steps=90)
    played = Played("proportional", Building(make_site(3, 4), "P"), locked)
    stages = {step.stage for step in played.steps[: locked.refusals[-1]] if step.stage.startswith("Balancing")}
    assert "Balancing B1" in stages and "Balancing B3" not in stages
    assert "Nothing else can be done before T3.2" in played.steps[locked.refusals[-1]].warning
    assert played.results["T3.2"].found_l_s is None and played.results["T3.1"].found_l_s
    assert_true_to_the_water(played)


def test_when_only_locked_rooms_are_left_they_are_tried_oldest_first():
    locked = Locked(["T1", "T3"], steps=9)
    Played("proportional", Building(make_site(4), "P"), locked)
    tried = [locked.places[place] for place in locked.refusals]
    assert tried[:4] == ["T1", "T3", "T1", "T3"]


def test_a_blockage_behind_a_locked_door_is_still_found():
    building = Building(make_site(2, 4), "P")
    building.block("T2.4", 30)
    played = Played("proportional", building, Locked(["T2.4"]))
    assert ("high-resistance", "T2.4") in played.findings
    shut = [after for step, after in pairwise(played.steps) if isinstance(step, Set) and step.setting == 0]
    assert shut and all("stands shut" in step.must_stay for step in shut)


@pytest.mark.parametrize("name", CLASSICAL)
@pytest.mark.parametrize("there", [None, {"skip": "no ladder"}])
def test_going_to_a_valve_reads_it_and_says_where_the_method_goes_on(name, there):
    go = once({"go": "T2.1"}, lambda step: step.stage == "Balancing B1")
    skip = once(there, lambda step: step.stage == "Balancing B1")
    played = Played(name, Building(make_site(2, 3), "P"), lambda step: go(step) or skip(step))
    left, reading, again = [step for step in played.steps if step.stage == "Balancing B1"][:3]
    assert isinstance(reading, Read) and reading.at == "T2.1"
    assert again.text == left.text and f"The method goes on at {left.at}." in again.warning
    assert_true_to_the_water(played)


@pytest.mark.parametrize("name", ["preset", "coil-dp", "water-dt", "air-dt", "epiv", "system-flow"])
def test_one_valve_at_a_time_a_locked_one_comes_last_and_a_picked_one_next(name):
    def play(interfere):
        return Played(name, building_as_found(site, DEMO_TAGS[name]), interfere)

    def valves(played):
        return [step.at for step in played.steps if isinstance(step, Read | Set) and step.at in terminals]

    site = demo_site()
    terminals = {terminal.tag for terminal in site.terminals(DEMO_TAGS[name])}
    plain = play(lambda step: None)
    first, last = valves(plain)[0], list(dict.fromkeys(valves(plain)))[1]
    put_off = play(once(LATER, lambda step: isinstance(step, Read | Set) and step.at == first))
    assert valves(put_off)[1] != first and first in valves(put_off)[1:]
    assert put_off.results.keys() == plain.results.keys()
    assert put_off.results[first].verdict == plain.results[first].verdict
    picked = play(once({"go": last}, lambda step: isinstance(step, Read | Set) and step.at == first))
    assert valves(picked)[:2] == [first, last] and first in valves(picked)[2:]


def test_a_pump_that_is_stopped_or_dead_headed_cannot_be_left():
    building = building_as_found(demo_site(), "CHWP-1")
    unsafe = []

    def look(step):
        is_unsafe = "CHWP-1" in building.closed or building.settings["CHWP-1"] == 0
        assert bool(step.must_stay) == is_unsafe
        unsafe.append(is_unsafe)

    Played("pump-test", building, look)
    assert sum(unsafe) >= 4


def test_a_three_way_valve_is_not_left_on_bypass_while_its_room_is_locked():
    site = edited(edited(make_site(3), "T1", bypass="three-way"), "T2", bypass="three-way")
    building = Building(site, "P")
    later = once(LATER, lambda step: step.part == "bypass")
    closed_at_second = []

    def interfere(step):
        if step.part == "bypass" and step.at == "T2":
            closed_at_second.append(set(building.closed))
        return later(step)

    Played("proportional", building, interfere)
    assert closed_at_second[0] == {"T2"} and not building.closed


@pytest.mark.parametrize("name", [name for name in DEMO_TAGS if name != "two-pass"])
def test_detours_at_any_step_leave_no_valve_without_its_result(name):
    site, rng = demo_site(), random.Random(name)
    tags = [item.tag for item in site.walk(DEMO_TAGS[name])]

    def wander(step):
        if step.must_stay or rng.random() > 0.25:
            return None
        return LATER if step.at and rng.random() < 0.5 else {"go": rng.choice(tags)}

    plain = Played(name, building_as_found(site, DEMO_TAGS[name]))
    wandered = Played(name, building_as_found(site, DEMO_TAGS[name]), wander)
    skipped = [{tag for tag, result in run.results.items() if result.verdict == "skipped"} for run in (plain, wandered)]
    assert wandered.results.keys() == plain.results.keys() and skipped[1] <= skipped[0]
    assert wandered.kinds() - plain.kinds() <= {"weak-signal"}


@pytest.mark.parametrize("method", [*CLASSICAL, "two-pass"])
@pytest.mark.parametrize("shut", ["B2.1", "B2"])
@pytest.mark.parametrize("said_open", [True, False])
def test_terminals_are_not_blamed_for_a_shut_branch_valve_that_was_put_off(method, shut, said_open):
    building, refusals = Building(make_site(2, 2, 2), "P", 1), [LATER] * 3
    building.settings[shut] = 0

    def interfere(step):
        if isinstance(step, Confirm) and step.topic == "ready" and not said_open:
            return {"ok": False, "unticked": [5]}
        return refusals.pop() if step.at == shut and refusals else None

    played = Played(method, building, interfere)
    assert "high-resistance" not in played.kinds()
    assert list(played.ratios().values()) == pytest.approx([1] * 8, abs=0.11)


@pytest.mark.parametrize("method", CLASSICAL)
def test_a_pump_turned_down_in_the_survey_blames_no_branch_and_spoils_no_flow_as_found(method):
    building = Building(make_site(2, 3), "P", 3)
    as_found = {terminal.tag: building.indicated_flow(terminal.tag) for terminal in building.site.terminals("P")}
    played = Played(method, building, by=partial(Interrupted, trips=3, share=0.8))
    assert "branch-mismatch" not in played.kinds()
    assert {tag: played.results[tag].found_l_s for tag in as_found} == pytest.approx(as_found, rel=0.03)


def test_a_lone_terminal_is_given_no_outlook_on_the_rest():
    played = Played("proportional", Building(make_site(2, 3), "P", pump_margin=2.6), tags=("T1.1",))
    assert not any(isinstance(step, Confirm) and step.topic == "outlook" for step in played.steps)
