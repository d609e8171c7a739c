"""The questions that a step puts in a dialog."""

from collections.abc import Mapping

from ...runner.answers import validate_answer
from ...runner.live_readings import WrongLocation
from ...steps import Adjust, Ask, Confirm, Step
from ...steps.json_protocol import Json
from .form import Field, Form
from .small_dialogs import Choose

IT_IS_THERE, CHECKED_BY_HAND = 1, 2  # places in `where_it_is`


def skip_form(step: Step) -> Form[Json]:
    reason = "not known" if isinstance(step, Ask) else "not accessible"
    return _words_to_json(step, "Skip this step", Field("skip", "Reason", reason), "Skip")


def note_form(step: Step) -> Form[Json]:
    return _words_to_json(step, f"Note on {step.at or 'the job'}", Field("note", "Note"), "Save")


def _words_to_json(step: Step, heading: str, field: Field, verb: str) -> Form[Json]:
    def submit(typed: Mapping[str, str]) -> Json:
        return validate_answer(step, dict(typed))

    return Form(heading, [field], verb, submit)


def where_it_is(step: Step, doubt: WrongLocation) -> Choose:
    tag = step.watch if isinstance(step, Adjust) else step.at
    options = [("No, not yet", ""), ("Yes, it is where this step asks", "")]
    options += [("No, but I have checked the items myself", "")] if isinstance(step, Confirm) else []
    return Choose(f"{doubt}\nIs it reading {tag}?", options)
