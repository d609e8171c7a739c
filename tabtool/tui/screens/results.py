"""Design against actual: as a table, as a plot of before and after, and with the findings, runs and log behind it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import ClassVar

from rich.cells import cell_len, set_cell_size
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import DataTable, OptionList, Static, TabbedContent, TabPane

from ...job import Job
from ...job.state.answer_history import log_lines
from ...job.state.findings import FinishedRun
from ...job.state.status import JobState, Status
from ...job.state.text_rows import LOG_HEADERS, finding_rows, log_row, percent, result_headers, result_row
from ...report.trace import explanation, verdict_word
from ...text import join_limited
from ..base import HELP, UNITS, BaseScreen, plain
from ..theme import colour_for
from ..widgets.tolerance_bar import Scale
from .trace import RunScreen, TraceScreen, run_lines

_ROWS_AT_ONCE = 60
_PAGES = ("table", "plot", "findings", "runs", "log")


class _Table(DataTable[Text]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "select_cursor", "Trace", tooltip="The arithmetic and the readings behind this row")
    ]


class ResultsScreen(BaseScreen):
    about = (
        "'Before' is the flow as first found, and 'After' the last, taken as the system was left. "
        "'not final' is a reading from a run that has not finished. An inferred flow comes from other readings. "
        "Enter on a row traces its figures to the readings behind them."
    )
    AUTO_FOCUS = ""
    DEFAULT_CSS = """
    ResultsScreen #explanation { max-height: 6; padding: 0 1; }
    ResultsScreen #runs OptionList { height: auto; max-height: 5; margin: 0 1 1 1; }
    ResultsScreen #run { padding: 0 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("t", "page('table')", "Table", tooltip="Design against actual for every valve"),
        Binding("p", "page('plot')", "Plot", tooltip="Per cent of design before and after"),
        Binding("f", "page('findings')", "Findings", tooltip="Findings and notes"),
        Binding("r", "page('runs')", "Runs", tooltip="What each finished run gave, with its arithmetic and plots"),
        Binding("l", "page('log')", "Log", tooltip="Every answered step"),
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Back", tooltip="Back to the job"),
    ]

    def __init__(self, job: Job, job_state: JobState, first: str | None = None) -> None:
        """The table opens at the tag `first`."""
        super().__init__()
        self._job, self._job_state = job, job_state
        site = job_state.site
        roots = [root.tag for system in site.systems for root in site.roots(system)]
        self._statuses = [job_state.statuses[item.tag] for item in site.walk(*roots)]
        self._first_row = next((row for row, status in enumerate(self._statuses) if status.item.tag == first), 0)
        self._findings = len(job_state.findings) + len(job_state.notes)
        self._unfilled: dict[str, object] = {}
        self._drawn = ""  # the page
        self._runs = job_state.finished[::-1]

    def body(self) -> ComposeResult:
        # What stands beside the finals is not in their table.
        with TabbedContent(initial="runs" if self._runs and not self._runs[0].outcome.final else "table"):
            with TabPane("Table", id="table"):
                yield _Table(cursor_type="row", fixed_columns=1)
                yield plain("remarks")
                yield plain("explanation")
            with TabPane("Plot", id="plot"):
                yield plain("axis")
                yield VerticalScroll(plain("bars"))
            with TabPane(f"Findings ({self._findings})", id="findings"):
                yield VerticalScroll(plain("found"))
            with TabPane(f"Runs ({len(self._runs)})", id="runs"):
                yield OptionList(*map(self._run_name, self._runs))
                yield VerticalScroll(plain("run"))
            with TabPane("Log", id="log"):
                yield DataTable(cursor_type="row")

    def action_page(self, page: str) -> None:
        if page != (tabs := self.query_one(TabbedContent)).active:
            self.set_focus(None)
            tabs.active = page

    def on_mount(self) -> None:
        self.redraw()  # or the first frames are empty, and then cut to the widths of the headings

    def on_tabbed_content_tab_activated(self, event: TabbedContent.TabActivated) -> None:
        if event.pane.id != self._drawn:
            self.redraw()
        event.pane.query("DataTable, OptionList, VerticalScroll").first().focus()

    def on_resize(self) -> None:
        if self.query_one(TabbedContent).active == "plot":
            self.redraw()

    def redraw(self) -> None:
        words = [status.label if status.result else "open" for status in self._statuses]
        counts = ", ".join(f"{words.count(word)} {word}" for word in dict.fromkeys(words) if word != "open")
        self.head(f"{self._job.name} · Results", counts, self._job_state.simulated)
        draw = self._draw_table, self._draw_plot, self._draw_findings, self._draw_run, self._draw_log
        self._drawn = self.query_one(TabbedContent).active or "table"
        draw[_PAGES.index(self._drawn)]()

    def _colour(self, status: Status) -> str:
        return colour_for(self.app.current_theme, status.label)

    def _fill(self, page: str, headers: Sequence[str], rows: Iterable[Sequence[Text]]) -> None:
        table = self.query_one(f"#{page} DataTable", DataTable)
        cursor = self._first_row if page == "table" and not table.row_count else table.cursor_row
        table.clear(columns=True).add_columns(*map(Text, headers))
        self._unfilled[page] = rest = iter(rows)

        def add(count: int) -> None:
            """A few at a time, so that a long table shows at once and keys are answered while it fills."""
            if self._unfilled[page] is rest and len(table.add_rows(islice(rest, count))) == count:
                self.set_timer(0.01, lambda: add(_ROWS_AT_ONCE))

        add(cursor + _ROWS_AT_ONCE)
        table.move_cursor(row=cursor)
        if cursor and cursor == self._first_row:  # what it feeds comes after it
            table.call_after_refresh(table.scroll_to, y=cursor, animate=False)

    def _draw_table(self) -> None:
        def cells(status: Status) -> list[Text]:
            tag, *figures, verdict, _ = result_row(self._job_state, status.item.tag, self.units)
            return [
                Text(tag),
                *(Text(figure, justify="right") for figure in figures),
                Text(verdict, self._colour(status)),
            ]

        self._fill("table", result_headers(self.units)[:-1], map(cells, self._statuses))

    def on_data_table_row_highlighted(self, event: DataTable.RowHighlighted) -> None:
        if event.data_table is self.query_one("#table DataTable"):
            item, result = self._statuses[event.cursor_row].item, self._statuses[event.cursor_row].result
            place = ", ".join(filter(None, (item.tag, item.location, item.valve)))
            self.put("remarks", f"{place}. {result_row(self._job_state, item.tag, self.units)[-1]}")
            lines = explanation(replace(result, remark=""), self.units) if result else ()
            self.put("explanation", "\n".join(lines))

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        if event.data_table is self.query_one("#table DataTable"):
            self.app.push_screen(TraceScreen(self._job, self._job_state, self._statuses[event.cursor_row].item.tag))

    def _run_name(self, run: FinishedRun) -> Text:
        tags = self._job_state.starts[run.entry.started_as].detail_json["tags"]
        plots = " Enter shows its plot." * bool(run.outcome.plots)
        words = Counter(
            verdict_word(one, self._job_state.is_recheck(run.entry)) or "preset" for one in run.outcome.results
        )
        counts = ", ".join(f"{count} {word}" for word, count in words.items()) or "no results"
        return Text(f"{run.entry.time:%Y-%m-%d %H:%M} {run.procedure} on {join_limited(tags, 2)}: {counts}.{plots}")

    def _draw_run(self) -> None:
        run = self._runs[self.query_one(OptionList).highlighted or 0] if self._runs else None
        lines = run_lines(run, self._job_state, self.units) if run else [Text("No run has finished yet.")]
        self.query_one("#run", Static).update(Text("\n").join(lines))

    def on_option_list_option_highlighted(self) -> None:
        if self.query_one(TabbedContent).active == "runs":
            self._draw_run()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.app.push_screen(RunScreen(self._job, self._job_state, self._runs[event.option_index]))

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
            figures = f" {percent(status.found_ratio):>6} {percent(status.ratio, status.tolerance):>6}"
            line = scale.line(status.tolerance, marks, str(theme.secondary))
            lines.append(Text.assemble(set_cell_size(status.item.tag, names), line, figures))
        self.query_one("#bars", Static).update(Text("\n").join(lines))

    def _draw_findings(self) -> None:
        rows = finding_rows(self._job_state, self.units)
        lines = [Text.assemble((tag, "bold"), f"  {kind}\n  {text}") for tag, kind, text in rows]
        self.query_one("#found", Static).update(Text("\n").join(lines) or "There are no findings or notes.")

    def _draw_log(self) -> None:
        lines = log_lines(self._job.journal.entries("answer"))
        self._fill("log", LOG_HEADERS, ([Text(cell) for cell in log_row(line, self.units)] for line in reversed(lines)))
