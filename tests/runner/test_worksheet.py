"""Writing down readings with no procedure. Expected flows are worked by hand from gpm = Cv √psi, or from Kv."""

import json
import shutil

import pytest

from support import json_lines, tabtool
from tabtool.job import Job
from tabtool.job.report_details import Details
from tabtool.job.state.deficiencies import deficiencies
from tabtool.job.state.status import JobState
from tabtool.runner import PROCEDURES, Run, briefing
from tabtool.runner.worksheet import Sampled, record
from tabtool.steps import Brief
from tabtool.units import Ambiguous, UnitSystem

GPM = 0.0630902  # l/s
SCHEDULE = """Tag,Type,Parent,Valve,Design flow (gpm),Min dp (psi),Max dp (psi),Tag flow (gpm)
P-1,pump,,,,,,
B-1,branch,P-1,,,,,
RH-1,,B-1,Test valve,2,,,
RH-2,,B-1,Test valve,2,,,
RH-3,,B-1,Maker unknown,2,,,
RH-4,,B-1,PIV,2,2,32,2
RH-5,,B-1,PIV,2,,,2
RH-6,,B-1,STAD DN15,2,,,
"""
TABLE = "Model,Setting,Cv\nTest valve,1,0.5\nTest valve,2,1\nTest valve,3,1.5\nTest valve,4,2\n"


@pytest.fixture(scope="module")
def blank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worksheet")
    (folder / "schedule.csv").write_text(SCHEDULE)
    (folder / "valves.csv").write_text(TABLE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TABTOOL_HOME", str(folder))
        done = tabtool("import", folder / "job.tab", folder / "schedule.csv", "--valves", folder / "valves.csv")
    assert done.exit_code == 0, done.output
    return folder / "job.tab"


@pytest.fixture
def path(blank, tmp_path):
    return shutil.copy(blank, tmp_path / "job.tab")


def write(path, tag, *pairs):
    done = tabtool("record", path, tag, *pairs, "--json", "--units", "ip")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def shown(path, tag):
    rows = json.loads(tabtool("show", path, "--json").stdout)["equipment"]
    return next(row for row in rows if row["tag"] == tag)


def log(path):
    return json_lines(tabtool("log", path, "--json").stdout)


def state_of(path):
    with Job.open(path) as job:
        return JobState.of(job)


def test_the_first_flow_is_as_found_and_the_latest_is_final(path):
    first = write(path, "rh-1", "setting=4", "dp=2.25 psi")
    assert (first["verdict"], first["flow_l_s"]) == ("fail", pytest.approx(3 * GPM, rel=2e-3))
    last = write(path, "RH-1", "setting=2", "dp=4 psi")
    assert (last["verdict"], last["basis"], last["setting"]) == ("pass", "measured", 2)
    assert (last["percent"], last["found_l_s"]) == (pytest.approx(100, abs=0.2), first["flow_l_s"])
    assert shown(path, "RH-1")["status"] == "pass"


def test_the_log_has_a_line_with_its_row_for_each_value(path):
    write(path, "RH-1", "dp=4", "setting=2", "water_in=176")
    lines = log(path)
    assert [(line["step"]["do"], line["step"]["at"], line["step"]["quantity"]) for line in lines] == [
        ("read", "RH-1", quantity) for quantity in ("setting", "dp", "water_in")
    ]
    assert lines[1]["answer"] == {"value": pytest.approx(27.579, abs=1e-3), "unit": "kPa"}
    assert lines[2]["answer"] == {"value": pytest.approx(80), "unit": "degC"}
    assert len({line["row"] for line in lines}) == 3


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (("RH-1", "setting=2", "dp=4 gpm"), "gpm"),
        (("RH-1", "setting=2", "dp=4"), "no unit"),
        (("RH-1", "setting=2", "airflow=1,500 cfm"), "1,500"),
        (("RH-1", "setting=2", "flwo=2 gpm"), "flwo"),
        (("RH-1", "setting=9", "dp=4 psi"), "9"),
        (("RH-1", "setting=2", "dp=-4 psi"), "negative"),
        (("RH-1", "flow=2 gpm", "flow=3 gpm"), "twice"),
        (("RH-1", "flow=2 gpm", "note="), "note"),
        (("RH-1", "flow=2", "gpm"), "gpm"),
        (("RH-3", "kv=1", "cv=1"), "not both"),
        (("RH-3", "cv=0", "dp=4 psi"), "cv"),
        (("RH-4", "cv=1", "dp=4 psi"), "Cv"),
        (("RH-6", "generation=PN99"), "PN99"),
        (("RH-9", "flow=2 gpm"), "RH-9"),
    ],
)
def test_bad_input_is_refused_by_name_and_nothing_is_recorded(path, words, named):
    before = path.read_bytes()
    done = tabtool("record", path, *words)
    assert done.exit_code == 1 and named in done.stderr
    assert path.read_bytes() == before


