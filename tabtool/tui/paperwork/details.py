"""The details' page: project, firm, certification, logo, instruments, nameplates and tolerances."""

from collections.abc import Iterator, Mapping
from functools import partial

from ...errors import Refused
from ...job import Job, edit_details
from ...job.report_details import BAND, CERTIFICATION, FIRM, INSTRUMENT, PLATE, PROJECT, Instrument
from ...report.logo import save_logo
from ...site.tolerance import EVERYTHING
from ..dialogs.form import Field, Form, path_from
from .rows import Desk, Row

_EXAMPLES = {
    "technicians": "by default, all who took readings",
    "title": "Test, Adjust and Balance Report",
    "wording": "the firm's own statement; it can be pasted",
}


def rows(desk: Desk) -> Iterator[Row]:
    job, details = desk.dossier.job, desk.dossier.details
    texts = {**details.texts, "name": job.name}
    groups = {"Project": {"name": "Name"} | PROJECT, "Firm and technicians": FIRM, "Certification": CERTIFICATION}
    for title, labels in groups.items():
        fields = [Field(key, label, texts.get(key, ""), _EXAMPLES.get(key, "")) for key, label in labels.items()]
        yield Row(title, _gist(fields), partial(Form, title, fields, "Save", partial(edit_details.save_texts, job)))
    logo = f"A {details.logo['format'].upper()} picture." if details.logo else "None."
    yield Row("Logo", logo, partial(_logo_form, job), partial(save_logo, job, None) if details.logo else None)

    for key, one in details.instruments.items():
        state = f"Calibrated {max(one.calibrated)}, due {one.due(max(one.calibrated))}." if one.calibrated else ""
        about = f"{state or 'No calibration on record.'} Measures {', '.join(one.measures) or 'nothing typed'}."
        remove = partial(job.record, {INSTRUMENT: {key: None}})
        yield Row(f"Instrument: {one.name}", about, partial(_instrument_form, job, one, key), remove)
    yield Row("Add an instrument", "", partial(_instrument_form, job, Instrument(measures=("pressure",)), None))

    for scope, band in details.bands.items():
        remove = partial(job.record, {BAND: {scope: None}})
        yield Row(f"Tolerance for {scope}: {band} %", "", partial(_band_form, job, scope, str(band)), remove)
    yield Row("Add a tolerance", "For new runs. Where none is set, it is ±10 %.", partial(_band_form, job, None, ""))

    for pump in (item.tag for item in desk.dossier.equipment if item.kind.drives_water):
        plate, title = details.nameplates.get(pump, {}), f"Nameplate of {pump}"
        fields = [Field(key, label, plate.get(key, "")) for key, label in PLATE.items()]
        yield Row(
            title, _gist(fields), partial(Form, title, fields, "Save", partial(edit_details.save_nameplate, job, pump))
        )


def _gist(fields: list[Field]) -> str:
    filled = ", ".join(field.value for field in fields if field.value)
    return (filled[:68] + "..." if filled[71:] else filled) or "Not filled in."


def _logo_form(job: Job) -> Form[None]:
    def submit(typed: Mapping[str, str]) -> None:
        if not typed["logo"]:
            raise Refused("Name the picture's file, or press F2 to browse for it.")
        save_logo(job, path_from(typed["logo"]))

    return Form("Logo", [Field("logo", "Picture", example="PNG or JPEG; F2 to browse", is_file=True)], "Save", submit)


def _instrument_form(job: Job, one: Instrument, key: str | None) -> Form[None]:
    fields = (
        Field("type", "Type", one.type, "like: hydronic manometer"),
        Field("maker", "Maker", one.maker),
        Field("model", "Model", one.model),
        Field("serial", "Serial number", one.serial),
        Field("measures", "Measures", ", ".join(one.measures), "pressure, temperature, flow, airflow, electrical"),
        Field(
            "calibrated",
            "Calibrated",
            ", ".join(map(str, one.calibrated)),
            "like 2026-03-14; list each date in the job",
        ),
        Field("months", "Valid, months", str(one.months)),
        Field(
            "accuracy", "Accuracy", f"{one.accuracy:g} K" if one.accuracy else "", "of a thermometer: 0.1 K or 0.2 F"
        ),
    )
    return Form("Instrument", fields, "Save", lambda typed: edit_details.save_instrument(job, typed, key))


def _band_form(job: Job, scope: str | None, band: str) -> Form[None]:
    fields = (
        Field("scope", "Applies to", scope or EVERYTHING, "all, cooling, heating terminals, pumps, or a tag"),
        Field("band", "Tolerance, %", band, "10, -5/+10 or 0/+10"),
    )
    heading = (
        "Tolerance for all, heating, cooling, pumps, branches, terminals, a pair like 'cooling terminals', or a tag"
    )
    return Form(
        heading, fields, "Save", lambda typed: edit_details.save_band(job, typed["scope"], typed["band"], scope)
    )
