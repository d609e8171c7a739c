"""Correcting an answer in the app: from the worksheet, from the log, and in mid-run."""

import pytest

from screens import in_event_loop, using
from support import make_site, work
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.runner import Run, worksheet
from tabtool.simulation import Building, Technician


@pytest.fixture
def path(tmp_path):
    with Job.creating(tmp_path / "job.tab", "Job") as job:
        job.save_site(make_site(3))
    return tmp_path / "job.tab"


def corrected(job):
    return [(e.step.at, e.answer.value, e.correction.why) for e in job.journal.entries("correction")]


@in_event_loop
async def test_from_the_trace_of_a_row_and_from_the_log(path):
    with Job.open(path) as job:
        worksheet.record(job, JobState.of(job), "T1", {"setting": "4", "dp": "1.2 kPa"}, technician="Ann")
    async with using(path) as user:
        await user.press("down", "down", "f2", "enter", "enter")
        await user.enter("12 degC")
        await user.enter("Slipped a point")
        assert "degC" in user.text and not corrected(user.app.screen_stack[-3].job)
        await user.press("escape", "escape", "enter", "enter")
        await user.enter("12 kPa")
        await user.enter("Slipped a point")
        assert "(corrected from 1.20 kPa" in user.text

        await user.press("escape", "f8", "enter", "l", "enter")
        await user.enter("11 kPa")
        await user.enter("Again")
        await user.press("escape")
        assert "11.0" in next(line for line in user.lines if "T1" in line)
    with Job.open(path) as job:
        assert corrected(job) == [("T1", 12, "Slipped a point"), ("T1", 11, "Again")]


@in_event_loop
async def test_in_mid_run_without_leaving_the_step(path):
    with Job.open(path) as job:
        run = Run(job, "proportional", technician="Ann")
        work(run, Technician(Building(job.site, "P")), until=lambda step: step.at == "T3")
        right = round(run.entries[-2].answer.value + 0.5, 1)
        async with using(begun=run) as user:
            await user.press("pageup")
            await user.enter("T1")
            await user.enter(f"{right} kPa")
            await user.enter("Misread")
            assert "An answer has been corrected" in user.text and run.step.at == "T3"
            assert corrected(job) == [("T1", right, "Misread")]
