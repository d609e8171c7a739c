"""The pressure set point of a balanced system, and its check at part load."""

from tabtool.steps import Adjust, Read, Steps, finding_kinds
from tabtool.units import Amount, Kind

from .diversity import command_controls
from .network import Network
from .node import Node
from .pump_control import FULL_SPEED, SPEED_NOISE
from .session import BalancingSession
from .wording import percent

_HELD_WITHIN = 0.1  # of the set point; our own judgement of when the pump is holding it
_WHY = "The controller holds this pressure. The index circuit must keep its flow at part load."


def check_set_point(session: BalancingSession) -> Steps[None]:
    """Take the balanced pressure as the set point, and see that the index circuit holds as others close."""
    pump, prompter = session.pump, session.prompter
    if not (pump.pressure_controlled and pump.variable_speed and pump.speed and session.in_first_section):
        return
    prompter.stage = "Set point"
    text = f"Read the differential pressure where the controller of {pump.tag} senses it."
    answer = yield from prompter.ask(Read(at=pump.tag, part="sensor", text=text, why=_WHY))
    if not answer.value:
        text = "No set point was found: its sensor's pressure was not read."
        prompter.add_finding(pump.tag, finding_kinds.NO_SET_POINT, text)
        return
    pump.set_point = answer.value

    index = session.network.index_terminal()
    share = yield from _test_at_part_load(session, index, pump.set_point, pump.speed)
    outcome = "It was not checked at part load."
    if share is not None:
        outcome = f"With up to half the load closed, {index.tag} gets {percent(share)} of design."
        if share < index.band.low:
            text = f"{outcome} Raise the set point, or move the sensor."
            prompter.add_finding(index.tag, finding_kinds.STARVES_AT_PART_LOAD, text)
    words = ("The set point is ", Amount(pump.set_point, Kind.DP), f". {outcome}")
    prompter.add_finding(pump.tag, finding_kinds.SET_POINT, words)


def _test_at_part_load(
    session: BalancingSession, index: Node, set_point: float, balanced_speed: float
) -> Steps[float | None]:
    """Give the index circuit's share of design with half the load closed, and put all back as it was."""
    to_close = _half_the_load(session.network, index)
    if not to_close or not index.reading:
        return None
    closed = yield from command_controls(session, to_close, "closed", _WHY)
    if not closed:
        return None
    share = None
    with session.prompter.staying("Half the load stands closed. Finish this test, so that it is opened again."):
        is_held = yield from _slow_to_set_point(session, set_point)
        if is_held:
            step = Read(at=index.tag, part="part load", quantity=index.quantity, text=f"Read {index.tag}.", why=_WHY)
            answer = yield from session.prompter.ask(step)
            if answer.value is not None:
                share = index.gauge().flow(answer.value) / index.design
        yield from command_controls(session, to_close, "open", _WHY)
    yield from _return_to_speed(session, balanced_speed)
    return share


def _half_the_load(network: Network, index: Node) -> tuple[str, ...]:
    flowing = [terminal for terminal in network.terminals() if terminal.tag not in network.closed_controls]
    flow_to_close = sum(terminal.design for terminal in flowing) / 2
    tags = []
    for terminal in flowing:
        if terminal is not index and 0 < terminal.design <= flow_to_close:
            tags.append(terminal.tag)
            flow_to_close -= terminal.design
    return tuple(tags)


def _slow_to_set_point(session: BalancingSession, set_point: float) -> Steps[bool]:
    """Say whether the pump now holds the set point. A reading at part load tells nothing otherwise."""
    pump = session.pump
    shown = Amount(set_point, Kind.DP)
    answer = yield from session.prompter.ask(
        Adjust(
            at=pump.tag,
            watch=pump.tag,
            target=set_point,
            before=set_point,
            was=pump.speed,
            most=FULL_SPEED,
            text=(f"Let the controller, or your hand, slow {pump.tag} until its sensor reads ", shown, "."),
            why=_WHY,
        )
    )
    if answer.value is None:
        return False
    pump.speed = answer.setting
    return abs(answer.value / set_point - 1) <= _HELD_WITHIN


def _return_to_speed(session: BalancingSession, balanced_speed: float) -> Steps[None]:
    pump = session.pump
    speed = pump.speed or 0.0
    if speed != balanced_speed:
        step = pump.speed_step(balanced_speed, speed, "This is the speed at which it was balanced.")
        answer = yield from session.prompter.ask(step)
        speed = answer.setting or speed
        pump.speed = speed
    if abs(speed - balanced_speed) > SPEED_NOISE:
        text = f"It was left at {speed:g} % speed, and was balanced at {balanced_speed:g} %."
        session.prompter.add_finding(pump.tag, finding_kinds.LEFT_OUT, text)
