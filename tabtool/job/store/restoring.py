"""Bringing back a job that is damaged or gone."""

import shutil
from contextlib import suppress
from pathlib import Path

from ...errors import Refused
from ...files import replacing
from ..file import Job
from .backups import backups_folder, backups_of
from .integrity import faults
from .transactions import require_new


def restore(job: Path, to: Path) -> str:
    """Write the newest backup that passes its check as a new file, and say what it holds. `job` is not touched."""
    require_new(to)
    for backup in backups_of(job):
        holding = _describe_if_sound(backup)
        if holding:
            with replacing(to) as draft:
                shutil.copyfile(backup, draft)
            return f"Wrote {to} from {backup}. {holding}"
    raise Refused(
        f"This laptop has no sound backup of {job}. If the job has been moved or renamed, give the path that it had, "
        f"or look in {backups_folder(job).parent}."
    )


def _describe_if_sound(backup: Path) -> str:
    """Say what a backup holds, or nothing if it fails its check."""
    with suppress(Refused), Job.copy_of(backup) as job:
        if not faults(job):
            answers = job.journal.entries("answer")
            last = f", the last at {answers[-1].time:%Y-%m-%d %H:%M}" if answers else ""
            return f"It holds {len(answers)} answers{last}."
    return ""
