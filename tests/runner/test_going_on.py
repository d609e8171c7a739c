"""A run goes on after a correction, an edit or an entry on the worksheet, and is judged on the simulated water."""

import random
from dataclasses import replace

import pytest

from support import edited, make_site, site_from, tabtool, work
from tabtool.job import Job
from tabtool.job.report_details import Details
from tabtool.job.state.deficiencies import deficiencies
from tabtool.job.state.status import JobState
from tabtool.runner import Run, worksheet
from tabtool.runner.correcting import correct
from tabtool.simulation import Building, Technician
from tabtool.steps import Ask, Command, Confirm, Read, Set

BALANCES = ["proportional", "compensated", "two-pass"]
OPENING = ("ready", "pump-speed", "scalding")


def without(site, tag):
    return replace(site, equipment=[item for item in site.equipment if item.tag != tag])


class Crew:
    """A technician at a simulated building. The job's schedule may differ from what is really there."""

    def __init__(self, folder, procedure, shape=(2, 3), seed=0, scheduled=lambda site: site):
        self.procedure = procedure
        self.site = make_site(*shape, seed=seed)
        self.building = Building(self.site, "P", seed)
        self.technician = Technician(self.building, seed)
        self.steps = []
        with Job.creating(folder / "job.tab", "Job") as job:
            job.save_site(scheduled(self.site))
        self.job = Job.open(folder / "job.tab")
        self.job.db.execute("PRAGMA synchronous = OFF")

    def resume(self):
        self.run = Run(self.job, self.procedure, technician="Ann")
        return self.run

    def work(self, until=lambda step: False, steps=10_000):
        for _ in range(steps):
            if self.run.outcome or until(self.run.step):
                return
            self.steps.append(self.run.step)
            self.run.answer(self.technician.carry_out(self.run.step))

    def mistype(self, factor=1.6):
        """Give a wrong figure for the next reading of a flow. Give its row and the right value."""
        self.work(until=lambda step: isinstance(step, Read) and step.gauge)
        if self.run.outcome:
            return None
        self.steps.append(self.run.step)
        answer = self.technician.carry_out(self.run.step)
        self.run.answer(answer | {"value": answer["value"] * factor})
        row = self.job.journal.entries("answer")[-1].row
        return row, f"{answer['value']:.4f} {answer['unit']}"

    def correct(self, row, value):
        correct(self.job, row, value, why="Typo", technician="Ann")

    def record(self, tag, setting=None):
        self.building.settings[tag] = setting or self.building.settings[tag]
        values = {"setting": f"{self.building.settings[tag]:g}", "dp": f"{self.building.measure(tag, 'dp'):.4f} kPa"}
        worksheet.record(self.job, JobState.of(self.job), tag, values, technician="Ann")

    def open_deficiencies(self):
        listed = deficiencies(JobState.of(self.job), Details.of(self.job))
        return {(found.tag, found.kind) for found in listed if not found.closed}

    def assert_true_to_the_water(self):
        state = JobState.of(self.job)
        for terminal in self.job.site.terminals("P"):
            if not terminal.design_flow_l_s:
                continue
            status, real = state.statuses[terminal.tag], self.building.indicated_flow(terminal.tag)
            assert status.label == "pass", terminal.tag
            assert status.setting == self.building.settings[terminal.tag]
            assert status.flow == pytest.approx(real, rel=0.04)
            assert real == pytest.approx(terminal.design_flow_l_s, rel=0.11)
            (reading,) = [entry for entry in state.readings_behind(terminal.tag, status.entry.run) if entry.step.gauge]
            assert reading.answer.value == status.result.dp_kpa
        assert 0 not in self.building.settings.values()

    def assert_nothing_was_asked_twice(self):
        topics = [step.topic for step in self.steps if isinstance(step, Ask | Confirm) and step.topic in OPENING]
        opened = [tag for step in self.steps if isinstance(step, Command) for tag in step.tags]
        assert len(topics) == len(set(topics)) and len(opened) == len(set(opened))
        assert not any(step.stage == "Going back" for step in self.steps)

    def assert_replays(self):
        folder = self.job.path.parent
        tabtool("export", self.job.path, "-o", folder / "job.jsonl")
        replayed = tabtool("replay", folder / "job.jsonl", "--into", folder / "again.tab")
        assert "with no difference" in replayed.stderr
        with Job.open(folder / "again.tab") as again:
            states = [JobState.of(job) for job in (self.job, again)]
        first, second = ([(s.label, s.result, s.found) for s in state.statuses.values()] for state in states)
        assert first == second


@pytest.fixture
def crew(tmp_path):
    crews = []

    def make(*args, **options):
        crews.append(Crew(tmp_path, *args, **options))
        return crews[-1]

    yield make
    for made in crews:
        made.job.close()


