"""Making and updating a job from a schedule."""

from pathlib import Path

from ..files import one_line
from ..job import Job
from ..schedule import Imported, updated_site
from ..units import Kind, parse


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
