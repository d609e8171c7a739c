"""Stable ids for choices, checklist items and figures, so that their wording can change under stored jobs."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Self


class Label(str):
    """Wording with an id. People are shown the wording, and the journal goes by the id."""

    id: str

    def __new__(cls, id: str, text: str) -> Self:
        label = super().__new__(cls, text)
        label.id = id
        return label

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.id, str(self)


def id_of(wording: str) -> str:
    """Give the id of a label. A plain string is its own id, unless the first release used it for one that has an id."""
    if isinstance(wording, Label):
        return wording.id
    return _first_release_ids().get(wording, wording)


def first_wordings(id: str) -> list[str]:
    """Give the words that the first release used for an id. Programs written then still send them."""
    return [wording for wording, known_id in _first_release_ids().items() if known_id == id]


@cache
def _first_release_ids() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("first_release_ids.toml").read_text(encoding="utf-8"))
