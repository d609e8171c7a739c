"""The instruments of a job: those on record, and those that gave readings themselves."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

from ..job.report_details import MEASURES, Details, Instrument
from ..job.store.journal import SIMULATED, TYPED, Entry
from ..steps import QUANTITIES


@dataclass
class Usage:
    label: str
    instrument: Instrument
    direct: list[Entry] = field(default_factory=list)
    typed: list[Entry] = field(default_factory=list)  # of what it measures, so it may have given them

    @property
    def readings(self) -> list[Entry]:
        return self.direct + self.typed

    @property
    def uncalibrated(self) -> list[Entry]:
        """The readings taken on a day that no calibration on record covers."""
        covered = {day: self.instrument.in_calibration(day) for day in {entry.time.date() for entry in self.readings}}
        return [entry for entry in self.readings if not covered[entry.time.date()]]


def measure_of(entry: Entry) -> str | None:
    """None for an answer that is not a real reading."""
    kind = QUANTITIES.get(entry.step_json.get("quantity", ""))
    return MEASURES[kind] if kind and "value" in entry.answer_json and entry.source != SIMULATED else None


def usages(answers: Iterable[Entry], details: Details) -> list[Usage]:
    listed = [Usage(f"meter {number}", one) for number, one in enumerate(details.instruments.values(), 1)]
    known = {usage.instrument.serial.casefold(): usage for usage in listed if usage.instrument.serial}
    for entry in answers:
        if entry.source == TYPED and (measure := measure_of(entry)):
            for usage in listed:
                if measure in usage.instrument.measures:
                    usage.typed.append(entry)
        elif entry.source not in (TYPED, SIMULATED, None) and "value" in entry.answer_json:
            key = (entry.serial or f"\n{entry.source}").casefold()  # no serial number holds a line break
            if key not in known:
                told = Instrument(serial=entry.serial or "", type=entry.source or "")
                listed.append(known.setdefault(key, Usage(f"meter {len(listed) + 1}", told)))
            known[key].direct.append(entry)
            known[key].instrument = _as_told(known[key].instrument, entry)
    return listed


def _as_told(instrument: Instrument, entry: Entry) -> Instrument:
    """With what it said of itself at a reading."""
    if not instrument.model and entry.detail_json.get("model"):
        instrument = replace(instrument, model=str(entry.detail_json["model"]))
    with suppress(ValueError):
        day = date.fromisoformat(str(entry.detail_json.get("calibrated"))[:10])
        if day not in instrument.calibrated:
            instrument = replace(instrument, calibrated=tuple(sorted((*instrument.calibrated, day))))
    return instrument
