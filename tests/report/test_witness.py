import hashlib
from dataclasses import replace

import pytest
from papers import balanced, balanced_on_paper, journal_run, reading, report_text

from support import edited, make_site, work
from tabtool.errors import Refused
from tabtool.job.state.status import JobState
from tabtool.report.data import ReportData
from tabtool.report.review import review_notes
from tabtool.runner import Run
from tabtool.simulation import Building, Technician
from tabtool.steps import Adjust, Ask, Outcome, Read, Result, Set
from tabtool.units import render


def witness(job, *terms, technician=None, interfere=lambda step: None):
    """With no technician, every reading is what it was for the finals."""
    run = Run(job, "witness", technician="technician")
    for text in terms:
        run.answer({"text": text})
    while not run.outcome:
        step = run.step
        run.answer(interfere(step) or (technician.carry_out(step) if technician else as_before(run, step)))
    return {result.tag: result for result in run.outcome.results}, {f.kind: f for f in run.outcome.findings}


def as_before(run, step):
    if isinstance(step, Ask):
        return {"text": step.default}
    if not isinstance(step, Read):
        return {"ok": True}
    if step.quantity == "setting":
        return {"setting": step.was}
    unit = {"flow": "l/s", "water_in": "degC", "water_out": "degC"}.get(step.quantity, "kPa")
    return {"value": run.brief.finals[step.at].readings[step.quantity], "unit": unit}


def flow_of(tag, ratio):
    """An answer for the pressure across one valve, by Δp = (36 q / Kv)²."""

    def interfere(step):
        if isinstance(step, Read) and step.at == tag and step.gauge:
            return {"value": (36 * ratio * step.gauge.design / step.gauge.kv) ** 2, "unit": "kPa"}
        return None

    return interfere


def test_there_must_be_finals(job):
    with pytest.raises(Refused, match="no finals"):
        Run(job, "witness", technician="technician")
    assert not job.journal.entries("start")


def test_the_sample_is_the_stated_share_and_anyone_can_draw_it_again(job):
    job.save_site(make_site(4, 9).only("P"))
    balanced_on_paper(job)
    valves = [item.tag for item in job.site.equipment[1:]]
    drawn = {seed: list(witness(job, "lots", "0", "12,5 %", seed)[0]) for seed in ("heron", "crane")}
    lowest = sorted(valves, key=lambda tag: hashlib.sha256(f"heron:{tag}".encode()).hexdigest())
    assert len(drawn["heron"]) == 6 and drawn["heron"] != drawn["crane"]  # 12.5 % of 41, rounded up
    assert set(drawn["heron"]) == set(lowest[:6])


def test_a_sound_balance_is_accepted_with_its_pump_and_main_and_the_finals_stay(job):
    technician = balanced(job)
    before = JobState.of(job).statuses
    results, findings = witness(job, technician=technician)
    assert len(results) == 3 and {"P-1", "MAIN"} <= results.keys()
    assert render(findings["witnessed"].text).startswith("Accepted: 3 of 3 agree. Sample: 1 of 8 valves (10 %")
    assert JobState.of(job).statuses == before and not ReportData(job).deficiencies


@pytest.mark.parametrize(
    ("rule", "allowance", "verdict", "kind"),
    [
        ("within 10", "none", "fail", "witness-failed"),
        ("within 10", "20 %", "fail", "witnessed"),
        ("within 15", "none", "pass", "witnessed"),
        ("within its", "none", "pass", "witnessed"),
    ],
)
def test_a_final_of_104_and_a_recheck_of_93_are_both_kept_under_a_stated_rule(rule, allowance, verdict, kind, job):
    balanced_on_paper(job, {"FCU-201": 1.04})
    results, findings = witness(job, "100", "seed", rule, allowance, interfere=flow_of("FCU-201", 0.93))
    assert (results["FCU-201"].verdict, round(results["FCU-201"].percent), kind in findings) == (verdict, 93, True)
    assert JobState.of(job).statuses["FCU-201"].ratio == pytest.approx(1.04)
    text = report_text(job)
    assert "-10.6 %" in text and f"agrees if it is {rule}" in text and "2026-04-20" in text


