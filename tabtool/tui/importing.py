"""The form that makes a job from a schedule, or brings a job up to date."""

from collections.abc import Mapping
from pathlib import Path

from ..errors import Refused
from ..runner.jobs import import_schedule
from ..schedule import Imported
from .dialogs import Notice
from .form import Field, Form, path_from

_FIELDS = (
    Field("schedule", "Schedule", example="a CSV file; F2 to browse", is_file=True),
    Field("fluid", "Fluid", example="water, or propylene-glycol:30"),
    Field("temperature", "Temperature", example="while balancing, like 7 C or 180 F"),
    Field("valves", "Valve table", example="only for valves not in the catalogue", is_file=True),
)
_NEW_FIELDS = (
    Field("name", "Job name", example="by default, the schedule's"),
    Field("job", "Save as", example="by default, beside the schedule"),
)


def import_form(job_path: Path | None = None) -> Form[tuple[Path, Imported]]:
    def submit(typed: Mapping[str, str]) -> tuple[Path, Imported]:
        if not typed["schedule"]:
            raise Refused("Name the schedule's file, or press F2 to browse for it.")
        schedule = path_from(typed["schedule"])
        path = job_path or (path_from(typed["job"]) if typed["job"] else schedule.parent / f"{schedule.stem}.tab")
        if not job_path and path.exists():
            raise Refused(f"{path} exists already. Open it from the home screen, or fill in 'Save as'.")
        valves = path_from(typed["valves"]) if typed["valves"] else None
        options = {key: typed.get(key) or None for key in ("fluid", "temperature", "name")}
        return path, import_schedule(path, schedule, valves=valves, **options)

    if job_path:
        return Form("Import a revised or further schedule", _FIELDS, "Import", submit)
    return Form("New job", (*_FIELDS, *_NEW_FIELDS), "Create", submit)


def import_notice(path: Path, imported: Imported) -> Notice:
    lines = [f"{imported.added} added and {imported.changed} changed, in {path}", *imported.warnings]
    return Notice("Imported", "\n\n".join(lines))
