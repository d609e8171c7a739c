"""Looking over which tag and point each object stands for, before any is bound."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding as Key
from textual.binding import BindingType
from textual.widgets import DataTable

from ...controls import bindings
from ...controls.bindings import Binding
from ...controls.point_kinds import POINT_KINDS
from ...errors import Refused
from ...instruments.bacnet.points import PointState
from ...job import Job
from ...text import counted
from ..base import HELP, BaseScreen, plain
from ..dialogs.search_dialog import Option, SearchDialog, holding

_COLUMN_WIDTHS = {"Bind": 4, "Name": 26, "Value": 14, "Tag and point": 26}
_UNSAVED = "Nothing here is bound yet. S binds what is ticked, and Esc again leaves without."


@dataclass
class Candidate:
    """An object that may be bound. Its binding has no tag until one is suggested or chosen."""

    binding: Binding
    ticked: bool
    state: PointState | None = None  # where the device has been asked
    description: str = ""


class _Objects(DataTable[Text]):
    """The table, with a row for each object."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Key("enter", "screen.choose", "Choose", tooltip="Say which tag and point this object is")
    ]


class MatchesScreen(BaseScreen):
    """Lists objects with their suggested matches, and binds those that are ticked."""

    about = (
        "The matches are suggested from the words in each object's name, so look them over: a wrong one would put "
        "another sensor's value in the report. Nothing is bound until you press S."
    )
    AUTO_FOCUS = "_Objects"
    DEFAULT_CSS = """
    MatchesScreen DataTable { height: 1fr; overflow-x: hidden; }
    MatchesScreen #said { color: $warning; max-height: 5; padding: 0 1; }
    MatchesScreen #about { height: 3; padding: 0 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Key("space", "tick", "Tick", tooltip="Tick or untick this match"),
        Key("s", "save", "Bind ticked", tooltip="Bind all that are ticked"),
        HELP,
        Key("escape", "leave", "Cancel", tooltip="Leave, and bind nothing"),
    ]

    def __init__(self, job: Job, heading: str, candidates: Sequence[Candidate], remarks: Sequence[str]) -> None:
        super().__init__()
        self._job = job
        self._heading = heading
        self._candidates = sorted(candidates, key=lambda candidate: not candidate.ticked)
        self._remarks = " ".join(remarks)
        self._warned = False

    def body(self) -> ComposeResult:
        yield _Objects(cursor_type="row")
        yield plain("said")
        yield plain("about")

    def on_mount(self) -> None:
        self._table = self.query_one(_Objects)
        for column, width in _COLUMN_WIDTHS.items():
            self._table.add_column(column, key=column, width=width)
        for place, candidate in enumerate(self._candidates):
            self._table.add_row(*_cells(candidate), key=str(place))
        self.put("said", self._remarks)
        self.redraw()

    @property
    def _selected(self) -> Candidate:
        return self._candidates[self._table.cursor_row]

    @property
    def _ticked(self) -> list[Binding]:
        return [candidate.binding for candidate in self._candidates if candidate.ticked]

    def redraw(self) -> None:
        self.head(self._heading, f"{len(self._ticked)} ticked")
        selected = self._selected
        fault = f"It {selected.state.fault}." if selected.state and selected.state.fault else ""
        facts = (selected.binding.name, selected.description, selected.binding.where, fault)
        self.put("about", " · ".join(filter(None, facts)))

    def on_data_table_row_highlighted(self) -> None:
        self.redraw()

    def _set(self, chosen: Candidate, binding: Binding, ticked: bool) -> None:
        """Change a row, and untick any other that stands for the same point."""
        chosen.binding = binding
        for place, candidate in enumerate(self._candidates):
            if candidate is chosen or (ticked and candidate.binding.key == binding.key):
                candidate.ticked = ticked and candidate is chosen
                for column, cell in zip(_COLUMN_WIDTHS, _cells(candidate), strict=True):
                    self._table.update_cell(str(place), column, cell)
        self._warned = False
        self.redraw()

    def action_tick(self) -> None:
        selected = self._selected
        if selected.binding.tag:
            self._set(selected, selected.binding, not selected.ticked)
        else:
            self.action_choose()

    def action_choose(self) -> None:
        selected = self._selected
        state = selected.state
        kinds = [kind for kind in POINT_KINDS.values() if not (state and state.unit) or kind.takes_unit_of(state)]
        if state and not kinds:
            self.put("said", f"{selected.binding.name} {state.wrong_unit('any point that tabtool reads')}.")
            return
        options: list[Option[tuple[str, str]]] = [
            (f"{item.tag} {kind.name}", item.location or "", (item.tag, kind.name))
            for item in self._job.site.equipment
            for kind in kinds
            if kind.suits(item)
        ]

        def search(text: str) -> list[Option[tuple[str, str]]]:
            return [option for option in options if holding(text, option[0], option[1])]

        def chosen(choice: tuple[str, str] | None) -> None:
            if choice:
                self._set(selected, replace(selected.binding, tag=choice[0], point=choice[1]), ticked=True)

        self.app.push_screen(
            SearchDialog(f"What is {selected.binding.name or selected.binding.object}?", search), chosen
        )

    def action_save(self) -> None:
        try:
            bindings.bind(self._job, self._ticked)
        except Refused as fault:
            self.put("said", str(fault))
        else:
            self.notify(f"Bound {counted(len(self._ticked), 'point')}.")
            self.dismiss()

    def action_leave(self) -> None:
        if self._warned or not self._ticked:
            self.dismiss()
        else:
            self._warned = True
            self.put("said", _UNSAVED)


def _cells(candidate: Candidate) -> list[Text]:
    binding = candidate.binding
    state = candidate.state
    value = ""
    if state:
        value = "no reading" if state.fault else state.shown
    tick = "yes" if candidate.ticked else "-"
    return [Text(cell) for cell in (tick, binding.name or str(binding.object), value, f"{binding.tag} {binding.point}")]
