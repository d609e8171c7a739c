"""Makes witness.jsonl again: `python tests/recordings/witnessed.py`."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from record import SimulatedRun

from support import RECORDINGS, make_site, work
from tabtool.job import Job
from tabtool.runner import recording
from tabtool.simulation import Building, Technician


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


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        with Job.creating(path := Path(folder) / "job.tab", "witness") as job:
            witness(job)
        with Job.open(path) as job:
            recording.export(job, RECORDINGS / "witness.jsonl")
