"""All that a procedure needs to speak: the steps it yields, the answers it is sent, and what it returns."""

from .asking import QUANTITIES, Adjust, Answer, Ask, Command, Confirm, Gauge, Read, Set, Step
from .outcome import Finding, Outcome, Result
from .procedure import Brief, Procedure, Steps

__all__ = [
    "QUANTITIES",
    "Adjust",
    "Answer",
    "Ask",
    "Brief",
    "Command",
    "Confirm",
    "Finding",
    "Gauge",
    "Outcome",
    "Procedure",
    "Read",
    "Result",
    "Set",
    "Step",
    "Steps",
]
