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


class TextInput(Input):
    """Never a numeric `Input`, which drops a decimal comma and turns 1,5 into 15."""

    def update_node_styles(self, animate: bool = True) -> None:
        """Mounting styles it. Doing so for each class that it is built with would slow a long form."""
        if self.is_attached:
            super().update_node_styles(animate)


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    value: str = ""
    example: str = ""
    is_file: bool = False


def path_from(text: str) -> Path:
    """Windows puts quotes round a copied path."""
    return Path(os.path.expanduser(text.strip().strip('"')))  # noqa: PTH111 - Path's own raises on ~name


class Form(Dialog[T]):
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
        fields: Sequence[Field],
        verb: str,
        submit: Callable[[Mapping[str, str]], T],
        ready: bool = False,
        warning: str = "",
    ) -> None:
        """A form that is `ready` as it stands opens on its button."""
        super().__init__(heading)
        self._warning = warning
        self._fields, self._verb, self._submit, self._filled_in = fields, verb, submit, ready
        self._doomed: Mapping[str, str] | None = None  # what the next Esc would throw away
        self.hint = self.keys()

    def keys(self) -> str:
        moves_on = isinstance(self.focused, Input) and self.focused.id != self._fields[-1].key
        move = "Up, Down move   " * (len(self._fields) > 1)
        browse = "   F2 browse" * any(field.is_file for field in self._fields)
        more = "   PgDn reads on" * any(box.max_scroll_y for box in self.query("#beware"))
        return f"{move}Enter {'next' if moves_on else self._verb.lower()}{browse}{more}   Esc cancel"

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
        self.query("Button" if self._filled_in else "Input").first().focus()

    def on_descendant_focus(self) -> None:
        self._show_keys()

    def on_resize(self) -> None:
        self.call_after_refresh(self._show_keys)

    def _show_keys(self) -> None:
        if (hint := self.query_one(".hint", Static)).content != (keys := self.keys()):
            hint.update(keys)

    def action_page(self, pages: int) -> None:
        """Long words never take the focus, where they would keep Up, Down and Enter from the form."""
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
        if key := next((key for key, text in self.typed.items() if text and f"'{text}'" in fault), None):
            self.query_one(f"#{key}").focus()

    def action_cancel(self) -> None:
        """One slip of the hand must not lose a form that took minutes to fill."""
        typed = self.typed
        if typed == self._doomed or sum(typed[field.key] != field.value.strip() for field in self._fields) < 2:
            self.dismiss(None)
        else:
            self._doomed = typed
            self.complain(UNSAVED)

    def action_browse(self) -> None:
        files = [self.query_one(f"#{field.key}", Input) for field in self._fields if field.is_file]
        if not files:
            return
        line = next((line for line in files if line.has_focus), files[0])

        def fill(path: Path | None) -> None:
            line.value = str(path or line.value)
            line.focus()

        named = path_from(line.value).absolute()  # a drive's letter, say, which going up would never reach
        self.app.push_screen(Browse(next(filter(os.path.isdir, (named, named.parent)), Path.cwd())), fill)
