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
    """A window with a heading, a body and a line of keys. Esc closes it with None."""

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
        """Show why an entry is refused, or clear that. The body must hold `#faults`, with an `.error` in it."""
        self.query_one(".error", Static).update(reason)
        self.query_one("#faults").display = bool(reason)

    def action_cancel(self) -> None:
        self.dismiss(None)


class Notice(Dialog[None]):
    """Some text to read, and then close."""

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
    """Closes with the index of the option chosen. Each is a name and, where it helps, a line about it."""

    def __init__(self, heading: str, options: Sequence[tuple[str, str]], first: int | None = 0) -> None:
        super().__init__(heading)
        self._options = options
        self._first = first

    def body(self) -> ComposeResult:
        prompts = [Text.assemble((name, "bold"), f"\n{about}" if about else "") for name, about in self._options]
        options = OptionList(*prompts)
        options.highlighted = self._first
        yield options

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option_index)


class _Files(DirectoryTree):
    """A tree of files with ASCII icons, less the hidden ones."""

    ICON_NODE = "> "
    ICON_NODE_EXPANDED = "v "
    ICON_FILE = "  "

    def filter_paths(self, paths: Iterable[Path]) -> Iterable[Path]:
        return [path for path in paths if not path.name.startswith(".")]


class Browse(Dialog[Path]):
    """Closes with the path of the file chosen."""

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
