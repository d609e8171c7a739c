"""Whether design flow is in reach, judged early from the first readings. The figures are our own judgement."""

import math

from tabtool.steps import Confirm, Steps

from .network import Network
from .node import Node
from .session import BalancingSession
from .setting_estimates import gain_if_opened
from .wording import percent

_SHARED_LOSS = 0.6  # of the pump's head, lost where the index circuit shares its pipes with the others
_TOO_CLOSE_TO_CALL = 0.08  # of the goal, on either side of the least that passes
_ROUNDING_STEPS = 20  # so the estimate is told to the nearest 5 %


def ratio_if_opened(network: Network, valve: Node) -> float:
    """Give the ratio that it would have with its own valve and all that feed it open."""
    gains = (gain_if_opened(node) for node in (valve, *valve.ancestors()))
    return network.estimate(valve) * math.prod(gains)


def system_ratio_if_opened(network: Network) -> float:
    terminals = [terminal for terminal in network.terminals() if terminal.adjustable]
    if not terminals:
        return 1.0
    flow = sum(ratio_if_opened(network, terminal) * terminal.design for terminal in terminals)
    return flow / sum(terminal.design for terminal in terminals)


def ratio_once_balanced(network: Network, index_ratio: float, system_ratio: float) -> float:
    """Give where an index circuit ends when the rest of the system is throttled to its level."""
    shared = _SHARED_LOSS * (network.diversity / system_ratio) ** 2
    own = (1 - _SHARED_LOSS) / index_ratio**2
    return 1 / math.sqrt(shared + own)


def show_outlook_from_survey(session: BalancingSession) -> Steps[None]:
    network = session.network
    terminals = [terminal for terminal in network.terminals() if terminal.adjustable]
    if len(network.terminals()) < 2 or not terminals:  # a lone terminal has no others to be throttled
        return
    index = min(terminals, key=lambda terminal: ratio_if_opened(network, terminal))
    expected = ratio_once_balanced(network, ratio_if_opened(network, index), system_ratio_if_opened(network))
    yield from show_outlook(session, index, expected)


def show_outlook(session: BalancingSession, index: Node, expected_ratio: float) -> Steps[None]:
    rounded = percent(round(expected_ratio * index.band.middle * _ROUNDING_STEPS) / _ROUNDING_STEPS)
    if expected_ratio >= session.target.low + _TOO_CLOSE_TO_CALL:
        verdict = "Design flow looks reachable."
    elif expected_ratio >= session.target.low - _TOO_CLOSE_TO_CALL:
        verdict = "Design flow may be only just reachable."
    else:
        verdict = "Design flow does not look reachable. The water that there is will be shared fairly."
    yield from session.prompter.ask(
        Confirm(
            topic="outlook",
            text=f"{verdict} The least favoured so far, {index.tag}, reads {index.percent_text} of design "
            f"and should come to roughly {rounded} once the rest are throttled.",
            why="An estimate from the first readings, so that a shortfall can be raised now, not hours later.",
        )
    )
