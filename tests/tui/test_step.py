"""The step screen: what is typed, what is drawn, and every procedure in the demo."""

import asyncio
import shutil
import threading
from contextlib import asynccontextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from textual import events

from screens import in_event_loop, using
from support import DEMO_TAGS, tabtool, work
from tabtool.demo.job import create_demo, simulated_building
from tabtool.job import Job
from tabtool.job.state.answer_history import last_settings
from tabtool.job.state.status import JobState
from tabtool.runner import Run
from tabtool.simulation import Technician
from tabtool.simulation.simulated_link import Hose
from tabtool.steps import Decide, Outcome, Procedure, Read


@asynccontextmanager
async def running(job_path, procedure, *tags, typed=""):
    if typed:
        tabtool("run", job_path, procedure, *tags, "--plain", input=typed)
    with Job.open(job_path) as job:
        async with using(begun=(run := Run(job, procedure, tags, technician="T"))) as user:
            yield user, run


@pytest.fixture(scope="module")
def fresh_demo(tmp_path_factory):
    create_demo(path := tmp_path_factory.mktemp("demo") / "demo.tab")
    return path


@pytest.fixture
def demo_path(fresh_demo, tmp_path, monkeypatch):
    monkeypatch.setattr(Hose, "interval", 0.001)
    monkeypatch.setattr("tabtool.tui.screens.step.TICK", 0.02)
    monkeypatch.setattr("tabtool.tui.demo_playback._TICKS_TO_READ_A_STEP", {})
    return Path(shutil.copy(fresh_demo, tmp_path))


async def play(user, run):
    """With nothing painted, and no results screen, which is most of the cost."""
    user.app.screen.dismiss = (done := asyncio.Event()).set
    with user.app.batch_update():
        user.app.post_message(events.Key("f9", None))
        await asyncio.wait_for(done.wait(), 60)
    return {result.tag: result for result in run.outcome.results}


@in_event_loop
async def test_what_is_typed_keeps_its_meaning(job_path):
    async with running(job_path, "proportional", typed="\n" * 4) as (user, run):
        await user.enter("-5")
        await user.wait_for("negative")
        await user.press("4")
        assert "negative" not in user.text
        await user.enter(",800")
        await user.wait_for("Which is '4,800'?")
        await user.press("escape", "backspace", "f6")
        assert "Reading 4,80 kPa\n" in user.text
        await user.press("enter")
        assert run.entries[-1].answer_json == {"value": 4.8, "unit": "kPa"}


@in_event_loop
async def test_a_skipped_valve_shows_in_the_tree_until_that_is_taken_back(job_path):
    async with running(job_path, "proportional", typed="\n" * 4) as (user, _):
        await user.press("f3", "enter")
        await user.wait_for("MAIN skip")
        await user.press("f2")
        await user.wait_for(">MAIN -")


@in_event_loop
async def test_a_long_fit_leaves_the_screen_alive_and_takes_nothing_unseen(job_path, monkeypatch):
    fitted = threading.Event()

    def slow(brief):
        yield Read(at="MAIN", text="The first.")
        yield Decide(work=lambda: fitted.wait(60))
        yield Read(at="MAIN", text="The second.")
        return Outcome([])

    procedure = Procedure(title="Slow", summary="", run=slow)
    monkeypatch.setattr("tabtool.runner.run.PROCEDURES", SimpleNamespace(load=lambda name: procedure))
    async with running(job_path, "slow") as (user, run):
        await user.enter("5")
        await user.wait_for("Working out the next step")
        await user.enter("12")
        await user.press("f2", "escape", "full_stop")
        assert "The first." not in user.text and "Reading 12." in user.text
        fitted.set()
        await user.wait_for("The second.")
        await user.press("5")
        assert "Reading 12.5" in user.text and [entry.answer_json.get("value") for entry in run.entries[1:]] == [5]


