import shutil
import sqlite3
from contextlib import closing

import pytest
from papers import balanced_on_paper, journal_run, reading, tamper

from support import edited, tabtool
from tabtool.job import Job
from tabtool.job.store.journal import digest_of

LAST = "id = (SELECT max(id) FROM journal)"


@pytest.fixture
def worked(job_path):
    with Job.open(job_path) as job:
        balanced_on_paper(job)
    return job_path


def issue(path):
    done = tabtool("report", path, "-o", path.with_suffix(".csv"))
    assert done.exit_code == 0, done.stderr
    return done.stderr.split("digest ")[1][:64]


def test_ordinary_work_passes(worked):
    with Job.open(worked) as job:
        job.save_site(edited(job.site, "FCU-201", design_flow_l_s=1, location="[/x]"))
        job.set_detail("name", "Renamed")
        journal_run(job, "spot", None, [reading("MAIN", 9.0, source="meter", serial=1234)])
    assert tabtool("check", worked).exit_code == 0


def test_an_edit_to_any_column_is_found(worked, tmp_path):
    with Job.open(worked) as job:
        columns = [column.name for column in job.db.table("journal").columns]
    for column in columns:
        shutil.copy(worked, copy := tmp_path / f"{column}.tab")
        tamper(copy, f"UPDATE journal SET {column} = 999 WHERE id = 7")
        assert tabtool("check", copy).exit_code == 1, column


@pytest.mark.parametrize(
    ("statements", "said"),
    [
        (["UPDATE journal SET answer = '{\"value\": 5}' WHERE id = 6"], "row 6 (answer at MAIN"),
        (["UPDATE journal SET answer = x'00' WHERE id = 6"], "has been edited"),
        (["DELETE FROM journal WHERE id = 1"], "before row 2"),
        (["DELETE FROM journal WHERE id = 8"], "before row 9"),
        ([f"DELETE FROM journal WHERE {LAST}"], "The last journal rows"),
        ([f"DELETE FROM journal WHERE {LAST}", "DELETE FROM chain_ends"], "not on record"),
        (["DELETE FROM journal", "DELETE FROM chain_ends"], "not what the journal says"),
        (["UPDATE equipment SET design_flow_l_s = 9 WHERE tag = 'FCU-201'"], "says it is: FCU-201"),
        (["UPDATE systems SET temperature_degc = 60"], "The site is not"),
        (["UPDATE job SET value = 'Other' WHERE key = 'name'"], "The table `job`"),
        (["DROP TABLE journal"], "damaged"),
    ],
)
def test_an_alteration_is_named(statements, said, worked):
    tamper(worked, *statements)
    before, done = worked.read_bytes(), tabtool("check", worked)
    assert done.exit_code == 1 and said in done.stderr
    assert worked.read_bytes() == before


def test_working_on_does_not_hide_a_cut_tail(worked):
    tamper(worked, f"DELETE FROM journal WHERE {LAST}")
    with Job.open(worked) as job:
        job.set_detail("name", "Later")
    assert "has been deleted" in tabtool("check", worked).stderr


def test_a_damaged_page_is_found(worked):
    with closing(sqlite3.connect(worked)) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'journal_by_kind'").fetchone()
    with worked.open("rb+") as file:
        file.seek((page - 1) * 4096 + 3900)
        file.write(b"\x55" * 150)
    done = tabtool("check", worked)
    assert done.exit_code == 1 and "damaged" in done.stderr


def test_an_edit_after_issue_makes_a_new_revision_and_the_old_digest_still_checks(worked):
    first = issue(worked)
    assert issue(worked) == first
    assert "Nothing has been added" in tabtool("check", worked, "--digest", first).stderr
    with Job.open(worked) as job:
        job.save_site(edited(job.site, "FCU-201", location="Moved"))
    assert issue(worked) != first and "Revision 2" in worked.with_suffix(".csv").read_text("utf-8-sig")
    as_printed = f"{first[:8]} {first[8:16]}".upper()
    assert "revision 1, and every row behind it is here" in tabtool("check", worked, "--digest", as_printed).stderr
    assert [tabtool("check", worked, "--digest", wrong).exit_code for wrong in ("0" * 64, "", first[:4])] == [1, 1, 1]


def test_a_chain_rewritten_with_care_passes_alone_but_not_against_a_printed_digest(worked):
    """Just what the manual says that a check does and does not prove."""
    printed = issue(worked)
    tamper(worked, f"DELETE FROM journal WHERE {LAST}")
    with Job.open(worked) as job:
        *_, row = job.journal.rows()
    del row["digest"]
    forged = digest_of(row | {"technician": "somebody else"})
    tamper(
        worked,
        f"UPDATE journal SET technician = 'somebody else', digest = '{forged}' WHERE {LAST}",
        f"UPDATE chain_ends SET digest = '{forged}'",
    )
    assert tabtool("check", worked).exit_code == 0
    assert tabtool("check", worked, "--digest", printed).exit_code == 1


def test_an_altered_job_gives_only_a_draft_that_says_so(worked):
    tamper(worked, "UPDATE journal SET technician = 'x' WHERE id = 6")
    refused = tabtool("report", worked, "-o", page := worked.with_suffix(".html"))
    assert refused.exit_code == 1 and "fails its check" in refused.stderr and not page.exists()
    assert tabtool("report", worked, "-o", page, "--draft").exit_code == 0
    assert "has been edited" in page.read_text("utf-8")
