"""The words on a page of a PDF, whichever way they run, and the lines that they make."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import atan2, degrees
from typing import Any, NamedTuple

from ..files import one_line

# Shares of a letter's height. They are our own judgement, from how type is set.
_WORD_GAP = 0.15  # a space is about 0.25
_OVERPRINT = 0.1  # a letter drawn again so near to itself is only made bold
_SAME_LINE = 0.5
_SMALL = 0.85  # a superscript is smaller than this, and raised by more than the next
_RAISED = 0.1
_NARROW = 0.75  # of another digit's width. Of the ordinary digits, only a 1 is ever narrower
_MOST_TILT = 10  # degrees. Text that leans further is a stamp or a watermark
_FIGURE_WEIGHT = 10  # words that one figure outweighs
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Box(NamedTuple):
    """A rectangle in points, measured from the top left."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def holds(self, point: tuple[float, float]) -> bool:
        return self.left <= point[0] < self.right and self.top <= point[1] < self.bottom

    def turned(self, turns: int) -> "Box":
        """Give the box as it lies once the page is turned clockwise by some quarters."""
        box = self
        for _ in range(turns % 4):
            box = Box(-box.bottom, box.left, -box.top, box.right)
        return box


def box_round(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


class Word(NamedTuple):
    """A run of letters with no gap in it."""

    text: str
    box: Box
    turns: int  # clockwise quarter turns of the page that would set it upright

    @property
    def upright_box(self) -> Box:
        return self.box.turned(self.turns)

    def turned(self, turns: int) -> "Word":
        return Word(self.text, self.box.turned(turns), (self.turns - turns) % 4)


def words_of(chars: Sequence[Mapping[str, Any]]) -> list[Word]:
    """Join pdfplumber's characters into words, in the order in which they were drawn."""
    runs: list[list[Word]] = [[]]
    drawn: dict[tuple[str, int, int], list[Box]] = {}
    widest_ones = _widest_ones(chars)
    for char in chars:
        letter = _letter(char)
        if not letter or not letter.text.strip():
            runs.append([])
        elif _is_overprint(letter, drawn):
            continue
        elif runs[-1] and _follows(runs[-1][-1], letter):
            if _is_superscript_glyph(letter, runs[-1][-1], widest_ones.get(char["fontname"], 0)):
                letter = letter._replace(text=letter.text.translate(_SUPERSCRIPTS))
            runs[-1].append(letter)
        else:
            runs.append([letter])
    return [_word(run) for run in runs if run]


def _letter(char: Mapping[str, Any]) -> Word | None:
    across, up, *_ = char["matrix"]
    angle = degrees(atan2(up, across))
    turns = round(angle / 90)
    if abs(angle - 90 * turns) > _MOST_TILT:
        return None
    return Word(char["text"], Box(char["x0"], char["top"], char["x1"], char["bottom"]), turns % 4)


def _widest_ones(chars: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """Give the width of the widest `1` in each font, as a share of its height."""
    widest: dict[str, float] = {}
    for char in chars:
        letter = _letter(char) if char["text"] == "1" else None
        if letter:
            widest[char["fontname"]] = max(widest.get(char["fontname"], 0), _relative_width(letter))
    return widest


def _relative_width(letter: Word) -> float:
    box = letter.upright_box
    return box.width / box.height if box.height else 0


def _is_superscript_glyph(letter: Word, before: Word, widest_one: float) -> bool:
    """A font's own superscript is stored as a digit of full height on the line. Only its width gives it away."""
    if not letter.text.isdecimal() or not before.text.isdecimal():
        return False
    usual = _relative_width(before)
    if letter.text == "1":
        usual = min(usual, widest_one)
    return _relative_width(letter) < _NARROW * usual


def _is_overprint(letter: Word, drawn: dict[tuple[str, int, int], list[Box]]) -> bool:
    """Tell whether a letter was drawn here already, and note it if not. `drawn` is by letter and whole points."""
    box = letter.box
    near = _OVERPRINT * letter.upright_box.height
    column, row = round(box.left), round(box.top)
    for key in ((letter.text, column + across, row + down) for across in (-1, 0, 1) for down in (-1, 0, 1)):
        if any(abs(other.left - box.left) < near and abs(other.top - box.top) < near for other in drawn.get(key, ())):
            return True
    drawn.setdefault((letter.text, column, row), []).append(box)
    return False


def _follows(before: Word, letter: Word) -> bool:
    first = before.upright_box
    second = letter.upright_box
    if before.turns != letter.turns or not _share_a_line(first, second):
        return False
    return first.left <= second.left < first.right + _WORD_GAP * max(first.height, second.height)


def _share_a_line(first: Box, second: Box) -> bool:
    return abs(first.centre[1] - second.centre[1]) < _SAME_LINE * max(first.height, second.height)


def _word(letters: Sequence[Word]) -> Word:
    return Word(_joined(letters, ""), box_round(letter.box for letter in letters), letters[0].turns)


def _joined(parts: Sequence[Word], gap: str) -> str:
    """Join letters or words. A raised digit becomes a superscript, or a footnote would make 2.5 into 2.51."""
    tallest = max((part.upright_box for part in parts), key=lambda box: box.height)
    text = ""
    last: Box | None = None
    for part in parts:
        box = part.upright_box
        is_raised = box.height < _SMALL * tallest.height and tallest.bottom - box.bottom > _RAISED * tallest.height
        if last and not is_raised and box.left - last.right > _WORD_GAP * tallest.height / 2:
            text += gap
        text += part.text.translate(_SUPERSCRIPTS) if is_raised else part.text
        last = box
    return text


def usual_turns(words: Iterable[Word]) -> int:
    """Tell which way most figures run. Headers are often set on end, but the figures under them are not."""
    counts: Counter[int] = Counter()
    for word in words:
        counts[word.turns] += _FIGURE_WEIGHT if any(map(str.isdigit, word.text)) else 1
    return counts.most_common(1)[0][0] if counts else 0


def lines_of(words: Iterable[Word]) -> list[Word]:
    """Join words into lines, in the order in which they are read."""
    lines: list[list[Word]] = []
    for word in sorted(words, key=lambda word: (word.turns, word.upright_box.centre[1])):
        if lines and lines[-1][0].turns == word.turns and _share_a_line(lines[-1][0].upright_box, word.upright_box):
            lines[-1].append(word)
        else:
            lines.append([word])
    return [_line(sorted(line, key=lambda word: word.upright_box.left)) for line in lines]


def _line(words: Sequence[Word]) -> Word:
    return Word(one_line(_joined(words, " ")), box_round(word.box for word in words), words[0].turns)
