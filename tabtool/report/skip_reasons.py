"""Sorts the reasons that technicians type for skipping a step. Nothing else in the report reads their words.

The phrases are our own guess at how people put it, and only in English. So the reason is always printed as typed too.
"""

import re

from .document import StyledCell
from .verdicts import NOT_ACCESSIBLE, NOT_APPLICABLE, NOT_READ

_CANNOT = r"(can ?not|can'?t|could ?not|couldn'?t|unable to|not able to)"
# "Can't reach design flow" is about the water, and not about the way to the valve.
_NOT_A_READING = r"(?! (the |its |full |any )?(design|flow|target|set ?point|pressure|temp|speed|\d))"
_NO_ACCESS_PHRASES = (
    r"(not |in|un)(accessible|reachable)",
    r"no access|access (was |is )?(denied|blocked|refused)|no entry",
    rf"{_CANNOT} (reach|access|get (at|to|in|into)){_NOT_A_READING}",
    rf"{_CANNOT} be (reached|accessed)|out of reach|too high (up|to reach)",
    r"(?<!not )(?<!n't )(?<!air )(?<!air-)locked|padlocked|no keys?",
    r"(above|behind|in|inside) (the |a )?(hard |fixed |drywall )?(ceiling|wall)|hard (ceiling|lid)",
    r"(no|needs?|without) (a )?(ladder|lift|scaffold|scaffolding)",
    r"(boxed|walled) in",
)
_NO_ACCESS = re.compile(rf"\b({'|'.join(_NO_ACCESS_PHRASES)})\b")
_DOES_NOT_APPLY = re.compile(r"\b(not applicable|n/a|does not apply|doesn'?t apply)\b")


def classify_skip(reason: str) -> StyledCell:
    """Give the word to print in place of a reading that was skipped for this reason."""
    words = " ".join(reason.casefold().split()).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    if _NO_ACCESS.search(words):
        return NOT_ACCESSIBLE
    if _DOES_NOT_APPLY.search(words):
        return NOT_APPLICABLE
    return NOT_READ
