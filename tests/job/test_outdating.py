"""Results are outdated by how far the water has moved, which the simulation tells."""

import re
import shutil
from datetime import datetime, timedelta

import pytest
from afterwards import MOVED, SYSTEMS, UNMOVED, Afterwards, Plant, Tally, balance, try_system, with_venturis
from papers import journal_run, report_text

from support import edited, make_site, tabtool
from tabtool.hydraulics.network import Circuit, Network
from tabtool.hydraulics.parts import Coil, Pump
from tabtool.hydraulics.response import NO_PARENT, Leg, Response
from tabtool.job import Job
from tabtool.job.store.merge import merge
from tabtool.steps import Adjust, Outcome

SITE = make_site(3, 4)


@pytest.fixture(scope="module")
def as_balanced(tmp_path_factory):
    building = Plant(SITE, seed=0)
    balance(path := tmp_path_factory.mktemp("balanced") / "job.tab", building, SITE)
    return path, dict(building.settings)


@pytest.fixture
def hands(as_balanced, tmp_path):
    path, settings = as_balanced
    building = Plant(SITE, seed=0)
    building.settings = dict(settings)
    with Job.open(shutil.copy(path, tmp_path / "job.tab")) as job:
        yield Afterwards(job, building)


def balanced(site, tmp_path):
    building = Plant(site, seed=0)
    balance(path := tmp_path / "job.tab", building, site)
    return Afterwards(Job.copy_of(path), building)


def errors(hands):
    """Give how far the water is from each flow on record, in points."""
    return {tag: ratio - 100 * hands.state.statuses[tag].ratio for tag, ratio in hands.ratios().items()}


def stale_passes(hands):
    return {tag for tag, error in errors(hands).items() if abs(error) > MOVED} - hands.outdated()


def test_the_response_is_that_of_the_solver_to_a_small_change():
    def solved(dp_at_b):
        def loss(dp):
            return Coil(1.0, dp, exponent=2)

        inner = [Circuit("A", [loss(30)], supply=loss(1)), Circuit("B", [loss(dp_at_b)], supply=loss(4))]
        fed = [Circuit("C", [loss(50)], supply=loss(0.5)), Circuit("D", [loss(2)], inner, supply=loss(1))]
        return Network(Circuit("P", [Pump(3.0, 60.0, 78.0)], fed)).solve().flow

    flow, opened = solved(25.0), solved(24.99)
    legs = [
        Leg(NO_PARENT, 2 * 2 * flow["P"], 0.0),
        Leg(0, 2 * 50 * flow["C"], 2 * 0.5 * flow["P"]),
        Leg(0, 2 * 2 * flow["D"], 2 * 1 * flow["D"]),
        Leg(2, 2 * 30 * flow["A"], 2 * 1 * flow["D"]),
        Leg(2, 2 * 25 * flow["B"], 2 * 4 * flow["B"]),
    ]
    expected = [(opened[tag] - flow[tag]) / (opened["B"] - flow["B"]) for tag in "PCDAB"]
    assert Response(legs).shares(4) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "system", ["Reverse return", "Steep pump curve", "Venturis with no scale", "A third pressure-independent"]
)
def test_what_moved_is_outdated_and_little_else(system, tmp_path):
    try_system(system, 100, tmp_path, tally := Tally())
    assert tally.moved > 10 and not tally.missed
    assert tally.needless < 0.1 * tally.unmoved


def test_no_stale_pass_stands_in_a_flat_list_of_what_is_really_branched(tmp_path):
    assert len(SYSTEMS["Flat list, really 4 branches"](100)[1].children("MAIN")) == 20
    try_system("Flat list, really 4 branches", 100, tmp_path, tally := Tally())
    assert tally.moved > 10 and not tally.missed


def test_it_says_by_how_much_and_why(hands):
    was = hands.building.settings["B1"]
    hands.turn_by("B1", -0.15)
    why = hands.state.statuses["T1.2"].outdated
    cause = f"B1 was closed from {was:g} to {hands.building.settings['B1']:g}."
    said = re.fullmatch(rf"Its flow has probably fallen about (\d+) points since: {cause}", why)
    assert said and int(said[1]) == pytest.approx(-errors(hands)["T1.2"], abs=1.5)
    assert why in report_text(hands.job)


def test_a_trim_outdates_its_own_valve_unless_that_is_read_again(hands):
    hands.turn_by("T2.2", -0.025, read=False)
    assert hands.outdated() == {"T2.2"}
    hands.read("T2.2")
    assert not hands.outdated() and not stale_passes(hands)


def test_small_moves_add_up_and_valves_put_back_clear_them(hands):
    were = dict(hands.building.settings)
    others = [item.tag for item in SITE.terminals("P") if item.tag != "T1.4"]
    for tag in others:
        assert tag != others[1] or not hands.outdated()
        hands.turn_by(tag, -0.075)
    assert errors(hands)["T1.4"] > MOVED and "T1.4" in hands.outdated()
    for tag in others:
        hands.turn(tag, were[tag], read=False)
    assert "T1.4" not in hands.outdated()


