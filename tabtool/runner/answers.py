"""Checking an answer against its step. What passes is in base units, ready for the journal."""

from ..errors import Refused
from ..files import typed_line
from ..hydraulics.valves import METER_NOISE
from ..site.coefficients import Coefficient, is_same_kv
from ..site.fields import rounded
from ..site.scale import HIGHEST_SETTING, setting_words
from ..steps import QUANTITIES, Adjust, Ask, Command, Confirm, Read, Set, Step
from ..steps.json_protocol import Json
from ..steps.labels import first_wordings, id_of
from ..units import Kind, UnitSystem, parse, to_base
from . import own_terms

# Beyond these, a figure cannot be a reading from a hydronic system. They are our own, and generous on purpose.
_POSSIBLE = {
    Kind.DP: (-METER_NOISE, 1600.0),
    Kind.PRESSURE: (-101.0, 4000.0),
    Kind.FLOW: (0.0, 5000.0),
    Kind.AIRFLOW: (0.0, 200_000.0),
    Kind.TEMPERATURE: (-60.0, 200.0),
}
_MOST_TIMES_DESIGN = 100  # a flow that is further over design is a slip of the unit
_LARGEST_NUMBER = 1e300  # so that converting its unit cannot overflow
# The answers that any step takes, each with what to say if its text is empty.
_WORDED = {
    "skip": "A skip needs its reason.",
    "later": "Say why this valve has to wait.",
    "go": "Name the tag to go to.",
    "note": "A note needs its text.",
}


def validate_answer(step: Step, given: object, display: UnitSystem = UnitSystem.SI) -> Json:
    """Give an answer as the journal keeps it, or raise `Refused` with what is wrong with it."""
    if not isinstance(given, dict):
        raise Refused(f"An answer is a JSON object. This step takes {_shape(step)}.")
    if given.keys() & {"back", *_WORDED} and len(given) > 1:
        raise Refused('"back", "skip", "later", "go" and "note" are each a whole answer: send one of them alone.')
    if given.get("back") is True:
        return {"back": True}
    for key, complaint in _WORDED.items():
        if key in given:
            text = _text(step, given, key)
            if not text:
                raise Refused(complaint)
            return {key: text}
    return _own_answer(step, given, display)


def _own_answer(step: Step, given: Json, display: UnitSystem) -> Json:
    match step:
        case Confirm() | Command():
            return _confirmation(step, given)
        case Ask():
            return _reply(step, given, display)
        case Set() | Read(quantity="setting"):
            return {"setting": _setting(step, given)}
        case Read() | Adjust():
            return _reading_answer(step, given, display)
    raise TypeError(f"{step!r} is not a step")


def _reading_answer(step: Read | Adjust, given: Json, display: UnitSystem) -> Json:
    """Give a reading with what goes with it. At a `Read` a coefficient may come first, and the reading after it."""
    coefficient = _coefficient(step, given)
    answer: Json = {}
    if _takes_setting(step, given, coefficient):
        answer["setting"] = _setting(step, given)
    if isinstance(step, Adjust) or not coefficient or "value" in given:
        answer |= validate_reading(step, given, display)
    if coefficient:
        answer = own_terms.with_coefficient(step, answer, coefficient)
        if given.get("looked_up") is True:
            answer["looked_up"] = True
    elif own_terms.takes_own_terms(step):
        own_terms.require_flow_is_known(step, answer)
    return answer


def _takes_setting(step: Read | Adjust, given: Json, coefficient: Coefficient | None) -> bool:
    is_given = given.get("setting") is not None
    if isinstance(step, Adjust):
        return is_given or step.most is not None
    is_news = step.gauge is not None and step.gauge.kv_follows_setting and not step.scale
    return is_given and (is_news or coefficient is not None)


def _coefficient(step: Step, given: Json) -> Coefficient | None:
    """Give the Cv or Kv in an answer. The journal holds a Cv both ways, so both may be there if they agree."""
    kv = Coefficient(_number(step, given, "kv"), "Kv") if given.get("kv") is not None else None
    cv = Coefficient(_number(step, given, "cv"), "Cv") if given.get("cv") is not None else None
    if kv and cv and not is_same_kv(kv.kv, cv.kv):
        raise Refused(f"{cv} is not {kv}. Give one of them.")
    return cv or kv


