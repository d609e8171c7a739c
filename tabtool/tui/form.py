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

from ..errors import Refused
from .dialogs import Browse, Dialog

T = TypeVar("T")


class TextInput(Input):
    """Never a numeric `Input`, which drops a decimal comma and turns 1,5 into 15."""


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
        browse = "   F2 browse" if any(field.is_file for field in fields) else ""
        self.hint = (
            f"Up, Down move   Enter next{browse}   Esc cancel"
            if fields[1:]
            else f"Enter {verb.lower()}{browse}   Esc cancel"
        )

    def body(self) -> ComposeResult:
        if self._warning:
            yield VerticalScroll(Static(self._warning, markup=False), id="beware")
        for field in self._fields:
            with Horizontal(classes="field"):
                yield Label(field.label, markup=False)
                yield TextInput(field.value, placeholder=field.example, id=field.key, compact=True)
        with VerticalScroll(id="faults", can_focus=False):
            yield Static(classes="error", markup=False)
        yield Button(self._verb, compact=True, variant="primary")

    def on_mount(self) -> None:
        self.query("Button" if self._filled_in else "Input").first().focus()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if event.input.id == self._fields[-1].key:
            self.on_button_pressed()
        else:
            self.focus_next()

    def on_button_pressed(self) -> None:
        try:
            result = self._submit(
                {field.key: self.query_one(f"#{field.key}", Input).value.strip() for field in self._fields}
            )
        except Refused as fault:
            self.query_one(".error", Static).update(str(fault))
            self.query_one("#faults").display = True
        else:
            self.dismiss(result)

    def action_browse(self) -> None:
        files = [self.query_one(f"#{field.key}", Input) for field in self._fields if field.is_file]
        if not files:
            return
        line = next((line for line in files if line.has_focus), files[0])

        def fill(path: Path | None) -> None:
            line.value = str(path or line.value)
            line.focus()

        folder = path_from(line.value).absolute().parent if line.value else Path.cwd()
        self.app.push_screen(Browse(folder if folder.is_dir() else Path.cwd()), fill)
