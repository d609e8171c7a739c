"""Makes the recordings beside it again, from simulated buildings: `python tests/recordings/record.py [NAME...]`.

They pin the steps that each procedure asks. Remake one only when its steps are meant to change.
"""

import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from support import DEMO_TAGS, RECORDINGS, SCHEDULE, edited, make_site, work
from tabtool.demo.job import create_demo, simulated_building
from tabtool.job import Job
from tabtool.runner import Run, recording
from tabtool.schedule import updated_site
from tabtool.simulation import Building, Technician
from tabtool.site import Site
from tabtool.steps import Set


class SimulatedRun(Run):
    def __init__(self, job, name, tags=(), **options):
        super().__init__(job, name, tags, technician="Simulation", **options)

    def answer(self, given):
        super().answer(given, source="simulated")


def proportional(job):
    """With a note, and a turn that is gone back over."""
    job.save_site(updated_site(Site(), SCHEDULE, celsius=20).site)
    run, technician = SimulatedRun(job, "proportional"), Technician(Building(job.site, "P-1", seed=1))
    work(run, technician, until=lambda step: isinstance(step, Set))
    run.answer({"note": "Label reads [FCU 203]"})
    for answer in (technician.carry_out(run.step), {"back": True}, {"back": True}):
        run.answer(answer)
    work(run, technician)


def compensated(job):
    """With two meters, a fixed-orifice valve, a blocked terminal and one out of reach."""
    job.save_site(edited(make_site(2, 4), "T1.1", valve='Hattersley 1732 1/2"').only("P"))
    building = Building(job.site, "P", pump_margin=1.6)
    building.block("T2.2", 10)
    run, technician = SimulatedRun(job, "compensated", meters=2), Technician(building)
    work(run, technician, until=lambda step: step.at == "T1.3")
    run.answer({"skip": "not accessible"})
    work(run, technician)


def witness(job):
    """With its terms chosen, and a valve found off its setting and put back."""
    job.save_site(make_site(3).only("P"))
    technician = Technician(Building(job.site, "P"))
    work(SimulatedRun(job, "proportional"), technician)
    technician.building.settings["T2"] = 1.0
    run = SimulatedRun(job, "witness")
    for text in ("100", "heron"):
        run.answer({"text": text})
    work(run, technician)


def reread(job):
    """After two design flows are revised, with one terminal out of reach."""
    job.save_site(make_site(2, 2).only("P"))
    technician = Technician(Building(job.site, "P"))
    work(SimulatedRun(job, "proportional"), technician)
    job.save_site(edited(edited(job.site, "T1.1", design_flow_l_s=0.15), "T2.2", design_flow_l_s=0.12))
    run = SimulatedRun(job, "reread")
    work(run, technician, until=lambda step: step.at == "T2.2")
    run.answer({"skip": "not accessible"})
    work(run, technician)


def sensor_check(job):
    """With a pressure sensor that reads 8 % high, typed from the controls' screen."""
    job.save_site(make_site(3).only("P"))
    run = SimulatedRun(job, "sensor-check")
    for answer in ({"text": "dp"}, {"value": 75, "unit": "kPa"}, {"value": 81, "unit": "kPa"}):
        run.answer(answer)
    work(run, Technician(Building(job.site, "P")))


def in_the_demo(name, job):
    with TemporaryDirectory() as folder:
        create_demo(Path(folder) / "demo.tab")
        with Job.open(Path(folder) / "demo.tab") as demo:
            job.save_site(demo.site.only(DEMO_TAGS[name]))
            technician = Technician(simulated_building(demo, DEMO_TAGS[name]))
    work(SimulatedRun(job, name), technician)


SCRIPTS = {name: partial(in_the_demo, name) for name in DEMO_TAGS} | {
    "proportional": proportional,
    "compensated": compensated,
    "reread": reread,
    "witness": witness,
    "sensor-check": sensor_check,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SCRIPTS:
        with TemporaryDirectory() as folder:
            with Job.creating(path := Path(folder) / "job.tab", name) as job:
                SCRIPTS[name](job)
            with Job.open(path) as job:
                recording.export(job, RECORDINGS / f"{name}.jsonl")
