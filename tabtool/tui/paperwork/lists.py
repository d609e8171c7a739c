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
from ..dialogs.form import Field, Form
from .rows import Desk, Row


def deficiency_rows(desk: Desk) -> Iterator[Row]:
    job, details = desk.dossier.job, desk.dossier.details
    yield Row("Raise a deficiency", "", partial(_writing, job, DEFICIENCY))
    yield Row("Add a remark", "", partial(_writing, job, REMARK))
    for one in sorted(desk.dossier.deficiencies, key=lambda one: bool(one.closed)):
        title = f"{one.number}  {'closed' if one.closed else 'OPEN'}  {one.tag or 'Whole job'}  {one.kind}"
        text = render(one.text, desk.settings.display)
        by_a_run = one.closed and one.key not in details.closures
        closing = None if by_a_run else partial(_closing, job, one, text)
        yield Row(title, text + (f"\n  Closed: {one.resolution}" if one.closed else ""), closing)
    for key, tag, text, _ in details.remarks:
        remove = partial(job.record, {REMARK: {key: None}})
        yield Row(f"Remark  {tag or 'Whole job'}", text, partial(_writing, job, REMARK, tag, text, key), remove)


def review_rows(desk: Desk) -> Iterator[Row]:
    job, notes = desk.dossier.job, review_notes(desk.dossier)
    for number, note in enumerate(notes, 1):
        text, tag = render(note.text, desk.settings.display), note.tag if note.tag in job.site else ""
        yield Row(
            f"R{number}  {note.tag or 'Whole job'}  {note.kind}", text, partial(_writing, job, DEFICIENCY, tag, text)
        )
    if not notes:
        yield Row("The automatic checks raise no notes.", "")


def _writing(job: Job, topic: str, tag: str = "", text: str = "", key: str | None = None) -> Form[None]:
    def submit(typed: Mapping[str, str]) -> None:
        deficiencies.write(job, topic, key=key, **tidied(typed))

    fields = Field("tag", "Tag", tag, "empty for the whole job"), Field("text", topic.title(), text)
    return Form("Raise a deficiency" if topic == DEFICIENCY else "Remark", fields, "Save", submit)


def _closing(job: Job, one: Deficiency, text: str) -> Form[None]:
    def submit(typed: Mapping[str, str]) -> None:
        texts = tidied(typed)
        if texts.get("text", text) != text:
            deficiencies.write(job, DEFICIENCY, one.tag, texts["text"], one.key)
        deficiencies.resolve(job, one, texts["resolution"])

    wording = [Field("text", "Deficiency", text)] if one.kind == BY_HAND else []
    done = Field("resolution", "What was done", one.resolution, "while this is empty, it is open")
    return Form(f"Close {one.number}: {text[:200]}", [*wording, done], "Save", submit)