def test_what_could_not_be_read_counts_against_acceptance(job):
    balanced_on_paper(job)
    results, findings = witness(job, "100", interfere=lambda step: step.at == "L1" and {"skip": "locked room"})
    assert results["L1"].remark == "Not read: locked room." and "witness-failed" in findings


@pytest.mark.parametrize("restored", [True, False])
def test_a_valve_found_off_its_setting_is_flagged_and_outdates_what_it_shifts_until_restored(restored, job):
    technician = balanced(job)
    recorded = technician.building.settings["FCU-101"]
    technician.building.settings["FCU-101"] = 0.9
    leave = {} if restored else {"skip": "the witness wants it left"}
    results, findings = witness(job, "100", technician=technician, interfere=lambda s: isinstance(s, Set) and leave)
    assert findings["setting-changed"].text.startswith(f"Found at 0.9, but recorded at {recorded:g}.")
    assert results["FCU-101"].verdict == ("pass" if restored else "fail")

    data = ReportData(job)
    ratios = {tag: status.ratio for tag, status in data.job_state.statuses.items()}
    stale = {tag for tag, status in data.job_state.statuses.items() if status.label == "outdated"}
    off_the_water = {
        item.tag
        for item in job.site.walk("MAIN")
        if abs(technician.building.indicated_flow(item.tag) / job.site.design_flow(item.tag) - ratios[item.tag]) > 0.04
    }
    assert stale >= off_the_water and bool(stale) == bool(off_the_water) == (not restored)
    assert [note.tag for note in review_notes(data) if note.kind == "stale"] == ([] if restored else ["FCU-101"])
    assert ("FCU-101", "setting-changed") in [(one.tag, one.kind) for one in data.deficiencies]
    assert (f"{recorded:g} 0.9 restore" in report_text(job, "settings")) is not restored


def test_each_kind_of_final_and_the_set_point_are_read_again_as_they_were_read(job):
    passed = Result(tag="", verdict="pass", design_l_s=0.2)
    results = [
        replace(passed, tag="P-1", dp_kpa=90.0),
        replace(passed, tag="FCU-101", flow_l_s=0.2),
        replace(passed, tag="FCU-102", flow_l_s=0.2, basis="inferred"),
        replace(passed, tag="FCU-201"),
    ]
    answers = [reading("P-1", 90.0), reading("FCU-101", 0.2, "flow"), reading("FCU-102", 16.0, "coil_dp")]
    answers += [reading("FCU-201", 80.0, "water_in"), reading("FCU-201", 70.0, "water_out")]
    journal_run(job, "mixed", Outcome(results, dp_setpoint_kpa=80.0), answers)
    changed = {"coil_dp": {"value": 9, "unit": "kPa"}, "set-point": {"text": "50 kPa"}}
    results, findings = witness(
        job, "100", interfere=lambda s: changed.get(getattr(s, "quantity", getattr(s, "topic", "")))
    )
    verdicts = {tag: result.verdict for tag, result in results.items()}
    assert verdicts == {"FCU-101": "pass", "FCU-102": "fail", "FCU-201": "pass", "P-1": "fail"}
    assert results["FCU-102"].flow_l_s == pytest.approx(0.15) and "witness-failed" in findings
    assert render(results["P-1"].working[0]) == "Set point recorded as 80.0 kPa, and found at 50.0 kPa."


def test_a_paused_witness_resumes_unless_the_finals_have_changed(job):
    technician = Technician(Building(job.site, "P-1"))
    balanced(job, building=technician.building)
    work(Run(job, "witness", technician="technician"), technician, until=lambda step: step.at == "MAIN")
    assert Run(job, "witness", technician="technician").step.at == "MAIN"
    balanced_result = Result(tag="FCU-101", verdict="fail", flow_l_s=0.01)
    journal_run(job, "spot", Outcome([balanced_result]))
    assert "The finals have changed" in Run(job, "witness", technician="technician").notice


