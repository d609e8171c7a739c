"""Puts a report's sections together."""

from datetime import datetime
from typing import NamedTuple

from ..job.report_details import PROJECT
from ..text import join_limited
from ..units import UnitSystem
from .context import ReportContext
from .data import ReportData, period
from .document import Cell, Document, Pairs, Section, filled_pairs
from .sections.abbreviations import abbreviations
from .sections.certification import certification
from .sections.checklists import checklists
from .sections.coils import coil_sheets
from .sections.corrections import corrections
from .sections.deficiencies import deficiencies
from .sections.drawings import flow_charts, schematics
from .sections.instruments import instruments
from .sections.pumps import pump_sheets
from .sections.remarks import remarks
from .sections.review_notes import review_notes
from .sections.settings import settings_sheet
from .sections.summary import summary
from .sections.valves import valve_sheets
from .sections.verification import preset_sheet, verification_sheets

DEFAULT_TITLE = "Test, Adjust and Balance Report"


class ReportRevision(NamedTuple):
    """Which issue of the report this is, and the digest of the journal that it was made from."""

    number: int | None  # None for a draft
    digest: str
    time: datetime

    @property
    def name(self) -> str:
        return f"Revision {self.number}" if self.number else "Draft, not issued"


def full_report(context: ReportContext, revision: ReportRevision) -> Document:
    sections = (
        certification(context, revision.name, revision.digest),
        summary(context),
        instruments(context),
        schematics(context),
        flow_charts(context),
        pump_sheets(context),
        valve_sheets(context),
        coil_sheets(context),
        verification_sheets(context),
        preset_sheet(context),
        checklists(context),
        deficiencies(context),
        review_notes(context),
        corrections(context),
        remarks(context),
        abbreviations(context),
    )
    title = context.data.details.texts.get("title") or DEFAULT_TITLE
    filled = [section for section in sections if section.blocks]
    return _document(context.data, revision, title, _cover(context, revision), filled)


def settings_list(context: ReportContext, revision: ReportRevision) -> Document:
    """Build the short document that valves are set from."""
    section = settings_sheet(context)
    return _document(context.data, revision, section.title, None, [section])


def _cover(context: ReportContext, revision: ReportRevision) -> Pairs:
    texts = context.data.details.texts
    # The address is printed under the title.
    pairs: list[tuple[str, Cell]] = [(label, texts.get(key, "")) for key, label in PROJECT.items() if key != "address"]
    pairs += [
        ("Technicians", _technicians(context.data)),
        ("Site work", period(context.job_state.answers)),
        ("Report", f"{revision.name}, {revision.time.date()}"),
        ("Units", "SI" if context.display is UnitSystem.SI else "Inch-pound"),
    ]
    return filled_pairs(pairs)


def _technicians(data: ReportData) -> str:
    """Name the technicians as the details do, or else as the journal does."""
    return data.details.texts.get("technicians") or join_limited(entry.technician for entry in data.job_state.answers)


def _document(
    data: ReportData, revision: ReportRevision, title: str, cover: Pairs | None, sections: list[Section]
) -> Document:
    texts = data.details.texts
    return Document(
        title=title,
        project=data.job.name,
        address=texts.get("address", ""),
        firm=[texts[key] for key in ("firm", "firm_address", "firm_contact") if key in texts],
        logo=data.details.logo,
        cover=cover,
        revision=f"{revision.name} · {revision.time.date()}",
        digest=revision.digest,
        byline=_technicians(data),
        simulated=data.simulated,
        sections=sections,
    )
