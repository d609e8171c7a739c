import random
from dataclasses import replace

import pytest

from support import edited, work
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.job.state.answer_history import log_lines
from tabtool.runner import PROCEDURES, Run
from tabtool.simulation import Building, Technician
from tabtool.site import Tolerance
from tabtool.site.catalogue import catalogue
from tabtool.steps import Adjust, Command, Confirm, Decide, Read, Set
from tabtool.units import render


@pytest.fixture
def job(job_path):
    with Job.open(job_path) as job:
        yield job


@pytest.fixture
def technician(job):
    return Technician(Building(job.site, "P-1"))


def start(job, name="proportional", tags=(), **options):
    return Run(job, name, tags, technician="technician", **options)


def run_to(kind, job, technician, name="proportional", **options):
    run = start(job, name, **options)
    work(run, technician, until=lambda step: isinstance(step, kind))
    return run


def assert_true_to_the_water(run, technician):
    work(run, technician)
    for result in run.outcome.results[1:]:
        assert result.verdict == "pass"
        assert result.flow_l_s == pytest.approx(technician.building.indicated_flow(result.tag), rel=0.03)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ({"value": 3, "unit": "degC"}, "unit of temperature"),
        ({"value": float("nan"), "unit": "kPa"}, "finite number"),
        ({"value": 10**400, "unit": "kPa"}, "finite number"),
        ({"value": "12", "unit": "kPa"}, "finite number"),
        ({"value": True, "unit": "kPa"}, "finite number"),
        ({"value": 12}, '"unit" is missing'),
        ({"value": 1e6, "unit": "kPa"}, "cannot be a reading"),
        ({"value": -4, "unit": "kPa"}, "hoses swapped or reverse flow"),
        ({"ok": True}, '"value" is missing'),
        ({"skip": " "}, "needs its reason"),
        ({"skip": "x", "value": 3}, "alone"),
        ([12], "JSON object"),
    ],
)
def test_an_unusable_reading_is_refused_and_not_journalled(answer, said, job, technician):
    run = run_to(Read, job, technician)
    step, answers = run.step, job.journal.entries("answer")
    with pytest.raises(Refused, match=said):
        run.answer(answer)
    assert (run.step, job.journal.entries("answer")) == (step, answers)


@pytest.mark.parametrize("setting", [-0.1, 4.1, None, "2"])
def test_a_setting_off_the_scale_is_refused(setting, job, technician):
    with pytest.raises(Refused):
        run_to(Set, job, technician).answer({"setting": setting})


def test_a_reading_is_kept_as_entered_and_in_base_units(job, technician):
    run_to(Read, job, technician).answer({"value": 4.2, "unit": "ft"}, entered="4,2 ft")
    entry = job.journal.entries("answer")[-1]
    assert (entry.entered, entry.source, entry.technician) == ("4,2 ft", "typed", "technician")
    assert entry.answer_json == {"value": pytest.approx(12.554, abs=0.001), "unit": "kPa"}


def test_noise_below_zero_is_zero(job, technician):
    run = run_to(Read, job, technician)
    run.answer({"value": -0.08, "unit": "kPa"})
    assert "0 % of design" in render(run.step.warning)


def test_a_note_keeps_the_step(job, technician):
    run = run_to(Read, job, technician)
    step = run.step
    run.answer({"note": "Label [missing]\x1b[2J\ud800"})
    assert run.step == step == start(job).step
    assert job.journal.entries("answer")[-1].answer_json == {"note": "Label [missing] [2J"}


def test_there_is_no_step_before_the_first(job):
    with pytest.raises(Refused, match="first step"):
        start(job).answer({"back": True})


def test_going_back_adds_a_retraction_and_asks_again(job, technician):
    run = run_to(Read, job, technician)
    step = run.step
    run.answer({"value": 9, "unit": "kPa"})
    run.answer({"back": True})
    assert run.step == step == start(job).step
    *_, taken, back = log_lines(job.journal.entries("answer"))
    assert (taken["answer"]["value"], taken["retracted"], back["answer"]) == (9, True, {"back": True})
    assert_true_to_the_water(run, technician)


