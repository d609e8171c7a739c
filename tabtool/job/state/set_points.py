"""The differential pressure set points that balances have found, and whether each still holds."""

from typing import NamedTuple

from ...site import Site
from ...steps import finding_kinds
from .drift import OUTDATING_POINTS
from .findings import FinishedRun
from .outdating import Outdating, Watched


class SetPoint(NamedTuple):
    """A set point, with the run that found it."""

    kpa: float
    run: FinishedRun
    rescheduled: bool  # the schedule has changed under one of that run's results


class SetPoints:
    """Keeps the latest set point for each place where one is held."""

    def __init__(self, site: Site, outdating: Outdating) -> None:
        self._site = site
        self._outdating = outdating
        self.by_tag: dict[str, SetPoint] = {}

    def take_run(self, run: FinishedRun, first_tag: str, rescheduled: bool) -> None:
        kpa = run.outcome.dp_setpoint_kpa
        if kpa is not None and first_tag in self._site:
            self.by_tag[self._held_at(run, first_tag)] = SetPoint(kpa, run, rescheduled)

    def why_outdated(self, tag: str) -> str:
        """Say why the set point at a tag may no longer give design flow. A later balance need not find a new one."""
        set_point = self.by_tag[tag]
        if set_point.rescheduled:
            return "The design of what it feeds has changed since."
        # It holds while the flows that it gives do. A terminal that was itself set anew says nothing about it.
        finish = set_point.run.entry
        ends = [item.tag for item in self._site.terminals(tag) if item.tag != tag and item.design_flow_l_s]
        tags = [tag, *ends]
        drifts = self._outdating.drifts([Watched(each, finish, finish) for each in tags])
        felt = {
            tags[place]: drift
            for place, drift in sorted(drifts.items())
            if drift.at_most >= OUTDATING_POINTS and (tags[place] == tag or not drift.is_own_valve)
        }
        if not felt:
            return ""
        worst = max(felt, key=lambda each: felt[each].at_most)
        return felt[worst].why(f"The flow at {worst}")

    def _held_at(self, run: FinishedRun, first_tag: str) -> str:
        """Give the tag that the run names for its set point, or else the top of its system."""
        for finding in run.outcome.findings:
            if finding.meaning is finding_kinds.SET_POINT and finding.tag in self._site:
                return finding.tag
        path = [self._site[first_tag], *self._site.ancestors(first_tag)]
        return path[-1].tag
