"""The command that writes down readings with no procedure."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import Refused
from .output import display_for, job_argument, json_option, print_json, say, units_option

if TYPE_CHECKING:  # slow to import, and --help has no need of it
    from ..runner.worksheet import Recorded


@click.command()
@job_argument
@click.argument("tag")
@click.argument("pairs", metavar="KEY=VALUE...", nargs=-1, required=True)
@json_option
@click.option("--technician", metavar="NAME", help="Who is doing the work. By default, the name set in the app.")
@units_option
def record(
    job_path: Path, tag: str, pairs: tuple[str, ...], as_json: bool, technician: str | None, units: str | None
) -> None:
    """Write down what was read or set at one tag, all or nothing.

    The keys are setting, dp, flow, kv, cv, generation, coil_dp, pressure, water_in, water_out, air_in, air_out, airflow
    and note. A reading names its unit, like dp=4.4ft, unless --units says what a bare number is in.
    """
    from ..files import one_line
    from ..job import Job
    from ..job.state.status import JobState
    from ..report.trace import headline
    from ..runner import worksheet
    from ..settings import Settings
    from ..units import render

    values = _values(pairs)
    display = display_for(units)
    who = one_line(technician or Settings.load().technician)
    with Job.open(job_path) as job:
        state = JobState.of(job)
        recorded = worksheet.record(job, state, tag, values, technician=who, display=display if units else None)
    item = recorded.status.item
    if as_json:
        print_json(_result_json(recorded))
        return
    for result in recorded.outcome.results:
        click.echo(f"{item.tag}: {headline(result, display, item.kind.drives_water)}")
    for finding in recorded.outcome.findings:
        say(f"Warning: {render(finding.text, display)}")
    click.echo(render(recorded.advice, display))


def _values(pairs: tuple[str, ...]) -> dict[str, str]:
    values = {}
    for pair in pairs:
        typed_key, equals, value = pair.partition("=")
        key = typed_key.strip().lower().replace("-", "_")
        if not equals:
            raise Refused(f"Write '{pair}' as KEY=VALUE, like dp=4.4ft. Put quotes round a value that has a space.")
        if key in values:
            raise Refused(f"'{key}' is given twice.")
        values[key] = value
    return values


def _result_json(recorded: "Recorded") -> dict[str, object]:
    """Give the entry's result. If it has none, give the tag's, with no verdict or flow unless that still holds."""
    from ..steps.json_protocol import result_json, tidy
    from ..units import render

    status = recorded.status
    tag = status.item.tag
    line: dict[str, object] = {"tag": tag, **dict.fromkeys(("verdict", "basis", "flow_l_s", "percent"))}
    line["setting"] = recorded.state.stands_at.get(tag)
    if recorded.outcome.results:
        line = result_json(recorded.outcome.results[0])
    elif status.result and not status.outdated:
        line = result_json(status.result)
    findings = [{"tag": tag, "kind": found.kind, "text": render(found.text)} for found in recorded.outcome.findings]
    return line | {
        "found_l_s": tidy(status.found),
        "status": status.label,
        "findings": findings,
        "advice": render(recorded.advice),
    }


COMMANDS = (record,)
