"""Telling whether two steps, or two outcomes, are the same in all but their wording."""

import math
import re
from itertools import zip_longest

from ..errors import Refused
from ..steps.json_protocol import Json
from ..steps.labels import id_of

_CLOSE = 1e-5  # of a figure: the step protocol gives seven digits, and machines differ in the last
_RESULT_KEYS = ("tag", "verdict", "basis", "flow_l_s", "percent", "setting", "dp_kpa")
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def is_same(now: object, then: object) -> bool:
    if isinstance(now, float) and isinstance(then, int | float):
        return math.isclose(now, then, rel_tol=_CLOSE)
    return now == then


def result_difference(now: Json, then: Json) -> str:
    """Say how two results, as the step protocol gives them, differ. Nothing means that they agree."""
    for key in _RESULT_KEYS:
        if not is_same(now.get(key), then.get(key)):
            return f"'{key}' was {then.get(key)} and is now {now.get(key)}"
    figures_now = figures_by_id(now)
    for figure, words in figures_by_id(then).items():
        if figure in figures_now and _first_number(words) != _first_number(figures_now[figure]):
            return f"'{figure}' was {words} and is now {figures_now[figure]}"
    return ""


def figures_by_id(result: Json) -> dict[str, str]:
    figures = result.get("figures", {})
    ids = result.get("figure_ids") or [id_of(label) for label in figures]
    return dict(zip(ids, figures.values(), strict=True))


def _first_number(words: str) -> float | None:
    """A figure begins with what was read. The words after it may change."""
    found = _NUMBER.search(words)
    return float(found[0]) if found else None


def require_same_outcome(now: Json, then: Json) -> None:
    """Raise `Refused` at the first difference between two closing lines of the step protocol."""
    for result_now, result_then in zip_longest(now["results"], then["results"], fillvalue=Json()):
        difference = result_difference(result_now, result_then)
        if difference:
            raise Refused(f"the results differ at {result_then.get('tag') or result_now['tag']}: {difference}.")
    for found_now, found_then in zip_longest(now["findings"], then["findings"], fillvalue=Json()):
        for key in ("tag", "kind"):
            if found_now.get(key) != found_then.get(key):
                tag = found_then.get("tag") or found_now["tag"]
                change = f"'{key}' was {found_then.get(key)} and is now {found_now.get(key)}"
                raise Refused(f"the findings differ at {tag}: {change}.")
    for key in ("dp_setpoint_kpa", "simulated"):
        if not is_same(now.get(key), then.get(key)):
            raise Refused(f"'{key}' was {then.get(key)} and is now {now.get(key)}.")
