"""From terminals and pumps that stand apart to systems, and from a figure back to its row."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from schedule.drawings import COILS, FANS, PLAN, PUMPS, plotted

from screens import in_event_loop, using
from support import tabtool
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.runner.schedule_import import import_schedule, schedule_sources
from tabtool.schedule import Pasted
from tabtool.schedule.pump_links import linked, proposed_links
from tabtool.site import editing
from tabtool.tui.screens.trace import TraceScreen
from tabtool.units import UnitSystem, render

HEATERS = "HEATING COILS\nTag,GPM\nRH-1,4\nRH-2,6\nUH-1,7\n\n"
FOUR_PIPE = "Tag,CHW GPM,HW GPM\nF-1,6,4\nF-2,4,6\n\n"


def pumps(*rows):
    return "PUMPS\nTag,GPM,Service\n" + "\n".join(rows)


@pytest.mark.parametrize(
    ("text", "sure", "doubted"),
    [
        (HEATERS + pumps("P-1,17,"), {"P-1": "RH-1 RH-2 UH-1"}, {}),
        (HEATERS + pumps("P-1,17,CHILLED WATER", "P-2,18,HEATING WATER"), {"P-2": "RH-1 RH-2 UH-1"}, {}),
        (HEATERS + pumps("HWP-1,17,", "HWP-2,17,"), {"HWP-1": "RH-1 RH-2 UH-1"}, {}),
        (HEATERS + pumps("HWP-1,8.5,", "HWP-2,8.5,"), {"HWP-1": "RH-1 RH-2 UH-1"}, {}),
        (HEATERS + pumps("HWP-1,10,", "HWP-2,7,"), {"HWP-1": "RH-1 RH-2", "HWP-2": "UH-1"}, {}),
        (HEATERS + "BOILERS\nTag,GPM\nB-1,17\n\n" + pumps("HWP-1,17,"), {"HWP-1": "RH-1 RH-2 UH-1"}, {}),
        (
            FOUR_PIPE + pumps("HWP-1,10,", "CHWP-1,10,"),
            {"HWP-1": "F-1/heating F-2/heating", "CHWP-1": "F-1/cooling F-2/cooling"},
            {},
        ),
        (FOUR_PIPE + pumps("P-1,10,"), {}, {"P-1": "F-1/cooling F-2/cooling"}),
        (HEATERS + pumps("HWP-1,13,"), {}, {"HWP-1": "RH-1 RH-2 UH-1"}),
        (HEATERS + pumps("P-1,17,", "CP-1,16.5,"), {}, {"P-1": "RH-1 RH-2 UH-1"}),
        (HEATERS + pumps("HWP-1,300,", "CHWP-1,17,"), {}, {}),
        ("Tag,Fluid,GPM\nC-1,30% PG,9\n\nPUMPS\nTag,Fluid,GPM\nP-1,50% EG,9\n", {}, {}),
    ],
)
def test_links_are_proposed_by_service_fluid_and_totals(text, sure, doubted, read):
    links = proposed_links(read(text).site)
    assert {link.pump: " ".join(link.tags) for link in links if not link.doubt} == sure
    assert {link.pump: " ".join(link.tags) for link in links if link.doubt} == doubted


def test_a_link_keeps_the_coils_glycol_and_is_not_proposed_again_for_the_standby(read):
    site = read("Tag,Fluid,GPM\nC-1,30% PG,9\n\nPUMPS\nTag,GPM,Temp (F)\nP-1,9,41\nP-2,9,41\n").site
    site = linked(site, proposed_links(site))
    assert (site["C-1"].parent, site.fluid("C-1").label, site.fluid("C-1").celsius) == (
        "P-1",
        "30 % propylene glycol",
        5,
    )
    assert proposed_links(read("Tag,GPM\nC-2,9\n", site=site).site) == []


@pytest.fixture
def drawings(tmp_path):
    return plotted(tmp_path / "set.pdf", PLAN, [COILS, FANS], [PUMPS])


def test_the_command_line_shows_links_before_it_makes_them(drawings, tmp_path):
    job = tmp_path / "j.tab"
    assert "tabtool link" in tabtool("import", job, drawings, "--page", "2-3", "--skip-row", "HP-1").stderr
    before = job.read_bytes()
    shown = tabtool("link", job, "--valve", "picv", "--units", "ip").stdout
    assert "CHP-1, 6.00 gpm, feeds 2 cooling terminals of 6.00 gpm" in shown and job.read_bytes() == before
    assert "There is no valve 'Acme'" in tabtool("link", job, "--valve", "Acme", "--yes").stderr
    assert "found to fit FC-2" in tabtool("link", job, "--pump", "fc-2", "--yes").stderr
    assert tabtool("link", job, "--valve", "picv", "--yes").exit_code == 0
    rows = json.loads(tabtool("show", job, "--json").stdout)["equipment"]
    assert {row["tag"]: (row["parent"], row["valve"]) for row in rows} == {
        "CHP-1": (None, None),
        "FC-1/cooling": ("CHP-1", "PIV"),
        "FC-2": ("CHP-1", "PIV"),
        "FC-1/heating": (None, "PIV"),
    }


@in_event_loop
async def test_a_set_of_drawings_becomes_linked_systems_in_the_app(drawings):
    async with using() as user:
        await user.press("n")
        user.app.screen.query_one("#schedule").value = str(drawings)
        await user.press("enter")
        await user.wait_for("5 to add")
        assert "[x] FAN COIL UNIT SCHEDULE" in user.text and "[ ] FAN SCHEDULE" in user.text
        await user.press("down", "enter")
        await user.wait_for("2 to add")
        await user.press("enter")
        await user.wait_for("5 to add")
        await user.press("r")
        await user.enter("hp-1 heating")
        await user.wait_for("4 to add")
        await user.press("r", "enter")
        await user.wait_for("5 to add")
        await user.press("i")
        await user.wait_for("Pumps and valves")
        await user.press("down", "down", "space", "v")
        await user.enter("piv")
        await user.press("enter")
        await user.wait_for("5 added")
    with Job.open(drawings.with_suffix(".tab")) as job:
        fed = {item.tag: (item.parent, item.valve) for item in job.site.equipment if item.kind.is_load}
    assert fed == {"FC-1/cooling": ("CHP-1", "PIV"), "FC-2": ("CHP-1", "PIV"), "FC-1/heating": (None, "PIV")}


@in_event_loop
async def test_the_editor_offers_the_links_again_and_can_undo_them(tmp_path):
    path = tmp_path / "j.tab"
    import_schedule(path, Pasted(HEATERS + pumps("HWP-1,17,")))
    async with using(path) as user:
        await user.press("f8", "e", "l", "enter")
        job = user.app.screen.job
        assert len(job.site.children("HWP-1")) == 3
        await user.press("z")
        assert not job.site.children("HWP-1")


def test_each_figure_is_traced_to_its_row_through_revisions_and_edits(tmp_path):
    path = tmp_path / "j.tab"
    import_schedule(path, Pasted("Tag,GPM,WPD (ft),EWT (F)\nA-1,2,3,140\n", "Issue A"))
    import_schedule(path, Pasted("Rev B\nTag,GPM\nA-0,1\nA-1,2.5\n", "Issue B"))
    with Job.open(path) as job:
        job.save_site(editing.change(job.site, {"A-1": replace(job.site["A-1"], water_in_degc=70.0)}))
        lines = [render(line, UnitSystem.IP_FEET) for line in schedule_sources(job, "A-1")]
    assert lines == [
        "From Issue A, row 2: Design dp 3.00 ft, EWT 140.0 °F (changed since).",
        "From Issue B, row 4: Design flow 2.50 gpm.",
    ]
    assert tabtool("check", path).exit_code == 0


def test_the_same_figures_from_two_files_are_no_conflict_in_a_merge(tmp_path):
    first = tmp_path / "a.tab"
    import_schedule(first, Pasted("Tag,GPM\nA-1,2\n"))
    second = Path(shutil.copy(first, tmp_path / "b.tab"))
    for path in (first, second):
        import_schedule(path, Pasted("Tag,GPM\nA-1,3\n", f"The copy on {path.stem}"))
    merged = tabtool("merge", first, second)
    assert merged.exit_code == 0 and "0 conflicts" in merged.output and "Conflict" not in merged.output


@in_event_loop
async def test_the_trace_shows_the_row(job_path):
    async with using(job_path) as user:
        job = user.app.screen.job
        user.app.push_screen(TraceScreen(job, JobState.of(job), "FCU-101"))
        await user.wait_for("From office.csv, row 5: Valve STAD")
