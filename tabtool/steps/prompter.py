"""What every procedure needs to lead a technician: stages, warnings, findings and simple questions."""

from collections.abc import Callable
from dataclasses import replace

from ..units import Kind, Words
from ..units.display import parts
from .controls import SupplyChange
from .finding_kinds import FindingKind
from .outcome import Finding
from .procedure import Steps
from .steps import Answer, Ask, Step


class Prompter:
    """Gives each step its stage, and any warning that has come up since the last. Gathers the findings."""

    findings: list[Finding]
    stage: str  # the heading of the steps from now on

    def __init__(self) -> None:
        self.findings = []
        self.stage = ""
        self.on_supply_change: Callable[[SupplyChange], None] = lambda change: None
        self._warning: Words = ""

    def ask(self, step: Step) -> Steps[Answer]:
        """Yield a step under the present stage, with the warnings that are waiting, and give its answer."""
        self.warn(step.warning)
        warning = self._warning
        self._warning = ""
        answer = yield replace(step, stage=self.stage, warning=warning)
        if answer.supply_change:
            self.warn(answer.supply_change.words)
            self.on_supply_change(answer.supply_change)
        return answer

    def warn(self, words: Words) -> None:
        """Say something with the next step."""
        if words and self._warning:
            self._warning = (*parts(self._warning), " ", *parts(words))
        elif words:
            self._warning = words

    def add_finding(self, tag: str, kind: FindingKind | str, text: Words) -> None:
        """Record a finding. A plugin names the kind by its id, which may be one of its own."""
        kind_id = kind if isinstance(kind, str) else kind.id
        self.findings.append(Finding(tag, kind_id, text))

    def ask_number(
        self,
        *,
        topic: str,
        at: str,
        what: str,
        kind: Kind,
        within: tuple[float, float],
        known: float | None = None,
        why: str = "The schedule does not give it. Look at the submittal or the drawings.",
        default: str | None = None,
    ) -> Steps[float | None]:
        """Ask "What is the `what` of `at`?", unless it is `known` already. A skip gives None."""
        if known is not None:
            return known
        least, most = within
        text = f"What is the {what} of {at}?"
        step = Ask(topic=topic, at=at, kind=kind, least=least, most=most, default=default, text=text, why=why)
        answer = yield from self.ask(step)
        return answer.value

    def ask_choice(
        self, *, topic: str, text: str, choices: tuple[str, ...], why: str, at: str | None = None
    ) -> Steps[str | None]:
        """Give the id of what is chosen, or None for a skip. The first choice is the default."""
        step = Ask(topic=topic, at=at, text=text, choices=choices, default=choices[0], why=why)
        answer = yield from self.ask(step)
        return answer.choice
