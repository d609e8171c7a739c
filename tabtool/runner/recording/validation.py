"""Checks on what a recording holds. It may have been edited, and what it puts into a job stays there for good."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from ...errors import Refused
from ...job.store.rows import Answered, RunStart
from ...site import Site
from ...site.equipment import tag_key
from ...steps import QUANTITIES

_LARGEST = 1e15  # a clock in milliseconds is under this, and so is any real figure

_hints = cache(get_type_hints)


def load_json_strict(line: str) -> Any:
    """Read JSON, without the numbers and the half characters that Python's reader lets through."""
    value = json.loads(line, parse_float=_float, parse_constant=_float, parse_int=_int)
    json.dumps(value, ensure_ascii=False).encode()
    return value


def _float(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(f"{text[:20]} is not a usable number")
    return number


def _int(text: str) -> int:
    number = int(text)
    if abs(number) > _LARGEST:
        raise ValueError(f"{text[:20]} is too large")
    return number


def require_types(record: Any) -> None:
    """Check that each field of a dataclass, and of those within it, is what it is declared to be."""
    for name, hint in _hints(record.__class__).items():
        value = getattr(record, name)
        if not _fits(value, hint):
            raise Refused(f"'{name}' cannot be {str(value)[:40]!r}.")


def _fits(value: Any, hint: Any) -> bool:
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return value in parts
    if origin in (Mapping, dict):
        return isinstance(value, Mapping) and all(_fits(inner, parts[1]) for inner in value.values())
    if origin is frozenset:
        return all(_fits(member, parts[0]) for member in value)
    if origin in (tuple, Sequence):
        return _fits_each(value, parts, any_length=origin is Sequence or parts[-1] is ...)
    return _fits_plain(value, hint)


def _fits_plain(value: Any, hint: Any) -> bool:
    if hint is float:
        return type(value) in (int, float) and abs(value) < _LARGEST
    if hint is str:
        return isinstance(value, str)
    if type(value) is hint and (is_dataclass(value) or isinstance(value, tuple)):
        require_types(value)
    return hint is Any or type(value) is hint


def _fits_each(values: Any, hints: tuple[Any, ...], any_length: bool) -> bool:
    if not isinstance(values, tuple | list):
        return False
    if any_length:
        hints = hints[:1] * len(values)
    return len(hints) == len(values) and all(map(_fits, values, hints))


def require_trees(site: Site) -> None:
    """Check that tags are unique, and that each item is fed from its own system without a loop."""
    by_tag = {item.tag: item for item in site.equipment}
    if len({tag_key(tag) for tag in by_tag} - {""}) != len(site.equipment):
        raise Refused("a tag is empty, or is there twice.")
    for item in site.equipment:
        if item.system not in site.systems:
            raise Refused(f"{item.tag} is in no known system.")
        if item.parent is not None and (item.parent not in by_tag or by_tag[item.parent].system != item.system):
            raise Refused(f"{item.tag} is fed by '{item.parent}', which is not in its system.")
    roots = [item.tag for item in site.equipment if item.parent is None]
    if len(list(site.walk(*roots))) != len(by_tag):
        raise Refused("some of the equipment feeds itself.")
    if len({model.name for model in site.models}) != len(site.models):
        raise Refused("a valve model is there twice.")


def require_sound_start(start: RunStart) -> None:
    require_types(start)
    require_types(start.brief)
    require_trees(start.brief.site)
    if not start.tags or any(tag not in start.brief.site for tag in start.tags):
        raise Refused("the run is not on tags of its own system.")
    for answered in start.inherited:
        require_sound_answer(answered)


def require_sound_answer(answered: Answered) -> None:
    """Check a step and its answer where the procedure cannot, because it no longer asks that step."""
    step, answer = answered.step, answered.answer
    for record in (step, answer, answered.detail):
        require_types(record)
    for key in ("items", "item_ids", "choices", "choice_ids"):
        if not _fits(answered.step_json.get(key, ()), Sequence[str]):
            raise Refused(f"'{key}' is not a list of texts.")
    if not step.do or not answered.answer_json:
        raise Refused("a step or its answer is missing.")
    if step.do in ("set", "read", "adjust") and not step.at:
        raise Refused("the step does not say where it was done.")
    if step.do in ("read", "adjust"):
        _require_sound_reading(answered)


def _require_sound_reading(answered: Answered) -> None:
    step, answer = answered.step, answered.answer
    if step.quantity not in (*QUANTITIES, "setting"):
        raise Refused(f"'{step.quantity}' is not a quantity that can be read.")
    if answer.value is not None and answered.answer_json["unit"] != QUANTITIES[step.quantity].base:
        raise Refused(f"the reading is not in {QUANTITIES[step.quantity].base}.")
    if step.gauge and min(step.gauge.design, step.gauge.density, step.gauge.kv or 1) <= 0:
        raise Refused("the step's design flow, density and Kv must be over zero.")
