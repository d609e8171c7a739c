"""Signs and line drawing in ASCII, for a console whose font lacks them."""

import re
import unicodedata
from functools import cache

_PAIRS = (
    '×x −- –- —- ·* •* ’\' \u2018\' ″" ”" “" ⁄/ …~ ±+/- √sqrt ≤<= ≥>= ≈~ µu Δd Σsum φphi πpi ßss æae ÆAE øo ØO łl ŁL '
    "▶> ►> ▼v ▲^ ◀< ◄< →> ←< ↑^ ↓v ●* ○o ✓x ▌| ▐| ▏| ▕| ▎| ▊| ▔- █# 🔎>"
)
_SIGNS = {pair[0]: pair[1:] for pair in _PAIRS.split()}
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]")
_GREEK = re.compile("[\u0370-\u03ff]")


def to_ascii(text: str) -> str:
    """A letter with no ASCII form stays, since two tags must not come to look alike."""
    return _BEYOND_ASCII.sub(lambda found: spelt(text, found.start()), text)


def spelt(text: str, place: int) -> str:
    """The character at `place`. Its neighbours matter: m³ is m3, but 0.5² must never be 0.52."""
    before, char, after = text[place - 1 : place], text[place], text[place + 1 : place + 2]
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
    name = unicodedata.name(char, "")
    if char in _SIGNS or char.isascii():
        return _SIGNS.get(char, char)
    if name.startswith("BOX DRAWINGS"):
        return "+" if " AND " in name else "|" if re.search("VERTICAL|UP|DOWN", name) else "-"
    if name.startswith("BRAILLE"):
        return " " if name.endswith("BLANK") else "."
    if "\u2580" <= char <= "\u259f":  # the ends of scroll bars
        return " "
    parts = (part for part in unicodedata.normalize("NFKD", char) if not unicodedata.combining(part))
    if (plain := "".join(_SIGNS.get(part, part) if not part.isalpha() else part for part in parts)).isascii():
        return {"SUPERSCRIPT": "^", "SUBSCRIPT": "_"}.get(name.partition(" ")[0], "") + plain
    return char if char.isalnum() or unicodedata.category(char).startswith("M") else "?"
