"""The course that the proportional and the compensated method share. They differ in how one module is balanced."""

from functools import partial

from tabtool.steps import Outcome, Steps

from .as_left import read_as_left
from .completion import balance_by_sections
from .excess_head import take_out_excess
from .module_round import BalanceModule, balance_each_module
from .out_of_turn import reading_on_request
from .session import BalancingSession
from .survey import survey


def balance_by_modules(session: BalancingSession, balance_module: BalanceModule) -> Steps[Outcome]:
    """Read a prepared system as it is found, balance each module by the method given, and finish."""
    yield from survey(session)
    return (yield from balance_by_sections(session, partial(_balance_section, balance_module)))


def _balance_section(balance_module: BalanceModule, session: BalancingSession) -> Steps[None]:
    with reading_on_request(session):
        yield from balance_each_module(session, balance_module)
        yield from take_out_excess(session)
        yield from read_as_left(session)
