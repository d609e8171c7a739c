"""Turning one valve: to a setting, or until it passes a flow. The thresholds are our own judgement."""

import math
from dataclasses import replace

from tabtool.steps import Adjust, Set, Steps
from tabtool.units import Words

from .node import Node
from .reading import Likely, read, record_reading, refresh, take_coefficient
from .session import BalancingSession
from .setting_estimates import learn_series_loss, setting_for_ratio
from .skipping import Skipped, give_up, leave_out

_MOST_TRIES = 4
_LEAST_RATIO = 0.25  # nothing is throttled further, whatever its neighbours get, lest the pump run against shut valves
_OUT_OF_REACH = 3  # times its flow: the target given for a valve that is to be opened fully
# After a turn, a reading may lie beyond what the Kv explains by a share of itself and by a fixed part of the goal.
_LEAST_AFTER_TURN = 0.9
_MOST_AFTER_TURN = 1.1
_FIXED_MARGIN = 0.05


def set_handwheel(session: BalancingSession, valve: Node, setting: float, why: str, text: str = "") -> Steps[None]:
    """Turn the handwheel and no more. One left off its table, where no flow can be known, is brought onto it."""
    handwheel = valve.handwheel
    assert handwheel
    for _ in range(2):
        made = yield from _ask_to_set(session, valve, setting, why, text)
        if not handwheel.is_off_table(made) or handwheel.is_shut(setting):
            return
        verb = "starts" if handwheel.is_below_table(made) else "ends"
        end = handwheel.words(handwheel.within_table(made))
        session.prompter.warn(
            f"The table of {handwheel.model.name} {verb} at {end}, so no flow is known at {handwheel.words(made)}."
        )
        setting = handwheel.next_try(setting, made)
        text = ""
    session.network.drift.record(valve, 0.0)
    give_up(session, valve, f"set {handwheel.off_table_words(made)}")
    raise Skipped


def _ask_to_set(session: BalancingSession, valve: Node, setting: float, why: str, text: str) -> Steps[float]:
    """Give the setting that was really made."""
    handwheel, was = valve.handwheel, valve.setting
    assert handwheel and was is not None
    step = Set(
        at=valve.tag,
        setting=setting,
        was=was,
        most=handwheel.highest_mark,
        scale=handwheel.scale,
        text=text or handwheel.instruction(valve.tag, setting),
        why=why,
    )
    answer = yield from session.prompter.ask(step)
    if answer.setting is None:
        if handwheel.is_off_table(was):
            give_up(session, valve, answer.skip)
        else:
            leave_out(session, valve, answer.skip)
        raise Skipped
    valve.stand_at(answer.setting)
    return answer.setting


def turn_and_read(
    session: BalancingSession, valve: Node, setting: float, why: str, aim: float | None = None
) -> Steps[None]:
    """Turn a valve that has just been read, and read it again."""
    assert valve.handwheel and valve.reading and valve.setting is not None
    old_reading = valve.reading
    old_ratio = valve.ratio
    old_kv = valve.handwheel.loss_kv(valve.setting)
    yield from set_handwheel(session, valve, setting, why)

    # The flow goes the way that the Kv went, and not as far.
    kv_factor = valve.handwheel.loss_kv(valve.setting) / old_kv
    likely = Likely(
        old_ratio * min(kv_factor, 1) * _LEAST_AFTER_TURN - _FIXED_MARGIN,
        old_ratio * max(kv_factor, 1) * _MOST_AFTER_TURN + _FIXED_MARGIN,
    )
    try:
        yield from read(session, valve, why, aim=aim, likely=likely)
    except Skipped:
        session.network.drift.record(valve, kv_factor)  # the turn was made, and shifts the others all the same
        raise
    session.network.record_move(valve, old_ratio)
    learn_series_loss(valve, old_reading)


def turn_while_reading(session: BalancingSession, valve: Node, ratio: float | None, why: str) -> Steps[None]:
    """Turn a valve that has no scale until its own reading shows `ratio`. With no `ratio`, open it fully."""
    assert valve.reading
    old_ratio = valve.ratio
    text: Words
    if ratio:
        target = valve.signal_at(valve.goal * ratio)
        text = (f"Turn {valve.tag} until it reads ", valve.signal_amount(target), ", or as near as it comes.")
    else:
        target = valve.signal_at(valve.goal * (_OUT_OF_REACH * max(old_ratio, 1.0)))
        text = f"Open {valve.tag} fully and read it."
    answer = yield from session.prompter.ask(
        Adjust(
            at=valve.tag,
            watch=valve.tag,
            quantity=valve.quantity,
            target=target,
            before=valve.reading.value,
            gauge=replace(valve.gauge(ratio), setting=None),
            fully_open=not ratio,
            text=text,
            why=why,
        )
    )
    if answer.value is None:
        leave_out(session, valve, answer.skip)
        raise Skipped
    valve.setting = answer.setting
    take_coefficient(session, valve, answer)
    record_reading(session, valve, answer)
    session.network.record_move(valve, old_ratio)
    if ratio:
        ran_out_of_travel = ratio > old_ratio and valve.ratio < ratio * (1 - session.target.close_enough)
        valve.note_open(ran_out_of_travel)
    else:
        valve.note_open(True)


def open_fully(session: BalancingSession, valve: Node, why: str) -> Steps[None]:
    if valve.is_open:
        return
    yield from refresh(session, valve, why)
    if valve.handwheel:
        yield from turn_and_read(session, valve, valve.handwheel.widest, why)
    else:
        yield from turn_while_reading(session, valve, None, why)


def adjust_to_ratio(
    session: BalancingSession, valve: Node, ratio: float, why: str, tries: int = _MOST_TRIES
) -> Steps[bool]:
    """Turn a valve that has just been read until it is at `ratio`. Say whether anything was turned."""
    ratio = max(ratio, _LEAST_RATIO)
    close_enough = session.target.close_enough
    misses: dict[float | None, float] = {}  # at each setting tried
    for turns_made in range(tries):
        miss = abs(valve.ratio / ratio - 1)
        misses[valve.setting] = miss
        if miss <= close_enough or (valve.is_open and valve.ratio < ratio):
            return turns_made > 0
        if not valve.handwheel:
            yield from turn_while_reading(session, valve, ratio, why)
            return True
        setting = setting_for_ratio(valve, ratio)
        tried_before = setting in misses
        if tried_before and misses[setting] > miss - close_enough / 2:
            return turns_made > 0
        misses.setdefault(setting, math.inf)  # in case the handwheel will not stand there
        yield from turn_and_read(session, valve, setting, why, aim=ratio)
        if tried_before:  # the aim lies between two marks, and this was the nearer
            break
    return True
