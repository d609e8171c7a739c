"""What runs have found, and when a later run clears it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...site import Site
from ...steps import Finding, Outcome, Result
from ...units.display import parts
from ..store.journal import Entry

# What any run that gives flows would meet again. Other findings, a plugin's included, go only with their own test.
_ABOUT_FLOW = (
    *("high-resistance", "pump-short", "supply-short", "short-of-flow", "oversized-valve", "impeller-trim"),
    *("dp-below-range", "dp-above-range", "branch-mismatch", "wrong-branch", "starves-at-part-load"),
    *("left-out", "left-shut", "no-valve-data", "setting-changed", "bypass", "bypass-not-set", "witnessed"),
    *("weak-signal", "near-shut", "off-scale", "assumed-table", "open-path", "no-open-path", "diversity", "pump-power"),
)
_ABOUT_PRESSURE = "dp-below-range", "dp-above-range", "left-out"


class FinishedRun(NamedTuple):
    procedure: str
    outcome: Outcome
    entry: Entry


class FindingHistory(NamedTuple):
    """A finding, with the runs that found it and the one that no longer did."""

    finding: Finding
    first: FinishedRun
    last: FinishedRun
    cleared: FinishedRun | None = None


def take_findings(raised: dict[tuple[str, str], FindingHistory], run: FinishedRun, head: str, site: Site) -> None:
    """A finding is cleared by a run that would have met it: the same test again, or one that balances there.

    `raised` is by tag and kind. `head` is the first tag that the run was started on.
    """
    results = [result for result in run.outcome.results if result.tag in site]
    tested = _tested(results, run.outcome.final, head, site)
    balanced = _balanced(results, site) if run.outcome.final else set()
    pressure_read = {result.tag for result in results if result.dp_kpa is not None and result.verdict == "skipped"}
    finds_a_path = head in site and any(finding.kind.endswith("open-path") for finding in run.outcome.findings)
    for (tag, kind), one in raised.items():
        same_test = one.last.procedure == run.procedure
        would_meet = tag in tested if same_test else tag in balanced and kind in _ABOUT_FLOW
        if tag in site and site[tag].pressure_independent:  # which a balance reads, but gives no flow
            if kind == "open-path":
                would_meet = finds_a_path and site[tag].system == site[head].system
            would_meet |= kind in _ABOUT_PRESSURE and tag in pressure_read
        if would_meet and not one.cleared:
            raised[tag, kind] = one._replace(cleared=run)
    for finding in run.outcome.findings:
        earlier = raised.get(key := (finding.tag, finding.kind))
        if earlier and earlier.last is run and earlier.finding != finding:
            finding = replace(finding, text=(*parts(earlier.finding.text), " ", *parts(finding.text)))
        raised[key] = FindingHistory(finding, earlier.first if earlier else run, run)


def _tested(results: Sequence[Result], final: bool, head: str, site: Site) -> set[str]:
    """A preset is no skip. What is found of a whole run is put on its head, which need not be read itself."""
    tested = {one.tag for one in results if one.verdict != "skipped" or (one.basis == "inferred" and not final)}
    stands_for_the_run = head in site and (site.children(head) or all(one.tag != head for one in results))
    return tested | {head} if stands_for_the_run and (tested or not results) else tested


def _balanced(results: Sequence[Result], site: Site) -> set[str]:
    """The tags that were given a flow, unless a pump's was all."""
    tags = {result.tag for result in results if result.flow_l_s is not None}
    return tags if any(not site[tag].kind.drives_water for tag in tags) else set()
