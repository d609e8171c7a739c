"""Offering the repair of a circuit that cannot get its flow."""

from typing import TYPE_CHECKING

from tabtool.steps import Ask, Steps
from tabtool.units import Words
from tabtool.units.display import parts

from .node import Valve

if TYPE_CHECKING:
    from .session import Plant

MOST_REPAIRS = 3
WHY_STARVED = (
    "A circuit that gets far less than its neighbours is often blocked. Balancing to it would starve them all."
)
_LEAVE, _FIXED, _KEEP = "leave it out", "fixed: read it again", "balance to it anyway"


def offer_repair(plant: "Plant", valve: Valve, evidence: Words, last: bool) -> Steps[bool]:
    """Say whether it has been put right. If not it is reported, and left out unless the technician insists."""
    answer = yield from plant.ask(
        Ask(
            topic="repair",
            at=valve.tag,
            warning=(f"{valve.tag} ", *parts(evidence)),
            text="Look for a blocked strainer, a shut isolating or control valve, or air. What now?",
            choices=(_LEAVE, _KEEP) if last else (_LEAVE, _FIXED, _KEEP),
            default=_LEAVE,
            why=WHY_STARVED,
        )
    )
    if answer.text == _FIXED:
        return True
    plant.find(valve, "high-resistance", ("It ", *parts(evidence), " Check its strainer and isolating valves."))
    if answer.text != _KEEP or not (valve.reading and valve.reading.flow):
        for starved in (valve, *valve.walk()):
            starved.left_out = "cannot get its flow"
    return False


def note_repair(plant: "Plant", valve: Valve, share: str) -> None:
    plant.find(valve, "repaired", f"Got {share} of design until it was put right during the balance.")
