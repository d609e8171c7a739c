import json

import pytest

from support import RECORDINGS, json_lines, tabtool
from tabtool.runner import PROCEDURES

ALL = sorted(RECORDINGS.glob("*.jsonl"))
LINES = (RECORDINGS / "proportional.jsonl").read_text(encoding="utf-8").splitlines()
READINGS = [place for place, line in enumerate(LINES) if "value" in json.loads(line).get("answer", {})]


def replay(tmp_path, lines, *options, **saving):
    (path := tmp_path / "edited.jsonl").write_text("\n".join(lines), **{"encoding": "utf-8"} | saving)
    return tabtool("replay", path, *options)


def test_every_procedure_has_a_recording():
    recorded = {
        line["run"]["procedure"] for path in ALL for line in json_lines(path.read_text("utf-8")) if "run" in line
    }
    assert recorded == PROCEDURES.scan()[0].keys()


@pytest.mark.parametrize("path", ALL, ids=lambda path: path.stem)
def test_a_recording_replays_and_exports_as_it_was(path, tmp_path):
    done = tabtool("replay", path, "--into", tmp_path / "job.tab")
    assert done.exit_code == 0, done.stderr
    assert tabtool("export", tmp_path / "job.tab", "-o", tmp_path / "again.jsonl").exit_code == 0
    first, again = (json_lines(file.read_text("utf-8")) for file in (path, tmp_path / "again.jsonl"))
    kept = ("answer", "time", "source", "entered", "technician", "retracted")
    assert [[line.get(key) for key in kept] for line in again] == [[line.get(key) for key in kept] for line in first]


@pytest.mark.parametrize("place", READINGS[::3] + READINGS[-1:])
def test_a_recording_with_one_reading_removed_fails(place, tmp_path):
    done = replay(tmp_path, LINES[:place] + LINES[place + 1 :], "--into", tmp_path / "job.tab")
    assert done.exit_code == 1 and "edited.jsonl, line" in done.stderr
    assert not (tmp_path / "job.tab").exists()


def test_a_changed_reading_or_result_fails(tmp_path):
    reading, done = json.loads(LINES[READINGS[-2]]), json.loads(LINES[-1])
    reading["answer"]["value"] *= 1.01
    done["done"]["results"][3]["flow_l_s"] *= 1.01
    for place, line in ((READINGS[-2], reading), (len(LINES) - 1, done)):
        failed = replay(tmp_path, [*LINES[:place], json.dumps(line), *LINES[place + 1 :]])
        assert failed.exit_code == 1 and "results differ" in failed.stderr


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (LINES[:30], "was recorded with"),
        (LINES[:-1], "was recorded with"),
        ([], "empty"),
        (["Tag,Flow"], "not a line of a recording"),
        (LINES[1:], "not a tabtool recording"),
        ([LINES[0], "[1]"], "line 2"),
        (['{"recording": 99}'], "newer release"),
    ],
)
def test_a_damaged_recording_is_refused(lines, said, tmp_path):
    done = replay(tmp_path, lines)
    assert done.exit_code == 1 and said in done.stderr


def test_a_recording_saved_by_notepad_still_replays(tmp_path):
    assert replay(tmp_path, LINES, encoding="utf-16", newline="\r\n").exit_code == 0


def test_neither_export_nor_replay_overwrites_a_job(job_path):
    before = job_path.read_bytes()
    assert tabtool("export", job_path, "-o", job_path).exit_code == 1
    assert tabtool("replay", ALL[0], "--into", job_path).exit_code == 1
    assert job_path.read_bytes() == before
