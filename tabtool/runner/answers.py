"""Checking an answer against its step. What passes is in base units, ready for the journal."""

from ..errors import Refused
from ..files import typed_line
from ..hydraulics.valves import METER_NOISE
from ..steps import QUANTITIES, Adjust, Answer, Ask, Command, Confirm, Read, Set, Step
from ..steps.json_protocol import Json
from ..steps.labels import id_of
from ..units import Kind, UnitSystem, parse, to_base

# Beyond these, a figure cannot be a reading from a hydronic system.
_POSSIBLE = {
    Kind.DP: (-METER_NOISE, 1600.0),
    Kind.PRESSURE: (-101.0, 4000.0),
    Kind.FLOW: (0.0, 5000.0),
    Kind.AIRFLOW: (0.0, 200_000.0),
    Kind.TEMPERATURE: (-60.0, 200.0),
}
_MOST_TIMES_DESIGN = 100


def validate_answer(step: Step, given: object, display: UnitSystem = UnitSystem.SI) -> Json:
    if not isinstance(given, dict):
        raise Refused(f"An answer is a JSON object. This step takes {_shape(step)}.")
    if given.keys() & {"back", "skip", "note"} and len(given) > 1:
        raise Refused('"back", "skip" and "note" are each a whole answer: send one of them alone.')
    if given.get("back") is True:
        return {"back": True}
    for key, what in (("skip", "A skip needs its reason"), ("note", "A note needs its text")):
        if key in given:
            if not (text := _text(step, given, key)):
                raise Refused(f"{what}.")
            return {key: text}
    match step:
        case Confirm() | Command():
            return _confirmation(step, given)
        case Ask():
            text = _choice(step, _text(step, given, "text"))
            return {"text": text} | (_figure(step, step.kind, text, display) if step.kind else {})
        case Set() | Read(quantity="setting"):
            return {"setting": _setting(step, given)}
        case Read():
            return validate_reading(step, given, display)
        case Adjust():
            scaled = step.most is not None or given.get("setting") is not None
            return ({"setting": _setting(step, given)} if scaled else {}) | validate_reading(step, given, display)
    raise TypeError(f"{step!r} is not a step")


def for_procedure(step: Step, answer: Json, detail: Json) -> Answer:
    value = answer.get("value")
    if isinstance(step, Read | Adjust) and value is not None and QUANTITIES[step.quantity] is Kind.DP:
        value = value if value > METER_NOISE else 0.0
    return Answer(
        skip=answer.get("skip"),
        ok=answer.get("ok"),
        unticked=tuple(answer.get("unticked", ())),
        text=answer.get("text"),
        choice=next((id_of(c) for c in getattr(step, "choices", ()) if c == answer.get("text")), None),
        setting=answer.get("setting"),
        value=value,
        accuracy=detail.get("accuracy"),
    )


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
    if not isinstance(text := given.get(key), str):
        raise _malformed(step, key, "text")
    return typed_line(text)


def _number(step: Step, given: Json, key: str) -> float:
    number = given.get(key)
    if isinstance(number, bool) or not isinstance(number, int | float) or not -1e300 < number < 1e300:
        raise _malformed(step, key, "a finite number")
    return float(number)


def _confirmation(step: Confirm | Command, given: Json) -> Json:
    if not isinstance(ok := given.get("ok"), bool):
        raise _malformed(step, "ok", "true or false")
    if not (unticked := given.get("unticked")):
        return {"ok": ok}
    places = range(len(step.items) if isinstance(step, Confirm) else 0)
    if ok or not isinstance(unticked, list) or any(type(place) is not int or place not in places for place in unticked):
        raise Refused('"unticked" goes with "ok": false, and lists places in "items", counted from 0.')
    return {"ok": False, "unticked": sorted(set(unticked))}


def _choice(step: Ask, text: str) -> str:
    def folded(words: str) -> str:
        return "".join(words.casefold().split())

    if not (text := text or step.default or ""):
        raise Refused("An answer is needed.")
    if not step.choices:
        return text
    exact = [choice for choice in step.choices if folded(choice) == folded(text)]
    fitting = exact or [choice for choice in step.choices if folded(choice).startswith(folded(text))]
    if len(fitting) != 1:
        raise Refused(f"'{text}' is not one of: {', '.join(step.choices)}.")
    return fitting[0]


def _figure(step: Ask, kind: Kind, text: str, display: UnitSystem) -> Json:
    value = parse(text, kind)
    if not step.least <= value <= step.most:
        raise Refused(f"That must lie from {display.show(step.least, kind)} to {display.show(step.most, kind)}.")
    return {"value": float(f"{value:.12g}"), "unit": kind.base}


def _setting(step: Set | Read | Adjust, given: Json) -> float:
    setting = _number(step, given, "setting")
    least, most = 0.0 if isinstance(step, Adjust) else step.least, step.most or 1000.0
    if not least <= setting <= most:
        raise Refused(f"{step.at} goes from {least:g} to {most:g}, so it cannot stand at {setting:g}.")
    return setting


def validate_reading(step: Read | Adjust, given: Json, display: UnitSystem) -> Json:
    kind = QUANTITIES[step.quantity]
    value = to_base(_number(step, given, "value"), _text(step, given, "unit"), kind)
    least, most = _POSSIBLE[kind]
    if step.gauge and kind is Kind.FLOW:
        most = min(most, _MOST_TIMES_DESIGN * step.gauge.design)
    if value < least and kind is Kind.DP:
        raise Refused("The differential pressure is negative: hoses swapped or reverse flow.")
    if not least <= value <= most:
        ends = f"{display.number(max(least, 0) if kind is Kind.DP else least, kind)} to {display.show(most, kind)}"
        raise Refused(
            f"That cannot be a reading here, where the {kind.value} lies from {ends}. Check the number and unit."
        )
    return {"value": float(f"{value:.12g}"), "unit": kind.base}
