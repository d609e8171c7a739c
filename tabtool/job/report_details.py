"""What a report needs beyond the site and the readings: the project, the firm, instruments, nameplates and bands."""

import base64
import calendar
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ..errors import Refused
from ..site import Tolerance
from ..steps.json_protocol import Json
from ..units import Kind
from .file import Job
from .store import edits
from .store.edits import JOB, Facts
from .store.journal import Entry

# The topics of facts.
DETAIL = "detail"
LOGO = "logo"
INSTRUMENT = "instrument"
NAMEPLATE = "nameplate"
BAND = "tolerance"
DEFICIENCY = "deficiency"
CLOSURE = "closure"
REMARK = "remark"
REVISION = edits.REVISION

# Keys, with their labels.
PROJECT = {
    "number": "Project number",
    "address": "Address",
    "owner": "Owner",
    "architect": "Architect",
    "engineer": "Engineer",
    "contractor": "HVAC contractor",
    "agent": "Cx agent",
}
FIRM = {"firm": "Firm", "firm_address": "Address", "firm_contact": "Contact", "technicians": "Technicians"}
CERTIFICATION = {
    "title": "Report title",
    "wording": "Wording",
    "signer": "Signed by",
    "certificate": "Certificate",
    "expires": "Expires",
}
PLATE = {
    "maker": "Pump maker",
    "model": "Model and size",
    "serial": "Serial number",
    "impeller": "Impeller",
    "motor_maker": "Motor maker",
    "power": "Motor power",
    "speed": "Motor speed",
    "frame": "Frame",
    "phase": "Phase",
    "volts": "Volts",
    "amps": "Amps",
    "service_factor": "Service factor",
}
MEASURES = {
    Kind.DP: "pressure",
    Kind.PRESSURE: "pressure",
    Kind.TEMPERATURE: "temperature",
    Kind.FLOW: "flow",
    Kind.AIRFLOW: "airflow",
    Kind.VOLTAGE: "electrical",
    Kind.CURRENT: "electrical",
}


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """An instrument as the report lists it, with the dates of its calibrations."""

    serial: str = ""
    type: str = ""
    maker: str = ""
    model: str = ""
    measures: tuple[str, ...] = ()  # the typed readings that are taken to be from it
    calibrated: tuple[date, ...] = ()
    months: int = 12  # for which a calibration holds
    accuracy: float | None = None  # K, of a thermometer

    @property
    def name(self) -> str:
        return " ".join(filter(None, (self.maker, self.model or self.type, self.serial))) or "Instrument"

    def due(self, calibrated: date) -> date:
        """Give the last day on which a calibration holds."""
        year, month = divmod(calibrated.year * 12 + calibrated.month - 1 + self.months, 12)
        year = min(year, date.max.year)
        return date(year, month + 1, min(calibrated.day, calendar.monthrange(year, month + 1)[1]))

    def in_calibration(self, day: date) -> bool:
        return any(calibrated <= day <= self.due(calibrated) for calibrated in self.calibrated)

    def to_json(self) -> Json:
        return vars(self) | {"measures": list(self.measures), "calibrated": [str(day) for day in self.calibrated]}

    @classmethod
    def from_json(cls, form: Json) -> "Instrument":
        days = tuple(map(date.fromisoformat, form["calibrated"]))
        parsed: Json = {"measures": tuple(form["measures"]), "calibrated": days, "months": int(form["months"])}
        return cls(**form | parsed)


class ManualNote(NamedTuple):
    """A remark or a deficiency, in somebody's own words."""

    key: str
    tag: str
    text: str
    entry: Entry


class Revision(NamedTuple):
    """An issued report, with the digest that ties it to the journal."""

    number: int
    digest: str
    ends: list[str] | None  # of the chains as they were; None once replayed, since that makes new chains
    entry: Entry


@dataclass(frozen=True)
class Details:
    """The details of a job as they stand, read from its facts."""

    texts: Mapping[str, str]
    logo: Json | None  # its `format`, and its `data` in base 64
    instruments: Mapping[str, Instrument]
    nameplates: Mapping[str, Mapping[str, str]]
    bands: Mapping[str, Tolerance]
    remarks: list[ManualNote]
    deficiencies: list[ManualNote]
    closures: Mapping[str, ManualNote]  # by the deficiency's key; `tag` is unused
    revisions: list[Revision]

    @classmethod
    def of(cls, job: Job) -> "Details":
        return cls.from_facts(job.facts())

    @classmethod
    def from_facts(cls, facts: Facts) -> "Details":
        issues = facts.history(REVISION)
        return cls(
            texts=facts[DETAIL],
            logo=facts[LOGO].get("firm"),
            instruments={key: Instrument.from_json(form) for key, form in facts[INSTRUMENT].items()},
            nameplates=facts[NAMEPLATE],
            bands={scope: Tolerance(**band) for scope, band in facts[BAND].items()},
            remarks=_notes(facts, REMARK),
            deficiencies=_notes(facts, DEFICIENCY),
            closures={closure.key: closure for closure in _notes(facts, CLOSURE, dated_by_last_edit=True)},
            revisions=[
                Revision(issue["number"], digest, issue.get("ends"), issues[digest][0].entry)
                for digest, issue in facts[REVISION].items()
            ],
        )

    @property
    def thermometer_accuracy(self) -> float | None:
        """The worst accuracy on record, since a typed reading does not say which gave it."""
        stated = (meter.accuracy for meter in self.instruments.values() if "temperature" in meter.measures)
        return max(filter(None, stated), default=None)


def _notes(facts: Facts, topic: str, dated_by_last_edit: bool = False) -> list[ManualNote]:
    notes = []
    for key, note in facts[topic].items():
        history = facts.history(topic)[key]
        edit = history[-1] if dated_by_last_edit else history[0]
        notes.append(ManualNote(key, note.get("tag", ""), note["text"], edit.entry))
    return notes


def portable(topics: Json) -> Json:
    """Give the facts that hold in a job made from a recording, which has an identity and chains of its own."""
    kept = {topic: values for topic, values in topics.items() if topic != JOB}
    if REVISION in kept:
        kept[REVISION] = {digest: {"number": int(issue["number"])} for digest, issue in kept[REVISION].items()}
    return kept


def require_readable(topics: Json) -> None:
    """Raise an error on facts from outside that a report could not print."""
    details = Details.from_facts(Facts([Entry(kind="fact", technician="", detail_json=topics)]))
    notes = (*details.remarks, *details.deficiencies, *details.closures.values())
    texts = [*details.texts.values(), *(note.text for note in notes), *(note.tag for note in notes)]
    texts += [text for plate in details.nameplates.values() for text in plate.values()]
    if details.logo:
        base64.b64decode(details.logo["data"], validate=True)
    if not all(isinstance(text, str) for text in texts):
        raise Refused("a detail of the job is not text.")
