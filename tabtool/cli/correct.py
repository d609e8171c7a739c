"""The command that corrects an earlier answer."""

from pathlib import Path

import click

from .output import display_for, job_argument, units_option


@click.command(context_settings={"ignore_unknown_options": True})  # so that a value may begin with a minus
@job_argument
@click.argument("row")
@click.argument("value")
@click.option("--why", required=True, metavar="TEXT", help="The reason, which the report prints.")
@click.option("--technician", metavar="NAME", help="Who is correcting it. By default, the name set in the app.")
@units_option
def correct(job_path: Path, row: str, value: str, why: str, technician: str | None, units: str | None) -> None:
    """Correct one earlier answer. The original stays on record.

    ROW is as `tabtool log` gives it. A reading names its unit, like "4.4 ft", unless --units says what a bare number is
    in. Results are worked out again, and a paused run goes on from the corrected value.
    """
    from ..files import one_line
    from ..job import Job
    from ..report.trace import correction_lines
    from ..runner import correcting
    from ..settings import Settings

    display = display_for(units)
    who = one_line(technician or Settings.load().technician)
    with Job.open(job_path) as job:
        corrected = correcting.correct(job, row, value, why=why, technician=who, display=display if units else None)
        for line in correction_lines(corrected, job.site, display):
            click.echo(line)


COMMANDS = (correct,)
