"""The commands that look at a building's controls, and bind their points to a job's tags."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import Refused
from ..text import counted
from .output import PATH, display_for, job_argument, json_option, print_json, print_table, say, units_option

if TYPE_CHECKING:  # each command imports what it needs when it runs, so that `--help` is quick
    from ..controls.bindings import Binding
    from ..job import Job

_HEADERS = ("Tag", "Point", "Device", "Object", "Name")
_accept_option = click.option("--accept", is_flag=True, help="Bind the suggested matches too. Look them over first.")


@click.group()
def controls() -> None:
    """Bind and read the building's BACnet/IP points.

    An ADDRESS is HOST or HOST:PORT, or HOST/NETWORK:STATION for a device behind a router. Nothing is ever written to
    a device, or broadcast.
    """


def _row(binding: "Binding") -> tuple[str, ...]:
    return binding.tag, binding.point, str(binding.device), str(binding.object), binding.name


@controls.command()
@click.argument("address")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def find(address: str, as_json: bool) -> None:
    """Ask one address which device it is."""
    from ..controls.network import identify
    from ..instruments.bacnet.addresses import DeviceAddress

    info = identify(DeviceAddress.parse(address))
    if as_json:
        print_json(info._asdict())
    else:
        print_table(("Instance", "Name", "Maker", "Model"), [(str(info.instance), info.name, info.maker, info.model)])


@controls.command()
@click.argument("address")
@click.option("--job", "job_path", type=PATH, metavar="JOB", help="Suggest matches with this job's tags.")
@_accept_option
def browse(address: str, job_path: Path | None, accept: bool) -> None:
    """List a device's analog objects, with their values."""
    from ..controls import network
    from ..instruments.bacnet.addresses import DeviceAddress
    from ..job import Job

    if accept and not job_path:
        raise click.UsageError("--accept needs --job.")
    device = network.browse(DeviceAddress.parse(address))
    say(f"Device {device.info.instance}, {device.info.name}: {counted(len(device.objects), 'analog object')}.")
    rows = [(str(found.object), found.name, found.state.shown, found.description) for found in device.objects]
    print_table(("Object", "Name", "Value", "Description"), rows)
    if job_path:
        with Job.open(job_path) as job:
            suggested, remarks = device.suggestions(job.site)
            click.echo()
            _store(job, [], suggested, remarks, accept)


@controls.command("import")
@job_argument
@click.argument("file", type=PATH)
@click.option("--device", metavar="ADDRESS", help="The device of any row that gives no address.")
@_accept_option
def import_(job_path: Path, file: Path, device: str | None, accept: bool) -> None:
    """Bind points from a contractor's point list or a schedule's columns, all or nothing."""
    from ..controls.point_list import read_point_list
    from ..instruments.bacnet.addresses import DeviceAddress
    from ..job import Job

    with Job.open(job_path) as job:
        found = read_point_list(file, job.site, DeviceAddress.parse(device) if device else None)
        _store(job, found.stated, found.suggested, found.remarks, accept)


def _store(
    job: "Job", stated: Sequence["Binding"], suggested: Sequence["Binding"], remarks: Sequence[str], accept: bool
) -> None:
    from ..controls import bindings

    standing = {binding.key: binding for binding in bindings.bindings_in(job, job.site)}
    displacing = [binding for binding in suggested if standing.get(binding.key, binding).where != binding.where]
    for binding in displacing:  # a guess must not displace what someone has bound
        say(f"The {binding.kind.label} of {binding.tag} stays {standing[binding.key].where}, and not {binding.where}.")
    suggested = [binding for binding in suggested if binding not in displacing]
    chosen = [*stated, *suggested] if accept else list(stated)
    bindings.bind(job, chosen)
    rows = [(*_row(binding), "as stated") for binding in stated] + [
        (*_row(binding), "by name") for binding in suggested
    ]
    if rows:
        print_table((*_HEADERS, "Matched"), rows)
    for remark in remarks:
        say(remark)
    say(f"Bound {counted(len(chosen), 'point')}.")
    if suggested and not accept:
        say(f"Not bound: {len(suggested)} matched by name. If they are right, give the command again with --accept.")


