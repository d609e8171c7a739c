"""All that a procedure needs to speak: the steps it yields, the answers it is sent, and what it returns."""

from .labels import Label
from .observation import Observation
from .outcome import Finding, Outcome, Result, Verdict
from .pictures import Diagram, Plot, Series
from .procedure import Brief, Final, Procedure, Steps
from .prompter import Prompter
from .steps import QUANTITIES, Adjust, Answer, Ask, Command, Confirm, Decide, Gauge, Read, Set, Step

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
    "Final",
    "Finding",
    "Gauge",
    "Label",
    "Observation",
    "Outcome",
    "Plot",
    "Procedure",
    "Prompter",
    "Read",
    "Result",
    "Series",
    "Set",
    "Step",
    "Steps",
    "Verdict",
]
