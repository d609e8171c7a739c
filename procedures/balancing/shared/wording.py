"""Words and choices that several steps of a balance use."""

from tabtool.steps import Label

YES = Label("yes", "yes")
NO = Label("no", "no")
REPAIRED = Label("repaired", "fixed: read it again")


def percent(ratio: float) -> str:
    return f"{100 * ratio:.0f} %"
