"""The one parser of typed values."""

import math
import re
import unicodedata
from typing import Literal

from ..errors import Refused
from .kinds import Kind, examples, to_base

# What a lone mark before three digits means. "typed": a point is decimal and a comma is asked about.
DecimalMark = Literal[".", ",", "typed", "unknown"]

_GROUPING = "[ '’]"
_VALUE = re.compile(
    rf"(?P<sign>[-+]?)(?:(?:(?P<whole>[0-9]+)[ -])?(?P<over>[0-9]+)/(?P<under>[0-9]+)"
    rf"|(?P<digits>[1-9][0-9]{{0,2}}(?:{_GROUPING}[0-9]{{3}})+(?:[.,][0-9]+)?|[.,]?[0-9][0-9.,]*)"
    rf"(?P<exponent>[eE][-+]?[0-9]{{1,3}})?) ?(?P<unit>[^-+0-9.,/ ].*)?"
)
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_STYLES = {
    ".": re.compile(r"[0-9]*\.?[0-9]*|[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[0-9]*,?[0-9]*|[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
_LONGEST = 60


class Ambiguous(Refused):
    """Text with two readings. `readings` spells each so that it has only one."""

    def __init__(self, text: str, digits: str) -> None:
        whole, part = re.split("[.,]", digits)
        decimal = f"{whole}.{part.rstrip('0') or '0'}" if part.endswith("0") else f"{whole}.{part}0"
        self.readings = text.replace(digits, decimal, 1), text.replace(digits, whole + part, 1)
        super().__init__(f"Is '{text}' {self.readings[0]} or {self.readings[1]}? Write it one of those ways.")


def parse(text: str, kind: Kind, unit: str | None = None, mark: DecimalMark = "typed") -> float:
    """The value of `text` in the base unit of `kind`. `unit` is taken where the text names none."""
    number, named = number_and_unit(text, kind, mark)
    if not (named := named or unit or ""):
        raise Refused(f"'{text.strip()}' has no unit. Add one, such as {examples(kind)}.")
    if not math.isfinite(value := to_base(number, named, kind)):
        raise Refused(f"'{text.strip()}' is too large.")
    return value


def number_and_unit(text: str, kind: Kind, mark: DecimalMark = "typed") -> tuple[float, str]:
    """The unit is as spelt, or empty. `kind` says only whether it may stand first, as in Cv 10 and DN 40."""
    if kind is Kind.COEFFICIENT and (leading := re.fullmatch(r"\s*([kc]vs?)[\s=]*(.+)", text, re.IGNORECASE)):
        text = f"{leading[2]} {leading[1]}"
    if kind is Kind.SIZE and (leading := re.fullmatch(r"\s*DN\s*([0-9]+)\s*", text, re.IGNORECASE)):
        text = f"{leading[1]} mm"
    return _split(text, mark)


def parse_number(text: str, mark: DecimalMark = "typed") -> float:
    number, named = _split(text, mark)
    if named:
        raise Refused(f"'{text.strip()}' should be a plain number.")
    return number


def mark_shown_by(text: str) -> str | None:
    """The decimal mark that `text` proves its writer to use, if it proves one."""
    found = _VALUE.fullmatch(_tidy(text))
    digits = re.sub(_GROUPING, "", found["digits"] or "") if found else ""
    marks = [mark for mark, style in _STYLES.items() if style.fullmatch(digits)]
    return marks[0] if len(marks) == 1 else None


def _tidy(text: str) -> str:
    spaced = re.sub("[¼-¾⅐-⅞]", lambda found: " " + unicodedata.normalize("NFKC", found[0]), text)
    return " ".join(spaced.replace("⁄", "/").replace("−", "-").split())


def _split(text: str, mark: DecimalMark) -> tuple[float, str]:
    text = _tidy(text)
    found = _VALUE.fullmatch(text) if len(text) <= _LONGEST else None
    if not found:
        raise Refused(f"'{text[:_LONGEST]}' is not a number." if text else "A number is needed.")
    if found["under"]:
        over, under = int(found["over"]), int(found["under"])
        if not over < under or under not in (2, 3, 4, 8, 16, 32, 64):  # 120/98 is two values
            raise Refused(f"'{text}' is not one number.")
        number = int(found["whole"] or 0) + over / under
    else:
        if found["exponent"]:  # which never follows a number with thousands
            mark = "," if "," in found["digits"] else "."
        number = float(_with_point(text, re.sub(_GROUPING, "", found["digits"]), mark) + (found["exponent"] or ""))
    if not math.isfinite(number):
        raise Refused(f"'{text}' is too large.")
    return -number if found["sign"] == "-" else number, found["unit"] or ""


def _with_point(text: str, digits: str, mark: DecimalMark) -> str:
    marks = [candidate for candidate, style in _STYLES.items() if style.fullmatch(digits)]
    if not marks:
        raise Refused(f"'{text}' is not a number.")
    decimal = marks[0]
    if either := _EITHER_WAY.fullmatch(digits):
        if mark == "unknown" or (mark == "typed" and either[1] == ","):
            raise Ambiguous(text, digits)
        decimal = "," if mark == "," else "."
    return digits.replace("," if decimal == "." else ".", "").replace(",", ".")
