"""The system tree beside a step, kept up with the run's answers."""

from ..job.journal import Entry
from ..job.status import Board, Status
from ..runner import Run
from ..steps import Result
from .tree import SystemTree


class Progress(SystemTree, can_focus=False):
    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run
        self._read_journal()

    def on_mount(self) -> None:
        self.fill(self._run.job.site, self._run.brief.site.systems)

    def _read_journal(self) -> None:
        self._board = board = Board.of(self._run.job)
        # Shown in place of the board's: what was skipped, and what stood before an answer that was taken back.
        self._instead = {at: _as_skipped(board.statuses[at]) for at in board.answers_at if self._was_skipped(at)}
        self._before: list[dict[str, Status]] = []  # each answer taken here, so that going back reads nothing again

    def take(self, entry: Entry) -> None:
        if self._run.entries[-1] is not entry or ("back" in entry.answer and not self._before):
            self._read_journal()
        elif "back" in entry.answer:
            self._instead |= self._before.pop()
        elif "note" not in entry.answer:
            self._take_answer(entry)

    def _take_answer(self, entry: Entry) -> None:
        statuses = self._board.statuses
        tags = [tag for tag in {entry.step.get("at"), entry.step.get("watch")} if tag and tag in statuses]
        on_board = {tag: statuses[tag] for tag in tags}
        if not entry.step.get("restores"):
            self._before.append({tag: self._instead.get(tag, status) for tag, status in on_board.items()})
        self._board.take(entry)
        for tag in tags:
            if self._was_skipped(tag):
                self._instead[tag] = _as_skipped(statuses[tag])
            elif statuses[tag] is not on_board[tag]:
                self._instead.pop(tag, None)

    def point_at(self, tag: str | None) -> None:
        self.show(self._board.statuses | self._instead, tag)

    def _was_skipped(self, tag: str) -> bool:
        """By this run, at its last step there. A result from another run still stands."""
        last, status = self._board.answers_at[tag][-1], self._board.statuses.get(tag)
        if "skip" not in last.answer or last.step["do"] == "ask" or last.step.get("at") != tag:
            return False
        return bool(status and (status.outdated or not status.result)) and last.leads_to(self._run.entries[-1].run)


def _as_skipped(status: Status) -> Status:
    return Status(status.item, status.design, result=Result(tag=status.item.tag, verdict="skipped"))
