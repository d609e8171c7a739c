"""Signs and line drawing in ASCII, for a console whose font lacks them."""

import re
import unicodedata
from functools import cache

# Each word is a sign, followed by what stands for it.
_PAIRS = (
    '×x −- –- —- ·* •* ’\' \u2018\' ″" ”" “" ⁄/ …~ ±+/- √sqrt ≤<= ≥>= ≈~ µu Δd Σsum φphi πpi ßss æae ÆAE øo ØO łl ŁL '
    "▶> ►> ▼v ▲^ ◀< ◄< →> ←< ↑^ ↓v ●* ○o ✓x ▌| ▐| ▏| ▕| ▎| ▊| ▔- █# 🔎>"
)
_SIGNS = {pair[0]: pair[1:] for pair in _PAIRS.split()}
_SCRIPT_MARKS = {"SUPERSCRIPT": "^", "SUBSCRIPT": "_"}
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]")
_GREEK = re.compile("[\u0370-\u03ff]")


def to_ascii(text: str) -> str:
    """Write text in ASCII. A letter with no ASCII form stays, since two tags must not come to look alike."""
    return _BEYOND_ASCII.sub(lambda found: spelt(text, found.start()), text)


def spelt(text: str, place: int) -> str:
    """Spell the character at `place` in ASCII. Its neighbours matter: m³ is m3, but 0.5² must never be 0.52."""
    before = text[place - 1 : place]
    char = text[place]
    after = text[place + 1 : place + 2]
    if char in "°º˚":
        return "" if after in ("C", "F") else "deg"
    if before + char + after == " · ":
        return "|"
    if char in "²³" and re.search(r"\b(c?m|mm|ft|in)$", text[:place]):
        return unicodedata.normalize("NFKC", char)
    if _GREEK.match(char) and _GREEK.search(before + after):  # a word, not a symbol
        return char
    if "FRACTION" in unicodedata.name(char, "") and before.isdigit() and char not in _SIGNS:
        return f"-{_alone(char)}"
    return _alone(char)


@cache
def _alone(char: str) -> str:
    """Spell a character whose neighbours make no difference."""
    name = unicodedata.name(char, "")
    if char in _SIGNS or char.isascii():
        return _SIGNS.get(char, char)
    if name.startswith("BOX DRAWINGS"):
        return _box_drawing(name)
    if name.startswith("BRAILLE"):
        return " " if name.endswith("BLANK") else "."
    if "\u2580" <= char <= "\u259f":  # the ends of scroll bars
        return " "
    plain = _decomposed(char)
    if plain.isascii():
        return _SCRIPT_MARKS.get(name.partition(" ")[0], "") + plain
    is_part_of_a_word = char.isalnum() or unicodedata.category(char).startswith("M")
    return char if is_part_of_a_word else "?"


def _box_drawing(name: str) -> str:
    if " AND " in name:
        return "+"
    return "|" if re.search("VERTICAL|UP|DOWN", name) else "-"


def _decomposed(char: str) -> str:
    """Break a character into its parts, without accents, and with its signs in ASCII."""
    parts = [part for part in unicodedata.normalize("NFKD", char) if not unicodedata.combining(part)]
    return "".join(part if part.isalpha() else _SIGNS.get(part, part) for part in parts)
