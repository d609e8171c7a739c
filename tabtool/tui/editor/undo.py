"""Saving changes to a job's site so that they can be undone."""

from collections.abc import Mapping
from typing import NamedTuple

from ...controls.bindings import following_edit
from ...errors import Refused
from ...job import Job
from ...job.store.edits import POINT
from ...runner.schedule_import import save_edited
from ...site import Site
from ...steps.json_protocol import Json


class _Change(NamedTuple):
    """What a change did, and the site and the bindings that reverse it."""

    description: str
    reverse: Site
    points: Json


class UndoHistory:
    """Saves each new version of a job's site, and keeps the others for undo and redo."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._done: list[_Change] = []
        self._undone: list[_Change] = []

    def save(self, site: Site, description: str, renamed: Mapping[str, str] | None = None) -> bool:
        """Save the site, and say whether it was any different. `renamed` gives new tags by old."""
        if site == self._job.site:
            return False
        points = following_edit(self._job, site, renamed or {})
        self._done.append(self._apply(description, site, points))
        self._undone.clear()
        return True

    def undo(self) -> str:
        """Take back the last change, and give its description."""
        if not self._done:
            raise Refused("There is nothing to be undone.")
        return self._reverse_last(self._done, self._undone)

    def redo(self) -> str:
        """Make again the change last undone, and give its description."""
        if not self._undone:
            raise Refused("There is nothing to be redone.")
        return self._reverse_last(self._undone, self._done)

    def _reverse_last(self, source: list[_Change], target: list[_Change]) -> str:
        change = source[-1]
        # First, so that the history stays as it is if this is refused.
        target.append(self._apply(change.description, change.reverse, change.points))
        source.pop()
        return change.description

    def _apply(self, description: str, site: Site, points: Json) -> _Change:
        """Save a site with the bindings that go with it, and give the change that reverses both."""
        standing = self._job.facts()[POINT]
        reverse = _Change(description, self._job.site, {key: standing.get(key) for key in points})
        save_edited(self._job, site)
        self._job.record({POINT: points})
        return reverse
