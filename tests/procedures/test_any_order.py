"""Whichever procedures follow one another on a job, finished or not, a result that stands is true to the water."""

import random

import pytest
from papers import report_text

from support import edited, make_site
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.runner import Run
from tabtool.simulation import Building, Technician

NAMES = ("two-pass", "proportional", "compensated") * 2 + ("system-flow", "coil-dp", "pump-test", "preset", "witness")


@pytest.fixture
def new_job(tmp_path):
    def opened(site):
        with Job.creating(tmp_path / "any.tab", "Any order") as job:
            job.save_site(site)
        return Job.open(tmp_path / "any.tab")

    return opened


def passes_that_stand(job, building):
    """Each one's ratio as reported, less what a perfect meter would now show."""
    statuses = (one for one in JobState.of(job).statuses.values() if one.item.type != "pump")
    measured = (one for one in statuses if one.label == "pass" and one.flow and one.result.basis == "measured")
    return {one.item.tag: one.ratio - building.indicated_flow(one.item.tag) / one.design for one in measured}


def carry_out(job, name, tag, technician, steps=1000):
    run = Run(job, name, (tag,), technician="technician")
    for _ in range(steps):
        if run.outcome:
            return
        run.answer(technician.carry_out(run.step))


def test_balancing_the_terminals_of_one_branch_outdates_the_branch_that_it_shifts(new_job):
    technician = Technician(building := Building(make_site(2, 3), "P", pump_margin=2))
    with new_job(building.site) as job:
        carry_out(job, "proportional", "B2", technician)
        before = building.flow("B2")
        assert len(passes_that_stand(job, building)) == 4
        for tag in ("T1.1", "T1.2", "T1.3"):
            carry_out(job, "proportional", tag, technician)
        assert building.flow("B2") > 1.05 * before
        assert "Its flow has probably risen" in JobState.of(job).statuses["T2.1"].outdated


@pytest.mark.parametrize("seed", range(12))
def test_in_any_order(seed, new_job):
    rng, compared = random.Random(seed), 0
    site = make_site(*rng.choice([(2, 3), (3, 3), (2, 2, 2)]), seed=seed)
    for terminal in rng.sample(site.terminals("P"), rng.choice([0, 2])):
        site = edited(site, terminal.tag, valve="PIV", min_dp_kpa=35.0)
    technician = Technician(building := Building(site, "P", seed), seed)
    with new_job(site) as job:
        runs = [(rng.choice(NAMES), rng.choice(["P", rng.choice(site.equipment).tag])) for _ in range(4)]
        for place, (name, tag) in enumerate([("two-pass", "P"), *runs]):
            try:
                carry_out(job, name, tag, technician, rng.choice([1000, 20]) if place else 1000)
            except Refused as fault:
                assert "does not suit" in str(fault) or "no finals" in str(fault) or "Nothing here" in str(fault)
            errors = {} if building.closed else passes_that_stand(job, building)
            assert all(abs(error) < 0.05 for error in errors.values()), (name, tag, errors)
            compared += len(errors)
        printed = report_text(job)
    assert compared and all(item.tag in printed for item in site.equipment)