def test_with_diversity_each_valve_is_read_again_in_its_own_section(job):
    site = make_site(3, 3).only("P")
    job.save_site(edited(site, "P", design_flow_l_s=0.6 * site.connected_flow("P")))
    technician = balanced(job, building=Building(job.site, "P", pump_margin=1.8))
    results, _ = witness(job, "100", "seed", "within 5", technician=technician)
    assert {result.verdict for result in results.values()} == {"pass"} and not technician.building.closed


def test_a_set_point_does_not_hide_that_only_the_speed_was_compared(job):
    pump = job.site.equipment[0].tag
    journal_run(job, "spot", Outcome([Result(tag=pump, verdict="pass", setting=80.0)], dp_setpoint_kpa=50.0))
    results, _ = witness(job, interfere=lambda step: {"text": "50 kPa"} if getattr(step, "kind", None) else None)
    assert [render(line) for line in results[pump].working] == [
        "Only its speed could be compared.",
        "Set point recorded as 50.0 kPa, and found at 50.0 kPa.",
    ]


def pump_run(job, procedure, interfere):
    """Gives the technician, and each step with its answer."""
    technician, answered = Technician(Building(job.site, job.site.equipment[0].tag)), []
    run = Run(job, procedure, technician="technician")
    while not run.outcome:
        answered.append((run.step, interfere(run.step) or technician.carry_out(run.step)))
        run.answer(answered[-1][1])
    return technician, answered


@pytest.mark.parametrize("bypass", [None, "differential"])
def test_a_pump_is_witnessed_as_its_head_was_read_and_not_as_at_part_load_or_at_its_bypass(bypass, job):
    job.save_site(edited(make_site(2, 3), "P", bypass=bypass).only("P"))
    technician, answered = pump_run(
        job, "proportional", lambda step: getattr(step, "topic", "") == "pump-speed" and {"text": "yes, and"}
    )
    ((slowing, slowed),) = [pair for pair in answered if isinstance(pair[0], Adjust)]
    job_state = JobState.of(job)
    final = job_state.final("P")
    assert slowed["setting"] < slowing.was == final.result.setting and final.closed == ()
    assert "across P" in job_state.readings("P", job_state.statuses["P"].entry.run)["dp"].step_json["text"]

    results, findings = witness(job, technician=technician)
    assert results["P"].dp_kpa == pytest.approx(final.result.dp_kpa, rel=0.03) and "witnessed" in findings


def test_slowing_a_pump_to_its_set_point_is_a_move(job):
    balanced(job)
    slow = Adjust(at="P-1", watch="P-1", target=50, before=50, was=80, most=100, text="Slow it.")
    journal_run(job, "spot", None, [(slow, {"value": 50, "setting": 31})])
    job_state = JobState.of(job)
    assert job_state.stands_at["P-1"] == 31 and job_state.statuses["FCU-101"].label == "outdated"


@pytest.mark.parametrize(("procedure", "stage"), [("pump-test", "Operating point"), ("proportional", "Finishing")])
def test_a_head_at_shut_off_or_before_slowing_does_not_stand_in_for_one_that_was_skipped(procedure, stage, job):
    def skip_the_last_head(step):
        return (step.at, getattr(step, "quantity", ""), step.stage) == ("P-1", "dp", stage) and {"skip": "port leaks"}

    technician, answered = pump_run(job, procedure, skip_the_last_head)
    assert any(step.at == "P-1" and answer.get("unit") == "kPa" for step, answer in answered)
    results, findings = witness(job, technician=technician)
    assert results["P-1"].working == ("Only its speed could be compared.",) and "witnessed" in findings
