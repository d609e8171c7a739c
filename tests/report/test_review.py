"""Review notes, deficiencies and job details."""

from dataclasses import replace
from datetime import date, timedelta

import pytest
from papers import DAY, balanced, balanced_on_paper, journal_run, reading, report_text

from support import edited, make_site, tabtool, work
from tabtool.errors import Refused
from tabtool.job import Job, edit_details
from tabtool.job.report_details import DEFICIENCY, REMARK, Details, Instrument
from tabtool.job.state import deficiencies
from tabtool.report.data import ReportData
from tabtool.report.review import review_notes
from tabtool.runner import Run
from tabtool.simulation import Building, Technician
from tabtool.site import Tolerance
from tabtool.steps import Finding, Gauge, Outcome, Procedure, Read, Result, Set
from tabtool.units import Amount, Kind, render

BLANK = dict.fromkeys(("maker", "model", "serial", "calibrated", "months", "accuracy"), "")
LATER = DAY + timedelta(hours=1)


def add_instrument(job, **typed):
    edit_details.save_instrument(job, BLANK | {"type": "Manometer", "measures": "pressure"} | typed)


def notes(job, kind):
    return {note.tag: render(note.text) for note in review_notes(ReportData(job)) if note.kind == kind}


def turn(job, tag, was, setting):
    step = Set(at=tag, setting=setting, was=was, most=4.0, text="Turn.")
    journal_run(job, "spot", Outcome([]), [(step, {"setting": setting})], time=LATER)


def test_a_sound_balance_raises_nothing(job):
    balanced(job)
    add_instrument(job, calibrated=str(date.today() - timedelta(days=2)))
    assert {note.kind for note in review_notes(ReportData(job))} <= {"weak-signal"}


@pytest.mark.parametrize(
    ("calibrated", "months", "said"),
    [
        ("2024-03-14", "", "calibrated on 2024-03-14, which expired after 2025-03-14"),
        ("2025-04-20", "", None),
        ("2025-04-19", "", "expired after 2026-04-19"),
        ("2025-08-31", "6", "expired after 2026-02-28"),
        ("2026-04-21", "", "no calibration on record before 2026-04-21"),
        ("2025-06-01, 2026-06-01", "", None),
        ("", "", "no calibration on record"),
    ],
)
def test_calibration_is_judged_on_the_day_of_the_reading(calibrated, months, said, job):
    journal_run(job, "spot", None, [reading("MAIN", 9.0)])
    assert "pressure" in notes(job, "no-instrument")[""]
    add_instrument(job, calibrated=calibrated, months=months)
    add_instrument(job, type="Thermometer", measures="temperature", calibrated="2001-01-01")  # never used
    found = notes(job, "calibration")
    assert (said in found[""] and "of 2026-04-20, at MAIN" in found[""]) if said else not found
    assert not notes(job, "no-instrument")


def test_a_live_meter_is_listed_and_checked_from_what_it_told(job):
    told = {"source": "keller", "serial": "K-77", "detail_json": {"model": "PD-33X", "calibrated": "2024-03-14"}}
    result = Result(tag="MAIN", verdict="pass", flow_l_s=1.0)
    journal_run(job, "spot", Outcome([result]), [reading("MAIN", 9.0, **told)])
    assert "PD-33X K-77 (meter 1) was calibrated on 2024-03-14" in notes(job, "calibration")[""]
    assert "pass meter 1" in report_text(job)
    add_instrument(job, serial="k-77", calibrated="2026-01-05")
    assert not notes(job, "calibration") and len(ReportData(job).usages) == 1


def test_a_pumps_source_includes_the_flow_that_was_read_at_its_main(job):
    at_main = Read(at="MAIN", quantity="flow", gauge=Gauge(design=0.86, tolerance=Tolerance()), text="Read.")
    answers = [reading("P-1", 90.0, source="keller"), (at_main, {"value": 0.9})]
    journal_run(job, "spot", Outcome([Result(tag="P-1", verdict="pass", flow_l_s=0.9)]), answers)
    assert "Flow of P-1 0.900 l/s (pass, meter 1, typed)" in report_text(job)