def test_a_screen_can_ask_about_an_ambiguous_number_and_take_an_instruments_reading(path):
    with Job.open(path) as job:
        state = JobState.of(job)
        with pytest.raises(Ambiguous) as caught:
            record(job, state, "RH-1", {"airflow": "1,500"}, technician="Ann", display=UnitSystem.IP)
        assert caught.value.readings == ("1.5", "1500")
        values = {"setting": "2", "dp": Sampled(27.58, "keller", "123", {"model": "LEO"})}
        recorded = record(job, state, "RH-1", values, technician="Ann", display=UnitSystem.IP)
        assert recorded.status.label == "pass" and recorded.status.result == JobState.of(job).statuses["RH-1"].result
    reading = log(path)[-1]
    assert (reading["source"], reading["serial"], reading["detail"]) == ("keller", "123", {"model": "LEO"})


def test_a_pressure_takes_the_setting_on_record_and_says_so(path):
    alone = write(path, "RH-1", "dp=4")
    assert (alone["verdict"], alone["flow_l_s"]) == ("inconclusive", None) and "setting" in alone["advice"]
    write(path, "RH-1", "setting=2")
    again = write(path, "RH-1", "dp=4")
    assert again["verdict"] == "pass" and "setting on record, 2," in again["advice"]


def test_a_pressure_gives_no_flow_if_the_valve_seems_to_have_been_turned(path):
    write(path, "RH-1", "setting=4", "dp=2.25")
    forgot = write(path, "RH-1", "dp=4")  # as it reads once closed to 2; by the old Cv that would be 200 %
    assert forgot["flow_l_s"] is None and "turned" in forgot["advice"]
    assert write(path, "RH-1", "dp=1")["verdict"] == "pass"  # closing it could not have lowered the pressure


def test_a_flow_that_comes_to_design_is_not_reported_at_the_old_setting(path):
    write(path, "RH-3", "setting=0", "flow=3")
    for _ in range(2):
        assert write(path, "RH-3", "flow=2")["verdict"] == "pass"
        assert shown(path, "RH-3")["setting"] is None
    assert "RH-3" not in state_of(path).recorded


def test_a_later_run_is_not_handed_a_setting_that_is_in_doubt(path):
    write(path, "RH-1", "setting=4", "flow=3")
    write(path, "RH-2", "setting=4", "flow=3")
    write(path, "RH-1", "flow=2")
    with Job.open(path) as job:
        brief = briefing.with_site(job, Brief(site=job.site, tags=("B-1",)))
    assert brief.standing == {"RH-1": None, "RH-2": 4}


def test_a_generation_is_never_guessed(path):
    unknown = write(path, "RH-6", "setting=3", "dp=10 kPa")
    assert unknown["flow_l_s"] is None and "PN25 or PN20" in unknown["advice"]
    told = write(path, "RH-6", "generation=PN20", "dp=10 kPa")
    assert told["flow_l_s"] == pytest.approx(told["kv"] * 10**0.5 / 36, rel=2e-3)
    assert write(path, "RH-6", "dp=10 kPa")["kv"] == told["kv"]


