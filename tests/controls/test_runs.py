"""Runs that use the building's controls, from the real servers to the report."""

import itertools
import json
from contextlib import closing, contextmanager

import pytest
from controllers import FAULT, point, valve_points

from screens import in_event_loop, using
from support import json_lines, tabtool
from tabtool.demo.job import create_demo
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.runner.run_controls import RunControls
from tabtool.simulation import Building, Technician
from tabtool.steps import Command, Read, Set

OK = {"ok": True}
DEFAULT = {"text": ""}


@pytest.fixture
def valves(tmp_path, controls, monkeypatch):
    """Make a job of electronic valves for 0.2 l/s. One that is given as None has no points."""
    monkeypatch.setattr("tabtool.controls.survey.SETTLING", 0.0)
    monkeypatch.setattr("tabtool.controls.survey.FEWEST_SAMPLES", 5)

    def make(**points):
        rows = "".join(f"{tag},terminal,P,EPIV,0.2\n" for tag in points)
        (tmp_path / "site.csv").write_text(f"Tag,Type,Parent,Valve,Design flow (l/s)\nP,pump,,,\n{rows}")
        job = tmp_path / "job.tab"
        tabtool("import", job, tmp_path / "site.csv")
        for tag, objects in points.items():
            if objects:
                tabtool(
                    "controls", "bind", job, tag, controls.device(objects), "flow=AI1", "setpoint=AV1", "position=AI2"
                )
        return job

    return make


def run(job, procedure, *answers):
    return json_lines(
        tabtool("run", job, procedure, "--json", input="".join(f"{json.dumps(a)}\n" for a in answers)).stdout
    )


def by_tag(done):
    return {result["tag"]: result for result in done["results"]}


def test_valves_are_verified_from_the_desk_and_it_replays_and_is_reported(valves, tmp_path):
    job = valves(
        A=valve_points(12.0, units="liters-per-minute"),
        B=valve_points(0.12, position=100),
        C=valve_points(0.08, setpoint=40),
        D=valve_points(0.2, flags=FAULT),
        E=valve_points(itertools.cycle((0.15, 0.25)).__next__),
    )
    *steps, done = run(job, "epiv", OK, DEFAULT, OK, DEFAULT, DEFAULT, OK)
    assert "read" not in [step["do"] for step in steps]
    results = by_tag(done)
    assert [result["verdict"] for result in done["results"]] == ["pass", "fail", "inconclusive", "skipped", "skipped"]
    assert results["A"]["flow_l_s"] == pytest.approx(0.2)
    for tag, words in {"B": "wide open", "C": "40 % of design", "D": "in fault", "E": "does not settle"}.items():
        assert words in results[tag]["remark"]
    assert "To visit: B, D, E. To put right in the controls: C." in steps[-1]["text"]

    tabtool("export", job, "-o", tmp_path / "job.jsonl")
    assert "no difference" in tabtool("replay", tmp_path / "job.jsonl", "--into", tmp_path / "again.tab").stderr
    tabtool("report", tmp_path / "again.tab", "-o", tmp_path / "report.html", "--draft")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "own sensors, and not a test instrument" in report and "A sample to check independently: A." in report


def test_an_unbound_valve_is_visited_and_a_sample_shows_a_sensor_that_is_out(valves):
    job = valves(A=valve_points(0.2), B=valve_points(0.2), C=None)
    sample = ({"text": "yes"}, {"value": 0.205, "unit": "l/s"}, {"value": 0.16, "unit": "l/s"})
    visit = ({"value": 60, "unit": "kPa"}, OK, {"value": 0.2, "unit": "l/s"})
    *_, done = run(job, "epiv", OK, DEFAULT, OK, *sample, *visit, OK)
    assert [result["verdict"] for result in done["results"]] == ["pass", "inconclusive", "pass"]
    assert "(25.0 %) over the test meter" in by_tag(done)["B"]["remark"]


def test_what_is_put_right_is_read_again_and_going_back_passes_over_the_whole_batch(valves):
    throttled = valve_points(0.08, setpoint=40)
    job = valves(A=valve_points(0.2), B=throttled)
    *_, asked, gone_back_to = run(job, "epiv", OK, DEFAULT, OK, {"back": True})
    assert asked["topic"] == "not-passed" and gone_back_to["do"] == "command"
    assert run(job, "epiv", OK)[-1]["topic"] == "not-passed"
    throttled[0].presentValue = 0.2
    throttled[1].presentValue = 100
    *_, done = run(job, "epiv", {"text": "read-again"}, DEFAULT, OK)
    assert [result["verdict"] for result in done["results"]] == ["pass", "pass"]


def test_a_value_out_of_band_must_hold_for_longer(valves, monkeypatch):
    """The valve stands shut for more than a whole window before it starts to open."""
    monkeypatch.setattr("tabtool.controls.survey.SETTLING", 60.0)
    monkeypatch.setattr("tabtool.controls.network.Network.window", 0.3)
    monkeypatch.setattr("tabtool.controls.survey._WINDOWS_IF_UNEXPECTED", 1000)
    monkeypatch.setattr("tabtool.controls.network.Network.interval", 0.05)
    job = valves(A=valve_points(itertools.chain([0.0] * 12, itertools.repeat(0.2)).__next__))
    assert run(job, "epiv", OK, DEFAULT, OK, DEFAULT, OK)[-1]["results"][0]["verdict"] == "pass"


