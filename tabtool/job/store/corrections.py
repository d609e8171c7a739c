"""Corrections, and the journal's rows as they read once those are allowed for.

A correction is a row of its own. It holds the answer that takes another's place, and all that was worked out again
from it: the Kv of the readings that followed, and the outcomes that rested on it.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from ...steps import Finding, Outcome, Result, finding_kinds
from ...steps.json_protocol import Json
from .entry import TYPED, Entry
from .serialization import outcome_to_json

_KEPT_DETAILS = ("decisions", "procedure_changed")  # the rest tell of an instrument, which did not give the new value
_APART = "It rests on an answer that was corrected on another laptop. Correct that answer once more, or test it again."


def with_answer(entry: Entry, correction: Entry) -> Entry:
    """Give an answer's row with a correction's answer in its place."""
    detail = entry.detail_json
    if entry.source != TYPED:
        detail = {key: value for key, value in detail.items() if key in _KEPT_DETAILS}
    return replace(
        entry,
        answer_json=correction.answer_json,
        detail_json=detail,
        entered=correction.entered,
        source=correction.source,
        serial=None,
        original=entry.as_recorded,
        corrections=(*entry.corrections, correction),
    )


def withhold(outcome: Outcome, tags: Collection[str], why: str) -> Outcome:
    """Take the flow and the verdict from the results at these tags, and make each a deficiency."""
    withheld = [result.tag for result in outcome.results if result.tag in tags and _says_anything(result)]
    if not withheld:
        return outcome
    results = [_withheld(result, why) if result.tag in withheld else result for result in outcome.results]
    findings = [finding for finding in outcome.findings if finding.meaning is not finding_kinds.WITNESSED]
    findings += [Finding(tag, finding_kinds.NOT_REWORKED.id, why) for tag in withheld]
    return replace(outcome, results=results, findings=findings)


def _says_anything(result: Result) -> bool:
    return result.verdict != "skipped" or result.is_preset or result.dp_kpa is not None


def _withheld(result: Result, why: str) -> Result:
    return Result(
        tag=result.tag,
        verdict="inconclusive",
        design_l_s=result.design_l_s,
        model=result.model,
        tolerance=result.tolerance,
        remark=why,
    )


class Corrections:
    """A job's corrections, oldest first. Of two for one row, the later stands."""

    def __init__(self, corrections: Sequence[Entry]) -> None:
        self.rows = corrections
        self._by_answer: dict[str, list[Entry]] = {}
        self._steps: dict[str, Json] = {}
        self._last_reworking: dict[str, Entry] = {}  # by the digest of a finish
        self._finishes: dict[str, Entry] = {}  # as worked out already, since each needs its whole run
        for entry in corrections:
            correction = entry.correction
            self._by_answer.setdefault(correction.corrects, []).append(entry)
            self._steps.update(correction.steps)
            self._last_reworking.update(dict.fromkeys(correction.outcomes, entry))

    def on_row(self, entry: Entry, run_of: Callable[[Entry], Sequence[Entry]]) -> Entry:
        """Give any row as it now reads. `run_of` gives a row's whole run, as it was recorded."""
        if entry.kind != "finish":
            return self.on_answer(entry)
        if entry.digest not in self._finishes:
            self._finishes[entry.digest] = self._on_finish(entry, run_of(entry))
        now = self._finishes[entry.digest]
        return replace(entry, detail_json=now.detail_json, original=entry) if now.original else entry

    def on_answer(self, entry: Entry) -> Entry:
        """Give an answer's row as corrected. Any other row is given back as it is."""
        for correction in self._by_answer.get(entry.digest, ()):
            entry = with_answer(entry, correction)
        if entry.digest in self._steps:
            entry = replace(entry, step_json=self._steps[entry.digest], original=entry.as_recorded)
        return entry

    def _on_finish(self, finish: Entry, run: Sequence[Entry]) -> Entry:
        """Give a finish with the outcome that stands.

        A merge can bring together an outcome and a correction that it knew nothing of. Then it cannot stand whole.
        """
        start = run[0].start
        known = set(start.corrections)
        reworking = self._last_reworking.get(finish.digest)
        if reworking:
            known = {reworking.digest, *reworking.correction.allows_for}
            finish = replace(finish, detail_json=reworking.correction.outcomes[finish.digest], original=finish)
        rests_on = {*start.rests_on, *(entry.digest for entry in run)}
        missed = [
            latest
            for *_, latest in self._by_answer.values()
            if latest.digest not in known
            and (latest.correction.corrects in rests_on or finish.digest in latest.correction.outcomes)
        ]
        if not missed:
            return finish
        outcome = finish.finish.outcome
        doubted = {tag for correction in missed for tag in _resting_on(correction, run[0], outcome)}
        detail = outcome_to_json(withhold(outcome, doubted, _APART), finish.finish.simulated)
        return replace(finish, detail_json=detail, original=finish.as_recorded)


def _resting_on(correction: Entry, start: Entry, outcome: Outcome) -> set[str]:
    """Give the tags whose results a corrected answer may bear on: its own, and any that were not measured there."""
    site, tag = start.start.brief.site, correction.step.read_at
    if tag not in site:
        return {result.tag for result in outcome.results}
    in_line = {item.tag for item in (*site.ancestors(tag), *site.walk(tag))}
    inferred = {result.tag for result in outcome.results if result.basis == "inferred"}
    return {tag, correction.step.at} | (in_line & inferred)
