"""A dialog of labelled lines. It stays open, with the reason, for as long as what was typed is refused."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Button, Input, Label, Static

from ...errors import Refused
from .small_dialogs import Browse, Dialog

T = TypeVar("T")
UNSAVED = "Nothing here is saved yet. Press Esc again to throw it away."
_EDITS_WORTH_A_WARNING = 2  # lines; one is quickly typed again


class TextInput(Input):
    """A line of text, used for numbers too: a numeric `Input` drops a decimal comma and turns 1,5 into 15."""

    def update_node_styles(self, animate: bool = True) -> None:
        """Leave styling until it is mounted. Styling it for each class that it is built with slows a long form."""
        if self.is_attached:
            super().update_node_styles(animate)


@dataclass(frozen=True)
class FormField:
    """One line of a form. `value` is what it starts with, and `example` shows while it is empty."""

    key: str
    label: str
    value: str = ""
    example: str = ""
    is_file: bool = False


def path_from(text: str) -> Path:
    """Make a path of what was typed, without the quotes that Windows puts round a copied one."""
    return Path(os.path.expanduser(text.strip().strip('"')))  # noqa: PTH111 - Path's own raises on ~name


class Form(Dialog[T]):
    """Asks for some fields, and closes with what `submit` makes of them. `submit` may raise `Refused`."""

    DEFAULT_CSS = "Form #beware { height: auto; max-height: 42vh; margin-bottom: 1; color: $warning; }"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
        Binding("pagedown", "page(1)"),
        Binding("pageup", "page(-1)"),
        Binding("f2", "browse"),
    ]

    def __init__(
        self,
        heading: str,
        fields: Sequence[FormField],
        verb: str,
        submit: Callable[[Mapping[str, str]], T],
        ready: bool = False,
        warning: str = "",
    ) -> None:
        """A form that is `ready` as it stands opens on its button."""
        super().__init__(heading)
        self._warning = warning
        self._fields = fields
        self._verb = verb
        self._submit = submit
        self._ready = ready
        self._warned_of: Mapping[str, str] | None = None  # what the next Esc would throw away
        self.hint = self.keys()

    def keys(self) -> str:
        """Say which keys work, and what Enter does where the focus now is."""
        keys = []
        if len(self._fields) > 1:
            keys.append("Up, Down move")
        if isinstance(self.focused, Input) and self.focused.id != self._fields[-1].key:
            keys.append("Enter next")
        else:
            keys.append(f"Enter {self._verb.lower()}")
        if any(field.is_file for field in self._fields):
            keys.append("F2 browse")
        if any(box.max_scroll_y for box in self.query("#beware")):
            keys.append("PgDn reads on")
        return "   ".join([*keys, "Esc cancel"])

    @property
    def typed(self) -> dict[str, str]:
        return {field.key: self.query_one(f"#{field.key}", Input).value.strip() for field in self._fields}

    def body(self) -> ComposeResult:
        if self._warning:
            yield VerticalScroll(Static(self._warning, markup=False), id="beware", can_focus=False)
        for field in self._fields:
            with Horizontal(classes="field"):
                yield Label(field.label, markup=False)
                yield TextInput(field.value, placeholder=field.example, id=field.key, compact=True)
        with VerticalScroll(id="faults", can_focus=False):
            yield Static(classes="error", markup=False)
        yield Button(self._verb, compact=True, variant="primary")

    def on_mount(self) -> None:
        self.query("Button" if self._ready else "Input").first().focus()

    def on_descendant_focus(self) -> None:
        self._show_keys()

    def on_resize(self) -> None:
        self.call_after_refresh(self._show_keys)

    def _show_keys(self) -> None:
        hint = self.query_one(".hint", Static)
        keys = self.keys()
        if hint.content != keys:
            hint.update(keys)

    def action_page(self, pages: int) -> None:
        """Scroll the warning and the faults. They never take the focus, which would keep keys from the form."""
        for box in self.query("#beware, #faults"):
            box.scroll_relative(y=pages * box.size.height, animate=False)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if event.input.id == self._fields[-1].key:
            self.on_button_pressed()
        else:
            self.focus_next()

    def on_button_pressed(self) -> None:
        try:
            result = self._submit(self.typed)
        except Refused as fault:
            self.complain(str(fault))
            self._go_to_quoted(str(fault))
        else:
            self.complain("")
            self.submitted(result)

    def submitted(self, result: T) -> None:
        self.dismiss(result)

    def _go_to_quoted(self, fault: str) -> None:
        """Focus the first line whose text the refusal quotes."""
        for key, text in self.typed.items():
            if text and f"'{text}'" in fault:
                self.query_one(f"#{key}").focus()
                return

    def action_cancel(self) -> None:
        """Close, but ask for Esc again first if much has been typed: one slip must not lose minutes of work."""
        typed = self.typed
        edited = [field for field in self._fields if typed[field.key] != field.value.strip()]
        if typed == self._warned_of or len(edited) < _EDITS_WORTH_A_WARNING:
            self.dismiss(None)
        else:
            self._warned_of = typed
            self.complain(UNSAVED)

    def action_browse(self) -> None:
        files = [self.query_one(f"#{field.key}", Input) for field in self._fields if field.is_file]
        if not files:
            return
        line = next((line for line in files if line.has_focus), files[0])

        def fill(path: Path | None) -> None:
            line.value = str(path or line.value)
            line.focus()

        # It starts from what is typed, which may be another drive: going up would never reach that.
        named = path_from(line.value).absolute()
        folder = next(filter(os.path.isdir, (named, named.parent)), Path.cwd())
        self.app.push_screen(Browse(folder), fill)
