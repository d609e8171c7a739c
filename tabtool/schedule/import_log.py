"""What an import has to say. Faults are gathered, so that all are told at once."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..errors import Refused

_MOST_FAULTS_SHOWN = 50


def _no_progress(doing: str, share: float | None) -> None:
    pass


@dataclass
class ImportLog:
    """The faults, warnings and skipped rows of one import. Any fault refuses the whole of it."""

    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)  # warnings too, but the least pressing
    skipped: list[str] = field(default_factory=list)
    needs_decimal_mark: bool = False  # a number could be read either way
    progress: Callable[[str, float | None], None] = _no_progress  # told what is being done, and the share that is
    _topics: set[object] = field(default_factory=set)

    def first_time(self, *topic: object) -> bool:
        """Tell whether a topic is new, so that what holds for a whole column is said once."""
        is_new = topic not in self._topics
        self._topics.add(topic)
        return is_new

    def extend(self, other: "ImportLog") -> None:
        self.faults += other.faults
        self.warnings += other.warnings
        self.skipped += other.skipped

    def refuse_if_faulty(self) -> None:
        faults = list(dict.fromkeys(self.faults))
        if not faults:
            return
        lines = faults[:_MOST_FAULTS_SHOWN]
        if len(faults) > len(lines):
            lines.append(f"... and {len(faults) - len(lines):,} more.")
        raise Refused("\n".join(lines))
