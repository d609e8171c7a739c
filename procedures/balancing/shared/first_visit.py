"""The first visit to a valve: which it is, where it stands, and its flow as found."""

import math

from tabtool.hydraulics.valves import LEAST_SIGNAL, METER_NOISE
from tabtool.steps import Prompter, Steps, finding_kinds

from .identification import identify
from .node import Node, Opening, SectionRole
from .reading import FIRST_READING, Likely, read, read_setting
from .session import BalancingSession
from .skipping import leave_out
from .turning import set_handwheel
from .wording import NO, YES, percent

# These are our own judgement.
_LEAST_MEASURABLE = 2 * METER_NOISE  # kPa at design flow
_MISMATCH = 0.15  # Kv tables are good to some 10 %, so a partner further from its terminals is not as it seems

_ANY_FLOW = Likely(0, math.inf)
_WHY = "The first reading shows how favoured this circuit is, and is kept as its flow before balancing."


def read_as_found(session: BalancingSession, valve: Node) -> Steps[None]:
    had_to_turn = yield from find_setting(session, valve)
    faint = _signal_at_design_is_under(valve, LEAST_SIGNAL)
    yield from read(session, valve, _WHY, likely=_ANY_FLOW if faint else None)
    assert valve.reading
    if not had_to_turn:
        too_faint_to_tell = faint and not valve.has_flow
        valve.as_found_flow = None if too_faint_to_tell else valve.reading.flow
    if valve.handwheel and valve.setting is not None and valve.handwheel.is_too_wide(valve.setting):
        # Losing a few kPa hardly changes its flow, so the other readings still hold.
        why = "It is so oversized that it must be turned down to show its flow."
        yield from set_handwheel(session, valve, valve.handwheel.widest, why)
        yield from read(session, valve, _WHY, likely=FIRST_READING)
    if _signal_at_design_is_under(valve, _LEAST_MEASURABLE) and valve.section_role is not SectionRole.PASSES_THROUGH:
        leave_out(session, valve, "its design flow is too small to measure on this valve")  # its reading stands


def _signal_at_design_is_under(valve: Node, dp: float) -> bool:
    return valve.quantity == "dp" and valve.signal_at(valve.design) < dp


def find_setting(session: BalancingSession, valve: Node) -> Steps[bool]:
    """Learn where a valve stands, and turn it if no flow can be known there. Say whether it had to be turned."""
    if valve.unidentified:
        yield from identify(session, valve)
    handwheel = valve.handwheel
    if not handwheel:
        if not valve.is_open and not valve.reading:
            yield from _ask_if_open(session.prompter, valve)
        return False
    if valve.setting is not None:
        return False
    return (yield from look_at_handwheel(session, valve))


def look_at_handwheel(session: BalancingSession, valve: Node) -> Steps[bool]:
    """Read where a handwheel stands, and turn it if no flow can be known there. Say whether it had to be turned."""
    handwheel = valve.handwheel
    assert handwheel
    setting = yield from read_setting(session, valve)
    valve.stand_at(setting)
    if not handwheel.is_off_table(setting):
        return False
    if not valve.reading:
        valve.as_found_flow = 0.0 if valve.is_shut else None
    session.prompter.warn(f"{valve.tag} stands {handwheel.off_table_words(setting)}, where no flow can be known.")
    yield from set_handwheel(session, valve, handwheel.widest, _WHY)
    if handwheel.is_below_table(setting):  # the last of its travel, on the open side, changes little
        session.network.drift.record(valve, math.inf)
    return True


def _ask_if_open(prompter: Prompter, valve: Node) -> Steps[None]:
    text = f"Is {valve.tag} fully open? Do not turn it."
    choice = yield from prompter.ask_choice(topic="open", at=valve.tag, text=text, choices=(NO, YES), why=_WHY)
    valve.note_open(choice == YES.id)


def check_assumed_open(session: BalancingSession, valve: Node, warning: str) -> Steps[bool]:
    """Look at a valve that is open only on the checklist's word. Say whether it proved not to be.

    In that case what was read there was wrong, and is dropped.
    """
    if valve.opening is not Opening.ASSUMED_OPEN or not valve.handwheel or not valve.readable:
        return False
    session.prompter.warn(warning)
    reading, as_found_flow = valve.reading, valve.as_found_flow
    valve.setting = None
    valve.reading = None
    valve.as_found_flow = None
    had_to_turn = yield from find_setting(session, valve)
    if had_to_turn or valve.setting != valve.handwheel.fully_open:
        return True
    valve.reading = reading
    valve.as_found_flow = as_found_flow
    return False


def describe_mismatch(partner: Node, flow_behind: float) -> str:
    """Say how a partner valve's reading disagrees with the flow behind it, or nothing if they agree."""
    assert partner.reading
    flow = partner.reading.flow
    if abs(flow - flow_behind) <= _MISMATCH * max(flow, flow_behind, partner.design):
        return ""
    behind = percent(flow_behind / partner.design)
    return f"{partner.tag} shows {partner.percent_text} of design, and its terminals sum to {behind}."


def report_mismatch(prompter: Prompter, partner: Node, mismatch: str) -> None:
    advice = "Check its model and size, for an open bypass, and that the schedule has the right terminals on it."
    prompter.add_finding(partner.tag, finding_kinds.BRANCH_MISMATCH, f"{mismatch} {advice}")
