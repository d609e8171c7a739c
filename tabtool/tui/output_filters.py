"""What is done to every line on its way to the terminal, so that no screen has to think of sunlight or of ASCII."""

from functools import lru_cache

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.color import BLACK, WHITE, Color
from textual.filter import LineFilter

from ..ascii_fallback import spelt

_LEAST_CONTRAST = 7  # WCAG's enhanced level
_NOT_TEXT = " ▁▂▃▄▅▆▇▉▊▋▌▍▎▏"  # the ends of scroll bars


class Contrast(LineFilter):
    """Darkens or lightens any text that is too near its background."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        adjusted = []
        for text, style, control in segments:
            if style and text.strip(_NOT_TEXT):
                adjusted.append(Segment(text, _legible(style, background), control))
            else:
                adjusted.append(Segment(text, style))
        return adjusted


@lru_cache(1024)
def _contrasting(ink: Color, paper: Color) -> tuple[Color, Color]:
    """Move the ink towards black or white, and then the paper the other way, until they contrast enough."""
    if _contrast(BLACK, paper) > _contrast(WHITE, paper):
        far_ink, far_paper = BLACK, WHITE
    else:
        far_ink, far_paper = WHITE, BLACK
    pairs = [(ink.blend(far_ink, tenths / 10), paper) for tenths in range(11)]
    pairs += [(far_ink, paper.blend(far_paper, tenths / 10)) for tenths in range(1, 11)]
    return next(pair for pair in pairs if _contrast(*pair) >= _LEAST_CONTRAST)


def _legible(style: Style, background: Color) -> Style:
    if not style.color:
        return style
    paper = Color.from_rich_color(style.bgcolor) if style.bgcolor else background
    ink, paper = _contrasting(Color.from_rich_color(style.color), paper)
    return style + Style(color=ink.rich_color, bgcolor=paper.rich_color, dim=False)


def _contrast(first: Color, second: Color) -> float:
    """Give the contrast ratio, as WCAG 2 defines it."""
    darker, lighter = sorted((_luminance(first), _luminance(second)))
    return (lighter + 0.05) / (darker + 0.05)


def _luminance(colour: Color) -> float:
    """Give the relative luminance, as WCAG 2 defines it."""
    red, green, blue = map(_linear, colour.normalized)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def _linear(srgb: float) -> float:
    if srgb <= 0.04045:
        return srgb / 12.92
    return float(((srgb + 0.055) / 1.055) ** 2.4)


class Ascii(LineFilter):
    """Spells every line in ASCII, at the same width. A longer or shorter spelling is made up for at the next gap."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        line = "".join(segment.text for segment in segments)
        if line.isascii():
            return segments
        spellings = [char if char.isascii() else spelt(line, index) for index, char in enumerate(line)]
        fitted = iter(_fit_using_gaps(line, spellings) or map(_fit_in_place, line, spellings))
        return [Segment("".join(next(fitted) for _ in text), style, control) for text, style, control in segments]


def _fit_using_gaps(line: str, spellings: list[str]) -> list[str]:
    """Narrow or widen the line's gaps until its spellings have its width. Give nothing if there is no room."""
    fitted = []
    excess = 0  # columns
    for index, (char, spelling) in enumerate(zip(line, spellings, strict=True)):
        excess += cell_len(spelling) - cell_len(char)
        at_gap = line[index : index + 2] == "  "
        if excess > 0 and at_gap:
            spelling = ""
            excess -= 1
        elif excess < 0 and (at_gap or index == len(line) - 1):
            spelling += " " * -excess
            excess = 0
        fitted.append(spelling)
    return [] if excess else fitted


def _fit_in_place(char: str, spelling: str) -> str:
    """Fit a spelling into its character's own columns. A question mark is better than half a spelling."""
    room = cell_len(char) - cell_len(spelling)
    if room < 0:
        return "?" * cell_len(char)
    return spelling + " " * room
