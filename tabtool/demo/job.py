"""The demo's job, and the simulated building behind it."""

from collections.abc import Sequence
from importlib.resources import as_file, files
from pathlib import Path

from ..job import Job
from ..job.state.answer_history import commanded_closed, last_settings
from ..job.store.journal import Entry
from ..schedule import updated_site
from ..simulation import Building
from ..site import Site

_DEMO_SEED = 5
_FAULTS = (("RH-1.2", Building.misset, 0.6), ("RH-2.1", Building.slow_fan, 0.7), ("RH-2.2", Building.misset, 1.3))


def create_demo(path: Path) -> None:
    with Job.creating(path, "Riverside Clinic") as job:
        job.save_site(demo_site())
        job.set_detail("simulation", str(_DEMO_SEED))


def demo_site() -> Site:
    with as_file(files("tabtool.simulation") / "demo.csv") as schedule:
        return updated_site(Site(), schedule).site


def building_as_found(site: Site, pump: str, seed: int = _DEMO_SEED) -> Building:
    building = Building(site, pump, seed, pump_margin=None)
    for tag, plant_fault, factor in _FAULTS:
        if tag in building.settings and site[tag].pressure_independent:
            plant_fault(building, tag, factor)
    return building


def simulated_building(job: Job, system: str) -> Building | None:
    """The building behind a system of a demo job, with its valves where the journal left them."""
    pump = job.site.roots(system)[0]
    if (seed := job.detail("simulation")) is None or not pump.kind.drives_water:
        return None
    building, answers = building_as_found(job.site, pump.tag, int(seed)), job.journal.entries("answer")
    left = {tag: setting for tag, setting in last_settings(answers).items() if tag in building.settings}
    building.settings |= {tag: setting for tag, setting in left.items() if setting is not None}
    discharge = {
        e.step_json["at"]: e.answer_json.get("setting") for e in answers if e.step_json.get("part") == "discharge valve"
    }
    building.closed = set(commanded_closed(answers)) | {tag for tag, setting in discharge.items() if setting == 0}
    _turn_unscaled(building, [tag for tag, setting in left.items() if setting is None], answers)
    return building


def _turn_unscaled(building: Building, tags: Sequence[str], answers: Sequence[Entry]) -> None:
    """With no setting on record, each goes to where it last read. Each shifts the others, so it takes a few rounds."""
    readings = (
        e for e in answers if "value" in e.answer_json and "quantity" in e.step_json and "part" not in e.step_json
    )
    last = {
        e.step_json.get("watch") or e.step_json["at"]: (e.step_json["quantity"], e.answer_json["value"])
        for e in readings
    }
    for tag in 3 * [tag for tag in tags if tag in last]:
        building.turn_until(tag, tag, *last[tag])
