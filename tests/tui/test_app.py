import json
import re
import threading

import pytest

from screens import in_event_loop, using
from support import RECORDINGS, SCHEDULE, json_lines, tabtool
from tabtool.demo.job import create_demo
from tabtool.runner import Run
from tabtool.settings import Settings
from tabtool.simulation.simulated_link import Hose
from tabtool.units import UnitSystem

RESUME = Run._resume
OPENING = ("enter",) * 4


def logged(job_path):
    return json_lines(tabtool("log", job_path, "--json").stdout)


@in_event_loop
async def test_a_recording_replayed_by_keys_with_a_pause_halfway(tmp_path):
    lines = json_lines((RECORDINGS / "proportional.jsonl").read_text("utf-8"))
    answers, results = [line["answer"] for line in lines if "answer" in line], lines[-1]["done"]["results"]
    tabtool("import", job_path := tmp_path / "office.tab", SCHEDULE, "--temperature", "20 C")

    async def give(user, answer):
        assert "Esc Pause" in user.text
        if "back" in answer:
            return await user.press("f2")
        if "note" in answer:
            await user.press("f4")
        return await user.enter(str(answer.get("value") or answer.get("note") or ""))

    async with using(job_path) as user:
        await user.start()
        for answer in answers[:30]:
            await give(user, answer)
    async with using() as user:
        await user.press("enter")
        assert "resume the proportional run" in user.text
        await user.press("enter", "enter")
        for answer in answers[30:]:
            await give(user, answer)
        row = next(result for result in results if result["tag"] == "FCU-202")
        assert f"FCU-202 0.220 {row['flow_l_s']:.3f}" in user.text and "10 pass" in user.text
        await user.press("p")
        assert all("#" in line for line in user.lines if "FCU-" in line)
        await user.press("f")
        assert "Label reads [FCU 203]" in user.text
        await user.press("l")
        assert "confirm locked" in user.text
    assert [line["answer"] for line in logged(job_path)] == answers


@in_event_loop
async def test_a_typed_reading_shows_its_flow_and_follows_the_units(job_path):
    async with using(job_path) as user:
        await user.start()
        await user.press(*OPENING, *"4,8")
        # By hand: Kv 14.2 at 4.8 kPa passes 14.2 √4.8 / 36 = 0.865 l/s.
        assert [digits.value for digits in user.app.screen.query("Digits")] == ["0.865", "101"]
        await user.press("enter", "f6")
        assert "Reading psi" in user.text and "Saved: MAIN 0.696 psi = 13.7 gpm" in user.text
        await user.enter("1")
    assert [line["entered"] for line in logged(job_path)[-2:]] == ["4,8 kPa", "1 psi"]
    assert Settings.load().display is UnitSystem.IP


@in_event_loop
async def test_bad_entries_get_a_message_and_the_same_step(job_path):
    async with using(job_path) as user:
        await user.start()
        await user.press(*OPENING)
        for text, said in (("", "Type the reading"), ("3 C", "temperature"), ("-5", "hoses"), ("[/x]", "'[/x]'")):
            await user.enter(text)
            assert said in user.text and "across MAIN" in user.text
        await user.enter("4,800")
        assert "Which is '4,800'?" in user.text
        await user.press("enter")  # neither reading is offered as the default
        await user.press("down", "enter")
    assert [line["answer"] for line in logged(job_path)[4:]] == [{"value": 4.8, "unit": "kPa"}]


@in_event_loop
async def test_unticking_and_skipping(job_path):
    async with using(job_path) as user:
        await user.start()
        await user.press("down", "space")
        assert "[ ] NOT: Strainers" in user.text
        await user.press(*OPENING, "f3")
        await user.enter("Behind [bold] panel")
    first, *_, last = (line["answer"] for line in logged(job_path))
    assert (first, last) == ({"ok": False, "unticked": [1]}, {"skip": "Behind [bold] panel"})


@in_event_loop
async def test_an_adjust_takes_its_reading_and_then_its_setting(tmp_path):
    (schedule := tmp_path / "s.csv").write_text('Tag,Valve,GPM\nAHU [/2],"Caleffi 130 3/4""",3.5\n')
    tabtool("import", job_path := tmp_path / "j.tab", schedule)
    async with using(job_path) as user:
        await user.start()
        await user.press("enter", "enter")
        for text in ("4", ""):
            await user.enter(text)
        assert "Turn AHU [/2] until it reads 2.06 kPa" in user.text
        await user.enter("2.1")
        assert "Setting" in user.text
        await user.enter("3.5")
    assert logged(job_path)[-1]["answer"] == {"setting": 3.5, "value": 2.1, "unit": "kPa"}


