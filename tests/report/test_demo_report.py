"""The report of a job on which every procedure has been run."""

import re
import shutil

import pytest
from papers import report_text

from support import DEMO_TAGS, edited, work
from tabtool.demo.job import create_demo, simulated_building
from tabtool.job import Job
from tabtool.report.data import ReportData
from tabtool.runner import Run
from tabtool.simulation import Technician
from tabtool.steps import Ask


def carry_out(job, *names):
    for name in names:
        run = Run(job, name, [DEMO_TAGS[name]], technician="technician")
        technician = Technician(simulated_building(job, DEMO_TAGS[name]))
        work(run, technician, until=lambda step: getattr(step, "topic", "") == "how-to-read")
        if not run.outcome:
            run.answer({"text": "at-each-valve"})
            work(run, technician)


@pytest.fixture(scope="module")
def worked_path(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TABTOOL_HOME", str(tmp_path_factory.mktemp("home")))
        create_demo(path := tmp_path_factory.mktemp("demo") / "demo.tab")
        with Job.open(path) as job, job.db.atomic():
            carry_out(job, "preset", "two-pass", "pump-test", "manifold", "injection")
            carry_out(job, "system-flow", "coil-dp", "epiv", "water-dt", "air-dt")
    return path


@pytest.fixture
def job(worked_path, tmp_path):
    with Job.open(shutil.copy(worked_path, tmp_path / "demo.tab")) as job:
        yield job


def test_only_the_planted_faults_are_deficiencies_and_the_pump_test_outdates_nothing(job):
    data = ReportData(job)
    listed = [(one.tag, one.kind) for one in data.deficiencies if not one.closed]
    assert listed == [("RH-1.2", "failed"), ("RH-2.2", "failed"), ("RH-2.1", "off-design-conditions")]
    words = {tag: status.label for tag, status in data.job_state.statuses.items()}
    assert "outdated" not in words.values()
    assert {tag for tag, word in words.items() if word == "fail"} == {"RH-1.2", "RH-2.2"}


def test_the_sheets_hold_what_each_procedure_gave(job):
    text = report_text(job)
    assert re.search(
        r"Shut-off head at 100 % speed kPa 156 15\d (99|10\d) simulated Standing pressure kPa \d+ simulated", text
    )
    assert re.search(r"Rise = leaving air − entering air = [\d.]+ K ± [\d.]+ K", text)
    assert "Entering water, design °C" in text and "(2) An open bypass" in text
    assert "kPa at MAN-1, by Manifold" in text and "(3 of 3, 3 inferred)" in text and "LOOP-1 *" in text
    assert "read only in the total. The result that stands is fail, from Water temperature drop." in text
    assert "RH-2.2 Room 212 reheat 0.0500 skipped" in text
    assert "No faults shown: RH-1.3, RH-2.2, RH-2.3 confirmed" in text


def test_presets_are_printed_and_never_as_actuals(tmp_path):
    create_demo(tmp_path / "demo.tab")
    with Job.open(tmp_path / "demo.tab") as job:
        run = Run(job, "preset", ["CHWP-1"], technician="technician")
        run.answer({"text": "only list them"})
        setting = {result.tag: result.setting for result in run.outcome.results}["FCU-1.2"]
        text = report_text(job)
        assert "FCU-1.2 Waiting room STAD DN15 PN25 0.150 not read" in text and "0 Pass" in text
        assert f"FCU-1.2 Waiting room 0.150 {setting:g} " in text.partition("nor final settings")[2]
        assert f"Waiting room STAD DN15 PN25 {setting:g} preset" in report_text(job, "settings")


def witnessed(job, system, technician):
    run = Run(job, "witness", [system], technician="t")
    run.answer({"text": "100"})
    work(run, technician, until=lambda step: isinstance(step, Ask) and step.topic == "set-point")
    if not run.outcome:
        run.answer({"text": f"{run.brief.setpoints[system]:.1f} kPa"})
    return {result.tag: result.verdict for result in run.outcome.results}


@pytest.mark.parametrize(("system", "count"), [("CHWP-1", 16), ("HWP-1", 8), ("RP-1", 4)])
def test_every_kind_of_final_can_be_witnessed(system, count, job):
    assert list(witnessed(job, system, Technician(simulated_building(job, system))).values()) == ["pass"] * count
    if system == "HWP-1":  # where a failed final was read again
        sheet = report_text(job).partition("Witness on HWP-1")[2]
        assert re.search(r"RH-1\.2 Waiting room reheat [-+\d. %]+ agrees", sheet)


@pytest.mark.parametrize(("method", "tag"), [("system-flow", "RH-2.2"), ("air-dt", "RH-2.2"), ("injection", "INJ-1")])
def test_a_final_without_a_flow_or_a_setting_can_be_witnessed(method, tag, tmp_path):
    create_demo(tmp_path / "demo.tab")
    with Job.open(tmp_path / "demo.tab") as job, job.db.atomic():
        job.save_site(edited(job.site, "RH-2.2", tag_flow_l_s=0.05))  # so that its pressure alone gives it a result
        technician = Technician(simulated_building(job, system := DEMO_TAGS[method]))
        work(Run(job, method, [system], technician="t"), technician)
        verdicts = witnessed(job, system, technician)
    assert tag in verdicts and set(verdicts.values()) == {"pass"}
