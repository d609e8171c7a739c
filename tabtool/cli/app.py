"""The commands that open the terminal app."""

import sys
from pathlib import Path
from typing import Any

import click

from ..errors import Refused
from .output import PATH, look_options


@click.command("open")
@click.argument("job_path", metavar="[JOB]", type=PATH, required=False)
@look_options
def open_app(job_path: Path | None) -> None:
    """Open the app."""
    _launch(job_path)


@click.command()
@click.argument("job_path", metavar="[JOB]", type=PATH, required=False)
@look_options
def demo(job_path: Path | None) -> None:
    """Open the app on a simulated building. Name a JOB to keep the work."""
    _launch(job_path, demo=True)


def _launch(job_path: Path | None, demo: bool = False) -> None:
    """Check the job first, so that a fault in it is told even where there is no terminal."""
    if job_path and (job_path.exists() or not demo):
        from ..job import Job

        with Job.open(job_path) as job:
            if demo and not job.detail("simulation"):
                raise Refused(
                    f"{job_path} is a real job, and simulated readings do not belong in it. Choose a new name."
                )
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise Refused("The app needs a terminal. Without one, use 'tabtool run' with --plain or --json.")
    if job_path and not job_path.exists():
        from ..demo.job import create_demo

        create_demo(job_path)
    run_app(job_path=job_path, demo=demo and not job_path)


def run_app(**opening: Any) -> None:
    """Run the app with these arguments of `TabApp`, and raise any fault that ended it."""
    from ..tui import TabApp

    app = TabApp(**opening)
    app.run()
    if app.fault:
        raise Refused(app.fault)


COMMANDS = (demo,)
