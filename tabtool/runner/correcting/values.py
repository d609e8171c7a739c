"""Turning what is typed as a correction into an answer, and holding it to what its step would have taken."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ...errors import Refused
from ...files import typed_line
from ...job import Job
from ...job.store.journal import Entry
from ...site.coefficients import Coefficient
from ...steps import QUANTITIES, Ask, Read
from ...steps.json_protocol import Json, coefficient_json
from ...steps.known_ids import COEFFICIENT_TOPIC
from ...units import UnitSystem, parse
from ..answer_queue import Question
from ..answers import validate_answer
from ..procedures import procedure_of
from ..pump_speed import in_per_cent
from ..session import Session
from ..typed_answers import Typed, together, typed_reading, typed_setting, typed_text

_AT = re.compile(r"(?:^|\s)at\s")  # between a reading and its setting
_COEFFICIENT = re.compile(r"\b[ck]v", re.IGNORECASE)
_YES_OR_NO = re.compile(r"(?P<yes>y|yes)|(?:n|no)(?P<numbers>[\s:,][\d\s,]*)?")


def how_to_type(entry: Entry) -> str:
    """Say what a correction of this answer looks like."""
    step, answer = entry.step, entry.answer
    if _worded_key(entry):
        return "Type the words that should stand."
    if step.do == "confirm" and len(step.items) > 1:
        items = "; ".join(f"{number} {item}" for number, item in enumerate(step.items, 1))
        return f"Type yes, or no and the numbers of the items that were not so, like 'no 1, 2'. They are: {items}."
    if step.do in ("confirm", "command"):
        return "Type yes or no."
    if step.do == "ask":
        return f"Type one of: {'; '.join(step.choices)}." if step.choices else "Type the right answer."
    if answer.coefficient:
        return "Type what was wrong: the reading, the coefficient like 'Cv 2.3', or the setting like 'at 2.5'."
    if answer.value is not None and answer.setting is not None:
        return "Type the reading, or the setting like 'at 2.5', or both like '4.4 ft at 2.5'."
    return "Type the right reading." if answer.value is not None else "Type the right setting."


def corrected_answer(job: Job, entry: Entry, value: str, display: UnitSystem | None) -> Typed:
    """Give the answer that is to take an entry's place, as the journal keeps it."""
    value = typed_line(value)
    if entry.answer.back or entry.answer.go is not None:
        raise Refused("That row only says where the run went next, so it has nothing to correct.")
    if not value:
        raise Refused(f"The correction has no value. {how_to_type(entry)}")
    key = _worded_key(entry)
    if key:
        return Typed({key: value}, "")
    if entry.step.do in ("confirm", "command"):
        return Typed(_yes_or_no(entry, value), value)
    if entry.step.do == "ask":
        return _reply(entry, job.journal.of_run(entry.run), value, display)
    return _figures(job, entry, value, display)


def _worded_key(entry: Entry) -> str:
    """Give the key of an answer that is only words. Its words can be corrected, but it cannot become a reading."""
    answer = entry.answer
    worded = {"skip": answer.skip, "later": answer.later, "note": answer.note}
    return next((key for key, words in worded.items() if words is not None), "")


def _yes_or_no(entry: Entry, value: str) -> Json:
    found = _YES_OR_NO.fullmatch(value.casefold())
    numbers = {int(digits) for digits in re.findall(r"\d{1,3}", value)}
    if not found or any(not 1 <= number <= len(entry.step.items) for number in numbers):
        raise Refused(f"'{value}' is no answer to that step. {how_to_type(entry)}")
    if numbers:
        return {"ok": False, "unticked": sorted(number - 1 for number in numbers)}
    return {"ok": bool(found["yes"])}


