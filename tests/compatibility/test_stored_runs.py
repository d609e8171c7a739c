"""The first release's job and recording of every procedure, and its paused balances, under this and a later release.

The files in `runs` were written once, by the first release's own code on simulated buildings, and are never remade.
The paused runs, and `set-point`, left "Meter zeroed" unticked and said that the pump runs to a pressure set point.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from support import json_lines, tabtool, work
from tabtool.job import Job
from tabtool.job.state.answer_history import last_settings
from tabtool.plugins import Plugins
from tabtool.runner import PROCEDURES, Run
from tabtool.simulation import Building, Technician
from tabtool.steps import Ask, Command, Confirm, Label, Procedure, Read
from tabtool.steps.labels import id_of
from tabtool.units import render

RUNS = Path(__file__).with_name("runs")
NAMES = sorted(path.name.partition(".")[0] for path in RUNS.glob("*.tab"))
PAUSED = [name for name in NAMES if name.startswith("paused-")]
FINISHED = [name for name in NAMES if name not in PAUSED]
BALANCES = ["proportional", "compensated", "two-pass", "set-point"]
REWRITTEN = ["two-pass"]  # its findings come back in their recorded words, since today's method cannot give them again
NEW_ITEM = Label("vents-closed", "Air vents closed")


def reworded(wordings):
    return tuple(Label(id_of(words), f"Way {words[::-1]}") for words in wordings)


def revised_steps(steps):
    """Every choice and item reworded, an item put in front of each checklist, and a step before each command."""
    answer = None
    while True:
        try:
            step = steps.send(answer)
        except StopIteration as end:
            return end.value
        if isinstance(step, Command):
            yield Confirm(topic="radio", text="Call the controls operator.")
        if isinstance(step, Confirm) and step.items:
            reported_as = ("", *step.reported_as) if step.reported_as else ()
            answer = yield replace(step, items=(NEW_ITEM, *reworded(step.items)), reported_as=reported_as)
            answer = replace(answer, unticked=tuple(place - 1 for place in answer.unticked))
        elif isinstance(step, Ask) and step.choices:
            choices = reworded(step.choices)
            default = step.default and choices[step.choices.index(step.default)]
            answer = yield replace(step, choices=choices, default=default)
            chosen = answer.text and step.choices[choices.index(answer.text)]
            if not isinstance(chosen, Label):  # a plain string is data, such as a valve's name
                answer = replace(answer, text=chosen, choice=chosen)
        else:
            answer = yield step


def other_method(steps):
    """It begins with a move that the first release never made, so no recorded answer can be used after that."""
    yield Command(tags=("P",), position="open", text="Open the bypass.")
    return (yield from steps)


def install(monkeypatch, change, raise_revision=True):
    load = Plugins.load

    def load_changed(plugins, name):
        plugin = load(plugins, name)
        if not isinstance(plugin, Procedure):
            return plugin
        revision = plugin.revision + 1 if raise_revision else 1  # which the stored runs have
        return replace(plugin, run=lambda brief: change(plugin.run(brief)), revision=revision)

    monkeypatch.setattr(Plugins, "load", load_changed)


@pytest.fixture(params=["this release", "a later release"])
def release(request, monkeypatch):
    if request.param == "a later release":
        install(monkeypatch, revised_steps)
    return request.param


def copy_of(name, folder):
    return Path(shutil.copy(RUNS / f"{name}.format-1.tab", folder))


def recorded(name):
    return json_lines((RUNS / f"{name}.format-1.jsonl").read_text("utf-8"))


def procedure_of(name):
    return recorded(name)[1]["run"]["procedure"]


def replay(lines, folder, *options):
    path = folder / "edited.jsonl"
    path.write_text("".join(json.dumps(line) + "\n" for line in lines), "utf-8")
    return tabtool("replay", path, *options)


def stored(path, query):
    """Straight from the file, with none of tabtool's code."""
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as connection:
        return connection.execute(query).fetchall()


def outcomes(path):
    rows = stored(path, "SELECT detail FROM journal WHERE kind = 'finish' ORDER BY clock")
    # To the seven digits that a recording of the first release holds.
    found = [json.loads(detail, parse_float=lambda text: pytest.approx(float(text), rel=1e-6)) for (detail,) in rows]
    return [{key: value for key, value in outcome.items() if key != "figure_ids"} for outcome in found]


