"""The demo's building balanced by each method in turn, to show what each costs."""

from collections.abc import Iterator
from typing import NamedTuple

from ..simulation import Technician
from ..site import Site
from ..steps import Brief
from .answers import checked
from .demo_job import building_as_found
from .run import PROCEDURES
from .session import Session

_METHODS = (("two-pass", 1), ("proportional", 1), ("proportional", 2), ("compensated", 1), ("compensated", 2))


class Tally(NamedTuple):
    procedure: str
    meters: int
    visits: int
    valves: int
    worst: float  # the share by which a terminal's real flow is furthest from design


def compare_methods(site: Site, pump: str) -> Iterator[Tally]:
    procedures, _ = PROCEDURES.scan()
    for name, meters in _METHODS:
        if name not in procedures or procedures[name].unfit(site, (pump,)):
            continue
        technician = Technician(building := building_as_found(site, pump))
        session = Session(procedures[name], Brief(site=site.only(site[pump].system), tags=(pump,), meters=meters))
        while not session.outcome:
            session.apply(session.answered(checked(session.step, technician.carry_out(session.step))))
        ratios = [building.indicated_flow(t.tag) / t.design_flow_l_s for t in site.terminals(pump) if t.design_flow_l_s]
        valves = sum(bool(item.valve) for item in site.walk(pump))
        yield Tally(name, meters, technician.visits, valves, max(abs(ratio - 1) for ratio in ratios))
