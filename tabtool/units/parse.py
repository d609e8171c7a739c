"""The one parser of typed values."""

import math
import re
import unicodedata
from typing import Literal

from ..errors import Refused
from .kinds import Kind, examples, to_base

# What a lone mark before three digits means. "typed": a point is decimal and a comma is asked about.
DecimalMark = Literal[".", ",", "typed", "unknown"]

_GROUPING = "[ '’]"  # the marks between thousands that cannot be decimal marks
_FRACTION = r"(?:(?P<whole>[0-9]+)[ -])?(?P<over>[0-9]+)/(?P<under>[0-9]+)"
_GROUPED_DIGITS = rf"[1-9][0-9]{{0,2}}(?:{_GROUPING}[0-9]{{3}})+(?:[.,][0-9]+)?"
_DECIMAL = rf"(?P<digits>{_GROUPED_DIGITS}|[.,]?[0-9][0-9.,]*)(?P<exponent>[eE][-+]?[0-9]{{1,3}})?"
_VALUE = re.compile(rf"(?P<sign>[-+]?)(?:{_FRACTION}|{_DECIMAL}) ?(?P<unit>[^-+0-9.,/ ].*)?")
# Like 1,500, whose mark may be decimal or may set off thousands.
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
# By decimal mark, the digits that can be read with it.
_STYLES = {
    ".": re.compile(r"[0-9]*\.?[0-9]*|[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[0-9]*,?[0-9]*|[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
_DENOMINATORS = (2, 3, 4, 8, 16, 32, 64)  # of sizes and turns; anything else, like 120/98, is two values
_LONGEST = 60  # characters, far more than any real value has


class Ambiguous(Refused):
    """Text with two readings. `readings` spells each so that it has only one."""

    def __init__(self, text: str, digits: str) -> None:
        whole, part = re.split("[.,]", digits)
        # Any count of decimals but three has only one reading.
        decimals = part + "0"
        if part.endswith("0"):
            decimals = part.rstrip("0") or "0"
        decimal = f"{whole}.{decimals}"
        self.readings = text.replace(digits, decimal, 1), text.replace(digits, whole + part, 1)
        super().__init__(f"Is '{text}' {self.readings[0]} or {self.readings[1]}? Write it one of those ways.")


def parse(text: str, kind: Kind, unit: str | None = None, mark: DecimalMark = "typed") -> float:
    """Read text as a value in the base unit of `kind`. `unit` is taken where the text names none."""
    number, named = number_and_unit(text, kind, mark)
    named = named or unit or ""
    if not named:
        raise Refused(f"'{text.strip()}' has no unit. Add one, such as {examples(kind)}.")
    value = to_base(number, named, kind)
    if not math.isfinite(value):
        raise Refused(f"'{text.strip()}' is too large.")
    return value


def number_and_unit(text: str, kind: Kind, mark: DecimalMark = "typed") -> tuple[float, str]:
    """Split text into its number and its unit as spelt, which may be empty.

    `kind` says only whether the unit may stand first, as in Cv 10 and DN 40.
    """
    coefficient = re.fullmatch(r"\s*([kc]vs?)[\s=]*(.+)", text, re.IGNORECASE) if kind is Kind.COEFFICIENT else None
    if coefficient:
        text = f"{coefficient[2]} {coefficient[1]}"
    nominal_size = re.fullmatch(r"\s*DN\s*([0-9]+)\s*", text, re.IGNORECASE) if kind is Kind.SIZE else None
    if nominal_size:
        text = f"{nominal_size[1]} mm"
    return _split(text, mark)


def parse_number(text: str, mark: DecimalMark = "typed") -> float:
    """Read text as a number that has no unit."""
    number, named = _split(text, mark)
    if named:
        raise Refused(f"'{text.strip()}' should be a plain number.")
    return number


def mark_shown_by(text: str) -> str | None:
    """Give the decimal mark that `text` proves its writer to use, if it proves one."""
    found = _VALUE.fullmatch(_tidy(text))
    if not found or not found["digits"]:
        return None
    marks = _possible_marks(re.sub(_GROUPING, "", found["digits"]))
    return marks[0] if len(marks) == 1 else None


def _tidy(text: str) -> str:
    """Write fractions like ½ and typeset minus signs in ASCII, with single spaces."""
    spaced = re.sub("[¼-¾⅐-⅞]", lambda found: " " + unicodedata.normalize("NFKC", found[0]), text)
    return " ".join(spaced.replace("⁄", "/").replace("−", "-").split())


def _split(text: str, mark: DecimalMark) -> tuple[float, str]:
    """Give the number that text begins with, and whatever follows it as its unit."""
    text = _tidy(text)
    if not text:
        raise Refused("A number is needed.")
    found = _VALUE.fullmatch(text) if len(text) <= _LONGEST else None
    if not found:
        raise Refused(f"'{text[:_LONGEST]}' is not a number.")
    number = _fraction(found) if found["under"] else _decimal(found, mark)
    if not math.isfinite(number):
        raise Refused(f"'{text}' is too large.")
    if found["sign"] == "-":
        number = -number
    return number, found["unit"] or ""


def _fraction(found: re.Match[str]) -> float:
    over, under = int(found["over"]), int(found["under"])
    if over >= under or under not in _DENOMINATORS:
        raise Refused(f"'{found.string}' is not one number.")
    return int(found["whole"] or 0) + over / under


def _decimal(found: re.Match[str], mark: DecimalMark) -> float:
    digits = re.sub(_GROUPING, "", found["digits"])
    exponent = found["exponent"] or ""
    if exponent:  # which never follows a number with thousands
        mark = "," if "," in digits else "."
    if _decimal_mark(found.string, digits, mark) == ",":
        digits = digits.replace(".", "").replace(",", ".")
    else:
        digits = digits.replace(",", "")
    return float(digits + exponent)


def _decimal_mark(text: str, digits: str, mark: DecimalMark) -> str:
    """Decide which mark is the decimal one in `digits`. `mark` settles it where they could be read either way."""
    possible = _possible_marks(digits)
    if not possible:
        raise Refused(f"'{text}' is not a number.")
    either_way = _EITHER_WAY.fullmatch(digits)
    if not either_way:
        return possible[0]
    if mark == "unknown" or (mark == "typed" and either_way[1] == ","):
        raise Ambiguous(text, digits)
    return "," if mark == "," else "."


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, style in _STYLES.items() if style.fullmatch(digits)]
