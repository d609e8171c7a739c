"""What the words and units of a header mean, by the lists in headers.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import Refused
from ..units import Kind, unit_named
from ..units.kinds import kinds_of as all_kinds_of

UNKNOWN = "?"
_KINDS: list[Kind] = [kind for kind in Kind if kind not in (Kind.VOLTAGE, Kind.CURRENT, Kind.FORCE, Kind.ENERGY)]
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "δ": " delta ", "∆": " delta ", "θ": " t ", "#": " no "})
_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d{}", "()[]()")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_FOOTNOTE = re.compile(r"[(\[](?:notes? )?\d(?:, ?\d)*[)\]]|[*¹]+", re.IGNORECASE)
_ENDINGS = ("s", "e", "n", "er", "en", "es")
_LONGEST_TEXT, _LONGEST_PHRASE, _SHORTEST_STEM = 160, 5, 3


class Label(NamedTuple):
    """One cell of a header, taken apart."""

    words: str
    units: tuple[str, ...]  # the primary first
    bracket: str  # that the primary unit stands in


@cache
def vocabulary() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("headers.toml").read_text(encoding="utf-8"))


def fold(text: str) -> str:
    return "".join(_tokens(text))


def _tokens(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold().translate(_SPELT_OUT))


@cache
def _senses_by_phrase() -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    for names, phrases in vocabulary()["words"].items():
        for phrase in phrases:
            # As "Kuche" and "KUECHE" are both written for "Küche".
            for spelling in {fold(phrase), fold(phrase.translate(str.maketrans("äöü", "aou")))}:
                found[spelling] = (*found.get(spelling, ()), *names.split())
    return found


@lru_cache(maxsize=4096)
def senses(text: str) -> tuple[str, ...]:
    """In the order of their words, with UNKNOWN for each word that is not listed."""
    tokens, known, found = _tokens(text[:_LONGEST_TEXT]), _senses_by_phrase(), list[str]()
    while tokens:
        lengths = range(min(_LONGEST_PHRASE, len(tokens)), 0, -1)
        length = next((n for n in lengths if "".join(tokens[:n]) in known), 1)
        phrase = "".join(tokens[:length])
        found += known.get(phrase) or _compound(phrase) or [UNKNOWN]
        del tokens[:length]
    return tuple(found)


@lru_cache(maxsize=4096)
def _compound(word: str) -> tuple[str, ...]:
    known = _senses_by_phrase()
    for cut in range(len(word) - 1, _SHORTEST_STEM - 1, -1):
        if not (stem := known.get(word[:cut])):
            continue
        if cut > _SHORTEST_STEM and word[cut:] in _ENDINGS:
            return stem
        for tail in (word[cut:], word[cut + 1 :] if word[cut] in "ns" else ""):  # as in Anlage-n-kennzeichen
            if len(tail) > 1 and (rest := known.get(tail) or _compound(tail)):
                return (*stem, *rest)
    return ()


@cache
def _odd_units() -> dict[str, str]:
    spellings = [(spelling, unit) for unit, listed in vocabulary()["units"].items() for spelling in listed]
    return {_unit_key(spelling): unit for spelling, unit in spellings}


def _unit_key(text: str) -> str:
    """Two letters keep their gap: `l_h` is a unit, and `LH` is the left hand."""
    return fold(text) if len(fold(text)) > 2 else " ".join(_tokens(text))


@lru_cache(maxsize=4096)
def kinds_of(unit: str) -> frozenset[Kind]:
    return frozenset(_KINDS).intersection(all_kinds_of(unit))


@lru_cache(maxsize=4096)
def unit_in(text: str) -> str:
    """The symbol of the unit that `text` spells, if it is nothing else."""
    text = re.sub(r"^in (?=\S+/|k|mbar|°)", "", text.strip(" ,"))
    for spelling in (text, text.replace("_", "").replace("-", ""), _odd_units().get(_unit_key(text), "")):
        if kinds := kinds_of(spelling):
            return unit_named(spelling, min(kinds, key=_KINDS.index))
    return ""


@lru_cache(maxsize=4096)
def label(text: str) -> Label:
    text = _FOOTNOTE.sub(" ", text[:_LONGEST_TEXT].translate(_BRACKETS)).strip()
    if whole := unit_in(text):
        return Label("", (whole,), text[0] if text[0] in "([" else "")
    inside = [(found[0], unit) for found in _BRACKETED.finditer(text) if (unit := unit_in(found[1]))]
    for written, _ in inside:
        text = text.replace(written, " ")
    words, bare = _without_unit(text.strip(), beside=inside[0][1] if inside else "")
    units = (*filter(None, [bare]), *(unit for _, unit in inside))
    return Label(words, units, inside[0][0][0] if inside and not bare else "")


def _without_unit(text: str, beside: str) -> tuple[str, str]:
    """A short unit such as F or W counts only at the end, `in` only after a size, and none `beside` another kind."""
    starts = [0, *(gap.end() for gap in re.finditer(r"[ _,]+|(?<=\w)(?=°)|(?<=\w\w\.)(?=\w\w)", text))]
    ends = [len(text), *reversed([gap.start() for gap in re.finditer(r"[ _,(\[]+", text)])]
    spans = [(start, end) for start in starts for end in ends if start < end <= start + 24]
    for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
        unit, letters = unit_in(text[start:end]), fold(text[start:end])
        short = len(letters) < 3 and not set("/°") & set(text[start:end])
        if not unit or (short and end < len(text)) or (beside and len(letters) < 2):
            continue
        if beside and short and unit not in ("Kv", "Cv") and not kinds_of(beside) & kinds_of(unit):  # as in tR [°C]
            continue
        if letters != "in" or "size" in senses(text):
            return f"{text[:start]} {text[end:]}".strip(), unit
    return text, ""


def may_be_key(cell: str) -> bool:
    """Far quicker than reading it as a header, which a long table of words would ask of every cell."""
    said = senses(_FOOTNOTE.sub(" ", cell[:_LONGEST_TEXT]))
    return bool(said) and (UNKNOWN not in said or "tag" in said)


def is_empty(cell: str) -> bool:
    return len(cell) < 5 and cell.casefold() in vocabulary()["cells"]["empty"]


def is_ditto(cell: str) -> bool:
    return 0 < len(cell) < 9 and cell.casefold() in vocabulary()["cells"]["ditto"]


@cache
def _unused() -> frozenset[str]:
    return frozenset(map(fold, vocabulary()["cells"]["unused"]))


@lru_cache(maxsize=4096)
def says_unused(cell: str) -> bool:
    return fold(cell) in _unused()


def hints_unused(cell: str) -> bool:
    """As `Deleted in rev B` does."""
    return len(words := cell.split(maxsplit=2)) > 1 and (says_unused(words[0]) or says_unused(" ".join(words[:2])))


def choice(text: str, choices: tuple[str, ...]) -> str:
    for option in choices:
        if fold(text) in map(fold, (option, *vocabulary()["choices"].get(option, ()))):
            return option
    raise Refused(f"'{text}' is not one of: {', '.join(choices)}.")


def service_in(text: str) -> str | None:
    named = {"heating", "cooling"} & set(senses(text))
    return named.pop() if len(named) == 1 else None


def fluid_in(text: str) -> str | None:
    """As `Fluid.named` takes it, from a form like `30% PG @ 30°F`. None if it does not say enough."""
    said = set(senses(text))
    glycols = said & {"ethylene", "propylene"}
    shares = re.findall(r"(\d+(?:[.,]\d+)?) ?(?:vol\.?[ -]?)?%", text, re.IGNORECASE)
    shares = shares or re.findall(r": ?(\d+(?:[.,]\d+)?)$", text)
    if len(glycols) == len(shares) == 1:
        return f"{glycols.pop()}-glycol:{shares[0]}"
    return "water" if "water" in said and "glycol" not in said and shares in ([], ["100"]) else None
