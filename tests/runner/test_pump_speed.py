"""A pump's speed in Hz or rpm."""

import json

import pytest

from support import json_lines, make_site, tabtool
from tabtool.job import Job


@pytest.fixture
def path(tmp_path):
    with Job.creating(tmp_path / "speed.tab", "Speed") as job:
        job.save_site(make_site(2))
    return tmp_path / "speed.tab"


def settings(path):
    lines = json_lines(tabtool("log", path, "--json").output)
    return [line["answer"]["setting"] for line in lines if "setting" in line["answer"]]


def test_the_full_speed_is_asked_for_once_in_each_unit(path):
    assert "What is the full speed of P in Hz?" in tabtool("record", path, "P", "setting=45 Hz").output
    for speed in ("45 of 60 Hz", "48hz", "1400 rpm", "1400 rpm of 1750 rpm", "875 RPM", "40 of 50 Hz", "45 Hz"):
        tabtool("record", path, "P", f"setting={speed}")
    assert settings(path) == [75, 80, 80, 50, 80, 90]


@pytest.mark.parametrize(
    ("tag", "speed", "said"),
    [
        ("T1", "2 of 60 Hz", "Only a pump's speed"),
        ("P", "65 of 60 Hz", "over the full speed"),
        ("P", "0 of 0 Hz", "cannot be a pump's full speed"),
        ("P", "45 Hz of 1750 rpm", "is not a speed"),
    ],
)
def test_what_cannot_be_a_speed_is_refused(path, tag, speed, said):
    assert said in tabtool("record", path, tag, f"setting={speed}").output
    assert settings(path) == []


def test_a_run_takes_hz_and_says_what_the_drive_should_show(path):
    steps = json_lines(tabtool("run", path, "pump-test", "--json", input='{"skip": "no"}\n' * 3).stdout)
    assert steps[-1]["quantity"] == "setting"
    tabtool("run", path, "pump-test", "--json", input=json.dumps({"speed": "40 of 50 Hz"}) + "\n")
    said = tabtool("run", path, "pump-test", "--plain", input="\n0 Hz\nskip no gauge\n").output
    assert settings(path) == [80, 0] and "100 % is 50 Hz." in said


def test_a_wrong_full_speed_is_corrected(path):
    tabtool("record", path, "P", "setting=45 of 60 Hz")
    (line,) = json_lines(tabtool("log", path, "--json").output)
    tabtool("correct", path, line["row"], "45 of 50 Hz", "--why", "the nameplate says 50")
    tabtool("record", path, "P", "setting=40 Hz")
    assert settings(path) == [75, 90, 80]