def mishap(crew, rng):
    """Make one change in mid-run: a typo, a new design flow, or a valve turned and written down."""
    terminal = rng.choice(crew.job.site.terminals("P"))
    what = rng.choice(["typo", "typo", "design", "worksheet", "nothing"])
    if what == "typo":
        typo = crew.mistype(rng.choice([0.7, 1.5, 10]))
        crew.work(until=lambda step: getattr(step, "topic", "") == "locked", steps=rng.randrange(8))
        if typo:
            crew.correct(*typo)
    elif what == "design":
        flow = round(terminal.design_flow_l_s * rng.uniform(0.8, 1.0), 3)
        crew.job.save_site(edited(crew.job.site, terminal.tag, design_flow_l_s=flow))
    elif what == "worksheet":
        crew.record(terminal.tag, rng.choice([None, 2.5, 3.5]) if crew.building.settings[terminal.tag] else 4)


def play_with_mishaps(crew, seed):
    rng = random.Random(seed)
    crew.resume()
    for _ in range(3):
        crew.work(until=lambda step: getattr(step, "topic", "") == "locked", steps=rng.randrange(4, 22))
        mishap(crew, rng)
        if crew.run.outcome:
            return
        crew.resume()
    crew.work()


@pytest.mark.parametrize(("seed", "procedure"), list(enumerate(BALANCES)))
def test_any_corrections_and_edits_end_in_a_true_balance(crew, procedure, seed):
    crew = crew(procedure, shape=(2, 2), seed=seed)
    play_with_mishaps(crew, seed)
    crew.assert_true_to_the_water()
    crew.assert_nothing_was_asked_twice()
    crew.assert_replays()


def test_a_typo_far_back_in_the_survey_costs_no_step(crew):
    crew = crew("proportional")
    crew.resume()
    crew.work(until=lambda step: step.at == "T1.1")
    true_flow = crew.building.indicated_flow("T1.1")
    typo = crew.mistype()
    crew.work(until=lambda step: step.at == "T2.3")
    step = crew.run.step

    crew.correct(*typo)

    assert crew.resume().step == step
    assert JobState.of(crew.job).statuses["T1.1"].found == pytest.approx(true_flow, rel=0.02)


def test_a_running_run_takes_up_a_correction_at_its_next_answer(crew):
    crew = crew("proportional", shape=(3,))
    crew.resume()
    crew.work(until=lambda step: step.at == "T1")
    true_flow = crew.building.indicated_flow("T1")
    with Job.open(crew.job.path) as elsewhere:
        correct(elsewhere, *crew.mistype(), why="Typo", technician="Bob")
    crew.work()

    results = {result.tag: result for result in crew.run.outcome.results}
    assert results["T1"].found_l_s == pytest.approx(true_flow, rel=0.02)
    crew.assert_replays()


@pytest.mark.parametrize("procedure", BALANCES)
def test_changing_an_unvisited_valve_costs_no_step(crew, procedure):
    tag = "T1.1" if procedure == "two-pass" else "T2.3"  # which each comes to last
    crew = crew(procedure, scheduled=lambda site: edited(site, tag, valve="STAD DN32 PN25"))
    crew.resume()
    crew.work(until=lambda step: step.at == "T2.1" and isinstance(step, Read))
    step = crew.run.step

    crew.job.save_site(crew.site)

    assert (crew.resume().step.at, crew.run.step.do) == (step.at, step.do)


def test_an_added_valve_is_opened_and_read_and_nothing_else_is_repeated(crew):
    crew = crew("proportional", scheduled=lambda site: without(site, "T1.2"))
    crew.resume()
    crew.work(until=lambda step: step.at == "T2.2")

    crew.job.save_site(crew.site)
    crew.resume()
    crew.steps.clear()
    crew.work(steps=3)

    assert [(step.do, step.at or step.tags) for step in crew.steps] == [
        ("command", ("T1.2",)),
        ("read", "T1.2"),
        ("read", "T2.2"),
    ]
    crew.work()
    crew.assert_true_to_the_water()
    crew.assert_replays()


def test_a_valve_that_was_read_by_the_wrong_table_is_read_again(crew):
    crew = crew("proportional", shape=(3,), scheduled=lambda site: edited(site, "T1", valve="STAD DN20 PN25"))
    true_flow = crew.building.indicated_flow("T1")
    crew.resume()
    crew.work(until=lambda step: step.at == "T3")

    crew.job.save_site(crew.site)

    assert crew.resume().step.at == "T1"
    crew.work()
    assert JobState.of(crew.job).statuses["T1"].found == pytest.approx(true_flow, rel=0.02)


@pytest.mark.parametrize("procedure", ["proportional", "compensated"])
def test_a_new_balance_checks_the_worksheet_at_one_valve_and_does_not_survey_again(crew, procedure):
    crew = crew(procedure)
    for item in crew.site.equipment[1:]:
        crew.record(item.tag)
    crew.resume()
    crew.work()

    assert {step.at for step in crew.steps if step.stage.startswith("Survey") and step.at} == {"P", "MAIN"}
    crew.assert_true_to_the_water()
    crew.assert_replays()


