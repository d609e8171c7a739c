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
        return [
            Segment(text, _legible(style, background), control)
            if style and text.strip(_NOT_TEXT)
            else Segment(text, style)
            for text, style, control in segments
        ]


@lru_cache(1024)
def _colours(ink: Color, paper: Color) -> tuple[Color, Color]:
    far_ink, far_paper = (BLACK, WHITE) if _contrast(BLACK, paper) > _contrast(WHITE, paper) else (WHITE, BLACK)
    inks = ((ink.blend(far_ink, tenths / 10), paper) for tenths in range(11))
    papers = ((far_ink, paper.blend(far_paper, tenths / 10)) for tenths in range(1, 11))
    return next(pair for pair in (*inks, *papers) if _contrast(*pair) >= _LEAST_CONTRAST)


def _legible(style: Style, background: Color) -> Style:
    if not style.color:
        return style
    paper = Color.from_rich_color(style.bgcolor) if style.bgcolor else background
    ink, paper = _colours(Color.from_rich_color(style.color), paper)
    return style + Style(color=ink.rich_color, bgcolor=paper.rich_color, dim=False)


def _contrast(one: Color, other: Color) -> float:
    darker, lighter = sorted(map(_luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def _luminance(colour: Color) -> float:
    red, green, blue = (
        part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in colour.normalized
    )
    return float(0.2126 * red + 0.7152 * green + 0.0722 * blue)


class Ascii(LineFilter):
    """A line must keep its width, so a longer or shorter spelling is made up for at the next gap."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        line = "".join(segment.text for segment in segments)
        if line.isascii():
            return segments
        spellings = [char if char.isascii() else spelt(line, place) for place, char in enumerate(line)]
        fitted = iter(_made_up(line, spellings) or map(_in_place, line, spellings))
        return [Segment("".join(next(fitted) for _ in text), style, control) for text, style, control in segments]


def _made_up(line: str, spellings: list[str]) -> list[str]:
    """Empty where there is no room."""
    fitted, over = [], 0
    for place, (char, spelling) in enumerate(zip(line, spellings, strict=True)):
        over += cell_len(spelling) - cell_len(char)
        if over > 0 and line[place : place + 2] == "  ":
            spelling, over = "", over - 1
        elif over < 0 and (line[place : place + 2] == "  " or place == len(line) - 1):
            spelling, over = spelling + " " * -over, 0
        fitted.append(spelling)
    return [] if over else fitted


def _in_place(char: str, spelling: str) -> str:
    """Better a question mark than half a spelling."""
    room = cell_len(char) - cell_len(spelling)
    return spelling + " " * room if room >= 0 else "?" * cell_len(char)
