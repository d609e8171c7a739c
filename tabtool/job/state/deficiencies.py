"""Deficiencies: raised by findings, by failed results or by hand, and closed by hand or by a later run."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...errors import Refused
from ...files import one_line
from ...site.tolerance import per_cent
from ...steps import Result
from ...units import Words
from ...units.display import parts
from ..file import Job
from ..report_details import CLOSURE, Details
from ..store.journal import Entry
from .status import JobState

# Every other kind of finding, a plugin's included, is a deficiency.
INFORMATION = ("open-path", "diversity", "repaired", "set-point", "pump-power", "bypass", "witnessed")
CAUTIONS = ("weak-signal", "near-shut", "off-scale", "assumed-table", "no-open-path")  # these are review notes
_OF_THE_RUN = ("not-ready", "not-locked")  # these do not say why their tag failed
BY_HAND = "by hand"


@dataclass(frozen=True)
class Deficiency:
    key: str  # names the run that last found it, so that closing it does not hide its return
    tag: str
    kind: str
    text: Words
    raised: Entry
    closed: Entry | None = None
    resolution: str = ""
    number: str = ""


def deficiencies(job_state: JobState, details: Details) -> list[Deficiency]:
    """Oldest first."""
    found = [*_from_findings(job_state), *_from_results(job_state)]
    found += [Deficiency(one.key, one.tag, BY_HAND, one.text, one.entry) for one in details.deficiencies]
    listed = []
    for number, one in enumerate(sorted(found, key=lambda one: one.raised.clock), 1):
        if closure := details.closures.get(one.key):
            one = replace(one, closed=closure.entry, resolution=closure.text)
        listed.append(replace(one, number=f"D{number}"))
    return listed


def _from_findings(job_state: JobState) -> Iterator[Deficiency]:
    for (tag, kind), (finding, first, last, cleared) in job_state.raised.items():
        if kind not in INFORMATION + CAUTIONS:
            one = Deficiency(f"{tag} {kind} {last.entry.stamp}", tag, kind, finding.text, first.entry)
            if cleared:
                one = replace(one, closed=cleared.entry, resolution=f"Not found by a later {cleared.procedure} run.")
            yield one


def _from_results(job_state: JobState) -> Iterator[Deficiency]:
    """One for a tag, however many tests it fails. It stays listed once it passes, so that later numbers do not move."""
    listed: dict[str, Deficiency] = {}
    failing: dict[str, dict[str, Words]] = {}
    for procedure, outcome, entry in job_state.finished:
        explained = {one.tag for one in outcome.findings if one.kind not in INFORMATION + CAUTIONS + _OF_THE_RUN}
        for result in outcome.results if outcome.final else ():
            # A flow that stands answers any earlier flow. Any other verdict answers only its own test.
            stands_as_flow = result.flow_l_s is not None and (entry.digest, result.tag) not in job_state.outranked
            tag, test = result.tag, "" if stands_as_flow else procedure
            tests, earlier = failing.get(tag, {}), listed.get(tag)
            others = {name: why for name, why in tests.items() if name not in (test, procedure)}
            if result.verdict == "fail" and tag not in explained:
                failing[tag] = others | {test: _failure(result, procedure)}
                key, raised = f"{tag} failed {entry.stamp}", earlier.raised if earlier else entry
                listed[tag] = Deficiency(key, tag, "failed", _joined(failing[tag]), raised)
            elif earlier and result.verdict == "pass" and others != tests:
                failing[tag] = others
                passed = replace(earlier, closed=entry, resolution=f"Passed a later {procedure} run.")
                listed[tag] = replace(earlier, text=_joined(others)) if others else passed
    yield from listed.values()


def _joined(tests: dict[str, Words]) -> Words:
    """The flow first."""
    return tuple(part for test in sorted(tests, key=bool) for part in (" ", *parts(tests[test])))[1:]


def _failure(result: Result, procedure: str) -> Words:
    said = f"It failed the {procedure} test."
    if result.percent is not None and result.tolerance and not result.tolerance.holds(result.percent / 100):
        share = per_cent(result.percent / 100, result.tolerance, decimals=1)
        said = f"It stands at {share} % of design, outside {result.tolerance} %."
    return said, " " if result.remark else "", *parts(result.remark)


def write(job: Job, topic: str, tag: str, text: str, key: str | None = None) -> None:
    """Add or reword a deficiency or a remark. With no tag it is about the whole job."""
    if not (text := one_line(text)):
        raise Refused(f"A {topic} needs its text.")
    job.record({topic: {key or secrets.token_hex(8): {"tag": job.site[tag].tag if tag else "", "text": text}}})


def resolve(job: Job, deficiency: Deficiency, resolution: str) -> None:
    """Close it, saying what was done. With nothing said, it is open again."""
    job.record({CLOSURE: {deficiency.key: {"text": one_line(resolution)} if resolution.strip() else None}})
