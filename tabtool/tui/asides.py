"""The questions that a step puts in a dialog."""

from collections.abc import Mapping

from ..runner.answers import checked
from ..runner.live import Doubted
from ..steps import Adjust, Ask, Confirm, Step
from ..steps.wire import Json
from .dialogs import Choose
from .form import Field, Form

IT_IS_THERE, CHECKED_BY_HAND = 1, 2  # places in `where_it_is`


def skip_form(step: Step) -> Form[Json]:
    reason = "not known" if isinstance(step, Ask) else "not accessible"
    return _words_form(step, "Skip this step", Field("skip", "Reason", reason), "Skip")


def note_form(step: Step) -> Form[Json]:
    return _words_form(step, f"Note on {step.at or 'the job'}", Field("note", "Note"), "Save")


def _words_form(step: Step, heading: str, field: Field, verb: str) -> Form[Json]:
    def submit(typed: Mapping[str, str]) -> Json:
        return checked(step, dict(typed))

    return Form(heading, [field], verb, submit)


def where_it_is(step: Step, doubt: Doubted) -> Choose:
    tag = step.watch if isinstance(step, Adjust) else step.at
    options = [("No, not yet", ""), ("Yes, it is where this step asks", "")]
    options += [("No, but I have checked the items myself", "")] if isinstance(step, Confirm) else []
    return Choose(f"{doubt}\nIs it reading {tag}?", options)