def exact_outcomes(path):
    rows = stored(path, "SELECT detail FROM journal WHERE kind = 'finish' ORDER BY clock")
    return [{key: value for key, value in json.loads(detail).items() if key != "figure_ids"} for (detail,) in rows]


def test_there_is_a_finished_run_of_every_procedure_of_the_first_release():
    procedures = {line["run"]["procedure"] for name in FINISHED for line in recorded(name) if "run" in line}
    assert len(procedures) == 13 and procedures <= PROCEDURES.scan()[0].keys()
    assert {procedure_of(name) for name in PAUSED} == {"proportional", "compensated", "two-pass"}


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_job_opens_whole(name, tmp_path):
    path = copy_of(name, tmp_path)
    answers = stored(path, "SELECT step, answer FROM journal WHERE kind = 'answer' ORDER BY clock")
    finals = "SELECT tag, verdict, flow_l_s FROM results WHERE verdict != 'skipped' ORDER BY time DESC"
    finals = {tag: (verdict, flow) for tag, verdict, flow in stored(path, finals)}
    assert tabtool("check", path).exit_code == 0
    logged = json_lines(tabtool("log", path, "--json").stdout)
    assert [(line["step"], line["answer"]) for line in logged] == [tuple(map(json.loads, row)) for row in answers]
    shown = {row["tag"]: row for row in json.loads(tabtool("show", path, "--json").stdout)["equipment"]}
    for tag, (verdict, flow) in finals.items():
        assert (shown[tag]["status"], shown[tag]["flow_l_s"]) == (verdict, flow and pytest.approx(flow, rel=1e-6))
    assert tabtool("report", path, "-o", tmp_path / "report.html").exit_code == 0


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_recording_is_restored_whole(name, release, tmp_path):
    done = tabtool("replay", RUNS / f"{name}.format-1.jsonl", "--into", restored := tmp_path / "restored.tab")
    assert done.exit_code == 0, done.stderr
    if release == "a later release":
        assert "steps were not compared" in done.stderr
    kept = ("answer", "time", "source", "technician", "entered", "retracted")
    logged = json_lines(tabtool("log", restored, "--json").stdout)
    steps = [line for line in recorded(name) if "step" in line]
    assert [[line.get(key) for key in kept] for line in logged] == [[line.get(key) for key in kept] for line in steps]
    if name not in REWRITTEN:
        assert exact_outcomes(restored) == outcomes(RUNS / f"{name}.format-1.tab")
        return
    ((now,), (then,)) = exact_outcomes(restored), outcomes(RUNS / f"{name}.format-1.tab")
    assert now | {"findings": []} == then | {"findings": []}
    as_printed = [(row["tag"], row["kind"], row["text"]) for row in recorded(name)[-1]["done"]["findings"]]
    assert [(row["tag"], row["kind"], row["text"]) for row in now["findings"]] == as_printed


@pytest.mark.parametrize("name", BALANCES)
def test_a_balance_is_restored_from_its_readings_when_its_method_has_changed(name, monkeypatch, tmp_path):
    install(monkeypatch, other_method)
    done = tabtool("replay", RUNS / f"{name}.format-1.jsonl", "--into", restored := tmp_path / "restored.tab")
    assert done.exit_code == 0 and "steps were not compared" in done.stderr
    ((now,), (then,)) = exact_outcomes(restored), outcomes(RUNS / f"{name}.format-1.tab")
    assert (now["results"], now["dp_setpoint_kpa"]) == (then["results"], then["dp_setpoint_kpa"])
    assert [(row["tag"], row["kind"]) for row in now["findings"]] == [(r["tag"], r["kind"]) for r in then["findings"]]


def last_readings(lines):
    """The place of the last reading of each quantity at each tag that the last run gave a verdict."""
    judged = {row["tag"] for row in lines[-1]["done"]["results"] if row["verdict"] != "skipped"}
    start = max(place for place, line in enumerate(lines) if "run" in line)
    places = {}
    for place, line in enumerate(lines[start:], start):
        step = line.get("step", {})
        tag = step.get("watch") or step.get("at")
        holds_set_point = step.get("do") == "adjust" and tag == "P"  # which checks part load, and is no final
        if (
            tag in judged
            and "quantity" in step
            and not holds_set_point
            and "value" in line["answer"]
            and "part" not in step
        ):
            places[tag, step["quantity"]] = place
    return sorted(places.values())


