"""Design against actual: as a table, as a plot of before and after, and with the findings and the log behind it."""

import math
from collections.abc import Iterable, Sequence
from typing import ClassVar

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import DataTable, Static, TabbedContent, TabPane

from ..job import Job
from ..job.history import log_lines
from ..job.sheets import LOG_HEADERS, finding_rows, log_row, percent, result_headers, result_row
from ..job.status import Board, Status
from .band import Scale
from .base import HELP, UNITS, Page, plain
from .theme import colour_for

_PAGES = ("table", "plot", "findings", "log")


class ResultsScreen(Page):
    about = (
        "'Before' is the flow as first found, and 'After' the last, taken as the system was left. "
        "'not final' is a reading from a run that has not finished. An inferred flow is a sum of other readings."
    )
    AUTO_FOCUS = "#table DataTable"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("t", "page('table')", "Table", tooltip="Design against actual for every valve"),
        Binding("p", "page('plot')", "Plot", tooltip="Per cent of design before and after"),
        Binding("f", "page('findings')", "Findings", tooltip="Findings and notes"),
        Binding("l", "page('log')", "Log", tooltip="Every answered step"),
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Back", tooltip="Back to the job"),
    ]

    def __init__(self, job: Job, board: Board) -> None:
        super().__init__()
        self._job, self._board = job, board
        site = board.site
        roots = [root.tag for system in site.systems for root in site.roots(system)]
        self._statuses = [board.statuses[item.tag] for item in site.walk(*roots)]
        self._findings = len(board.findings) + len(board.notes)

    def body(self) -> ComposeResult:
        with TabbedContent():
            with TabPane("Table", id="table"):
                yield DataTable(cursor_type="row", fixed_columns=1)
                yield plain("remarks")
            with TabPane("Plot", id="plot"):
                yield plain("axis")
                yield VerticalScroll(plain("bars"))
            with TabPane(f"Findings ({self._findings})", id="findings"):
                yield VerticalScroll(plain("found"))
            with TabPane("Log", id="log"):
                yield DataTable(cursor_type="row")

    def action_page(self, page: str) -> None:
        self.set_focus(None)
        self.query_one(TabbedContent).active = page

    def on_tabbed_content_tab_activated(self, event: TabbedContent.TabActivated) -> None:
        self.redraw()
        event.pane.query("DataTable, VerticalScroll").first().focus()

    def on_resize(self) -> None:
        if self.query_one(TabbedContent).active == "plot":
            self.redraw()

    def redraw(self) -> None:
        words = [status.word if status.result else "open" for status in self._statuses]
        counts = ", ".join(f"{words.count(word)} {word}" for word in dict.fromkeys(words) if word != "open")
        self.head(f"{self._job.name} · Results", counts, self._board.simulated)
        draw = self._draw_table, self._draw_plot, self._draw_findings, self._draw_log
        draw[_PAGES.index(self.query_one(TabbedContent).active or "table")]()

    def _colour(self, status: Status) -> str:
        return colour_for(self.app.current_theme, status.word)

    def _fill(self, page: str, headers: Sequence[str], rows: Iterable[Sequence[Text]]) -> None:
        table = self.query_one(f"#{page} DataTable", DataTable)
        cursor = table.cursor_row
        table.clear(columns=True).add_columns(*map(Text, headers))
        table.add_rows(rows)
        table.move_cursor(row=cursor)

    def _draw_table(self) -> None:
        def cells(status: Status) -> list[Text]:
            tag, *figures, verdict, _ = result_row(self._board, status.item.tag, self.units)
            return [
                Text(tag),
                *(Text(figure, justify="right") for figure in figures),
                Text(verdict, self._colour(status)),
            ]

        self._fill("table", result_headers(self.units)[:-1], map(cells, self._statuses))

    def on_data_table_row_highlighted(self, event: DataTable.RowHighlighted) -> None:
        if event.data_table is self.query_one("#table DataTable"):
            item = self._statuses[event.cursor_row].item
            place = ", ".join(filter(None, (item.tag, item.location, item.valve)))
            self.put("remarks", f"{place}. {result_row(self._board, item.tag, self.units)[-1]}")

    def _draw_plot(self) -> None:
        read = [status for status in self._statuses if status.ratio is not None or status.found_ratio is not None]
        if not read:
            self.put("axis", "Nothing has been read yet.")
            return
        ratios = [ratio for status in read for ratio in (status.ratio, status.found_ratio) if ratio is not None]
        names = min(max(cell_len(status.item.tag) for status in read), 20) + 1
        ends = min(math.floor(min(ratios) * 2) / 2, 0.5), min(max(math.ceil(max(ratios) * 4) / 4, 1.5), 3.0)
        scale, theme = Scale(max(self.size.width - names - 19, 20), *ends), self.app.current_theme
        self.put(
            "axis", f"Per cent of design:  o before   # after   [=] tolerance\n{'':{names}}{scale.axis()} Before  After"
        )
        lines = []
        for status in read:
            marks = (
                (status.found_ratio, "o", f"bold {theme.foreground}"),
                (status.ratio, "#", f"bold reverse {self._colour(status)}"),
            )
            figures = f" {percent(status.found_ratio):>6} {percent(status.ratio):>6}"
            line = scale.line(status.tolerance, marks, str(theme.secondary))
            lines.append(Text.assemble(set_cell_size(status.item.tag, names), line, figures))
        self.query_one("#bars", Static).update(Text("\n").join(lines))

    def _draw_findings(self) -> None:
        rows = finding_rows(self._board, self.units)
        lines = [Text.assemble((tag, "bold"), f"  {kind}\n  {text}") for tag, kind, text in rows]
        self.query_one("#found", Static).update(Text("\n").join(lines) or "There are no findings or notes.")

    def _draw_log(self) -> None:
        lines = log_lines(self._job.journal.entries("answer"))
        self._fill("log", LOG_HEADERS, ([Text(cell) for cell in log_row(line, self.units)] for line in reversed(lines)))
