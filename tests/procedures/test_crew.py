"""Two technicians on one system, and whatever else a day brings, judged on the simulated water."""

import random
import shutil
from contextlib import suppress

import pytest

from support import edited, make_site, tabtool, work
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.job.state.work_left import work_left
from tabtool.job.store.merge import merge
from tabtool.runner import Run
from tabtool.runner.correcting import correct
from tabtool.runner.worksheet import record
from tabtool.simulation import Building, Technician

WHO = {"technician": "technician"}
MOST_ERROR = 0.04  # of design flow, between a pass and the water


def two_copies(folder, site):
    with Job.creating(folder / "one.tab", "Crew") as job:
        job.save_site(site)
    shutil.copy(folder / "one.tab", folder / "other.tab")
    return folder / "one.tab", folder / "other.tab"


@pytest.mark.parametrize("name", ["proportional", "two-pass"])
def test_two_floors_are_merged_into_one_list_of_what_is_left(name, tmp_path):
    technician = Technician(building := Building(make_site(2, 3), "P", pump_margin=2))
    paths = two_copies(tmp_path, building.site)
    for path, floor in zip(paths, ("B1", "B2"), strict=True):
        with Job.open(path) as job:
            work(Run(job, name, (floor,), **WHO), technician)
    said = tabtool("merge", *paths).output
    assert "Not read (1): MAIN." in said
    assert "To read again (8): B1, T1.1" in said  # neither knew whether the other had finished turning
    with Job.open(paths[0]) as job:
        visits = technician.visits
        work(Run(job, "reread", ("P",), **WHO), technician)
        assert technician.visits - visits == 8
        assert not any("again" in line for line in work_left(JobState.of(job)))


class Day:
    """Does one thing after another at random, each on either of two laptops, to one building."""

    def __init__(self, seed, paths, building):
        self.rng, self.paths, self.building = random.Random(seed), paths, building
        self.technician = Technician(building, seed)
        self.tags = [item.tag for item in building.site.equipment]

    def balance(self, job):
        rng = self.rng
        name, tag = rng.choice(["two-pass", "proportional", "compensated"]), rng.choice(["P", "P", "B1", "B2"])
        run = Run(job, name, (tag,), **WHO)
        for _ in range(rng.choice([15, 40, 500, 500])):
            if run.outcome:
                return
            if rng.random() < 0.15:
                with suppress(Refused):  # as where a valve stands shut
                    run.answer(rng.choice([{"later": "locked"}, {"go": rng.choice(self.tags)}]))
            else:
                run.answer(self.technician.carry_out(run.step))

    def write_down(self, job, slip=1.0):
        tag = self.rng.choice(self.tags[1:])
        values = {"setting": f"{self.building.settings[tag]:g}"}
        if self.building.settings[tag]:
            values["dp"] = f"{slip * self.building.measure(tag, 'dp'):.3f} kPa"
        record(job, JobState.of(job), tag, values, **WHO)

    def turn(self, job):
        tag = self.rng.choice(self.building.site.terminals("P")).tag
        self.building.settings[tag] = self.rng.choice([0, 2, 2.5, 3, 4])
        record(job, JobState.of(job), tag, {"setting": f"{self.building.settings[tag]:g}"}, **WHO)

    def slip_and_correct(self, job):
        self.write_down(job, slip=1.5)
        entry = job.journal.entries("answer")[-1]
        if entry.answer.value:
            correct(job, entry.row, f"{entry.answer.value / 1.5:.3f} kPa", why="a slip", **WHO)

    def edit(self, job):
        item = self.rng.choice(job.site.terminals("P"))
        job.save_site(edited(job.site, item.tag, design_flow_l_s=item.design_flow_l_s * self.rng.choice([0.8, 1.05])))

    def do_something(self):
        """Give the laptop that was used, once it has the other's work too."""
        here, there = self.rng.sample(self.paths, 2)
        deeds = [self.balance] * 3 + [self.write_down, self.turn, self.slip_and_correct, self.edit]
        with Job.open(here) as job, job.db.atomic():
            if self.rng.random() < 0.7:
                merge(job, there)
            self.rng.choice(deeds)(job)
            merge(job, there)
            return JobState.of(job)


@pytest.mark.parametrize("seed", range(4))
def test_whatever_the_day_brings_a_pass_is_true_and_no_shut_valve_is_forgotten(seed, tmp_path):
    building = Building(make_site(2, 3, seed=seed), "P", seed)
    day = Day(seed, two_copies(tmp_path, building.site), building)
    compared = 0
    for _ in range(8):
        state = day.do_something()
        for tag, status in state.statuses.items():
            if status.label == "pass" and status.result.basis == "measured":
                compared += 1
                assert abs(status.flow - building.indicated_flow(tag)) / status.design <= MOST_ERROR, tag
        shut = {tag for tag, setting in building.settings.items() if setting == 0}
        reported = next((line for line in work_left(state) if line.startswith("Left shut")), "")
        assert all(tag in reported for tag in shut)
    assert compared
