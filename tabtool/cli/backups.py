"""The command that brings back a damaged job."""

from pathlib import Path

import click

from .output import PATH, job_argument, say


@click.command()
@job_argument
@click.option("-o", "--output", type=PATH, required=True, metavar="FILE", help="The job file to write. It must be new.")
def restore(job_path: Path, output: Path) -> None:
    """Bring back the last sound backup of a damaged or lost job."""
    from ..job.store import restoring

    say(restoring.restore(job_path, output))


COMMANDS = (restore,)