def test_going_back_over_a_set_has_the_valve_turned_back_before_anything_is_read(job, technician):
    run = run_to(Set, job, technician)
    step = run.step
    run.answer(technician.carry_out(step))
    run.answer({"back": True})
    assert run.step == step and f"turn {step.at} back to 4" in run.session.as_json()["text"]
    run.answer({"back": True})
    for resumed in (run, start(job)):
        assert (type(resumed.step), resumed.step.at, resumed.step.setting) == (Set, step.at, 4)
    assert_true_to_the_water(run, technician)


def test_going_back_over_an_adjust_restores_the_partner(job):
    technician = Technician(Building(job.site, "P-1", pump_margin=2))
    run = run_to(Adjust, job, technician, "compensated", meters=2)
    step = run.step
    run.answer(technician.carry_out(step))
    run.answer({"back": True})
    run.answer({"skip": "seized"})
    assert (type(run.step), run.step.at, run.step.setting) == (Set, step.at, step.was)


def test_going_back_over_the_opening_command_closes_nothing(job, technician):
    run = run_to(Command, job, technician)
    for answer in ({"ok": True}, {"back": True}, {"back": True}):
        run.answer(answer)
    assert isinstance(run.step, Confirm)


@pytest.mark.parametrize("answer", [{"skip": "seized"}, {"setting": 3.0}])
def test_a_valve_that_is_not_turned_back_is_never_read_at_the_wrong_setting(answer, job, technician):
    run = run_to(Set, job, technician)
    for given in (technician.carry_out(run.step), {"back": True}, {"back": True}):
        run.answer(given)
    technician.building.settings[run.step.at] = answer.get("setting", technician.building.settings[run.step.at])
    run.answer(answer)
    assert "carries on" in run.notice
    assert_true_to_the_water(run, technician)


@pytest.mark.parametrize("seed", range(6))
def test_going_back_and_resuming_at_random_still_ends_true(seed, job, technician):
    rng, run = random.Random(seed), start(job, "compensated", meters=1 + seed % 2)
    run.answer({"ok": True})
    while not run.outcome:
        if rng.random() < 0.08 and len(run.entries) > 20:
            for _ in range(rng.randint(1, 4)):
                run.answer({"back": True})
        if rng.random() < 0.05:
            step, run = run.step, start(job, "compensated")
            assert run.step == step
        run.answer(technician.carry_out(run.step))
    assert len(job.journal.entries("start")) == 1
    assert_true_to_the_water(run, technician)


@pytest.mark.parametrize("change", ["release", "broken release", "schedule", "tolerance", "another run"])
def test_when_a_run_cannot_resume_it_carries_on_from_the_valves_as_they_stand(change, job, technician, monkeypatch):
    run = start(job)
    work(run, technician, until=lambda step: step.stage == "Balancing MAIN")
    if "release" in change:
        procedure = PROCEDURES.load("proportional")

        def later_release(brief):
            if not brief.standing and change == "broken release":
                raise ZeroDivisionError
            yield Command(tags=("FCU-101",), position="open", text="A move that the last release lacked.")
            return (yield from procedure.run(brief))

        monkeypatch.setattr(
            "tabtool_procedures.balancing.proportional.proportional", replace(procedure, run=later_release)
        )
    elif change == "schedule":
        job.save_site(edited(job.site, "FCU-101", design_dp_kpa=15))
    elif change == "another run":
        technician.building.settings["FCU-101"] = 4
        work(start(job, tags=["FCU-101"]), technician)
    readings = job.journal.entries("answer")
    run = start(job, tolerance=Tolerance(8, 8) if change == "tolerance" else None)
    assert "carries on" in run.notice and job.journal.entries("answer") == readings
    assert_true_to_the_water(run, technician)


def test_a_procedure_that_refuses_midway_is_not_sent_another_answer_and_the_run_carries_on(job, monkeypatch):
    def work_out():
        raise Refused("The flows do not settle.")

    def failing(brief):
        yield Confirm(topic="ready", text="Ready?")
        yield Decide(work=work_out)

    procedure = replace(PROCEDURES.load("proportional"), run=failing)
    monkeypatch.setattr("tabtool_procedures.balancing.proportional.proportional", procedure)
    with pytest.raises(RuntimeError, match="The flows do not settle"):  # `Refused` would mean: try again
        start(job).answer({"ok": True})
    assert len(job.journal.entries("answer")) == 1
    assert "carries on" in start(job).notice


