"""Which result or reading stands at each tag."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from ...site import Site
from ...steps import Gauge, Result
from ...steps.known_ids import WORKSHEET
from ..store.journal import SIMULATED, Entry
from .findings import FinishedRun
from .outdating import DoubtChange
from .tag_status import Status, StatusWord

# A later reading contradicts a final flow if it differs by over this share, which is the default for witnessing.
REPEATS_WITHIN = 0.10
# A reading is comparable with a final only if it aimed within this share of the same design flow. Our own judgement.
SAME_DESIGN_WITHIN = 0.05


@dataclass(slots=True)
class TagRecord:
    """All that is held for one tag: its status, and the earlier ones that may be needed again."""

    status: Status
    procedure: str = ""  # the one that gave its last result
    earlier_flow: Status | None = None  # displaced by a later verdict that has no flow
    before_reading: Status | None = None  # displaced by a reading of a run in progress
    found: float | None = None  # the as-found flow that its results show
    found_is_settled: bool = False  # only the first run to read a valve finds it as it was; later ones find it set

    @property
    def flow_status(self) -> Status:
        """Give its status, unless that is a verdict with no flow and an earlier run measured one."""
        if self.earlier_flow and not self.before_reading:
            return self.earlier_flow
        return self.status

    def settle_found(self, flow: float | None) -> None:
        """Fix the as-found flow, unless it is fixed already."""
        if not self.found_is_settled:
            self.found = flow
            self.found_is_settled = True

    def take_move(self, setting: float | None) -> None:
        """Drop the reading of work in progress, since the valve has been turned after it."""
        if not self.status.result:
            self.status = replace(self.status, flow=None, setting=setting)

    def take_reading(self, entry: Entry, gauge: Gauge, flow: float, valves_closed: bool) -> None:
        """Show a reading of work in progress or, where a final flow still holds, check that against it."""
        status = self.status
        if status.result and status.flow is not None and not (status.shifts or status.rescheduled):
            # Another flow is to be expected with control valves closed, or when one section is balanced at a time.
            if not valves_closed and status.design and abs(gauge.design / status.design - 1) < SAME_DESIGN_WITHIN:
                self.status = replace(status, contradicted=_contradiction(status.flow, flow, status.design))
            return
        self.before_reading = self.before_reading or status
        turned_while_read = entry.step.at == entry.step.watch
        self.status = Status(
            item=status.item,
            design=gauge.design,
            flow=flow,
            found=flow if status.found is None else status.found,
            setting=entry.answer.setting if turned_while_read else gauge.setting,
            tolerance=gauge.tolerance,
            simulated=entry.source == SIMULATED,
            entry=entry,
        )

    def drop_reading_of(self, run: str) -> None:
        """Go back to the status from before a run's readings. Once it has finished they count only as results."""
        reading = self.status.entry
        if self.before_reading and (reading is None or reading.leads_to(run)):
            self.status = self.before_reading
            self.before_reading = None

    def gives_way_to(self, result: Result, procedure: str) -> bool:
        """Say whether a new result takes the place of the one that stands."""
        standing = self.status.result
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

    def take_result(self, result: Result, run: FinishedRun, setting: float | None, rescheduled: bool) -> None:
        before = self.flow_status
        had_final_flow = before.result and before.flow is not None and not before.outdated
        self.earlier_flow = before if had_final_flow and result.flow_l_s is None else None
        self.before_reading = None
        self.procedure = run.procedure
        if run.is_on_worksheet and self.status.found is not None:  # a paused run may have read it first
            self.settle_found(self.status.found)
        if result.found_l_s is not None:
            self.settle_found(result.found_l_s)
        self.status = Status(
            item=before.item,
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

    def take_doubt(self, change: DoubtChange) -> None:
        self.status = _with_doubt(self.status, change)
        if self.earlier_flow:
            self.earlier_flow = _with_doubt(self.earlier_flow, change)
        if self.before_reading:
            self.before_reading = _with_doubt(self.before_reading, change)


class TagResults(Mapping[str, Status]):
    """The status of every tag in the site, in the schedule's order."""

    def __init__(self, site: Site) -> None:
        self.records = {item.tag: TagRecord(Status(item, site.design_flow(item.tag))) for item in site.equipment}

    def __getitem__(self, tag: str) -> Status:
        return self.records[tag].status

    def __iter__(self) -> Iterator[str]:
        return iter(self.records)

    def __len__(self) -> int:
        return len(self.records)

    def __or__(self, others: Mapping[str, Status]) -> dict[str, Status]:
        return {tag: record.status for tag, record in self.records.items()} | dict(others)

    def settle_found_flows(self) -> None:
        """Keep the as-found flows of a run that is closed unfinished, since the next finds those valves turned."""
        for record in self.records.values():
            if record.status.found:
                record.settle_found(record.status.found)

    def drop_readings_of(self, run: str) -> None:
        for record in self.records.values():
            record.drop_reading_of(run)

    def take_doubts(self, changes: Iterable[DoubtChange]) -> None:
        for change in changes:
            for tag in change.tags:
                self.records[tag].take_doubt(change)


def _with_doubt(status: Status, change: DoubtChange) -> Status:
    if status.entry is not change.finish:
        return status
    moves = list(status.shifts)
    if change.before:
        moves.remove(change.before)
    if change.now:
        moves.append(change.now)
    return replace(status, shifts=tuple(moves))


def _contradiction(final: float, flow: float, design: float) -> str:
    if abs(flow - final) <= REPEATS_WITHIN * max(final, design):
        return ""
    return f"A later reading gave {100 * flow / design:.0f} % of design."
