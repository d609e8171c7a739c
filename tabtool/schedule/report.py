"""What an import has to say. Faults are gathered, so that all are told at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..errors import Refused

_MOST_FAULTS_SHOWN = 50


@dataclass
class Report:
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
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


def few(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
