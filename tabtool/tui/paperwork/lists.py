"""The pages of deficiencies and remarks, and of review notes."""

from collections.abc import Iterator, Mapping
from functools import partial

from ...job import Job
from ...job.edit_details import tidied
from ...job.report_details import DEFICIENCY, REMARK
from ...job.state import deficiencies
from ...job.state.deficiencies import BY_HAND, Deficiency
from ...report.review import review_notes
from ...units import render
from ..dialogs.form import Form, FormField
from .rows import PaperworkContext, Row

_WHOLE_JOB = "Whole job"


def deficiency_rows(context: PaperworkContext) -> Iterator[Row]:
    """List the open deficiencies, then the closed ones, and then the remarks."""
    job = context.data.job
    yield Row("Raise a deficiency", "", partial(_text_form, job, DEFICIENCY))
    yield Row("Add a remark", "", partial(_text_form, job, REMARK))
    for deficiency in sorted(context.data.deficiencies, key=lambda deficiency: bool(deficiency.closed)):
        yield _deficiency_row(context, deficiency)
    for remark in context.data.details.remarks:
        yield Row(
            f"Remark  {remark.tag or _WHOLE_JOB}",
            remark.text,
            open=partial(_text_form, job, REMARK, remark.tag, remark.text, remark.key),
            remove=partial(job.record, {REMARK: {remark.key: None}}),
        )


def _deficiency_row(context: PaperworkContext, deficiency: Deficiency) -> Row:
    state = "closed" if deficiency.closed else "OPEN"
    title = f"{deficiency.number}  {state}  {deficiency.tag or _WHOLE_JOB}  {deficiency.kind}"
    text = render(deficiency.text, context.settings.display)
    form = partial(_closing_form, context.data.job, deficiency, text)
    if not deficiency.closed:
        return Row(title, text, form)
    # What a later run closed cannot be opened again by hand.
    closed_by_hand = deficiency.key in context.data.details.closures
    return Row(title, f"{text}\n  Closed: {deficiency.resolution}", form if closed_by_hand else None)


def review_rows(context: PaperworkContext) -> Iterator[Row]:
    """List the review notes. Opening one offers to raise it as a deficiency."""
    job = context.data.job
    notes = review_notes(context.data)
    for number, note in enumerate(notes, 1):
        text = render(note.text, context.settings.display)
        listed_tag = note.tag if note.tag in job.site else ""
        title = f"R{number}  {note.tag or _WHOLE_JOB}  {note.kind}"
        yield Row(title, text, partial(_text_form, job, DEFICIENCY, listed_tag, text))
    if not notes:
        yield Row("The automatic checks raise no notes.", "")


def _text_form(job: Job, topic: str, tag: str = "", text: str = "", key: str | None = None) -> Form[None]:
    """Give the form that adds a deficiency or a remark, or rewords the one with this key."""

    def submit(typed: Mapping[str, str]) -> None:
        deficiencies.write(job, topic, key=key, **tidied(typed))

    fields = (FormField("tag", "Tag", tag, "empty for the whole job"), FormField("text", topic.title(), text))
    return Form("Raise a deficiency" if topic == DEFICIENCY else "Remark", fields, "Save", submit)


def _closing_form(job: Job, deficiency: Deficiency, text: str) -> Form[None]:
    """Give the form that closes or reopens a deficiency. One that was raised by hand can be reworded too."""

    def submit(typed: Mapping[str, str]) -> None:
        texts = tidied(typed)
        if texts.get("text", text) != text:
            deficiencies.write(job, DEFICIENCY, deficiency.tag, texts["text"], deficiency.key)
        deficiencies.resolve(job, deficiency, texts["resolution"])

    fields = [FormField("resolution", "What was done", deficiency.resolution, "while this is empty, it is open")]
    if deficiency.kind == BY_HAND:
        fields.insert(0, FormField("text", "Deficiency", text))
    return Form(f"Close {deficiency.number}: {text[:200]}", fields, "Save", submit)