@in_event_loop
async def test_the_demo_plays_itself_to_a_marked_result(tmp_path, monkeypatch):
    monkeypatch.setattr(Hose, "interval", 0.001)
    monkeypatch.setattr("tabtool.tui.screens.step.TICK", 0.02)
    create_demo(job_path := tmp_path / "demo.tab")
    async with using(job_path) as user:
        await user.start()
        await user.press("f9")
        await user.wait_for("Verdict", seconds=240)
        assert "SIMULATED" in user.text and "16 pass" in user.text
    assert {line["source"] for line in logged(job_path)} == {"simulated"}
    shown = json.loads(tabtool("show", job_path, "--json").stdout)["equipment"]
    assert [row["simulated"] for row in shown[:17]] == [True] * 16 + [False]


@in_event_loop
async def test_keys_turn_the_simulated_handwheel():
    async with using(demo=True) as user:
        await user.press(*["down"] * 3)
        await user.start()
        await user.press("enter", "enter", "enter")
        await user.wait_for("Turn FCU-1.1 to")
        await user.press(*["down"] * 12, "up")
        assert "Simulated setting: 2.9" in user.text
        await user.press("enter")
        await user.wait_for("steady\n")
        assert "at setting 2.9" in user.text


@in_event_loop
async def test_help_the_palette_and_the_mouse(job_path):
    async with using(job_path, size=(120, 40)) as user:
        await user.start()
        await user.press("f1")
        assert "Air, dirt or a shut valve" in user.text and "F2 Take back the last answer" in user.text
        await user.pilot.click("Button")
        await user.pilot.click("Checklist", offset=(2, 0))
        assert "[ ] NOT: Flushed" in user.text
        await user.press("ctrl+p", *"pause")
        await user.wait_for("Pause; every answer")
        await user.press("enter")
        await user.wait_for("resume the proportional run")


@in_event_loop
async def test_an_unexpected_error_leaves_a_message_and_no_traceback(job_path, monkeypatch, capsys):
    with pytest.raises(ZeroDivisionError):
        async with using(job_path) as user:
            monkeypatch.setattr("tabtool.tui.screens.results.ResultsScreen", lambda *_: 1 / 0)
            await user.press("f8", "r")
    assert "errors.log" in user.app.fault
    assert "Traceback" not in "".join(capsys.readouterr())


@in_event_loop
async def test_the_demo_compares_the_methods_and_offers_each_on_the_same_building():
    async with using(demo=True) as user:
        await user.press("f8", "c")
        await user.wait_for("Compensated 2")
        rows = [line.strip("│ ").split() for line in user.lines if "% off" in line]
        two_pass, *textbook = (float(row[row.index("%") - 2]) for row in rows)
        assert len(textbook) == 4 and two_pass < 2.4 and min(textbook) > 2.8
        await user.press("down", "enter")
        await user.wait_for("Proportional")
        assert "Getting ready" in user.text


@in_event_loop
async def test_a_long_tag_is_shortened_in_the_tree_and_its_end_is_kept(tmp_path):
    (schedule := tmp_path / "s.csv").write_text("Tag,GPM\nNORTH-WING-LEVEL-03-FAN-COIL-117,3\n")
    tabtool("import", job_path := tmp_path / "j.tab", schedule)
    async with using(job_path) as user:
        assert re.match(r">~\S*FAN-COIL-117 +0.189 ", user.lines[3])


@in_event_loop
async def test_a_slow_resume_shows_that_it_is_working(job_path, monkeypatch):
    tabtool("run", job_path, "proportional", "--json", input='{"ok": true}\n')
    released = threading.Event()
    monkeypatch.setattr(
        "tabtool.tui.dialogs.procedure_picker.Run._resume", lambda *args: released.wait(60) and RESUME(*args)
    )
    async with using(job_path) as user:
        await user.press("enter", "enter", "escape")
        assert "Resuming proportional" in user.text
        released.set()
        await user.wait_for("command every control")


@in_event_loop
async def test_the_results_open_at_the_selected_item():
    async with using(demo=True) as user:
        await user.press(*["down"] * 16, "f8", "r")
        await user.wait_for("RH-2.3")
        assert "HWP-1, Plant room" in user.text


@in_event_loop
async def test_the_tree_forgets_a_reading_and_a_skip_that_are_taken_back(job_path):
    async with using(job_path) as user:
        await user.start()
        await user.press(*OPENING)
        await user.enter("4.8")
        await user.press("f3")
        await user.enter("Locked")
        assert "MAIN ok 101%" in user.text and "L1 skip" in user.text
        await user.press("f2")
        assert "MAIN ok 101%" in user.text and "L1 -" in user.text
        await user.press("f2")
        assert "MAIN -" in user.text
        await user.enter("1.2")
        assert "MAIN low 50%" in user.text
