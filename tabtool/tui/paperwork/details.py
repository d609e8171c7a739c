"""The details' page: project, firm, certification, logo, instruments, nameplates and tolerances."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from ...errors import Refused
from ...job import Job, edit_details
from ...job.report_details import BAND, CERTIFICATION, FIRM, INSTRUMENT, PLATE, PROJECT, Details, Instrument
from ...report.build import DEFAULT_TITLE
from ...report.logo import save_logo
from ...site.tolerance import EVERYTHING
from ..dialogs.form import Form, FormField, path_from
from .rows import PaperworkContext, Row

_TEXT_GROUPS = (
    ("Project", {"name": "Name"} | PROJECT),
    ("Firm and technicians", FIRM),
    ("Certification", CERTIFICATION),
)
_EXAMPLES = {
    "technicians": "by default, all who took readings",
    "title": DEFAULT_TITLE,
    "wording": "the firm's own statement; it can be pasted",
}
_LONGEST_PREVIEW = 71  # characters that fit under a row's title on a screen of 80 columns


def rows(context: PaperworkContext) -> Iterator[Row]:
    job = context.data.job
    details = context.data.details
    yield from _text_rows(job, details)
    yield _logo_row(job, details)
    yield from _instrument_rows(job, details)
    yield from _tolerance_rows(job, details)
    for tag in context.data.pump_tags:
        yield _nameplate_row(job, tag, details.nameplates.get(tag, {}))


def _text_rows(job: Job, details: Details) -> Iterator[Row]:
    texts = {**details.texts, "name": job.name}
    for title, labels in _TEXT_GROUPS:
        fields = [FormField(key, label, texts.get(key, ""), _EXAMPLES.get(key, "")) for key, label in labels.items()]
        yield _form_row(title, fields, partial(edit_details.save_texts, job))


def _nameplate_row(job: Job, tag: str, plate: Mapping[str, str]) -> Row:
    fields = [FormField(key, label, plate.get(key, "")) for key, label in PLATE.items()]
    return _form_row(f"Nameplate of {tag}", fields, partial(edit_details.save_nameplate, job, tag))


def _form_row(title: str, fields: list[FormField], save: Callable[[Mapping[str, str]], None]) -> Row:
    """Give a row that shows the start of what a form holds, and opens it."""
    preview = ", ".join(field.value for field in fields if field.value)
    if len(preview) > _LONGEST_PREVIEW:
        preview = preview[: _LONGEST_PREVIEW - len("...")] + "..."
    return Row(title, preview or "Not filled in.", partial(Form, title, fields, "Save", save))


def _logo_row(job: Job, details: Details) -> Row:
    form = partial(_logo_form, job)
    if not details.logo:
        return Row("Logo", "None.", form)
    return Row("Logo", f"A {details.logo['format'].upper()} picture.", form, remove=partial(save_logo, job, None))


def _logo_form(job: Job) -> Form[None]:
    def submit(typed: Mapping[str, str]) -> None:
        if not typed["logo"]:
            raise Refused("Name the picture's file, or press F2 to browse for it.")
        save_logo(job, path_from(typed["logo"]))

    return Form(
        "Logo", [FormField("logo", "Picture", example="PNG or JPEG; F2 to browse", is_file=True)], "Save", submit
    )


def _instrument_rows(job: Job, details: Details) -> Iterator[Row]:
    for key, instrument in details.instruments.items():
        calibration = "No calibration on record."
        if instrument.calibrated:
            latest = max(instrument.calibrated)
            calibration = f"Calibrated {latest}, due {instrument.due(latest)}."
        measures = ", ".join(instrument.measures) or "nothing typed"
        yield Row(
            f"Instrument: {instrument.name}",
            f"{calibration} Measures {measures}.",
            open=partial(_instrument_form, job, instrument, key),
            remove=partial(job.record, {INSTRUMENT: {key: None}}),
        )
    yield Row("Add an instrument", "", partial(_instrument_form, job, Instrument(measures=("pressure",)), None))


def _instrument_form(job: Job, instrument: Instrument, key: str | None) -> Form[None]:
    measures = ", ".join(instrument.measures)
    dates = ", ".join(map(str, instrument.calibrated))
    accuracy = f"{instrument.accuracy:g} K" if instrument.accuracy else ""
    fields = (
        FormField("type", "Type", instrument.type, "like: hydronic manometer"),
        FormField("maker", "Maker", instrument.maker),
        FormField("model", "Model", instrument.model),
        FormField("serial", "Serial number", instrument.serial),
        FormField("measures", "Measures", measures, "pressure, temperature, flow, airflow, electrical"),
        FormField("calibrated", "Calibrated", dates, "like 2026-03-14; list each date in the job"),
        FormField("months", "Valid, months", str(instrument.months)),
        FormField("accuracy", "Accuracy", accuracy, "of a thermometer: 0.1 K or 0.2 F"),
    )
    return Form("Instrument", fields, "Save", lambda typed: edit_details.save_instrument(job, typed, key))


def _tolerance_rows(job: Job, details: Details) -> Iterator[Row]:
    for scope, band in details.bands.items():
        form = partial(_tolerance_form, job, scope, str(band))
        yield Row(f"Tolerance for {scope}: {band} %", "", form, remove=partial(job.record, {BAND: {scope: None}}))
    about = "For new runs. Where none is set, it is ±10 %."
    yield Row("Add a tolerance", about, partial(_tolerance_form, job, None, ""))


def _tolerance_form(job: Job, scope: str | None, band: str) -> Form[None]:
    def submit(typed: Mapping[str, str]) -> None:
        edit_details.save_band(job, typed["scope"], typed["band"], scope)

    fields = (
        FormField("scope", "Applies to", scope or EVERYTHING, "all, cooling, heating terminals, pumps, or a tag"),
        FormField("band", "Tolerance, %", band, "10, -5/+10 or 0/+10"),
    )
    heading = (
        "Tolerance for all, heating, cooling, pumps, branches, terminals, a pair like 'cooling terminals', or a tag"
    )
    return Form(heading, fields, "Save", submit)
