"""What every procedure needs to lead a technician: stages, warnings, findings and simple questions."""

from dataclasses import replace

from tabtool.steps import Answer, Ask, Finding, Step, Steps
from tabtool.units import Kind, Words
from tabtool.units.display import parts


class Guide:
    """Gives each step its stage, and any warning that has come up since the last. Gathers the findings."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.stage = ""
        self._warning: Words = ""

    def ask(self, step: Step) -> Steps[Answer]:
        self.warn(step.warning)
        warning, self._warning = self._warning, ""
        return (yield replace(step, stage=self.stage, warning=warning))

    def warn(self, words: Words) -> None:
        """Say something with the next step."""
        if words:
            self._warning = (*parts(self._warning), " ", *parts(words)) if self._warning else words

    def note(self, tag: str, kind: str, text: Words) -> None:
        self.findings.append(Finding(tag, kind, text))

    def figure(
        self,
        known: float | None,
        at: str,
        what: str,
        kind: Kind,
        within: tuple[float, float],
        why: str = "The schedule does not give it. Look at the submittal or the drawings.",
        default: str | None = None,
    ) -> Steps[float | None]:
        """A figure that is asked for unless it is `known`."""
        if known is not None:
            return known
        least, most = within
        text = f"What is the {what} of {at}?"
        step = Ask(topic=what, at=at, kind=kind, least=least, most=most, default=default, text=text, why=why)
        return (yield from self.ask(step)).value

    def choose(
        self, topic: str, text: str, choices: tuple[str, ...], why: str, at: str | None = None
    ) -> Steps[str | None]:
        """The first choice is the default."""
        step = Ask(topic=topic, at=at, text=text, choices=choices, default=choices[0], why=why)
        return (yield from self.ask(step)).text
