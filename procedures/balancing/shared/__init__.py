"""What the balances share. The proportional and the compensated differ only in the holding of the reference."""

from collections.abc import Callable

from tabtool.steps import Brief, Outcome, Result, Steps

from .as_left import read_as_left
from .completion import check_set_point, lock_up, set_bypasses
from .diversity import open_all, open_section, plan_sections
from .low_flow_diagnosis import find_starved
from .modules import balance_modules
from .preparation import prepare
from .pressure_independent import check_as_left
from .pump import read_head_as_left, report_pump, run_at_full_speed, take_out_excess
from .results import close, results_of
from .session import Plant
from .survey import say_outlook, survey


def balance(brief: Brief, compensate: bool) -> Steps[Outcome]:
    plant = Plant(brief)
    yield from prepare(plant)
    return (yield from bring_into_proportion(plant, compensate))


def bring_into_proportion(plant: Plant, compensate: bool) -> Steps[Outcome]:
    yield from survey(plant)
    yield from run_at_full_speed(plant)
    yield from find_starved(plant)
    yield from say_outlook(plant)

    def balance_section() -> Steps[None]:
        yield from balance_modules(plant, plant.root, compensate)
        yield from take_out_excess(plant)
        yield from read_as_left(plant)

    return (yield from work_through(plant, balance_section))


def work_through(plant: Plant, balance_section: Callable[[], Steps[None]]) -> Steps[Outcome]:
    """Each section in turn, which is the whole system unless it has diversity, and then the closing steps."""
    results: dict[str, Result] = {}
    for section in (yield from plan_sections(plant)):
        if not (yield from open_section(plant, section)):
            break
        yield from balance_section()
        yield from check_as_left(plant)
        yield from read_head_as_left(plant)
        results |= results_of(plant, section.remark)
        report_pump(plant, results.get(plant.root.tag) if plant.has_pump else None)
        yield from set_bypasses(plant)
        yield from check_set_point(plant)
    yield from open_all(plant)
    yield from lock_up(plant)
    return close(plant, results)
