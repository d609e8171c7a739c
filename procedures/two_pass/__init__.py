"""Two visits a valve, with one meter: the network is fitted to the readings while the technician walks."""

from tabtool.steps import Brief, Outcome, Procedure, Result, Steps

from ..balancing.arrival import read_pump_speed
from ..balancing.as_left import read_as_left
from ..balancing.closing import check_set_point, lock_up, set_bypasses
from ..balancing.opening import prepare, unfit
from ..balancing.plant import Plant
from ..balancing.pump import report_pump
from ..balancing.results import close, results_of
from ..balancing.sections import open_all, open_section, plan_sections
from .first import FirstPass
from .second import SecondPass
from .stale import read_stale


def _run(brief: Brief) -> Steps[Outcome]:
    plant = Plant(brief)
    yield from prepare(plant)
    yield from read_pump_speed(plant)
    results: dict[str, Result] = {}
    for section in (yield from plan_sections(plant)):
        if not (yield from open_section(plant, section)):
            break
        first = FirstPass(plant)
        yield from first.walk()
        second = SecondPass(plant, first)
        yield from second.walk()
        yield from read_stale(plant, first.top, second.events)
        yield from read_as_left(plant, trimmed=True)
        yield from report_pump(plant)
        results |= results_of(plant, section.remark)
        yield from set_bypasses(plant)
        yield from check_set_point(plant)
    yield from open_all(plant)
    yield from lock_up(plant)
    return close(plant, results)


two_pass = Procedure(
    title="Two-pass",
    summary="Read, shut and set each valve once, then set the pump and read each again. The fewest trips; one meter.",
    run=_run,
    unfit=unfit,
    rank=0,
)