def test_a_setting_alone_is_a_move(path):
    write(path, "RH-1", "setting=2", "dp=4")
    assert write(path, "RH-1", "setting=2")["status"] == "pass"
    moved = write(path, "RH-1", "setting=4")
    assert (moved["status"], moved["verdict"], moved["flow_l_s"], moved["setting"]) == ("outdated", None, None, 4)
    assert shown(path, "RH-1")["setting"] == 4
    write(path, "RH-3", "flow=2")
    assert write(path, "RH-3", "setting=30")["status"] == "outdated"


def test_reading_valves_as_they_are_found_outdates_nothing(path):
    write(path, "RH-1", "setting=2", "dp=4")
    write(path, "RH-2", "setting=4", "dp=4")
    assert shown(path, "RH-1")["status"] == "pass"


def test_a_coefficient_with_no_setting_is_remembered_as_a_fixed_orifice(path):
    high = write(path, "RH-3", "cv=1.5", "dp=4")
    assert high["flow_l_s"] == pytest.approx(3 * GPM, rel=2e-3)
    assert high["advice"].startswith("Close it until the Δp is 12.3 kPa,")  # (2 / 1.5)² psi is 12.26 kPa
    assert write(path, "RH-3", "dp=1.78")["percent"] == pytest.approx(100, abs=0.3)


def test_coefficients_with_settings_build_a_table(path):
    write(path, "RH-3", "setting=0", "cv=2", "dp=4")
    write(path, "RH-3", "setting=40", "cv=1", "dp=9")
    assert write(path, "RH-3", "setting=20", "dp=4")["flow_l_s"] == pytest.approx(3 * GPM, rel=2e-3)
    assert write(path, "RH-3", "setting=50", "dp=4")["flow_l_s"] is None


def test_the_advice_brings_a_valve_to_design_in_two_turns(path):
    def dp_at(setting):  # 12 psi across the valve, and a coil that loses 2 psi at 2 gpm
        return 12 / (1 + 0.5 * (setting / 2) ** 2)

    setting = 4.0
    for _ in range(3):
        result = write(path, "RH-1", f"setting={setting}", f"dp={dp_at(setting):.3f}")
        if result["verdict"] == "pass":
            return
        setting = float(result["advice"].split("about ")[1].split(",")[0])
    pytest.fail(result["advice"])


def test_typed_points_give_the_setting_as_marked_on_a_falling_scale(path):
    # 12 psi across the valve and a coil that loses 2 psi at 2 gpm, so design flow needs Cv 2 / √10, which is at 45.6.
    write(path, "RH-3", "setting=50", "cv=0.5", "dp=10.67")
    wide = write(path, "RH-3", "setting=0", "cv=2", "dp=4")
    assert wide["advice"].startswith("Close it to about 46, where design flow reads 6")


def test_a_shut_valve_fails_with_no_flow(path):
    shut = write(path, "RH-6", "setting=0", "dp=12")
    assert (shut["verdict"], shut["flow_l_s"]) == ("fail", 0) and "shut" in shut["advice"]


def test_a_faint_signal_cannot_pass_and_its_caution_outlives_other_entries(path):
    faint = write(path, "RH-3", "cv=6", "dp=0.11")
    assert faint["verdict"] == "inconclusive"
    write(path, "RH-3", "water_in=180")
    assert ("RH-3", "weak-signal") in state_of(path).findings
    write(path, "RH-3", "flow=2")
    assert not state_of(path).findings
    assert [found["kind"] for found in write(path, "RH-1", "setting=1", "dp=16")["findings"]] == ["near-shut"]


