"""Just enough SVG for the report's drawings, which the PDF and the HTML share. Sizes are in points."""

import unicodedata
from collections.abc import Iterable
from html import escape

Point = tuple[float, float]

WIDTH = 500.0
FONTS = ("Arial", "Liberation Sans", "Helvetica", "Libertinus Serif")  # the last comes with typst

INK = "#1c2630"
QUIET = "#5b6773"
RULE = "#c9d1d9"
ACCENT = "#17456e"
WASH = "#e3edf6"
GOOD = "#1a7040"
BAD = "#b3261e"
DOUBT = "#8a5a00"
WHITE = "#fff"

_SMALLEST_TEXT = 4.5
_LONGEST_CUT_TEXT = 120  # characters; more never fit, and trying each length would be slow
_CHARACTER_EMS = (
    dict.fromkeys("abcdefghknopqsuvxyz0123456789#$?_+=<>", 0.6)
    | dict.fromkeys("fijlrtI .,:;/-()[]'!|", 0.36)
    | dict.fromkeys("ABCDEFHJKLNPRSTUVXYZ", 0.72)
    | dict.fromkeys("mwMW@%", 1.0)
)


def ems(text: str) -> float:
    """Estimate how wide text is, in multiples of its font size. It is never much less than the truth."""
    return sum(_CHARACTER_EMS.get(char) or _unlisted_ems(char) for char in text)


def _unlisted_ems(char: str) -> float:
    is_full_width = unicodedata.east_asian_width(char) in ("W", "F")
    return 1.0 if is_full_width else 0.8


class Canvas:
    """A drawing as wide as the page. Text is always drawn over shapes."""

    def __init__(self, height: float) -> None:
        self._height = height
        self._paths: dict[str, list[str]] = {}  # by style, which keeps a large drawing small
        self._texts: list[str] = []

    def path(self, outline: str, stroke: str = INK, fill: str = "none", width: float = 0.8, dash: str = "") -> None:
        style = f'stroke="{stroke}" fill="{fill}" stroke-width="{width}"'
        if dash:
            style += f' stroke-dasharray="{dash}"'
        self._paths.setdefault(style, []).append(outline)

    def line(self, points: Iterable[Point], stroke: str = INK, width: float = 0.8, dash: str = "") -> None:
        self.path("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points), stroke, width=width, dash=dash)

    def box(self, x: float, y: float, width: float, height: float, stroke: str = "none", fill: str = "none") -> None:
        self.path(f"M{x:.1f} {y:.1f}h{width:.1f}v{height:.1f}h{-width:.1f}z", stroke, fill)

    def dot(self, x: float, y: float, radius: float, stroke: str, fill: str) -> None:
        arc = f"a{radius} {radius} 0 1 0"
        self.path(f"M{x - radius:.1f} {y:.1f}{arc} {2 * radius} 0{arc} {-2 * radius} 0z", stroke, fill, 0.9)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float = 7,
        anchor: str = "start",
        fill: str = INK,
        bold: bool = False,
        room: float = WIDTH,
    ) -> None:
        """Write text. Where it would take more than `room` it is set smaller, and then cut short."""
        if len(text) * size > room:
            size = max(min(size, room / (ems(text) or 1)), _SMALLEST_TEXT)
            while ems(text) * size > room + 0.01 and len(text) > 2:
                text = text[: min(len(text) - 2, _LONGEST_CUT_TEXT)] + "…"
        style = f'font-size="{size:.1f}" text-anchor="{anchor}" fill="{fill}"'
        if bold:
            style += ' font-weight="bold"'
        self._texts.append(f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(printable(text))}</text>')

    def svg(self) -> str:
        size = f'viewBox="0 0 {WIDTH:g} {self._height:g}" font-family="{", ".join(FONTS)}, sans-serif"'
        paths = (f'<path d="{"".join(outlines)}" {style}/>' for style, outlines in self._paths.items())
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(paths)}{"".join(self._texts)}</svg>'


def printable(text: str) -> str:
    """Put a space in place of each character that XML forbids."""
    if text.isprintable():
        return text
    return "".join(" " if _is_forbidden(char) else char for char in text)


def _is_forbidden(char: str) -> bool:
    return char in "\ufffe\uffff" or unicodedata.category(char) in ("Cc", "Cs")
