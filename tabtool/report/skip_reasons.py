"""Sorts the reasons that technicians type for skipping a step. Nothing else in the report reads their words."""

import re

from .document import StyledCell
from .verdicts import NOT_ACCESSIBLE, NOT_APPLICABLE, NOT_READ

_NO_ACCESS = re.compile(r"\b(not accessible|inaccessible|no access|out of reach|cannot reach)\b", re.IGNORECASE)
_DOES_NOT_APPLY = re.compile(r"\b(not applicable|n/a)\b", re.IGNORECASE)


def classify_skip(reason: str) -> StyledCell:
    """Give the word to print in place of a reading that was skipped for this reason."""
    if _NO_ACCESS.search(reason):
        return NOT_ACCESSIBLE
    if _DOES_NOT_APPLY.search(reason):
        return NOT_APPLICABLE
    return NOT_READ
