"""Turning what a person types at a step into its answer."""

from collections.abc import Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import Any, NamedTuple

from ..errors import Refused
from ..steps import QUANTITIES, Adjust, Ask, Read, Set
from ..steps.json_protocol import Json
from ..units import Ambiguous, Kind, UnitSystem, parse, parse_number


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
    return Typed({"value": parse(text, kind, display.unit(kind)), "unit": kind.base}, with_unit(text, kind, display))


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
    if text:
        return Typed({"setting": parse_number(text.removesuffix("%").removesuffix("turns"))}, text)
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
