"""The questions that a step puts in a dialog."""

from collections.abc import Mapping

from ...runner.answers import validate_answer
from ...runner.live_readings import WrongLocation
from ...steps import Adjust, Ask, Confirm, Step
from ...steps.json_protocol import Json
from .form import Form, FormField
from .small_dialogs import Choose

# The indexes of the choices in `where_it_is`.
IT_IS_THERE = 1
CHECKED_BY_HAND = 2


def skip_form(step: Step) -> Form[Json]:
    reason = "not known" if isinstance(step, Ask) else "not accessible"
    return _answer_form(step, "Skip this step", FormField("skip", "Reason", reason), "Skip")


def note_form(step: Step) -> Form[Json]:
    return _answer_form(step, f"Note on {step.at or 'the job'}", FormField("note", "Note"), "Save")


def _answer_form(step: Step, heading: str, field: FormField, verb: str) -> Form[Json]:
    """Make a form of one line, whose key is that of the answer that it gives."""

    def submit(typed: Mapping[str, str]) -> Json:
        return validate_answer(step, dict(typed))

    return Form(heading, [field], verb, submit)


def where_it_is(step: Step, doubt: WrongLocation) -> Choose:
    """Make the dialog that asks whether an instrument is really where the step needs it."""
    tag = step.watch if isinstance(step, Adjust) else step.at
    options = [("No, not yet", ""), ("Yes, it is where this step asks", "")]
    if isinstance(step, Confirm):
        options.append(("No, but I have checked the items myself", ""))
    return Choose(f"{doubt}\nIs it reading {tag}?", options)
