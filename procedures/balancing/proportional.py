"""The proportional method: bring every valve of a module to the per cent of design that its index circuit has.

1. Read every valve as it is found.
2. In each module, from the far end of the system, find the index circuit and leave it fully open.
3. Turn the module's farthest valve, the reference, down to the level of the index.
4. Working towards the pump, match each valve to the reference. Those already set keep in step with it.
5. Balance the modules against each other in the same way, by their partner valves.
6. Take out the excess head, which brings all to design together, and read every valve as it is left.
"""

from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Brief, Outcome, Procedure, Steps

from .shared.as_left import read_as_left
from .shared.completion import balance_by_sections
from .shared.excess_head import take_out_excess
from .shared.module_round import balance_each_module
from .shared.node import Node
from .shared.out_of_turn import reading_on_request
from .shared.preparation import prepare, unfit
from .shared.reference import Reference, match_module
from .shared.session import BalancingSession
from .shared.survey import survey


def run_proportional(brief: Brief) -> Steps[Outcome]:
    session = BalancingSession(brief)
    yield from prepare(session)
    return (yield from balance_proportionally(session))


def balance_proportionally(session: BalancingSession) -> Steps[Outcome]:
    """Balance a system that has been prepared."""
    yield from survey(session)
    return (yield from balance_by_sections(session, _balance_section))


def _balance_section(session: BalancingSession) -> Steps[None]:
    with reading_on_request(session):
        yield from balance_each_module(session, _balance_module)
        yield from take_out_excess(session)
        yield from read_as_left(session)


def _balance_module(session: BalancingSession, partner: Node) -> Steps[None]:
    return match_module(session, partner, Reference.read)


proportional = Procedure(
    title="Proportional",
    summary="Match each valve to a reference, far end first, then take out the excess head. One meter is enough.",
    run=run_proportional,
    unfit=unfit,
    most_meters=2,
    rank=10,
    revision=2,
    schedule_checks=ALL_CHECKS,
    balances=True,
    takes_detours=True,
)
