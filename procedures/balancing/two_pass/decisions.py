"""Having costly work done once and journalled, so that resuming and going back need not do it again."""

from collections.abc import Callable
from typing import TypeVar, cast

from tabtool.steps import Decide, Steps

T = TypeVar("T")

# Raise this whenever a decision changes its meaning or its place in the run.
_EDITION = 2


class Decisions:
    """Numbers a run's decisions. One on record is used only if it has the number and the edition that are due."""

    def __init__(self) -> None:
        self._made = 0

    def make(self, work: Callable[[], T]) -> Steps[T]:
        """Give what `work` gives. It must change nothing, and has been through JSON, so tuples come back as lists."""
        self._made += 1
        key = f"{_EDITION}.{self._made}"
        answer = yield Decide(work=lambda: {key: work()})
        if isinstance(answer.decision, dict) and key in answer.decision:
            return cast(T, answer.decision[key])
        return work()


def round_5sf(value: float) -> float:
    """Round to five significant figures, which is all that the journal need keep."""
    return float(f"{value:.5g}")
