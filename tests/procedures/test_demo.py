"""Every procedure can be tried in the demo."""

import pytest

from support import DEMO_TAGS, work
from tabtool.demo.job import create_demo, simulated_building
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.runner import Run
from tabtool.simulation import Technician


def verdicts(name, tmp_path):
    create_demo(tmp_path / "demo.tab")
    with Job.open(tmp_path / "demo.tab") as job:
        run = Run(job, name, [DEMO_TAGS[name]], technician="")
        work(run, Technician(simulated_building(job, DEMO_TAGS[name])))
    return {result.tag: result.verdict for result in run.outcome.results}


@pytest.mark.parametrize("name", ["two-pass", "proportional", "compensated", "manifold", "injection"])
def test_the_sound_systems_pass(name, tmp_path):
    assert set(verdicts(name, tmp_path).values()) == {"pass"}


def test_the_setting_that_a_manifold_was_given_is_on_record(tmp_path):
    verdicts("manifold", tmp_path)
    with Job.open(tmp_path / "demo.tab") as job:
        job_state = JobState.of(job)
    assert job_state.recorded["MAN-1"] == job_state.stands_at["MAN-1"] and job_state.statuses["MAN-1"].inferred


@pytest.mark.parametrize(
    ("name", "unsound"),
    [
        ("coil-dp", {"RH-1.2": "fail", "RH-2.2": "fail"}),
        ("epiv", {"RH-2.2": "fail"}),
        ("air-dt", {"RH-1.2": "fail", "RH-2.1": "inconclusive"}),
        ("water-dt", {"RH-1.2": "fail", "RH-2.1": "inconclusive", "RH-2.2": "fail"}),
    ],
)
def test_each_method_finds_the_planted_faults_that_it_can(name, unsound, tmp_path):
    found = verdicts(name, tmp_path)
    assert found.items() >= unsound.items()
    assert "fail" not in [verdict for tag, verdict in found.items() if tag not in unsound]
