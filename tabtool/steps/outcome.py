"""What a procedure returns. A result keeps the figures behind it, so that no later edit can change it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..site import Tolerance
from ..units import Words
from .finding_kinds import FindingKind, finding_kind
from .labels import id_of
from .pictures import Plot

Verdict = Literal["pass", "fail", "inconclusive", "skipped"]


@dataclass(frozen=True, kw_only=True)
class Result:
    """The verdict on one tag, with the figures behind it."""

    tag: str
    verdict: Verdict
    basis: Literal["measured", "inferred"] = "measured"
    flow_l_s: float | None = None
    design_l_s: float | None = None
    found_l_s: float | None = None
    setting: float | None = None
    dp_kpa: float | None = None
    kv: float | None = None
    density: float | None = None
    model: str | None = None
    tolerance: Tolerance | None = None
    remark: Words = ""
    figures: tuple[tuple[str, Words], ...] = ()  # what else was read, each with its label
    working: tuple[Words, ...] = ()  # the arithmetic, with its uncertainty
    causes: tuple[str, ...] = ()  # of a failure, in the order worth checking

    def figure(self, label: str) -> Words | None:
        """Give the figure that has this label's id, however it was worded when it was stored."""
        return next((words for own, words in self.figures if id_of(own) == id_of(label)), None)

    @property
    def is_preset(self) -> bool:
        """Whether nothing was read or judged, but figures to set the valve by were worked out."""
        return self.verdict == "skipped" and self.basis == "inferred" and bool(self.kv or self.figures)

    @property
    def percent(self) -> float | None:
        if self.flow_l_s is None or not self.design_l_s:
            return None
        return 100 * self.flow_l_s / self.design_l_s


@dataclass(frozen=True)
class Finding:
    """Something that a run noticed at a tag. `kind` is an id, such as those in `finding_kinds`."""

    tag: str
    kind: str
    text: Words

    @property
    def meaning(self) -> FindingKind:
        return finding_kind(self.kind)


@dataclass(frozen=True)
class Outcome:
    """All that a finished run gives."""

    results: Sequence[Result]
    findings: Sequence[Finding] = ()
    dp_setpoint_kpa: float | None = None
    plots: Sequence[Plot] = ()
    final: bool = True  # False where its results stand beside the finals and do not replace them
