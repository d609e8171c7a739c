"""What an entry on the worksheet costs in a job of 2,000 valves with 2,000 entries: `python tests/bench/worksheet.py`.

The first entry at each valve is as found, and then a tenth of them are turned. Times are processor time.
"""

import os
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from support import make_site, tabtool
from tabtool.hydraulics.valves import valve_dp
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.runner.worksheet import record


def timed(work, *given):
    began = time.process_time()
    work(*given)
    return time.process_time() - began


def enter(job, state, item, setting):
    kv = job.site.models_of(item.tag)[0].measuring_kv(setting)
    values = {"setting": str(setting), "dp": f"{valve_dp(kv, item.design_flow_l_s, 998):.2f} kPa"}
    record(job, state, item.tag, values, technician="bench")


def main(folder):
    os.environ["TABTOOL_HOME"] = str(folder)
    path = folder / "large.tab"
    with Job.creating(path, "Large") as job:
        job.save_site(make_site(10, 10, 20))
    with Job.open(path) as job:
        state = JobState.of(job)
        terminals = job.site.terminals("P")
        for what, items, setting in (("as found", terminals, 3.0), ("with a turn", terminals[::10], 2.5)):
            costs = [timed(enter, job, state, item, setting) for item in items][-100:]
            print(f"An entry {what}: median {1000 * median(costs):.1f} ms, worst {1000 * max(costs):.1f} ms")
        print(f"Reading the job's state: {timed(JobState.of, job):.2f} s")
    print(f"The file: {path.stat().st_size / 1e6:.1f} MB")
    for words in (("record", path, terminals[0].tag, "flow=0.1 l/s"), ("report", path, "-o", folder / "large.html")):
        print(f"tabtool {words[0]}: {timed(tabtool, *words):.2f} s")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
