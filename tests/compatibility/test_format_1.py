"""A job and a recording from the first release, which every later one must open whole.

Both were written once, by the first release's own code, and are never remade: a new copy would show only that a release
reads what it writes. So no script for them is kept, and a new format gets a new pair beside them.

The job holds a pump test, a balance and its witnessing, a second laptop's merged work, a paused run and a revision, all
from a simulated building. The recording is of every_step.py, since a release may change what its own procedures ask.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
from papers import pdf_pages

from support import json_lines, tabtool
from tabtool.job import Job
from tabtool.job.report_details import Details
from tabtool.job.state.deficiencies import deficiencies
from tabtool.job.state.status import JobState
from tabtool.site import Tolerance

HERE = Path(__file__).parent


def stored(query):
    """Straight from the file, with none of tabtool's code."""
    with closing(sqlite3.connect(f"{(HERE / 'format-1.tab').as_uri()}?immutable=1", uri=True)) as connection:
        return connection.execute(query).fetchall()


@pytest.fixture
def old_job(tmp_path):
    return Path(shutil.copy(HERE / "format-1.tab", tmp_path))


@pytest.fixture
def replayed(tmp_path, monkeypatch):
    (info := tmp_path / "plugin-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[tabtool.procedures]\nevery-step = every_step:every_step\n")
    shutil.copy(HERE / "every_step.py", tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    done = tabtool("replay", HERE / "format-1.jsonl", "--into", path := tmp_path / "replayed.tab")
    assert done.exit_code == 0, done.stderr
    return path


@pytest.mark.parametrize("which", ["old_job", "replayed"])
def test_the_site_and_the_details_are_all_there(which, request):
    with Job.open(request.getfixturevalue(which)) as job:
        site, details = job.site, Details.of(job)
        by_hand = [(one.tag, one.text, one.resolution) for one in deficiencies(JobState.of(job), details)][:2]
        assert job.name == "Format 1"
    assert [(item.tag, item.parent, item.design_flow_l_s) for item in site.equipment] == [
        ("P", None, None),
        ("MAIN", "P", None),
        ("T1", "MAIN", 0.222),
        ("T2", "MAIN", 0.146),
        ("T3", "MAIN", 0.162),
    ]
    assert (site.fluid("P").name, site.fluid("P").percent, site.fluid("P").celsius) == ("propylene-glycol", 30, 7)
    assert site.models_of("T1")[0].name == "STAD DN15 PN25" and site.models_of("T1")[0].table[-1] == (4, 2.56)
    assert details.texts == {"number": "26-014", "address": "Straße 1 [rear]"}
    assert [(one.serial, one.calibrated) for one in details.instruments.values()] == [("0042", (date(2026, 3, 31),))]
    assert (details.nameplates, details.bands) == ({"P": {"impeller": "180 mm"}}, {"T1": Tolerance.parse("-5/+10")})
    assert by_hand == [("T1", "Label missing", "Label fitted"), ("MAIN", "Insulation torn", "")]
    assert [one.text for one in details.remarks] == ["Ceiling was open"]
    assert [one.number for one in details.revisions] == [1]


def test_the_job_gives_every_answer_and_result_that_was_stored(old_job):
    answers = stored("SELECT step, answer FROM journal WHERE kind = 'answer' ORDER BY clock")
    logged = json_lines(tabtool("log", old_job, "--json").stdout)
    assert len(answers) > 70
    assert [(line["step"], line["answer"]) for line in logged] == [tuple(map(json.loads, row)) for row in answers]
    with Job.open(old_job) as job:
        job_state = JobState.of(job)
    assert [run.procedure for run in job_state.finished] == ["pump-test", "proportional", "witness", "proportional"]
    results = [(r.tag, r.verdict, r.flow_l_s, r.setting) for run in job_state.finished for r in run.outcome.results]
    assert results == stored("SELECT tag, verdict, flow_l_s, setting FROM results ORDER BY time")
    assert job_state.finished[0].outcome.plots and job_state.site["T3"].location == "Café"
    assert (job_state.statuses["T1"].label, job_state.statuses["T1"].flow) == ("pass", pytest.approx(0.230, abs=0.0005))


def test_the_job_passes_its_check_and_can_be_reported_merged_and_worked_on(old_job, tmp_path):
    ((issue,),) = stored("SELECT detail FROM journal WHERE detail LIKE '{\"revision\"%'")
    (digest,) = json.loads(issue)["revision"]
    checked = tabtool("check", old_job, "--digest", digest)
    assert checked.exit_code == 0 and "from 2 laptop(s)" in checked.stderr and "That is revision 1" in checked.stderr
    assert tabtool("report", old_job, "-o", tmp_path / "report.pdf").exit_code == 0
    printed = " ".join(pdf_pages(tmp_path / "report.pdf"))
    assert all(words in printed for words in (digest[:16], "26-014", "Insulation torn", "heron", "0.230"))
    assert tabtool("run", old_job, "two-pass", "--json", input='{"note": "Years later"}\n').exit_code == 3
    assert tabtool("merge", copy := shutil.copy(HERE / "format-1.tab", tmp_path / "copy.tab"), old_job).exit_code == 0
    assert json_lines(tabtool("log", copy, "--json").stdout)[-1]["answer"] == {"note": "Years later"}


def test_the_recording_gives_every_answer_and_its_results(replayed):
    recorded = [line for line in json_lines((HERE / "format-1.jsonl").read_text("utf-8")) if "step" in line]
    logged = json_lines(tabtool("log", replayed, "--json").stdout)
    kept = ("answer", "time", "source", "technician", "entered", "serial", "retracted")
    assert [[line.get(key) for key in kept] for line in logged] == [
        [line.get(key) for key in kept] for line in recorded
    ]
    assert len(logged) == 10 and logged[4]["retracted"] and logged[7]["entered"] == "1,6 psi"
    assert logged[7]["answer"]["value"] == pytest.approx(1.6 * 6.894757)
    with Job.open(replayed) as job:
        first, second = JobState.of(job).finished[0].outcome.results
    # Kv 1.2 at 9 kPa passes 1.2 × √0.09 = 0.36 m³/h.
    assert (first.flow_l_s, first.setting, second.remark) == (pytest.approx(0.1), 2.3, "locked room")
