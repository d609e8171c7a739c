"""The form that makes a job from a schedule, or brings a job up to date. Nothing is written until the preview."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.binding import Binding, BindingType
from textual.events import Paste
from textual.widgets import Input

from ...errors import Refused
from ...files import one_line
from ...hydraulics.fluids import Fluid
from ...runner.schedule_import import import_schedule, save_if_unchanged
from ...schedule import Imported, Pasted
from ...schedule.header_vocabulary import fluid_in
from ...settings import Settings
from ...site import Site
from ...units import Kind, UnitSystem, parse
from ..dialogs.form import FormField, TextInput, path_from
from ..dialogs.large_dialogs import LongForm, TableBox
from ..dialogs.linking_dialog import LinkingDialog
from ..dialogs.small_dialogs import Notice
from ..editor.next_step_hint import what_is_missing
from .preview import PreviewScreen
from .preview_text import told

_PASTED = "(the pasted table)"
_FIELDS = (
    FormField("schedule", "Schedule", example="a PDF, a workbook or CSV; or paste a table", is_file=True),
    FormField("fluid", "Fluid", example="water, or 30 % propylene glycol"),
    FormField("temperature", "Temperature", example="while balancing, like 7 C or 180 F"),
    FormField("valves", "Valve table", example="only for valves not in the catalogue", is_file=True),
)
_NEW_FIELDS = (
    FormField("name", "Job name", example="by default, the schedule's"),
    FormField("job", "Save as", example="by default, beside the schedule"),
)


class _ScheduleLine(TextInput):
    """The line for the schedule's file, into which a whole table may be pasted."""

    def on_paste(self, event: Paste) -> None:
        """An input keeps only the first line of what is pasted into it."""
        if len(event.text.strip().splitlines()) > 1 and isinstance(self.screen, _ImportForm):
            event.stop()
            event.prevent_default()
            self.screen.take_pasted(event.text)


class _ImportForm(LongForm[Any]):
    """Asks for a schedule, shows its preview and then the links it suggests, and closes with the job and the result."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("f8", "paste")]

    def __init__(self, job_path: Path | None) -> None:
        heading = "Import a revised or further schedule" if job_path else "New job"
        super().__init__(heading, _FIELDS if job_path else (*_FIELDS, *_NEW_FIELDS), "Preview", self._preview)
        self._job_path = job_path
        self._pasted = Pasted("")

    def keys(self) -> str:
        return "Up, Down move   Enter preview   F2 browse   F8 paste   Esc cancel"

    def line(self, field: FormField) -> Input:
        if field.key == "schedule":
            return _ScheduleLine(placeholder=field.example, id=field.key, compact=True)
        return super().line(field)

    def action_paste(self) -> None:
        about = "Copy the table with its headers from a spreadsheet, and paste it here."
        self.app.push_screen(TableBox("Paste a table", about, str, self._pasted.text), self.take_pasted)

    def take_pasted(self, text: str | None) -> None:
        if text:
            self._pasted = Pasted(text)
            self.query_one("#schedule", Input).value = _PASTED

    def submitted(self, result: PreviewScreen) -> None:
        """The form stays under the preview, to come back to."""

        def closed(_: None) -> None:
            if result.imported:
                self._offer_links(result.imported, result.units)

        self.app.push_screen(result, closed)

    def _offer_links(self, imported: Imported, display: UnitSystem) -> None:
        def finish(site: Site | None) -> None:
            self.dismiss((self._path, imported._replace(site=site or imported.site)))

        save = partial(save_if_unchanged, self._path, imported.site)
        dialog = LinkingDialog(imported.site, imported.tags, display, save)
        if imported.added and dialog.has_anything_to_offer:
            self.app.push_screen(dialog, finish)
        else:
            finish(None)

    def _preview(self, typed: Mapping[str, str]) -> PreviewScreen:
        if not typed["schedule"]:
            raise Refused("Name the schedule's file, press F2 to browse for it, or press F8 to paste a table.")
        schedule = self._pasted if typed["schedule"] == _PASTED else path_from(typed["schedule"])
        if isinstance(schedule, Path) and not schedule.is_file():
            raise Refused(f"There is no file {schedule}. Press F2 to browse for it.")
        self._path = self._job_path or _new_path(typed, schedule)
        if typed["temperature"]:
            parse(typed["temperature"], Kind.TEMPERATURE)
        fluid = fluid_in(typed["fluid"]) or typed["fluid"]
        if fluid:
            Fluid.named(fluid)
        run = partial(
            import_schedule,
            self._path,
            schedule,
            valves=path_from(typed["valves"]) if typed["valves"] else None,
            fluid=fluid or None,
            temperature=typed["temperature"] or None,
            name=typed.get("name") or None,
        )
        return PreviewScreen(schedule, run)


def _new_path(typed: Mapping[str, str], schedule: Path | Pasted) -> Path:
    if typed["job"]:
        path = path_from(typed["job"])
    elif isinstance(schedule, Path):
        path = schedule.parent / f"{schedule.stem}.tab"
    elif typed["name"]:
        path = file_for(typed["name"])
    else:
        raise Refused("A job from a pasted table needs a name.")
    if path.exists():
        raise Refused(f"{path} exists already. Open it from the home screen, or fill in 'Save as'.")
    return path


def file_for(name: str) -> Path:
    """Give a job's path in the present folder, without the characters that Windows forbids."""
    return Path.cwd() / (re.sub(r'[<>:"/\\|?*]', "-", one_line(name))[:100] + ".tab")


def import_form(job_path: Path | None = None) -> LongForm[tuple[Path, Imported]]:
    return _ImportForm(job_path)


def import_notice(path: Path, imported: Imported) -> Notice:
    """Make the notice of what was imported, and of what is left to do."""
    lines = [f"{imported.added} added and {imported.changed} changed, in {path}"]
    if what_is_missing(imported.site):
        lines.append("Not every terminal has a parent and a valve yet. Give them in the editor (E on the job).")
    not_yet_seen = imported._replace(skipped=(), warnings=[])  # those were in the preview
    return Notice("Imported", "\n\n".join([*lines, *told(not_yet_seen, Settings.load().display)]))
