"""Two-pass's waits, its memory, and resuming: `python tests/bench/waits.py [TERMINALS [SEED...]]`.

A wait is the processor time from an answer to the next step, journal and all.
The memory includes the simulated building.
"""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import quantiles
from tempfile import TemporaryDirectory

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does, and before numpy is loaded
sys.path.insert(0, str(Path(__file__).parent.parent))

from support import make_site
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.simulation import Building, Technician
from tabtool.simulation.departures import undrawn, without_branch_valves
from tabtool.site import Tolerance

SHAPES = {200: (5, 5, 8), 300: (5, 6, 10), 400: (5, 8, 10), 2000: (5, 5, 8, 10)}
UNDRAWN = 300  # this one has no branch valves, and its schedule lists every terminal on the main in no useful order
SEEDS = range(3)


def first_step(path):
    """The seconds from starting the command to its first step, which is the last of the run."""
    started = time.perf_counter()
    words = [sys.executable, "-m", "tabtool", "run", path, "two-pass", "--json"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as command:
        assert json.loads(command.stdout.readline())["topic"] == "locked"
        return time.perf_counter() - started


def measure(terminals, seed, path):
    site = make_site(*SHAPES[terminals], flows=(0.03, 0.08) if terminals > 300 else (0.07, 0.25))
    built = without_branch_valves(site) if terminals == UNDRAWN else site
    with Job.creating(path, "Benchmark") as job:
        job.save_site(undrawn(built, seed) if terminals == UNDRAWN else site)
    with Job.open(path) as job:
        building, waits = Building(built, "P", seed, half_steps=True), []
        band = 10 if terminals == UNDRAWN else 5
        run = Run(job, "two-pass", technician="", tolerance=Tolerance(band, band))
        technician = Technician(building, seed)
        while getattr(run.step, "topic", "") != "locked":
            answer, started = technician.carry_out(run.step), time.process_time()
            run.answer(answer)
            waits.append(time.process_time() - started)
    worst = max(abs(building.indicated_flow(t.tag) / t.design_flow_l_s - 1) for t in building.site.terminals("P"))
    figures = (
        f"{len(waits):,}",
        f"{technician.visits / sum(bool(item.valve) for item in built.equipment):.2f}",
        f"{100 * worst:.1f} %",
        f"{1000 * quantiles(waits, n=20)[-1]:.0f} ms",
        f"{max(waits):.1f} s",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB",
        f"{first_step(path):.1f} s",
    )
    print(f"| {terminals:,} | {' | '.join(figures)} |", flush=True)


print("| Terminals | Steps | Visits a valve | Worst terminal | 95 % of waits | Longest | Memory | Resuming |")
print("|---" * 8 + "|")
with TemporaryDirectory() as folder:
    for terminals in map(int, sys.argv[1:2] or SHAPES):
        for seed in map(int, sys.argv[2:] or SEEDS):
            measure(terminals, seed, Path(folder) / f"{terminals}-{seed}.tab")
