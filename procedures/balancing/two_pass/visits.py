"""The work at one valve: a first visit that learns its circuit and sets it, and later ones that read it as it is left.

The thresholds are our own judgement.
"""

import math
from dataclasses import replace

from tabtool.steps import Read, Steps

from ..shared.first_visit import check_assumed_open, describe_mismatch, find_setting, read_as_found
from ..shared.network import Network
from ..shared.node import Node
from ..shared.pressure_independent import read_pressure
from ..shared.reading import AFTER_UPSET, Likely, take_reading
from ..shared.setting_estimates import setting_for_ratio
from ..shared.skipping import attempt
from ..shared.turning import set_handwheel, turn_while_reading
from ..shared.wording import percent
from .advice import Advice, Expected, Planner, expected
from .faults import explain_change, look_upstream, offer_repair_if_blocked
from .progress import Progress, Surprise, is_left_off_table

_MOST_SHARE_SHUT = 0.35  # of the whole design flow: with the others starved, such a valve could be carrying half
# What a valve that may not be shut keeps of its flow. A main keeps more, lest a chiller or boiler trip on low flow.
_THROTTLED = 0.55
_MAIN_THROTTLED = 0.72
_MOST_PROBES = 4  # at one visit, where a repair or a slip calls for another
_MOST_TURNS = 3  # at one visit, after its reading
_MISSED_TARGET = 0.1  # of the flow that a valve with no scale was turned to; a reading so far off is taken again

WHY_PROBE = "With the valve shut or throttled, the meter shows the pressure that drives this circuit."
_WHY_FIRST = "The first reading shows how favoured this circuit is, and is kept as its flow before balancing."
_WHY_SET = "This takes what the circuit has over the least favoured. Flows come right once the pump is set."
_WHY_READ = "With the pump and the other valves set, this is the flow that it will be left with."
_WHY_TURN = "What has been learnt since this valve was set shows that it needs another setting."
_ANY_FLOW = Likely(0, math.inf)


def visit(progress: Progress, valve: Node) -> Steps[None]:
    """Do what is due at a valve. It may be broken off at any step but those of a probe."""
    if valve in progress.regulators:
        yield from _read_regulator(progress, valve)
    elif valve in progress.known:
        yield from attempt(_later_visit(progress, valve))
    else:
        try:
            yield from attempt(_first_visit(progress, valve))
        finally:
            progress.probing = None
        progress.known.add(valve)


def look_at_setting(progress: Progress, partner: Node) -> Steps[None]:
    """Learn where a branch valve stands, and open it if it is shut, before the valves behind it are read."""
    yield from attempt(_find_setting(progress, partner))


def _find_setting(progress: Progress, valve: Node) -> Steps[bool]:
    """Learn where a valve stands, and say whether it had to be turned before it could be read."""
    had_to_turn = False
    try:
        had_to_turn = yield from find_setting(progress.session, valve)
    finally:  # a skip may come after its setting has been read
        progress.model.note_as_found(valve, had_to_turn)
    return had_to_turn


def _read_regulator(progress: Progress, piv: Node) -> Steps[None]:
    yield from read_pressure(progress.session, piv)
    progress.known.add(piv)
    dp = progress.session.network.piv_pressures[piv]
    if dp is None:
        return
    likely = Expected(*(yield from progress.decide(lambda: expected(progress, piv, is_flow=False))))
    if not likely.holds(dp):
        _doubt_first_guess(progress, piv)
    progress.model.observe_pressure(piv, dp)


# The first visit


def _first_visit(progress: Progress, valve: Node) -> Steps[None]:
    if is_left_off_table(valve):
        yield from _reopen(progress, valve)
    yield from _read_as_found(progress, valve)
    if not valve.adjustable:
        return
    for tries in range(1, _MOST_PROBES + 1):
        found_at = valve.setting
        if not progress.touch_up:
            yield from _probe(progress, valve)
        progress.known.add(valve)
        progress.visits[valve] = 1
        repaired = yield from offer_repair_if_blocked(progress, valve, tries)
        if repaired:
            continue
        if not valve.adjustable or progress.touch_up:
            break
        fits = yield from _set(progress, valve, found_at, may_start_again=tries == 1)
        if fits:
            break
    if progress.pump_is_set:
        progress.due.discard(valve)


def _reopen(progress: Progress, valve: Node) -> Steps[None]:
    """Open a valve that earlier work shut for a reading."""
    assert valve.handwheel
    progress.probing = valve
    try:
        yield from set_handwheel(progress.session, valve, valve.handwheel.widest, "No flow is known until it is open.")
    finally:  # a skip may come after the valve has moved
        progress.model.note_turned(valve)
    progress.probing = None


