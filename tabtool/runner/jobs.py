"""Making and updating jobs: from a schedule, or for the demo."""

from importlib.resources import as_file, files
from pathlib import Path

from ..files import one_line
from ..job import Job
from ..job.history import commanded_closed, standing
from ..schedule import Imported, updated_site
from ..simulation import Building
from ..site import Site
from ..units import Kind, parse

_DEMO_SEED = 5


def import_schedule(
    path: Path,
    schedule: Path,
    *,
    valves: Path | None = None,
    fluid: str | None = None,
    temperature: str | None = None,
    name: str | None = None,
) -> Imported:
    """Create or update the job at `path`, all or nothing."""
    celsius = parse(temperature, Kind.TEMPERATURE) if temperature else None
    with Job.open(path) if path.exists() else Job.creating(path, one_line(path.stem)) as job, job.db.atomic():
        imported = updated_site(job.site, schedule, valves, fluid, celsius)
        job.save_site(imported.site)
        if name:
            job.set_detail("name", one_line(name))
    return imported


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
