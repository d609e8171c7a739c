"""What the words and units of a header mean, by the lists in headers.toml.

A sense is the meaning of a word, whatever its language or spelling: `Durchfluss` and `Flowrate` both have `flow`.
"""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import Refused
from ..site.kinds import ValveKind
from ..units import Kind, unit_named
from ..units.kinds import kinds_of as all_kinds_of

UNKNOWN = "?"  # the sense of a word that is not listed
_KINDS: list[Kind] = [kind for kind in Kind if kind not in (Kind.VOLTAGE, Kind.CURRENT, Kind.FORCE, Kind.ENERGY)]
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "δ": " delta ", "∆": " delta ", "θ": " t ", "#": " no "})
_WITHOUT_UMLAUTS = str.maketrans("äöü", "aou")
_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d{}", "()[]()")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_FOOTNOTE = re.compile(r"[(\[](?:notes? )?\d(?:, ?\d)*[)\]]|[*¹]+", re.IGNORECASE)
_NOTE_SIGN = re.compile(r"[*?]+|\(\d\)")
_BEFORE_A_UNIT = re.compile(r"[ _,]+|(?<=\w)(?=°)|(?<=\w\w\.)(?=\w\w)")
_AFTER_A_UNIT = re.compile(r"[ _,(\[]+")
_ENDINGS = ("s", "e", "n", "er", "en", "es")

# These lengths suit the lists in headers.toml, and keep long cells quick to pass over.
_LONGEST_TEXT = 160  # characters
_LONGEST_PHRASE = 5  # words
_SHORTEST_STEM = 3  # letters, in a compound word
_LONGEST_UNIT = 24  # characters
_SHORT_UNIT = 2  # letters: so few may as well be a word or an abbreviation
_LONGEST_EMPTY_SIGN = 4
_LONGEST_DITTO = 8


class HeaderCell(NamedTuple):
    """One cell of a header, taken apart into its words and its units."""

    words: str
    units: tuple[str, ...] = ()  # the primary first
    bracket: str = ""  # that the primary unit stands in


@cache
def vocabulary() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("headers.toml").read_text(encoding="utf-8"))


def fold(text: str) -> str:
    """Reduce text to what matters in comparing it: no case, spacing, punctuation or umlauts."""
    return "".join(_tokens(text))


def _tokens(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold().translate(_SPELT_OUT))


@cache
def _senses_by_phrase() -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    for names, phrases in vocabulary()["words"].items():
        for phrase in phrases:
            # As "Kuche" and "KUECHE" are both written for "Küche".
            for spelling in {fold(phrase), fold(phrase.translate(_WITHOUT_UMLAUTS))}:
                found[spelling] = (*found.get(spelling, ()), *names.split())
    return found


@lru_cache(maxsize=4096)
def senses(text: str) -> tuple[str, ...]:
    """Give the senses of a text in the order of its words, with UNKNOWN for each word that is not listed."""
    tokens = _tokens(text[:_LONGEST_TEXT])
    known = _senses_by_phrase()
    found: list[str] = []
    while tokens:
        lengths = range(min(_LONGEST_PHRASE, len(tokens)), 0, -1)
        length = next((length for length in lengths if "".join(tokens[:length]) in known), 1)
        phrase = "".join(tokens[:length])
        found += known.get(phrase) or _compound(phrase) or [UNKNOWN]
        del tokens[:length]
    return tuple(found)


@lru_cache(maxsize=4096)
def _compound(word: str) -> tuple[str, ...]:
    """Give the senses of a word that is made of listed ones, or that is one with an ending."""
    known = _senses_by_phrase()
    for cut in range(len(word) - 1, _SHORTEST_STEM - 1, -1):
        stem = known.get(word[:cut])
        if not stem:
            continue
        if cut > _SHORTEST_STEM and word[cut:] in _ENDINGS:
            return stem
        tails = [word[cut:]]
        if word[cut] in "ns":  # as in Anlage-n-kennzeichen
            tails.append(word[cut + 1 :])
        for tail in tails:
            rest = known.get(tail) or _compound(tail)
            if len(tail) > 1 and rest:
                return (*stem, *rest)
    return ()


