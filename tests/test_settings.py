import json
import tempfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from screens import in_event_loop, using
from support import tabtool
from tabtool.instruments.saved_config import SavedInstruments
from tabtool.settings import Settings, folder, report_fault
from tabtool.units import UnitSystem

SAVED = {"units": "ip", "technician": "José", "recent": ["a.tab"], "paper": "letter", "sunlight": True, "ascii": True}
JSON = st.recursive(st.none() | st.booleans() | st.floats() | st.text("ab\n"), st.lists, max_leaves=3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_saved_by_notepad_are_read(encoding):
    (folder() / "settings.json").write_text(json.dumps(SAVED | {"units": "IP "}, ensure_ascii=False), encoding=encoding)
    assert Settings.load() == Settings(UnitSystem("ip"), "José", ["a.tab"], "letter", sunlight=True, ascii=True)


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(SAVED)), JSON)
def test_one_bad_setting_loses_no_other(key, value):
    (path := folder() / "settings.json").write_text(json.dumps(SAVED | {key: value}))
    assert Settings.load().save()
    assert json.loads(path.read_text("utf-8")) | {key: SAVED[key]} == SAVED


@pytest.mark.parametrize("text", ["", "{", "[1]", "7", "\0\0\0", "[" * 5000])
def test_a_ruined_file_gives_the_defaults_says_so_and_is_kept(text):
    (folder() / "settings.json").write_text(text)
    assert (loaded := Settings.load()) == Settings() and "settings.json cannot be read" in loaded.fault
    assert loaded.save() and loaded.save() and not Settings.load().fault
    assert (folder() / "settings.unreadable.json").read_text() == text


def test_a_command_warns_of_ruined_settings_but_not_of_missing_ones(job_path):
    (folder() / "settings.json").unlink()
    assert "settings.json" not in tabtool("show", job_path).stderr
    (folder() / "settings.json").write_text('{"units": "ip",}')
    assert "settings.json cannot be read" in tabtool("show", job_path).stderr


def test_ruined_meters_are_kept_too():
    (folder() / "meters.json").write_text("{")
    with SavedInstruments.editing() as memory:
        memory.automatic = True
    assert SavedInstruments.load().automatic and (folder() / "meters.unreadable.json").read_text() == "{"


def test_a_fault_is_logged_elsewhere_if_the_settings_folder_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("TABTOOL_HOME", str(tmp_path / "file"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    said = report_fault(KeyError("lost"))
    (log,) = tmp_path.glob("*.log")
    assert str(log) in said and "KeyError" in log.read_text("utf-8")


def test_a_look_that_replaces_ruined_settings_warns_first(job_path):
    (folder() / "settings.json").write_text("{")
    assert "settings.json cannot be read" in tabtool("--sunlight", "show", job_path).stderr


@in_event_loop
async def test_the_app_warns_of_ruined_settings(job_path):
    (folder() / "settings.json").write_text("{")
    async with using(job_path) as user:
        await user.pilot.pause()
        assert any("settings.json cannot be read" in told.message for told in user.app._notifications)
