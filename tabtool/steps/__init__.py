"""All that a procedure needs to speak: the steps it yields, the answers it is sent, and what it returns."""

from .asking import QUANTITIES, Adjust, Answer, Ask, Command, Confirm, Decide, Gauge, Read, Set, Step
from .outcome import Finding, Outcome, Result
from .pictures import Diagram, Plot, Series
from .procedure import Brief, Procedure, Steps

__all__ = [
    "QUANTITIES",
    "Adjust",
    "Answer",
    "Ask",
    "Brief",
    "Command",
    "Confirm",
    "Decide",
    "Diagram",
    "Finding",
    "Gauge",
    "Outcome",
    "Plot",
    "Procedure",
    "Read",
    "Result",
    "Series",
    "Set",
    "Step",
    "Steps",
]
