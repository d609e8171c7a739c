import json

import pytest
from textual import events

from screens import in_event_loop, using
from support import json_lines, tabtool
from tabtool.calc.registry import CALCULATIONS

SCHEDULE = """Tag,Type,Parent,Valve,Design flow (l/s),Design dp (kPa),Control valve (Kv)
P,pump,,,1,90,
AHU [/x],terminal,P,STAD DN25 PN25,1,16,18
"""


@pytest.fixture
def small_job(tmp_path):
    (schedule := tmp_path / "s.csv").write_text(SCHEDULE, encoding="utf-8")
    path = tmp_path / "s.tab"
    assert tabtool("import", path, schedule, "--temperature", "4 C").exit_code == 0
    return path


@in_event_loop
async def test_it_recomputes_as_one_types_and_a_bare_number_keeps_its_unit():
    async with using() as user:
        await user.press("f7")
        assert "Still needed: Flow, Pressure drop (dp)." in user.text
        await user.press("enter", *"0,5", "enter", "4")
        assert "Kv 9.00" in user.text
        await user.press("9")
        assert "= 36 × 0.500 l/s / √(49.0 kPa / 0.999) = Kv 2.57" in user.text
        await user.press("f6")
        assert "Pressure drop 49 kPa" in user.text
        assert "= 7.93 gpm / √(7.11 psi / 0.999) = Cv 2.97" in user.text
        await user.press("up", *"[/x]")
        assert "Flow: '[/x]' is not a number." in user.text
        assert "2.97" not in user.text
        await user.press("f1")
        assert "Source: Schneider" in user.text
        await user.press("escape", "escape")
        assert "Calculator" not in user.lines[0]


@in_event_loop
async def test_keys_typed_ahead_go_to_the_field_that_they_were_meant_for():
    async with using() as user:
        await user.press("f7")
        for key in ("enter", "1", "enter", "4", "9"):
            user.app.post_message(events.Key(key, None))
        await user.wait_for("Kv 5.14")


@in_event_loop
async def test_it_is_filled_in_from_the_valve_in_hand_and_plots(small_job):
    async with using(small_job) as user:
        await user.press("down", "f7", "a")
        assert "Calculator · AHU [/x]" in user.text
        assert "Drop when open 4.002 kPa control valve" in user.text
        assert "Authority 0.2" in user.text
        await user.press("f8")
        await user.wait_for("installed, authority 0.2")
        await user.press("enter", *"10")
        await user.wait_for("installed, authority 0.5")
        assert "control valve" not in user.text
        await user.press("f4")
        assert "Authority 0.2" in user.text
        await user.press("escape", "f7")
        assert "Authority and turndown" in user.text


@in_event_loop
async def test_over_a_step_it_takes_the_latest_reading_and_leaves_the_step_as_it_was(small_job):
    async with using(small_job) as user:
        await user.start()
        await user.press(*["enter"] * 3)
        await user.wait_for("Read the pressure across AHU")
        for answer in ("25", "", "60", ""):  # the valve, "Go on", the pump's head, and its new speed
            await user.enter(answer)
        await user.wait_for("Read the pressure across AHU")
        before = user.text
        await user.press("f7", "f")
        assert "Coefficient 8.59 Kv set to 4" in user.text
        assert "Pressure drop 25 kPa as read" in user.text
        assert "Flow 1.19 l/s" in user.text
        await user.press("escape")
        assert user.text == before


def paused_after(tmp_path, valve, *answers):
    """Make a job whose balance has been given these answers, after its first two steps."""
    schedule = tmp_path / "s.csv"
    schedule.write_text(SCHEDULE.replace("STAD DN25 PN25", valve), encoding="utf-8")
    path = tmp_path / "s.tab"
    assert tabtool("import", path, schedule, "--temperature", "4 C").exit_code == 0
    lines = "".join(json.dumps(answer) + "\n" for answer in ({"ok": True}, {"ok": True}, *answers))
    steps = json_lines(tabtool("run", path, "proportional", "P", "--json", input=lines).stdout)
    assert [step for step in steps if step["do"] == "error"] == []
    return path


PUMP_HAS_A_DRIVE = {"text": "yes"}
READING = {"value": 25, "unit": "kPa"}


# Fully open, a STAD DN25 has Kv 8.59 as PN25 and 8.70 as PN20.
@pytest.mark.parametrize(
    ("valve", "answers", "shown"),
    [
        ("STAD DN25", [{"text": "PN20"}, PUMP_HAS_A_DRIVE, READING], "8.7 Kv set to 4"),
        ("STAD DN25", [{"text": "PN25"}, PUMP_HAS_A_DRIVE, READING], "8.59 Kv set to 4"),
        (
            "STAD DN25",
            [{"text": "PN25"}, {"back": True}, {"text": "PN20"}, PUMP_HAS_A_DRIVE, READING],
            "8.7 Kv set to 4",
        ),
        ("STAD DN25", [{"skip": "cannot see it"}, PUMP_HAS_A_DRIVE, READING], "8.59 Kv set to 4"),
        ("", [PUMP_HAS_A_DRIVE, {"text": "STAD DN25 PN20"}, READING], "8.7 Kv set to 4"),
    ],
)
@in_event_loop
async def test_in_mid_run_it_has_the_kv_of_the_valve_that_the_run_was_told_of(tmp_path, valve, answers, shown):
    async with using(paused_after(tmp_path, valve, *answers)) as user:
        await user.press("down", "f7", "f")
        assert f"Coefficient {shown}" in user.text
        assert "Pressure drop 25 kPa as read" in user.text


@in_event_loop
async def test_the_longest_form_leaves_room_for_its_answer_at_80_by_24():
    longest = max(CALCULATIONS.values(), key=lambda calculation: len(calculation.inputs))
    async with using() as user:
        await user.press("f7", "m", "f3")
        assert all(entry.label in user.text for entry in longest.inputs)
        assert "Across the station 27.3 kPa" in user.text
        await user.press("pagedown")
        assert "flow 1 = load 1" in user.text
