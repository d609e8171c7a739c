"""What an import has to say. Faults are gathered, so that all are told at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..errors import Refused

if TYPE_CHECKING:
    from .table import Table

_MOST_FAULTS_SHOWN = 50


@dataclass
class Report:
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    tables: Sequence["Table"] = ()  # of the schedule, once its columns are settled
    progress: Callable[[str, float | None], None] = lambda doing, share: None
    _said: set[object] = field(default_factory=set)

    def first_time(self, *topic: object) -> bool:
        """For what holds for a whole column, and is worth saying once."""
        new = topic not in self._said
        self._said.add(topic)
        return new

    def refuse_if_faulty(self) -> None:
        if faults := list(dict.fromkeys(self.faults)):
            more = len(faults) - _MOST_FAULTS_SHOWN
            raise Refused("\n".join(faults[:_MOST_FAULTS_SHOWN] + ([f"... and {more:,} more."] if more > 0 else [])))
