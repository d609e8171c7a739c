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

from .shared.by_modules import balance_by_modules
from .shared.node import Node
from .shared.preparation import prepare, unfit
from .shared.reference import Reference, match_module
from .shared.session import BalancingSession


def run_proportional(brief: Brief) -> Steps[Outcome]:
    session = BalancingSession(brief)
    yield from prepare(session)
    return (yield from balance_proportionally(session))


def balance_proportionally(session: BalancingSession) -> Steps[Outcome]:
    """Balance a system that has been prepared."""
    return (yield from balance_by_modules(session, _balance_module))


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
