"""Typing many items into one form: a range of tags, with a figure or a room for each."""

import re

from ...errors import Refused
from ...site.fields import FIELDS

_MOST_TAGS_IN_RANGE = 500  # our own judgement: a longer range is a slip of the finger
_THOUSANDS = re.compile(r"[0-9]{1,3} [0-9]{3}")
_FIGURES_THEN_UNIT = re.compile(r"([-0-9.,\s;]+?)\s*([^-0-9.,\s;].*)?")


def tags_in(text: str) -> list[str]:
    """Give the tags that a range stands for, or the one tag. `FCU-08..11` is four tags."""
    found = re.fullmatch(r"(.*?)([0-9]{1,6}) ?\.\. ?(?:\1)?([0-9]{1,6})", text)
    if not found:
        return [text]
    stem, first, last = found.groups()
    if not 0 < int(last) - int(first) < _MOST_TAGS_IN_RANGE:
        raise Refused(f"A range of tags counts upwards, by fewer than {_MOST_TAGS_IN_RANGE}.")
    return [f"{stem}{number:0{len(first)}}" for number in range(int(first), int(last) + 1)]


def one_for_each(name: str, text: str, count: int) -> list[str]:
    """Give the text of one field for each of `count` new items. A single value is the same for them all."""
    values = _listed(name, text) if count > 1 else [text]
    if len(values) == 1:
        return values * count
    if len(values) != count:
        raise Refused(f"{FIELDS[name].label}: '{text}' gives {len(values)} values, and there are {count} tags.")
    return values


def _listed(name: str, text: str) -> list[str]:
    """Split figures at spaces or semicolons, and words at semicolons. A unit at the end goes with every figure."""
    if not FIELDS[name].kind:
        return [part.strip() for part in text.split(";")] if ";" in text else tags_in(text)
    found = _FIGURES_THEN_UNIT.fullmatch(text)
    if not found or (found[2] and found[2].startswith("/")):  # a fraction, like 1 1/2
        return [text]
    figures, unit = found[1], found[2] or ""
    if _THOUSANDS.fullmatch(figures):
        raise Refused(f"'{text}' may be one figure or two. Close up the space, or put a semicolon in it.")
    return [f"{figure.rstrip(',')} {unit}".strip() for figure in re.split(r"[\s;]+", figures) if figure]
