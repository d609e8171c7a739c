"""Two dialogs for more than a few lines: a form that scrolls, and a box that takes a pasted or typed table."""

from collections.abc import Callable
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.events import Key
from textual.widgets import Button, Input, Static, TextArea

from ...errors import Refused
from .form import UNSAVED, Form, FormField, TextInput
from .small_dialogs import Dialog

T = TypeVar("T")


class LongForm(Form[T]):
    """A form that scrolls. Enter saves from any line, since most lines are left as they are."""

    DEFAULT_CSS = """
    LongForm #lines { height: auto; max-height: 55vh; }
    LongForm #lines Horizontal, LongForm #lines Vertical { height: auto; }
    LongForm #labels { width: auto; min-width: 14; margin-right: 2; }
    """

    def keys(self) -> str:
        return f"Up, Down move   Enter {self._verb.lower()}   Esc cancel"

    def line(self, field: FormField) -> Input:
        return TextInput(field.value, placeholder=field.example, id=field.key, compact=True)

    def body(self) -> ComposeResult:
        with VerticalScroll(id="lines", can_focus=False):
            labels = Static("\n".join(field.label for field in self._fields), id="labels", markup=False)
            yield Horizontal(labels, Vertical(*map(self.line, self._fields)))  # few widgets, to open quickly
        with VerticalScroll(id="faults", can_focus=False):
            yield Static(classes="error", markup=False)
        yield Button(self._verb, compact=True, variant="primary")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.prevent_default()
        self.on_button_pressed()

    def on_key(self, event: Key) -> None:
        if event.key in ("up", "down"):  # before the scrolling box takes them
            event.stop()
            event.prevent_default()
            if event.key == "down":
                self.focus_next()
            else:
                self.focus_previous()


class _TableArea(TextArea):
    """A text area in which Tab types a tab, since the old Windows console pastes a table as keys."""

    def on_key(self, event: Key) -> None:
        if event.key == "tab":
            event.stop()
            event.prevent_default()
            self.insert("\t")


class TableBox(Dialog[T]):
    """Takes many lines of text, and closes with what `submit` makes of them. `submit` may raise `Refused`."""

    DEFAULT_CSS = """
    TableBox TextArea, TableBox TextArea:focus { height: 40vh; border: none; background: $panel; }
    TableBox #about { margin-bottom: 1; }
    TableBox #faults { max-height: 20vh; }
    """
    hint = "F8 done   Esc cancel"
    AUTO_FOCUS = "TextArea"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f8", "done", priority=True)]

    def __init__(self, heading: str, about: str, submit: Callable[[str], T], text: str = "") -> None:
        super().__init__(heading)
        self._about = about
        self._submit = submit
        self._text = text
        self._warned_of = text  # what the next Esc would throw away

    def body(self) -> ComposeResult:
        yield Static(self._about, id="about", markup=False)
        yield _TableArea(self._text, soft_wrap=False, compact=True)
        with VerticalScroll(id="faults", can_focus=False):
            yield Static(classes="error", markup=False)

    def on_mount(self) -> None:
        box = self.query_one(TextArea)
        box.move_cursor(box.document.end)

    def action_done(self) -> None:
        try:
            self.dismiss(self._submit(self.query_one(TextArea).text))
        except Refused as fault:
            self.complain(str(fault))

    def action_cancel(self) -> None:
        text = self.query_one(TextArea).text
        if text in (self._text, self._warned_of):
            self.dismiss(None)
        else:
            self._warned_of = text
            self.complain(UNSAVED)
