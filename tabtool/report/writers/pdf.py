"""The PDF, through typst. The template is fixed and the report reaches it as JSON, so no text is ever source."""

import base64
import json
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import typst

from ...text import join_limited
from ..document import Document
from .pdf_layout import document_json


def write_pdf(document: Document, path: Path, paper: str) -> list[str]:
    """Write the PDF, and give warnings of anything that it could not show."""
    fonts = typst.Fonts()
    warnings = []
    logo = base64.b64decode(document.logo["data"]) if document.logo else b""
    if logo and not can_show(logo):
        logo = b""
        warnings.append("The logo cannot be read as a picture, and has been left out.")
    text = json.dumps(document_json(document, paper) | {"logo": bool(logo)}, ensure_ascii=False)
    template = Path(__file__).with_name("report.typ").read_bytes()
    path.write_bytes(_compile({"main.typ": template, "report.json": text.encode(), "logo": logo}, fonts))
    missing = _missing_glyphs(sorted(filter(_may_lack_a_glyph, set(text))), fonts)
    if missing:
        named = join_limited(f"{char} (U+{ord(char):04X})" for char in missing)
        warnings.append(f"No font here has {named}, so the PDF shows boxes. Install a font for that script.")
    return warnings


def can_show(picture: bytes) -> bool:
    """Say whether typst can read a picture."""
    files = {"main.typ": b'#image(read("logo", encoding: none), width: 1cm)', "logo": picture}
    try:
        _compile(files, typst.Fonts(include_system_fonts=False))
    except typst.TypstError:
        return False
    return True


def _compile(files: Mapping[str, bytes], fonts: typst.Fonts) -> bytes:
    """Compile `main.typ` in a temporary folder, since typst takes only text from memory."""
    with TemporaryDirectory(prefix="tabtool-", ignore_cleanup_errors=True) as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        return typst.compile(Path(folder, "main.typ"), font_paths=fonts, format="pdf", pdf_tags=False)


def _may_lack_a_glyph(char: str) -> bool:
    """Every font has ASCII. Spaces, combining marks and format characters need no glyph of their own."""
    category = unicodedata.category(char)
    return char > "~" and not category.startswith(("Z", "M", "Cf"))


def _missing_glyphs(chars: Sequence[str], fonts: typst.Fonts) -> list[str]:
    """Find the characters that no font has, by halving.

    Typst draws a box for a missing glyph and says nothing, except under PDF/A, where it stops.
    """
    inputs = {"text": " ".join(chars)}
    try:
        typst.compile(
            b"#sys.inputs.text", font_paths=fonts, sys_inputs=inputs, format="pdf", pdf_standards="a-2b", timestamp=0
        )
    except typst.TypstError:
        if len(chars) <= 1:
            return list(chars)
        half = len(chars) // 2
        return _missing_glyphs(chars[:half], fonts) + _missing_glyphs(chars[half:], fonts)
    return []
