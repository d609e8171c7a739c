"""Checking what one line of a recording takes from others: a correction, and a run that carries on from another."""

from collections.abc import Mapping, Sequence

from ...errors import Refused
from ...job.store.corrections import Corrections
from ...job.store.journal import Entry
from ...job.store.serialization import outcome_from_json
from ...steps import Outcome, finding_kinds
from ...steps.json_protocol import result_json
from ..comparing import is_same, result_difference
from ..correcting.consequences import Consequences
from .validation import require_sound_answer, require_types


class CrossChecks:
    """Holds a recording's rows by the digests that they had in their job."""

    def __init__(self, runs: Sequence[Sequence[Entry]], corrections: Sequence[Entry]) -> None:
        entries = [entry for run in runs for entry in run]
        self._by_digest: Mapping[str, Entry] = {entry.digest: entry for entry in entries if entry.digest}
        self._has_forks = len(self._by_digest) < len(entries)
        self._runs = {run[0].run: run for run in runs}
        self._corrections = corrections

    def _answer(self, digest: str) -> Entry:
        entry = self._by_digest.get(digest)
        if not entry or entry.kind != "answer":
            raise Refused("it rests on an answer that is not in the recording.")
        return entry

    def _only(self, digests: Sequence[str]) -> Corrections:
        return Corrections([entry for entry in self._corrections if entry.digest in digests])

    def require_sound_takeover(self, start: Entry) -> None:
        """Check that what a run took over is what was answered before it."""
        told = start.start
        known = self._only(told.corrections)
        taken = {digest: known.on_answer(self._answer(digest)) for digest in told.rests_on}
        for digest, copy in zip(told.inherited_rows, told.inherited, strict=True):
            if digest and known.on_answer(self._answer(digest)).answer_json != copy.answer_json:
                raise Refused(f"an answer that it took over is not the one that was given: '{copy.step.text}'")
        readings = {(entry.step.read_at, entry.answer.value) for entry in taken.values()}
        for seen in told.brief.earlier:
            if seen.is_own and seen.value is not None and (seen.tag, seen.value) not in readings:
                raise Refused(f"a reading of {seen.tag} that it took over is not one that was taken.")

    def require_sound_correction(self, entry: Entry) -> None:
        """Work a correction out again, and check that the results stored with it follow."""
        correction = entry.correction
        require_types(correction)
        require_sound_answer(entry)
        if self._answer(correction.corrects).step != entry.step:
            raise Refused("it corrects another step than it says.")
        stored = {digest: outcome_from_json(outcome) for digest, outcome in correction.outcomes.items()}
        for outcome in stored.values():
            require_types(outcome)
        if self._has_forks:  # then the rows are not told apart until they are in a job
            return
        earlier = self._only(correction.allows_for)
        again = Consequences(self._as_read_before(entry, earlier), earlier.rows, entry).as_json()
        for digest, step in correction.steps.items():
            if again["steps"].get(digest) != step:
                raise Refused(f"the Kv at {self._answer(digest).step.read_at} does not follow from the correction.")
        for digest, outcome in stored.items():
            if digest not in again["outcomes"]:
                raise Refused("it changes results that do not rest on it.")
            _require_same_results(outcome_from_json(again["outcomes"][digest]), outcome)

    def _as_read_before(self, correction: Entry, earlier: Corrections) -> list[Entry]:
        entries = [entry for entry in self._by_digest.values() if entry.clock < correction.clock]
        entries.sort(key=lambda entry: entry.clock)
        return [earlier.on_row(entry, lambda finish: self._runs[finish.run]) for entry in entries]


def _require_same_results(again: Outcome, stored: Outcome) -> None:
    """A result that either has withheld is passed over, since one release may work out what another cannot."""
    findings = (*again.findings, *stored.findings)
    withheld = {finding.tag for finding in findings if finding.meaning is finding_kinds.NOT_REWORKED}
    results = {result.tag: result for result in again.results}
    for result in stored.results:
        if result.tag in withheld and (result.verdict != "pass" or results[result.tag].verdict == "inconclusive"):
            continue
        difference = result_difference(result_json(results[result.tag]), result_json(result))
        if difference:
            raise Refused(f"the result at {result.tag} does not follow from the correction: {difference}.")
    if not withheld and not is_same(again.dp_setpoint_kpa, stored.dp_setpoint_kpa):
        raise Refused("the set point does not follow from the correction.")