@controls.command()
@job_argument
@click.argument("tag")
@click.argument("address")
@click.argument("pairs", metavar="POINT=OBJECT...", nargs=-1, required=True)
def bind(job_path: Path, tag: str, address: str, pairs: tuple[str, ...]) -> None:
    """Bind a tag's points to a device's objects, like flow=analog-input,1.

    The points are flow, setpoint, position, speed, dp, water_in and water_out.
    """
    from ..controls import bindings
    from ..controls.point_kinds import point_kind
    from ..instruments.bacnet.addresses import DeviceAddress, ObjectId
    from ..job import Job

    device = DeviceAddress.parse(address)
    new = []
    for pair in pairs:
        point, equals, object_name = pair.partition("=")
        if not equals:
            raise click.UsageError(f"Write '{pair}' as POINT=OBJECT, like flow=analog-input,1.")
        new.append(bindings.Binding(tag, point_kind(point).name, device, ObjectId.parse(object_name)))
    if len({binding.point for binding in new}) < len(new):
        raise click.UsageError("Give each point once.")
    with Job.open(job_path) as job:
        bindings.bind(job, new)
    say(f"Bound {counted(len(new), 'point')}.")


@controls.command()
@job_argument
@click.argument("tag")
@click.argument("points", metavar="[POINT]...", nargs=-1)
def unbind(job_path: Path, tag: str, points: tuple[str, ...]) -> None:
    """Withdraw some of a tag's points, or all of them."""
    from ..controls import bindings
    from ..controls.point_kinds import point_kind
    from ..job import Job
    from ..site.equipment import tag_key

    names = [point_kind(point).name for point in points]
    with Job.open(job_path) as job:
        own = [binding for binding in bindings.all_bindings(job) if tag_key(binding.tag) == tag_key(tag)]
        chosen = [binding for binding in own if binding.point in names or not names]
        if not chosen:
            raise Refused(f"{job.site[tag].tag} has no such point bound.")
        bindings.unbind(job, chosen)
    say(f"Withdrew {counted(len(chosen), 'point')}.")


@controls.command("list")
@job_argument
@click.option("--read", is_flag=True, help="Read each point once. Fails if any gives no value.")
@json_option
@units_option
def list_(job_path: Path, read: bool, as_json: bool, units: str | None) -> None:
    """List a job's bound points."""
    from ..controls.bindings import all_bindings, bindings_in
    from ..job import Job
    from ..text import join_limited

    with Job.open(job_path) as job:
        bound = bindings_in(job, job.site)
        gone = [binding.tag for binding in all_bindings(job) if binding.tag not in job.site]
        if read and job.detail("simulation"):
            raise Refused(f"{job_path} is a simulated job, and its points are on no network.")
    if gone:
        say(f"Points are bound to tags that are no longer in the job: {join_limited(gone)}.")
    if read:
        _read(bound, as_json, units)
    elif as_json:
        for binding in bound:
            print_json(binding.to_json())
    else:
        print_table(_HEADERS, map(_row, bound))


def _read(bound: Sequence["Binding"], as_json: bool, units: str | None) -> None:
    from ..controls.network import Network
    from ..controls.polling import read_once

    display = display_for(units)
    readings = read_once(Network(), bound)
    rows = []
    for binding, reading in zip(bound, readings, strict=True):
        if not as_json:
            rows.append((*_row(binding), binding.kind.show(reading.value, display) if reading.value else reading.fault))
        elif reading.value:
            print_json(binding.to_json() | {"value": float(f"{reading.value.value:.7g}"), "unit": reading.value.unit})
        else:
            print_json(binding.to_json() | {"value": None, "fault": reading.fault})
    if not as_json:
        print_table((*_HEADERS, "Value"), rows)
    failed = sum(reading.value is None for reading in readings)
    if failed:
        raise Refused(f"No value came from {counted(failed, 'point')}.")


COMMANDS = (controls,)
