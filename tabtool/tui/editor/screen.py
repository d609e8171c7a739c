"""The site editor. Every change is saved at once, and can be undone for as long as the editor is open."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from ...errors import Refused
from ...hydraulics.fluids import Fluid
from ...job import Job
from ...runner.schedule_import import export_schedule
from ...schedule.user_valve_library import keep, kept_models
from ...site import Equipment, Site, ValveModel, editing
from ...site.equipment import Service
from ...site.kinds import BRANCH, EQUIPMENT_KINDS, PUMP, EquipmentKind
from ...site.preflight import faults_of, in_brief
from ...text import join_limited
from ...units import Words, render
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.form import Form, FormField, path_from
from ..dialogs.linking_dialog import LinkingDialog
from ..dialogs.search_dialog import holding
from ..dialogs.small_dialogs import Choose, Notice
from ..dialogs.valve_picker import OtherChoice, enter_table, valve_picker
from . import forms
from .next_step_hint import last_checks, terminals_without_valve, what_is_missing
from .outline import Outline, OutlineRow
from .parent_picker import move_under, parent_picker
from .undo import UndoHistory

_KEYS = "F find   L link   U, D reorder   Del remove   Y redo   C check   X export"
_KINDS_TO_ADD = tuple(reversed(EQUIPMENT_KINDS.values()))  # from the terminals inwards, the most often added first


class SiteScreen(BaseScreen):
    """Shows a job's site as an outline, with a key for each way of changing it."""

    about = (
        "Each system is listed from its pump outwards, in pipe order: nearest the pump first. Mark lines to move them, "
        "give them a valve or change them together; with none marked, a key acts on the line in hand. "
        "'*' is marked, and '!' would spoil a run. Every change is saved at once."
    )
    DEFAULT_CSS = """
    SiteScreen Outline { height: 1fr; max-height: 100%; margin: 0 1; }
    SiteScreen #doubt { height: 3; padding: 0 1; border-top: solid $panel; color: $warning; }
    SiteScreen #said { padding: 0 1; text-style: bold; max-height: 3; }
    SiteScreen #keys { padding: 0 1; color: $secondary; }
    """
    AUTO_FOCUS = "Outline"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "add", "Add", tooltip="Add terminals, a branch, a pump or a system"),
        Binding("space", "mark", "Mark", tooltip="Mark or unmark this line; on a system, all its terminals"),
        Binding("f", "find", "Find", show=False, tooltip="Mark all whose tag, place or valve holds some words"),
        Binding("m", "move", "Move", tooltip="Put under a branch, or a new one"),
        Binding("l", "link", "Link", show=False, tooltip="Put terminals under the pumps that they fit"),
        Binding("u", "shift(-1)", "Up", show=False, tooltip="One place nearer the pump"),
        Binding("d", "shift(1)", "Down", show=False, tooltip="One place further from the pump"),
        Binding("v", "valve", "Valve", tooltip="Choose the valve fitted, or enter its table"),
        Binding("delete", "remove", "Remove", show=False, tooltip="Remove; what it fed takes its place"),
        Binding("z", "undo", "Undo", tooltip="Take back the last change"),
        Binding("y", "redo", "Redo", show=False, tooltip="Make again what was undone"),
        Binding("c", "check", "Check", show=False, tooltip="List what would spoil a run"),
        Binding("x", "export", "Export", show=False, tooltip="Write the site as a plain schedule"),
        replace(UNITS, show=False),
        HELP,
        Binding("escape", "leave", "Done", tooltip="Unmark all; with none marked, back to the job"),
    ]

    def __init__(self, job: Job) -> None:
        super().__init__()
        self.job = job
        self.outline = Outline(self._faults_at)
        self._history = UndoHistory(job)
        self._next_step = ""

    @property
    def site(self) -> Site:
        return self.job.site

    @property
    def subject(self) -> tuple[Job, str | None]:
        return self.job, self._selected_tag

    @property
    def _selected_tag(self) -> str | None:
        return self.outline.selected.tag if self.outline.selected else None

    def _chosen_tags(self) -> list[str]:
        """Give the marked tags in pipe order, or else the selected one."""
        chosen = self.outline.marked or {self._selected_tag or ""}
        return [row.tag for row in self.outline.rows if row.tag and row.tag in chosen]

    def _require_tags(self) -> list[str]:
        """Give the chosen tags for a key that needs some. If there are none, say how to choose."""
        tags = self._chosen_tags()
        if not tags:
            self.put("said", "Go to a line, or mark some. Space on a system marks all its terminals.")
        return tags

    def body(self) -> ComposeResult:
        yield self.outline
        yield plain("doubt")
        yield plain("said")
        yield plain("keys", _KEYS)

    def on_mount(self) -> None:
        self.redraw()
        self.put("said", "")

    def redraw(self, at: OutlineRow | None = None) -> None:
        self._next_step = what_is_missing(self.site) or last_checks(self.site)
        self.outline.fill(self.site, self.units, at or self.outline.selected)

    def _faults_at(self, tag: str | None) -> list[Words]:
        if tag and tag in self.site:
            return faults_of(self.site, self.site[tag])
        return []

    def on_cursor_list_moved(self) -> None:
        marked = len(self.outline.marked)
        self.head(f"{self.job.name}: the site", f"{marked} marked" if marked else "")
        faults = " ".join(render(fault, self.units) for fault in self._faults_at(self._selected_tag))
        self.put("doubt", faults or self._next_step)

    # Saving and undoing

    def _save(
        self,
        site: Site,
        description: str,
        at: OutlineRow | None = None,
        unmark: bool = True,
        renamed: Mapping[str, str] | None = None,
    ) -> None:
        changed = self._history.save(editing.with_models(site, kept=kept_models()), description, renamed)
        if unmark:
            self.outline.marked.clear()
        self.redraw(at)
        self.put("said", f"{description}." if changed else "Nothing has changed.")

    @contextmanager
    def _showing_refusal(self) -> Iterator[None]:
        try:
            yield
        except Refused as fault:
            self.put("said", f"Not done. {fault}")

    def action_undo(self) -> None:
        with self._showing_refusal():
            self.put("said", f"Undone: {self._history.undo()}.")
            self.redraw()

    def action_redo(self) -> None:
        with self._showing_refusal():
            self.put("said", f"Redone: {self._history.redo()}.")
            self.redraw()

    # Marking

    def action_leave(self) -> None:
        if self.outline.marked:
            self.outline.marked.clear()
            self.redraw()
        else:
            self.dismiss()

    def action_mark(self) -> None:
        row = self.outline.selected
        if not row:
            return
        if row.tag:
            self.outline.toggle_marks({row.tag})
            self.outline.action_step(1)
        else:
            terminals = {item.tag for item in self.site.equipment if item.system == row.system and item.kind.is_load}
            self.outline.toggle_marks(terminals)

    def action_find(self) -> None:
        def submit(typed: Mapping[str, str]) -> None:
            words = typed["words"]
            found = [item for item in self.site.in_pipe_order() if holding(words, item.tag, item.location, item.valve)]
            if not found:
                raise Refused("No tag, place or valve holds that.")
            self.outline.marked |= {item.tag for item in found}
            self.redraw(OutlineRow(found[0].system, found[0].tag))

        field = FormField("words", "Words", example="of a tag, a place or a valve")
        self.app.push_screen(Form("Find and mark", [field], "Mark", submit))

    # Changing the site

    def action_add(self) -> None:
        row = self.outline.selected
        if not row:
            self._add_system()
            return

        def chosen(index: int | None) -> None:
            if index == len(_KINDS_TO_ADD):
                self._add_system()
            elif index is not None:
                self._add_equipment(_KINDS_TO_ADD[index], row)

        # Loads are in the plural, since they are mostly added as a range of tags.
        names = [f"{kind.name}s" if kind.is_load else kind.name for kind in _KINDS_TO_ADD]
        options = [(name.capitalize(), "") for name in (*names, "system")]
        self.app.push_screen(Choose("Add", options), chosen)

    def _add_equipment(self, kind: EquipmentKind, row: OutlineRow) -> None:
        """Add under the selected pump or branch, or next after the selected terminal. A pump goes under nothing."""
        parent = after = None
        if row.tag and not kind.drives_water:
            selected = self.site[row.tag]
            if selected.kind.is_load:
                parent = selected.parent
                after = selected.tag
            else:
                parent = selected.tag

        def add(items: list[Equipment]) -> None:
            tags = [item.tag for item in items]
            site = editing.add(self.site, items, after)
            self._save(site, f"Added {join_limited(tags, 4)}", OutlineRow(row.system, tags[-1]))

        blank = Equipment(tag="", type=kind.name, system=row.system, parent=parent)
        where = f"under {parent}" if parent else f"to {row.system}"
        self.app.push_screen(forms.new_form(f"Add a {kind.name} {where}", blank, self.units, add))

    def _add_system(self) -> None:
        def save(name: str, fluid: Fluid, service: Service | None, pump: str) -> None:
            if pump:
                first = Equipment(tag=pump, type=PUMP.name, service=service)
            else:
                taken = {item.tag.upper() for item in self.site.equipment}
                first = Equipment(tag=editing.unused_name("MAIN", taken), type=BRANCH.name, service=service)
            site = editing.add_system(self.site, name, fluid, first)
            self._save(site, f"Added the system {name}", OutlineRow(name, first.tag))

        self.app.push_screen(forms.system_form(self.site, None, self.units, save))

    def action_change(self) -> None:
        def change(items: dict[str, Equipment]) -> None:
            renamed = {tag: item.tag for tag, item in items.items() if item.tag != tag}
            self._save(editing.change(self.site, items), f"Changed {join_limited(list(items), 4)}", renamed=renamed)

        items = [self.site[tag] for tag in self._chosen_tags()]
        if len(items) > 1:
            self.app.push_screen(forms.many_form(items, self.units, change))
        elif items:
            self.app.push_screen(forms.edit_form(items[0], self.units, change))
        elif self.outline.selected:
            self._change_system(self.outline.selected.system)

    def _change_system(self, system: str) -> None:
        def save(name: str, fluid: Fluid, service: Service | None, _pump: str) -> None:
            site = editing.change_system(self.site, system, name, fluid, service)
            self._save(site, f"Changed {name}", OutlineRow(name))

        self.app.push_screen(forms.system_form(self.site, system, self.units, save))

    def action_move(self) -> None:
        def move(target: OutlineRow | None) -> None:
            if target:
                with self._showing_refusal():
                    site, description = move_under(self.site, tags, target, self.units)
                    self._save(site, description)

        tags = self._require_tags()
        if tags:
            self.app.push_screen(parent_picker(self.site, self.outline.rows, tags), move)

    def action_shift(self, step: int) -> None:
        tags = self._require_tags()
        if tags:
            direction = "nearer" if step < 0 else "further from"
            with self._showing_refusal():
                site = editing.shift(self.site, set(tags), step)
                self._save(site, f"Moved {join_limited(tags, 4)} {direction} the pump", unmark=False)

    def action_remove(self) -> None:
        tags = self._require_tags()
        if tags:
            with self._showing_refusal():
                self._save(editing.remove(self.site, set(tags)), f"Removed {join_limited(tags, 4)}")

    def action_link(self) -> None:
        def save(site: Site) -> None:
            self._save(site, "Gave the pumps and valves as shown")

        dialog = LinkingDialog(self.site, [item.tag for item in self.site.equipment], self.units, save)
        if dialog.has_anything_to_offer:
            self.app.push_screen(dialog)
        else:
            self.put("said", "No terminals were found to fit a pump that feeds nothing. M moves them by hand.")

    def action_valve(self) -> None:
        def table_entered(model: ValveModel) -> None:
            keep(model)
            self._assign_valve(tags, model.name, model)

        def chosen(choice: str | OtherChoice | None) -> None:
            with self._showing_refusal():
                if choice is OtherChoice.NEW_TABLE:
                    enter_table(self.app, table_entered)
                elif choice is OtherChoice.NO_VALVE:
                    self._assign_valve(tags, None)
                elif choice:
                    self._assign_valve(tags, choice)

        tags = self._require_tags()
        if not tags:
            return
        with self._showing_refusal():
            own_models = [model for model in self.site.models if not model.family] + list(kept_models())
            least_flow = min(filter(None, map(self.site.design_flow, tags)), default=None)
            density = self.site.fluid(tags[0]).density
            heading = f"The valve of {join_limited(tags, 3)}"
            self.app.push_screen(valve_picker(heading, own_models, least_flow, density, self.units), chosen)

    def _assign_valve(self, tags: list[str], valve: str | None, *new_models: ValveModel) -> None:
        site = editing.change(self.site, {tag: replace(self.site[tag], valve=valve) for tag in tags})
        self._save(editing.with_models(site, new_models), f"Gave {valve or 'no valve'} to {join_limited(tags, 4)}")

    # Checking and exporting

    def action_check(self) -> None:
        lines = [render(line, self.units) for line in in_brief(self.site, self.site.equipment)]
        without_valve = terminals_without_valve(self.site)
        if without_valve:
            lines.append(f"No valve yet for {join_limited(without_valve)}. A run asks for each on reaching it.")
        self.app.push_screen(Notice("What would spoil a run", "\n\n".join(lines) or "Nothing in the schedule would."))

    def action_export(self) -> None:
        warned_of: set[Path] = set()

        def submit(typed: Mapping[str, str]) -> None:
            path = path_from(typed["file"])
            if path.exists() and path not in warned_of:
                warned_of.add(path)
                raise Refused(f"{path} exists already. Press Enter again to replace it.")
            self.put("said", export_schedule(self.job, path, self.units))

        suggested = self.job.path.with_name(f"{self.job.path.stem}-site.csv")
        field = FormField("file", "File", str(suggested), is_file=True)
        self.app.push_screen(Form("Export as a plain schedule", [field], "Export", submit))
