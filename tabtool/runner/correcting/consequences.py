"""All that follows from a correction: which finished runs rested on it, and what their outcomes become.

An outcome is always worked out from the one that was first recorded, so correcting a value back restores it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...job.state.answer_history import retracted
from ...job.state.status import JobState
from ...job.store.corrections import Corrections, with_answer
from ...job.store.journal import Entry
from ...job.store.serialization import outcome_to_json
from ...steps import Brief, Result
from ...steps.json_protocol import Json
from ...steps.known_ids import WORKSHEET
from .arithmetic import Recalculation
from .finished_run import CorrectedRun, Reread
from .gauges import Regauging
from .rerun import rerun


class Consequences:
    """`entries` are the rows of a job's runs as they read before `correction`, and `earlier` its other corrections."""

    def __init__(self, entries: Sequence[Entry], earlier: Sequence[Entry], correction: Entry) -> None:
        self._earlier = earlier
        self._steps: dict[str, Json] = {}
        self._finishes: list[tuple[Entry, Entry]] = []  # each as it read before, and as it reads now
        corrects = correction.correction.corrects
        entries = [with_answer(entry, correction) if entry.digest == corrects else entry for entry in entries]
        self._regauging = Regauging(entries)
        self._entries = [self._regauged(entry) for entry in entries]
        self._gone = retracted(entry for entry in entries if entry.kind == "answer")
        self._by_digest = {entry.digest: entry for entry in self._entries}
        self._touched = {corrects, *self._steps, *self._regauging.settings}
        self._rework_finished_runs()

    def as_json(self) -> Json:
        """Give what the correction's row stores."""
        return {
            "allows_for": [correction.digest for correction in self._earlier],
            "steps": self._steps,
            "outcomes": {now.digest: now.detail_json for _, now in self._finishes},
        }

    def changes(self) -> list[tuple[Result, Result]]:
        """Give each result that has changed, as it was and as it is."""
        changes = []
        for before, now in self._finishes:
            results = {result.tag: result for result in before.finish.outcome.results}
            for result in now.finish.outcome.results:
                if results.get(result.tag, result) != result:
                    changes.append((results[result.tag], result))
        return changes

    def _regauged(self, entry: Entry) -> Entry:
        step = self._regauging.steps.get(entry.digest, entry.as_recorded.step_json)
        if step == entry.step_json:
            return entry
        self._steps[entry.digest] = step
        return replace(entry, step_json=step, original=entry.as_recorded)

    def _rework_finished_runs(self) -> None:
        """Go through them in order, since a witness is held against the finals of the runs before it."""
        runs: dict[str, list[Entry]] = {}
        for place, entry in enumerate(self._entries):
            runs.setdefault(entry.started_as, []).append(entry)
            if entry.kind != "finish":
                continue
            run = self._run_if_touched([row for row in runs[entry.started_as] if row.leads_to(entry.run)])
            if run:
                outcome = rerun(run) or Recalculation(run).outcome()
                detail = outcome_to_json(outcome, entry.finish.simulated)
                self._entries[place] = replace(entry, detail_json=detail, original=entry.as_recorded)
                self._finishes.append((entry, self._entries[place]))

    def _run_if_touched(self, rows: list[Entry]) -> CorrectedRun | None:
        start, own, finish = rows[0], rows[1:-1], rows[-1]
        taken_over = [self._by_digest[digest] for digest in start.start.rests_on if digest in self._by_digest]
        taken_over.sort(key=lambda entry: entry.clock)
        is_touched = any(entry.digest in self._touched for entry in (*taken_over, *own))
        if not is_touched and not (start.start.is_recheck and self._holds_changed_finals(start.start.brief)):
            return None
        known = Corrections([entry for entry in self._earlier if entry.digest in start.start.corrections])
        answers = [
            Reread(known.on_answer(entry.as_recorded), entry, self._regauging.models.get(entry.digest))
            for entry in (*taken_over, *own)
            if entry.is_move or (entry.run, entry.turn) not in self._gone
        ]
        return CorrectedRun(start.start, self._brief(start, own), own, answers, finish.as_recorded.finish.outcome)

    def _holds_changed_finals(self, brief: Brief) -> bool:
        reworked = (result.tag for _, finish in self._finishes for result in finish.finish.outcome.results)
        return any(tag in brief.finals for tag in reworked)

    def _brief(self, start: Entry, own: Sequence[Entry]) -> Brief:
        """Give what a run would have been told, had the corrections been made before it."""
        brief = start.start.brief
        if start.start.is_recheck:
            return self._with_corrected_finals(start)
        if start.start.procedure != WORKSHEET:  # which alone goes by the record without asking
            return brief
        for entry in own:
            tag = entry.step.read_at
            if entry.digest in self._regauging.settings:
                brief = replace(brief, standing={tag: self._regauging.settings[entry.digest]})
            if entry.digest in self._regauging.models and brief.variants:
                brief = replace(brief, variants={tag: self._regauging.models[entry.digest].variant})
        return brief

    def _with_corrected_finals(self, start: Entry) -> Brief:
        brief = start.start.brief
        state = JobState(brief.site)
        for entry in self._standing_before(start):
            state.apply(entry)
        finals, setpoints = dict(brief.finals), dict(brief.setpoints)
        for tag in brief.finals:
            finish, final = state.flow_status(tag).entry, state.final(tag)
            if finish and finish.original and final:
                finals[tag] = final
        for tag, set_point in state.setpoints.items():
            if tag in setpoints and set_point.run.entry.original:
                setpoints[tag] = set_point.kpa
        return replace(brief, finals=finals, setpoints=setpoints)

    def _standing_before(self, start: Entry) -> Iterator[Entry]:
        for entry in self._entries:
            if entry is start:
                return
            if (entry.run, entry.turn) not in self._gone:
                yield entry
