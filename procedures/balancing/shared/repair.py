"""Offering the repair of a circuit that cannot get its flow."""

from collections.abc import Iterable, Sequence
from statistics import median_high

from tabtool.steps import Ask, Label, Observation, Prompter, Steps, finding_kinds
from tabtool.units import Words
from tabtool.units.display import parts

from .node import Node
from .wording import REPAIRED, percent

MOST_REPAIRS = 3  # tries at one circuit; our own judgement
WHY_STARVED = (
    "A circuit that gets far less than its neighbours is often blocked. Balancing to it would starve them all."
)
_STILL_STARVED = 0.9  # of design, and of what is usual at the other valves; our own judgement
_TOPIC = "repair"
_LEAVE_OUT = Label("leave-out", "leave it out")
_BALANCE_ANYWAY = Label("balance-anyway", "balance to it anyway")


def offer_repair(prompter: Prompter, valve: Node, evidence: Words, last_try: bool = False) -> Steps[bool]:
    """Say whether it has been put right. If not it is reported, and left out unless the technician insists."""
    choices = (_LEAVE_OUT, _BALANCE_ANYWAY) if last_try else (_LEAVE_OUT, REPAIRED, _BALANCE_ANYWAY)
    answer = yield from prompter.ask(
        Ask(
            topic=_TOPIC,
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
    _report_blockage(prompter, valve, evidence, leave_out=answer.choice != _BALANCE_ANYWAY.id or not valve.has_flow)
    return False


def _report_blockage(prompter: Prompter, valve: Node, evidence: Words, leave_out: bool) -> None:
    text = ("It ", *parts(evidence), " Check its strainer and isolating valves.")
    prompter.add_finding(valve.tag, finding_kinds.HIGH_RESISTANCE, text)
    if leave_out:
        for starved in (valve, *valve.walk()):
            starved.mark_left_out("cannot get its flow")


def recall_blockages(prompter: Prompter, valves: Iterable[Node], earlier: Sequence[Observation]) -> None:
    """Keep what the run before this one was told to do about each starved circuit.

    That lapses if the circuit's reading has been corrected to a sound one, or a later reading shows its flow.
    """
    by_tag = {valve.tag: valve for valve in valves if valve.readable}
    ratios: dict[str, float] = {}
    declined: dict[str, tuple[float, str | None]] = {}
    for seen in earlier:
        if seen.tag not in by_tag:
            continue
        if seen.flow is not None:
            ratios[seen.tag] = seen.flow / by_tag[seen.tag].design
        if seen.choice == REPAIRED.id or ratios.get(seen.tag, 0.0) >= _STILL_STARVED:
            declined.pop(seen.tag, None)
        elif seen.topic == _TOPIC and seen.is_own and _is_starved(seen.tag, ratios):
            declined[seen.tag] = ratios[seen.tag], seen.choice
    for tag, (ratio, choice) in declined.items():
        evidence = f"got {percent(ratio)} of design when it was looked into."
        _report_blockage(prompter, by_tag[tag], evidence, leave_out=choice != _BALANCE_ANYWAY.id or not ratio)


def _is_starved(tag: str, ratios: dict[str, float]) -> bool:
    others = [ratio for other, ratio in ratios.items() if other != tag]
    return tag in ratios and ratios[tag] < _STILL_STARVED * median_high(others or [1.0])


def report_repair(prompter: Prompter, valve: Node, percent_before: str) -> None:
    text = f"Got {percent_before} of design until it was put right during the balance."
    prompter.add_finding(valve.tag, finding_kinds.REPAIRED, text)
