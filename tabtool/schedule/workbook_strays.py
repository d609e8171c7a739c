"""Clearing a zipped workbook of what makes it look huge: far cells that hold only a space, and sheets not read."""

import io
import re
import zipfile
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.sax.saxutils import unescape

from ..files import one_line

_XLSX_CELL = re.compile(rb"<((?:\w+:)?c)\s([^>]*)(?<!/)>(.*?)</\1>", re.DOTALL)
_XLSX_DIMENSION = re.compile(rb"<(?:\w+:)?dimension\s[^>]*/>")
_ODS_CELL = re.compile(rb"<table:table-cell\s([^>]*)(?<!/)>(.*?)</table:table-cell>", re.DOTALL)
_ODS_SHEET = re.compile(rb"(<table:table\s[^>]*)(?<!/)>.*?</table:table>", re.DOTALL)
_ODS_HIDING_STYLE = re.compile(rb'<style:style\s([^>]*)>\s*<style:table-properties\s[^>]*table:display="false"')
_TAG = re.compile(rb"<[^>]*>")


def will_be_read(title: str, is_hidden: bool, wanted: Sequence[str]) -> bool:
    if not wanted:
        return not is_hidden
    return one_line(title).casefold() in (one_line(name).casefold() for name in wanted)


def without_strays(raw: bytes, wanted: Sequence[str]) -> bytes:
    """Give a copy of a workbook, in memory, that holds the same for the sheets that will be read."""
    cleared = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(cleared, "w") as new:
        blanks = _blank_strings(old)
        for member in dict.fromkeys(old.namelist()):
            data = old.read(member)
            if member == "content.xml":
                data = _cleared_ods(data, wanted)
            elif member.startswith("xl/worksheets/") and member.endswith(".xml"):
                data = _cleared_xlsx(data, blanks)
            new.writestr(member, data)
    return cleared.getvalue()


def _blank_strings(archive: zipfile.ZipFile) -> set[bytes]:
    """Give the numbers of the shared strings that hold nothing but spaces."""
    if "xl/sharedStrings.xml" not in archive.namelist():
        return set()
    strings = ElementTree.fromstring(archive.read("xl/sharedStrings.xml"))
    return {b"%d" % number for number, string in enumerate(strings) if not "".join(string.itertext()).strip()}


def _text(xml: bytes) -> str:
    return _TAG.sub(b"", xml).decode(errors="replace").strip()


def _cleared_xlsx(xml: bytes, blanks: set[bytes]) -> bytes:
    def cleared(cell: re.Match[bytes]) -> bytes:
        _, attributes, content = cell.groups()
        is_shared = _attribute(attributes, b"t") == "s"
        is_blank = _text(content).encode() in blanks if is_shared else not _text(content)
        return b"" if is_blank else cell[0]

    return _XLSX_CELL.sub(cleared, _XLSX_DIMENSION.sub(b"", xml))


def _cleared_ods(xml: bytes, wanted: Sequence[str]) -> bytes:
    hiding = {_attribute(attributes, b"style:name") for attributes in _ODS_HIDING_STYLE.findall(xml)}

    def cleared_sheet(sheet: re.Match[bytes]) -> bytes:
        is_hidden = _attribute(sheet[1], b"table:style-name") in hiding
        if will_be_read(_attribute(sheet[1], b"table:name"), is_hidden, wanted):
            return sheet[0]
        return sheet[1] + b"></table:table>"

    def cleared_cell(cell: re.Match[bytes]) -> bytes:
        if _text(cell[2]) or _attribute(cell[1], b"office:value-type") not in ("", "string"):
            return cell[0]
        counts = re.findall(rb'table:number-[\w-]+="\d+"', cell[1])
        return b"<table:table-cell %s/>" % b" ".join(counts)

    return _ODS_CELL.sub(cleared_cell, _ODS_SHEET.sub(cleared_sheet, xml))


def _attribute(attributes: bytes, name: bytes) -> str:
    found = re.search(rb'(?:^|\s)%s="([^"]*)"' % name, attributes)
    return unescape(found[1].decode(errors="replace"), {"&quot;": '"', "&apos;": "'"}) if found else ""
