"""The commands that find, read and zero instruments, and remember which does what."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import Refused
from .output import PATH, display_for, json_option, print_json, print_table, say, units_option

if TYPE_CHECKING:  # each command imports what it needs when it runs, so that `--help` is quick
    from ..instruments import Sample
    from ..instruments.roles import InstrumentConfig
    from ..units import UnitSystem

PATIENCE = 10.0  # seconds that `meter read` waits for a sound value
_set_option = click.option("--set", "pairs", multiple=True, metavar="KEY=VALUE", help="A setting, like baud=9600.")


@click.group()
def meter() -> None:
    """Find, read and zero instruments.

    An ADDRESS is a port such as COM3, a pyserial URL, tcp://HOST:PORT, or ble: and a name or address.
    """


def _config(driver: str, address: str, pairs: Iterable[str]) -> "InstrumentConfig":
    from ..instruments.roles import InstrumentConfig, settings_from

    return InstrumentConfig.typed(driver, address, settings_from(pairs))


@meter.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def list_(as_json: bool) -> None:
    """List the drivers, the serial ports and the remembered roles."""
    from ..instruments import DRIVERS
    from ..instruments.discovery import ports
    from ..instruments.saved_config import SavedInstruments

    drivers, warnings = DRIVERS.scan()
    saved = SavedInstruments.load()
    found, ports_fault = ports()
    for warning in filter(None, (*warnings, saved.fault, ports_fault)):
        say(f"Warning: {warning}")
    if as_json:
        described = [{"name": name, "title": cls.title, "settings": list(cls.options)} for name, cls in drivers.items()]
        listing = {
            "drivers": described,
            "ports": [{"address": port.address, "description": port.description} for port in found],
            "roles": [{"role": role, **asdict(config)} for role, config in saved.roles.items()],
        }
        print_json(listing)
        return
    driver_rows = [(name, cls.title, ", ".join(cls.options)) for name, cls in drivers.items()]
    print_table(("Driver", "Instrument", "Settings"), driver_rows)
    click.echo()
    if found:
        print_table(("Port", "Description"), [(port.address, port.description) for port in found])
    elif not ports_fault:
        click.echo("There is no serial port. Plug the adapter in; if it is in, its driver may be missing.")
    _print_roles(saved.roles)


def _print_roles(roles: "dict[str, InstrumentConfig]") -> None:
    rows = []
    for role, config in roles.items():
        settings = " ".join(f"{key}={value}" for key, value in config.settings.items())
        rows.append((role, config.driver, config.address, settings))
    if rows:
        click.echo()
        print_table(("Role", "Driver", "Address", "Settings"), rows)


@meter.command()
@click.option("--seconds", type=click.IntRange(1, 120), default=5, show_default=True, help="How long to listen.")
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each.")
def scan(seconds: int, as_json: bool) -> None:
    """Look for serial ports and Bluetooth instruments."""
    from ..instruments.discovery import bluetooth_devices, ports

    found, ports_fault = ports()
    if ports_fault:
        say(f"Warning: {ports_fault}")
    fault = None
    try:
        found += bluetooth_devices(seconds)
    except Refused as refusal:
        fault = refusal
    if as_json:
        for device in found:
            print_json(device._asdict() | {"driver": device.driver or None})
    elif found:
        print_table(("Address", "Description", "Driver"), found)
    if fault:
        raise fault
    if not found:
        say("Nothing was found. Switch the instrument on, and close any phone app that holds it.")


@meter.command()
@click.argument("driver")
@click.argument("address")
@click.option("--count", type=click.IntRange(min=1), default=1, show_default=True, metavar="N", help="Samples to take.")
@_set_option
@click.option("--capture", type=PATH, metavar="FILE", help="Add the raw traffic to this file, for 'meter play'.")
@json_option
@units_option
def read(
    driver: str,
    address: str,
    count: int,
    pairs: tuple[str, ...],
    capture: Path | None,
    as_json: bool,
    units: str | None,
) -> None:
    """Take samples from an instrument. Fails if no sound value comes within 10 seconds."""
    from ..instruments.sampler import Sampler

    if capture:
        pairs = (*pairs, f"capture={capture}")
    display = display_for(units)
    already_said: set[str] = set()
    with closing(Sampler(_config(driver, address, pairs))) as sampler:
        for _ in range(count):
            samples = sampler.next(PATIENCE)
            for remark in sorted(sampler.remarks - already_said):
                already_said.add(remark)
                say(remark)
            main, *others = samples
            _print(main, as_json, display, is_estimate=sampler.is_estimate)
            for sample in others:
                _print(sample, as_json, display)


def _print(sample: "Sample", as_json: bool, display: "UnitSystem", is_estimate: bool = False) -> None:
    from ..instruments.driver import unit_of
    from ..instruments.status_text import value_text

    if as_json:
        value = float(f"{sample.value:.7g}")
        line = {"quantity": sample.quantity, "value": value, "unit": unit_of(sample.quantity)}
        print_json(line | {"estimate": True} if is_estimate else line)
    else:
        text = f"{sample.quantity} {value_text(sample.quantity, sample.value, display)}"
        click.echo(f"{text} (estimate)" if is_estimate else text)


@meter.command()
@click.argument("file", type=PATH)
@json_option
@units_option
def play(file: Path, as_json: bool, units: str | None) -> None:
    """Play a capture back through its driver."""
    from .. import instruments
    from ..files import one_line

    display = display_for(units)
    for event in instruments.play(file):
        if isinstance(event, str):
            say(one_line(event))
        elif event.fault:
            say(one_line(f"{event.quantity}: {event.fault}"))
        else:
            _print(event, as_json, display)


@meter.command()
@click.argument("name", metavar="ROLE|DRIVER")
@click.argument("address", required=False)
@_set_option
@click.option("--force", is_flag=True, help="Even if it reads what looks like real pressure.")
def zero(name: str, address: str | None, pairs: tuple[str, ...], force: bool) -> None:
    """Zero a pressure instrument. First open its bypass, or vent it."""
    from ..instruments.instrument_set import InstrumentSet
    from ..instruments.source import TooHighToZero

    if address:
        role = "meter1"
        roles = {role: _config(name, address, pairs)}
    else:
        role = name
        roles = _remembered_probes(role)
    with closing(InstrumentSet(roles)) as instruments:
        try:
            instruments.zero(role, force)
        except TooHighToZero as fault:
            raise Refused(f"{fault} Open its bypass or vent it, or give --force.") from fault
    say("Zeroed.")


def _remembered_probes(role: str) -> "dict[str, InstrumentConfig]":
    """Give a role's remembered instrument, with its low side if it has one."""
    from ..instruments.roles import low_side_of, role_named
    from ..instruments.saved_config import SavedInstruments

    remembered = SavedInstruments.load().roles
    if role not in remembered:
        raise Refused(f"{role_named(role).label} has no instrument. Give it one with 'tabtool meter use'.")
    return {name: config for name, config in remembered.items() if name in (role, low_side_of(role))}


@meter.command()
@click.argument("role")
@click.argument("driver")
@click.argument("address")
@_set_option
def use(role: str, driver: str, address: str, pairs: tuple[str, ...]) -> None:
    """Remember an instrument for ROLE.

    The roles are meter1, meter2, meter1-low, meter2-low, flow, valve, pressure, temperature, water_in, water_out,
    air_in, air_out and airflow. The settings serial, calibrated and accuracy are recorded with its readings.
    """
    from ..instruments.instrument_set import with_role
    from ..instruments.saved_config import SavedInstruments

    with SavedInstruments.editing() as saved:
        saved.roles = with_role(saved.roles, role, _config(driver, address, pairs))
    say(f"{role} is {driver} at {address}.")


@meter.command()
@click.argument("role")
def forget(role: str) -> None:
    """Have ROLE's readings typed in again."""
    from ..instruments.roles import role_named
    from ..instruments.saved_config import SavedInstruments

    label = role_named(role).label
    with SavedInstruments.editing() as saved:
        saved.roles.pop(role, None)
    say(f"{label} has no instrument now.")


COMMANDS = (meter,)
