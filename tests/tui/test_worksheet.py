"""The job screen as a worksheet, by keys alone."""

import asyncio

import pytest
from emulators import Keller, Wired, quick
from textual import events

from screens import in_event_loop, using
from support import json_lines, tabtool
from tabtool.errors import Refused
from tabtool.instruments.instrument_set import InstrumentSet
from tabtool.instruments.roles import InstrumentConfig
from tabtool.tui.editor.ranges import one_for_each
from tabtool.tui.screens.meters import lend

__all__ = ["quick"]
SCHEDULE = """Tag,Type,Parent,Valve,Design flow (l/s),Location
P-1,pump,,,,
RH-1,terminal,P-1,STAD DN15 PN25,0.2,Library [east]
RH-10,terminal,P-1,STAD DN15,0.2,
RH-11,terminal,P-1,STAD DN15,0.2,
FCU-101,terminal,P-1,VEN,0.1,
FCU-102,terminal,P-1,VEN,0.1,
UH-1,terminal,P-1,Unlisted 1/2,0.1,
CC-1,terminal,P-1,Venturi,0.1,
"""
KEYS = {"\n": "enter", "\x1b": "escape", "\b": "backspace"}


@pytest.fixture
def job(tmp_path):
    (schedule := tmp_path / "schedule.csv").write_text(SCHEDULE)
    (valves := tmp_path / "valves.csv").write_text("Model,Signal Kv\nVEN,1.2\n")
    done = tabtool("import", path := tmp_path / "job.tab", schedule, "--valves", valves, "--temperature", "4 C")
    assert done.exit_code == 0, done.stderr
    return path


async def type_ahead(user, text):
    """All at once, as a slow laptop would be sent it."""
    for character in text:
        user.app.post_message(events.Key(KEYS.get(character, character), None if character in KEYS else character))
    await user.catch_up()


def logged(job):
    lines = json_lines(tabtool("log", job, "--json").stdout)
    return [(line["step"]["at"], *next(iter(line["answer"].items()))) for line in lines]


def row(user, tag):
    return next(line.lstrip("> ") for line in user.text.splitlines() if line.lstrip("> ").startswith(f"{tag} "))


@in_event_loop
async def test_a_valve_takes_three_keys_beyond_its_tag_and_figures(job):
    async with using(job) as user:
        await type_ahead(user, "rh1\n4\n8\nfcu-101\n9\n")
        # Kv 2.56 at 8 kPa passes 0.724 m³/h, and Kv 1.2 at 9 kPa passes 0.36 m³/h.
        assert row(user, "RH-1").startswith("RH-1 0.200 0.201 4 8.00 0.201 101 pass")
        assert row(user, "FCU-101").startswith("FCU-101 0.100 0.100 - 9.00 0.100 100 pass")
    assert logged(job) == [("RH-1", "setting", 4), ("RH-1", "value", 8), ("FCU-101", "value", 9)]


@in_event_loop
async def test_the_first_flow_stays_as_found_and_a_figure_goes_where_its_unit_says(job):
    async with using(job) as user:
        await type_ahead(user, "/101\n36\n")
        assert "200 fail" in row(user, "FCU-101") and "9.00 kPa" in user.text
        await type_ahead(user, "0.102 l/s\n")
        assert row(user, "FCU-101").startswith("FCU-101 0.100 0.200 - - 0.102 102 pass")


@in_event_loop
async def test_a_valve_with_no_table_takes_a_flow_or_a_coefficient(job):
    async with using(job) as user:
        await type_ahead(user, "uh\n31\n0.095\n")
        assert "31 - 0.0950 95 pass" in row(user, "UH-1")
        await type_ahead(user, "25\nKv 1.2\n16\n")
        assert "25 16.0 0.133 133 fail" in row(user, "UH-1")
        await type_ahead(user, "25\n9\n")  # it is now read by its pressure, as the advice says
        assert "25 9.00 0.100 100 pass" in row(user, "UH-1")


@in_event_loop
async def test_a_fixed_orifice_with_no_table_is_asked_only_for_its_pressure(job):
    async with using(job) as user:
        await type_ahead(user, "uh\nKv 1.2\n\n16\n9\ncc\nKv 1.2\n9\n")
        assert "0.133 - 9.00 0.100 100 pass" in row(user, "UH-1")
        assert "- 9.00 0.100 100 pass" in row(user, "CC-1")