def test_ten_finals_equal_to_design_are_doubted(job):
    job.save_site(make_site(9).only("P"))
    balanced_on_paper(job)
    assert not notes(job, "equals-design")
    balanced_on_paper(job, {item.tag: 1.0 for item in job.site.equipment})
    assert notes(job, "equals-design")["P"].startswith("10 of 10 finals equal design")


def test_terminals_must_sum_to_their_branch(job):
    balanced_on_paper(job, {"L1": 1.25})
    assert list(notes(job, "sum")) == ["L1"]


def test_diversity_is_reported_and_is_no_failure(job):
    site = make_site(2, 3).only("P")
    job.save_site(edited(site, "P", design_flow_l_s=0.8 * site.connected_flow("P")))
    balanced(job, building=Building(job.site, "P", pump_margin=1.8))
    assert "Diversity" in report_text(job) and not notes(job, "sum")
    assert "diversity" not in [one.kind for one in ReportData(job).deficiencies]


def test_a_flow_too_small_to_measure_gets_a_note_and_no_pass(job):
    job.save_site(edited(job.site, "FCU-101", design_flow_l_s=0.010, valve='Hattersley 1732L 1/2"'))
    figures = {"flow_l_s": 0.010, "design_l_s": 0.010, "kv": 0.506, "dp_kpa": 0.51}
    journal_run(job, "spot", Outcome([Result(tag="FCU-101", verdict="inconclusive", **figures)]))
    assert "0.510 kPa" in notes(job, "weak-signal")["FCU-101"]
    assert "0.0100 100 inconclusive" in report_text(job)


def test_a_later_move_makes_readings_stale_until_it_is_undone(job):
    balanced_on_paper(job)
    was = ReportData(job).job_state.recorded["L1"]
    turn(job, "L1", was, 1.0)
    stale = notes(job, "stale")
    assert stale["L1"].startswith("L1 was closed from 3.5 to 1. Read again: MAIN, L1, FCU-101")
    assert "L2, FCU-201" in stale["L1"]
    turn(job, "L1", 1.0, was)
    assert not notes(job, "stale")


def test_the_wide_open_path_is_named_until_a_valve_on_it_is_turned_down(job):
    balanced(job)
    *_, end = ReportData(job).open_paths["P-1"]
    assert "Wide-open path Fully open from the pump: MAIN >" in report_text(job) and not notes(job, "no-open-path")
    turn(job, end, 4.0, 2.0)
    assert list(notes(job, "no-open-path")) == ["P-1"] and "Wide-open path None is known" in report_text(job)


def test_a_throttled_pump_is_a_deficiency_with_its_spare_head(job):
    run, technician = Run(job, "proportional", technician="t"), Technician(Building(job.site, "P-1", pump_margin=2))
    work(run, technician, until=lambda step: getattr(step, "topic", "") == "pump-speed")
    run.answer({"text": "no"})
    work(run, technician)
    assert [one.kind for one in ReportData(job).deficiencies] == ["impeller-trim"] and "kPa to spare" in report_text(
        job
    )


def test_findings_become_deficiencies_and_information_does_not(job):
    kinds = ("not-ready", "a-plugins-own", "open-path", "diversity", "repaired", "set-point", "pump-power")
    kinds += ("bypass", "near-shut")
    found = [Finding("P-1", kind, f"About {kind}.") for kind in kinds] + [Finding("P-1", "not-ready", "And more.")]
    journal_run(job, "spot", Outcome([], found))
    listed = [(one.number, render(one.text)) for one in ReportData(job).deficiencies]
    assert listed == [("D1", "About not-ready. And more."), ("D2", "About a-plugins-own.")]
    assert "Pump power About pump-power." in report_text(job) and notes(job, "near-shut")


