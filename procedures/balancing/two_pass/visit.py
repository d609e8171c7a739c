"""What both passes do at a valve: a reading checked against the fit, and a turn that the fit is told of."""

import math

from tabtool.steps import Steps

from ..shared.node import Valve, percent
from ..shared.session import Plant
from .fit_queries import Advice, expect, flow_with
from .module_model import Module, decide, pressure_error

AVERAGED = "Every flow behind this valve hangs on this reading, and its signal is small, so several are averaged."
ONCE_MORE = "Read {} again, for an average."


def is_noisy(valve: Valve) -> bool:
    return bool(valve.kv and valve.reading and pressure_error(valve.reading.value) > 0.007 * valve.reading.value)


def read_checked(plant: Plant, module: Module, j: int, why: str, text: str = "") -> Steps[bool]:
    """A reading that fits nothing is asked for again. Say whether the one that stands fits."""
    valve = module.valves[j]
    flow, least, most = yield from decide(lambda: expect(module, "flow", j))
    yield from plant.read(valve, why, aim=flow / valve.goal, likely=(least / valve.goal, most / valve.goal), text=text)
    assert valve.reading
    module.observe_reading(j)
    return least <= valve.reading.flow <= most


def turn(plant: Plant, module: Module, j: int, advice: Advice, why: str) -> Steps[None]:
    """Turn it as advised. A valve with no scale is read in the turning; another is still to be read."""
    valve = module.valves[j]
    try:
        if advice.setting is None:
            flow = yield from decide(lambda: flow_with(module, j, advice.loss))
            yield from plant.adjust(valve, None if j == module.index else flow / valve.goal, why)
            return
        action = (
            f"Open {valve.tag} fully, to"
            if valve.scale and advice.setting == valve.scale.most
            else f"Turn {valve.tag} to"
        )
        ending = percent(advice.ratio_then * plant.aim * valve.goal / valve.design)
        yield from plant.set(
            valve, advice.setting, why, f"{action} {advice.setting:g}. It should end at {ending} of design."
        )
        _learn_steps(plant, valve, advice.setting)
    finally:
        module.turned(j, advice.loss)
        if advice.setting is None and valve.adjustable:
            module.observe_reading(j)


def _learn_steps(plant: Plant, valve: Valve, asked: float) -> None:
    """Where half a step was asked for and a whole one was set, no valve of that family is asked for halves again."""
    assert valve.scale and valve.setting is not None
    if math.isclose(abs(valve.setting - asked), valve.scale.step / 2):
        for other in plant.root.walk():
            other.whole_steps |= bool(other.model and other.model.family == valve.scale.family)
