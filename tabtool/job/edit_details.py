"""Turning what is typed about a job into its details. Nothing is saved unless all of it can be used."""

import re
import secrets
from collections.abc import Mapping
from dataclasses import asdict
from datetime import date

from ..errors import Refused
from ..files import typed_line
from ..site import Tolerance
from ..site.tolerance import scope_named
from ..units import Kind, parse, parse_number
from .file import Job
from .report_details import BAND, DETAIL, INSTRUMENT, MEASURES, NAMEPLATE, Details, Instrument

# Our own limits, wide enough for any real instrument. They only catch slips in typing.
MOST_CALIBRATION_MONTHS = 120
WORST_ACCURACY_K = 5


def tidied(typed: Mapping[str, str]) -> dict[str, str]:
    return {key: typed_line(text) for key, text in typed.items()}


def save_texts(job: Job, typed: Mapping[str, str]) -> None:
    texts = tidied(typed)
    name = texts.pop("name", None)
    if name is not None:
        if not name:
            raise Refused("A job needs a name.")
        job.set_detail("name", name)
    job.record({DETAIL: {key: text or None for key, text in texts.items()}})


def save_instrument(job: Job, typed: Mapping[str, str], key: str | None = None) -> None:
    """Add an instrument, or change the one with that key."""
    instrument = _instrument(tidied(typed))
    serial = instrument.serial.casefold()
    known = Details.of(job).instruments
    other_serials = {other.serial.casefold() for other_key, other in known.items() if other_key != key}
    if serial and serial in other_serials:
        raise Refused(f"An instrument with the serial number {instrument.serial} is on record already.")
    if not key:
        # It is known by its serial number, so that two laptops that each enter it have entered one instrument.
        key = serial if serial and serial not in known else secrets.token_hex(8)
    job.record({INSTRUMENT: {key: instrument.to_json()}})


def _instrument(texts: Mapping[str, str]) -> Instrument:
    if not (texts["type"] or texts["model"]):
        raise Refused("Give the instrument's type or its model.")
    instrument = Instrument(
        serial=texts["serial"],
        type=texts["type"],
        maker=texts["maker"],
        model=texts["model"],
        months=_months(texts["months"]),
        measures=_measures(texts["measures"]),
        calibrated=tuple(sorted({_day(word) for word in _words(texts["calibrated"])})),
        accuracy=_accuracy(texts["accuracy"]),
    )
    if instrument.accuracy and "temperature" not in instrument.measures:
        raise Refused("Only a thermometer's accuracy is used. Add 'temperature' to what it measures, or leave it out.")
    return instrument


def _months(text: str) -> int:
    if not text:
        return Instrument.months
    months = parse_number(text)
    if not (1 <= months <= MOST_CALIBRATION_MONTHS and months.is_integer()):
        raise Refused(f"A calibration holds for a whole number of months, from 1 to {MOST_CALIBRATION_MONTHS}.")
    return int(months)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text)


def _measures(text: str) -> tuple[str, ...]:
    known = list(dict.fromkeys(MEASURES.values()))
    words = _words(text.lower())
    for word in words:
        if word not in known:
            raise Refused(f"'{word}' is not one of: {', '.join(known)}.")
    return tuple(measure for measure in known if measure in words)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise Refused(f"'{text}' is not a date. Write the year first, like 2026-03-14.") from None


def _accuracy(text: str) -> float | None:
    if not text:
        return None
    kelvins = parse(re.sub(r"^(±|\+/?-)", "", text), Kind.TEMPERATURE_DIFFERENCE)
    if not 0 < kelvins <= WORST_ACCURACY_K:
        raise Refused(f"A thermometer's accuracy lies above 0 and up to {WORST_ACCURACY_K} K.")
    return round(kelvins, 4)


def save_nameplate(job: Job, tag: str, typed: Mapping[str, str]) -> None:
    filled_in = {key: text for key, text in tidied(typed).items() if text}
    job.record({NAMEPLATE: {tag: filled_in or None}})


def save_band(job: Job, scope: str, band: str, instead_of: str | None = None) -> None:
    """Set the tolerance for a scope, and withdraw that of the scope that it replaces."""
    named = scope_named(scope, job.site)
    tolerance = Tolerance.parse(band)
    withdrawn = {instead_of: None} if instead_of else {}
    job.record({BAND: withdrawn | {named: asdict(tolerance)}})
