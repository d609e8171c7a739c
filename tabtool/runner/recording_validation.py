"""Checks on what a recording holds. It may have been edited, and what it puts into a job stays there for good."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from ..errors import Refused
from ..site import Site
from ..site.equipment import tag_key

_LARGEST = 1e15  # a clock in milliseconds is under this, and so is any real figure


def loaded(line: str) -> Any:
    """JSON, without the numbers and the half characters that Python's reader lets through."""
    value = json.loads(line, parse_float=_float, parse_constant=_float, parse_int=_int)
    json.dumps(value, ensure_ascii=False).encode()
    return value


def _float(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text[:20]} is not a usable number")
    return number


def _int(text: str) -> int:
    if abs(number := int(text)) > _LARGEST:
        raise ValueError(f"{text[:20]} is too large")
    return number


def require_types(record: Any) -> None:
    """Each field of a dataclass, and of those within it, must be what it is declared to be."""
    for name, hint in _hints(record.__class__).items():
        if not _fits(value := getattr(record, name), hint):
            raise Refused(f"'{name}' cannot be {str(value)[:40]!r}.")


_hints = cache(get_type_hints)


def _fits(value: Any, hint: Any) -> bool:
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return value in parts
    if origin is Mapping:
        return isinstance(value, Mapping) and all(_fits(one, parts[1]) for one in value.values())
    if origin in (tuple, Sequence):
        if not isinstance(value, tuple | list):
            return False
        parts = parts[:1] * len(value) if origin is Sequence or parts[-1] is ... else parts
        return len(parts) == len(value) and all(map(_fits, value, parts))
    if hint is float:
        return type(value) in (int, float) and abs(value) < _LARGEST
    if is_dataclass(value) and type(value) is hint:
        require_types(value)
    return type(value) is hint


def require_trees(site: Site) -> None:
    tags = {item.tag: item for item in site.equipment}
    if len({tag_key(tag) for tag in tags} - {""}) != len(site.equipment):
        raise Refused("a tag is empty, or is there twice.")
    for item in site.equipment:
        if item.system not in site.systems:
            raise Refused(f"{item.tag} is in no known system.")
        if item.parent is not None and (item.parent not in tags or tags[item.parent].system != item.system):
            raise Refused(f"{item.tag} is fed by '{item.parent}', which is not in its system.")
    if len(list(site.walk(*(item.tag for item in site.equipment if item.parent is None)))) != len(tags):
        raise Refused("some of the equipment feeds itself.")
    if len({model.name for model in site.models}) != len(site.models):
        raise Refused("a valve model is there twice.")
