"""The closing checklist. A finished run cannot be gone back into, so no run ends on a reading."""

from tabtool.steps import Confirm, Label, Prompter, Steps, finding_kinds

CAPPED = Label("ports-capped", "Hoses off and port caps on")
MARKED = Label("stops-locked", "Memory stops locked and settings marked")
WHY_MARKED = "A valve that is shut for a repair can then be opened again to exactly its balanced setting."


def last_step(
    prompter: Prompter, tag: str, topic: str, items: tuple[str, ...], why: str, then: str = ""
) -> Steps[None]:
    """Ask the closing checklist, and report what is not confirmed. `then` says what to do once the run has ended."""
    prompter.stage = "Finishing"
    text = f"This is the last step. Go back now if a reading was wrong. {then}".strip()
    step = Confirm(topic=topic, text=text, items=items, why=why)
    answer = yield from prompter.ask(step)
    if not answer.ok:
        undone = "; ".join(step.not_confirmed(answer))
        prompter.add_finding(tag, finding_kinds.NOT_LOCKED, f"Not confirmed at the end: {undone}.")
