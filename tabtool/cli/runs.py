"""The commands that run procedures and deal with their record."""

import sys
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import Refused
from ..text import counted, join_limited
from .output import PATH, display_for, job_argument, json_option, print_json, print_table, say, units_option

if TYPE_CHECKING:
    from ..instruments.instrument_set import InstrumentSet
    from ..instruments.roles import InstrumentConfig
    from ..runner import Run
    from ..site import Tolerance
    from ..units import UnitSystem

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
@click.option(
    "--use", "named", nargs=3, multiple=True, metavar="ROLE DRIVER ADDRESS", help="An instrument, for this run only."
)
@click.option("--set", "pairs", multiple=True, metavar="ROLE.KEY=VALUE", help="A setting, like meter1.baud=9600.")
@click.option("--remembered", is_flag=True, help="With --plain or --json, use the remembered instruments too.")
@click.option("--hands-free/--no-hands-free", default=None, help="In the app, take steady readings unasked.")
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
    named: tuple[tuple[str, str, str], ...],
    pairs: tuple[str, ...],
    remembered: bool,
    hands_free: bool | None,
    units: str | None,
) -> None:
    """Run a procedure, or resume it.

    PROCEDURE is a name like two-pass, coil-dp or witness. It covers the tags, or the job's only system.
    """
    from ..files import one_line
    from ..instruments.instrument_set import InstrumentSet
    from ..job import Job
    from ..runner import PROCEDURES, Run
    from ..settings import Settings
    from .sites import warn_before
    from .stdio_run import converse_in_json, converse_plainly

    if as_json and plain:
        raise click.UsageError("Give --json or --plain, not both.")
    band = _band(tolerance)
    for warning in PROCEDURES.scan()[1]:
        say(f"Warning: {warning}")
    in_app = not (as_json or plain) and _has_terminal()
    if hands_free and not in_app:
        raise click.UsageError("--hands-free works only in the app.")
    roles = _roles(named, pairs, remembered or in_app)
    with Job.open(job_path) as job, closing(InstrumentSet(roles)) as kit:
        if named and job.detail("simulation"):
            raise Refused(f"{job_path} is a simulated job, and real readings do not belong in it.")
        for warning in kit.warnings:
            say(f"Warning: {warning}")
        if hands_free is not None:
            kit.automatic = hands_free
        who = one_line(technician or Settings.load().technician)
        begun = Run(job, procedure, tags, technician=who, meters=meters, tolerance=band)
        warn_before(begun, display_for(units))
        with suppress(EOFError, KeyboardInterrupt):  # either pauses the run
            if as_json:
                converse_in_json(begun, kit)
            elif in_app:
                _run_in_app(begun, kit, display_for(units))
            else:
                converse_plainly(begun, kit, display_for(units))
        if not begun.outcome:
            say(f"Paused. Every answer is saved: the same command resumes. {begun.warning_on_pause()}".strip())
            raise click.exceptions.Exit(PAUSED)


def _has_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def _band(text: str | None) -> "Tolerance | None":
    from ..site import Tolerance

    if text is None:
        return None
    try:
        return Tolerance.parse(text)
    except Refused as fault:
        raise click.BadParameter(str(fault), param_hint="--tolerance") from fault


def _roles(
    named: Iterable[tuple[str, str, str]], pairs: Iterable[str], remembered: bool
) -> dict[str, "InstrumentConfig"]:
    from ..instruments.instrument_set import with_role
    from ..instruments.roles import InstrumentConfig, settings_from
    from ..instruments.saved_config import SavedInstruments

    memory, settings = SavedInstruments.load() if remembered else SavedInstruments(), settings_from(pairs)
    if memory.fault:
        say(f"Warning: {memory.fault}")
    roles: dict[str, InstrumentConfig] = {}
    for role, driver, address in named:
        own = {key.partition(".")[2]: settings.pop(key) for key in list(settings) if key.startswith(f"{role}.")}
        shared = next((held.link_settings for held in roles.values() if held.address == address), {})
        roles = with_role(roles, role, InstrumentConfig.typed(driver, address, shared | own))
    if settings:
        raise click.BadParameter(
            f"'{next(iter(settings))}' does not begin with a role named by --use.", param_hint="--set"
        )
    in_use = {choice.address for choice in roles.values()}
    return {role: choice for role, choice in memory.roles.items() if choice.address not in in_use} | roles


def _run_in_app(begun: "Run", kit: "InstrumentSet", display: "UnitSystem") -> None:
    from ..tui import TabApp
    from ..tui.screens.meters import lend

    lend(app := TabApp(begun=begun, units=display), kit)
    app.run()
    if app.fault:
        raise Refused(app.fault)


@click.command()
@job_argument
@json_option
@units_option
def log(job_path: Path, as_json: bool, units: str | None) -> None:
    """List every answered step."""
    from ..job import Job
    from ..job.state.answer_history import log_lines
    from ..job.state.text_rows import LOG_HEADERS, log_row

    with Job.open(job_path, only_to_read=True) as job:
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

    with Job.open(job_path, only_to_read=True) as job:
        recording.export(job, output)
    say(f"Wrote {output}.")


@click.command()
@click.argument("file", type=PATH)
@click.option("--into", type=PATH, metavar="JOB", help="Keep the replayed work as a new job.")
def replay(file: Path, into: Path | None) -> None:
    """Run a recording again, and fail at the first difference.

    Where a procedure has changed since, its results are held against the recorded readings instead.
    """
    from ..runner.recording import Replay

    replayed = Replay(file)
    if into:
        replayed.save_as(into)
    kinds = [entry.kind for entry in replayed.entries]
    runs, answers = counted(kinds.count("start"), "run"), counted(kinds.count("answer"), "answer")
    if not replayed.not_compared:
        say(f"Replayed {runs} and {answers}, with no difference.")
        return
    changed = join_limited(replayed.not_compared)
    say(f"Replayed {runs} and {answers}. Every result follows from its recorded readings.")
    say(f"The steps were not compared for what has changed since this was recorded: {changed}.")


COMMANDS = (run, log, export, replay)
