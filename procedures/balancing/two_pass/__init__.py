"""Two visits a valve, with one meter: the network is fitted to the readings while the technician walks."""

from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Brief, Outcome, Procedure, Steps

from ..shared import bring_into_proportion, work_through
from ..shared.as_left import read_as_left
from ..shared.first_visit import read_pump_speed
from ..shared.preparation import prepare, unfit
from ..shared.session import Plant
from .first_pass import FirstPass
from .reread import read_stale
from .second_pass import SecondPass

_AFRESH, _TOUCH_UP = "balance them afresh", "read them all, and turn only those that are out"


def _only_to_touch_up(plant: Plant) -> Steps[bool]:
    """The first pass shuts every valve, which is wasted on valves that are nearly right."""
    terminals = [terminal for terminal in plant.root.terminals() if terminal.readable]
    if 2 * sum(terminal.tag in plant.brief.standing for terminal in terminals) <= len(terminals):
        return False
    text = "Most of these valves have been set before. If they were only preset, start afresh."
    why = "Valves that are nearly in balance take fewer trips to touch up, and need not be shut."
    return (yield from plant.choose("touch-up", text, (_TOUCH_UP, _AFRESH), why)) == _TOUCH_UP


def _run(brief: Brief) -> Steps[Outcome]:
    plant = Plant(brief)
    yield from prepare(plant)
    if (yield from _only_to_touch_up(plant)):
        return (yield from bring_into_proportion(plant, compensate=False))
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
    schedule_checks=ALL_CHECKS,
    balances=True,
)