def halved(name, place):
    lines = recorded(name)
    lines[place]["answer"]["value"] /= 2
    return lines


# A preset takes no reading.
@pytest.mark.parametrize("name", [name for name in FINISHED if name != "preset"])
def test_a_recording_with_a_final_reading_halved_fails(name, release, tmp_path):
    places = last_readings(recorded(name))
    for place in {places[0], places[len(places) // 2], places[-1]}:
        done = replay(halved(name, place), tmp_path, "--into", tmp_path / "job.tab")
        assert done.exit_code == 1 and "edited.jsonl, line" in done.stderr, recorded(name)[place]
        assert not (tmp_path / "job.tab").exists()


@pytest.mark.parametrize("name", ["proportional", "compensated"])
def test_every_halved_final_reading_is_found_without_the_method(name, monkeypatch, tmp_path):
    install(monkeypatch, other_method)
    for place in last_readings(recorded(name)):
        assert "does not follow from its readings" in replay(halved(name, place), tmp_path).stderr


@pytest.mark.parametrize("change", [revised_steps, other_method])
@pytest.mark.parametrize(
    ("name", "tag", "forged"),
    [
        ("compensated", "MAIN", {"verdict": "pass"}),
        ("compensated", "P", {"verdict": "pass", "flow_l_s": 1.432, "percent": 100}),
        ("compensated", "T1.3", {"verdict": "pass"}),
        ("compensated", "B1", {"setting": 2.0}),
        ("compensated", "MAIN", {"verdict": "pass", "design_l_s": 1.286437, "percent": 100}),
        ("coil-dp", "RH-1.2", {"verdict": "pass"}),
        ("air-dt", "RH-1.2", {"verdict": "pass"}),
        ("witness", "MAIN", {"verdict": "pass"}),
    ],
)
def test_a_forged_result_fails_whatever_the_revision(name, tag, forged, change, monkeypatch, tmp_path):
    install(monkeypatch, change)
    lines = recorded(name)
    next(row for row in lines[-1]["done"]["results"] if row["tag"] == tag).update(forged)
    done = replay(lines, tmp_path)
    assert done.exit_code == 1 and "does not follow from its readings" in done.stderr


def test_a_forged_set_point_fails(monkeypatch, tmp_path):
    install(monkeypatch, revised_steps)
    lines = recorded("set-point")
    lines[-1]["done"]["dp_setpoint_kpa"] *= 0.9
    assert "set point" in replay(lines, tmp_path).stderr


def test_changed_steps_under_the_same_revision_are_a_difference(monkeypatch):
    install(monkeypatch, revised_steps, raise_revision=False)
    done = tabtool("replay", RUNS / "set-point.format-1.jsonl")
    assert done.exit_code == 1 and "line 3: the steps differ in 'items'" in done.stderr


def resumed(job, name):
    """The run, and a technician in the building as it was left."""
    building = Building(job.site, "P")
    building.settings |= last_settings(job.journal.entries("answer"))
    return Run(job, procedure_of(name), technician="technician"), Technician(building)


def assert_ends_as_it_was_told(run, technician):
    work(run, technician)
    findings = {finding.kind: render(finding.text) for finding in run.outcome.findings}
    assert findings["not-ready"] == "Not confirmed: Meter zeroed and its hoses bled."
    assert run.outcome.dp_setpoint_kpa and technician.building.settings["P"] < 95
    for result in run.outcome.results[1:]:
        assert result.verdict == "pass"
        assert result.flow_l_s == pytest.approx(technician.building.indicated_flow(result.tag), rel=0.03)


def assert_its_recording_restores_it(path):
    recording, again = path.with_name("out.jsonl"), path.with_name("again.tab")
    assert tabtool("export", path, "-o", recording).exit_code == 0
    done = tabtool("replay", recording, "--into", again)
    assert done.exit_code == 0, done.stderr
    assert exact_outcomes(again) == outcomes(path)
    assert len(tabtool("log", again).stdout.splitlines()) == len(tabtool("log", path).stdout.splitlines())


@pytest.mark.parametrize("name", PAUSED)
def test_a_paused_run_resumes_and_ends_as_it_was_told(name, release, tmp_path):
    with Job.open(path := copy_of(name, tmp_path)) as job:
        run, technician = resumed(job, name)
        assert "Resumed" in run.notice or "carries on" in run.notice
        assert_ends_as_it_was_told(run, technician)
        topics = [entry.step.topic for entry in job.journal.entries("answer")]
    assert topics.count("pump-speed") == 1
    assert_its_recording_restores_it(path)


@pytest.mark.parametrize("raise_revision", [True, False])
@pytest.mark.parametrize("name", ["proportional", "compensated", "two-pass"])
def test_only_what_is_new_is_asked_before_a_run_goes_on_where_it_was(name, raise_revision, monkeypatch, tmp_path):
    with Job.open(path := copy_of("set-point", tmp_path)) as job:
        run, technician = resumed(job, name)
        technician.building.settings |= {tag: technician.building.most(tag) for tag in technician.building.settings}
        for _ in range(30):
            run.answer(technician.carry_out(run.step))
        work(run, technician, until=lambda step: not isinstance(step, Confirm))
        paused_at, runs = run.step, len(job.journal.entries("start"))
        install(monkeypatch, revised_steps, raise_revision)
        asked = []
        while isinstance((run := Run(job, name, technician="technician")).step, Confirm):
            asked.append((run.step.topic, run.step.items))
            run.answer({"ok": True})
        assert asked[:2] == [("ready", (NEW_ITEM,)), ("radio", ())]
        assert all(items in ((), (NEW_ITEM,)) for _, items in asked)
        assert (run.step, len(job.journal.entries("start"))) == (paused_at, runs)
        work(run, technician)
    if raise_revision:  # otherwise the job's earlier run no longer replays, as it should not
        assert_its_recording_restores_it(path)


@pytest.mark.parametrize("name", [name for name in PAUSED if "after-turns" in name or "two-pass" in name])
def test_a_new_method_takes_over_the_opening_answers(name, monkeypatch, tmp_path):
    def surveys_first(steps):
        """After the opening questions, it reads a setting that the first release did not."""
        answer = None
        while True:
            try:
                step = steps.send(answer)
            except StopIteration as end:
                return end.value
            answer = yield step
            if getattr(step, "topic", "") == "pump-speed":
                yield Read(at="T2.1", quantity="setting", most=4, text="Read its setting.")

    install(monkeypatch, surveys_first)
    with Job.open(path := copy_of(name, tmp_path)) as job:
        run, technician = resumed(job, name)
        assert "works the method differently" in run.notice
        run.answer(technician.carry_out(run.step))
        run, _ = resumed(job, name)
        assert_ends_as_it_was_told(run, technician)
        assert not {"ready", "pump-speed"} & {entry.step.topic for entry in run.entries}
    assert_its_recording_restores_it(path)


def test_a_program_may_send_the_first_releases_words_for_a_reworded_choice(monkeypatch, job_path):
    install(monkeypatch, revised_steps)
    with Job.open(job_path) as job:
        run = Run(job, "proportional", technician="technician")
        work(run, Technician(Building(job.site, "P-1")), until=lambda step: getattr(step, "topic", "") == "pump-speed")
        for text in ("yes, and it runs to a pressure set point", "yes, and", "yes-to-set-point"):
            run.answer({"text": text})
            assert run.entries[-1].answer.choice == "yes-to-set-point"
            run.answer({"back": True})


def test_a_pump_that_the_first_release_had_slowed_is_not_slowed_again(tmp_path):
    name = "paused-two-pass-in-pass-2"
    with Job.open(copy_of(name, tmp_path)) as job:
        run, technician = resumed(job, name)
        slowed_to = technician.building.settings["P"]
        work(run, technician)
    speeds = [entry.answer.setting for entry in run.entries if entry.step.do == "set" and entry.step.at == "P"]
    assert slowed_to < 95 and min(speeds, default=slowed_to) > slowed_to - 3
