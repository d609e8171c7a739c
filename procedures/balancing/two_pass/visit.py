"""What both passes do at a valve: a reading checked against the fit, and a turn that the fit is told of."""

import math

from tabtool.steps import Steps

from ..shared.network import Network
from ..shared.node import Node
from ..shared.reading import Likely, read
from ..shared.session import BalancingSession
from ..shared.turning import set_handwheel, turn_while_reading
from ..shared.wording import percent
from .fit_queries import Advice, expected_range, flow_with_loss
from .module_model import ModuleModel, decide, pressure_error

_NOISY = 0.007  # of the signal; our own judgement of the meter's error that is worth averaging out

WHY_AVERAGE = "Every flow behind this valve hangs on this reading, and its signal is small, so several are averaged."


def average_instruction(valve: Node) -> str:
    return f"Read {valve.tag} again, for an average."


def is_noisy(valve: Node) -> bool:
    if not valve.reading or valve.reading.dp is None:
        return False
    return pressure_error(valve.reading.dp) > _NOISY * valve.reading.dp


def read_against_fit(
    session: BalancingSession, module: ModuleModel, place: int, why: str, text: str = "", probing: bool = False
) -> Steps[bool]:
    """Read a valve, and once more if the reading does not fit. Say whether the one that stands fits."""
    valve = module.valves[place]
    flow, least, most = yield from decide(lambda: expected_range(module, "flow", place))
    likely = Likely(least / valve.goal, most / valve.goal)
    yield from read(session, valve, why, aim=flow / valve.goal, likely=likely, text=text, probing=probing)
    assert valve.reading
    module.observe_reading(place)
    return least <= valve.reading.flow <= most


def turn_as_advised(
    session: BalancingSession, module: ModuleModel, place: int, advice: Advice, why: str
) -> Steps[None]:
    """Turn a valve. One with no scale is read in the turning; any other is still to be read."""
    valve = module.valves[place]
    try:
        if advice.setting is None:
            flow = yield from decide(lambda: flow_with_loss(module, place, advice.loss))
            ratio = None if place == module.index else flow / valve.goal
            yield from turn_while_reading(session, valve, ratio, why)
        else:
            text = _turning_instruction(valve, advice.setting, advice.ratio_then * session.target.aim)
            yield from set_handwheel(session, valve, advice.setting, why, text)
            _learn_steps(session.network, valve, advice.setting)
    finally:  # a skip may come after the valve has moved
        module.note_turned(place, advice.loss)
        if advice.setting is None and valve.adjustable:
            module.observe_reading(place)


def _turning_instruction(valve: Node, setting: float, final_ratio: float) -> str:
    ending = f"It should end at {percent(final_ratio * valve.goal / valve.design)} of design."
    assert valve.handwheel
    return f"{valve.handwheel.instruction(valve.tag, setting)} {ending}"


def _learn_steps(network: Network, valve: Node, asked: float) -> None:
    """Stop asking a family of valves for half steps, once one was asked for and a whole one was set."""
    assert valve.model and valve.setting is not None
    if not math.isclose(abs(valve.setting - asked), valve.model.step / 2):
        return
    for other in network.valves():
        if other.handwheel and other.handwheel.model.family == valve.model.family:
            other.handwheel.takes_half_steps = False
