"""The demo's building balanced by each method in turn, to show what each costs."""

from collections.abc import Iterator
from typing import NamedTuple

from ..runner.answers import validate_answer
from ..runner.run import PROCEDURES
from ..runner.session import Session
from ..simulation import Technician
from ..site import Site
from ..steps import Brief
from .job import building_as_found


class Tally(NamedTuple):
    procedure: str
    meters: int
    visits: int
    valves: int
    worst: float  # the share by which a terminal's real flow is furthest from design


def compare_methods(site: Site, pump: str) -> Iterator[Tally]:
    procedures, _ = PROCEDURES.scan()
    balances = sorted(
        (name for name in procedures if procedures[name].balances), key=lambda name: procedures[name].rank
    )
    for name, meters in ((one, extra + 1) for one in balances for extra in range(procedures[one].most_meters)):
        if procedures[name].unfit(site, (pump,)):
            continue
        technician = Technician(building := building_as_found(site, pump))
        session = Session(procedures[name], Brief(site=site.only(site[pump].system), tags=(pump,), meters=meters))
        while not session.outcome:
            session.apply(session.answered(validate_answer(session.step, technician.carry_out(session.step))))
        ratios = [building.indicated_flow(t.tag) / t.design_flow_l_s for t in site.terminals(pump) if t.design_flow_l_s]
        valves = sum(bool(item.valve) for item in site.walk(pump))
        yield Tally(name, meters, technician.visits, valves, max(abs(ratio - 1) for ratio in ratios))