def _shape(step: Step) -> str:
    match step:
        case Confirm() | Command():
            return '{"ok": true} or {"ok": false}'
        case Ask():
            return '{"text": "..."}'
        case Read() if step.quantity != "setting":
            return f'{{"value": a number, "unit": "{QUANTITIES[step.quantity].base}"}}'
        case Adjust():
            return f'{{"setting": a number, "value": a number, "unit": "{QUANTITIES[step.quantity].base}"}}'
    return '{"setting": a number}'


def _malformed(step: Step, key: str, kind: str) -> Refused:
    return Refused(f'"{key}" is missing or is not {kind}. This step takes {_shape(step)}.')


def _text(step: Step, given: Json, key: str) -> str:
    text = given.get(key)
    if not isinstance(text, str):
        raise _malformed(step, key, "text")
    return typed_line(text)


def _number(step: Step, given: Json, key: str) -> float:
    number = given.get(key)
    if isinstance(number, bool) or not isinstance(number, int | float) or not abs(number) < _LARGEST_NUMBER:
        raise _malformed(step, key, "a finite number")
    return float(number)


def _confirmation(step: Confirm | Command, given: Json) -> Json:
    ok, unticked = given.get("ok"), given.get("unticked")
    if not isinstance(ok, bool):
        raise _malformed(step, "ok", "true or false")
    if not unticked:
        return {"ok": ok}
    places = range(len(step.items) if isinstance(step, Confirm) else 0)
    if ok or not isinstance(unticked, list) or any(type(place) is not int or place not in places for place in unticked):
        raise Refused('"unticked" goes with "ok": false, and lists places in "items", counted from 0.')
    return {"ok": False, "unticked": sorted(set(unticked))}


def _reply(step: Ask, given: Json, display: UnitSystem) -> Json:
    text = _text(step, given, "text") or step.default
    if not text:
        raise Refused("An answer is needed.")
    if step.choices:
        text = _choice(step.choices, text)
    if not step.kind:
        return {"text": text}
    value = parse(text, step.kind)
    if not step.least <= value <= step.most:
        least, most = display.show(step.least, step.kind), display.show(step.most, step.kind)
        raise Refused(f"That must lie from {least} to {most}.")
    return {"text": text, "value": rounded(value), "unit": step.kind.base}


def _choice(choices: tuple[str, ...], text: str) -> str:
    """Find the choice that is meant: by its words, its id or its words in the first release, whole or begun."""
    typed = _folded(text)
    shown = {choice: [choice] for choice in choices}
    earlier = {choice: first_wordings(id_of(choice)) for choice in choices}
    ids = {choice: [id_of(choice)] for choice in choices}
    attempts = ((shown, _is), (earlier, _is), (ids, _is), (shown, _begins), (earlier, _begins))
    for wordings, fits in attempts:
        fitting = [choice for choice in choices if any(fits(typed, words) for words in wordings[choice])]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            break
    raise Refused(f"'{text}' is not one of: {', '.join(choices)}.")


def _is(typed: str, words: str) -> bool:
    return _folded(words) == typed


def _begins(typed: str, words: str) -> bool:
    return _folded(words).startswith(typed)


def _folded(words: str) -> str:
    return "".join(words.casefold().split())


def _setting(step: Set | Read | Adjust, given: Json) -> float:
    setting = _number(step, given, "setting")
    least = 0.0 if isinstance(step, Adjust) else step.least
    most = step.most or HIGHEST_SETTING
    if not least <= setting <= most:
        lowest, highest, typed = (setting_words(step.scale, number) for number in (least, most, setting))
        raise Refused(f"{step.at} goes from {lowest} to {highest}, so it cannot stand at {typed}.")
    return setting


def validate_reading(step: Read | Adjust, given: Json, display: UnitSystem) -> Json:
    """Give a reading in base units, or raise `Refused` if no hydronic system could show it."""
    number, unit = _number(step, given, "value"), _text(step, given, "unit")
    kind = own_terms.kind_given(step, unit)
    value = to_base(number, unit, kind)
    least, most = _POSSIBLE[kind]
    if step.gauge and kind is Kind.FLOW:
        most = min(most, _MOST_TIMES_DESIGN * step.gauge.design)
    if value < least and kind is Kind.DP:
        raise Refused("The differential pressure is negative: hoses swapped or reverse flow.")
    if not least <= value <= most:
        shown_least = 0.0 if kind is Kind.DP else least
        ends = f"{display.number(shown_least, kind)} to {display.show(most, kind)}"
        raise Refused(
            f"That cannot be a reading here, where the {kind.value} lies from {ends}. Check the number and unit."
        )
    return {"value": rounded(value), "unit": kind.base}
