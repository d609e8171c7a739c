"""The status of one tag: its design flow against its actual flow, and the word that sums them up."""

from dataclasses import dataclass
from enum import StrEnum

from ...site import Equipment, Tolerance
from ...steps import Result
from ..store.journal import Entry
from .drift import Drift


class StatusWord(StrEnum):
    """Every word that a status can have. `tabtool show --json` prints these values, so they never change."""

    NOT_READ = "not read"
    # The latest reading of work in progress.
    LOW = "low"
    OK = "ok"
    HIGH = "high"
    # The verdict of a finished run.
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    SKIPPED = "skipped"
    # A verdict that may no longer hold.
    OUTDATED = "outdated"


@dataclass(frozen=True)
class Status:
    """What is known of one tag. Without a `result`, any flow is only the latest reading of work in progress."""

    item: Equipment
    design: float | None
    flow: float | None = None
    found: float | None = None  # the flow as first found
    setting: float | None = None
    tolerance: Tolerance | None = None
    result: Result | None = None  # from a finished run
    simulated: bool = False
    entry: Entry | None = None  # the outcome or the reading that it comes from
    rescheduled: bool = False  # the schedule has changed under the result
    drift: Drift | None = None  # what later moves have done to its flow, if that is enough to matter
    contradicted: str = ""  # what a later reading gave, if that disagrees with the result

    @property
    def outdated(self) -> str:
        """Say why the figures may no longer hold. It is empty while they do."""
        if self.rescheduled:
            return "Its design figures, valve or fluid have changed since."
        if self.drift:
            return self.drift.why()
        return self.contradicted

    @property
    def inferred(self) -> bool:
        """Whether it has a flow that was worked out rather than measured."""
        return bool(self.result and self.result.basis == "inferred" and self.flow is not None)

    @property
    def ratio(self) -> float | None:
        return self._over_design(self.flow)

    @property
    def found_ratio(self) -> float | None:
        return self._over_design(self.found)

    @property
    def label(self) -> StatusWord:
        if self.result:
            return StatusWord.OUTDATED if self.outdated else StatusWord(self.result.verdict)
        if self.ratio is None or not self.tolerance:
            return StatusWord.NOT_READ
        if self.tolerance.holds(self.ratio):
            return StatusWord.OK
        return StatusWord.HIGH if self.ratio > 1 else StatusWord.LOW

    def _over_design(self, flow: float | None) -> float | None:
        if flow is None or not self.design:
            return None
        return flow / self.design
