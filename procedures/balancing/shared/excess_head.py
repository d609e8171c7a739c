"""Taking out the excess head: by speed where the pump allows it, and otherwise at the main valve.

The thresholds are our own judgement.
"""

from tabtool.steps import Read, Steps
from tabtool.units import Amount, Kind

from .pump_control import FULL_SPEED, WideOpen
from .reading import read, refresh
from .session import BalancingSession
from .skipping import attempt
from .turning import adjust_to_ratio
from .work_list import WorkList

_MOST_SPEED_CHANGES = 3
_SPEED_MATCH = 0.75  # of what is close enough at a valve
_EXCESS_LEFT_TO_A_DRIVE = 0.6  # of the half band; less is not worth throttling where the speed has been set
# The factors by which a head may miss what was expected before it is asked for again. Psi for feet is 2.3 times out.
_HEAD_FROM_SCHEDULE = 2.0
_HEAD_FROM_READING = 1.5


def take_out_excess(session: BalancingSession) -> Steps[None]:
    """Bring a system that is in proportion down to design flow."""
    session.prompter.stage = "Taking out the excess head"
    done = False
    while not done and any(session.network.root.members()):  # each skip leaves one more valve out, so this ends
        done = yield from attempt(_slow_then_throttle(session))


def _slow_then_throttle(session: BalancingSession) -> Steps[None]:
    yield from _slow_pump(session)
    yield from _throttle(session)


def _slow_pump(session: BalancingSession) -> Steps[None]:
    why = "All is in proportion now, so the pump's speed brings every circuit to design together and saves its power."
    network, target = session.network, session.target
    index = network.index_terminal()
    yield from refresh(session, index, why, target.close_enough / 3)
    if session.in_first_section and not session.pump.wide_open:
        yield from read_head_wide_open(session, network.estimate(index))
    for _ in range(_MOST_SPEED_CHANGES):
        ratio = network.estimate(index)
        if abs(ratio / target.aim - 1) <= target.close_enough * _SPEED_MATCH:
            break
        changed = yield from session.pump.scale_speed(target.aim / ratio, why)
        if not changed:
            break
        yield from read(session, index, why, aim=target.aim)
    path_is_open = all(valve.is_open for valve in (index, *index.ancestors()) if valve.adjustable)
    if path_is_open and network.estimate(index) < target.aim - target.close_enough:
        target.aim = network.estimate(index)  # too little water is still shared fairly


def _throttle(session: BalancingSession) -> Steps[None]:
    why = "The pump's speed cannot take out this excess, so the valve does."
    network, target = session.network, session.target
    members = list(network.root.members())
    excess = min(network.estimate(member) for member in members) / target.aim - 1
    allowed = _EXCESS_LEFT_TO_A_DRIVE * target.half_band if session.pump.variable_speed else target.close_enough
    if excess <= allowed:
        return
    for member in WorkList(members):
        if abs(network.estimate(member) / target.aim - 1) > target.close_enough:
            yield from refresh(session, member, why)
            yield from adjust_to_ratio(session, member, target.aim, why)


def read_head_wide_open(session: BalancingSession, ratio: float) -> Steps[None]:
    """Note how the pump runs before the excess is taken out, with the index circuit at `ratio`."""
    speed = session.pump.assumed_speed
    head = None
    if session.network.has_pump:
        rated_head = session.network.root.item.design_dp_kpa or 0.0
        head = yield from _read_head(session, rated_head * (speed / FULL_SPEED) ** 2, _HEAD_FROM_SCHEDULE)
    session.pump.wide_open = WideOpen(ratio, head, speed)


def read_head_as_left(session: BalancingSession) -> Steps[None]:
    """Read the pump's head again, if it could be read before."""
    pump = session.pump
    if not session.in_first_section or not pump.wide_open or not pump.wide_open.head:
        return
    session.prompter.stage = "Finishing"
    expected = pump.wide_open.head * (pump.assumed_speed / pump.wide_open.speed) ** 2
    pump.head_as_left = yield from _read_head(session, expected, _HEAD_FROM_READING)


def _read_head(session: BalancingSession, expected: float, within: float) -> Steps[float | None]:
    """Read the pump's head, and once more if it is not `within` that factor of what is expected. 0 expects nothing."""
    step = Read(
        at=session.pump.tag,
        text=f"Read the differential pressure across {session.pump.tag}. Skip this if it has no ports.",
        why="The head before and after shows how much the pump has to spare, or how much it lacks.",
    )
    answer = yield from session.prompter.ask(step)
    if answer.value is not None and expected and not expected / within <= answer.value <= expected * within:
        shown = Amount(expected, Kind.DP)
        session.prompter.warn(("That is far from the ", shown, " expected. Check the number and its unit."))
        answer = yield from session.prompter.ask(step)
    return answer.value or None
