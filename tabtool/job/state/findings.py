"""What runs have found, and when a later run clears it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...site import Site
from ...steps import Finding, Outcome, Result, finding_kinds
from ...steps.finding_kinds import ClosedBy
from ...steps.known_ids import WORKSHEET
from ...units.display import parts
from ..store.journal import Entry


class FinishedRun(NamedTuple):
    """A run's outcome, with the journal row that holds it."""

    procedure: str
    outcome: Outcome
    entry: Entry

    @property
    def is_on_worksheet(self) -> bool:
        """Whether it is one entry on the worksheet, and no run of a procedure that the technician chose."""
        return self.procedure == WORKSHEET

    @property
    def noun(self) -> str:
        """What to call it in a sentence."""
        return "entry on the worksheet" if self.is_on_worksheet else f"{self.procedure} run"


class FindingHistory(NamedTuple):
    """A finding, with the runs that found it and the one that no longer did."""

    finding: Finding
    first: FinishedRun
    last: FinishedRun
    cleared: FinishedRun | None = None


class FindingLog:
    """Keeps the history of every finding, by its tag and kind."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.histories: dict[tuple[str, str], FindingHistory] = {}
        self._keys_by_tag: dict[str, set[tuple[str, str]]] = {}

    def still_open(self) -> dict[tuple[str, str], Finding]:
        return {key: history.finding for key, history in self.histories.items() if not history.cleared}

    def take_run(self, run: FinishedRun, first_tag: str) -> None:
        """Clear the findings that a run would have met, and then raise those that it did meet."""
        coverage = _Coverage(run, first_tag, self._site)
        keys = self._keys_by_tag.get(first_tag, ()) if run.is_on_worksheet else self.histories
        for key in keys:
            history = self.histories[key]
            if not history.cleared and coverage.would_meet(history):
                self.histories[key] = history._replace(cleared=run)
        for finding in run.outcome.findings:
            self._raise(finding, run)

    def _raise(self, finding: Finding, run: FinishedRun) -> None:
        key = finding.tag, finding.kind
        self._keys_by_tag.setdefault(finding.tag, set()).add(key)
        earlier = self.histories.get(key)
        if earlier and earlier.last is run and earlier.finding != finding:  # two of one kind at one tag are joined
            finding = replace(finding, text=(*parts(earlier.finding.text), " ", *parts(finding.text)))
        self.histories[key] = FindingHistory(finding, earlier.first if earlier else run, run)


class _Coverage:
    """What one run looked at, and so which earlier findings it would have met if they were still there."""

    def __init__(self, run: FinishedRun, first_tag: str, site: Site) -> None:
        outcome = run.outcome
        results = [result for result in outcome.results if result.tag in site]
        self._site = site
        # Two entries on the worksheet may read quite different things, so one is no retest of another.
        self._procedure = None if run.is_on_worksheet else run.procedure
        self._tested = _tested_tags(results, outcome.final, first_tag, site)
        self._given_a_flow = _tags_given_a_flow(results, site) if outcome.final else set()
        # A balance reads the pressure across a pressure-independent valve, but gives it no flow and no verdict.
        self._pressure_read = {
            result.tag for result in results if result.dp_kpa is not None and result.verdict == "skipped"
        }
        if run.is_on_worksheet:  # which holds a pressure against a range only where one is on record
            with_dp = (site[result.tag] for result in results if result.dp_kpa is not None)
            self._pressure_read = {item.tag for item in with_dp if item.min_dp_kpa is not None}
        self._system_searched = None  # for its open path
        path_kinds = finding_kinds.OPEN_PATH, finding_kinds.NO_OPEN_PATH
        if first_tag in site and any(finding.meaning in path_kinds for finding in outcome.findings):
            self._system_searched = site[first_tag].system

    def would_meet(self, history: FindingHistory) -> bool:
        tag = history.finding.tag
        closed_by = history.finding.meaning.closed_by
        if tag in self._site and self._site[tag].pressure_independent:
            if ClosedBy.OPEN_PATH in closed_by:
                return self._site[tag].system == self._system_searched
            if ClosedBy.PRESSURE in closed_by and tag in self._pressure_read:
                return True
        if history.last.procedure == self._procedure:
            return tag in self._tested
        return ClosedBy.FLOW in closed_by and tag in self._given_a_flow


def _tested_tags(results: Sequence[Result], final: bool, first_tag: str, site: Site) -> set[str]:
    """Give the tags that a run tested. Presets count. So does its first tag, where findings of the whole run go."""
    tested = set()
    for result in results:
        is_preset = result.basis == "inferred" and not final
        if result.verdict != "skipped" or is_preset:
            tested.add(result.tag)
    skipped_everything = bool(results) and not tested
    if first_tag not in site or skipped_everything:
        return tested
    has_own_result = any(result.tag == first_tag for result in results)
    if site.children(first_tag) or not has_own_result:
        tested.add(first_tag)
    return tested


def _tags_given_a_flow(results: Sequence[Result], site: Site) -> set[str]:
    """Give the tags whose result has a flow, or none if only pumps have one."""
    tags = {result.tag for result in results if result.flow_l_s is not None}
    if all(site[tag].kind.drives_water for tag in tags):
        return set()
    return tags
