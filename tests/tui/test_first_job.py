"""What a first-time user meets: that the next thing to do is always in view, and that a slip costs nothing."""

import pytest

from screens import in_event_loop, using
from support import edited, tabtool, work
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.settings import Settings
from tabtool.simulation import Building, Technician
from tabtool.site.catalogue import catalogue
from tabtool.tui.dialogs.form import Form, FormField
from tabtool.tui.dialogs.valve_picker import matching_models
from tabtool.units import UnitSystem

SCHEDULE = """PUMP SCHEDULE
MARK,GPM,HEAD (FT)
HWP-1,6,45

FAN COIL UNIT SCHEDULE
MARK,AREA SERVED,GPM,WPD (FT)
FCU-1,LOBBY,3,4.5
FCU-2,LAB,3,4.5
"""


async def preview(user, tmp_path):
    (schedule := tmp_path / "M-601.csv").write_text(SCHEDULE)
    await user.press("n")
    user.app.screen.query_one("#schedule").value = str(schedule)
    await user.press("enter")
    await user.wait_for("3 to add")


@in_event_loop
async def test_a_flat_schedule_is_led_to_a_tree_with_valves_in_its_own_units(tmp_path):
    async with using() as user:
        await preview(user, tmp_path)
        assert "6.00 gpm 45.0 ft" in user.text
        await user.press("enter")
        await user.wait_for("feeds 2 terminals")
        await user.press("escape")
        await user.wait_for("3 added")
        await user.press("enter")
        await user.wait_for("Next, say what feeds FCU-1, FCU-2")
        await user.press("escape")
        assert "HWP-1 feeds nothing. Press F8 and E" in user.text
        await user.press("f8", "e", "v")
        assert "Go to a line, or mark some" in user.text
        await user.press("end", "up", "space", "space", "m")
        await user.enter("L1")
        assert "HWP-1 feeds nothing yet. If it feeds L1" in user.text
        await user.press("end", "up", "up", "m", "enter")
        assert "Next, name the valve of FCU-1, FCU-2" in user.text
        await user.press("home", "space", "v")
        await user.enter("stad 1/2")
        assert "No valve is named for L1" in user.text and "Then press Esc" in user.text.replace("\n", " ")
    with Job.open(tmp_path / "M-601.tab") as job:
        built = [(item.tag, item.parent, item.valve) for item in job.site.walk("HWP-1")]
    assert built[1:] == [("L1", "HWP-1", None), ("FCU-1", "L1", "STAD DN15"), ("FCU-2", "L1", "STAD DN15")]


@in_event_loop
async def test_a_later_schedule_leaves_the_units_alone(job_path, tmp_path):
    async with using() as user:
        await preview(user, tmp_path)
    assert Settings.load().display is UnitSystem.SI


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ('stad 1"', ["STAD DN25 PN25", "STAD DN25 PN20"]),
        ("stad 1-1/4 pn20", ["STAD DN32 PN20"]),
        ("1 1/2 in stad pn25", ["STAD DN40 PN25"]),
        ("stad 1/2 pn25", ["STAD DN15 PN25"]),
        ('quicksetter 1"', ['Caleffi 132 1"']),
        ("quicksetter 1/2", ['Caleffi 132 1/2"']),
    ],
)
def test_a_size_in_inches_finds_no_other_size(text, found):
    assert [model.name for model in matching_models(catalogue(), text)] == found


def test_a_size_is_not_taken_for_the_pressure_class():
    assert tabtool("valves", "stad", "25", "pn25").stdout.splitlines()[1].startswith("STAD DN25 PN25")
    assert "No valve's name holds that" in tabtool("valves", "nonesuch").stderr


def test_no_summary_of_a_command_is_cut_short():
    assert not [line for line in tabtool("--help").stdout.splitlines() if line.endswith("...")]


@in_event_loop
async def test_a_filled_form_outlives_one_slip_and_says_what_enter_does(job_path):
    async with using(job_path) as user:
        await user.press("f8", "p", "d", "down", "enter")
        assert "Enter next" in user.text
        await user.enter("Level")
        await user.enter("Dayton")
        await user.press("down", "escape")
        assert "Press Esc again" in user.text and "Enter save" in user.text
        await user.press("escape")
        assert "Dayton" not in user.text
        await user.press("p", "enter")
        assert "in SI units" in user.text and "It has no firm and no statement of certification" in user.text


@in_event_loop
async def test_a_step_says_where_to_go_and_how_to_answer(job_path):
    with Job.open(job_path) as job:
        run = Run(job, "two-pass", technician="T")
        async with using(begun=run, units=UnitSystem.IP, size=(120, 40)) as user:
            await user.press("enter")
            assert user.text.index("FCU-101, FCU-102") < user.text.index("It cannot be done")
            assert "Up and Down choose" in user.text
            while not run.step.at:
                await user.press("enter")
            at = run.step.at
            await user.wait_for(f"Go to {at}")
            assert "Cv 16.4" in user.text  # the main, a STAD DN32 of Kv 14.2, × 1.156
            assert max(line.count("-") for line in user.lines) > 40  # the band has the width of the screen
            await user.enter("0.8")
            await user.wait_for(f"Saved: {at}")
            assert run.step.at == at and "Go to" not in user.text


@in_event_loop
async def test_a_forms_warning_never_takes_the_keys_and_a_long_one_can_be_read_to_its_end():
    async with using() as user:
        given, warning = [], "\n".join(f"Fault {number}." for number in range(15))
        form = Form("Start", [FormField("name", "Name")], "Go", dict, ready=True, warning=warning)
        user.app.push_screen(form, given.append)
        await user.wait_for("PgDn reads on", seconds=5)
        await user.press("down")
        assert user.app.focused.id == "name" and "Fault 14." not in user.text
        await user.press("pagedown")
        assert "Fault 14." in user.text
        await user.press("up", "up")
        await user.enter("Ann")
        assert given == [{"name": "Ann"}]


@in_event_loop
async def test_the_key_of_the_tab_that_is_open_leaves_enter_working(job_path):
    async with using(job_path) as user:
        await user.press("f8", "r", "t", "enter")
        assert "Trace of P-1" in user.text


@in_event_loop
async def test_a_scheduled_maximum_is_not_shown_as_the_coils_own_drop(job_path):
    with Job.open(job_path) as job:
        job.save_site(edited(job.site, "FCU-101", design_dp_kpa=15, dp_is_ceiling=True))
    async with using(job_path) as user:
        await user.press("down", "down", "down")
        assert "Coil drop at most 15.0 kPa" in user.text


@in_event_loop
async def test_a_suggested_figure_follows_the_units_and_the_footer_offers_the_calculator(job_path):
    with Job.open(job_path) as job:
        job.save_site(edited(job.site, "L1", bypass="differential"))
        run, technician = Run(job, "proportional", ["L1"], technician="T"), Technician(Building(job.site, "P-1"))
        work(run, technician, until=lambda step: step.part == "bypass valve")
        run.answer({"value": 4, "unit": "psi"})
        async with using(begun=run) as user:
            assert "Enter takes 31.0 kPa" in user.text  # 4.5 psi
            assert "F7 Calc" in user.lines[-1] and "Esc Pause" in user.lines[-1]
            await user.press("f6")
            assert "Enter takes 4.50 psi" in user.text and "kPa" not in user.text
            await user.press("enter")
            assert run.entries[-1].answer_json["text"] == "4.50 psi"
