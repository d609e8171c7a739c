"""Reading one valve, and questioning a reading that makes no sense. The thresholds are our own judgement."""

import math
from dataclasses import replace
from typing import NamedTuple

from tabtool.site.kinds import CHART, PRESETTING
from tabtool.steps import Answer, Finding, Read, Set, Steps, judging
from tabtool.units.display import parts

from .network import Network
from .node import Node, Reading
from .pump_control import WHY_READ_SETTING
from .repair import offer_repair
from .session import BalancingSession
from .skipping import Skipped, give_up
from .wording import percent


class Likely(NamedTuple):
    """The ratios between which a reading is no surprise."""

    low: float
    high: float

    def holds(self, ratio: float) -> bool:
        return self.low <= ratio <= self.high


FIRST_READING = Likely(0.35, 3.0)
AFTER_UPSET = Likely(0, 4)  # after a repair, or with a valve upstream opened, almost anything may be

# A later reading may miss its estimate by a share, which grows with the doubt, and by a fixed part of the goal.
_LEAST_MARGIN = 0.1
_MOST_DOUBT_MARGIN = 1.0
_FIXED_MARGIN = 0.04
_WORTH_EXPLAINING = 0.12  # of the goal, from the middle of what was likely
_FLOW_LOST = 0.55  # of the least that was likely


def read(
    session: BalancingSession,
    valve: Node,
    why: str,
    *,
    meter: int = 1,
    aim: float | None = None,
    likely: Likely | None = None,
    text: str = "",
    probing: bool = False,
) -> Steps[None]:
    """Read a valve. If it was read before and its flow is still unexpected at the second asking, look for the cause.

    `probing` means that the valve will not be left where it stands, so that no caution about that is due.
    """
    likely = likely or _likely_ratios(session.network, valve)
    was_read_before = bool(valve.reading)
    yield from take_reading(session, valve, why, meter=meter, aim=aim, likely=likely, text=text, probing=probing)
    assert valve.reading
    if was_read_before and not likely.holds(valve.reading.flow / valve.goal):
        yield from _diagnose_unexpected_reading(session, valve, likely, why, probing)


def refresh(session: BalancingSession, valve: Node, why: str, doubt: float = 0.0, meter: int = 1) -> Steps[None]:
    """Read a valve, unless its flow is already known to within `doubt`."""
    if not valve.reading or session.network.drift.since_reading(valve).doubt > doubt:
        yield from read(session, valve, why, meter=meter)


def take_reading(
    session: BalancingSession,
    valve: Node,
    why: str,
    *,
    meter: int = 1,
    aim: float | None = None,
    likely: Likely | None = None,
    text: str = "",
    probing: bool = False,
) -> Steps[None]:
    """Read a valve and look no further. An unlikely flow is asked for once more, since that costs no trip."""
    if valve.is_unreadable:
        raise Skipped
    if valve.setting_is_unconfirmed:
        yield from _confirm_setting(session, valve)
    likely = likely or _likely_ratios(session.network, valve)
    answer = yield from _ask_reading(session, valve, text, why, meter, aim)
    flow = _flow_given(valve, answer)
    if not likely.holds(flow / valve.goal):
        share = percent(flow / valve.design)
        session.prompter.warn(f"That would be {share} of design, which is unexpected. Check the valve, unit and hoses.")
        answer = yield from _ask_reading(session, valve, f"Read {valve.tag} once more.", why, meter, aim)
    record_reading(session, valve, answer, probing)


def read_setting(session: BalancingSession, valve: Node) -> Steps[float]:
    """Ask where a handwheel stands."""
    handwheel = valve.handwheel
    assert handwheel
    on_record = session.brief.standing.get(valve.tag)
    if on_record is not None and on_record > handwheel.highest_mark:
        on_record = None
    step = Read(
        at=valve.tag,
        quantity="setting",
        was=on_record,
        most=handwheel.highest_mark,
        scale=handwheel.scale,
        text=f"Read the setting of {valve.tag}, without changing it.",
        why=WHY_READ_SETTING,
    )
    answer = yield from session.prompter.ask(step)
    if answer.setting is None:
        give_up(session, valve, answer.skip)
        raise Skipped
    return answer.setting


def _confirm_setting(session: BalancingSession, valve: Node) -> Steps[None]:
    """See that a valve stands where other work left it. One that is off its table is put back there."""
    handwheel, on_record = valve.handwheel, valve.setting
    assert handwheel and on_record is not None
    found = yield from read_setting(session, valve)
    valve.stand_at(found)
    if not handwheel.is_off_table(found):
        return
    session.prompter.warn(f"{valve.tag} stands {handwheel.off_table_words(found)}, where no flow can be known.")
    text = handwheel.instruction(valve.tag, on_record)
    step = Set(at=valve.tag, setting=on_record, was=found, most=handwheel.highest_mark, text=text, why=WHY_READ_SETTING)
    answer = yield from session.prompter.ask(step)
    if answer.setting is not None:
        valve.stand_at(answer.setting)
        session.network.drift.record(valve, math.inf)
    if answer.setting is None or handwheel.is_off_table(answer.setting):
        give_up(session, valve, answer.skip or "set off its table")
        raise Skipped


