"""The system tree beside a step, kept up with the run's answers."""

from dataclasses import replace

from ..job.journal import Entry
from ..job.status import Board, Status
from ..runner import Run
from ..steps import Result
from .tree import SystemTree


class Progress(SystemTree, can_focus=False):
    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run, self._board = run, Board.of(run.job)

    def on_mount(self) -> None:
        self.fill(self._run.job.site, self._run.brief.site.systems)

    def take(self, entry: Entry) -> None:
        if "back" in entry.answer or self._run.entries[-1] is not entry:
            self._board = Board.of(self._run.job)
        else:
            self._board.take(entry)

    def point_at(self, tag: str | None) -> None:
        board = self._board
        skipped = {at: _as_skipped(board.statuses[at]) for at in board.answers_at if self._was_skipped(at)}
        self.show(replace(board, statuses=board.statuses | skipped), tag)

    def _was_skipped(self, tag: str) -> bool:
        """By this run, at its last step there. A result from another run still stands."""
        last, status = self._board.answers_at[tag][-1], self._board.statuses.get(tag)
        if "skip" not in last.answer or last.step["do"] == "ask" or last.step.get("at") != tag:
            return False
        return bool(status and (status.outdated or not status.result)) and last.leads_to(self._run.entries[-1].run)


def _as_skipped(status: Status) -> Status:
    return Status(status.item, status.design, result=Result(tag=status.item.tag, verdict="skipped"))
