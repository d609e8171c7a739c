"""Suggesting which tag and point an object stands for, from the words in its name. A person confirms each.

The words are the trade's usual abbreviations, as we know them. No maker's names or numbers are built in.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..instruments.bacnet.points import PointState
from ..site import Equipment, Site
from . import point_kinds
from .bindings import Binding
from .point_kinds import PointKind

_FLOW = {"flow", "flw", "flowrate", "gpm"}
_VALVE = {"valve", "vlv", "epiv", "picv"}
_POSITION = {"position", "pos", "posn", "feedback", "fb", "fbk", "fdbk"}
_SETPOINT = {"setpoint", "setpt", "stpt", "spt", "sp", "set", "command", "cmd", "demand"}
_SPEED = {"speed", "spd", "frequency", "freq", "hz", "rpm"}
_PRESSURE = {"pressure", "press", "pres"}
_DIFFERENTIAL = {"differential", "diff", "delta"}
_TEMPERATURE = {"temperature", "temp", "tmp"}
# A name with one of these is a limit, a total or something on the air side, whatever else it says.
_SOMETHING_ELSE = {
    *("max", "maximum", "min", "minimum", "nom", "nominal", "vmax", "vmin", "vnom", "design", "limit"),
    *("high", "low", "hi", "lo", "alarm", "total", "totalizer", "offset", "gain", "cal", "bypass"),
    *("air", "airflow", "cfm", "fan", "damper", "dmpr", "dpr", "duct", "filter", "sa", "ra", "oa", "da"),
}


class Match(NamedTuple):
    """The tag and the point that an object seems to be."""

    item: Equipment
    kind: PointKind


def words_in(text: str) -> tuple[str, ...]:
    """Split a name at its punctuation, its capitals and its numbers. A number loses its leading zeros."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    words = re.findall(r"[0-9]+|[^\W\d_]+", spaced.casefold())
    return tuple(word.lstrip("0") or "0" for word in words)


def point_named(words: Iterable[str]) -> PointKind | None:
    """Give the kind of point that a name's words speak of, if they speak of one."""
    said = set(words)
    if said & _SOMETHING_ELSE:
        return None
    if said & _SETPOINT:
        is_of_valve = said & (_FLOW | _VALVE | _POSITION) or said <= _SETPOINT | {"point"}
        is_of_other = said & (_SPEED | _PRESSURE | _TEMPERATURE | {"dp"})
        return point_kinds.SETPOINT if is_of_valve and not is_of_other else None
    return _sensor_named(said)


def _sensor_named(said: set[str]) -> PointKind | None:
    if "dp" in said or (said & _PRESSURE and said & _DIFFERENTIAL):
        return point_kinds.DP
    if "ewt" in said or {"entering", "water"} <= said:
        return point_kinds.WATER_IN
    if "lwt" in said or {"leaving", "water"} <= said:
        return point_kinds.WATER_OUT
    if said & (_TEMPERATURE | _PRESSURE):  # a "flow temperature" is British for that of the supply
        return None
    if said & _SPEED:
        return point_kinds.SPEED
    if said & _FLOW:
        return point_kinds.FLOW
    if said & _POSITION:
        return point_kinds.POSITION
    return None


class Matcher:
    """Finds a site's tags in the names of objects."""

    def __init__(self, site: Site) -> None:
        self._by_words: dict[tuple[str, ...], list[Equipment]] = {}
        for item in site.equipment:
            self._by_words.setdefault(words_in(item.tag), []).append(item)
        self._longest = max(map(len, self._by_words), default=0)

    def match(self, names: Sequence[str], owner: str = "", state: PointState | None = None) -> Match | None:
        """Suggest a match from the first of an object's names that gives one. `owner` names its device or equipment."""
        for name in names:
            item, rest = self._tag_in(words_in(name))
            if not item and not any(map(str.isdigit, rest)):  # a number would be of some other equipment
                item, _ = self._tag_in(words_in(owner))
            kind = point_named(rest)
            if item and kind and kind.suits(item) and _unit_allows(kind, state):
                return Match(item, kind)
        return None

    def _tag_in(self, words: tuple[str, ...]) -> tuple[Equipment | None, tuple[str, ...]]:
        """Give the one tag that the words hold, the longest first, and the words that are left."""
        for length in range(min(self._longest, len(words)), 0, -1):
            found = []
            for start in range(len(words) - length + 1):
                after = words[start + length :]
                if not _continues_a_tag(after):
                    rest = words[:start] + after
                    found += [(item, rest) for item in self._by_words.get(words[start : start + length], ())]
            if len(found) == 1:
                return found[0]
            if found:
                break
        return None, words


def _continues_a_tag(after: Sequence[str]) -> bool:
    """FCU-1 is not what FCU-1.2 or FCU-1A names."""
    return bool(after) and (after[0].isdigit() or len(after[0]) == 1)


def _unit_allows(kind: PointKind, state: PointState | None) -> bool:
    return state is None or not state.unit or kind.takes_unit_of(state)


def without_rivals(suggested: Iterable[Binding]) -> tuple[list[Binding], list[str]]:
    """Give the suggestions that have no rival for their point, and say which points have several."""
    by_key: dict[str, list[Binding]] = {}
    for binding in dict.fromkeys(suggested):
        by_key.setdefault(binding.key, []).append(binding)
    alone = []
    remarks = []
    for first, *rivals in by_key.values():
        if rivals:
            names = ", ".join(binding.name or str(binding.object) for binding in (first, *rivals))
            remarks.append(f"The {first.kind.label} of {first.tag} could be any of {names}, so none is suggested.")
        else:
            alone.append(first)
    return alone, remarks
