"""Saving changes to a job's site so that they can be undone."""

from typing import NamedTuple

from ...errors import Refused
from ...job import Job
from ...runner.schedule_import import save_edited
from ...site import Site


class _Change(NamedTuple):
    """What a change did, and the site that reverses it."""

    description: str
    reverse: Site


class UndoHistory:
    """Saves each new version of a job's site, and keeps the others for undo and redo."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._done: list[_Change] = []
        self._undone: list[_Change] = []

    def save(self, site: Site, description: str) -> bool:
        """Save the site, and say whether it was any different."""
        before = self._job.site
        if site == before:
            return False
        save_edited(self._job, site)
        self._done.append(_Change(description, before))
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
        before = self._job.site
        save_edited(self._job, change.reverse)  # first, so that the history stays as it is if this is refused
        source.pop()
        target.append(_Change(change.description, before))
        return change.description