def test_a_flow_from_before_the_command_arrived_does_not_fail_the_valve(valves, monkeypatch):
    """It is steady at 40 % for more samples than are needed, but only the last few are asked for design flow."""
    monkeypatch.setattr("tabtool.controls.survey.SETTLING", 60.0)
    monkeypatch.setattr("tabtool.controls.network.Network.interval", 0.05)
    read = []

    def flow():
        read.append(0.08 if len(read) < 11 else 0.2)
        return read[-1]

    job = valves(A=valve_points(flow, setpoint=lambda: 40 if len(read) < 7 else 100))
    assert run(job, "epiv", OK, DEFAULT, OK, DEFAULT, OK)[-1]["results"][0]["verdict"] == "pass"


def test_sensors_are_held_against_the_meter_and_the_report_has_their_offsets(job_path, controls, tmp_path):
    address = controls.device([point("analog-input,1", "DP", 10.0, 56), point("analog-input,2", "Flow", 3.096, 135)])
    tabtool("controls", "bind", job_path, "P-1", address, "dp=AI1", "flow=AI2")
    *_, done = run(job_path, "sensor-check", {"value": 60, "unit": "kPa"}, {"value": 0.85, "unit": "l/s"}, OK)
    (result,) = done["results"]
    assert result["figures"] == {"Pressure sensor": "offset 8.95 kPa", "Flow sensor": "offset 0.0100 l/s"}
    assert [(found["kind"], found["text"]) for found in done["findings"]] == [
        ("sensor-disagrees", "The pressure sensor of P-1 reads 8.95 kPa (14.9 %) over the test meter.")
    ]
    tabtool("report", job_path, "-o", tmp_path / "report.html", "--draft")
    assert "offset 8.95" in (tmp_path / "report.html").read_text("utf-8")


def test_with_no_point_bound_the_sensor_is_typed_from_the_controls_screen(job_path):
    readings = ({"value": 7.0, "unit": "degC"}, {"value": 6.7, "unit": "degC"})
    *_, done = run(job_path, "sensor-check", {"text": "water_in"}, *readings, DEFAULT, OK)
    assert [(row["verdict"], *row["figures"].values()) for row in done["results"]] == [("pass", "offset -0.3 K")]


@contextmanager
def balancing(job_path):
    """Give a proportional balance, and a function that answers it until a step of some kind has been answered."""
    with Job.open(job_path) as job:
        balance = Run(job, "proportional", technician="Sam")
        technician = Technician(Building(job.site, "P-1"))
        with closing(RunControls(balance, waits=True, queries=True)) as watching:

            def through(kind):
                while True:
                    watching.begin()
                    step = balance.step
                    balance.answer(technician.carry_out(step))
                    if isinstance(step, kind):
                        return balance.entries[-1]

            yield balance, through


@pytest.fixture
def pump(job_path, controls):
    speed, dp = point("analog-input,1", "Speed", 50.0, "hertz"), point("analog-input,2", "DP", 80.0, "kilopascals")
    tabtool("controls", "bind", job_path, "P-1", controls.device([speed, dp]), "speed=AI1", "dp=AI2")
    return speed, dp


def test_the_pump_is_journalled_with_each_reading_and_a_creep_is_noticed_once(job_path, pump):
    speed, dp = pump
    with balancing(job_path) as (balance, through):
        assert through(Read).detail.supply == {"P-1": {"speed": (50, "Hz"), "dp": (80, "kPa")}}
        speed.presentValue, dp.presentValue = 49.25, 77.6
        assert not through(Read).detail.supply_change
        speed.presentValue, dp.presentValue = 48.5, 75.3
        change = through(Read).detail.supply_change
        assert (change.before, change.now, change.flow_factor) == (50, 48.5, pytest.approx(0.97))
        assert "from 50 to 48.5 Hz" in balance.session.as_json()["text"]
        assert not through(Read).detail.supply_change


def test_a_pump_that_holds_its_pressure_is_no_change_and_nor_is_the_pressure_that_a_turn_makes(job_path, pump):
    speed, dp = pump
    with balancing(job_path) as (balance, through):
        through(Read)
        speed.presentValue = 45.0
        assert not through(Read).detail.supply_change
        speed.presentValue = 50.0
        while not isinstance(balance.step, Set):
            through(object)
        dp.presentValue = 95.0
        through(Set)
        assert not through(Read).detail.supply_change
    dp.presentValue = 60.0  # while the run is paused
    with balancing(job_path) as (balance, through):
        assert through(Read | Set).detail.supply_change[1:4] == ("dp", 95, 60)


def test_a_command_that_the_positions_do_not_bear_out_is_queried_once(job_path, controls):
    positions = [point("analog-input,1", "A", 99.0, "percent"), point("analog-input,2", "B", 35.0, "percent")]
    address = controls.device(positions)
    tabtool("controls", "bind", job_path, "FCU-101", address, "position=AI1")
    tabtool("controls", "bind", job_path, "FCU-102", address, "position=AI2")
    with balancing(job_path) as (_, through):
        with pytest.raises(Refused, match=r"Not there: FCU-102 \(35 % open\)"):
            through(Command)
        shown = through(Command).detail_json["valves"]
        assert shown == {
            "confirmed": ["FCU-101"],
            "elsewhere": {"FCU-102": "35 % open"},
            "unread": [],
        }


@in_event_loop
async def test_the_demo_verifies_its_electronic_valves_from_the_desk(tmp_path, monkeypatch):
    monkeypatch.setattr("tabtool.demo.controls.SimulatedControls.interval", 0.01)
    create_demo(tmp_path / "demo.tab")
    with Job.open(tmp_path / "demo.tab") as job:
        begun = Run(job, "epiv", ["HWP-1"], technician="Sam")
        for answer in (OK, DEFAULT):
            begun.answer(answer)
        async with using(begun=begun) as user:
            await user.wait_for("The controls confirm 3 of the 3")
            await user.press("enter")
            await user.wait_for("Not passed: RH-2.2 (13")