@cache
def _other_unit_spellings() -> dict[str, str]:
    return {_unit_key(spelling): unit for unit, listed in vocabulary()["units"].items() for spelling in listed}


def _unit_key(text: str) -> str:
    """Fold a unit's spelling. Two letters keep their gap: `l_h` is a unit, and `LH` is the left hand."""
    if len(fold(text)) > _SHORT_UNIT:
        return fold(text)
    return " ".join(_tokens(text))


@lru_cache(maxsize=4096)
def kinds_of(unit: str) -> frozenset[Kind]:
    """Give the kinds of quantity that a unit may measure in a schedule."""
    return frozenset(_KINDS).intersection(all_kinds_of(unit))


@lru_cache(maxsize=4096)
def unit_in(text: str) -> str:
    """Give the symbol of the unit that `text` spells, if it is nothing else."""
    text = re.sub(r"^in (?=\S+/|k|mbar|°)", "", text.strip(" ,"))
    unjoined = text.replace("_", "").replace("-", "")
    for spelling in (text, unjoined, _other_unit_spellings().get(_unit_key(text), "")):
        kinds = kinds_of(spelling)
        if kinds:
            return unit_named(spelling, min(kinds, key=_KINDS.index))
    return ""


@lru_cache(maxsize=4096)
def header_cell(text: str) -> HeaderCell:
    """Take a header's cell apart. A unit that stands bare comes before any in brackets."""
    text = _FOOTNOTE.sub(" ", text[:_LONGEST_TEXT].translate(_BRACKETS)).strip()
    whole = unit_in(text)
    if whole:
        return HeaderCell("", (whole,), text[0] if text[0] in "([" else "")
    brackets = [found for found in _BRACKETED.finditer(text) if unit_in(found[1])]
    bracketed_units = [unit_in(found[1]) for found in brackets]
    for found in brackets:
        text = text.replace(found[0], " ")
    words, bare_unit = _without_unit(text.strip(), bracketed_units)
    if bare_unit:
        return HeaderCell(words, (bare_unit, *bracketed_units))
    if brackets:
        return HeaderCell(words, tuple(bracketed_units), bracket=brackets[0][0][0])
    return HeaderCell(words)


def _without_unit(text: str, bracketed_units: Sequence[str]) -> tuple[str, str]:
    """Take the longest unit that stands bare out of a text. Give the words that are left, and the unit."""
    starts = [0, *(gap.end() for gap in _BEFORE_A_UNIT.finditer(text))]
    ends = [len(text), *reversed([gap.start() for gap in _AFTER_A_UNIT.finditer(text)])]
    spans = [(start, end) for start in starts for end in ends if start < end <= start + _LONGEST_UNIT]
    for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
        if _is_meant_as_unit(text, start, end, bracketed_units):
            return f"{text[:start]} {text[end:]}".strip(), unit_in(text[start:end])
    return text, ""


def _is_meant_as_unit(text: str, start: int, end: int, bracketed_units: Sequence[str]) -> bool:
    """A short unit such as F or W counts only at the end, `in` only after a size, and none beside another kind."""
    written = text[start:end]
    unit = unit_in(written)
    letters = fold(written)
    is_short = len(letters) <= _SHORT_UNIT and set("/°").isdisjoint(written)
    if not unit or (is_short and end < len(text)):
        return False
    if bracketed_units:
        is_alike = unit in ("Kv", "Cv") or bool(kinds_of(bracketed_units[0]) & kinds_of(unit))
        if len(letters) < _SHORT_UNIT or (is_short and not is_alike):  # as in tR [°C]
            return False
    return letters != "in" or "size" in senses(text)