@in_event_loop
async def test_nothing_typed_is_lost_or_lands_on_another_valve(job):
    async with using(job) as user:
        await type_ahead(user, "nowhere\n4\n8\n")
        assert "No tag or location matches" in user.text
        await type_ahead(user, "\x1blibrary\n4\n1,500\n")
        assert "1,500" in user.text and "Library [east]" in user.text
        await user.press("down", "f6")
        assert "ΔP at RH-1 in kPa: 1,500_" in user.text
        await type_ahead(user, "\x1b102\n")
        assert "To go to FCU-102" in user.text
        assert logged(job) == []
        await type_ahead(user, "\x1brh1\n9\n8\n")
        assert "cannot stand at 9" in user.text and logged(job) == []
        await user.press("left", "backspace", "3", "enter")
    assert logged(job) == [("RH-1", "setting", 3), ("RH-1", "value", 8)]


@in_event_loop
async def test_the_generation_is_asked_once(job):
    async with using(job) as user:
        await type_ahead(user, "rh10\n4\n8\n")
        assert "Which STAD is fitted at RH-10?" in user.text and logged(job) == []
        await user.press("enter")
        await type_ahead(user, "rh11\n4\n8\n")
        assert all("0.201 101 pass" in row(user, tag) for tag in ("RH-10", "RH-11"))


@in_event_loop
async def test_the_filter_shows_what_is_left_and_a_search_finds_any_row(job):
    async with using(job) as user:
        await type_ahead(user, "/101\n9\n/102\n36\n")
        await user.press("f3")
        assert "6 not read" in user.lines[0] and "FCU-10" not in user.text
        await user.press("f3")
        assert "1 failed" in user.lines[0] and "FCU-102" in user.text and "FCU-101" not in user.text
        await user.press("f3")
        assert "No row is outdated" in user.text
        await type_ahead(user, "uh")
        assert "Enter opens UH-1" in user.text


@in_event_loop
async def test_the_form_takes_temperatures_with_what_was_typed_in_the_grid(job):
    async with using(job) as user:
        await type_ahead(user, "/101\n9")
        await user.press("f4")
        await user.enter("70")
        assert "Record at FCU-101" not in user.text and "100 pass" in row(user, "FCU-101")
    assert sorted(value for _, _, value in logged(job)) == [9, 70]


@in_event_loop
async def test_a_meter_fills_the_cell_but_not_that_of_the_next_valve_unasked(job):
    with Wired(Keller()) as wired:
        async with using(job) as user:
            lend(user.app, kit := InstrumentSet({"meter1": InstrumentConfig("keller", wired.address)}))
            try:
                await type_ahead(user, "/101\n\n")
                await user.wait_for("Recorded")
                assert "12.5 0.118 118 fail" in row(user, "FCU-101")
                await type_ahead(user, "/102\n\n")
                await user.wait_for("Is it reading FCU-102?")
            finally:
                await asyncio.to_thread(kit.close)
    (line,) = json_lines(tabtool("log", job, "--json").stdout)
    assert (line["answer"]["value"], line["source"].casefold()[:6]) == (pytest.approx(12.5), "keller")


@pytest.mark.parametrize(
    ("name", "text", "each"),
    [
        ("design_flow_l_s", "1.5 2 0,8 gpm", ["1.5 gpm", "2 gpm", "0,8 gpm"]),
        ("design_flow_l_s", "1.5, 2;3", ["1.5", "2", "3"]),
        ("design_flow_l_s", "2 m3/h", ["2 m3/h"] * 3),
        ("pipe_size_m", "1 1/2 in", ["1 1/2 in"] * 3),
        ("location", "Room 101..103", ["Room 101", "Room 102", "Room 103"]),
        ("location", "Gym; Hall; Room 4", ["Gym", "Hall", "Room 4"]),
        ("valve", "STAD DN15", ["STAD DN15"] * 3),
    ],
)
def test_a_range_of_new_tags_takes_a_value_for_each(name, text, each):
    assert one_for_each(name, text, 3) == each


@pytest.mark.parametrize(
    ("text", "count", "said"), [("1 2", 3, "2 values, and there are 3"), ("1 500", 2, "one figure")]
)
def test_a_list_that_does_not_fit_its_range_is_refused(text, count, said):
    with pytest.raises(Refused, match=said):
        one_for_each("design_flow_l_s", text, count)
