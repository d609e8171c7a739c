"""What is agreed with the witness before anything is read: the sample, and the rule that it is judged by."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

from tabtool.errors import Refused
from tabtool.steps import Ask, Brief, Steps
from tabtool.units import parse_number

_OF_DESIGN = "within its tolerance of design"
_AGREEMENT = {f"within {limit} % of the final": float(limit) for limit in (10, 5, 15)} | {_OF_DESIGN: 10.0}
_ALLOWANCE = {"10 %": 0.10, "none": 0.0, "5 %": 0.05, "20 %": 0.20}


@dataclass(frozen=True)
class Terms:
    percent: float
    seed: str
    agreement: str
    allowance: str

    @property
    def by_design(self) -> bool:
        """Whether a flow is judged by its band, and not by its final."""
        return self.agreement == _OF_DESIGN

    def sample(self, tags: Sequence[str]) -> list[str]:
        """The tags with the lowest SHA-256 of `seed:tag`, so that anyone can draw it again. In their own order."""
        drawn = sorted(tags, key=lambda tag: hashlib.sha256(f"{self.seed}:{tag}".encode()).hexdigest())
        chosen = set(drawn[: math.ceil(round(len(tags) * self.percent / 100, 9))])
        return [tag for tag in tags if tag in chosen]

    def agrees(self, now: float, then: float) -> bool:
        return abs(now - then) <= abs(then) * _AGREEMENT[self.agreement] / 100 + 1e-9

    def accepts(self, missed: Sequence[str], drawn: Sequence[str]) -> bool:
        return set(missed) <= set(drawn) and len(missed) <= _ALLOWANCE[self.allowance] * len(drawn) + 1e-9

    def stated(self, drawn: int, valves: int, always: Sequence[str]) -> str:
        """`always` are the pumps, mains and set points, which are not left to the draw."""
        plus = f", plus the pumps, mains and set points at {', '.join(always)}" if always else ""
        return (
            f"Sample: {drawn} of {valves} valves ({self.percent:g} %, seed '{self.seed}'){plus}. "
            f"Rule: a re-reading agrees if it is {self.agreement}; every pump, main and set point "
            f"must agree, and of the sample {self.allowance} may disagree or go unread."
        )


def agree_terms(brief: Brief) -> Steps[Terms]:
    def ask(topic: str, text: str, why: str, default: str, *choices: str, warning: str = "") -> Steps[str]:
        stage = "Agreeing the terms"
        answer = yield Ask(
            topic=topic, text=text, why=why, default=default, choices=choices, warning=warning, stage=stage
        )
        return answer.text or default

    percent, warning = 0.0, ""
    while not 0 < percent <= 100:
        why = "The specification states the share. Pumps and set points are all read as well."
        text = yield from ask("share", "What per cent of the valves is to be witnessed?", why, "10", warning=warning)
        warning = f"'{text}' is not a share over 0 and up to 100."
        try:
            percent = parse_number(text.removesuffix("%"))
        except Refused:
            percent = 0.0
    flows = " ".join(f"{final.result.flow_l_s or 0:.3f}" for final in brief.finals.values())
    why = "The seed decides the sample. If the witness chooses it, nobody can know the sample beforehand."
    default = hashlib.sha256(flows.encode()).hexdigest()[:6]
    seed = yield from ask("seed", "Ask the witness for any word or number, as the seed.", why, default)
    why = "The rule is fixed before anything is read. Self-acting valves repeat less well than manual ones."
    agreement = yield from ask("agreement", "When does a re-reading agree?", why, next(iter(_AGREEMENT)), *_AGREEMENT)
    allowance = yield from ask("allowance", "How much of the sample may disagree?", why, "10 %", *_ALLOWANCE)
    return Terms(percent, seed, agreement, allowance)
