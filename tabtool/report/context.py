"""What the sections share: the job in the chosen units, and the cells that several of them print."""

from collections.abc import Iterable
from functools import cached_property

from ..job.state.status import Status
from ..job.state.text_rows import why_outdated
from ..steps import Finding
from ..units import Kind, UnitSystem, Words, render
from .data import ReportData
from .document import Cell, Column, amount, joined
from .review import review_notes


class ReportContext:
    """A job's data and the units to print it in. `faults` are from its integrity check, and head the review notes."""

    def __init__(self, data: ReportData, display: UnitSystem, faults: Iterable[str] = ()) -> None:
        self.data = data
        self.display = display
        self.job_state = data.job_state
        self.site = data.site
        self._faults = [Finding("", "altered", fault) for fault in faults]

    @cached_property
    def review_notes(self) -> dict[str, Finding]:
        """The review notes, by their numbers."""
        notes = self._faults + review_notes(self.data)
        return {f"R{number}": note for number, note in enumerate(notes, 1)}

    @cached_property
    def references(self) -> dict[str, list[str]]:
        """The numbers of each tag's open deficiencies and review notes."""
        references: dict[str, list[str]] = {}
        for deficiency in self.data.open_deficiencies:
            references.setdefault(deficiency.tag, []).append(deficiency.number)
        for number, note in self.review_notes.items():
            references.setdefault(note.tag, []).append(number)
        return references

    @cached_property
    def information(self) -> dict[str, list[Finding]]:
        """The findings that are printed with the results, by system."""
        by_system: dict[str, list[Finding]] = {}
        for finding in self.job_state.findings.values():
            if finding.meaning.is_printed_with_results and finding.tag in self.site:
                by_system.setdefault(self.site[finding.tag].system, []).append(finding)
        return by_system

    def words(self, words: Words) -> str:
        return render(words, self.display)

    def figure(self, value: float | None, kind: Kind) -> Cell:
        return "" if value is None else amount(value, kind, self.display)

    def column(self, head: str, share: float, kind: Kind) -> Column:
        return Column(head, share, self.display.unit(kind))

    def design_flow(self, status: Status) -> Cell:
        """Give the design flow as it was when the item was read, so that its row adds up."""
        if status.design is None:
            return self.figure(self.site.design_flow(status.item.tag), Kind.FLOW)
        return self.figure(status.design, Kind.FLOW)

    def actual_flow(self, status: Status) -> Cell:
        """Give the flow that was read, or why there is none. It is never the design flow."""
        if status.flow is None:
            return self.data.no_flow_reason(status)
        return amount(status.flow, Kind.FLOW, self.display)

    def flow_sources(self, status: Status) -> str:
        """List where an item's flows came from, if anything was read."""
        was_judged = status.result is not None and status.result.verdict != "skipped"
        if status.flow is None and status.found is None and not was_judged:
            return ""
        return self.data.sources(status.item.tag, status.entry, status.inferred)

    def remark_on(self, status: Status) -> str:
        """Give what a reader should know beside an item's flow."""
        remarks = [why_outdated(self.site, status, self.display)]
        if status.result:
            remarks.append(self.words(status.result.remark))
        reason = self.data.skip_reason(status.item.tag) if status.flow is None else ""
        if reason and not any(reason in remark for remark in remarks):
            remarks.append(f"Skipped: {reason.removesuffix('.')}.")
        latest = self.job_state.statuses[status.item.tag]
        if latest.entry and latest.entry is not status.entry:
            remarks.append(f"A later {self.job_state.procedure_of(latest.entry)} test gave: {latest.label}.")
        return joined(" ", *remarks)

    def location(self, tag: str) -> str:
        if tag not in self.site:
            return "no longer listed"
        return self.site[tag].location or ""
