import json
import os
import random
import subprocess
import sys

import pytest

from support import RECORDINGS, json_lines, tabtool
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.simulation import Building, Technician

OPENING = '{"ok": true}\n{"ok": true}\n{"text": "PN25"}\n{"text": "yes"}\n'


def process(*words, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-m", "tabtool", *map(str, words)], encoding="utf-8", **pipes, **options)


def test_the_end_of_input_pauses_and_the_same_command_resumes(job_path):
    first = tabtool("run", job_path, "proportional", "--json", input=OPENING)
    again = tabtool("run", job_path, "proportional", "--json", input="")
    assert (first.exit_code, again.exit_code) == (3, 3)
    assert [step["do"] for step in json_lines(first.stdout)] == ["confirm", "command", "ask", "ask", "read"]
    assert json_lines(again.stdout) == [json_lines(first.stdout)[-1]]
    assert json_lines(again.stdout)[0].items() >= {"at": "MAIN", "quantity": "dp", "meter": 1}.items()
    assert "Paused" in first.stderr and "Resumed" in again.stderr


def test_a_bad_line_gets_an_error_and_is_answered_again(job_path):
    bad = ["nonsense", '{"value": NaN, "unit": "kPa"}', "[" * 100_000, '{"value": -3, "unit": "psi"}']
    done = tabtool(
        "run", job_path, "proportional", "--json", input=OPENING + "\n".join(bad) + '\n{"value": 1, "unit": "psi"}\n'
    )
    asked, *errors, following = json_lines(done.stdout)[4:]
    assert [(error["do"], error["step"]) for error in errors] == [("error", asked)] * 4
    assert following["at"] == "L1"
    *_, logged = json_lines(tabtool("log", job_path, "--json").stdout)
    assert (logged["step"], logged["source"]) == (asked, "typed")
    assert logged["answer"] == {"value": pytest.approx(6.894757), "unit": "kPa"}


def test_a_killed_run_loses_no_acknowledged_answer_and_resumes(job_path, tmp_path):
    """A twin job, worked in this process, says what each answer is. The next step is the acknowledgement."""
    (twin_path := tmp_path / "twin.tab").write_bytes(job_path.read_bytes())
    with Job.open(twin_path) as twin:
        run, technician, script = Run(twin, "proportional", technician=""), Technician(Building(twin.site, "P-1")), []
        while not run.outcome:
            script.append((run.session.as_json(), answer := technician.carry_out(run.step)))
            run.answer(answer)
    rng, saved, kills = random.Random(1), 0, 0
    while True:
        with process("run", job_path, "proportional", "--json") as child:
            step, last = json.loads(child.stdout.readline()), min(saved + rng.randint(1, 12), len(script))
            for place in range(saved, last):
                assert step == script[place][0]
                print(json.dumps(script[place][1]), file=child.stdin, flush=True)
                step = json.loads(child.stdout.readline())
            if step["do"] == "done":
                assert child.wait() == 0
                break
            if last < len(script) - 1:  # one more, so that the kill may land while it is being written
                print(json.dumps(script[last][1]), file=child.stdin, flush=True)
                sum(range(rng.randint(0, 200_000)))
            child.kill()
        logged = [line["answer"] for line in json_lines(tabtool("log", job_path, "--json").stdout)]
        saved, kills = len(logged), kills + 1
        assert saved in (last, last + 1) and logged == [answer for _, answer in script[:saved]]
    assert kills >= 5
    assert [row["flow_l_s"] for row in step["results"]] == pytest.approx([r.flow_l_s for r in run.outcome.results])


def test_a_whole_run_in_plain_lines(tmp_path):
    lines = json_lines((RECORDINGS / "compensated.jsonl").read_text("utf-8"))
    (empty := tmp_path / "site.jsonl").write_text(json.dumps(lines[0]))
    tabtool("replay", empty, "--into", job := tmp_path / "job.tab")
    typed = ["why", "units", "units", "units"]
    for answer in (line["answer"] for line in lines if "answer" in line):
        typed += [f"skip {answer['skip']}"] if "skip" in answer else [""] if answer.keys() & {"ok", "text"} else []
        typed += [f"{answer['value']}".replace(".", ",")] if "value" in answer else []
        typed += [str(answer.get("setting", ""))] if "setting" in answer else []
        typed += [""] if answer.keys() == {"value", "unit"} and is_adjust(lines, answer) else []
    done = tabtool("run", job, "compensated", "--plain", "--meters", 2, input="\n".join(typed) + "\n")
    assert done.exit_code == 0, done.stderr
    assert lines[-1]["done"]["text"] in done.stdout and "T2.2 (high-resistance)" in done.stdout
    shown = json.loads(tabtool("show", job, "--json").stdout)["equipment"]
    assert [row["flow_l_s"] for row in shown] == pytest.approx(
        [row["flow_l_s"] for row in lines[-1]["done"]["results"]]
    )


def is_adjust(lines, answer):
    return next(line["step"]["do"] == "adjust" for line in lines if line.get("answer") is answer)


def test_plain_lines_ask_about_an_ambiguous_number_and_show_what_was_understood(job_path):
    typed = "2\n\n\n\n1,500\n1,5\nnote Café [east]\npause\n"
    done = tabtool("run", job_path, "proportional", "--plain", "--units", "ip", input=typed)
    assert done.exit_code == 3 and "Is '1,500' 1.5 or 1500?" in done.stderr
    # Kv 14.2 is Cv 16.4, and 16.4 √1.5 is 20.1 gpm.
    assert "Saved: MAIN 1.50 psi = 20.1 gpm" in done.stdout
    assert "L1 (note): Café [east]" in tabtool("show", job_path).stdout


def test_simulated_readings_are_marked_wherever_they_appear(tmp_path):
    tabtool("replay", RECORDINGS / "proportional.jsonl", "--into", job := tmp_path / "job.tab")
    assert "SIMULATED" in tabtool("show", job).stdout
    assert all(row["simulated"] for row in json.loads(tabtool("show", job, "--json").stdout)["equipment"])
    assert all(line.endswith("simulated") for line in tabtool("log", job).stdout.splitlines()[1:])


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["run", "JOB", "quick"], 1, "Installed: "),
        (["run", "JOB", "proportional", "--meters", "3"], 2, "--meters"),
        (["run", "JOB", "proportional", "--tolerance", "wide"], 2, "not a tolerance"),
        (["run", "JOB", "proportional", "--json", "--plain"], 2, "not both"),
        (["imprt", "JOB"], 2, "No such command"),
        (["import", "JOB", "missing.csv"], 1, "Cannot read"),
        (["demo", "JOB"], 1, "is a real job"),
        (["JOB"], 1, "needs a terminal"),
    ],
)
def test_mistakes_get_their_exit_status_and_a_message(words, status, said, job_path):
    done = tabtool(*(job_path if word == "JOB" else word for word in words))
    assert (done.exit_code, done.stdout) == (status, "") and said in done.stderr


def test_an_unexpected_error_is_logged_and_shows_no_traceback(job_path, monkeypatch):
    monkeypatch.setattr("tabtool.job.state.status.JobState.of", lambda job: 1 / 0)
    done = tabtool("show", job_path)
    log = os.path.join(os.environ["TABTOOL_HOME"], "errors.log")  # noqa: PTH118
    assert done.exit_code == 1 and log in done.stderr and "Traceback" not in done.output


def test_json_is_utf8_whatever_the_code_page(job_path):
    with process("show", job_path, "--json", env=os.environ | {"PYTHONIOENCODING": "ascii"}) as child:
        assert "Café" in child.communicate()[0]


def test_help_loads_nothing_heavy():
    code = "import sys, tabtool.cli; print({'textual', 'pint', 'sqlite_utils', 'numpy'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
