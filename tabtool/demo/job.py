"""The demo's job, and the simulated building behind it."""

from collections.abc import Sequence
from importlib.resources import as_file, files
from pathlib import Path

from ..controls.bindings import bind
from ..job import Job
from ..job.state.answer_history import commanded_closed, last_settings
from ..job.store.journal import Entry
from ..schedule import updated_site
from ..simulation import Building
from ..site import Site
from ..steps.known_ids import DISCHARGE_VALVE
from .controls import demo_bindings

_DEMO_SEED = 5
_TURNING_ROUNDS = 3  # each valve shifts the others, so one round is not enough
# What the demo is there to find: a tag, what is wrong with it, and by what factor.
_FAULTS = (("RH-1.2", Building.misset, 0.6), ("RH-2.1", Building.slow_fan, 0.7), ("RH-2.2", Building.misset, 1.3))


def create_demo(path: Path) -> None:
    with Job.creating(path, "Riverside Clinic") as job:
        job.save_site(demo_site())
        job.set_detail("simulation", str(_DEMO_SEED))
        bind(job, demo_bindings(job.site))


def demo_site() -> Site:
    with as_file(files("tabtool.simulation") / "demo.csv") as schedule:
        return updated_site(Site(), schedule).site


def building_as_found(site: Site, pump: str, seed: int = _DEMO_SEED) -> Building:
    """Give the demo's building with its faults, before anything has been turned."""
    building = Building(site, pump, seed, pump_margin=None)
    for tag, add_fault, factor in _FAULTS:
        if tag in building.settings and site[tag].pressure_independent:
            add_fault(building, tag, factor)
    return building


def simulated_building(job: Job, system: str) -> Building | None:
    """Give the building behind a system of a demo job, with its valves where the journal left them."""
    pump = job.site.roots(system)[0]
    seed = job.detail("simulation")
    if seed is None or not pump.kind.drives_water:
        return None
    building = building_as_found(job.site, pump.tag, int(seed))
    answers = job.journal.entries("answer")
    unscaled = []
    for tag, setting in last_settings(answers).items():
        if tag not in building.settings:
            continue
        if setting is None:
            unscaled.append(tag)
        else:
            building.settings[tag] = setting
    building.closed = set(commanded_closed(answers)) | _pumps_shut_off(answers)
    _turn_unscaled(building, unscaled, answers)
    return building


def _pumps_shut_off(answers: Sequence[Entry]) -> set[str]:
    """Give the pumps whose discharge valve was last answered as shut."""
    settings = {entry.step.at: entry.answer.setting for entry in answers if entry.step.part == DISCHARGE_VALVE}
    return {tag for tag, setting in settings.items() if setting == 0}


def _turn_unscaled(building: Building, tags: Sequence[str], answers: Sequence[Entry]) -> None:
    """Turn each valve that has no setting on record until it reads what it last did."""
    last_readings = {}
    for entry in answers:
        if entry.answer.value is not None and entry.step.quantity and not entry.step.part:
            last_readings[entry.step.read_at] = (entry.step.quantity, entry.answer.value)
    for _ in range(_TURNING_ROUNDS):
        for tag in tags:
            if tag in last_readings:
                quantity, value = last_readings[tag]
                building.turn_until(tag, tag, quantity, value)
