"""Readings that the classical methods take out of their order: where the technician goes, or once a room is open."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from tabtool.steps import Steps

from ...common.guide import PutOff, is_detour
from .first_visit import read_as_found
from .node import Node
from .reading import read_setting, take_reading
from .session import BalancingSession
from .skipping import attempt

_WHY = "The reading is kept, and the method uses it for as long as it holds. The valve is turned in its own turn."


@contextmanager
def reading_on_request(session: BalancingSession) -> Iterator[None]:
    """Meanwhile, a technician who goes to a valve is asked for its reading."""
    session.prompter.out_of_turn = partial(_read_on_request, session)
    try:
        yield
    finally:
        session.prompter.out_of_turn = None


def read_first(session: BalancingSession, valve: Node, is_as_found: bool) -> Steps[None]:
    """Make the first visit to a valve. A flow as found that is on record stays, and one is taken only `is_as_found`."""
    as_found_flow = valve.as_found_flow
    try:
        yield from attempt(read_as_found(session, valve))
    except PutOff:
        valve.reading = None  # the visit is made again from its start
        raise
    finally:
        if as_found_flow is not None or not is_as_found:
            valve.as_found_flow = as_found_flow


def read_first_out_of_turn(session: BalancingSession, valve: Node) -> Steps[None]:
    """Make a first visit, unless that has been made. Its flow is no longer as found once turns have shifted it."""
    if valve.reading or not valve.worth_a_visit:
        return
    turned_before = any(seen.turned for seen in session.brief.earlier)
    yield from read_first(session, valve, not turned_before and not session.network.has_shifted(valve))


def may_be_shut(partner: Node) -> bool:
    """Say whether a branch valve was put off, and has no flow behind it to show that it is open."""
    return partner.awaits_survey and not any(valve.has_flow for valve in (partner, *partner.walk()))


def _read_on_request(session: BalancingSession, tag: str) -> Steps[None]:
    prompter = session.prompter
    valve = next((valve for valve in session.network.valves() if valve.tag == tag), None)
    if not valve:
        yield from prompter.say_nothing_to_do(tag, f"There is nothing to do at {tag} until the method comes to it.")
    elif not valve.worth_a_visit:
        yield from prompter.say_nothing_to_do(tag, f"{tag} is not read in this run: {valve.reason}.")
    elif not valve.in_section:
        yield from prompter.say_nothing_to_do(tag, f"{tag} is read with its own section, and this is another.")
    elif not valve.reading:
        yield from read_first_out_of_turn(session, valve)
    else:
        # The method did not ask for this reading, so a skip of it leaves nothing out.
        with prompter.leaving(lambda step, answer: is_detour(answer) or answer.skip is not None):
            yield from _read_again(session, valve)


def _read_again(session: BalancingSession, valve: Node) -> Steps[None]:
    if valve.setting_is_unconfirmed and valve.handwheel:
        setting = yield from read_setting(session, valve)
        if valve.handwheel.is_off_table(setting):
            session.prompter.warn(f"No flow can be known at {valve.tag} as it stands. It is seen to in its turn.")
            return
        valve.stand_at(setting)
    yield from take_reading(session, valve, _WHY)