def take_coefficient(session: BalancingSession, valve: Node, answer: Answer) -> None:
    """Take in a Cv or Kv that came with an answer, and say so if that makes the valve a fixed orifice."""
    if not answer.coefficient:
        return
    followed_setting = valve.gauge().kv_follows_setting
    valve.take_coefficient(answer.coefficient)
    if followed_setting and not valve.gauge().kv_follows_setting:
        session.prompter.warn(
            f"{valve.tag} is now read as a fixed orifice of {answer.coefficient}, wherever it is turned. "
            f"If its {answer.coefficient.name} changes with its setting, go back and give the setting too."
        )


def _flow_given(valve: Node, answer: Answer) -> float:
    assert answer.value is not None
    gauge = answer.gauge or valve.gauge()
    return gauge.flow(answer.value)


def record_reading(session: BalancingSession, valve: Node, answer: Answer, probing: bool = False) -> None:
    """Keep what was read as the valve's flow, and warn once of each thing that makes it less sure."""
    assert answer.value is not None
    flow = _flow_given(valve, answer)
    kv = answer.gauge.kv if answer.gauge else valve.kv
    signal = answer.value if kv == valve.kv else valve.signal_at(flow)
    mark = session.network.drift.mark(valve)
    valve.is_set_already = False
    valve.reading = Reading(flow, signal, valve.setting, mark, dp=answer.value if kv else None, kv=kv)
    if probing:
        return
    for caution in cautions(valve):
        if (caution.tag, caution.kind) not in session.cautions_given:
            session.cautions_given.add((caution.tag, caution.kind))
            session.prompter.warn((f"{valve.tag}: ", *parts(caution.text)))


def cautions(valve: Node) -> list[Finding]:
    """Give what makes its last reading less than sound."""
    assert valve.model and valve.reading
    reading = valve.reading
    return judging.cautions(valve.tag, valve.model, flow=reading.flow, signal=reading.dp, setting=reading.setting)


def _likely_ratios(network: Network, valve: Node) -> Likely:
    if not valve.reading:
        return FIRST_READING
    doubt = network.drift.since_reading(valve).doubt
    margin = math.exp(_LEAST_MARGIN + min(2 * doubt, _MOST_DOUBT_MARGIN))
    estimate = network.estimate(valve)
    return Likely(estimate / margin - _FIXED_MARGIN, estimate * margin + _FIXED_MARGIN)


def _instruction(session: BalancingSession, valve: Node, meter: int) -> str:
    """Say how to read the valve. The second meter stays wherever it was last asked for."""
    assert valve.model
    if valve.model.measurement is CHART and not valve.standing_gauge().kv:
        return f"Give the flow through {valve.tag}, from its maker's chart or a meter, or its pressure and Cv or Kv."
    if valve.model.measurement is PRESETTING:
        return f"Read the flow through {valve.tag} with a flow meter. It has no test points."
    if not valve.standing_gauge().kv:
        return f"Read the flow on the scale of {valve.tag}."
    if meter == 1 and session.brief.meters > 1:
        return f"Read the pressure across {valve.tag} with meter 1."
    if meter == 1:
        return f"Read the pressure across {valve.tag}."
    if session.second_meter_on is valve:
        return f"Read meter 2, which hangs on {valve.tag}."
    return f"Hang meter 2 on {valve.tag} and read it."


def _ask_reading(
    session: BalancingSession, valve: Node, text: str, why: str, meter: int, aim: float | None
) -> Steps[Answer]:
    """Give an answer that has a value and its gauge. A Cv or Kv that comes alone is taken in, and asked after."""
    while True:
        gauge = valve.standing_gauge(aim)
        step = Read(
            at=valve.tag,
            quantity="dp" if gauge.kv else "flow",
            meter=meter,
            gauge=gauge,
            scale=valve.handwheel.scale if valve.handwheel else None,
            text=text or _instruction(session, valve, meter),
            why=why,
        )
        answer = yield from session.prompter.ask(step)
        if meter == 2 and gauge.kv:
            session.second_meter_on = valve
        if answer.value is None and not answer.coefficient:
            give_up(session, valve, answer.skip)
            raise Skipped
        if answer.setting is not None and not valve.handwheel:
            valve.setting = answer.setting
        take_coefficient(session, valve, answer)
        if answer.value is not None:
            return replace(answer, gauge=answer.gauge or gauge)
        text = ""


def _diagnose_unexpected_reading(
    session: BalancingSession, valve: Node, likely: Likely, why: str, probing: bool
) -> Steps[None]:
    """Look for a change that the run was not told of: first at the pump, and then in the valve's own circuit."""
    if abs(valve.ratio - (likely.low + likely.high) / 2) < _WORTH_EXPLAINING:
        return
    pump_had_moved = yield from session.pump.check_after_surprise()
    if pump_had_moved:
        yield from take_reading(session, valve, why, likely=likely, probing=probing)
    if valve.adjustable and valve.ratio < _FLOW_LOST * likely.low:
        evidence = f"has lost its flow, and now gets {valve.percent_text} of design."
        repaired = yield from offer_repair(session.prompter, valve, evidence)
        if repaired:
            yield from read(session, valve, why, likely=likely, probing=probing)
        elif valve.is_left_out:
            raise Skipped
