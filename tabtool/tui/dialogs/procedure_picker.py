"""The way into a procedure: choosing one that suits, its options, and resuming one that was paused."""

from collections.abc import Callable, Mapping, Sequence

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
from .form import Field, Form
from .small_dialogs import Choose, Notice


class ProcedureLauncher:
    """`enter` is given the run, if one is started or resumed."""

    def __init__(self, app: BaseApp, job: Job, tags: Sequence[str], enter: Callable[[Run], None]) -> None:
        self._app, self._job, self._tags, self._enter = app, job, list(tags), enter

    def offer(self, paused: Sequence[Entry]) -> None:
        procedures, _ = PROCEDURES.scan()
        unfit = {name: procedure.unfit(self._job.site, tuple(self._tags)) for name, procedure in procedures.items()}
        resumable = [(start.detail_json["procedure"], start.detail_json["tags"]) for start in reversed(paused)]
        names = sorted(procedures, key=lambda name: (bool(unfit[name]), procedures[name].rank))
        names = [name for name in names if (name, self._tags) not in resumable]
        options = [(f"Resume {name} on {join_limited(tags, 3)}", "") for name, tags in resumable]
        options += [
            (procedures[name].title, f"Does not suit: {unfit[name]}." if unfit[name] else procedures[name].summary)
            for name in names
        ]

        def chosen(place: int | None) -> None:
            if place is None:
                return
            if place < len(resumable):
                self._resume(*resumable[place])
            elif unfit[name := names[place - len(resumable)]]:
                self._app.push_screen(Notice(*options[place]))
            else:
                self._ask_options(name)

        self._app.push_screen(Choose(f"Start on {join_limited(self._tags, 3)}", options), chosen)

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
                self._app.push_screen(Notice("Cannot resume", str(run)))

        working = BusyDialog(f"Resuming {name}", replay)
        if working.is_over_at_once():
            resumed(working.outcome.result())
        else:
            self._app.push_screen(working, resumed)

    def _ask_options(self, name: str) -> None:
        job, tags, settings = self._job, self._tags, self._app.settings

        def submit(typed: Mapping[str, str]) -> Run:
            if (meters := typed.get("meters", "1")) not in ("1", "2"):
                raise Refused("There are 1 or 2 meters.")
            tolerance = Tolerance.parse(typed["tolerance"]) if typed["tolerance"] else None
            if not (technician := one_line(typed["technician"])):
                raise Refused("Every reading is recorded with the technician's name.")
            settings.technician = technician
            settings.save()
            return Run(job, name, tags, technician=technician, meters=int(meters), tolerance=tolerance)

        procedure = PROCEDURES.load(name)
        band, example = ("", "as in the job's details") if Details.of(job).bands else ("10", "10, or -5/+10")
        fields = (
            *[Field("meters", "Meters, 1 or 2", "1")] * (procedure.most_meters > 1),
            Field("tolerance", "Tolerance, %", band, example=example),
            Field("technician", "Technician", settings.technician),
        )
        warning = "\n".join(
            render(line, settings.display) for line in before_run(job.site, PROCEDURES.load(name).schedule_checks, tags)
        )
        form = Form(
            f"{procedure.title} on {join_limited(tags, 3)}", fields, "Start", submit, ready=True, warning=warning
        )
        self._app.push_screen(form, lambda run: self._enter(run) if run else None)