def sense_of_valve_kind(kind: ValveKind) -> str:
    return kind.name.lower().replace(" ", "-")


def may_be_key(cell: str) -> bool:
    """Tell whether a cell may head the column of tags. It is far quicker than reading the cell as a header."""
    said = senses(_FOOTNOTE.sub(" ", cell[:_LONGEST_TEXT]))
    return bool(said) and (UNKNOWN not in said or "tag" in said)


def is_empty(cell: str) -> bool:
    return len(cell) <= _LONGEST_EMPTY_SIGN and cell.casefold() in vocabulary()["cells"]["empty"]


def is_ditto(cell: str) -> bool:
    return 0 < len(cell) <= _LONGEST_DITTO and cell.casefold() in vocabulary()["cells"]["ditto"]


@cache
def _words_for_unused() -> frozenset[str]:
    return frozenset(map(fold, vocabulary()["cells"]["unused"]))


@lru_cache(maxsize=4096)
def says_unused(cell: str) -> bool:
    return fold(cell) in _words_for_unused()


def hints_unused(cell: str) -> bool:
    """Tell whether a remark starts with a word for unused, as `Deleted in rev B` does."""
    words = cell.split(maxsplit=2)
    return len(words) > 1 and (says_unused(words[0]) or says_unused(" ".join(words[:2])))


def is_pending(cell: str) -> bool:
    """Tell whether a cell says that its figure is elsewhere or is yet to come, as `TBD` and `See note 4` do."""
    pending = vocabulary()["cells"]["pending"]
    return (
        fold(cell) in pending or any(word in pending for word in _tokens(cell)[:1]) or bool(_NOTE_SIGN.fullmatch(cell))
    )


def stands_for_a_figure(cell: str) -> bool:
    """Tell words that stand where a figure should from a figure with a slip in it."""
    words = re.findall(r"[^\W\d_]{2,}", cell)
    return is_pending(cell) or sum(not unit_in(word) for word in words) > 1


def names_other_trade(title: str) -> bool:
    """Tell whether a table's title is of plumbing, fire protection or the like, whose flows are not balanced here."""
    words = f" {' '.join(_tokens(title[:_LONGEST_TEXT]))} "
    return any(f" {phrase} " in words for phrase in vocabulary()["cells"]["other_trades"])


def duty_in(cell: str) -> str | None:
    """Tell whether a cell names one of several duties: `in service` for that to balance to, or else `other`."""
    words = set(_tokens(cell[:_LONGEST_TEXT]))
    for duty, listed in vocabulary()["duties"].items():
        if words.intersection(listed):
            return str(duty)
    return None


def choice(text: str, choices: tuple[str, ...]) -> str:
    """Give the choice that a cell names, in any of its wordings."""
    for option in choices:
        if fold(text) in map(fold, (option, *vocabulary()["choices"].get(option, ()))):
            return option
    raise Refused(f"'{text}' is not one of: {', '.join(choices)}.")


def service_in(text: str) -> str | None:
    """Give heating or cooling, if a text speaks of one and not the other."""
    named = {"heating", "cooling"} & set(senses(text))
    return named.pop() if len(named) == 1 else None


def fluid_in(text: str) -> str | None:
    """Turn a form like `30% PG @ 30°F` into a name for `Fluid.named`. Give None if it does not say enough."""
    said = set(senses(text))
    glycols = said & {"ethylene", "propylene"}
    shares = re.findall(r"(\d+(?:[.,]\d+)?) ?(?:vol\.?[ -]?)?%", text, re.IGNORECASE)
    shares = shares or re.findall(r": ?(\d+(?:[.,]\d+)?)$", text)
    if len(glycols) == len(shares) == 1:
        return f"{glycols.pop()}-glycol:{shares[0]}"
    if "water" in said and "glycol" not in said and shares in ([], ["100"]):
        return "water"
    return None
