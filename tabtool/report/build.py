"""Puts a report's sections together."""

from datetime import datetime
from typing import NamedTuple

from ..job.report_details import PROJECT
from ..text import join_limited
from ..units import UnitSystem
from .context import Sheet
from .data import period
from .document import Document, Pairs, Section
from .sections import back, front, pumps, valves, verification

_TITLE = "Test, Adjust and Balance Report"


class Edition(NamedTuple):
    revision: int | None  # None for a draft
    digest: str
    time: datetime

    @property
    def name(self) -> str:
        return f"Revision {self.revision}" if self.revision else "Draft, not issued"


def full_report(sheet: Sheet, edition: Edition) -> Document:
    texts = sheet.dossier.details.texts
    sections = (
        front.certification(sheet, edition.name, edition.digest),
        front.summary(sheet),
        front.instruments(sheet),
        front.schematics(sheet),
        front.charts(sheet),
        pumps.pump_sheets(sheet),
        valves.valve_sheets(sheet),
        valves.coil_sheets(sheet),
        verification.verification_sheets(sheet),
        verification.preset_sheet(sheet),
        back.checklists(sheet),
        back.deficiencies(sheet),
        back.review(sheet),
        back.remarks(sheet),
        back.abbreviations(sheet),
    )
    cover = {label: texts.get(key, "") for key, label in PROJECT.items() if key != "address"} | {
        "Technicians": _technicians(sheet),
        "Site work": period(sheet.job_state.answers),
        "Report": f"{edition.name}, {edition.time.date()}",
        "Units": "SI" if sheet.display is UnitSystem.SI else "Inch-pound",
    }
    pairs = Pairs([pair for pair in cover.items() if pair[1]])
    return _document(sheet, edition, texts.get("title") or _TITLE, pairs, [one for one in sections if one.blocks])


def settings_list(sheet: Sheet, edition: Edition) -> Document:
    return _document(sheet, edition, "Recorded settings", None, [valves.settings_sheet(sheet)])


def _technicians(sheet: Sheet) -> str:
    """As the details name them, or else as the journal does."""
    named = sheet.dossier.details.texts.get("technicians")
    return named or join_limited(entry.technician for entry in sheet.job_state.answers)


def _document(sheet: Sheet, edition: Edition, title: str, cover: Pairs | None, sections: list[Section]) -> Document:
    dossier, texts = sheet.dossier, sheet.dossier.details.texts
    return Document(
        title=title,
        project=dossier.job.name,
        address=texts.get("address", ""),
        firm=[texts[key] for key in ("firm", "firm_address", "firm_contact") if key in texts],
        logo=dossier.details.logo,
        cover=cover,
        edition=f"{edition.name} · {edition.time.date()}",
        digest=edition.digest,
        byline=_technicians(sheet),
        simulated=dossier.simulated,
        sections=sections,
    )
