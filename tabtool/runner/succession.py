"""What a run hands on when it cannot simply resume, so that only what rested on the change is done again.

The run is closed, and another takes over. Where the procedure still follows the answers as they now read, the new run
inherits them all and goes on at the same place. Otherwise it inherits the opening answers, and a balance is told of the
work in its brief.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import TypeVar

from ..job import Job
from ..job.state.answer_history import commanded_closed, last_settings, retracted
from ..job.state.schedule_changes import revalved
from ..job.state.valve_positions import settings_match
from ..job.store.journal import SIMULATED, Entry
from ..job.store.rows import Answered, RunStart
from ..site import Site
from ..steps import Brief, Procedure
from ..steps.json_protocol import Json
from ..steps.known_ids import VALVE_MODEL_TOPIC, WORKSHEET
from .answer_queue import Question, opens_controls
from .going_back import AnswerHistory
from .observations import observations
from .session import Session

T = TypeVar("T")


@dataclass(frozen=True)
class Takeover:
    """What a run starts from."""

    brief: Brief
    inherited: Sequence[Answered] = ()  # the answers that it will not ask for
    rests_on: Sequence[Entry] = ()  # all the earlier answers that count as its own
    session: Session | None = field(default=None, compare=False)  # given if it has followed all the answers

    def as_json(self) -> Json:
        """Give what the run's start holds beside its brief."""
        stored: Json = {}
        if self.inherited:
            stored["inherited"] = [_copy_of(given) for given in self.inherited]
        if self.rests_on:
            stored["rests_on"] = [entry.digest for entry in self.rests_on]
        if any(entry.source == SIMULATED for entry in self.rests_on):
            stored["simulated"] = True
        return stored


def _copy_of(given: Answered) -> Json:
    copy: Json = {"step": given.step_json, "answer": given.answer_json}
    if given.detail.accuracy is not None:
        copy["detail"] = {"accuracy": given.detail.accuracy}
    if isinstance(given, Entry):
        copy["row"] = given.digest
    return copy


class Meanwhile:
    """What has been done to a run's system by others since the run began."""

    def __init__(self, job: Job, run: Sequence[Entry]) -> None:
        site = run[0].start.brief.site
        self.moved: set[str] = set()  # the tags that were turned, or whose control valves were closed
        self.on_worksheet: list[Entry] = []  # the settings and flows that were written down
        others = job.journal.answers_since(run[0].run)
        if not others:
            return
        worksheet = {entry.run for entry in job.journal.entries("start") if entry.start.procedure == WORKSHEET}
        settings = {**run[0].start.brief.standing, **last_settings(run)}
        for entry in others:
            step, setting = entry.step, entry.answer.setting
            tags = [tag for tag in (step.at, *step.tags) if tag in site]
            if entry.is_move and step.position != "open":
                self.moved.update(tags)
            elif tags and entry.run in worksheet and (setting is not None or step.gauge):
                self.on_worksheet.append(entry)
                if setting is not None and not settings_match(setting, settings.get(step.at)):
                    self.moved.update(tags)


def newly_corrected(answers: Sequence[Entry], start: RunStart) -> list[Entry]:
    """Give the answers that have been corrected since a run started."""
    return [entry for entry in answers if entry.corrections and entry.corrections[-1].digest not in start.corrections]


