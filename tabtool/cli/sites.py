"""The commands that link up a job's site, give it out, and check it."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .output import PATH, display_for, job_argument, say, units_option

if TYPE_CHECKING:  # slow to import, and --help has no need of them
    from ..runner import Run
    from ..site import Site
    from ..units import UnitSystem


@click.command()
@job_argument
@click.option("--pump", "pumps", metavar="TAG", multiple=True, help="Link this pump alone, even if in doubt.")
@click.option("--valve", metavar="NAME", help="For every terminal that has none: PIV, EPIV or a model.")
@click.option("--yes", is_flag=True, help="Make the changes. Without it they are only shown.")
@units_option
def link(job_path: Path, pumps: tuple[str, ...], valve: str | None, yes: bool, units: str | None) -> None:
    """Put terminals under pumps. It goes by service, fluid and matching totals, and can give them a valve."""
    from ..job import Job
    from ..schedule import pump_links
    from ..schedule.user_valve_library import kept_models
    from ..site.editing import with_models
    from ..text import join_limited
    from ..units import render

    display = display_for(units)
    with Job.open(job_path, only_to_read=not yes) as job:
        proposed = pump_links.proposed_links(job.site)
        chosen = pump_links.chosen_links(job.site, proposed, pumps)
        site = pump_links.linked(job.site, chosen)
        lines = []
        for proposal in proposed:
            words = render(pump_links.link_words(job.site, proposal, len(proposal.tags)), display)
            lines.append(f"Link: {words}" if proposal in chosen else f"Only with --pump {proposal.pump}: {words}")
        without_valve = pump_links.without_valves(site, [item.tag for item in site.equipment])
        if valve and without_valve:
            name = pump_links.valve_named(valve, (*site.models, *kept_models()))
            site = with_models(pump_links.with_valve(site, without_valve, name), kept=kept_models())
            lines.append(f"Valve: {name}, at {join_limited(without_valve, len(without_valve))}.")
        for line in lines:
            click.echo(line)
        if site == job.site:
            say("Nothing was changed. Any other links can be made in the editor.")
        elif yes:
            job.save_site(site)
            say(f"{job_path}: saved.")
        else:
            say("Nothing was written. Add --yes to do this.")


def suggest_linking(job_path: Path, site: "Site") -> None:
    from ..schedule.pump_links import proposed_links
    from ..text import join_limited

    pumps = [proposal.pump for proposal in proposed_links(site)]
    if pumps:
        say(f'Next, see which terminals fit under {join_limited(pumps)}: tabtool link "{job_path}"')


@click.command()
@job_argument
@click.option("-o", "--output", type=PATH, required=True, metavar="FILE", help="The CSV file to write.")
@units_option
def schedule(job_path: Path, output: Path, units: str | None) -> None:
    """Write the site as a plain schedule. It imports again unchanged."""
    from ..job import Job
    from ..runner.schedule_import import export_schedule

    with Job.open(job_path, only_to_read=True) as job:
        say(export_schedule(job, output, display_for(units)))


@click.command()
@job_argument
@click.argument("tags", metavar="[TAG]...", nargs=-1)
@units_option
def preflight(job_path: Path, tags: tuple[str, ...], units: str | None) -> None:
    """List what would spoil a run. It looks at the tags, or the whole site, and fails if anything would."""
    from ..job import Job
    from ..site.preflight import problems
    from ..units import render

    with Job.open(job_path, only_to_read=True) as job:
        found = problems(job.site, tags)
    display = display_for(units)
    for tag, text in found:
        click.echo(f"{tag}: {render(text, display)}")
    if found:
        raise click.exceptions.Exit(1)
    say("Nothing in the schedule would spoil a run.")


def warn_before(run: "Run", display: "UnitSystem") -> None:
    """Print what would spoil a run, unless it is already under way."""
    from ..site.preflight import before_run
    from ..units import render

    if any(entry.kind == "answer" for entry in run.entries):
        return
    for line in before_run(run.brief.site, run.procedure.schedule_checks, run.brief.tags):
        say(f"Warning: {render(line, display)}")


COMMANDS = (link, schedule, preflight)
