"""The commands that fill a job and show it."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .output import PATH, display_for, job_argument, json_option, print_json, print_table, say, units_option

if TYPE_CHECKING:
    from ..job.status import Board, Status
    from ..units import Display


@click.command("import")
@job_argument
@click.argument("schedule", type=PATH)
@click.option("--valves", type=PATH, metavar="TABLE", help="Your own valve tables, which are stored in the job.")
@click.option("--fluid", metavar="F", help="water, ethylene-glycol:30 or propylene-glycol:30, in per cent by volume.")
@click.option("--temperature", metavar="T", help="Of the fluid while balancing, like '45 degF'.")
@click.option("--name", help="The job's name. By default, that of its file.")
def import_(
    job_path: Path, schedule: Path, valves: Path | None, fluid: str | None, temperature: str | None, name: str | None
) -> None:
    """Create or update a job from a schedule, all or nothing."""
    from ..runner.jobs import import_schedule
    from ..settings import Settings

    imported = import_schedule(job_path, schedule, valves=valves, fluid=fluid, temperature=temperature, name=name)
    Settings.load().remember(job_path)
    for warning in imported.warnings:
        say(f"Warning: {warning}")
    say(f"{job_path}: {imported.added} added, {imported.changed} changed.")


@click.command()
@job_argument
@json_option
@units_option
def show(job_path: Path, as_json: bool, units: str | None) -> None:
    """Show the equipment, with design against actual."""
    from ..job import Job
    from ..job.status import Board

    with Job.open(job_path) as job:
        board = Board.of(job)
    if as_json:
        print_json({"equipment": [_status_json(board, status) for status in board.statuses.values()]})
    else:
        print_board(board, display_for(units))


def _status_json(board: "Board", status: "Status") -> dict[str, object]:
    item = status.item
    return {
        **{key: getattr(item, key) for key in ("tag", "type", "parent", "valve", "location")},
        "design_flow_l_s": board.site.design_flow(item.tag),
        "design_dp_kpa": item.design_dp_kpa,
        "status": status.word,
        "flow_l_s": status.flow,
        "setting": status.setting,
        "simulated": status.simulated,
    }


def print_board(board: "Board", display: "Display") -> None:
    from ..job.sheets import finding_rows, fluid_words, result_headers, result_row

    if board.simulated:
        click.echo("SIMULATED: these readings are not from a real system.")
    for system, fluid in board.site.systems.items():
        click.echo(f"\n{system}: {fluid_words(fluid, display)}")
        items = board.site.walk(*(root.tag for root in board.site.roots(system)))
        print_table(result_headers(display), [result_row(board, item.tag, display) for item in items])
    for number, (tag, kind, text) in enumerate(finding_rows(board, display)):
        click.echo(("" if number else "\n") + f"{tag} ({kind}): {text}")


@click.command()
@click.argument("search", required=False, default="")
def valves(search: str) -> None:
    """List the catalogue's valve models, or those whose name holds SEARCH."""
    from ..site.catalogue import catalogue
    from ..site.valves import name_key

    found = [m for m in catalogue() if any(name_key(search) in name_key(name) for name in (m.name, *m.aliases))]
    print_table(("Model", "Kind", "Grade", "Source"), [(m.name, m.kind, m.grade, m.source) for m in found])
