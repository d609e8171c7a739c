"""What is still to do in a round of visits."""

from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

Stop = TypeVar("Stop")


class WorkList(Generic[Stop]):
    """The stops of one round, in the order suggested.

    A round draws one stop at a time, by looping over the list or with `take`, so the order may change on the way.
    """

    def __init__(self, stops: Iterable[Stop]) -> None:
        self._waiting = list(stops)
        self._total = len(self._waiting)

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def __iter__(self) -> Iterator[Stop]:
        while self._waiting:
            yield self._waiting.pop(0)

    def take(self, stop: Stop) -> None:
        """Draw a stop out of its turn."""
        self._waiting.remove(stop)

    @property
    def waiting(self) -> tuple[Stop, ...]:
        return tuple(self._waiting)

    @property
    def progress(self) -> str:
        """How far the round has come, like "valve 3 of 10"."""
        return f"valve {self._total - len(self._waiting)} of {self._total}"
