import shutil
import threading

from papers import balanced, journal_run, pdf_pages

from screens import in_event_loop, using
from support import edited
from tabtool.errors import Refused
from tabtool.job import Job
from tabtool.job.report_details import DEFICIENCY, Details
from tabtool.job.state import deficiencies
from tabtool.job.state.status import JobState
from tabtool.steps import Outcome, Plot, Result, Series
from tabtool.units import Amount, Kind


@in_event_loop
async def test_details_are_typed_and_the_report_is_issued_by_keys(job_path):
    async with using(job_path) as user:
        await user.press("f8", "p", "d", "enter", "down")
        await user.enter("No. [/x]")
        await user.press(*["enter"] * 6)
        assert "office, No. [/x]" in user.text
        await user.press(*["down"] * 4, "enter")
        await user.enter("Manometer")
        await user.press(*["down"] * 4)
        await user.enter("14/03/2024")
        await user.press("enter", "enter")
        assert "Write the year first" in user.text
        await user.enter("2024-03-14")
        await user.press("enter", "enter")
        assert "Calibrated 2024-03-14, due 2025-03-14" in user.text
        await user.press("delete", "down", "enter")
        assert "Instrument: Manometer" not in user.text
        await user.press("end", "enter")
        assert "Service factor" in user.text and "Esc cancel" in user.text
        await user.press("escape", "p", "enter", "enter")
        await user.wait_for("Revision 1. Digest")
        await user.press("enter", "enter", "enter")
        assert "exists already" in user.text
        await user.press("escape", "f1")
        assert "Del Remove an instrument" in user.text
    assert "No. [/x]" in pdf_pages(job_path.with_name("office-report.pdf"))[0]


@in_event_loop
async def test_deficiencies_are_raised_and_closed_and_a_copy_is_merged_and_checked(job_path):
    shutil.copy(job_path, other := job_path.with_stem("other"))
    with Job.open(other) as job:
        deficiencies.write(job, DEFICIENCY, "L2", "From the other laptop")
        job.save_site(edited(job.site, "FCU-202", control_kv=25.0))
    async with using(job_path) as user:
        await user.press("f8", "p", "f", "enter")
        await user.enter("fcu-101")
        await user.enter("Leaks [/x]")
        assert "D1 OPEN FCU-101" in user.text and "Leaks [/x]" in user.text
        await user.press("end", "enter", "enter")
        await user.enter("Repacked")
        assert "D1 closed" in user.text and "Closed: Repacked" in user.text
        await user.press("p", "end", "enter")
        await user.enter(str(other))
        await user.wait_for("2 journal rows added, 0 conflicts")
        await user.press("enter", "up", "enter", "enter")
        await user.wait_for("passes its check")
        await user.press("enter", "f")
        assert "From the other laptop" in user.text
        await user.press("v")
        assert "FCU-202 low-authority" in user.text
    with Job.open(job_path) as job:
        assert [one.text for one in Details.of(job).closures.values()] == ["Repacked"]


@in_event_loop
async def test_the_screen_lives_while_a_report_is_written_and_says_why_it_failed(job_path, monkeypatch):
    released = threading.Event()

    def slow(*_):
        released.wait(60)
        raise Refused("The disk is full.")

    monkeypatch.setattr("tabtool.tui.paperwork.issuing.write_report", slow)
    async with using(job_path) as user:
        await user.press("f8", "p", "enter", "enter", "escape")
        await user.wait_for("s so far")
        released.set()
        await user.wait_for("The disk is full.")


@in_event_loop
async def test_a_result_is_traced_to_its_reading(job_path):
    with Job.open(job_path) as job:
        balanced(job)
        job_state = JobState.of(job)
    result = job_state.statuses["MAIN"].result
    used = next(entry for entry in reversed(job_state.answers_at["MAIN"]) if "value" in entry.answer_json)
    async with using(job_path) as user:
        await user.press("f8", "r", "down", "enter")
        assert f"√({result.dp_kpa:.2f} kPa / SG 0.999) / 36 = {result.flow_l_s:.3g}" in user.text
        assert f"used read dp: {result.dp_kpa:.2f} kPa" in user.text and f"typed, row {used.digest[:8]}" in user.text
        await user.press("f6")
        assert "psi / SG 0.999) =" in user.text
        await user.press("escape", "up", "enter")
        assert "(inferred)" in user.text and "\nMAIN " in user.text


@in_event_loop
async def test_a_plugins_arithmetic_causes_plot_and_set_point_are_shown(job_path):
    told = {"figures": (("Drop [/x]", (Amount(10, Kind.DP),)),), "working": ("80 - 70",), "causes": ("Air",)}
    plot = Plot(
        title="Pump curve", x_label="Flow", y_label="Head", series=(Series("Tested", ((0, 9), (1, 5))),), tag="P-1"
    )
    with Job.open(job_path) as job:
        journal_run(job, "curve", Outcome([Result(tag="P-1", verdict="fail", **told)], [], 80.0, [plot]))
        journal_run(job, "setter", Outcome([Result(tag="L2", verdict="skipped", setting=1.7)], final=False))
    async with using(job_path) as user:
        await user.press("f8", "r")
        await user.wait_for("L2 setting 1.7")
        await user.press("down")
        assert "set point: 80.0 kPa" in user.text and "(1) Air" in user.text
        await user.press("enter", "f6")
        await user.wait_for("Pump curve: Head against Flow")
        await user.press("escape", "t")
        await user.wait_for("Drop [/x]: 1.45 psi\n80 - 70")
