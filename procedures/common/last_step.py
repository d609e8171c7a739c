"""A finished run cannot be gone back into, so none ends on a reading."""

from tabtool.steps import Confirm, Prompter, Steps

CAPPED = "Hoses off and port caps on"
MARKED = "Memory stops locked and settings marked"
WHY_MARKED = "A valve that is shut for a repair can then be opened again to exactly its balanced setting."


def last_step(
    prompter: Prompter, tag: str, topic: str, items: tuple[str, ...], why: str, then: str = ""
) -> Steps[None]:
    """`then` is what to do once the run has ended."""
    prompter.stage = "Finishing"
    text = f"This is the last step. Go back now if a reading was wrong. {then}".strip()
    answer = yield from prompter.ask(Confirm(topic=topic, text=text, items=items, why=why))
    if not answer.ok:
        undone = [items[place] for place in answer.unticked] or items
        prompter.note(tag, "not-locked", f"Not confirmed at the end: {'; '.join(undone)}.")
