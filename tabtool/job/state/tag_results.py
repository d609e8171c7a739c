"""Which result or reading stands at each tag."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

from ...site import Site
from ...steps import Gauge, Result
from ...steps.known_ids import WORKSHEET
from ..store.journal import SIMULATED, Entry
from .findings import FinishedRun
from .outdating import Outdating
from .tag_status import Status, StatusWord

# A later reading contradicts a final flow if it differs by over this share, which is the default for witnessing.
REPEATS_WITHIN = 0.10
# A reading is comparable with a final only if it aimed within this share of the same design flow. Our own judgement.
SAME_DESIGN_WITHIN = 0.05


@dataclass(slots=True)
class TagRecord:
    """All that is held for one tag. What later moves have done to its results is worked out only when it is asked."""

    final: Status  # of its last result, if it has one
    outdating: Outdating
    procedure: str = ""  # the one that gave its last result
    earlier_flow: Status | None = None  # displaced by a later verdict that has no flow
    reading: Status | None = None  # of a run in progress
    checks: list[tuple[int, str]] = field(default_factory=list)  # later readings: their clocks, and how they disagree
    found: float | None = None  # the as-found flow that its results show
    found_is_settled: bool = False  # only the first run to read a valve finds it as it was; later ones find it set

    @property
    def status(self) -> Status:
        """Give its final, unless a run in progress has read it and the final has no flow that still holds."""
        final = self._with_drift(self.final)
        if self.reading and (final.drift or not _has_flow(final)):
            return self.reading
        if self.checks and not final.outdated:
            return replace(final, contradicted=self._contradiction())
        return final

    @property
    def flow_status(self) -> Status:
        """Give its status, unless that is a verdict with no flow and an earlier run measured one."""
        if self.earlier_flow and not self.reading:
            return self._with_drift(self.earlier_flow)
        return self.status

    @property
    def latest(self) -> Status:
        """Give what was last read or concluded, whether or not it still holds."""
        return self.reading or self.final

    def settle_found(self, flow: float | None) -> None:
        """Fix the as-found flow, unless it is fixed already."""
        if not self.found_is_settled:
            self.found = flow
            self.found_is_settled = True

    def take_move(self, setting: float | None) -> None:
        """Drop the reading of work in progress, since the valve has been turned after it."""
        if self.reading:
            self.reading = replace(self.reading, flow=None, setting=setting)
        elif not self.final.result:
            self.final = replace(self.final, setting=setting)

    def take_reading(self, entry: Entry, gauge: Gauge, flow: float, valves_closed: bool) -> None:
        """Keep a reading of work in progress, and check any final flow against it."""
        final = self.final
        # Another flow is to be expected with control valves closed, or when one section is balanced at a time.
        is_comparable = not valves_closed and final.design and abs(gauge.design / final.design - 1) < SAME_DESIGN_WITHIN
        if final.flow is not None and final.design and is_comparable:
            disagreement = _disagreement(final.flow, flow, final.design)
            if disagreement or self.checks:
                self.checks.append((entry.clock, disagreement))
        if final.entry and _has_flow(final) and not self.outdating.has_moved_between(final.entry, entry):
            return
        found = None if self._repeats_first_reading(entry) else self.latest.found
        turned_while_read = entry.step.at == entry.step.watch
        self.reading = Status(
            item=final.item,
            design=gauge.design,
            flow=flow,
            found=flow if found is None else found,
            setting=entry.answer.setting if turned_while_read else gauge.setting,
            tolerance=gauge.tolerance,
            simulated=entry.source == SIMULATED,
            entry=entry,
        )

    def _repeats_first_reading(self, entry: Entry) -> bool:
        """Say whether it was read again at once, as a doubted reading is. The second is then its as-found."""
        first = self.reading
        if not first or not first.entry or self.found_is_settled or first.found != first.flow:
            return False
        return entry.step.do == "read" and (first.entry.run, first.entry.turn + 1) == (entry.run, entry.turn)

    def drop_reading_of(self, run: str) -> None:
        """Forget a run's reading. Once it has finished, that counts only as a result."""
        if self.reading and self.reading.entry and self.reading.entry.leads_to(run):
            self.reading = None

    def gives_way_to(self, result: Result, procedure: str) -> bool:
        """Say whether a new result takes the place of the one that stands."""
        standing = self.final.result
        if not standing or standing.verdict == "skipped":
            return True
        if result.verdict == "skipped":
            return False
        is_weaker = result.flow_l_s is None or (result.basis == "inferred" and standing.basis == "measured")
        is_retest = procedure == self.procedure and procedure != WORKSHEET  # whose entries read different things
        if not is_weaker or is_retest:
            return True
        if self.status.label is StatusWord.PASS:
            # A test that could not tell does not undo one that could, unless it names a cause.
            return result.verdict != "inconclusive" or bool(result.causes)
        if self.status.label is StatusWord.FAIL:
            # A weaker test cannot override a failure: enough heat in the air does not answer too much water.
            return result.verdict == "fail"
        return True

    def flow_that_holds(self) -> Status | None:
        """Give the final with a flow that is not outdated, if there is one."""
        status = self.flow_status
        if status.result and status.flow is not None and not status.outdated:
            return status
        return None

    def take_result(
        self, result: Result, run: FinishedRun, setting: float | None, rescheduled: bool, earlier_flow: Status | None
    ) -> None:
        found = self.latest.found
        self.earlier_flow = earlier_flow
        self.reading = None
        self.checks = []
        self.procedure = run.procedure
        if run.is_on_worksheet and found is not None:  # a paused run may have read it first
            self.settle_found(found)
        if result.found_l_s is not None:
            self.settle_found(result.found_l_s)
        self.final = Status(
            item=self.final.item,
            design=result.design_l_s,
            flow=result.flow_l_s,
            found=self.found,
            setting=setting,
            tolerance=result.tolerance,
            result=result,
            simulated=run.entry.finish.simulated,
            entry=run.entry,
            rescheduled=rescheduled,
        )

    def _with_drift(self, status: Status) -> Status:
        drift = self.outdating.drift(status.item.tag, status.entry) if status.entry else None
        return replace(status, drift=drift) if drift else status

    def _contradiction(self) -> str:
        """Say how the last reading disagrees, of those that were taken while the final held."""
        assert self.final.entry
        for clock, disagreement in reversed(self.checks):
            if not self.outdating.had_drifted(self.final.item.tag, self.final.entry, clock):
                return disagreement
        return ""


