"""The commands that run procedures and deal with their record."""

import sys
from pathlib import Path

import click

from ..errors import Refused
from .output import PATH, display_for, job_argument, json_option, print_json, print_table, say, units_option

PAUSED = 3


@click.command()
@job_argument
@click.argument("procedure")
@click.argument("tags", metavar="[TAG]...", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print each step as a line of JSON, and read answers likewise.")
@click.option("--plain", is_flag=True, help="Ask line by line. The default where there is no terminal.")
@click.option("--meters", type=click.IntRange(1, 2), metavar="1|2", help="How many meters there are. [default: 1]")
@click.option("--tolerance", metavar="BAND", help="Like 10 or -5/+10, in per cent. [default: 10]")
@click.option("--technician", metavar="NAME", help="Who is doing the work. By default, the name set in the app.")
@units_option
def run(
    job_path: Path,
    procedure: str,
    tags: tuple[str, ...],
    as_json: bool,
    plain: bool,
    meters: int | None,
    tolerance: str | None,
    technician: str | None,
    units: str | None,
) -> None:
    """Run PROCEDURE, or resume it, on the tags or on the job's only system."""
    from ..files import one_line
    from ..job import Job
    from ..runner import PROCEDURES, Run
    from ..settings import Settings
    from ..site import Tolerance
    from .dialogue import converse_in_json, converse_plainly

    if as_json and plain:
        raise click.UsageError("Give --json or --plain, not both.")
    try:
        band = Tolerance.parse(tolerance) if tolerance is not None else None
    except Refused as fault:
        raise click.BadParameter(str(fault), param_hint="--tolerance") from fault
    for warning in PROCEDURES.scan()[1]:
        say(f"Warning: {warning}")
    with Job.open(job_path) as job:
        who = one_line(technician or Settings.load().technician)
        begun = Run(job, procedure, tags, technician=who, meters=meters, tolerance=band)
        try:
            if as_json:
                converse_in_json(begun)
            elif plain or not (sys.stdin.isatty() and sys.stdout.isatty()):
                converse_plainly(begun, display_for(units))
            else:
                from .app import run_app

                run_app(begun=begun, units=display_for(units))
        except (EOFError, KeyboardInterrupt):
            pass
        if not begun.outcome:
            say(f"Paused. Every answer is saved: the same command resumes. {begun.warning_on_pause()}".strip())
            raise click.exceptions.Exit(PAUSED)


@click.command()
@job_argument
@json_option
@units_option
def log(job_path: Path, as_json: bool, units: str | None) -> None:
    """List every answered step."""
    from ..job import Job
    from ..job.history import log_lines
    from ..job.sheets import LOG_HEADERS, log_row

    with Job.open(job_path) as job:
        lines = log_lines(job.journal.entries("answer"))
    if as_json:
        for line in lines:
            print_json(line)
    else:
        display = display_for(units)
        print_table(LOG_HEADERS, [log_row(line, display) for line in lines])


@click.command()
@job_argument
@click.option("-o", "--output", type=PATH, required=True, metavar="FILE", help="The recording to write.")
def export(job_path: Path, output: Path) -> None:
    """Write the site and every run as a recording."""
    from ..job import Job
    from ..runner import recording

    with Job.open(job_path) as job:
        recording.export(job, output)
    say(f"Wrote {output}.")


@click.command()
@click.argument("file", type=PATH)
@click.option("--into", type=PATH, metavar="JOB", help="Keep the replayed work as a new job.")
def replay(file: Path, into: Path | None) -> None:
    """Run a recording again, and fail at the first step or result that differs."""
    from ..runner.recording import Replay

    replayed = Replay(file)
    if into:
        replayed.save_as(into)
    kinds = [entry.kind for entry in replayed.entries]
    say(f"Replayed {kinds.count('start')} run(s) and {kinds.count('answer')} answers, with no difference.")
