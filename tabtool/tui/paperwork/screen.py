"""The paperwork screen: four lists, in which Enter opens a row and Delete removes it."""

from collections.abc import Callable, Iterable
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widgets import OptionList, TabbedContent, TabPane

from ...errors import Refused
from ...job import Job
from ...job.state.status import JobState
from ...job.store.transactions import translate_sqlite_errors
from ...report.data import ReportData
from ..base import HELP, UNITS, BaseScreen
from ..dialogs.small_dialogs import Choose, Notice
from . import details, issuing, lists
from .rows import PaperworkContext, Row

_PAGES: dict[str, Callable[[PaperworkContext], Iterable[Row]]] = {
    "report": issuing.rows,
    "details": details.rows,
    "deficiencies": lists.deficiency_rows,
    "review": lists.review_rows,
}


def _row_text(row: Row) -> Text:
    about = f"\n  {row.about}" if row.about else ""
    return Text.assemble((row.title, "bold"), about)


class PaperworkScreen(BaseScreen):
    """A tab for each page of the paperwork. Its rows are built again after every dialog."""

    about = (
        "Report writes the report, checks the job and merges other laptops' copies. Details are what the report needs "
        "beyond the readings. Deficiencies come from findings or are raised by hand; remarks are listed with them. "
        "Review lists what a reviewer would ask about. Enter opens a row. Each change is journalled at once."
    )
    AUTO_FOCUS = "#report OptionList"
    DEFAULT_CSS = "PaperworkScreen TabPane OptionList { height: 1fr; max-height: 100%; margin: 0 1; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("p", "page('report')", "Report", tooltip="Write the report, check the job, or merge a copy"),
        Binding("d", "page('details')", "Details", tooltip="Project, firm, instruments, nameplates and tolerances"),
        Binding("f", "page('deficiencies')", "Deficiencies", tooltip="Raise and close deficiencies, and add remarks"),
        Binding("v", "page('review')", "Review", tooltip="The review notes, and any conflicts from merging"),
        Binding("delete", "remove", "Remove", show=False, tooltip="Remove an instrument, a band, a logo or a remark"),
        UNITS,
        HELP,
        Binding("escape", "dismiss", "Back", tooltip="Back to the job"),
    ]

    def __init__(self, job: Job, job_state: JobState) -> None:
        super().__init__()
        self._job = job
        self._data = ReportData(job, job_state)
        self._work_count = self._count_work(job)
        self._rows: list[Row] = []

    @property
    def subject(self) -> tuple[Job, str | None]:
        return self._job, None

    def body(self) -> ComposeResult:
        with TabbedContent():
            for page in _PAGES:
                yield TabPane(page.title(), OptionList(), id=page)

    @property
    def _page(self) -> str:
        return self.query_one(TabbedContent).active or "report"

    @property
    def _list(self) -> OptionList:
        return self.query_one(f"#{self._page} OptionList", OptionList)

    def action_page(self, page: str) -> None:
        if page != self._page:
            self.set_focus(None)
            self.query_one(TabbedContent).active = page

    def on_tabbed_content_tab_activated(self) -> None:
        self.redraw()
        self._list.focus()

    def redraw(self) -> None:
        open_count = f"Open deficiencies: {len(self._data.open_deficiencies)}"
        self.head(f"{self._job.name} · Report and details", open_count, self._data.simulated)
        build_rows = _PAGES[self._page]
        self._rows = list(build_rows(PaperworkContext(self._data, self.app.settings)))
        options = self._list
        cursor = options.highlighted or 0
        options.set_options(_row_text(row) for row in self._rows)
        options.highlighted = min(cursor, len(self._rows) - 1)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        row = self._rows[event.option_index]
        if row.open:
            self._attempt(row.open)

    def action_remove(self) -> None:
        row = self._rows[self._list.highlighted or 0]
        remove = row.remove
        if not remove:
            self.notify("This row cannot be removed.")
            return

        def remove_if_chosen(index: int | None) -> None:
            if index:  # neither the first option nor Escape
                self._attempt(remove)

        options = [("Keep it", ""), ("Remove it", "The journal keeps what it was.")]
        self.app.push_screen(Choose(row.title, options), remove_if_chosen)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            self._follow(action())
        except Refused as fault:
            self._follow(Notice("That cannot be done", str(fault)))

    def _follow(self, outcome: object) -> None:
        """Show the next dialog if there is one, or else show what has changed."""
        if isinstance(outcome, Screen):
            self.app.push_screen(outcome, self._follow)
        else:
            self._catch_up()
            self.redraw()

    def _catch_up(self) -> None:
        """Read the details again. Runs and the site are slow to read, so they are kept unless a merge added to them."""
        work_count = self._count_work(self._job)
        if work_count == self._work_count:
            self._data = ReportData(self._job, self._data.job_state)
            return
        self._work_count = work_count
        self._job.reload_site()
        self._data = ReportData(self._job)

    @staticmethod
    def _count_work(job: Job) -> int:
        """Count the journal's rows that belong to runs or to edits of the site."""
        with translate_sqlite_errors(job.path):
            return int(job.db.execute("SELECT count(*) FROM journal WHERE kind != 'fact'").fetchone()[0])
