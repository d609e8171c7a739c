"""The way into a procedure: choosing one that suits, its options, and resuming one that was paused."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ...errors import Refused
from ...files import one_line
from ...job import Job
from ...job.report_details import Details
from ...job.store.journal import Entry
from ...runner import PROCEDURES, Run
from ...site import Tolerance
from ...site.preflight import before_run
from ...text import join_limited
from ...units import render
from ..background import BusyDialog
from ..base import BaseApp
from .form import Form, FormField
from .small_dialogs import Choose, Notice


class ProcedureLauncher:
    """Leads through the dialogs that start or resume a run on some tags, and hands the run to `enter`."""

    def __init__(self, app: BaseApp, job: Job, tags: Sequence[str], enter: Callable[[Run], None]) -> None:
        self._app = app
        self._job = job
        self._tags = tuple(tags)
        self._enter = enter

    def offer(self, paused: Sequence[Entry], has_outdated: bool = False) -> None:
        """List the paused runs, newest first, then the procedures that suit, then those that do not."""
        options: list[tuple[str, str]] = []
        actions: list[Callable[[], object]] = []
        resumable = [(entry.start.procedure, entry.start.tags) for entry in reversed(paused)]
        for name, tags in resumable:
            options.append((f"Resume {name} on {join_limited(tags, 3)}", ""))
            actions.append(partial(self._resume, name, tags))

        procedures, _ = PROCEDURES.scan()
        why_unfit = {name: procedure.unfit(self._job.site, self._tags) for name, procedure in procedures.items()}
        if not has_outdated:
            why_unfit |= {name: "no result here is outdated" for name in procedures if procedures[name].renews}
        for name in sorted(procedures, key=lambda name: (bool(why_unfit[name]), procedures[name].rank)):
            if (name, self._tags) in resumable:
                continue
            title = procedures[name].title
            if why_unfit[name]:
                reason = f"Does not suit: {why_unfit[name]}."
                options.append((title, reason))
                actions.append(partial(self._show_notice, title, reason))
            else:
                options.append((title, procedures[name].summary))
                actions.append(partial(self._ask_options, name))

        def chosen(index: int | None) -> None:
            if index is not None:
                actions[index]()

        self._app.push_screen(Choose(f"Start on {join_limited(self._tags, 3)}", options), chosen)

    def _show_notice(self, heading: str, text: str) -> None:
        self._app.push_screen(Notice(heading, text))

    def _resume(self, name: str, tags: Sequence[str]) -> None:
        def replay() -> Run | Refused:
            try:
                return Run(self._job, name, tags, technician=self._app.settings.technician)
            except Refused as fault:
                return fault

        def resumed(run: Run | Refused | None) -> None:
            if isinstance(run, Run):
                self._enter(run)
            else:
                self._show_notice("Cannot resume", str(run))

        dialog = BusyDialog(f"Resuming {name}", replay)
        if dialog.is_over_at_once():
            resumed(dialog.outcome.result())
        else:
            self._app.push_screen(dialog, resumed)

    def _ask_options(self, name: str) -> None:
        def started(run: Run | None) -> None:
            if run:
                self._enter(run)

        procedure = PROCEDURES.load(name)
        settings = self._app.settings
        fields = []
        if procedure.most_meters > 1:
            fields.append(FormField("meters", "Meters, 1 or 2", "1"))
        if Details.of(self._job).bands:
            fields.append(FormField("tolerance", "Tolerance, %", example="as in the job's details"))
        else:
            fields.append(FormField("tolerance", "Tolerance, %", "10", example="10, or -5/+10"))
        fields.append(FormField("technician", "Technician", settings.technician))

        warnings = before_run(self._job.site, procedure.schedule_checks, self._tags)
        warning = "\n".join(render(line, settings.display) for line in warnings)
        heading = f"{procedure.title} on {join_limited(self._tags, 3)}"
        form = Form(heading, fields, "Start", partial(self._start, name), ready=True, warning=warning)
        self._app.push_screen(form, started)

    def _start(self, name: str, typed: Mapping[str, str]) -> Run:
        meters = typed.get("meters", "1")
        if meters not in ("1", "2"):
            raise Refused("There are 1 or 2 meters.")
        tolerance = Tolerance.parse(typed["tolerance"]) if typed["tolerance"] else None
        technician = one_line(typed["technician"])
        if not technician:
            raise Refused("Every reading is recorded with the technician's name.")
        self._app.settings.technician = technician
        self._app.settings.save()
        return Run(self._job, name, self._tags, technician=technician, meters=int(meters), tolerance=tolerance)
