"""How long a paused proportional run takes to resume: `python tests/bench/resume.py [VALVES]`.

It is timed by the processor time used. Solving so large a building at every step would take hours, so each circuit
here has a steady pressure of its own behind it.
"""

import gc
import math
import os
import random
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from support import make_site
from tabtool.hydraulics.valves import valve_dp
from tabtool.job import Job
from tabtool.runner import Run
from tabtool.steps import Ask, Read, Set

PAUSES = {"after the survey": "Balancing", "after the balance": "As left", "at closing steps": "Finishing"}


class SteadyCircuits:
    """Answers steps for terminals that do not affect each other. A branch reads the sum of its terminals."""

    def __init__(self, site):
        rng = random.Random(0)
        self.site, self.flows, self.heads = site, {}, {}
        for terminal in site.terminals("P"):
            self.flows[terminal.tag] = terminal.design_flow_l_s * rng.uniform(1.0, 1.4)

    def answer(self, step):
        if isinstance(step, Set):
            return {"setting": step.setting}
        if isinstance(step, Ask):
            return {"text": step.default}
        if not isinstance(step, Read):
            return {"ok": True}
        if step.quantity == "setting":
            return {"setting": step.was}
        if not step.gauge:
            return {"skip": "no ports"}
        return {"value": valve_dp(step.gauge.kv, self.flow(step), step.gauge.density), "unit": "kPa"}

    def flow(self, step):
        if step.at not in self.flows:
            return sum(self.flows[terminal.tag] for terminal in self.site.terminals(step.at))
        item = self.site[step.at]
        loss = item.design_dp_kpa + valve_dp(step.gauge.kv, item.design_flow_l_s, step.gauge.density)
        head = self.heads.setdefault(step.at, loss * (self.flows[step.at] / item.design_flow_l_s) ** 2)
        self.flows[step.at] = item.design_flow_l_s * math.sqrt(head / loss)
        return self.flows[step.at]


def resumed(path):
    gc.set_threshold(50_000)  # as the command does
    began = time.process_time()
    with Job.open(path) as job:
        run = Run(job, "proportional", technician="technician")
    return len(run.entries), time.process_time() - began


def main(path, valves):
    site = make_site(valves // 100, 10, 9, flows=(0.07, 0.1)).only("P")
    with Job.creating(path, "Tower") as job:
        job.save_site(site)
    circuits = SteadyCircuits(site)
    for pause, stage in PAUSES.items():
        with Job.open(path) as job, job.db.atomic():
            run = Run(job, "proportional", technician="technician")
            while not run.step.stage.startswith(stage):
                run.answer(circuits.answer(run.step))
        answers, seconds = resumed(path)
        print(f"{valves} valves, {pause:18} {answers:6} answers {seconds:6.2f} s", flush=True)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        os.environ["TABTOOL_HOME"] = folder
        main(Path(folder) / "tower.tab", int(sys.argv[1]) if sys.argv[1:] else 3000)
