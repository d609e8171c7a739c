"""A reading that has been confirmed and still makes no sense: something has changed that the run was not told of."""

from typing import TYPE_CHECKING

from tabtool.steps import Steps

from .handwheel_and_speed import read_setting, scale_speed
from .node import LeftOut, Valve
from .repair import offer_repair

if TYPE_CHECKING:
    from .session import Plant

_MOST_PUMP_CHECKS = 3


def explain(plant: "Plant", valve: Valve, likely: tuple[float, float], why: str) -> Steps[None]:
    low, high = likely
    if abs(valve.ratio - (low + high) / 2) < 0.12:
        return
    if (yield from suspect_pump(plant)):
        yield from plant.read(valve, why, likely=likely, explained=True)
    if valve.adjustable and valve.ratio < 0.55 * low:
        if (
            yield from offer_repair(
                plant, valve, f"has lost its flow, and now gets {valve.share} of design.", last=False
            )
        ):
            yield from plant.read(valve, why, likely=likely)
        elif valve.left_out:
            raise LeftOut


def suspect_pump(plant: "Plant") -> Steps[bool]:
    pump = plant.root
    if not plant.variable_speed or not pump.setting or plant.pump_checks >= _MOST_PUMP_CHECKS:
        return False
    plant.pump_checks += 1
    plant.warn(f"The flow has changed more than the turns explain. {pump.tag} should be at {pump.setting:g} %.")
    return (yield from pump_had_moved(plant))


def pump_had_moved(plant: "Plant") -> Steps[bool]:
    """An override may time out, or a drive be reset overnight. If so, it is put back."""
    pump, speed = plant.root, plant.root.setting
    if not plant.variable_speed or not speed:
        return False
    now = (yield from read_setting(plant, pump, 100.0)).setting
    if now is None or abs(now - speed) < 1:
        return False
    pump.setting = now
    plant.drift.record(pump, now / speed)
    yield from scale_speed(plant, speed / now, "The balance so far was made at this speed.")
    return True
