"""Two visits a valve, with one meter: the network is fitted to the readings while the technician walks."""

from tabtool.steps import Brief, Outcome, Procedure, Steps

from ..balancing import work_through
from ..balancing.arrival import read_pump_speed
from ..balancing.as_left import read_as_left
from ..balancing.opening import prepare, unfit
from ..balancing.plant import Plant
from .first import FirstPass
from .second import SecondPass
from .stale import read_stale


def _run(brief: Brief) -> Steps[Outcome]:
    plant = Plant(brief)
    yield from prepare(plant)
    yield from read_pump_speed(plant)

    def balance_section() -> Steps[None]:
        first = FirstPass(plant)
        yield from first.walk()
        second = SecondPass(plant, first)
        yield from second.walk()
        yield from read_stale(plant, first.top, second.events)
        yield from read_as_left(plant, trimmed=True)

    return (yield from work_through(plant, balance_section))


two_pass = Procedure(
    title="Two-pass",
    summary="Read, shut and set each valve once, then set the pump and read each again. The fewest trips; one meter.",
    run=_run,
    unfit=unfit,
    rank=0,
)
