"""The commands that fill a job and show it."""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .output import PATH, display_for, job_argument, json_option, print_json, print_table, say, units_option
from .sites import suggest_linking

if TYPE_CHECKING:  # slow to import, and --help has no need of them
    from ..job.state.status import JobState, Status
    from ..schedule.table import Table
    from ..units import UnitSystem


def _parse_mapping(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    mapping = {}
    for pair in given:
        if "=" not in pair:
            raise click.BadParameter(f"write '{pair}' as COLUMN=MEANING, like 'C=Design flow (gpm)'.")
        column, _, meaning = pair.rpartition("=")
        mapping[column.strip()] = meaning.strip()
    return mapping


@click.command("import")
@job_argument
@click.argument("schedule", type=PATH)
@click.option("--valves", type=PATH, metavar="TABLE", help="Your own valve tables, which are stored in the job.")
@click.option("--fluid", metavar="F", help="water, ethylene-glycol:30 or propylene-glycol:30, in per cent by volume.")
@click.option("--temperature", metavar="T", help="Of the fluid while balancing, like '45 degF'.")
@click.option("--name", help="The job's name. By default, that of its file.")
@click.option("--sheet", "sheets", metavar="NAME", multiple=True, help="Read this sheet alone. May be repeated.")
@click.option("--page", "pages", metavar="N", multiple=True, help="Read these pages of a PDF alone, like 12 or 12-14.")
@click.option(
    "--table",
    "tables",
    metavar="N",
    type=int,
    multiple=True,
    help="Read this table alone, by its number in --dry-run. May be repeated.",
)
@click.option(
    "--skip-row",
    "skip_rows",
    metavar="ROW",
    multiple=True,
    help="Leave out a row, by its tag or its number; 2!7 is row 7 of table 2. May be repeated.",
)
@click.option(
    "--map",
    "mapping",
    metavar="COLUMN=MEANING",
    multiple=True,
    callback=_parse_mapping,
    help="Read a column, named by its header or letter, as 'Tag', 'Design flow (gpm)', 'ignore' and so on.",
)
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="The decimal mark, where the file's numbers do not show it."
)
@click.option("--dry-run", is_flag=True, help="Show how each column and row is read, and write nothing.")
@units_option
def import_(
    job_path: Path, schedule: Path, pages: tuple[str, ...], dry_run: bool, units: str | None, **options: Any
) -> None:
    """Create or update a job from a schedule, all or nothing. It may be PDF, XLSX, XLS, ODS, CSV or text."""
    from ..runner.schedule_import import import_schedule
    from ..schedule.diagnostics import ImportDiagnostics
    from ..schedule.selection import page_numbers
    from ..schedule.summary import ROW_HEADERS, row_as_read, sections
    from ..settings import Settings

    display = display_for(units)
    report = ImportDiagnostics(progress=_show_progress)
    try:
        numbers = page_numbers(",".join(pages))
        imported = import_schedule(job_path, schedule, pages=numbers, dry_run=dry_run, report=report, **options)
    finally:  # the mapping helps most when the import is refused
        _show_progress("", None)
        if dry_run:
            _print_mapping(report.tables)
    if dry_run:
        print_table(ROW_HEADERS, [row_as_read(imported.site, imported.site[tag], display) for tag in imported.tags])
    else:
        Settings.load().remember(job_path)
    for heading, lines in sections(imported, display):
        say("\n".join(f"{heading}: {line}" for line in lines))
    counts = f"{imported.added} added, {imported.changed} changed."
    if dry_run:
        say(f"{job_path}: a dry run, so nothing was written. It would have {counts}")
    else:
        say(f"{job_path}: {counts}")
        suggest_linking(job_path, imported.site)


def _show_progress(doing: str, share: float | None) -> None:
    """Write over the last line on a terminal. A file or a pipe has no use for it."""
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        click.echo(f"\r{doing[:width]:{width}}\r", err=True, nl=False)


def _print_mapping(tables: Sequence["Table"]) -> None:
    from ..schedule.sheet import letter

    for table in tables:
        click.echo(f"Table {table.number}: {table.place(None)}")
        if table.passed_over:
            click.echo(f"Not read, since {table.passed_over}.\n")
            continue
        rows = [(letter(column.place), column.header, column.meaning) for column in table.columns]
        print_table(("Column", "Header", "Read as"), rows)
        click.echo()


@click.command()
@job_argument
@json_option
@units_option
def show(job_path: Path, as_json: bool, units: str | None) -> None:
    """Show the equipment, with design against actual."""
    from ..job import Job
    from ..job.state.status import JobState

    with Job.open(job_path, only_to_read=True) as job:
        job_state = JobState.of(job)
    if as_json:
        print_json({"equipment": [_status_json(job_state, status) for status in job_state.statuses.values()]})
    else:
        print_job_state(job_state, display_for(units))


def _status_json(job_state: "JobState", status: "Status") -> dict[str, object]:
    item = status.item
    return {
        "tag": item.tag,
        "type": item.type,
        "parent": item.parent,
        "valve": item.valve,
        "location": item.location,
        "design_flow_l_s": job_state.site.design_flow(item.tag),
        "design_dp_kpa": item.design_dp_kpa,
        "status": status.label,
        "flow_l_s": status.flow,
        "setting": job_state.stands_at.get(item.tag, status.setting),
        "simulated": status.simulated,
    }


def print_job_state(job_state: "JobState", display: "UnitSystem") -> None:
    """Print a table of design against actual for each system, and then the findings."""
    from ..job.state.text_rows import finding_rows, fluid_words, result_headers, result_row

    if job_state.simulated:
        click.echo("SIMULATED: these readings are not from a real system.")
    for system, fluid in job_state.site.systems.items():
        click.echo(f"\n{system}: {fluid_words(fluid, display)}")
        items = job_state.site.walk(*(root.tag for root in job_state.site.roots(system)))
        print_table(result_headers(display), [result_row(job_state, item.tag, display) for item in items])
    findings = [f"{tag} ({kind}): {text}" for tag, kind, text in finding_rows(job_state, display)]
    if findings:
        click.echo("\n" + "\n".join(findings))


@click.command()
@click.argument("search", nargs=-1)
@units_option
def valves(search: tuple[str, ...], units: str | None) -> None:
    """List the catalogue's valve models, and your own.

    With SEARCH, only those whose name holds its words.
    """
    from ..schedule.valve_listing import listed_valves
    from ..site.valve_names import sized_for

    found = listed_valves(" ".join(search))
    if not found:
        say("No valve's name holds that. Give its table with 'tabtool import --valves', or type its Cv at the valve.")
        return
    display = display_for(units)
    rows = [(sized_for(valve.name, display), valve.kind, valve.grade, valve.source) for valve in found]
    print_table(("Model", "Kind", "Grade", "Source"), rows)


COMMANDS = (import_, show, valves)
