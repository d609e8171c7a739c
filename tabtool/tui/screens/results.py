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
from ...runner.correcting import find_row
from ...site.valve_names import valve_label
from ...text import join_limited
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.correction import ask_correction
from ..theme import colour_for
from ..widgets.tolerance_bar import Mark, ToleranceBar
from .trace import RunScreen, TraceScreen, run_lines

_ROWS_AT_ONCE = 60
# The plot's layout, in columns.
_WIDEST_TAG = 20
_ROOM_FOR_FIGURES = 19
_NARROWEST_BAR = 20
_LARGEST_RATIO_PLOTTED = 3.0  # one wild reading must not squeeze all the others together


class _Table(DataTable[Text]):
    """The table of results, in which Enter traces a row."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "select_cursor", "Trace", tooltip="The arithmetic and the readings behind this row")
    ]


class _Log(DataTable[Text]):
    """The table of answers, in which Enter corrects one."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "select_cursor", "Correct", tooltip="Correct this answer. The original stays on record")
    ]


class ResultsScreen(BaseScreen):
    """A job's results on five pages, each drawn when it is opened."""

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
        Binding("l", "page('log')", "Log", tooltip="Every answered step, and correcting one"),
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Back", tooltip="Back to the job"),
    ]

    def __init__(self, job: Job, job_state: JobState, first: str | None = None) -> None:
        """Open the table at the tag `first`."""
        super().__init__()
        self._job = job
        self._take_state(job_state)
        self._first_row = next((row for row, status in enumerate(self._statuses) if status.item.tag == first), 0)
        self._rows_to_add: dict[str, object] = {}  # by page, while its table fills
        self._page_drawn = ""
        self._corrections_shown = job.journal.corrections_made()

    def _take_state(self, job_state: JobState) -> None:
        self._job_state = job_state
        site = job_state.site
        roots = [root.tag for system in site.systems for root in site.roots(system)]
        self._statuses = [job_state.statuses[item.tag] for item in site.walk(*roots)]
        self._finding_count = len(job_state.findings) + len(job_state.notes)
        self._runs = [run for run in reversed(job_state.finished) if not run.is_on_worksheet]

    def _catch_up(self, _: None = None) -> None:
        """Show the results as any corrections made from here have left them."""
        made = self._job.journal.corrections_made()
        if made == self._corrections_shown:
            return
        self._corrections_shown = made
        self._take_state(JobState.of(self._job))
        self.query_one(TabbedContent).get_tab("findings").label = f"Findings ({self._finding_count})"
        self.query_one(OptionList).set_options(map(self._run_name, self._runs))
        self.redraw()

    def body(self) -> ComposeResult:
        first_page = "table"
        if self._runs and not self._runs[0].outcome.final:  # the table holds only final results
            first_page = "runs"
        with TabbedContent(initial=first_page):
            with TabPane("Table", id="table"):
                yield _Table(cursor_type="row", fixed_columns=1)
                yield plain("remarks")
                yield plain("explanation")
            with TabPane("Plot", id="plot"):
                yield plain("axis")
                yield VerticalScroll(plain("bars"))
            with TabPane(f"Findings ({self._finding_count})", id="findings"):
                yield VerticalScroll(plain("found"))
            with TabPane(f"Runs ({len(self._runs)})", id="runs"):
                yield OptionList(*map(self._run_name, self._runs))
                yield VerticalScroll(plain("run"))
            with TabPane("Log", id="log"):
                yield _Log(cursor_type="row")

    def action_page(self, page: str) -> None:
        tabs = self.query_one(TabbedContent)
        if page != tabs.active:
            self.set_focus(None)
            tabs.active = page

    def on_mount(self) -> None:
        self.redraw()  # or the first frames are empty, and then cut to the widths of the headings

    def on_tabbed_content_tab_activated(self, event: TabbedContent.TabActivated) -> None:
        if event.pane.id != self._page_drawn:
            self.redraw()
        event.pane.query("DataTable, OptionList, VerticalScroll").first().focus()

    def on_resize(self) -> None:
        if self.query_one(TabbedContent).active == "plot":
            self.redraw()

    def redraw(self) -> None:
        verdicts = [status.label for status in self._statuses if status.result]
        self.head(f"{self._job.name} · Results", _tally(verdicts), self._job_state.simulated)
        draw_page = {
            "table": self._draw_table,
            "plot": self._draw_plot,
            "findings": self._draw_findings,
            "runs": self._draw_run,
            "log": self._draw_log,
        }
        self._page_drawn = self.query_one(TabbedContent).active or "table"
        draw_page[self._page_drawn]()

    def _colour(self, status: Status) -> str:
        return colour_for(self.app.current_theme, status.label)

    def _fill(self, page: str, headers: Sequence[str], rows: Iterable[Sequence[Text]]) -> None:
        table = self.query_one(f"#{page} DataTable", DataTable)
        cursor = table.cursor_row
        if page == "table" and not table.row_count:
            cursor = self._first_row
        table.clear(columns=True).add_columns(*map(Text, headers))
        remaining = iter(rows)
        self._rows_to_add[page] = remaining

        def add(count: int) -> None:
            """Add a few rows at a time, so that a long table shows at once and keys are answered while it fills."""
            if self._rows_to_add[page] is not remaining:  # the page has been drawn again since
                return
            added = table.add_rows(islice(remaining, count))
            if len(added) == count:
                self.set_timer(0.01, lambda: add(_ROWS_AT_ONCE))

        add(cursor + _ROWS_AT_ONCE)
        table.move_cursor(row=cursor)
        if cursor and cursor == self._first_row:  # at the top, so that what it feeds is in view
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
            item = self._statuses[event.cursor_row].item
            result = self._statuses[event.cursor_row].result
            place = ", ".join(filter(None, (item.tag, item.location, valve_label(item, self.units))))
            self.put("remarks", f"{place}. {result_row(self._job_state, item.tag, self.units)[-1]}")
            lines = explanation(replace(result, remark=""), self.units) if result else ()
            self.put("explanation", "\n".join(lines))

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        if event.data_table is self.query_one("#table DataTable"):
            tag = self._statuses[event.cursor_row].item.tag
            self.app.push_screen(TraceScreen(self._job, self._job_state, tag), self._catch_up)
        else:
            entry = find_row(self._job, event.data_table.get_row_at(event.cursor_row)[0].plain)
            ask_correction(self.app, self._job, entry, self.units, self._catch_up)

    def _run_name(self, run: FinishedRun) -> Text:
        tags = self._job_state.starts[run.entry.started_as].start.tags
        is_recheck = self._job_state.is_recheck(run.entry)
        verdicts = [verdict_word(result, is_recheck) or "preset" for result in run.outcome.results]
        counts = _tally(verdicts) or "no results"
        name = f"{run.entry.time:%Y-%m-%d %H:%M} {run.procedure} on {join_limited(tags, 2)}: {counts}."
        if run.outcome.plots:
            name += " Enter shows its plot."
        return Text(name)

    def _draw_run(self) -> None:
        if self._runs:
            run = self._runs[self.query_one(OptionList).highlighted or 0]
            text = Text("\n").join(run_lines(run, self._job_state, self.units))
        else:
            text = Text("No run has finished yet.")
        self.query_one("#run", Static).update(text)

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
        tag_width = min(max(cell_len(status.item.tag) for status in read), _WIDEST_TAG) + 1
        bar = _bar_spanning(ratios, width=max(self.size.width - tag_width - _ROOM_FOR_FIGURES, _NARROWEST_BAR))
        key = "Per cent of design:  o before   # after   [=] tolerance"
        self.put("axis", f"{key}\n{'':{tag_width}}{bar.axis()} Before  After")
        lines = [self._plot_line(status, bar, tag_width) for status in read]
        self.query_one("#bars", Static).update(Text("\n").join(lines))

    def _plot_line(self, status: Status, bar: ToleranceBar, tag_width: int) -> Text:
        theme = self.app.current_theme
        before = Mark(status.found_ratio, "o", f"bold {theme.foreground}")
        after = Mark(status.ratio, "#", f"bold reverse {self._colour(status)}")
        line = bar.line(status.tolerance, (before, after), str(theme.secondary))
        figures = f" {percent(status.found_ratio):>6} {percent(status.ratio, status.tolerance):>6}"
        return Text.assemble(set_cell_size(status.item.tag, tag_width), line, figures)

    def _draw_findings(self) -> None:
        rows = finding_rows(self._job_state, self.units)
        lines = [Text.assemble((tag, "bold"), f"  {kind}\n  {text}") for tag, kind, text in rows]
        self.query_one("#found", Static).update(Text("\n").join(lines) or "There are no findings or notes.")

    def _draw_log(self) -> None:
        lines = log_lines(self._job.journal.entries("answer"))
        self._fill("log", LOG_HEADERS, ([Text(cell) for cell in log_row(line, self.units)] for line in reversed(lines)))


def _tally(verdicts: Iterable[str]) -> str:
    return ", ".join(f"{count} {verdict}" for verdict, count in Counter(verdicts).items())


def _bar_spanning(ratios: Sequence[float], width: int) -> ToleranceBar:
    """Give the usual bar, stretched down to a whole half and up to a whole quarter until it holds the ratios."""
    usual = ToleranceBar(width)
    least = min(math.floor(min(ratios) * 2) / 2, usual.least)
    most = max(math.ceil(max(ratios) * 4) / 4, usual.most)
    return ToleranceBar(width, least, min(most, _LARGEST_RATIO_PLOTTED))
