"""The state of a job at whatever stage it is, worked out from its journal one row at a time."""

from ...site import Site
from ...steps import Finding, Result
from ...steps.known_ids import NOTE_TOPIC, WORKSHEET
from ...steps.procedure import Final
from ..file import Job
from ..store.journal import Entry
from ..store.precedence import Precedence
from .answer_history import retracted
from .answer_index import AnswerIndex
from .findings import FindingLog, FinishedRun
from .outdating import Outdating
from .schedule_changes import is_rescheduled, revalved
from .set_points import SetPoints
from .tag_results import TagResults
from .tag_status import Status, StatusWord
from .valve_positions import ValvePositions

__all__ = ["JobState", "Status", "StatusWord"]

_SAME_FLOW_WITHIN = 0.015  # of design: our own judgement of how two readings of one flow may differ


class JobState:
    """What a job's journal adds up to. It hands each row to the parts that hold the rules, and shows what they hold."""

    def __init__(self, site: Site, precedence: Precedence | None = None) -> None:
        self.site = site
        self._answers = AnswerIndex(site)
        self._positions = ValvePositions()
        self._outdating = Outdating(site, self._positions, precedence or Precedence())
        self._findings = FindingLog(site)
        self._set_points = SetPoints(site, self._outdating)

        self.statuses = TagResults(site, self._outdating)
        self.moves_and_settings: list[Entry] = []  # with the moves that were gone back over
        self.finished: list[FinishedRun] = []
        self.outranked: set[tuple[str, str]] = set()  # a finish's digest and a tag, where an earlier result stood

        # The parts keep these up to date. They are only for reading.
        self.starts = self._answers.starts
        self.notes = self._answers.notes
        self.answers = self._answers.in_order
        self.answers_at = self._answers.by_tag
        self.stands_at = self._positions.current
        self.recorded = self._positions.recorded
        self.raised = self._findings.histories
        self.setpoints = self._set_points.by_tag

    @classmethod
    def of(cls, job: Job) -> "JobState":
        job_state = cls(job.site, Precedence.of(job.journal))
        entries = job.journal.entries("start", "answer", "carry-on", "finish")
        gone = retracted(entry for entry in entries if entry.kind == "answer")
        for entry in entries:
            if (entry.run, entry.turn) not in gone:
                job_state.apply(entry)
            elif entry.is_move:  # going back takes back the answer, but the valve has still been turned
                job_state._take_setting(entry)
        return job_state

    @property
    def simulated(self) -> bool:
        return any(status.simulated for status in self.statuses.values())

    @property
    def findings(self) -> dict[tuple[str, str], Finding]:
        """The findings that no later run has cleared, by tag and kind."""
        return self._findings.still_open()

    def flow_status(self, tag: str) -> Status:
        """Give a tag's status, unless that is a verdict with no flow and an earlier run measured one."""
        return self.statuses.records[tag].flow_status

    def setpoint_outdated(self, tag: str) -> str:
        return self._set_points.why_outdated(tag)

    def procedure_of(self, entry: Entry) -> str:
        return self._answers.start_of(entry).start.procedure

    def is_on_worksheet(self, entry: Entry) -> bool:
        return self.procedure_of(entry) == WORKSHEET

    def is_recheck(self, entry: Entry) -> bool:
        return self._answers.is_recheck(entry)

    def counts_in(self, entry: Entry, run: str) -> bool:
        return self._answers.counts_in(entry, run)

    def readings(self, tag: str, run: str) -> dict[str, Entry]:
        return self._answers.readings(tag, run)

    def readings_behind(self, tag: str, run: str) -> list[Entry]:
        return self._answers.readings_behind(tag, run)

    def final(self, tag: str) -> Final | None:
        """Give a tag's final result with the readings and closed valves behind it, so that it can be read again."""
        status = self.flow_status(tag)
        if not status.result or not status.entry or status.result.verdict == "skipped":
            return None
        run = status.entry.run
        readings = self.readings(tag, run)
        values = {name: entry.answer.value for name, entry in readings.items() if entry.answer.value is not None}
        last_read = max((entry.clock for entry in readings.values() if not entry.step.part), default=0)
        return Final(status.result, values, tuple(self._answers.closed_before(run, last_read)))

    def apply(self, entry: Entry) -> None:
        """Take in the next row of the journal."""
        if entry.kind == "start":
            self.starts[entry.run] = entry
        elif entry.kind == "carry-on":
            self.statuses.settle_found_flows(revalved(self._answers.start_of(entry).start.brief.site, self.site))
        elif entry.kind == "finish":
            self._take_finish(entry)
        elif entry.answer.note is not None or entry.step.topic == NOTE_TOPIC:
            self.notes.append(entry)
        elif entry.kind == "answer" and not entry.answer.back:
            self._answers.add(entry)
            if entry.answer.setting is not None or entry.is_move:
                self._take_setting(entry)
            self._take_reading(entry)

    def _take_setting(self, entry: Entry) -> None:
        self.moves_and_settings.append(entry)
        record = self.statuses.records.get(entry.step.at)
        if not record or entry.step.part:  # the setting of a pump's discharge valve, say, is not its speed
            return
        if entry.is_move or (self.is_on_worksheet(entry) and record.latest.flow is None):
            record.take_move(entry.answer.setting)
        self._positions.take_answer(entry)

    def _take_reading(self, entry: Entry) -> None:
        gauge = entry.step.gauge
        value = entry.answer.value
        record = self.statuses.records.get(entry.step.read_at)
        if not gauge or value is None or entry.step.part or not record:
            return
        flow = gauge.flow(value)
        valves_closed = bool(self._answers.closed_valves)
        is_on_worksheet = self.is_on_worksheet(entry)  # where a reading is a result at once
        if is_on_worksheet and self._doubts_setting(entry):
            self._positions.lose_setting(entry)
        elif is_on_worksheet and not record.final.item.pressure_independent:
            self._positions.take_unsaid_turn(entry, flow, least=_SAME_FLOW_WITHIN * gauge.design)
        if not valves_closed:
            self._positions.take_flow(entry.step.read_at, flow)
        if not is_on_worksheet and not self.is_recheck(entry):
            record.take_reading(entry, gauge, flow, valves_closed)

    def _doubts_setting(self, entry: Entry) -> bool:
        """Say whether an entry on the worksheet left out the setting on record, as no longer sure."""
        standing = self._answers.start_of(entry).start.brief.standing
        return entry.step.at in standing and standing[entry.step.at] is None

    def _take_finish(self, finish: Entry) -> None:
        start = self._answers.start_of(finish).start
        run = FinishedRun(start.procedure, finish.finish.outcome, finish)
        if run.is_on_worksheet and not run.outcome.results:  # a setting or a temperature tests nothing
            return
        self.finished.append(run)
        if not run.is_on_worksheet:
            self.statuses.drop_readings_of(finish.run)
        self._findings.take_run(run, start.tags[0])
        if not run.outcome.final:
            return
        results = [result for result in run.outcome.results if result.tag in self.statuses.records]
        rescheduled = [is_rescheduled(result, start.brief.site, self.site) for result in results]
        self._take_unasked_settings(results, finish)
        self._set_points.take_run(run, start.tags[0], any(rescheduled))
        self.outranked.update(
            (finish.digest, result.tag)
            for result in results
            if not self.statuses.records[result.tag].gives_way_to(result, run.procedure)
        )
        # What holds is settled before any result is taken, since each would have the drifts worked out again.
        earlier_flows = {
            result.tag: self.statuses.records[result.tag].flow_that_holds()
            for result in results
            if result.flow_l_s is None and self.statuses.records[result.tag].final.result
        }
        was_alone = not self._positions.others_moved(self._answers.start_of(finish), finish)
        standing = []
        for result, is_out_of_date in zip(results, rescheduled, strict=True):
            if (finish.digest, result.tag) not in self.outranked:
                earlier_flow = earlier_flows.get(result.tag)
                self._take_result(result, run, is_out_of_date, earlier_flow)
                read = finish if was_alone else self._last_answer(result.tag, finish)
                self._outdating.watch(result, finish, read, also=earlier_flow.entry if earlier_flow else None)
                standing.append(result)
        if not run.is_on_worksheet:
            self._settle_found_flows(standing, finish)

    def _take_unasked_settings(self, results: list[Result], finish: Entry) -> None:
        """Count as a move any setting that a run knew from its checklist alone."""
        for result in results:
            if result.setting is None or not self._positions.differs(result.tag, result.setting):
                continue
            if all(entry.answer.setting is None for entry in self._answers.in_run(result.tag, finish.run)):
                self._positions.log_move(finish, result.tag, result.setting)

    def _take_result(self, result: Result, run: FinishedRun, rescheduled: bool, earlier_flow: Status | None) -> None:
        if result.setting is not None:
            self._positions.record(result.tag, result.setting)
        if result.flow_l_s is not None and result.basis == "measured":
            self._positions.take_flow(result.tag, result.flow_l_s)
        setting = self._positions.final_setting(result.tag)
        self.statuses.records[result.tag].take_result(result, run, setting, rescheduled, earlier_flow)

    def _settle_found_flows(self, results: list[Result], finish: Entry) -> None:
        """After a run that turned valves, keep a later run from calling the flows that it finds there as found."""
        turned = (move.tag for move in self._positions.moves if self.counts_in(move.entry, finish.run))
        if all(self.site[tag].kind.drives_water for tag in turned):
            return
        for result in results:
            if result.flow_l_s is not None:
                self.statuses.records[result.tag].settle_found(None)

    def _last_answer(self, tag: str, finish: Entry) -> Entry:
        answers = self._answers.in_run(tag, finish.run)
        return answers[-1] if answers else finish
