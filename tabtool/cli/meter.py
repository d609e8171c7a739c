"""The commands that find, read and zero instruments, and remember which does what."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

import click

from ..errors import Refused
from .output import PATH, display_for, json_option, print_json, print_table, say, units_option

if TYPE_CHECKING:
    from ..instruments import Sample
    from ..instruments.meter import Meter
    from ..instruments.roles import Choice
    from ..units import UnitSystem

PATIENCE = 10.0  # seconds for a sound value
_set_option = click.option("--set", "pairs", multiple=True, metavar="KEY=VALUE", help="A setting, like baud=9600.")


@click.group()
def meter() -> None:
    """Find, read and zero instruments.

    An ADDRESS is a port such as COM3, a pyserial URL, tcp://HOST:PORT, or ble: and a name or address.
    """


def _choice(driver: str, address: str, pairs: Iterable[str]) -> "Choice":
    from ..instruments.roles import Choice, settings_from

    return Choice.typed(driver, address, settings_from(pairs))


@meter.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def list_(as_json: bool) -> None:
    """List the drivers, the serial ports and the remembered roles."""
    from ..instruments import DRIVERS
    from ..instruments.discovery import ports
    from ..instruments.saved_config import SavedInstruments

    (drivers, warnings), memory = DRIVERS.scan(), SavedInstruments.load()
    for warning in filter(None, (*warnings, memory.fault)):
        say(f"Warning: {warning}")
    known = [{"name": name, "title": kind.title, "settings": list(kind.options)} for name, kind in drivers.items()]
    roles = [{"role": role, **vars(choice)} for role, choice in memory.roles.items()]
    found = [{"address": port.address, "description": port.description} for port in ports()]
    if as_json:
        print_json({"drivers": known, "ports": found, "roles": roles})
        return
    print_table(("Driver", "Instrument", "Settings"), [(n, k.title, ", ".join(k.options)) for n, k in drivers.items()])
    click.echo()
    if found:
        print_table(("Port", "Description"), [(port["address"], port["description"]) for port in found])
    else:
        click.echo("There is no serial port. Plug the adapter in; if it is in, its driver may be missing.")
    if rows := [
        (role, choice.driver, choice.address, " ".join(map("=".join, choice.settings.items())))
        for role, choice in memory.roles.items()
    ]:
        click.echo()
        print_table(("Role", "Driver", "Address", "Settings"), rows)


@meter.command()
@click.option("--seconds", type=click.IntRange(1, 120), default=5, show_default=True, help="How long to listen.")
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each.")
def scan(seconds: int, as_json: bool) -> None:
    """Look for serial ports and Bluetooth instruments."""
    from ..instruments.discovery import bluetooth_devices, ports

    found, fault = ports(), None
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
    from dataclasses import replace

    from ..instruments.meter import Meter
    from ..instruments.roles import Role
    from ..instruments.saved_config import SavedInstruments
    from ..instruments.source import Source

    choice = _choice(driver, address, (*pairs, f"capture={capture}") if capture else pairs)
    batches: SimpleQueue[list[Sample]] = SimpleQueue()
    instrument, zeros, display = (
        Meter(choice, listener=batches.put).start(),
        SavedInstruments.load().zeros,
        display_for(units),
    )
    said = {""}
    try:
        for _ in range(count):
            samples = _next_sound(instrument, batches)
            main = instrument.driver.quantities[0]
            offset = Source("", Role("", (main,), "any"), choice.instrument, instrument, zeros=zeros).offset
            zeroed = f"Less its zero offset of {offset:.3g} kPa." if offset else ""
            for remark in sorted({zeroed, instrument.driver.warning, instrument.news} - said):
                said.add(remark)
                say(remark)
            for sample in samples:
                _print(replace(sample, value=sample.value - offset * (sample.quantity == main)), as_json, display)
    finally:
        instrument.stop(wait=2)


def _next_sound(instrument: "Meter", batches: "SimpleQueue[list[Sample]]") -> list["Sample"]:
    """The next value of the main quantity, and the latest of any other that has come with it or before it."""
    end, latest, why = time.monotonic() + PATIENCE, dict[str, "Sample"](), ""
    for batch in _until(end, batches):
        main = instrument.driver.quantities[0]
        latest |= {sample.quantity: sample for sample in batch}
        why = instrument.why_no(main) or why
        if main in latest and not latest[main].fault:
            return [latest.pop(main), *(sample for sample in latest.values() if not sample.fault)]
    raise Refused(f"No sound value came from {instrument.choice.address}. {why or 'It does not answer.'}")


def _until(end: float, batches: "SimpleQueue[list[Sample]]") -> Iterator[list["Sample"]]:
    while time.monotonic() < end:
        try:
            yield batches.get(timeout=0.1)
        except Empty:
            yield []


def _print(sample: "Sample", as_json: bool, display: "UnitSystem") -> None:
    from ..instruments.driver import unit_of
    from ..instruments.status_text import value_words

    if as_json:
        value = float(f"{sample.value:.7g}")
        print_json({"quantity": sample.quantity, "value": value, "unit": unit_of(sample.quantity)})
    else:
        click.echo(f"{sample.quantity} {value_words(sample.quantity, sample.value, display)}")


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
        if isinstance(event, str) or event.fault:
            say(one_line(event if isinstance(event, str) else f"{event.quantity}: {event.fault}"))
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
    from ..instruments.roles import role_named
    from ..instruments.saved_config import SavedInstruments
    from ..instruments.source import UnderPressure

    if address:
        roles, name = {"meter1": _choice(name, address, pairs)}, "meter1"
    else:
        roles = {
            role: choice for role, choice in SavedInstruments.load().roles.items() if role in (name, f"{name}-low")
        }
        if name not in roles:
            raise Refused(f"{role_named(name).label} has no instrument. Give it one with 'tabtool meter use'.")
    with closing(InstrumentSet(roles)) as kit:
        try:
            kit.zero(name, force)
        except UnderPressure as fault:
            raise Refused(f"{fault} Open its bypass or vent it, or give --force.") from fault
    say("Zeroed.")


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

    with SavedInstruments.editing() as memory:
        memory.roles = with_role(memory.roles, role, _choice(driver, address, pairs))
    say(f"{role} is {driver} at {address}.")


@meter.command()
@click.argument("role")
def forget(role: str) -> None:
    """Have ROLE's readings typed in again."""
    from ..instruments.roles import role_named
    from ..instruments.saved_config import SavedInstruments

    label = role_named(role).label
    with SavedInstruments.editing() as memory:
        memory.roles.pop(role, None)
    say(f"{label} has no instrument now.")


COMMANDS = (meter,)
