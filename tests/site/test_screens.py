"""Importing and building a site in the app, by keys."""

import shutil
import threading

import pytest
from textual import events

from screens import in_event_loop, using
from support import SCHEDULE, tabtool
from tabtool.job import Job
from tabtool.runner.schedule_import import import_schedule
from tabtool.schedule import Pasted
from tabtool.site.fields import FIELDS
from tabtool.tui.screens.preview import PreviewScreen


def site_of(path):
    with Job.open(path) as job:
        return job.site


async def fill(user, **texts):
    """Fill lines of the open form, and press Enter."""
    for key, text in texts.items():
        user.app.screen.query_one(f"#{key}").value = text
    await user.press("enter")


@in_event_loop
async def test_a_new_job_is_previewed_before_it_is_made(tmp_path):
    schedule = shutil.copy(SCHEDULE, tmp_path)
    async with using() as user:
        await user.press("n")
        await fill(user, schedule=f'"{schedule}"', fluid="brine", temperature="45 F")
        assert "not a known fluid" in user.text
        await fill(user, fluid="")
        await user.wait_for("10 to add")
        assert "Design flow (l/s)" in user.text and not (tmp_path / "office.tab").exists()
        await user.press("enter")
        await user.wait_for("10 added")
        await user.press("enter", *["down"] * 5)
        assert "Meeting room [east]" in user.text and "water at 7.2 °C" in user.text


@in_event_loop
async def test_a_pasted_table_is_corrected_in_the_preview(job_path):
    async with using(job_path) as user:
        await user.press("f8", "i")
        user.app.post_message(events.Paste("Tag\tFlow\r\nX [/x]\t360\r\nTotal\t360\r\n"))
        await user.press()
        await user.press("enter")
        await user.wait_for("has no unit")
        assert "X [/x]" not in site_of(job_path)
        await user.press("down", "down", "enter", "enter")
        await user.enter("l/h")
        await user.wait_for("1 to add, 0 to change, 1 skipped")
        assert "0.100 l/s" in user.text
        await user.press("i")
        await user.wait_for("1 added")
        await user.press("enter")
        assert "X [/x]" in user.text
    assert site_of(job_path)["X [/x]"].design_flow_l_s == 0.1


@in_event_loop
async def test_a_site_is_built_from_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with using() as user:
        await user.press("b")
        await user.enter("Hall")
        await user.enter()
        await user.wait_for("Press A to add a system")
        await user.press("a")
        await fill(user, name="Cold [/x]", fluid="30% PG", temperature="7", service="cooling", pump="P-1")
        await user.press("a", "enter")
        await fill(user, tag="F-1..3", design_flow_l_s="0,1")
        await user.press("up", "space", "space", "m")
        await user.enter("East")
        await user.press("f")
        await user.enter("f-")
        await user.press("v")
        await user.enter("stad 15")
        assert user.text.count(" ! terminal") == 3 and "would show" in user.text
        await user.press("z")
        assert "STAD" not in "".join(user.lines[:8])
        await user.press("y", "end", "u", "escape")
        assert "start on" in user.text
    site = site_of(tmp_path / "Hall.tab")
    assert [(item.tag, item.parent) for item in site.walk("P-1")][1:] == [
        ("F-1", "P-1"), ("East", "P-1"), ("F-3", "East"), ("F-2", "East"),
    ]  # fmt: skip
    assert (site.fluid("F-1").label, site.service("F-2")) == ("30 % propylene glycol", "cooling")
    assert (site.design_flow("East"), site["F-1"].valve, len(site.models_of("F-1"))) == (0.2, "STAD DN15", 2)


@in_event_loop
async def test_every_field_can_be_changed_and_the_rest_keep_their_figures(job_path):
    before = site_of(job_path)
    async with using(job_path) as user:
        await user.press("f8", "e", "f6", *["down"] * 4, "enter")
        assert {line.id for line in user.app.screen.query("Input")} == FIELDS.keys() - {"parent"}
        await user.press("up", "up")
        assert "Body rating (psi)" in user.text
        await fill(user, tag_flow_l_s="much")
        assert "Tag flow: 'much' is not a number" in user.text
        await fill(user, tag_flow_l_s="10", dp_is_ceiling="y")
    item = site_of(job_path)["FCU-101"]
    assert (item.tag_flow_l_s, item.dp_is_ceiling) == (pytest.approx(0.630902), True)
    assert item.design_flow_l_s == before["FCU-101"].design_flow_l_s


@in_event_loop
async def test_a_table_entered_once_serves_later_jobs(job_path, tmp_path):
    async with using(job_path) as user:
        await user.press("f8", "e", *["down"] * 4, "v", "enter")
        await fill(user, name="Acme 20", unit="kv")
        await user.press(*"1 2", "enter", *"2 2,0", "f8")
        assert "must rise" in user.text
        await user.press(*["backspace"] * 3, *"3,5", "f8")
        assert "Gave Acme 20 to FCU-101" in user.text
    (schedule := tmp_path / "s.csv").write_text("Tag,Valve,GPM\nA,acme-20,2\n")
    tabtool("import", tmp_path / "later.tab", schedule)
    assert site_of(tmp_path / "later.tab").models_of("A")[0].table == ((1, 2), (2, 3.5))


@in_event_loop
async def test_what_would_spoil_a_run_is_shown_before_it_starts(job_path, tmp_path):
    (revised := tmp_path / "s.csv").write_text("Tag,Flow (l/s)\nFCU-102,0.01\n")
    tabtool("import", job_path, revised)
    async with using(job_path) as user:
        await user.press("enter", "enter")
        assert "FCU-102: Its flow, 0.0100 l/s, is too small" in user.text and "Technician" in user.text


@in_event_loop
async def test_a_long_import_shows_its_progress_and_asks_for_the_decimal_mark(tmp_path):
    table, go_on = Pasted("Tag;l/h\n" + "".join(f"T{n};1.250\n" for n in range(500))), threading.Event()

    def held_halfway(report, **options):
        def progress(doing, share, tell=report.progress):
            tell(doing, share)
            assert share != 0.5 or go_on.wait(60)

        report.progress = progress
        return import_schedule(tmp_path / "j.tab", table, report=report, **options)

    async with using() as user:
        user.app.push_screen(PreviewScreen(table, held_halfway))
        await user.wait_for("row 252: 50%")
        await user.press("f8", "i")
        go_on.set()
        await user.wait_for("Cannot import yet")
        await user.press("d", "down", "enter")
        await user.wait_for("500 to add")
        assert "0.347 l/s" in user.text and not (tmp_path / "j.tab").exists()


@in_event_loop
async def test_edits_and_imports_are_journalled_so_that_they_check_and_merge(job_path, tmp_path):
    other = shutil.copy(job_path, tmp_path / "other.tab")
    (revised := tmp_path / "s.csv").write_text("Tag,Flow (l/s)\nFCU-103,0.2\n")
    tabtool("import", other, revised)
    async with using(job_path) as user:
        await user.press("f8", "e", *["down"] * 4, "d", "end", "delete", "up", "delete", "z")
    assert [tabtool(*words).exit_code for words in (("merge", job_path, other), ("check", job_path))] == [0, 0]
    site = site_of(job_path)
    assert [item.tag for item in site.terminals("P-1")] == ["FCU-102", "FCU-101", "FCU-103", "FCU-201", "FCU-202"]
    assert site.design_flow("FCU-103") == 0.2
