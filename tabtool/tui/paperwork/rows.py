"""What each page of the paperwork is made of: rows, each of which opens a dialog."""

from collections.abc import Callable
from typing import Any, NamedTuple

from textual.screen import Screen

from ...report.data import ReportData
from ...settings import Settings


class PaperworkContext(NamedTuple):
    """What a page builds its rows from."""

    data: ReportData
    settings: Settings


class Row(NamedTuple):
    """A line of a page. Enter shows the dialog that `open` gives, which may end by giving another to show next."""

    title: str
    about: str
    open: Callable[[], Screen[Any]] | None = None
    remove: Callable[[], None] | None = None