def test_a_deficiency_is_closed_by_hand_or_by_the_same_test_and_reopens_if_found_again(job):
    def run(procedure, hours, *findings):
        results = [Result(tag="FCU-101", verdict="pass")]
        journal_run(job, procedure, Outcome(results, findings), time=DAY + timedelta(hours=hours))
        (one,) = ReportData(job).deficiencies
        return one

    blocked = Finding("FCU-101", "high-resistance", "Blocked.")
    deficiencies.resolve(job, run("spot", 0, blocked), "Strainer cleaned")
    assert run("other", 1).resolution == "Strainer cleaned"
    assert not run("spot", 2, blocked).closed and not run("other", 3).closed
    assert run("spot", 4).resolution == "Not found by a later spot run."


def test_a_failed_final_is_a_deficiency_that_keeps_its_number(job):
    balanced_on_paper(job, {"FCU-102": 1.104})
    deficiencies.write(job, DEFICIENCY, "fcu-201", "Leaks")
    assert "110.4 % of design, outside ±10 %" in render(ReportData(job).deficiencies[0].text)
    assert "110.4 ±10 fail" in report_text(job)
    balanced_on_paper(job)
    listed = [(one.number, one.tag, bool(one.closed)) for one in ReportData(job).deficiencies]
    assert listed == [("D1", "FCU-102", True), ("D2", "FCU-201", False)]


def test_a_terminal_that_fails_several_tests_is_one_deficiency_until_it_passes_each(job):
    def run(procedure, verdict, **figures):
        journal_run(job, procedure, Outcome([Result(tag="FCU-101", verdict=verdict, **figures)]))
        (one,) = ReportData(job).deficiencies
        return "closed" if one.closed else render(one.text), ReportData(job).job_state.statuses["FCU-101"].label

    flows = {"design_l_s": 0.1, "tolerance": Tolerance()}
    water, flow = "It failed the water test.", "It stands at 130.0 % of design, outside ±10 %."
    assert run("water", "fail") == (water, "fail")
    assert run("air", "pass") == (water, "fail")
    assert run("coil", "fail", flow_l_s=0.13, **flows) == (f"{flow} {water}", "fail")
    assert run("water", "pass") == (flow, "fail")
    assert run("meter", "pass", flow_l_s=0.1, **flows) == ("closed", "pass")


def test_a_balance_closes_only_the_findings_that_it_would_have_met(job):
    kinds = ("motor-overload", "not-ready", "pump-short")
    journal_run(job, "motor", Outcome([], [Finding("P-1", kind, "Found.") for kind in kinds]))
    balanced(job)
    assert [one.kind for one in ReportData(job).deficiencies if not one.closed] == ["motor-overload", "not-ready"]


def test_design_checks_are_review_notes_and_rest_only_on_results_that_hold(job):
    job.save_site(edited(job.site, "FCU-101", close_off_kpa=150.0))
    assert not notes(job, "close-off")
    figures = (("Shut-off head", (Amount(180, Kind.DP),)),)
    journal_run(job, "pump-test", Outcome([Result(tag="P-1", verdict="skipped", setting=100, figures=figures)]))
    balanced(job)  # which gives the pump a new result and speed, but does not change its shut-off head
    assert "less than the 180 kPa" in notes(job, "close-off")["FCU-101"] and "close off The control" in report_text(job)

    job.save_site(edited(job.site, "FCU-202", control_kv=2.0))
    flows = {"flow_l_s": 0.22, "dp_kpa": 60.0, "setting": 2.0}
    journal_run(job, "spot", Outcome([Result(tag="FCU-202", verdict="pass", **flows)]))
    assert "at most 0.16" in notes(job, "low-authority")["FCU-202"]  # 15.7 kPa of 15.7 + 24 + 60
    turn(job, "FCU-202", 2.0, 3.0)
    assert not notes(job, "low-authority")


