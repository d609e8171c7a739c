"""Turning what a person types at a step into its answer."""

import re
from collections.abc import Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import Any, NamedTuple

from ..errors import Refused
from ..site.coefficients import Coefficient
from ..site.scale import parse_setting
from ..steps import QUANTITIES, Adjust, Ask, Read, Set
from ..steps.json_protocol import Json, coefficient_json
from ..units import Ambiguous, Kind, UnitSystem, parse, parse_number
from ..units.parse import number_and_unit
from .own_terms import kind_given, require_setting_on_record, takes_own_terms
from .pump_speed import is_in_hz_or_rpm

# What may follow a reading at a valve, as in "4.4 ft Cv 2.3 at 20".
_SETTING = re.compile(r"(?:\bat\b|@) *(?P<setting>(?:(?![kc]v).)*)", re.IGNORECASE)
_NAME_FIRST = re.compile(r"(?<![a-z])[kc]vs?[ =]*[-.,\d]+", re.IGNORECASE)
_NAME_LAST = re.compile(r"[-.,\d]+ *[kc]vs?\b", re.IGNORECASE)
_EITHER_WAY = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d.,])")


class Typed(NamedTuple):
    """An answer, with the text that it was entered as."""

    answer: Json
    entered: str
    origin: Mapping[str, Any] = MappingProxyType({})  # for `Run.record`, where an instrument gave it


def typed_reading(step: Read | Adjust, text: str, display: UnitSystem) -> Typed:
    """Read a typed reading. A bare number is in the unit on display, and is recorded with it."""
    kind, text = QUANTITIES[step.quantity], text.strip()
    if not text:
        raise Refused(f"Type the reading, in {display.unit(kind)} or with its own unit.")
    if not takes_own_terms(step):
        return _typed_value(text, kind, display)
    try:
        return _typed_in_own_terms(step, text, display)
    except Ambiguous as doubt:  # ask about the whole line, so that the rest of it is not lost
        digits = _EITHER_WAY.search(text)
        if not digits:
            raise
        raise Ambiguous(text, digits[0]) from doubt


def _typed_value(text: str, kind: Kind, display: UnitSystem) -> Typed:
    return Typed({"value": parse(text, kind, display.unit(kind)), "unit": kind.base}, with_unit(text, kind, display))


def _typed_in_own_terms(step: Read | Adjust, text: str, display: UnitSystem) -> Typed:
    """Read a pressure or a flow, and any coefficient and setting that go with it."""
    rest = text.replace(", ", " ")
    answer: Json = {}
    setting = _SETTING.search(rest)
    if setting:
        answer["setting"] = parse_setting(setting["setting"])
        rest = rest.replace(setting[0], " ", 1)
    named = _NAME_FIRST.search(rest) or _NAME_LAST.search(rest)
    coefficient = Coefficient.parse(named[0]) if named else None
    if named and coefficient:
        answer |= coefficient_json(coefficient)
        rest = rest.replace(named[0], " ", 1)
    rest = rest.strip()
    if not rest and coefficient and isinstance(step, Read):
        return Typed(answer, text)
    if not rest:
        raise Refused("Type the reading too, like 4.4 ft Cv 2.3 at 20.")
    if isinstance(step, Read):
        require_setting_on_record(step, answer.get("setting"))

    _, unit = number_and_unit(rest, Kind.DP)
    kind = Kind.DP if coefficient and not unit else kind_given(step, unit)
    value = _typed_value(rest, kind, display)
    return Typed(value.answer | answer, text.replace(rest, value.entered, 1))


def suggested_text(step: Ask, display: UnitSystem) -> str:
    """Give what Enter alone means at a question. A figure is offered in the unit on display."""
    if step.kind and step.default and display.unit(step.kind) not in step.default.split():
        with suppress(Refused):
            return display.show(parse(step.default, step.kind), step.kind)
    return step.default or ""


def typed_text(step: Ask, text: str, display: UnitSystem) -> Typed:
    if step.kind:
        text = text or suggested_text(step, display)
    if step.kind and text:
        parse(text, step.kind, display.unit(step.kind))  # so that what is ambiguous is asked about
        text = with_unit(text, step.kind, display)
    return Typed({"text": text}, text)


def with_unit(text: str, kind: Kind, display: UnitSystem) -> str:
    """Add to a bare number the unit that it is taken in."""
    try:
        parse_number(text)
    except Ambiguous:
        pass
    except Refused:
        return text
    return f"{text} {display.unit(kind)}"


def suggested_setting(step: Set | Read | Adjust) -> float | None:
    """Give the setting that Enter alone means."""
    if isinstance(step, Set):
        return step.setting
    return step.was if isinstance(step, Read) else None


def typed_setting(step: Set | Read | Adjust, text: str) -> Typed:
    text = text.strip()
    if is_in_hz_or_rpm(text) and not step.part:
        return Typed({"speed": text}, text)
    if text:
        return Typed({"setting": parse_setting(text)}, text)
    suggested = suggested_setting(step)
    if suggested is not None:
        return Typed({"setting": suggested}, f"{suggested:g}")
    if isinstance(step, Adjust) and step.most is None:
        return Typed({}, "")
    raise Refused(f"Type the setting that {step.at} stands at.")


def together(*halves: Typed) -> Typed:
    """Join the reading and the setting that answer an `adjust`."""
    answer = {key: value for half in halves for key, value in half.answer.items()}
    origin = {key: value for half in halves for key, value in half.origin.items()}
    return Typed(answer, " at ".join(half.entered for half in halves if half.entered), origin)
