"""Plugins installed from outside the tree."""

import pytest

from support import json_lines, tabtool
from tabtool.instruments import DRIVERS

OUTSIDER = """
from tabtool.steps import Outcome, Procedure, Read, Result

def run(brief):
    answer = yield Read(at=brief.tags[0], quantity="flow", text="Read the flow meter.")
    return Outcome([Result(tag=brief.tags[0], verdict="inconclusive", flow_l_s=answer.value)])

spot_check = Procedure(title="Spot check", summary="Read one flow meter.", run=run)
"""
POINTS = """
[tabtool.procedures]
spot-check = outside_sound:spot_check
no-library = outside_broken:anything
not-one = outside_sound:run
compensated = outside_sound:spot_check

[tabtool.drivers]
no-library = outside_broken:anything
"""


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    (info := tmp_path / "packages" / "outside-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: outside\nVersion: 1\n")
    (info / "entry_points.txt").write_text(POINTS)
    (info.parent / "outside_sound.py").write_text(OUTSIDER)
    (info.parent / "outside_broken.py").write_text("raise OSError('maker.dll is missing')")
    monkeypatch.syspath_prepend(info.parent)


def test_a_sound_plugin_runs_and_broken_ones_are_warnings(job_path):
    done = tabtool("run", job_path, "spot-check", "MAIN", "--json", input='{"value": 3.6, "unit": "m3/h"}\n')
    assert done.exit_code == 0
    assert json_lines(done.stdout)[-1]["results"][0]["flow_l_s"] == 1
    for said in ("maker.dll is missing", "outside_sound:run is not a procedure", "'compensated' is claimed by"):
        assert said in done.stderr


def test_a_broken_plugin_asked_for_by_name_is_an_error(job_path):
    assert tabtool("run", job_path, "no-library", "--json").exit_code == 1


def test_a_broken_driver_does_not_hide_the_others():
    drivers, warnings = DRIVERS.scan()
    assert "simulated" in drivers and ["maker.dll" in warning for warning in warnings] == [True]