class Succession:
    """Works out what the successor of `run` starts from. `fresh` is the brief that a wholly new run would get."""

    def __init__(self, job: Job, procedure: Procedure, run: Sequence[Entry], fresh: Brief) -> None:
        self._procedure = procedure
        self._start = run[0].start
        self._fresh = fresh
        self._meanwhile = Meanwhile(job, run)
        self._journal = job.journal.entries("start", "answer")
        self._answers = [entry for entry in self._journal if entry.kind == "answer"]
        self._by_digest = {entry.digest: entry for entry in self._answers}
        self._own = [self._by_digest[entry.digest] for entry in run if entry.kind == "answer"]  # as corrected
        self._history = AnswerHistory(self._own)
        copies = zip(self._start.inherited_rows, self._start.inherited, strict=True)
        self._standing = [*(self._by_digest.get(row, copy) for row, copy in copies), *self._history.standing]
        self._revalved = revalved(self._start.brief.site, fresh.site)

    def following(self) -> Takeover | None:
        """Give the takeover that inherits every answer that still holds, if the procedure can follow them."""
        if not self._may_follow():
            return None
        disturbed = self._revalved | _disturbed(self._fresh.site, self._meanwhile.moved)
        kept = [given for given in self._standing if not _is_void(given, disturbed, self._revalved)]
        brief = self._brief_from_the_outset()
        try:
            session = Session(self._procedure, brief, inherited=kept)
            repeats = session.repeats_left_over  # of a reading that was doubted, and is doubted no longer
            if repeats:
                kept = [given for given in kept if not any(given is repeat for repeat in repeats)]
                session = Session(self._procedure, brief, inherited=kept)
        except Exception:  # then the work is taken over in the other way, which asks less of the procedure
            return None
        if session.diverged:
            return None
        rests_on = _digests(kept)
        if brief.earlier:
            rests_on += self._start.rests_on
        return Takeover(brief, kept, self._rows(rests_on), session)

    def _brief_from_the_outset(self) -> Brief:
        """Give today's site and finals, with the valves as they were before the first of the answers."""
        old, fresh = self._start.brief, self._fresh
        moved = {tag: fresh.standing[tag] for tag in self._meanwhile.moved if tag in fresh.standing}
        flows = {tag: fresh.flows.get(tag, flow) for tag, flow in old.flows.items()}
        return replace(
            fresh,
            standing={**old.standing, **moved},
            variants=self._without_revalved(old.variants),
            coefficients=self._without_revalved(old.coefficients),
            outdated={tag: final for tag, final in old.outdated.items() if tag in fresh.site},
            flows=self._without_revalved(flows),
            earlier=old.earlier,
            confirmed=old.confirmed,
        )

    def _without_revalved(self, by_tag: Mapping[str, T]) -> dict[str, T]:
        return {tag: value for tag, value in by_tag.items() if tag not in self._revalved}

    def _may_follow(self) -> bool:
        if self._history.lost_track or self._history.has_moves_to_undo or self._were_controls_closed_by_others():
            return False
        changed = self._revalved | self._meanwhile.moved
        if any(given.is_move and given.step.at in changed for given in self._standing):
            return False
        if not self._procedure.balances:
            return True
        if self._meanwhile.moved or self._meanwhile.on_worksheet:
            return False
        # Its brief is kept as it was, so nothing in that may have changed.
        answered = set(_digests(self._standing))
        if any(entry.digest not in answered for entry in newly_corrected(self._answers, self._start)):
            return False
        old = self._start.brief
        if old.earlier and old.site.systems != self._fresh.site.systems:
            return False
        return self._revalved.isdisjoint(seen.tag for seen in old.earlier)

    def _were_controls_closed_by_others(self) -> bool:
        return bool(self._closed_controls() - set(commanded_closed(self._standing)))

    def _closed_controls(self) -> set[str]:
        return {tag for tag in commanded_closed(self._answers) if tag in self._fresh.site}

    def afresh(self) -> Takeover:
        """Give the takeover that starts from the valves as they stand."""
        inherited = self._opening_answers()
        if not self._procedure.balances:
            return Takeover(self._fresh, inherited, self._rows(_digests(inherited)))
        gone = retracted(self._own)
        own = [entry for entry in self._own if entry.is_move or (entry.run, entry.turn) not in gone]
        rests_on = [*self._start.rests_on, *_digests(own), *_digests(self._meanwhile.on_worksheet)]
        earlier = observations(self._fresh.site, self._journal, set(rests_on))
        brief = replace(self._fresh, earlier=earlier, confirmed=_ticked(inherited))
        return Takeover(brief, inherited, self._rows(rests_on))

    def _rows(self, digests: Sequence[str]) -> list[Entry]:
        wanted = set(digests)
        return [entry for entry in self._answers if entry.digest in wanted]

    def _opening_answers(self) -> list[Answered]:
        """Give the checklists and questions that no work at a valve has outdated."""
        opening = list(takewhile(lambda given: given.step.is_question or given.step.do == "command", self._standing))
        kept = [given for given in opening if given.step.is_question]
        if not self._closed_controls():
            kept += [given for given in self._standing if opens_controls(given)]
        if self._procedure.balances:
            later = [given for given in self._standing[len(opening) :] if _holds_all_through(given)]
            kept += {Question.of(given.step): given for given in later}.values()
        return [given for given in kept if not _is_void(given, self._revalved, self._revalved)]


def _holds_all_through(given: Answered) -> bool:
    """Say whether it is about the whole balance or about which valve is fitted, and not about how a valve runs."""
    step = given.step
    if not step.is_question or given.answer.is_detour:
        return False
    return not step.at or step.topic == VALVE_MODEL_TOPIC


def _is_void(given: Answered, disturbed: set[str], with_new_valves: set[str]) -> bool:
    """Say whether an answer no longer holds. A question still does where only the water has changed."""
    if given.step.is_question:
        return given.step.at in with_new_valves
    return not given.is_move and given.step.read_at in disturbed


def _disturbed(site: Site, moved: set[str]) -> set[str]:
    """Give the tags whose readings these moves outdate. A pressure-independent valve holds its flow against others."""
    if not moved:
        return set()
    behind = {item.tag for item in site.walk(*(tag for tag in moved if tag in site))}
    return behind | {item.tag for item in site.equipment if not item.pressure_independent}


def _digests(answers: Sequence[Answered]) -> list[str]:
    return [given.digest for given in answers if isinstance(given, Entry)]


def _ticked(answers: Sequence[Answered]) -> tuple[str, ...]:
    """Give the ids of the checklist items that were confirmed."""
    ticked = []
    for given in answers:
        if given.answer.ok or given.answer.unticked:
            ticked += [item.id for item in given.step.items if item not in given.answer.unticked]
    return tuple(ticked)
