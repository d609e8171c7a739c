"""The demo's building balanced by each method in turn, to show what each costs."""

from collections.abc import Iterator
from typing import NamedTuple

from ..runner.answers import validate_answer
from ..runner.run import PROCEDURES
from ..runner.session import Session
from ..simulation import Technician
from ..site import Site
from ..steps import Brief, Procedure
from .job import building_as_found


class Tally(NamedTuple):
    """What one method cost with some number of meters, and how well it did."""

    procedure: str
    meters: int
    visits: int
    valves: int
    worst: float  # the share by which a terminal's real flow is furthest from design


def compare_methods(site: Site, pump: str) -> Iterator[Tally]:
    """Balance the pump's system by each method that suits it, with each number of meters that the method can use."""
    procedures, _ = PROCEDURES.scan()
    for name, procedure in sorted(procedures.items(), key=lambda named: named[1].rank):
        if not procedure.balances or procedure.unfit(site, (pump,)):
            continue
        for meters in range(1, procedure.most_meters + 1):
            yield _try_method(name, procedure, meters, site, pump)


def _try_method(name: str, procedure: Procedure, meters: int, site: Site, pump: str) -> Tally:
    building = building_as_found(site, pump)
    technician = Technician(building)
    session = Session(procedure, Brief(site=site.only(site[pump].system), tags=(pump,), meters=meters))
    while not session.outcome:
        answer = validate_answer(session.step, technician.carry_out(session.step))
        session.apply(session.answered(answer))
    errors = [
        abs(building.indicated_flow(terminal.tag) / terminal.design_flow_l_s - 1)
        for terminal in site.terminals(pump)
        if terminal.design_flow_l_s
    ]
    valves = [item for item in site.walk(pump) if item.valve]
    return Tally(name, meters, technician.visits, len(valves), max(errors))
