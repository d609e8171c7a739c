"""The compensated method: the partner valve holds the reference at design flow while the others are set to it."""

from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Brief, Outcome, Procedure, Steps

from .shared import balance
from .shared.preparation import unfit


def _run(brief: Brief) -> Steps[Outcome]:
    return balance(brief, compensate=True)


compensated = Procedure(
    title="Compensated",
    summary="Set each valve to design flow while the partner valve holds the reference steady. Best with two meters.",
    run=_run,
    unfit=unfit,
    most_meters=2,
    rank=20,
    schedule_checks=ALL_CHECKS,
    balances=True,
)
