"""The proportional method: bring every valve of a module to the per cent of design that its index circuit has."""

from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Brief, Outcome, Procedure, Steps

from .shared import balance
from .shared.preparation import unfit


def _run(brief: Brief) -> Steps[Outcome]:
    return balance(brief, compensate=False)


proportional = Procedure(
    title="Proportional",
    summary="Match each valve to a reference, far end first, then take out the excess head. One meter is enough.",
    run=_run,
    unfit=unfit,
    most_meters=2,
    rank=10,
    schedule_checks=ALL_CHECKS,
    balances=True,
)
