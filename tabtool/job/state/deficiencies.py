"""Deficiencies: raised by findings, by failed results or by hand, and closed by hand or by a later run."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...errors import Refused
from ...files import one_line
from ...site.tolerance import per_cent
from ...steps import Result, finding_kinds
from ...steps.finding_kinds import Severity
from ...units import Words
from ...units.display import parts
from ..file import Job
from ..report_details import CLOSURE, Details
from ..store.journal import Entry
from .answer_history import left_shut, what_turns
from .findings import FinishedRun
from .status import JobState

# The kinds of the deficiencies that come from no finding.
BY_HAND = "by hand"
FAILED = "failed"

_ANY_FLOW_TEST = ""  # in place of a procedure's name: a flow that stands answers any earlier flow


@dataclass(frozen=True)
class Deficiency:
    """A fault that the report lists, whether it is open or has been closed."""

    key: str  # names the run that last found it, so that closing it does not hide its return
    tag: str
    kind: str
    text: Words
    raised: Entry
    closed: Entry | None = None
    resolution: str = ""
    number: str = ""


def deficiencies(job_state: JobState, details: Details) -> list[Deficiency]:
    """List a job's deficiencies, numbered from the oldest."""
    by_hand = [Deficiency(note.key, note.tag, BY_HAND, note.text, note.entry) for note in details.deficiencies]
    found = [*_from_findings(job_state), *_from_results(job_state), *_from_unfinished_work(job_state), *by_hand]
    found.sort(key=lambda deficiency: deficiency.raised.clock)
    listed = []
    for number, deficiency in enumerate(found, 1):
        closure = details.closures.get(deficiency.key)
        if closure:
            deficiency = replace(deficiency, closed=closure.entry, resolution=closure.text)
        listed.append(replace(deficiency, number=f"D{number}"))
    return listed


def _from_findings(job_state: JobState) -> Iterator[Deficiency]:
    for finding, first, last, cleared in job_state.raised.values():
        if finding.meaning.severity is not Severity.DEFICIENCY:
            continue
        key = f"{finding.tag} {finding.kind} {last.entry.stamp}"
        deficiency = Deficiency(key, finding.tag, finding.kind, finding.text, first.entry)
        if cleared:
            resolution = f"Not found by a later {cleared.noun}."
            deficiency = replace(deficiency, closed=cleared.entry, resolution=resolution)
        yield deficiency


def _from_unfinished_work(job_state: JobState) -> Iterator[Deficiency]:
    """Give a deficiency for each valve that a run shut, and that no finished run has answered for since."""
    kind = finding_kinds.LEFT_SHUT.id
    reported = job_state.findings
    for entry in left_shut(job_state.moves_and_settings):
        tag = entry.step.at
        if (tag, kind) not in reported and not _is_answered_for(job_state, entry, tag):
            text = f"A run shut {what_turns(entry)}, and nothing shows that it was opened again. Open it."
            yield Deficiency(f"{tag} {kind} {entry.stamp}", tag, kind, text, entry)
    commands = [entry for entry in job_state.moves_and_settings if entry.step.do == "command"]
    last_commands = {tag: entry for entry in commands for tag in entry.step.tags}
    for tag, entry in last_commands.items():
        if entry.step.position == "closed" and not _is_answered_for(job_state, entry, tag):
            text = "A run had its control valve commanded closed, and nothing shows that it was released. Release it."
            yield Deficiency(f"{tag} {kind} {entry.stamp}", tag, kind, text, entry)


def _is_answered_for(job_state: JobState, move: Entry, tag: str) -> bool:
    """Say whether a move is part of a run that finished with that tag in it, and so reported what it had to."""
    runs = (run.entry for run in job_state.finished if not run.is_on_worksheet)
    return any(
        job_state.counts_in(move, finish.run) and tag in job_state.starts[finish.started_as].start.brief.site
        for finish in runs
    )


def _from_results(job_state: JobState) -> list[Deficiency]:
    """Give a deficiency for each tag that failed with no finding to say why."""
    failures = _Failures()
    for run in job_state.finished:
        if not run.outcome.final:
            continue
        explained = {finding.tag for finding in run.outcome.findings if finding.meaning.explains_failure}
        for result in run.outcome.results:
            stands_as_flow = result.flow_l_s is not None and (run.entry.digest, result.tag) not in job_state.outranked
            test = _ANY_FLOW_TEST if stands_as_flow else run.procedure
            if result.verdict == "fail" and result.tag not in explained:
                failures.take_failure(result, test, run)
            elif result.verdict == "pass":
                failures.take_pass(result.tag, test, run)
    return list(failures.listed.values())


class _Failures:
    """One deficiency for a tag, however many tests it fails. It stays listed once it passes, so numbers do not move."""

    def __init__(self) -> None:
        self.listed: dict[str, Deficiency] = {}
        self._failing: dict[str, dict[str, Words]] = {}  # by tag and test: why it failed

    def take_failure(self, result: Result, test: str, run: FinishedRun) -> None:
        tag = result.tag
        self._failing[tag] = self._other_tests(tag, test, run) | {test: _why_it_failed(result, run.procedure)}
        raised = self.listed[tag].raised if tag in self.listed else run.entry
        key = f"{tag} {FAILED} {run.entry.stamp}"
        self.listed[tag] = Deficiency(key, tag, FAILED, _joined(self._failing[tag]), raised)

    def take_pass(self, tag: str, test: str, run: FinishedRun) -> None:
        still_failing = self._other_tests(tag, test, run)
        if still_failing == self._failing.get(tag, {}):
            return
        self._failing[tag] = still_failing
        if still_failing:
            self.listed[tag] = replace(self.listed[tag], text=_joined(still_failing))
        else:
            resolution = f"Passed a later {run.noun}."
            self.listed[tag] = replace(self.listed[tag], closed=run.entry, resolution=resolution)

    def _other_tests(self, tag: str, test: str, run: FinishedRun) -> dict[str, Words]:
        """Give the failures at a tag that this test does not answer."""
        return {name: why for name, why in self._failing.get(tag, {}).items() if name not in (test, run.procedure)}


def _joined(failures: dict[str, Words]) -> Words:
    """Join the reasons with spaces, that of the flow first."""
    tests = sorted(failures, key=lambda test: test != _ANY_FLOW_TEST)
    joined = list(parts(failures[tests[0]]))
    for test in tests[1:]:
        joined += [" ", *parts(failures[test])]
    return tuple(joined)


def _why_it_failed(result: Result, procedure: str) -> Words:
    reason = f"It failed the {procedure} test."
    if result.percent is not None and result.tolerance and not result.tolerance.holds(result.percent / 100):
        share = per_cent(result.percent / 100, result.tolerance, decimals=1)
        reason = f"It stands at {share} % of design, outside {result.tolerance} %."
    return reason, " " if result.remark else "", *parts(result.remark)


def write(job: Job, topic: str, tag: str, text: str, key: str | None = None) -> None:
    """Add or reword a deficiency or a remark. With no tag it is about the whole job."""
    text = one_line(text)
    if not text:
        raise Refused(f"A {topic} needs its text.")
    as_scheduled = job.site[tag].tag if tag else ""
    job.record({topic: {key or secrets.token_hex(8): {"tag": as_scheduled, "text": text}}})


def resolve(job: Job, deficiency: Deficiency, resolution: str) -> None:
    """Close a deficiency, saying what was done. With nothing said, it is open again."""
    closure = {"text": one_line(resolution)} if resolution.strip() else None
    job.record({CLOSURE: {deficiency.key: closure}})