def test_opposite_moves_cancel(hands):
    def change_flow(tag, by):
        hands.building.turn_until(tag, tag, "flow", hands.building.flow(tag) + by)
        hands.turn(tag, hands.building.settings[tag])

    widest, narrowest = (pick(("T1.1", "T1.2", "T1.3"), key=hands.building.settings.get) for pick in (max, min))
    change_flow(widest, -0.06 * SITE.design_flow("B1"))
    assert errors(hands)["B1"] < -3 and "B1" in hands.outdated()
    change_flow(narrowest, 0.055 * SITE.design_flow("B1"))
    assert abs(errors(hands)["B1"]) < 1.5 and "B1" not in hands.outdated()


def test_a_turn_of_unknown_size_is_taken_at_its_worst(tmp_path):
    hands = balanced(with_venturis(make_site(2, 3)), tmp_path)
    step = Adjust(at="T1.1", watch="T1.2", target=5.0, before=5.0, text="Turn.")
    journal_run(hands.job, "spot", None, [(step, {"value": 5.0})])
    hands = Afterwards(hands.job, hands.building)
    hands.building.settings["T1.1"] = 0.0
    assert not stale_passes(hands)
    assert hands.state.statuses["T1.3"].outdated.endswith("T1.1 was turned with nothing to show how far.")


def test_reading_unscaled_valves_again_is_not_taken_for_turning_them(tmp_path):
    hands = balanced(with_venturis(make_site(2, 4)), tmp_path)
    hands.turn_by("B1", -0.25)
    assert hands.outdated() >= {"T1.1", "T1.4"}
    for tag in sorted(hands.outdated() - {"P"}):
        hands.read(tag)
    assert hands.outdated() <= {"P"}


def test_a_pressure_independent_valve_is_outdated_only_once_it_may_run_out_of_pressure(tmp_path):
    site = edited(make_site(2, 3), "T1.1", valve="PIV", min_dp_kpa=10.0, max_dp_kpa=400.0)
    hands = balanced(site, tmp_path)
    hands.turn_by("P", 0.05)
    assert abs(errors(hands)["T1.1"]) < UNMOVED and "T1.1" not in hands.outdated() and "T1.2" in hands.outdated()
    hands.turn_by("P", -0.3)
    assert errors(hands)["T1.1"] < -MOVED and "T1.1" in hands.outdated()


def test_a_set_point_outlasts_a_trim_but_not_a_move_that_shifts_what_it_feeds(hands):
    journal_run(hands.job, "spot", Outcome([], dp_setpoint_kpa=50.0))
    hands = Afterwards(hands.job, hands.building)
    hands.turn_by("T2.2", -0.05)
    assert not hands.state.setpoint_outdated("P")
    hands.turn_by("B1", -0.15)
    assert re.match(r"The flow at T1.\d has probably fallen about \d+ points", hands.state.setpoint_outdated("P"))


def on_two_laptops(hands, monkeypatch, hours, first, then):
    """Do one thing here, and after it another on a laptop whose clock is out, and merge the two."""

    class Skewed(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(hours=hours)

    copy = shutil.copy(hands.job.path, hands.job.path.with_name("other.tab"))
    first(hands)
    with monkeypatch.context() as patch, Job.open(copy) as other:
        patch.setattr("platform.node", lambda: "another laptop")
        patch.setattr("tabtool.job.store.journal.datetime", Skewed)
        then(Afterwards(other, hands.building))
    merge(hands.job, copy)
    return Afterwards(hands.job, hands.building)


def read_branch_1(hands):
    for item in SITE.walk("B1"):
        hands.read(item.tag)


def throttle_the_others(hands):
    hands.turn_by("B2", -0.35)
    hands.turn_by("B3", -0.35)


@pytest.mark.parametrize("hours", [-1, 1])
@pytest.mark.parametrize("order", [(read_branch_1, throttle_the_others), (throttle_the_others, read_branch_1)])
def test_where_the_order_is_unknown_the_worse_is_assumed_whatever_the_clocks_say(hours, order, hands, monkeypatch):
    hands = on_two_laptops(hands, monkeypatch, hours, *order)
    assert (errors(hands)["T1.1"] > MOVED) == (order[0] is read_branch_1)
    assert not stale_passes(hands)
    assert "cannot show whether that came before or after" in hands.state.statuses["T1.1"].outdated
    recording, copy = hands.job.path.with_name("job.jsonl"), hands.job.path.with_name("copy.tab")
    for words in (("export", hands.job.path, "-o", recording), ("replay", recording, "--into", copy), ("check", copy)):
        assert tabtool(*words).exit_code == 0
    assert tabtool("show", copy).stdout == tabtool("show", hands.job.path).stdout
    read_branch_1(hands)
    assert "T1.1" not in hands.outdated() | Afterwards(hands.job, hands.building).outdated()


@pytest.mark.parametrize("hours", [-1, 0, 1])
def test_two_floors_do_not_outdate_each_other_when_the_water_hardly_moved(hours, hands, monkeypatch):
    def trim(floor):
        def work(hands):
            hands.turn_by(f"T{floor}.1", -0.05)
            hands.turn_by(f"T{floor}.2", 0.025)

        return work

    hands = on_two_laptops(hands, monkeypatch, hours, trim(1), trim(2))
    assert not hands.outdated() and not stale_passes(hands)


@pytest.mark.parametrize("hours", [-1, 1])
def test_a_valve_that_two_laptops_left_at_different_settings_is_outdated(hours, hands, monkeypatch):
    hands = on_two_laptops(
        hands, monkeypatch, hours, lambda here: here.turn_by("T1.1", -0.1), lambda there: there.turn_by("T1.1", 0.05)
    )
    assert "T1.1" in hands.outdated()
