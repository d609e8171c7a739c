"""Offering the repair of a circuit that cannot get its flow."""

from tabtool.steps import Ask, Label, Prompter, Steps, finding_kinds
from tabtool.units import Words
from tabtool.units.display import parts

from .node import Node
from .wording import REPAIRED

MOST_REPAIRS = 3  # tries at one circuit; our own judgement
WHY_STARVED = (
    "A circuit that gets far less than its neighbours is often blocked. Balancing to it would starve them all."
)
_LEAVE_OUT = Label("leave-out", "leave it out")
_BALANCE_ANYWAY = Label("balance-anyway", "balance to it anyway")


def offer_repair(prompter: Prompter, valve: Node, evidence: Words, last_try: bool = False) -> Steps[bool]:
    """Say whether it has been put right. If not it is reported, and left out unless the technician insists."""
    choices = (_LEAVE_OUT, _BALANCE_ANYWAY) if last_try else (_LEAVE_OUT, REPAIRED, _BALANCE_ANYWAY)
    answer = yield from prompter.ask(
        Ask(
            topic="repair",
            at=valve.tag,
            warning=(f"{valve.tag} ", *parts(evidence)),
            text="Look for a blocked strainer, a shut isolating or control valve, or air. What now?",
            choices=choices,
            default=_LEAVE_OUT,
            why=WHY_STARVED,
        )
    )
    if answer.choice == REPAIRED.id:
        return True
    text = ("It ", *parts(evidence), " Check its strainer and isolating valves.")
    prompter.add_finding(valve.tag, finding_kinds.HIGH_RESISTANCE, text)
    if answer.choice != _BALANCE_ANYWAY.id or not valve.has_flow:
        for starved in (valve, *valve.walk()):
            starved.mark_left_out("cannot get its flow")
    return False


def report_repair(prompter: Prompter, valve: Node, percent_before: str) -> None:
    text = f"Got {percent_before} of design until it was put right during the balance."
    prompter.add_finding(valve.tag, finding_kinds.REPAIRED, text)
