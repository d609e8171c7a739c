"""The system tree beside a step, kept up with the run's answers."""

from ...job.state.status import JobState, Status
from ...job.store.journal import Entry
from ...runner import Run
from ...steps import Result
from .tree import SystemTree


class Progress(SystemTree, can_focus=False):
    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run
        self._read_journal()

    def on_mount(self) -> None:
        self.fill(self._run.job.site, self._run.brief.site.systems)

    def _read_journal(self) -> None:
        self._job_state = job_state = JobState.of(self._run.job)
        # Shown in place of the job_state's: what was skipped, and what stood before an answer that was taken back.
        self._instead = {
            at: _as_skipped(job_state.statuses[at]) for at in job_state.answers_at if self._was_skipped(at)
        }
        self._before: list[dict[str, Status]] = []  # each answer taken here, so that going back reads nothing again

    def take(self, entry: Entry) -> None:
        if self._run.entries[-1] is not entry or ("back" in entry.answer_json and not self._before):
            self._read_journal()
        elif "back" in entry.answer_json:
            self._instead |= self._before.pop()
        elif "note" not in entry.answer_json:
            self._take_answer(entry)

    def _take_answer(self, entry: Entry) -> None:
        statuses = self._job_state.statuses
        tags = [tag for tag in {entry.step_json.get("at"), entry.step_json.get("watch")} if tag and tag in statuses]
        on_board = {tag: statuses[tag] for tag in tags}
        if not entry.step_json.get("restores"):
            self._before.append({tag: self._instead.get(tag, status) for tag, status in on_board.items()})
        self._job_state.apply(entry)
        for tag in tags:
            if self._was_skipped(tag):
                self._instead[tag] = _as_skipped(statuses[tag])
            elif statuses[tag] is not on_board[tag]:
                self._instead.pop(tag, None)

    def point_at(self, tag: str | None) -> None:
        self.show(self._job_state.statuses | self._instead, tag)

    def _was_skipped(self, tag: str) -> bool:
        """By this run, at its last step there. A result from another run still stands."""
        last, status = self._job_state.answers_at[tag][-1], self._job_state.statuses.get(tag)
        if "skip" not in last.answer_json or last.step_json["do"] == "ask" or last.step_json.get("at") != tag:
            return False
        return bool(status and (status.outdated or not status.result)) and last.leads_to(self._run.entries[-1].run)


def _as_skipped(status: Status) -> Status:
    return Status(status.item, status.design, result=Result(tag=status.item.tag, verdict="skipped"))
