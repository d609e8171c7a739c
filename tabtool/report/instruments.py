"""The instruments of a job: those on record, and those that sent readings themselves."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

from ..job.report_details import MEASURES, Details, Instrument
from ..job.store.journal import SIMULATED, TYPED, Entry
from ..job.store.rows import AnswerDetail
from ..steps import QUANTITIES


@dataclass
class InstrumentUsage:
    """An instrument, its label in the report, and the readings that it stands behind."""

    label: str
    instrument: Instrument
    direct: list[Entry] = field(default_factory=list)  # that it sent itself
    typed: list[Entry] = field(default_factory=list)  # of what it measures, so it may have given them

    @property
    def readings(self) -> list[Entry]:
        return self.direct + self.typed

    @property
    def uncalibrated(self) -> list[Entry]:
        """The readings taken on a day that no calibration on record covers."""
        days = {entry.time.date() for entry in self.readings}
        uncovered = {day for day in days if not self.instrument.in_calibration(day)}
        return [entry for entry in self.readings if entry.time.date() in uncovered]


def measure_of(entry: Entry) -> str | None:
    """Say what an instrument must measure to give this answer, such as pressure. None if it is no real reading."""
    kind = QUANTITIES.get(entry.step.quantity)
    if not kind or entry.answer.value is None or entry.source == SIMULATED:
        return None
    return MEASURES[kind]


def instrument_usages(answers: Iterable[Entry], details: Details) -> list[InstrumentUsage]:
    """List the instruments on record and then any others that sent readings, each with its readings."""
    usages: list[InstrumentUsage] = []

    def add(instrument: Instrument) -> InstrumentUsage:
        usages.append(InstrumentUsage(f"meter {len(usages) + 1}", instrument))
        return usages[-1]

    on_record = [add(instrument) for instrument in details.instruments.values()]
    known = {_identity(usage.instrument.serial, None): usage for usage in on_record if usage.instrument.serial}
    for entry in answers:
        if entry.answer.value is None or entry.source in (SIMULATED, None):
            continue
        if entry.source == TYPED:
            measure = measure_of(entry)
            for usage in usages:
                if measure in usage.instrument.measures:
                    usage.typed.append(entry)
            continue
        identity = _identity(entry.serial, entry.source)
        if identity not in known:
            known[identity] = add(Instrument(serial=entry.serial or "", type=entry.source or ""))
        sender = known[identity]
        sender.direct.append(entry)
        sender.instrument = _with_own_details(sender.instrument, entry.detail)
    return usages


def _identity(serial: str | None, source: str | None) -> tuple[str, str]:
    """Tell instruments apart by serial number, or by name where they have none."""
    if serial:
        return "serial", serial.casefold()
    return "source", (source or "").casefold()


def _with_own_details(instrument: Instrument, detail: AnswerDetail) -> Instrument:
    """Add the model and the calibration date that an instrument sent with a reading."""
    if detail.model and not instrument.model:
        instrument = replace(instrument, model=detail.model)
    try:
        day = date.fromisoformat(detail.calibrated[: len("YYYY-MM-DD")])
    except ValueError:
        return instrument
    if day in instrument.calibrated:
        return instrument
    return replace(instrument, calibrated=tuple(sorted((*instrument.calibrated, day))))
