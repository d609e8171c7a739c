"""Reading text however it was saved, and writing a file whole or not at all."""

import codecs
import os
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from .errors import Refused

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Decoded(NamedTuple):
    text: str
    guessed: bool  # nothing in the file said which code page it is in


def read_text(path: Path, most_mb: int) -> Decoded:
    try:
        if path.stat().st_size > most_mb * 1_000_000:
            raise Refused(f"{path.name} is over {most_mb} MB, which is more than tabtool reads.")
        raw = path.read_bytes()
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from error
    if raw.startswith(_WORKBOOK_MARKS):
        raise Refused(f"{path.name} is a workbook or an archive, not text. Save a table as CSV.")
    try:
        decoded = _decode(raw)
    except UnicodeDecodeError as error:
        raise Refused(f"{path.name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.") from error
    if "\0" in decoded.text:
        raise Refused(f"{path.name} is not a text file.")
    return decoded


def _decode(raw: bytes) -> Decoded:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return Decoded(raw.decode(encoding), guessed=False)
    if raw.count(0) > len(raw) / 4:
        little_endian = raw[1::2].count(0) > raw[::2].count(0)
        return Decoded(raw.decode("utf-16-le" if little_endian else "utf-16-be"), guessed=False)
    try:
        return Decoded(raw.decode("utf-8-sig"), guessed=False)
    except UnicodeDecodeError:
        return Decoded(raw.decode("cp1252"), guessed=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write. It takes the place of `path` only if the block ends well."""
    draft = path.parent / f".{path.name}.{secrets.token_hex(4)}.part"
    try:
        draft.touch(exist_ok=False)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise Refused(f"Cannot write {path}: {error.strerror}.") from error


def one_line(text: str) -> str:
    """Users' text without the control characters and line breaks that would upset a terminal."""
    visible = (" " if unicodedata.category(char) in ("Cc", "Cs") else char for char in text)
    return " ".join(unicodedata.normalize("NFC", "".join(visible)).split())
