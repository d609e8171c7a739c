"""Finding rows of the worksheet: by part of a tag, and by what is still to be done."""

import re
from collections.abc import Iterable
from enum import Enum

from ...job.state.status import Status, StatusWord
from ...site import Equipment

_LEAST_ROOM_NUMBER = 3  # digits. A shorter number is far more often a reading than part of a tag


class RowFilter(Enum):
    """Which rows are shown. Each value is its words on the screen."""

    ALL = "all"
    UNREAD = "not read"
    FAILED = "failed"
    OUTDATED = "outdated"

    def following(self) -> "RowFilter":
        filters = list(RowFilter)
        return filters[(filters.index(self) + 1) % len(filters)]

    def shows(self, status: Status) -> bool:
        return self is RowFilter.ALL or status.label in _SHOWN[self]


_SHOWN = {
    RowFilter.UNREAD: (StatusWord.NOT_READ, StatusWord.SKIPPED),
    RowFilter.FAILED: (StatusWord.FAIL, StatusWord.INCONCLUSIVE, StatusWord.LOW, StatusWord.HIGH),
    RowFilter.OUTDATED: (StatusWord.OUTDATED,),
}


class TagFinder:
    """Finds tags by any part of them or of their location. Case, spaces and hyphens do not count."""

    def __init__(self, equipment: Iterable[Equipment]) -> None:
        self._keys = {item.tag: (_key(item.tag), _key(item.location or "")) for item in equipment}

    def matches(self, text: str) -> list[str]:
        """Give the tags that fit, the best first: the tag as typed, then by its end, its start and its middle."""
        typed = _key(text)
        if not typed:
            return []
        ranks = {}
        for tag, (key, location) in self._keys.items():
            fits = (
                tag.casefold() == text.casefold(),
                key == typed,
                key.endswith(typed),
                key.startswith(typed),
                typed in key,
                typed in location,
            )
            if any(fits):
                ranks[tag] = fits.index(True)
        return sorted(ranks, key=ranks.__getitem__)

    def tag_numbered(self, text: str) -> str | None:
        """Give a tag that has this very number in it, if the text looks like a room's number."""
        if not text.isdecimal() or len(text) < _LEAST_ROOM_NUMBER:
            return None
        return next((tag for tag in self._keys if text in re.findall(r"\d+", tag)), None)


def _key(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.casefold())
