"""The site editor. Every change is saved at once, and can be undone for as long as the editor is open."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from ...errors import Refused
from ...files import one_line
from ...hydraulics.fluids import Fluid
from ...job import Job
from ...job.state.text_rows import fluid_words
from ...runner.schedule_import import export_schedule, save_edited
from ...schedule.user_valve_library import keep, kept_models
from ...site import Equipment, Site, ValveModel, editing
from ...site.equipment import Service
from ...site.kinds import EquipmentType
from ...site.preflight import faults_of, in_brief
from ...text import join_limited
from ...units import Words, render
from ..base import HELP, UNITS, BaseScreen, plain
from ..dialogs.form import Field, Form, path_from
from ..dialogs.search_dialog import Option, Pick, holding
from ..dialogs.small_dialogs import Choose, Notice
from . import forms
from .next_step_hint import last_checks, what_is_missing
from .outline import Line, Outline
from .valve_picker import NEW_TABLE, NO_VALVE, enter_table, valve_picker

_KEYS = "F find   U, D reorder   Del remove   Y redo   C check   X export"
_TYPES: tuple[EquipmentType, ...] = ("terminal", "branch", "pump")


class SiteScreen(BaseScreen):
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
        self.job, self.outline = job, Outline(self._doubts)
        self._undone: list[tuple[Site, str]] = []
        self._next = ""
        self._done: list[tuple[Site, str]] = []  # each change, with the site as it was before

    @property
    def site(self) -> Site:
        return self.job.site

    @property
    def subject(self) -> tuple[Job, str | None]:
        return self.job, self.outline.line.tag if self.outline.line else None

    @property
    def _chosen(self) -> list[str]:
        """Those marked, or else the one in hand."""
        wanted = self.outline.marked or {self.subject[1] or ""}
        return [line.tag for line in self.outline.lines if line.tag and line.tag in wanted]

    def _needed(self) -> list[str]:
        """Those chosen, for a key that can do nothing without any."""
        if not (tags := self._chosen):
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

    def redraw(self, at: Line | None = None) -> None:
        self._next = what_is_missing(self.site) or last_checks(self.site)
        self.outline.fill(self.site, self.units, at or self.outline.line)

    def _doubts(self, tag: str | None) -> list[Words]:
        return faults_of(self.site, self.site[tag]) if tag and tag in self.site else []

    def on_outline_moved(self) -> None:
        marked = len(self.outline.marked)
        self.head(f"{self.job.name}: the site", f"{marked} marked" * bool(marked))
        self.put("doubt", " ".join(render(text, self.units) for text in self._doubts(self.subject[1])) or self._next)

    def _save(self, site: Site, what: str, at: Line | None = None, unmark: bool = True) -> None:
        before, site = self.site, editing.with_models(site, kept=kept_models())
        if site != before:
            save_edited(self.job, site)
            self._done, self._undone = [*self._done, (before, what)], []
        if unmark:
            self.outline.marked.clear()
        self.redraw(at)
        self.put("said", f"{what}." if site != before else "Nothing has changed.")

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except Refused as fault:
            self.put("said", f"Not done. {fault}")

    def action_undo(self) -> None:
        self._attempt(lambda: self._step(self._done, self._undone, "Undone"))

    def action_redo(self) -> None:
        self._attempt(lambda: self._step(self._undone, self._done, "Redone"))

    def _step(self, source: list[tuple[Site, str]], target: list[tuple[Site, str]], verb: str) -> None:
        if not source:
            raise Refused(f"There is nothing to be {verb.lower()}.")
        (site, what), left = source[-1], self.site
        save_edited(self.job, site)
        source.pop()
        target.append((left, what))
        self.redraw()
        self.put("said", f"{verb}: {what}.")

    def action_leave(self) -> None:
        if self.outline.marked:
            self.outline.marked.clear()
            self.redraw()
        else:
            self.dismiss()

    def action_mark(self) -> None:
        if line := self.outline.line:
            within = (i.tag for i in self.site.equipment if i.system == line.system and i.kind.is_load)
            tags = {line.tag} if line.tag else set(within)
            self.outline.mark(tags, on=not tags <= self.outline.marked)
            self.outline.action_step(1 if line.tag else 0)

    def action_find(self) -> None:
        def submit(typed: Mapping[str, str]) -> None:
            items = [i for i in self.site.in_pipe_order() if holding(typed["words"], i.tag, i.location, i.valve)]
            if not items:
                raise Refused("No tag, place or valve holds that.")
            self.outline.marked |= {item.tag for item in items}
            self.redraw(Line(items[0].system, items[0].tag))

        field = Field("words", "Words", example="of a tag, a place or a valve")
        self.app.push_screen(Form("Find and mark", [field], "Mark", submit))

    def action_add(self) -> None:
        def chosen(place: int | None) -> None:
            if place == len(_TYPES):
                self._add_system()
            elif place is not None and line:
                self._add(_TYPES[place], line)

        if not (line := self.outline.line):
            return self._add_system()
        options = [("Terminals", ""), ("Branch", ""), ("Pump", ""), ("System", "")]
        self.app.push_screen(Choose("Add", options), chosen)
        return None

    def _add(self, type: EquipmentType, line: Line) -> None:
        """Under the pump or branch in hand, or next after the terminal in hand."""

        def add(items: list[Equipment]) -> None:
            tags = [item.tag for item in items]
            self._save(
                editing.add(self.site, items, after), f"Added {join_limited(tags, 4)}", Line(line.system, tags[-1])
            )

        here = self.site[line.tag] if line.tag and type != "pump" else None
        after = here.tag if here and here.kind.is_load else None
        parent = (here.parent if after else here.tag) if here else None
        blank = Equipment(tag="", type=type, system=line.system, parent=parent)
        heading = f"Add a {type} " + (f"under {parent}" if parent else f"to {line.system}")
        self.app.push_screen(forms.new_form(heading, blank, self.units, add))

    def _add_system(self) -> None:
        def save(name: str, fluid: Fluid, service: Service | None, pump: str) -> None:
            tag = pump or editing.unused_name("MAIN", {item.tag.upper() for item in self.site.equipment})
            first = Equipment(tag=tag, type="pump" if pump else "branch", service=service)
            self._save(editing.add_system(self.site, name, fluid, first), f"Added the system {name}", Line(name, tag))

        self.app.push_screen(forms.system_form(self.site, None, self.units, save))

    def action_change(self) -> None:
        def change(items: dict[str, Equipment]) -> None:
            self._save(editing.change(self.site, items), f"Changed {join_limited(list(items), 4)}")

        def save(name: str, fluid: Fluid, service: Service | None, _: str) -> None:
            self._save(editing.change_system(self.site, system, name, fluid, service), f"Changed {name}", Line(name))

        items, system = [self.site[tag] for tag in self._chosen], self.outline.line.system if self.outline.line else ""
        if items[1:]:
            self.app.push_screen(forms.many_form(items, self.units, change))
        elif items:
            self.app.push_screen(forms.edit_form(items[0], self.units, change))
        elif system:
            self.app.push_screen(forms.system_form(self.site, system, self.units, save))

    def action_move(self) -> None:
        def about(line: Line) -> str:
            return f"{self.site[line.tag].type} in {line.system}" if line.tag else "the system, under no pump or branch"

        def search(text: str) -> list[Option[Line]]:
            lines = (line for line in self.outline.lines if line.tag not in carried)
            fit = [line for line in lines if not line.tag or not self.site[line.tag].kind.is_load]
            found = [(line.tag or line.system, about(line), line) for line in fit]
            found = [one for one in found if holding(text, one[0])]
            found.sort(key=lambda one: (one[0].casefold() != text.casefold(), not one[2].tag))
            name = one_line(text)
            return found + [(name, "a new branch", Line("", name))] * bool(name and name not in self.site)

        def move(target: Line) -> None:
            site, first = self.site, self.site[tags[0]]
            if not target.system and target.tag:  # it takes the place of the first that it will feed
                branch = Equipment(tag=target.tag, type="branch", system=first.system, parent=first.parent)
                site = editing.add(site, [branch], after=first.tag)
            site = editing.move(site, tags, target.tag, target.system or first.system)
            what, fluid = f"Moved {join_limited(tags, 4)} under {target.tag or target.system}", site.fluid(first.tag)
            if any(self.site.fluid(tag) != fluid for tag in tags):
                what += f", where the fluid is another: {fluid_words(fluid, self.units)}"
            self._save(site, what)

        if tags := self._needed():
            carried = {item.tag for item in self.site.walk(*tags)}
            picker = Pick(f"What feeds {join_limited(tags, 3)}?", search, "search, or type the name of a new branch")
            self.app.push_screen(picker, lambda target: self._attempt(lambda: move(target)) if target else None)

    def action_shift(self, step: int) -> None:
        if tags := self._needed():
            what = f"Moved {join_limited(tags, 4)} {'nearer' if step < 0 else 'further from'} the pump"
            self._attempt(lambda: self._save(editing.shift(self.site, set(tags), step), what, unmark=False))

    def action_remove(self) -> None:
        if tags := self._needed():
            self._attempt(lambda: self._save(editing.remove(self.site, set(tags)), f"Removed {join_limited(tags, 4)}"))

    def action_valve(self) -> None:
        def assign(valve: str | None, *own: ValveModel) -> None:
            site = editing.change(self.site, {tag: replace(self.site[tag], valve=valve) for tag in tags})
            self._save(editing.with_models(site, own), f"Gave {valve or 'no valve'} to {join_limited(tags, 4)}")

        def entered(model: ValveModel) -> None:
            keep(model)
            assign(model.name, model)

        def chosen(name: str | None) -> None:
            if name == NEW_TABLE:
                enter_table(self.app, entered)
            elif name:
                self._attempt(lambda: assign(None if name == NO_VALVE else name))

        def pick() -> None:
            own = [*(model for model in self.site.models if not model.family), *kept_models()]
            flow = min(filter(None, map(self.site.design_flow, tags)), default=None)
            density = self.site.fluid(tags[0]).density
            self.app.push_screen(
                valve_picker(f"The valve of {join_limited(tags, 3)}", own, flow, density, self.units), chosen
            )

        if tags := self._needed():
            self._attempt(pick)

    def action_check(self) -> None:
        lines = [render(line, self.units) for line in in_brief(self.site, self.site.equipment)]
        if bare := [item.tag for item in self.site.equipment if item.kind.is_load and not item.valve]:
            lines.append(f"No valve yet for {join_limited(bare)}. A run asks for each on reaching it.")
        self.app.push_screen(Notice("What would spoil a run", "\n\n".join(lines) or "Nothing in the schedule would."))

    def action_export(self) -> None:
        def submit(typed: Mapping[str, str]) -> None:
            if (path := path_from(typed["file"])).exists() and path not in warned:
                warned.add(path)
                raise Refused(f"{path} exists already. Press Enter again to replace it.")
            self.put("said", export_schedule(self.job, path, self.units))

        warned: set[object] = set()
        field = Field("file", "File", str(self.job.path.with_name(f"{self.job.path.stem}-site.csv")), is_file=True)
        self.app.push_screen(Form("Export as a plain schedule", [field], "Export", submit))