@in_event_loop
async def test_the_ports_are_drawn_above_the_reading(demo_path):
    async with running(demo_path, "coil-dp", "RH-1.1", typed="\n\n90\n") as (user, run):
        await user.wait_for("steady\n")
        row = next(row for row, line in enumerate(user.lines) if "(1)-[ COIL ]-(2)-[ VALVE ]-(3)->" in line)
        pipe, marks = user.lines[row : row + 2]
        assert (marks.index("^HIGH"), marks.index("^LOW")) == (pipe.index("1)"), pipe.index("2)"))
        assert "Reading kPa" in user.text
        assert (await play(user, run))["RH-1.1"].verdict == "pass"


@in_event_loop
async def test_the_demo_shuts_a_pumps_discharge_valve_and_reads_both_its_gauges(demo_path):
    async with running(demo_path, "pump-test", "CHWP-1", typed="\n\ntwo gauges\n") as (user, run):
        await play(user, run)
    gauges = [
        entry.answer_json["value"] for entry in run.entries if entry.step_json.get("part") in ("suction", "discharge")
    ]
    assert gauges[1] - gauges[0] == pytest.approx(156, rel=0.02)  # the schedule's shut-off head
    assert 100 < gauges[3] - gauges[2] < 140


@pytest.mark.parametrize(
    ("name", "tag", "verdicts"),
    [
        ("air-dt", "RH-1.1", {"pass"}),
        ("water-dt", "RH-1.2", {"fail"}),
        ("epiv", "RH-2.2", {"fail"}),
        ("system-flow", DEMO_TAGS["system-flow"], {"pass", "skipped"}),
        ("manifold", DEMO_TAGS["manifold"], {"pass"}),
        ("injection", DEMO_TAGS["injection"], {"pass"}),
        ("preset", DEMO_TAGS["preset"], {"skipped"}),
        ("two-pass", "BV-3", {"pass"}),
    ],
)
@in_event_loop
async def test_the_demo_plays_each_procedure(demo_path, name, tag, verdicts):
    async with running(demo_path, name, tag) as (user, run):
        assert {result.verdict for result in (await play(user, run)).values()} == verdicts
    assert not [entry for entry in run.entries if "skip" in entry.answer_json and entry.step_json["do"] != "ask"]


@in_event_loop
async def test_the_demo_plays_a_witness_test(demo_path):
    with Job.open(demo_path) as job:
        work(Run(job, "coil-dp", ["RH-1.1"], technician="T"), Technician(simulated_building(job, "HWP-1")))
    async with running(demo_path, "witness", "RH-1.1") as (user, run):
        assert (await play(user, run))["RH-1.1"].verdict == "pass"


def test_a_plain_run_prints_its_working_and_causes(demo_path):
    done = tabtool("run", demo_path, "coil-dp", "RH-1.1", "--plain", input="\n\n90\n3.5\n\n")
    # A quarter of the design drop of 14 kPa is half the design flow of 0.06 l/s.
    assert "√(3.50 kPa / 14.0 kPa) = 0.0300 l/s ± 0.0009 l/s" in done.stdout
    assert "Check, in this order: (1) The valve is not commanded" in done.stdout


def test_a_plain_run_prints_a_list_that_is_not_final(demo_path):
    done = tabtool("run", demo_path, "preset", "CHWP-1", "--plain", input="\n" * 20)
    ending = done.stdout.partition("stand beside the finals")[2]
    assert done.exit_code == 0 and all(f"FCU-3.{n}: preset, setting " in ending for n in (1, 2, 3))


def test_a_discharge_valve_left_shut_is_not_taken_for_the_pumps_speed(demo_path):
    done = tabtool("run", demo_path, "pump-test", "CHWP-1", "--plain", input="\n\n\n\n150\n\n\n\n")
    assert "within 20 s" in done.stdout and "Left shut: the discharge valve of CHWP-1." in done.stderr
    with Job.open(demo_path) as job:
        assert last_settings(job.journal.entries("answer")) == JobState.of(job).stands_at == {"CHWP-1": 100}
