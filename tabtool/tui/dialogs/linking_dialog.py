"""The one step from a list of terminals to systems: which pump feeds which, and what kind of valve they have."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import OptionList, Static

from ...errors import Refused
from ...schedule.pump_links import link_words, linked, proposed_links, with_valve, without_valves
from ...schedule.user_valve_library import keep, kept_models
from ...site import Site, ValveModel
from ...site.editing import with_models
from ...text import counted
from ...units import UnitSystem, render
from .small_dialogs import Dialog, Notice
from .valve_picker import OtherChoice, enter_table, valve_picker

_MOST_TAGS_SHOWN = 8
_FEWEST_WORTH_ASKING = 2  # terminals with no valve


class LinkingDialog(Dialog[Site]):
    """Shows the proposed links, each with a tick, and closes with the site once `save` has taken it."""

    DEFAULT_CSS = """
    LinkingDialog #about { margin-bottom: 1; }
    LinkingDialog .dialog OptionList { max-height: 60vh; }
    """
    AUTO_FOCUS = "OptionList"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("v", "valve"),
        Binding("t", "show_tags"),
        Binding("space", "tick"),
    ]

    def __init__(self, site: Site, tags: Sequence[str], display: UnitSystem, save: Callable[[Site], None]) -> None:
        """Those of `tags` that are terminals with no valve may all be given one."""
        super().__init__("Pumps and valves")
        self._site = site
        self._display = display
        self._save = save
        self._links = proposed_links(site)
        self._ticked = {link for link in self._links if not link.doubt}
        self._without_valve = without_valves(site, tags)
        self._valve: str | None = None
        keys = ["Enter choose"]
        if self._without_valve:
            keys.append("V valve")
        if self._links:
            keys.append("T all tags")
        self.hint = "   ".join([*keys, "Esc change nothing"])

    @property
    def has_anything_to_offer(self) -> bool:
        return bool(self._links) or len(self._without_valve) >= _FEWEST_WORTH_ASKING

    def body(self) -> ComposeResult:
        if self._links:
            about = "The schedule does not say what feeds what. These fit by service, fluid and total flow. "
            yield Static(f"{about}Branches and pipe order can be given later.", id="about", markup=False)
        yield OptionList()
        with VerticalScroll(id="faults", can_focus=False):
            yield Static(classes="error", markup=False)

    def on_mount(self) -> None:
        self._show(highlighted=0)

    def _show(self, highlighted: int) -> None:
        lines = [Text("Go on, as shown below", "bold")]
        for link in self._links:
            tick = "[x]" if link in self._ticked else "[ ]"
            lines.append(Text(f"{tick} {render(link_words(self._site, link, _MOST_TAGS_SHOWN), self._display)}"))
        if self._without_valve:
            terminals = counted(len(self._without_valve), "terminal")
            lines.append(Text(f"The valve of {terminals}: {self._valve or 'not known, so it is asked for at each'}"))
        self.query_one(OptionList).set_options(lines).highlighted = highlighted

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if event.option_index == 0:
            self._finish()
        elif event.option_index > len(self._links):
            self.action_valve()
        else:
            self.action_tick()

    def action_tick(self) -> None:
        index = self.query_one(OptionList).highlighted or 0
        if 1 <= index <= len(self._links):
            self._ticked ^= {self._links[index - 1]}
            self._show(index)

    def action_show_tags(self) -> None:
        if self._links:
            words = (link_words(self._site, link, len(link.tags)) for link in self._links)
            self.app.push_screen(Notice("All the tags", "\n\n".join(render(line, self._display) for line in words)))

    def action_valve(self) -> None:
        if not self._without_valve:
            return
        try:
            own = [*(model for model in self._site.models if not model.family), *kept_models()]
        except Refused as fault:
            self.complain(str(fault))
            return
        least_flow = min(filter(None, map(self._site.design_flow, self._without_valve)), default=None)
        density = self._site.fluid(self._without_valve[0]).density
        heading = f"The valve of {counted(len(self._without_valve), 'terminal')}"
        self.app.push_screen(valve_picker(heading, own, least_flow, density, self._display), self._valve_chosen)

    def _valve_chosen(self, choice: str | OtherChoice | None) -> None:
        if choice is OtherChoice.NEW_TABLE:
            enter_table(self.app, self._table_entered)
        elif choice:
            self._valve = choice if isinstance(choice, str) else None
            self._show(highlighted=0)

    def _table_entered(self, model: ValveModel) -> None:
        keep(model)
        self._valve_chosen(model.name)

    def _finish(self) -> None:
        try:
            site = linked(self._site, [link for link in self._links if link in self._ticked])
            if self._valve:
                site = with_models(with_valve(site, self._without_valve, self._valve), kept=kept_models())
            self._save(site)
        except Refused as fault:
            self.complain(str(fault))
        else:
            self.dismiss(site)
