"""What fluid each system holds after an import, and at what temperature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..site import Equipment, Site
from ..site.editing import fluid_once_joined
from ..site.equipment import tag_key
from ..site.fields import mean_water_temperature, same
from ..text import join_limited
from ..units import Kind, UnitSystem
from .import_log import ImportLog
from .records import Record

_FAR_OFF = 20.0  # K, which puts water's density out by half a per cent
_REMEDY = "Give the real one on importing, or on the system's line in the editor."


@dataclass
class _System:
    """What the job and the schedule each say of one system."""

    name: str
    held: Fluid | None  # in the job, before this import
    were_in: dict[str, Fluid]  # for each of its terminals that was in the job, by tag
    records: list[Record]
    coil_celsius: float | None  # the median of its coils' mean water temperatures


def system_fluids(
    items: Mapping[str, Equipment],
    records: Mapping[str, Record],
    site: Site,
    name: str | None,
    celsius: float | None,
    log: ImportLog,
) -> dict[str, Fluid]:
    """Give each system's fluid. `name` and `celsius` beat the schedule, which beats what the job held."""
    members: dict[str, list[Equipment]] = {}
    for item in items.values():
        members.setdefault(item.system, []).append(item)
    fluids = {}
    assumed = []
    for system_name, equipment in members.items():
        system = _system(system_name, equipment, records, site)
        fluids[system_name] = system.held or Fluid()
        if not system.records:
            continue
        temperature = _temperature(system, celsius, log)
        if temperature is None:
            assumed.append(system_name)
            temperature = Fluid().celsius
        try:
            fluids[system_name] = _fluid(system, name, temperature)
        except Refused as fault:
            log.faults.append(f"{system_name}: {fault}")
        if not name:
            _warn_of_other_fluids(system, fluids[system_name], log)
    if assumed:
        systems = join_limited(assumed)
        log.warnings.append(f"{systems}: no temperature was given, so 60 °F (15.6 °C) is taken. {_REMEDY}")
    return {system: fluids[system] for system in (*site.systems, *fluids) if system in fluids}


def _warn_of_other_fluids(system: _System, fluid: Fluid, log: ImportLog) -> None:
    changed: dict[str, list[str]] = {}
    for tag, old in system.were_in.items():
        if old.label != fluid.label:
            changed.setdefault(old.label, []).append(tag)
    for old_label, tags in changed.items():
        change = f"The fluid of {join_limited(tags)} was {old_label}, and is now that of {system.name}: {fluid.label}."
        log.warnings.append(f"{change} If that is wrong, give the fluid on importing, or on its line in the editor.")


def _system(name: str, equipment: Sequence[Equipment], records: Mapping[str, Record], site: Site) -> _System:
    keys = [tag_key(item.tag) for item in equipment]
    were_in = {item.tag: site.fluid(item.tag) for item in equipment if item.kind.is_load and item.tag in site}
    held = _held_fluid(name, keys, were_in, site)
    means = [mean for mean in map(mean_water_temperature, equipment) if mean is not None]
    own_records = [records[key] for key in keys if key in records]
    return _System(name, held, were_in, own_records, median(means) if means else None)


def _held_fluid(name: str, keys: Sequence[str], were_in: Mapping[str, Fluid], site: Site) -> Fluid | None:
    """Give what a system holds unless the schedule says otherwise. Its first terminals may bring their own."""
    held = site.systems.get(name) or next((site.fluid(key) for key in keys if key in site), None)
    if held and were_in and not any(site[tag].system == name for tag in were_in):
        return fluid_once_joined(held, were_in.values())
    return held


def _temperature(system: _System, given: float | None, log: ImportLog) -> float | None:
    """Give the temperature that a system is balanced at, or None if nothing tells."""
    stated = given if given is not None else _agreed(system, "fluid_degc", "--temperature")
    if not system.held:
        return stated if stated is not None else system.coil_celsius
    held = system.held.celsius
    if stated is not None and not same(stated, held):
        return stated
    if held == Fluid().celsius and system.coil_celsius is not None and abs(system.coil_celsius - held) > _FAR_OFF:
        fahrenheit = UnitSystem.IP.show(system.coil_celsius, Kind.TEMPERATURE)
        celsius = UnitSystem.SI.show(system.coil_celsius, Kind.TEMPERATURE)
        warning = f"it is still held at 60 °F (15.6 °C), but its coils are at {fahrenheit} ({celsius})."
        log.warnings.append(f"{system.name}: {warning} {_REMEDY}")
    return held


def _fluid(system: _System, given: str | None, celsius: float) -> Fluid:
    name = given or _agreed(system, "fluid", "--fluid")
    if name:
        return Fluid.named(name, celsius)
    return replace(system.held or Fluid(), celsius=celsius)


def _agreed(system: _System, field: str, option: str) -> Any:
    """Give what a system's rows say of a field, which must be the same in all that say anything."""
    stating = [record for record in system.records if record.values.get(field) is not None]
    if not stating:
        return None
    first = stating[0]
    other = next((record for record in stating if record.values[field] != first.values[field]), None)
    if other:
        problem = f"it differs from row {first.row.number}, in the same system, {system.name}."
        other.fault(field, f"{problem} Mend one, or give {option}.")
    return first.values[field]
