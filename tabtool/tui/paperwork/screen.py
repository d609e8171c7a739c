"""The office: four lists, in which Enter opens a row and Delete removes it."""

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
from .rows import Desk, Row

_PAGES: dict[str, Callable[[Desk], Iterable[Row]]] = {
    "report": issuing.rows,
    "details": details.rows,
    "deficiencies": lists.deficiency_rows,
    "review": lists.review_rows,
}


class OfficeScreen(BaseScreen):
    about = (
        "Report writes the report, checks the job and merges other laptops' copies. Details are what the report needs "
        "beyond the readings. Deficiencies come from findings or are raised by hand; remarks are listed with them. "
        "Review lists what a reviewer would ask about. Enter opens a row. Each change is journalled at once."
    )
    AUTO_FOCUS = "#report OptionList"
    DEFAULT_CSS = "OfficeScreen TabPane OptionList { height: 1fr; max-height: 100%; margin: 0 1; }"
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
        self._job, self._dossier, self._rows_read = job, ReportData(job, job_state), self._count_work(job)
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
        dossier, options = self._dossier, self._list
        still_open = sum(not one.closed for one in dossier.deficiencies)
        self.head(f"{self._job.name} · Report and details", f"Open deficiencies: {still_open}", dossier.simulated)
        self._rows, cursor = list(_PAGES[self._page](Desk(dossier, self.app.settings))), options.highlighted or 0
        options.set_options(Text.assemble((row.title, "bold"), row.about and f"\n  {row.about}") for row in self._rows)
        options.highlighted = min(cursor, len(self._rows) - 1)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if opening := self._rows[event.option_index].open:
            self._attempt(opening)

    def action_remove(self) -> None:
        row = self._rows[self._list.highlighted or 0]
        if not (remove := row.remove):
            self.notify("This row cannot be removed.")
            return
        options = [("Keep it", ""), ("Remove it", "The journal keeps what it was.")]
        self.app.push_screen(Choose(row.title, options), lambda place: self._attempt(remove) if place else None)

    def _attempt(self, deed: Callable[[], object]) -> None:
        try:
            self._follow(deed())
        except Refused as fault:
            self._follow(Notice("That cannot be done", str(fault)))

    def _follow(self, outcome: object) -> None:
        if isinstance(outcome, Screen):
            self.app.push_screen(outcome, self._follow)
        else:
            self._catch_up()
            self.redraw()

    def _catch_up(self) -> None:
        """Only a merge brings runs or edits of the site, which take long to read in a large job."""
        job, before, self._rows_read = self._job, self._rows_read, self._count_work(self._job)
        if before != self._rows_read:
            job.reload_site()
        self._dossier = ReportData(job, self._dossier.job_state if before == self._rows_read else None)

    @staticmethod
    def _count_work(job: Job) -> int:
        with translate_sqlite_errors(job.path):
            return int(job.db.execute("SELECT count(*) FROM journal WHERE kind != 'fact'").fetchone()[0])
