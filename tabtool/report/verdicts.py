"""The words that the report prints for a result or for the lack of one, each with its tone.

Other code compares with these constants, and never with their text.
"""

from ..job.state.status import Status
from ..steps import Result
from ..steps.outcome import Verdict
from .document import Cell, StyledCell

PASS = StyledCell("pass", "good")
FAIL = StyledCell("fail", "bad")
INCONCLUSIVE = StyledCell("inconclusive", "doubt")
SKIPPED = StyledCell("skipped", "quiet")
OUTDATED = StyledCell("outdated", "doubt")
NOT_FINAL = StyledCell("not final", "doubt")
AGREES = StyledCell("agrees", "good")
DISAGREES = StyledCell("disagrees", "bad")
NO_VERDICT = ""

# Why there is no flow to print.
NOT_READ = StyledCell("not read", "quiet")
NOT_ACCESSIBLE = StyledCell("not accessible", "quiet")
NOT_APPLICABLE = StyledCell("not applicable", "quiet")
NOT_MEASURABLE = StyledCell("not measurable", "quiet")

_OF_A_TEST: dict[Verdict, StyledCell] = {"pass": PASS, "fail": FAIL, "inconclusive": INCONCLUSIVE, "skipped": SKIPPED}
# A witnessed reading that repeats a failed final agrees with it. It does not pass.
_OF_A_RECHECK: dict[Verdict, StyledCell] = _OF_A_TEST | {"pass": AGREES, "fail": DISAGREES, "skipped": NOT_READ}


def status_verdict(status: Status) -> Cell:
    """Give the word for how an item stands now."""
    if not status.result:
        return NO_VERDICT if status.flow is None else NOT_FINAL
    if status.result.verdict == "skipped":
        return NO_VERDICT
    if status.outdated:
        return OUTDATED
    return _OF_A_TEST[status.result.verdict]


def result_verdict(result: Result, is_recheck: bool) -> Cell:
    """Give the word for a result as its run left it. A preset has none."""
    if is_recheck:
        return _OF_A_RECHECK[result.verdict]
    if result.is_preset:
        return NO_VERDICT
    return _OF_A_TEST[result.verdict]
