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
from . import Job
from .report_details import BAND, DETAIL, INSTRUMENT, MEASURES, NAMEPLATE, Details, Instrument


def tidied(typed: Mapping[str, str]) -> dict[str, str]:
    return {key: typed_line(text) for key, text in typed.items()}


def save_texts(job: Job, typed: Mapping[str, str]) -> None:
    texts = tidied(typed)
    if (name := texts.pop("name", None)) is not None:
        if not name:
            raise Refused("A job needs a name.")
        job.set_detail("name", name)
    job.record({DETAIL: {key: text or None for key, text in texts.items()}})


def save_instrument(job: Job, typed: Mapping[str, str], key: str | None = None) -> None:
    """A new one is known by its serial number, so that two laptops that each enter it have entered one."""
    texts = tidied(typed)
    if not (texts["type"] or texts["model"]):
        raise Refused("Give the instrument's type or its model.")
    months = parse_number(texts["months"] or "12")
    if not (1 <= months <= 120 and months.is_integer()):
        raise Refused("A calibration holds for a whole number of months, from 1 to 120.")
    instrument = Instrument(
        **{name: texts[name] for name in ("serial", "type", "maker", "model")},
        measures=_measures(texts["measures"]),
        calibrated=tuple(sorted({_day(word) for word in _words(texts["calibrated"])})),
        months=int(months),
        accuracy=_accuracy(texts["accuracy"]),
    )
    if instrument.accuracy and "temperature" not in instrument.measures:
        raise Refused("Only a thermometer's accuracy is used. Add 'temperature' to what it measures, or leave it out.")
    serial, known = instrument.serial.casefold(), Details.of(job).instruments
    if serial and any(other != key and one.serial.casefold() == serial for other, one in known.items()):
        raise Refused(f"An instrument with the serial number {instrument.serial} is on record already.")
    key = key or (serial if serial and serial not in known else secrets.token_hex(8))
    job.record({INSTRUMENT: {key: instrument.form()}})


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text)


def _measures(text: str) -> tuple[str, ...]:
    known = list(dict.fromkeys(MEASURES.values()))
    if unknown := [word for word in _words(text.lower()) if word not in known]:
        raise Refused(f"'{unknown[0]}' is not one of: {', '.join(known)}.")
    return tuple(measure for measure in known if measure in _words(text.lower()))


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise Refused(f"'{text}' is not a date. Write the year first, like 2026-03-14.") from None


def _accuracy(text: str) -> float | None:
    if not text:
        return None
    kelvins = parse(re.sub(r"^(±|\+/?-)", "", text), Kind.TEMPERATURE_DIFFERENCE)
    if not 0 < kelvins <= 5:
        raise Refused("A thermometer's accuracy lies above 0 and up to 5 K.")
    return round(kelvins, 4)


def save_nameplate(job: Job, tag: str, typed: Mapping[str, str]) -> None:
    job.record({NAMEPLATE: {tag: {key: text for key, text in tidied(typed).items() if text} or None}})


def save_band(job: Job, scope: str, band: str, instead_of: str | None = None) -> None:
    named, tolerance = scope_named(scope, job.site), Tolerance.parse(band)
    job.record({BAND: {instead_of or named: None} | {named: asdict(tolerance)}})