def test_a_limiter_is_judged_by_its_range_and_its_tag_flow(path):
    low = write(path, "RH-4", "dp=1")
    assert (low["verdict"], low["flow_l_s"], low["findings"][0]["kind"]) == ("inconclusive", None, "dp-below-range")
    good = write(path, "RH-4", "dp=9 ft")
    assert (good["verdict"], good["basis"], good["percent"]) == ("pass", "inferred", pytest.approx(100))
    assert not state_of(path).findings
    assert write(path, "RH-4", "dp=40")["status"] == "inconclusive"
    no_range = write(path, "RH-5", "dp=9 ft")
    assert (no_range["verdict"], no_range["findings"]) == ("inconclusive", [])
    assert "range is not on record" in no_range["advice"]


def test_a_pressure_that_gives_no_flow_does_not_undo_a_flow(path):
    write(path, "RH-3", "flow=2")
    assert write(path, "RH-3", "dp=4")["status"] == "pass"


def test_a_pump_is_judged_by_what_it_feeds_and_told_its_speed(path):
    result = write(path, "P-1", "setting=90 %", "dp=40 ft", "flow=15")
    assert (result["verdict"], result["percent"]) == ("fail", pytest.approx(125))
    assert "72 %" in result["advice"] and result["status"] == "fail"


def test_a_failure_is_a_deficiency_until_a_good_entry(path):
    def listed():
        with Job.open(path) as job:
            return [(found.tag, bool(found.closed)) for found in deficiencies(JobState.of(job), Details.of(job))]

    write(path, "RH-3", "flow=3")
    write(path, "RH-3", "flow=2.5", "note=Ball valve is stiff")
    assert listed() == [("RH-3", False)]
    write(path, "RH-3", "flow=2")
    assert listed() == [("RH-3", True)]


def test_the_report_has_the_coil_and_the_note_and_no_sheet_of_entries(path, tmp_path):
    write(path, "RH-3", "flow=3")
    write(path, "RH-3", "flow=2.1", "water_in=181.3", "coil_dp=1.23", "note=Above the duct")
    write(path, "RH-5", "dp=4")
    write(path, "P-1", "dp=17.7")
    assert tabtool("report", path, "-o", tmp_path / "r.html", "--units", "ip").exit_code == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(words in page for words in ("181.3", "1.23", "17.7", "Above the duct", "Method: Worksheet."))
    assert "closed by a later pass: D1 RH-3." in page
    assert "Verification" not in page and "Worksheet on" not in page
    assert "worksheet" not in PROCEDURES.scan()[0]


def test_entries_merge_check_and_replay(path, blank, tmp_path):
    other = shutil.copy(blank, tmp_path / "other.tab")
    write(path, "RH-1", "setting=4", "dp=2.25")
    write(path, "RH-1", "dp=4")
    write(path, "RH-1", "setting=2")
    write(other, "RH-3", "cv=1", "dp=4", "air_out=95", "note=Seen")
    write(other, "RH-3", "dp=4.1")
    write(other, "RH-6", "generation=PN25", "setting=3", "dp=2")
    recording, copy = tmp_path / "job.jsonl", tmp_path / "copy.tab"
    for words in (("merge", path, other), ("check", path), ("export", path, "-o", recording)):
        assert tabtool(*words).exit_code == 0
    assert "no difference" in tabtool("replay", recording, "--into", copy).stderr
    assert tabtool("show", copy).stdout == tabtool("show", path).stdout
    assert write(copy, "RH-3", "dp=4")["verdict"] == "pass"


def test_a_paused_balance_keeps_its_as_found_flow_and_notices_a_turn(path):
    answers = {"confirm": {"ok": True}, "command": {"ok": True}, "read": {"value": 2.25, "unit": "psi"}}
    with Job.open(path) as job:
        run = Run(job, "proportional", ["RH-1"], technician="Ann")
        while run.step.do not in ("set", "adjust"):
            run.answer(answers[run.step.do])
    final = write(path, "RH-1", "setting=2", "dp=4")
    assert final["found_l_s"] == pytest.approx(3 * GPM, rel=2e-3)
    with Job.open(path) as job:
        assert job.journal.entries("answer")[-2].is_move