def _reply(entry: Entry, run: Sequence[Entry], value: str, display: UnitSystem | None) -> Typed:
    step = Ask(topic=entry.step.topic, choices=entry.step.choices, text=entry.step.text)
    if entry.answer.value is not None:
        step = _question_as_asked(entry, run)
    if step.topic == COEFFICIENT_TOPIC:
        value = _with_coefficient_name(entry, value)
    if step.kind and display is None:
        parse(value, step.kind)  # which refuses a bare number
    typed = typed_text(step, value, display or UnitSystem.SI)
    return typed._replace(answer=validate_answer(step, typed.answer, display or UnitSystem.SI))


def _with_coefficient_name(entry: Entry, value: str) -> str:
    """A bare number corrects a Cv as a Cv, and a Kv as a Kv, whatever the units on display."""
    typed_before = Coefficient.parse(entry.answer.text or "")
    if not typed_before or _COEFFICIENT.search(value):
        return value
    return f"{typed_before.name} {value}"


def _question_as_asked(entry: Entry, run: Sequence[Entry]) -> Ask:
    """Have the procedure ask for a figure again, since only it knows the figure's kind and limits."""
    start = run[0].start
    before = [earlier.as_recorded for earlier in run[1 : entry.turn]]
    with suppress(Exception):  # the procedure may have changed since, or be installed no longer
        step = Session(procedure_of(start), start.brief, before, start.inherited).step
        if isinstance(step, Ask) and Question.of(step) == Question.of(entry.step):
            return step
    raise Refused("The procedure no longer asks that question, so a new figure cannot be checked. Test it again.")


def _figures(job: Job, entry: Entry, value: str, display: UnitSystem | None) -> Typed:
    """Correct a reading, a setting or a coefficient. Whatever else the answer holds stays as it is."""
    old = entry.answer
    reading, named, setting = _parts(value)
    if old.value is None and not old.coefficient and not setting:
        reading, setting = "", value
    coefficient = Coefficient.parse(named)
    typed_and_held = ((reading, old.value), (named, coefficient and old.coefficient), (setting, old.setting))
    if any(typed and held is None for typed, held in typed_and_held):
        raise Refused(f"'{value}' does not fit this answer. {how_to_type(entry)}")

    halves = [Typed(entry.answer_json, "")]
    if reading:
        halves.append(_reading(entry, reading, display))
    if coefficient:
        halves[0] = Typed(_with_coefficient(entry.answer_json, coefficient), "")
    if setting:
        halves.append(_setting(job, entry, setting))
    typed = together(*halves)
    return typed._replace(entered=value) if named else typed


def _parts(value: str) -> tuple[str, str, str]:
    """Split text like `4.4 ft Cv 2.3 at 20` into its reading, its coefficient and its setting. Any may be missing."""
    rest, *setting = _AT.split(value, maxsplit=1)
    named = _COEFFICIENT.search(rest)
    end = named.start() if named else len(rest)
    return rest[:end].strip(), rest[end:].strip(), "".join(setting).strip()


def _with_coefficient(answer: Json, coefficient: Coefficient) -> Json:
    kept = {key: given for key, given in answer.items() if key not in ("kv", "cv", "looked_up")}
    return kept | coefficient_json(coefficient)


def _reading(entry: Entry, text: str, display: UnitSystem | None) -> Typed:
    step = Read(at=entry.step.read_at, quantity=entry.step.quantity, gauge=entry.step.gauge, text="")
    if step.gauge:
        step = replace(step, gauge=replace(step.gauge, replaceable=False))  # it stays the quantity that it was
    if display is None:
        parse(text, QUANTITIES[step.quantity])  # which refuses a bare number
    typed = typed_reading(step, text, display or UnitSystem.SI)
    return typed._replace(answer=validate_answer(step, typed.answer, display or UnitSystem.SI))


def _setting(job: Job, entry: Entry, text: str) -> Typed:
    asked = entry.step
    step = Read(at=asked.at, quantity="setting", least=asked.least, most=asked.most, scale=asked.scale, text="")
    typed = typed_setting(step, text)
    given = in_per_cent(job, None if asked.part else asked.at, typed.answer)
    return typed._replace(answer=validate_answer(step, given))