def _read_as_found(progress: Progress, valve: Node) -> Steps[None]:
    session, model = progress.session, progress.model
    had_to_turn = False
    if valve.handwheel:
        had_to_turn = yield from _find_setting(progress, valve)
    as_found_flow = valve.as_found_flow
    was_turned = any(seen.is_own and seen.turned and seen.tag == valve.tag for seen in session.brief.earlier)
    progress.first_read_on[valve] = model.visit
    valve.reading = None  # it is held against the fit, and not against a reading from before
    try:
        yield from read_as_found(session, valve)
    finally:
        model.note_as_found(valve)
        if as_found_flow is not None or was_turned or had_to_turn:  # it has been worked on before
            valve.as_found_flow = as_found_flow
    if valve.adjustable and not valve.has_flow:
        yield from look_upstream(progress, valve)
    assert valve.reading
    likely = Expected(*(yield from progress.decide(lambda: expected(progress, valve))))
    if not likely.holds(valve.reading.flow):
        yield from _check_first_reading(progress, valve, likely)
    elif valve is progress.main:  # nothing has been read yet to hold it against
        model.doubt_gauge(valve)
    model.observe_flow(valve)


def _check_first_reading(progress: Progress, valve: Node, likely: Expected) -> Steps[None]:
    """Take an unexpected first reading again. If it stands, let the fit believe it."""
    session, model = progress.session, progress.model
    assert valve.reading
    is_as_found = valve.as_found_flow == valve.reading.flow
    mismatch = describe_mismatch(valve, likely.likeliest) if valve.children else ""
    was_not_open = False
    if mismatch:
        was_not_open = yield from check_assumed_open(session, valve, mismatch)
    if was_not_open:
        model.note_as_found(valve, had_to_turn=valve.as_found_flow == 0)
        likely = Expected(*(yield from progress.decide(lambda: expected(progress, valve))))
    yield from take_reading(session, valve, _WHY_FIRST, likely=_ANY_FLOW, text=f"Read {valve.tag} once more.")
    if is_as_found and valve.as_found_flow != 0:
        valve.as_found_flow = valve.reading.flow
    if likely.holds(valve.reading.flow):
        return
    if valve.children:
        model.doubt_gauge(valve)
    else:
        _doubt_first_guess(progress, valve)
    _note_surprise(progress, valve, valve.reading.flow > likely.most)


def _doubt_first_guess(progress: Progress, terminal: Node) -> None:
    """Let a terminal be unlike its schedule. If it is the first read on its branch, the branch may be instead."""
    progress.model.doubt_circuit(terminal, since_visit=0)
    partner = terminal.parent
    if not partner or not partner.parent or partner not in progress.model.number:
        return
    if progress.known.isdisjoint(other for other in partner.walk() if other is not terminal):
        progress.model.doubt_circuit(partner, since_visit=0)


def _note_surprise(progress: Progress, valve: Node, is_high: bool) -> None:
    progress.surprises.append(Surprise(valve, progress.model.visit, is_high))


def _probe(progress: Progress, valve: Node) -> Steps[None]:
    """Shut or throttle a valve that has just been read, and read it there. It is left so."""
    if not valve.handwheel:
        return
    share = valve.goal / progress.model.evidence.goal[0]
    shows_pressure = progress.may_shut and valve.handwheel.model.measurement.ports_span_seat
    setting = valve.handwheel.shut
    if setting is None or not shows_pressure or share >= _MOST_SHARE_SHUT:
        kept = _MAIN_THROTTLED if share > 1 / 2 else _THROTTLED
        setting = setting_for_ratio(valve, kept * valve.ratio)
    if setting == valve.setting:
        return
    if valve.handwheel.is_shut(setting):
        action = f"Shut {valve.tag}"
    else:
        action = f"Throttle {valve.tag} to {valve.handwheel.words(setting)}"
    try:
        yield from set_handwheel(progress.session, valve, setting, WHY_PROBE, f"{action} for one reading.")
    finally:  # a skip may come after the valve has moved
        progress.model.note_turned(valve)
    progress.probing = valve
    if valve.is_shut:
        yield from _read_while_shut(progress, valve)
    else:
        yield from _read(progress, valve, WHY_PROBE, probing=True)
        progress.model.observe_flow(valve)


def _read_while_shut(progress: Progress, valve: Node) -> Steps[None]:
    prompter = progress.session.prompter
    likely = Expected(*(yield from progress.decide(lambda: expected(progress, valve, is_flow=False))))
    step = Read(at=valve.tag, text=f"Read the pressure across {valve.tag} while it is shut.", why=WHY_PROBE)
    answer = yield from prompter.ask(step)
    if answer.value is not None and not likely.holds(answer.value):
        prompter.warn("That is not the pressure expected. See that the valve is fully shut, with no air in the hoses.")
        answer = yield from prompter.ask(replace(step, text=f"Read {valve.tag} once more."))
    if answer.value is None or not (valve.has_flow or likely.holds(answer.value)):
        return
    progress.model.observe_pressure(valve, answer.value)
    if not likely.holds(answer.value):
        _note_surprise(progress, valve, answer.value > likely.most)


