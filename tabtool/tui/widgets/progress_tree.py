"""The system tree beside a step, kept up with the run's answers."""

from ...job.state.status import JobState, Status
from ...job.store.journal import Entry
from ...runner import Run
from ...steps import Result
from .tree import SystemTree


class ProgressTree(SystemTree, can_focus=False):
    """Shows each valve's state during a run. It follows the answers one by one, since a large journal reads slowly."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run
        self.read_journal()

    def on_mount(self) -> None:
        self.fill(self._run.job.site, self._run.brief.site.systems)

    def point_at(self, tag: str | None) -> None:
        self.show(self._job_state.statuses | self._overrides, tag)

    def apply(self, entry: Entry) -> None:
        """Take in an answer that has just been saved."""
        if self._run.entries[-1] is not entry:  # more has been journalled after it
            self.read_journal()
        elif entry.answer.back and self._shown_before:
            self._overrides |= self._shown_before.pop()
        elif entry.answer.back:
            self.read_journal()
        elif entry.answer.note is None:
            self._apply_answer(entry)

    def read_journal(self) -> None:
        self._job_state = JobState.of(self._run.job)
        statuses = self._job_state.statuses
        # Shown in place of the job's own statuses: what was skipped, and what stood before an answer taken back.
        self._overrides = {
            tag: _as_skipped(statuses[tag]) for tag in self._job_state.answers_at if self._was_skipped(tag)
        }
        # For each answer applied since, what its tags showed before it.
        self._shown_before: list[dict[str, Status]] = []

    def _apply_answer(self, entry: Entry) -> None:
        statuses = self._job_state.statuses
        before = {tag: statuses[tag] for tag in (entry.step.at, entry.step.watch) if tag in statuses}
        if not entry.step.restores:
            self._shown_before.append({tag: self._overrides.get(tag, status) for tag, status in before.items()})
        self._job_state.apply(entry)
        for tag in before:
            if self._was_skipped(tag):
                self._overrides[tag] = _as_skipped(statuses[tag])
            elif statuses[tag] is not before[tag]:
                self._overrides.pop(tag, None)

    def _was_skipped(self, tag: str) -> bool:
        """Say whether this run skipped its last step at the tag. A result from another run still stands."""
        last = self._job_state.answers_at[tag][-1]
        if last.answer.skip is None or last.step.do == "ask" or last.step.at != tag:
            return False
        status = self._job_state.statuses.get(tag)
        if not status or (status.result and not status.outdated):
            return False
        return self._job_state.counts_in(last, self._run.entries[-1].run)


def _as_skipped(status: Status) -> Status:
    return Status(status.item, status.design, result=Result(tag=status.item.tag, verdict="skipped"))
