"""The compensated method: the partner valve holds the reference at design flow while the others are set to it."""

from tabtool.steps import Brief, Outcome, Procedure, Steps

from .balancing import balance
from .balancing.opening import unfit


def _run(brief: Brief) -> Steps[Outcome]:
    return balance(brief, compensate=True)


compensated = Procedure(
    title="Compensated",
    summary="Set each valve to design flow while the partner valve holds the reference steady. Best with two meters.",
    run=_run,
    unfit=unfit,
    most_meters=2,
    rank=20,
)
