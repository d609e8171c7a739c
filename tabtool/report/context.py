"""What the sections share: the job in the chosen units, and the cells that several of them print."""

from collections.abc import Iterable
from functools import cached_property

from ..job.state.status import Status
from ..steps import Finding
from ..units import Kind, UnitSystem, Words, render
from .data import ReportData
from .document import Cell, Column, Tone, Toned, amount
from .review import review_notes

_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "skipped": "quiet", "not read": "quiet"}
_TONES |= {"agrees": "good", "disagrees": "bad"}


class Sheet:
    def __init__(self, dossier: ReportData, display: UnitSystem, faults: Iterable[str] = ()) -> None:
        self.dossier, self.display, self.job_state, self.site = dossier, display, dossier.job_state, dossier.site
        self._faults = [Finding("", "altered", fault) for fault in faults]

    @cached_property
    def notes(self) -> dict[str, Finding]:
        """The review notes, by their numbers."""
        return {f"R{number}": note for number, note in enumerate(self._faults + review_notes(self.dossier), 1)}

    @cached_property
    def references(self) -> dict[str, list[str]]:
        """The numbers of each tag's open deficiencies and review notes."""
        numbered = [(one.tag, one.number) for one in self.dossier.deficiencies if not one.closed]
        references: dict[str, list[str]] = {}
        for tag, number in numbered + [(note.tag, number) for number, note in self.notes.items()]:
            references.setdefault(tag, []).append(number)
        return references

    @cached_property
    def information(self) -> dict[str, dict[tuple[str, str], Finding]]:
        """By system."""
        told: dict[str, dict[tuple[str, str], Finding]] = {}
        for (tag, kind), finding in self.job_state.findings.items():
            if finding.meaning.is_printed_with_results and tag in self.site:
                told.setdefault(self.site[tag].system, {})[tag, kind] = finding
        return told

    def words(self, words: Words) -> str:
        return render(words, self.display)

    def figure(self, value: float | None, kind: Kind) -> Cell:
        return "" if value is None else amount(value, kind, self.display)

    def column(self, head: str, share: float, kind: Kind) -> Column:
        return Column(head, share, self.display.unit(kind))

    def actual(self, status: Status) -> Cell:
        """A flow that was read, or why there is none. Never the design flow."""
        if status.flow is None:
            return Toned(self.dossier.absence(status), "quiet")
        return amount(status.flow, Kind.FLOW, self.display)

    def source(self, status: Status) -> str:
        if status.flow is None and (not status.result or status.result.verdict == "skipped"):
            return self.dossier.source(status.item.tag, status.entry) if status.found is not None else ""
        return self.dossier.source(status.item.tag, status.entry, status.inferred)

    def location(self, tag: str) -> str:
        return (self.site[tag].location or "") if tag in self.site else "no longer listed"


def toned(verdict: str) -> Cell:
    return Toned(verdict, _TONES.get(verdict, "doubt")) if verdict else ""