def test_a_changed_location_does_not_restart_a_run(job, technician):
    step = run_to(Set, job, technician).step
    job.save_site(edited(job.site, "FCU-101", location="Lobby"))
    assert start(job).step == step


def test_two_copies_cannot_both_answer_one_step(job, job_path):
    first = start(job)
    with Job.open(job_path) as other:
        start(other).answer({"ok": True})
    with pytest.raises(Refused, match="Another copy"):
        first.answer({"ok": False})


def test_pausing_with_a_valve_shut_says_so(job, technician):
    technician.building.block("FCU-202", 12)
    run = run_to(Set, job, technician)
    run.answer(technician.carry_out(run.step))
    assert run.warning_on_pause() == "Left shut: FCU-202."


def test_tags_are_matched_loosely_and_a_slip_gets_a_suggestion(job):
    assert start(job, tags=["fcu-201", "l1", "FCU-101"]).brief.tags == ("L1", "FCU-201")
    with pytest.raises(Refused, match="Did you mean MAIN"):
        start(job, tags=["MIAN"])


def at_the_generation(job, name="proportional", tags=()):
    run = start(job, name, tags)
    while not getattr(run.step, "topic", "").startswith("variant"):
        by_valve = getattr(run.step, "topic", "") == "flow-device" and {"text": "its balancing valve"}
        run.answer(by_valve or Technician(Building(job.site, "P-1")).carry_out(run.step))
    return run


@pytest.fixture
def unsure(job):
    """No valve's name says its generation."""
    bare = [
        replace(item, valve={"branch": "STAD DN32", "terminal": "STAD DN15"}.get(item.type))
        for item in job.site.equipment
    ]
    job.save_site(replace(job.site, equipment=bare, models=catalogue()).only("P-1"))
    return job


@pytest.mark.parametrize("name", ["compensated", "two-pass", "preset", "pump-test"])
def test_the_generation_that_one_run_was_told_is_offered_and_named_by_the_next(name, unsure):
    first = at_the_generation(unsure)
    assert first.step.default == "PN25" and "earlier" not in first.step.text
    first.answer({"text": "PN20"})
    later = at_the_generation(unsure, name)
    assert later.step.default == "PN20" and "An earlier run was told PN20 for MAIN" in later.step.text
    later.answer({"text": ""})
    assert "PN20" not in render(later.step.warning)


def test_a_changed_generation_is_warned_of_and_one_taken_back_is_forgotten(unsure):
    at_the_generation(unsure).answer({"text": "PN20"})
    run = at_the_generation(unsure, "compensated")
    run.answer({"text": "PN25"})
    assert "had been taken for STAD PN20. If PN25 is right" in render(run.step.warning)
    assert start(unsure, "compensated").step.warning == run.step.warning  # resumed
    run.answer({"back": True})
    assert at_the_generation(unsure, "two-pass").step.default == "PN20"


def test_each_branch_keeps_its_own_generation(unsure):
    at_the_generation(unsure, tags=["L1"]).answer({"text": "PN20"})
    other = at_the_generation(unsure, tags=["L2"])
    assert other.step.default == "PN20"
    other.answer({"text": "PN25"})
    assert "PN20" not in render(other.step.warning)
    assert [at_the_generation(unsure, "preset", [tag]).step.default for tag in ("L1", "L2")] == ["PN20", "PN25"]
    whole = at_the_generation(unsure).step
    assert "both kinds" in whole.warning and "PN20 for L1" in whole.text and "PN25 for L2" in whole.text


def test_a_model_that_was_named_at_a_valve_is_offered_there_by_the_next_run(job_path):
    def at_the_question(procedure):
        run = Run(job, procedure, technician="technician")
        work(run, technician, until=lambda step: getattr(step, "topic", "") == "valve-model")
        return run

    with Job.open(job_path) as job:
        technician = Technician(Building(job.site, "P-1"))
        job.save_site(edited(job.site, "FCU-102", valve=None))
        at_the_question("proportional").answer({"text": "STAD DN10 PN20"})
        assert at_the_question("compensated").step.default == "STAD DN10 PN20"
