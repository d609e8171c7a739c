"""What every screen shares: the title line, the keys that work everywhere, and help built from the real bindings."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal
from textual.events import ScreenResume
from textual.screen import Screen
from textual.widgets import Footer, Static

from ..settings import Settings
from ..units import UnitSystem
from .dialogs.small_dialogs import Notice

if TYPE_CHECKING:  # slow to import, and the home screen needs neither
    from ..job import Job
    from ..runner import Run

_KEY_NAMES = {"escape": "Esc", "delete": "Del", "pageup": "PgUp", "pagedown": "PgDn"}  # as on the keys


class BaseApp(App[None]):
    """What the screens may ask of the app."""

    def __init__(self) -> None:
        super().__init__()
        self.settings = Settings.load()

    @abstractmethod
    def open_job(self, path: Path) -> None: ...

    @abstractmethod
    def open_demo(self, begin: "Callable[[Job], Run] | None" = None) -> None: ...

    def get_key_display(self, binding: Binding) -> str:
        """Name a key in words, since the old Windows console lacks the symbols."""
        return _KEY_NAMES.get(binding.key) or binding.key.title()

    def use(self, display: UnitSystem) -> None:
        """Show every screen in these units, and remember them."""
        self.settings.display = display
        self.settings.save()
        for screen in self.screen_stack:
            if isinstance(screen, BaseScreen):
                screen.redraw()


def plain(id: str = "", text: str = "", classes: str = "") -> Static:
    """Make a line that shows users' text as typed, brackets and all."""
    return Static(text, id=id or None, classes=classes, markup=False)


# Listed by each screen, so that they come last in its footer.
UNITS = Binding("f6", "units", "Units", tooltip="Switch between SI, I-P with psi and I-P with feet")
HELP = Binding("f1", "help", "Help", tooltip="What this screen is for, and its keys")


class BaseScreen(Screen[None]):
    """A title line, a `body` and a footer of keys. `about` is what its help says first."""

    app: BaseApp
    about = ""

    @property
    def units(self) -> UnitSystem:
        return self.app.settings.display

    @property
    def subject(self) -> "tuple[Job, str | None] | None":
        """The job that it is about and the selected tag, from which the calculator takes its figures."""
        return None

    def compose(self) -> ComposeResult:
        with Horizontal(id="top"):
            yield plain("heading")
            yield plain("simulated", "SIMULATED")
            yield plain("corner")
        yield from self.body()
        yield Footer(compact=True, show_command_palette=False)

    def on_screen_resume(self, event: ScreenResume) -> None:
        event.refresh_styles = False  # it has only just been styled

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def redraw(self) -> None:
        """Show the present state, in the present units."""
        raise NotImplementedError

    def put(self, id: str, text: str) -> None:
        """Fill a line, which takes no room while it is empty."""
        line = self.query_one(f"#{id}", Static)
        if line.content != text:
            line.update(text)
        line.display = bool(text)

    def head(self, heading: str, corner: str = "", simulated: bool = False) -> None:
        """Fill the title line. The units follow `corner`, on the right."""
        self.put("heading", heading)
        self.put("corner", f"{corner}  {self.units.label}".strip())
        self.query_one("#simulated").display = simulated

    def key_guide(self) -> Iterator[tuple[str, Binding]]:
        """Give the name and the binding of each key that works here and has a tooltip."""
        for owner, binding, enabled, tooltip in self.active_bindings.values():
            works_everywhere = binding.system or (binding.priority and owner is not self)
            if enabled and tooltip and not works_everywhere:
                yield self.app.get_key_display(binding), binding

    def action_units(self) -> None:
        self.app.use(self.units.following())

    def action_help(self) -> None:
        keys = [(key, binding.tooltip) for key, binding in self.key_guide()]
        keys += [("Ctrl+P", "All commands"), ("Ctrl+Q", "Quit")]
        guide = "\n".join(f"{key:7} {purpose}" for key, purpose in keys)
        self.app.push_screen(Notice("Help", f"{self.about}\n\n{guide}"))