def _set(progress: Progress, valve: Node, found_at: float | None, may_start_again: bool) -> Steps[bool]:
    """Set a valve that has been probed, and read it. Give False if that shows a slip, so that it is probed again."""
    model = progress.model
    if valve is progress.main and progress.unknown:  # what it should take is known only at the end
        advice = Advice(found_at, 0.0, 1.0, None) if found_at != valve.setting else None
    else:
        advice = yield from _advise(progress, valve, even_if_near=progress.probing is valve)
    if not advice:
        return True
    yield from _turn(progress, valve, advice, _WHY_SET)
    if not valve.handwheel or (valve.setting == found_at and not progress.pump_is_set):
        return True
    fits = yield from _read(progress, valve, _WHY_SET)
    if not fits and may_start_again:
        model.forget_readings(valve)
        valve.as_found_flow = None  # either it or the probe was misread
    model.observe_flow(valve)
    if not fits and may_start_again:
        return False
    yield from _correct(progress, valve, _WHY_SET, most_turns=1)
    return True


# Later visits


def _later_visit(progress: Progress, valve: Node) -> Steps[None]:
    # After a surprise the supply is in doubt, so the valve is read as it stands. So is any that has no scale.
    follows_surprise = any(surprise.visit == progress.model.visit - 1 for surprise in progress.surprises)
    if valve.handwheel and valve.adjustable and not follows_surprise and not progress.model.supply_is_unread:
        figures = yield from progress.decide(lambda: Planner(progress).advice(valve))
        if figures:
            yield from _turn(progress, valve, Advice(*figures), _WHY_TURN)
    why = _WHY_READ if progress.pump_is_set else _WHY_SET
    likely = Expected(*(yield from progress.decide(lambda: expected(progress, valve))))
    fits = yield from _read(progress, valve, why, likely)
    progress.visits[valve] += 1
    progress.due.discard(valve)
    if fits:
        progress.model.observe_flow(valve)
    else:
        is_its_own = yield from explain_change(progress, valve, likely)
        if not is_its_own:
            return
    yield from _correct(progress, valve, _WHY_TURN, _MOST_TURNS)


def _correct(progress: Progress, valve: Node, why: str, most_turns: int) -> Steps[None]:
    """Turn a valve for as long as its reading shows that to be worth while, but never back to a setting tried."""
    tried = {valve.setting}
    for _ in range(most_turns):
        advice = yield from _advise(progress, valve)
        if not advice or (valve.handwheel and advice.setting in tried):
            return
        tried.add(advice.setting)
        yield from _turn(progress, valve, advice, why)
        if valve.handwheel:
            yield from _read(progress, valve, why)
            progress.model.observe_flow(valve)
        progress.due.discard(valve)


# Acts


def _advise(progress: Progress, valve: Node, even_if_near: bool = False) -> Steps[Advice | None]:
    if not valve.adjustable:
        return None
    figures = yield from progress.decide(lambda: Planner(progress, at=valve).advice(valve, even_if_near))
    return Advice(*figures) if figures else None


def _read(
    progress: Progress, valve: Node, why: str, likely: Expected | None = None, probing: bool = False
) -> Steps[bool]:
    """Read a valve, and once more if the reading does not fit. Say whether the one that stands fits."""
    if not likely:
        likely = Expected(*(yield from progress.decide(lambda: expected(progress, valve))))
    aim, least, most = (flow / valve.goal for flow in likely)
    yield from take_reading(progress.session, valve, why, aim=aim, likely=Likely(least, most), probing=probing)
    assert valve.reading
    return likely.holds(valve.reading.flow)


def _turn(progress: Progress, valve: Node, advice: Advice, why: str) -> Steps[None]:
    """Turn a valve. One with no scale is read in the turning; any other is still to be read."""
    session = progress.session
    before = (valve.setting, valve.reading)
    try:
        if advice.setting is None:
            yield from turn_while_reading(session, valve, advice.ratio_now, why)
        else:
            yield from set_handwheel(session, valve, advice.setting, why, _instruction(progress, valve, advice))
            _learn_steps(session.network, valve, advice.setting)
    finally:  # a skip may come after the valve has moved
        if before != (valve.setting, valve.reading):
            progress.model.note_turned(valve, advice.loss)
            progress.due.add(valve)
            progress.turned_on[valve] = progress.model.visit
    progress.probing = None
    if advice.setting is None:
        if advice.ratio_now and abs(valve.ratio / advice.ratio_now - 1) > _MISSED_TARGET:
            yield from take_reading(session, valve, why, likely=AFTER_UPSET, text=f"Read {valve.tag} once more.")
        progress.model.observe_flow(valve)


def _instruction(progress: Progress, valve: Node, advice: Advice) -> str:
    assert valve.handwheel and advice.setting is not None
    action = valve.handwheel.instruction(valve.tag, advice.setting)
    if not advice.loss:
        return action
    return f"{action} It should end at {percent(advice.ratio_then * valve.goal / valve.design)} of design."


def _learn_steps(network: Network, valve: Node, asked: float) -> None:
    """Stop asking a family of valves for half steps, once one was asked for and a whole one was set."""
    assert valve.model and valve.setting is not None
    if not math.isclose(abs(valve.setting - asked), valve.model.step / 2):
        return
    for other in network.valves():
        if other.handwheel and other.handwheel.model.family == valve.model.family:
            other.handwheel.takes_half_steps = False
