"""The PDF of a job of 2,000 valves against typst alone on a table of that size: `python tests/bench/report.py`.

With the word `scale`, opening and reporting on a job of 10,000 valves against one of 1,000.
Each is a fresh process, timed by the processor time that it used. It needs Linux or macOS for that.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from papers import balanced_on_paper

from support import make_site
from tabtool.job import Job
from tabtool.report.context import ReportContext
from tabtool.report.data import ReportData
from tabtool.report.document import Table, text_of
from tabtool.report.sections.valves import valve_sheets
from tabtool.units import UnitSystem

ROUNDS = 5
BARE = """
import sys, typst
source = b'''#let rows = json(bytes(sys.inputs.rows))
#set page(flipped: true, numbering: "1 of 1")
#set text(7.8pt)
#table(columns: (1fr,) * rows.first().len(), table.header(..rows.first()), ..rows.slice(1).flatten())'''
rows = open(sys.argv[1], encoding="utf-8").read()
typst.compile(source, output=sys.argv[2], sys_inputs={"rows": rows}, pdf_tags=False)
"""
OPEN = """
import sys, pathlib
from tabtool.job import Job
from tabtool.job.state.status import JobState
JobState.of(Job.open(pathlib.Path(sys.argv[1])))
"""


def cost(*words):
    """Seconds and peak megabytes."""
    child = subprocess.Popen([sys.executable, *map(str, words)], stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(child.pid, 0)
    assert status == 0
    return used.ru_utime + used.ru_stime, used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def make_job(path, *shape):
    with Job.creating(path, "Tower") as job, job.db.atomic():
        job.save_site(make_site(*shape, flows=(0.005, 0.01) if shape[0] > 10 else (0.03, 0.06)).only("P"))
        balanced_on_paper(job, visits=4)
    return path


def against_typst(folder):
    with Job.open(make_job(folder / "job.tab", 10, 10, 19)) as job:
        (table,) = (
            block
            for block in valve_sheets(ReportContext(ReportData(job), UnitSystem.SI)).blocks
            if isinstance(block, Table)
        )
        journalled = job.db.table("journal").count
    rows = [[column.head for column in table.columns], *([text_of(cell) for cell in row] for row in table.rows)]
    (folder / "rows.json").write_text(json.dumps(rows), encoding="utf-8")
    pairs = [
        (
            cost("-c", BARE, folder / "rows.json", folder / "bare.pdf"),
            cost("-m", "tabtool", "report", folder / "job.tab", "-o", folder / "report.pdf"),
        )
        for _ in range(ROUNDS)
    ]
    print(f"{len(table.rows)} valves by {len(table.columns)} columns, {journalled} journal rows; median of {ROUNDS}")
    for label, costs in zip(("typst alone", "tabtool report"), zip(*pairs, strict=True), strict=True):
        print(f"{label:15} {median(s for s, _ in costs):5.2f} s {max(mb for _, mb in costs):5.0f} MB")
    print(f"ratio           {median(ours[0] / bare[0] for bare, ours in pairs):5.2f}")


def scale(folder):
    jobs = make_job(folder / "small.tab", 5, 10, 19), make_job(folder / "large.tab", 50, 10, 19)
    print(f"{'':6}{'1,006 valves':>18}{'10,051 valves':>18}  ratio")
    for name in ("open", "csv", "html", "xlsx", "pdf"):
        words = ("-c", OPEN) if name == "open" else ("-m", "tabtool", "report", "-o", folder / f"report.{name}")
        small, large = (cost(*words, job) for job in jobs)
        print(f"{name:6}{''.join(f'{s:7.2f} s {mb:5.0f} MB' for s, mb in (small, large))}{large[0] / small[0]:7.1f}")


with TemporaryDirectory() as name:
    (scale if sys.argv[1:] == ["scale"] else against_typst)(Path(name))
