"""What each page of the office is made of: rows, each of which opens a dialog."""

from collections.abc import Callable
from typing import Any, NamedTuple

from textual.screen import Screen

from ...report.data import ReportData
from ...settings import Settings


class Desk(NamedTuple):
    dossier: ReportData
    settings: Settings


class Row(NamedTuple):
    """A dialog may end by giving another, which is shown next."""

    title: str
    about: str
    open: Callable[[], Screen[Any]] | None = None
    remove: Callable[[], None] | None = None
