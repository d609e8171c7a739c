"""What is agreed with the witness before anything is read: the sample, and the rule that it is judged by."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tabtool.errors import Refused
from tabtool.steps import Ask, Brief, Label, Prompter, Steps
from tabtool.units import parse_number

from ..common.guide import Guide

_ROUNDING = 1e-9  # so that a figure exactly on a limit is within it


class Limit(NamedTuple):
    """A choice that is offered to the witness, and the per cent that it stands for."""

    label: Label
    percent: float


# Under this rule, what has no design flow, such as a head, must be within 10 % of its final.
_BY_DESIGN = Limit(Label("within-tolerance", "within its tolerance of design"), 10.0)
# The first of each is the default.
_AGREEMENTS = (
    Limit(Label("within-10", "within 10 % of the final"), 10.0),
    Limit(Label("within-5", "within 5 % of the final"), 5.0),
    Limit(Label("within-15", "within 15 % of the final"), 15.0),
    _BY_DESIGN,
)
_ALLOWANCES = (
    Limit(Label("10 %", "10 %"), 10.0),
    Limit(Label("none", "none"), 0.0),
    Limit(Label("5 %", "5 %"), 5.0),
    Limit(Label("20 %", "20 %"), 20.0),
)


@dataclass(frozen=True)
class Terms:
    """How the sample is drawn, and what it must show."""

    percent: float  # of the valves that are drawn
    seed: str
    agreement: Limit  # how far a re-reading may be from its final
    allowance: Limit  # how much of the sample may disagree

    @property
    def by_design(self) -> bool:
        """Whether a flow is judged by its band, and not by its final."""
        return self.agreement.label.id == _BY_DESIGN.label.id

    def sample(self, tags: Sequence[str]) -> list[str]:
        """Draw the tags with the lowest SHA-256 of `seed:tag`, as anyone can do again. They keep their order."""
        shuffled = sorted(tags, key=lambda tag: hashlib.sha256(f"{self.seed}:{tag}".encode()).hexdigest())
        count = math.ceil(round(len(tags) * self.percent / 100, 9))
        drawn = set(shuffled[:count])
        return [tag for tag in tags if tag in drawn]

    def agrees(self, witnessed: float, final: float) -> bool:
        return abs(witnessed - final) <= abs(final) * self.agreement.percent / 100 + _ROUNDING

    def accepts(self, missed: Sequence[str], drawn: Sequence[str]) -> bool:
        """Say whether the work is accepted. Only tags of the sample may be among those that `missed`."""
        allowed = len(drawn) * self.allowance.percent / 100 + _ROUNDING
        return set(missed) <= set(drawn) and len(missed) <= allowed

    def stated(self, drawn: int, valves: int, always_read: Sequence[str]) -> str:
        """Put the terms in words. `always_read` are the pumps, mains and set points, which are not drawn."""
        plus = f", plus the pumps, mains and set points at {', '.join(always_read)}" if always_read else ""
        return (
            f"Sample: {drawn} of {valves} valves ({self.percent:g} %, seed '{self.seed}'){plus}. "
            f"Rule: a re-reading agrees if it is {self.agreement.label}; every pump, main and set point "
            f"must agree, and of the sample {self.allowance.label} may disagree or go unread."
        )


def agree_terms(brief: Brief) -> Steps[Terms]:
    """Ask for the terms. A question that is skipped takes its default."""
    prompter = Guide()
    prompter.stage = "Agreeing the terms"
    percent = yield from _ask_percent(prompter)
    seed = yield from _ask_seed(prompter, brief)
    agreement = yield from _ask_limit(prompter, "agreement", "When does a re-reading agree?", _AGREEMENTS)
    allowance = yield from _ask_limit(prompter, "allowance", "How much of the sample may disagree?", _ALLOWANCES)
    return Terms(percent, seed, agreement, allowance)


def _ask_percent(prompter: Prompter) -> Steps[float]:
    default = "10"
    text = "What per cent of the valves is to be witnessed?"
    why = "The specification states the share. Pumps and set points are all read as well."
    while True:
        answer = yield from prompter.ask(Ask(topic="share", text=text, why=why, default=default))
        typed = answer.text or default
        try:
            percent = parse_number(typed.removesuffix("%"))
        except Refused:
            percent = 0.0
        if 0 < percent <= 100:
            return percent
        prompter.warn(f"'{typed}' is not a share over 0 and up to 100.")


def _ask_seed(prompter: Prompter, brief: Brief) -> Steps[str]:
    flows = " ".join(f"{final.result.flow_l_s or 0:.3f}" for final in brief.finals.values())
    default = hashlib.sha256(flows.encode()).hexdigest()[:6]
    text = "Ask the witness for any word or number, as the seed."
    why = "The seed decides the sample. If the witness chooses it, nobody can know the sample beforehand."
    answer = yield from prompter.ask(Ask(topic="seed", text=text, why=why, default=default))
    return answer.text or default


def _ask_limit(prompter: Prompter, topic: str, text: str, limits: tuple[Limit, ...]) -> Steps[Limit]:
    why = "The rule is fixed before anything is read. Self-acting valves repeat less well than manual ones."
    choices = tuple(limit.label for limit in limits)
    choice = yield from prompter.ask_choice(topic=topic, text=text, choices=choices, why=why)
    return next((limit for limit in limits if limit.label.id == choice), limits[0])
