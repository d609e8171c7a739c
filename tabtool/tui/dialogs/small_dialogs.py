"""Small windows over a screen: a notice, a choice, and a choice of file."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import ClassVar, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.events import ScreenResume
from textual.screen import ModalScreen
from textual.widgets import Button, DirectoryTree, OptionList, Static

T = TypeVar("T")


class Dialog(ModalScreen[T | None]):
    """Esc gives None."""

    hint = "Enter choose   Esc cancel"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "cancel", "Cancel")]

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.heading = heading

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield Static(self.heading, classes="dialog-heading", markup=False)
            yield from self.body()
            if self.hint:
                yield Static(self.hint, classes="hint", markup=False)

    def on_screen_resume(self, event: ScreenResume) -> None:
        event.refresh_styles = False  # it has only just been styled

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def complain(self, reason: str) -> None:
        """For a dialog that has a place for faults."""
        self.query_one(".error", Static).update(reason)
        self.query_one("#faults").display = bool(reason)

    def action_cancel(self) -> None:
        self.dismiss(None)


class Notice(Dialog[None]):
    hint = ""
    AUTO_FOCUS = "VerticalScroll"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,f1", "cancel", "Close")]

    def __init__(self, heading: str, text: str) -> None:
        super().__init__(heading)
        self.text = text

    def body(self) -> ComposeResult:
        with VerticalScroll(classes="dialog-text"):
            yield Static(self.text, markup=False)
        yield Button("Close (Enter)", compact=True, variant="primary")

    def on_button_pressed(self) -> None:
        self.dismiss(None)


class Choose(Dialog[int]):
    """Options are a name and, where it helps, a line about it."""

    def __init__(self, heading: str, options: Sequence[tuple[str, str]], first: int | None = 0) -> None:
        super().__init__(heading)
        self._options, self._first = options, first

    def body(self) -> ComposeResult:
        options = OptionList(*(Text.assemble((name, "bold"), about and f"\n{about}") for name, about in self._options))
        options.highlighted = self._first
        yield options

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option_index)


class _Files(DirectoryTree):
    ICON_NODE, ICON_NODE_EXPANDED, ICON_FILE = "> ", "v ", "  "

    def filter_paths(self, paths: Iterable[Path]) -> Iterable[Path]:
        return [path for path in paths if not path.name.startswith(".")]


class Browse(Dialog[Path]):
    hint = "Enter choose   Backspace up a folder   Esc cancel"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("backspace", "up", "Up a folder")]

    def __init__(self, folder: Path) -> None:
        super().__init__("Choose a file")
        self._files = _Files(folder)

    def body(self) -> ComposeResult:
        yield self._files

    def action_up(self) -> None:
        self._files.path = Path(self._files.path).parent

    def on_directory_tree_file_selected(self, event: DirectoryTree.FileSelected) -> None:
        self.dismiss(event.path)