def test_bands_differ_by_service_and_equipment_and_a_given_one_overrides_them(job):
    job.save_site(edited(edited(job.site, "L1", service="cooling"), "L2", service="heating"))
    for scope, band in {
        "all": "8",
        "Cooling": "0/+10",
        "cooling terminals": "-5/0",
        "pumps": "5",
        "fcu-102": "15",
    }.items():
        edit_details.save_band(job, scope, band)
    brief = Run(job, "proportional", technician="t").brief
    bands = {tag: str(brief.band(tag)) for tag in ("P-1", "L1", "FCU-101", "FCU-102", "FCU-201")}
    assert bands == {"P-1": "±5", "L1": "0/+10", "FCU-101": "-5/0", "FCU-102": "±15", "FCU-201": "±8"}
    assert brief.band("FCU-201").holds(0.93) and not brief.band("L1").holds(0.93)
    edit_details.save_band(job, "pumps", "3")
    assert Run(job, "proportional", technician="t").brief == brief  # a paused run keeps its own
    given = Run(job, "proportional", technician="t", tolerance=Tolerance(8, 8)).brief
    assert given.band("L1") == Tolerance(8, 8)
    with pytest.raises(Refused, match="neither a tag nor a group"):
        edit_details.save_band(job, "chillers", "5")


def test_a_typed_temperature_carries_the_thermometers_accuracy(job, monkeypatch):
    told = []

    def steps(brief):
        for quantity in ("water_in", "dp", "water_out"):
            told.append((yield Read(at="MAIN", quantity=quantity, text="Read.")).accuracy)
        return Outcome([])

    monkeypatch.setattr("tabtool.plugins.Plugins.load", lambda *_: Procedure(title="", summary="", run=steps))
    add_instrument(job, measures="temperature", accuracy="±0.18 F")
    run = Run(job, "spot", technician="t")
    run.answer({"value": 60, "unit": "degC"})
    run.answer({"value": 6, "unit": "kPa"})
    run.answer({"value": 50, "unit": "degC"}, source="probe")
    assert told == [0.1, None, None]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"calibrated": "01/02/2026"}, "year first"),
        ({"months": "0"}, "whole number of months"),
        ({"measures": "volts"}, "is not one of"),
        ({"measures": "temperature", "accuracy": "0.2"}, "no unit"),
        ({"accuracy": "0.2 K"}, "Only a thermometer"),
        ({"type": ""}, "type or its model"),
        ({"serial": "a1"}, "on record already"),
    ],
)
def test_an_unusable_instrument_is_refused(typed, said, job):
    add_instrument(job, serial="A1")
    with pytest.raises(Refused, match=said):
        add_instrument(job, **typed)
    assert list(Details.of(job).instruments.values()) == [
        Instrument(serial="A1", type="Manometer", measures=("pressure",))
    ]


def test_details_deficiencies_and_revisions_survive_export_and_replay(job, tmp_path):
    run = Run(job, "proportional", technician="t")
    run.answer({"ok": False, "unticked": [1]})
    balanced(job)
    add_instrument(job, calibrated="2026-03-14")
    edit_details.save_texts(job, {"engineer": "=1+2", "wording": "We certify."})
    edit_details.save_band(job, "pumps", "5")
    edit_details.save_nameplate(job, "P-1", {"maker": "Maker", "frame": ""})
    deficiencies.write(job, REMARK, "", "General")
    deficiencies.write(job, DEFICIENCY, "L1", "Leaks")
    deficiencies.resolve(job, ReportData(job).deficiencies[0], "Cleaned")
    digest = tabtool("report", job.path, "-o", tmp_path / "report.csv").stderr.split("digest ")[1][:64]
    assert tabtool("export", job.path, "-o", tmp_path / "job.jsonl").exit_code == 0
    again = tmp_path / "again.tab"
    assert tabtool("replay", tmp_path / "job.jsonl", "--into", again).exit_code == 0

    with Job.open(again) as copy:
        first, second = ReportData(job), ReportData(copy)
        assert replace(first.details, revisions=[]) == replace(second.details, revisions=[])
        assert [(one.kind, one.resolution) for one in second.deficiencies] == [
            ("not-ready", "Cleaned"),
            ("by hand", ""),
        ]
        assert [(one.number, one.digest) for one in second.details.revisions] == [(1, digest)]
    assert tabtool("check", again).exit_code == 0
    assert "came from a recording" in tabtool("check", again, "--digest", digest).stderr
    assert "Revision 2" in tabtool("report", again, "-o", tmp_path / "report.csv").stderr
