"""The demo's job, and the simulated building behind it."""

from importlib.resources import as_file, files
from pathlib import Path

from ..job import Job
from ..job.history import commanded_closed, standing
from ..schedule import updated_site
from ..simulation import Building
from ..site import Site

_DEMO_SEED = 5


def create_demo(path: Path) -> None:
    with Job.creating(path, "Riverside Clinic") as job, as_file(files("tabtool.simulation") / "demo.csv") as schedule:
        job.save_site(updated_site(Site(), schedule, celsius=7.0).site)
        job.set_detail("simulation", str(_DEMO_SEED))


def simulated_building(job: Job, system: str) -> Building | None:
    """The building behind a system of a demo job, with its valves where the journal left them."""
    pump = job.site.roots(system)[0]
    if (seed := job.detail("simulation")) is None or pump.type != "pump":
        return None
    building, answers = Building(job.site, pump.tag, int(seed)), job.journal.entries("answer")
    for tag, setting in standing(answers).items():
        if tag in building.settings and setting is not None:
            building.settings[tag] = setting
    building.closed = set(commanded_closed(answers))
    return building