class TagResults(Mapping[str, Status]):
    """The status of every tag in the site, in the schedule's order."""

    def __init__(self, site: Site, outdating: Outdating) -> None:
        self.records = {
            item.tag: TagRecord(Status(item, site.design_flow(item.tag)), outdating) for item in site.equipment
        }

    def __getitem__(self, tag: str) -> Status:
        return self.records[tag].status

    def __iter__(self) -> Iterator[str]:
        return iter(self.records)

    def __len__(self) -> int:
        return len(self.records)

    def __or__(self, others: Mapping[str, Status]) -> dict[str, Status]:
        return {tag: record.status for tag, record in self.records.items()} | dict(others)

    def settle_found_flows(self, revalved: Collection[str]) -> None:
        """Keep the as-found flows of a run that is closed unfinished, since the next finds those valves turned.

        What it read at the tags `revalved` is dropped, because that went by the table of another valve.
        """
        for tag, record in self.records.items():
            if tag in revalved:
                record.reading = None
            if record.latest.found:
                record.settle_found(record.latest.found)

    def drop_readings_of(self, run: str) -> None:
        for record in self.records.values():
            record.drop_reading_of(run)


def _has_flow(final: Status) -> bool:
    """Say whether a final has a flow, and one that is judged by the schedule as it stands."""
    return final.flow is not None and not final.rescheduled


def _disagreement(final: float, flow: float, design: float) -> str:
    if abs(flow - final) <= REPEATS_WITHIN * max(final, design):
        return ""
    return f"A later reading gave {100 * flow / design:.0f} % of design."