@pytest.mark.parametrize("turned", [{"T1.2": 4}, {"T2.1": 0}, {"P": 100}, {"B1": 4, "B2": 1.5}])
def test_a_new_balance_is_not_misled_by_a_record_that_no_longer_holds(crew, turned):
    crew = crew("proportional", shape=(2, 2))
    crew.resume()
    crew.work()
    crew.building.settings.update(turned)

    crew.resume()
    crew.work()

    crew.assert_true_to_the_water()


@pytest.mark.parametrize("procedure", ["proportional", "two-pass"])
def test_a_blocked_coil_that_was_left_out_stays_so_and_starves_no_other(crew, procedure):
    crew = crew(procedure, shape=(4,))
    crew.building.block("T2", 10)
    crew.resume()
    crew.work(until=lambda step: crew.building.settings["P"] < 100)
    crew.record("T1")

    crew.resume()
    crew.work()

    assert [getattr(step, "topic", "") for step in crew.steps].count("repair") == 1
    assert ("T2", "high-resistance") in crew.open_deficiencies()
    for tag in ("T1", "T3", "T4"):
        assert crew.building.indicated_flow(tag) == pytest.approx(crew.site.design_flow(tag), rel=0.1)


def until_one_is_shut(crew):
    crew.resume()
    crew.work(until=lambda step: 0 in crew.building.settings.values())
    return next(tag for tag, setting in crew.building.settings.items() if setting == 0)


def test_a_shut_valve_whose_design_flow_is_taken_away_is_opened_again(crew):
    crew = crew("two-pass", shape=(3,))
    tag = until_one_is_shut(crew)
    crew.job.save_site(edited(crew.job.site, tag, design_flow_l_s=0))

    step = crew.resume().step

    assert (type(step), step.at, step.setting) == (Set, tag, 4)
    crew.work()
    assert crew.building.settings[tag] == 4 and (tag, "left-shut") not in crew.open_deficiencies()


@pytest.mark.parametrize("fate", ["skipped", "removed", "abandoned"])
def test_a_shut_valve_that_is_not_opened_again_is_a_deficiency(crew, fate):
    crew = crew("two-pass", shape=(3,))
    tag = until_one_is_shut(crew)
    if fate == "skipped":
        crew.job.save_site(edited(crew.job.site, tag, design_flow_l_s=0))
        crew.resume().answer({"skip": "Locked room"})
        crew.work()
    elif fate == "removed":
        crew.job.save_site(without(crew.job.site, tag))
        assert f"Left shut, and no longer in the job: {tag}." in crew.resume().notice
        crew.work()
    else:
        work(Run(crew.job, "pump-test", technician="Ann"), crew.technician)

    assert (tag, "left-shut") in crew.open_deficiencies()
    if fate == "abandoned":
        crew.record(tag, 4)
        assert (tag, "left-shut") not in crew.open_deficiencies()


COILS = "Tag,Valve,GPM,Design dp\n" + "".join(f"{tag},PIV,4,5 ft\n" for tag in "ABCD")


def verify_coils(run, until=None):
    """Give sound readings until the run comes to a tag, and give the steps that were asked."""
    asked = []
    while not run.outcome and run.step.at != (until or ""):
        step = run.step
        asked.append((step.do, step.at))
        if isinstance(step, Read):
            run.answer({"value": {"dp": 12, "coil_dp": 2.16}[step.quantity], "unit": "psi"})
        else:
            run.answer({"text": step.default} if isinstance(step, Ask) else {"ok": True})
    return asked


def test_a_verification_reads_only_the_coils_that_are_left_after_one_is_removed_and_one_added(tmp_path):
    site = site_from(COILS)
    with Job.creating(tmp_path / "coils.tab", "Coils") as job:
        job.save_site(without(site, "B"))
        verify_coils(Run(job, "coil-dp", technician="Ann"), until="D")
        job.save_site(without(site, "A"))

        run = Run(job, "coil-dp", technician="Ann")
        asked = verify_coils(run)

        assert [at for do, at in asked if do == "read"] == ["B", "B", "D", "D"]
        assert [do for do, _ in asked].count("confirm") == 1  # the closing checklist
        assert [(result.tag, result.verdict) for result in run.outcome.results] == [(tag, "pass") for tag in "BCD"]

        state = JobState.of(job)
        taken_over = state.readings("C", state.statuses["C"].entry.run)["coil_dp"]
        correct(job, taken_over.row, "8.64 psi", why="Typo", technician="Ann")
        status = JobState.of(job).statuses["C"]
        assert (status.label, status.ratio) == ("fail", pytest.approx(2, rel=0.08))
    tabtool("export", tmp_path / "coils.tab", "-o", tmp_path / "coils.jsonl")
    assert tabtool("replay", tmp_path / "coils.jsonl").exit_code == 0
