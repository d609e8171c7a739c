"""Correcting an answer from any screen: choosing which, and typing the right value and the reason."""

from collections.abc import Callable, Mapping, Sequence

from textual.app import App

from ...job import Job
from ...job.state.text_rows import answer_words, step_words
from ...job.store.journal import Entry
from ...report.trace import correction_lines, reading_lines
from ...runner.correcting import Corrected, correct, how_to_type
from ...settings import Settings
from ...units import UnitSystem
from .form import Form, FormField
from .search_dialog import Option, SearchDialog, holding

_LINES_IN_A_NOTICE = 3


def choose_and_correct(
    app: App[None], job: Job, answers: Sequence[Entry], units: UnitSystem, then: Callable[[], None]
) -> None:
    """List these answers, newest first, and ask for a correction of the one that is chosen."""
    options: list[Option[Entry]] = []
    for entry in reversed(answers):
        if not entry.answer.back and entry.answer.go is None:
            name = f"{entry.time:%H:%M} {entry.step.at} {step_words(entry.step)}"
            options.append((name, answer_words(entry.step, entry.answer, units), entry))

    def search(text: str) -> list[Option[Entry]]:
        return [(name, said, entry) for name, said, entry in options if holding(text, name, said)]

    def chosen(entry: Entry | None) -> None:
        if entry:
            ask_correction(app, job, entry, units, then)

    if options:
        app.push_screen(SearchDialog("Which answer was wrong?", search, example="a tag, or a figure"), chosen)
    else:
        app.notify("There is no answer to correct yet.")


def ask_correction(app: App[None], job: Job, entry: Entry, units: UnitSystem, then: Callable[[], None]) -> None:
    """Ask for the value that should stand in an answer's place. Once that is saved, call `then`."""

    def submit(typed: Mapping[str, str]) -> Corrected:
        technician = Settings.load().technician
        return correct(job, entry.digest, typed["value"], why=typed["why"], technician=technician, display=units)

    def done(corrected: Corrected | None) -> None:
        if corrected:
            lines = correction_lines(corrected, job.site, units)
            app.notify("\n".join(lines[:_LINES_IN_A_NOTICE]), markup=False)
            then()

    answer, _ = reading_lines(entry, units)
    heading = f"Correct {entry.step.at}" if entry.step.at else "Correct this answer"
    fields = [FormField("value", "Right value"), FormField("why", "Reason", example="The report prints it")]
    app.push_screen(Form(heading, fields, "Correct", submit, warning=f"{answer}\n{how_to_type(entry)}"), done)
