"""Reading text however it was saved, and writing a file whole or not at all."""

import codecs
import glob
import os
import re
import secrets
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from .errors import Refused

T = TypeVar("T")
# How often to try a file that another program holds, and the seconds between tries. It is our own judgement.
_TRIES = 20
_BETWEEN_TRIES = 0.1

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONGEST_TYPED = 4000  # characters; our own limit, against a paste gone wrong
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx and .xls files begin
_WESTERN_PAGES = ("cp1252", "cp850", "mac_roman")  # what Excel writes as CSV, MS-DOS CSV and Macintosh CSV
_OTHER_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]
# Where a Western text has letters and signs beyond ASCII. A short table is too little for statistics alone.
_USUAL = re.compile(
    r"[äöüßéèàç]|(?<![a-z])[ÄÖÜÉØÅÁÍÓÚÑÀÇ]|(?<=[a-zA-Z])[áâãåæêëíîïñóôõøúû](?![CF]\b)|(?<=m)[²³]"
    r"|(?<![a-zA-Z])[¼½¾±×µ€£§“„\u2018–—]|[°º](?![a-z]{2})|[”’…®™\xa0](?![a-z]{2})"
)
# How an encoding is guessed. All of these are our own judgement.
_LEAST_ZERO_SHARE = 1 / 4  # of the bytes: UTF-16 of mostly ASCII has about half
_DAMAGE_ONE_IN = 3  # UTF-8 with at most one in so many of its non-ASCII characters broken is only damaged
_ODDITY_ONE_IN = 5  # a Western page is believed with at most one oddity in so many non-ASCII bytes
_UNDECODABLE_WEIGHT = 9  # a byte that a page lacks counts as so many more oddities
_BYTES_SEARCHED = 2_000_000
_BYTES_SAMPLED = 50_000


class Decoded(NamedTuple):
    """The text of a file, and the encoding that had to be guessed for it, if any."""

    text: str
    guessed: str  # the code page, where nothing in the file said which it is in


def once_free(action: Callable[[], T]) -> T:
    """Do something to a file, and try again for two seconds while that is denied.

    On Windows, a virus scanner or a sync program holds each new or changed file for a moment.
    """
    for _ in range(_TRIES - 1):
        try:
            return action()
        except PermissionError:
            time.sleep(_BETWEEN_TRIES)
    return action()


def read_bytes(path: Path, most_mb: int) -> bytes:
    try:
        if path.stat().st_size > most_mb * 1_000_000:
            raise Refused(f"{path.name} is over {most_mb} MB, which is more than tabtool reads.")
        return once_free(path.read_bytes)
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from error


def read_text(path: Path, most_mb: int) -> Decoded:
    return decoded(read_bytes(path, most_mb), path.name)


def decoded(raw: bytes, name: str) -> Decoded:
    """Decode a file's bytes, or refuse what is not text. `name` is for the message."""
    if raw.startswith(WORKBOOK_MARKS):
        raise Refused(f"{name} is a workbook or an archive, not text.")
    if raw.startswith(b"%PDF"):
        raise Refused(f"{name} is a PDF, not text. Ask for the spreadsheet that it was made from.")
    try:
        result = _decode(raw)
    except UnicodeDecodeError as error:
        raise Refused(f"{name} is not text in any encoding that tabtool knows. Save it as UTF-8.") from error
    if "\0" in result.text:
        raise Refused(f"{name} is not a text file.")
    return result


def _decode(raw: bytes) -> Decoded:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return Decoded(raw.decode(encoding), guessed="")
    if raw.count(0) > len(raw) * _LEAST_ZERO_SHARE:
        little_endian = raw[1::2].count(0) > raw[::2].count(0)
        return Decoded(raw.decode("utf-16-le" if little_endian else "utf-16-be"), guessed="")
    try:
        return Decoded(raw.decode("utf-8-sig"), guessed="")
    except UnicodeDecodeError:
        text = raw.decode("utf-8-sig", errors="replace")
        beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
        if _DAMAGE_ONE_IN * text.count("\ufffd") <= beyond_ascii:
            return Decoded(text, guessed="damaged UTF-8")
        page = _code_page(raw)
        return Decoded(raw.decode(page), guessed=page)


def _code_page(raw: bytes) -> str:
    """Guess the code page of text that is not Unicode."""
    telling_lines = (line for line in raw[:_BYTES_SEARCHED].splitlines() if not line.isascii())
    sample = b"\n".join(telling_lines)[:_BYTES_SAMPLED]

    def oddities(page: str) -> int:
        text = sample.decode(page, errors="replace")
        runs = re.findall(r"[^\x00-\x7f]{3}", text)
        unusual = sum(not char.isascii() for char in _USUAL.sub("", text))
        return len(runs) + unusual + _UNDECODABLE_WEIGHT * text.count("\ufffd")

    western = min(_WESTERN_PAGES, key=oddities)
    if oddities(western) <= sum(byte > 127 for byte in sample) / _ODDITY_ONE_IN:
        return western
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_PAGES).best()
    return best.encoding if best else western


@contextmanager
def replacing(path: Path, make_folder: bool = False) -> Iterator[Path]:
    """Give a draft to write. It takes the place of `path` only if the block ends well."""
    draft = path.parent / f".{path.name}.{secrets.token_hex(4)}.part"
    try:
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
        try:
            yield draft
            with once_free(lambda: draft.open("rb+")) as written:
                os.fsync(written.fileno())
            once_free(lambda: draft.replace(path))
        finally:
            with suppress(OSError):  # the next write clears it
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise Refused(f"Cannot write {path}: {error.strerror}.") from error
    _clear_drafts(path)


def _clear_drafts(path: Path) -> None:
    """Remove the drafts that killed writers left, with their SQLite journals."""
    with suppress(OSError):
        for left in list(path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.part*")):
            left.unlink()


def set_aside(path: Path) -> None:
    """Keep a file that cannot be read from being overwritten, since its owner may yet mend it."""
    with suppress(OSError):
        once_free(lambda: path.replace(path.with_stem(f"{path.stem}.unreadable")))


def typed_line(text: str) -> str:
    """Give what a user typed as one clean line, or refuse it if it is too long to keep."""
    if len(text) > _LONGEST_TYPED:
        raise Refused(f"That is over {_LONGEST_TYPED} characters long.")
    return one_line(text)


def one_line(text: str) -> str:
    """Give text without the control characters and line breaks that would upset a terminal."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    visible = (" " if unicodedata.category(char) in ("Cc", "Cs") else char for char in text)
    return " ".join(unicodedata.normalize("NFC", "".join(visible)).split())
