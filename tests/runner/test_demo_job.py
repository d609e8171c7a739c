"""The demo's building is made again from the journal whenever its job is opened."""

import pytest

from support import work
from tabtool.demo.job import create_demo, simulated_building
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.simulation import Technician


@pytest.fixture
def job(tmp_path):
    create_demo(tmp_path / "demo.tab")
    with Job.open(tmp_path / "demo.tab") as job:
        yield job


def play(job, procedure, pump, **options):
    run, building = Run(job, procedure, [pump], technician=""), simulated_building(job, pump)
    work(run, Technician(building), **options)
    return run, building


def test_a_valve_without_a_scale_stands_where_it_was_left(job):
    _, building = play(job, "injection", "IP-1")
    assert building.settings["INJ-1"] < 100
    assert simulated_building(job, "IP-1").flow("INJ-1") == pytest.approx(building.flow("INJ-1"), rel=0.02)


def test_a_discharge_valve_left_shut_is_shut(job):
    play(job, "pump-test", "CHWP-1", until=lambda step: step.seconds)
    assert simulated_building(job, "CHWP-1").flow("CHWP-1") == 0


def test_a_set_point_can_be_witnessed(job):
    play(job, "system-flow", "HWP-1")
    run, _ = play(job, "witness", "HWP-1")
    assert {result.tag: result.verdict for result in run.outcome.results}["HWP-1"] == "pass"
