"""Choosing what feeds some equipment, and moving it there."""

from collections.abc import Sequence

from ...files import one_line
from ...job.state.text_rows import fluid_words
from ...site import Equipment, Site, editing
from ...site.kinds import BRANCH
from ...text import join_limited
from ...units import UnitSystem
from ..dialogs.search_dialog import Option, SearchDialog, holding
from .outline import OutlineRow

_NEW_BRANCH = ""  # in place of the system of a branch that does not exist yet


def parent_picker(site: Site, rows: Sequence[OutlineRow], tags: Sequence[str]) -> SearchDialog[OutlineRow]:
    """Make the dialog that gives the row to put `tags` under: a system, a pump, a branch or a new branch."""
    moving = {item.tag for item in site.walk(*tags)}
    parents: list[Option[OutlineRow]] = []
    for row in rows:
        if not row.tag:
            parents.append((row.system, "the system, under no pump or branch", row))
        elif row.tag not in moving and not site[row.tag].kind.is_load:
            parents.append((row.tag, f"{site[row.tag].type} in {row.system}", row))

    def search(text: str) -> list[Option[OutlineRow]]:
        def exact_first_and_systems_last(option: Option[OutlineRow]) -> tuple[bool, bool]:
            name, _, row = option
            return name.casefold() != text.casefold(), not row.tag

        found = [(name, about, row) for name, about, row in parents if holding(text, name)]
        found.sort(key=exact_first_and_systems_last)
        new_tag = one_line(text)
        if new_tag and new_tag not in site:
            found.append((new_tag, "a new branch", OutlineRow(_NEW_BRANCH, new_tag)))
        return found

    return SearchDialog(f"What feeds {join_limited(tags, 3)}?", search, "search, or type the name of a new branch")


def move_under(site: Site, tags: list[str], target: OutlineRow, units: UnitSystem) -> tuple[Site, str]:
    """Give the site with `tags` moved under the row that the picker gave, and a description of the change."""
    first = site[tags[0]]
    moved = site
    if target.system == _NEW_BRANCH and target.tag:  # it takes the place of the first that it will feed
        branch = Equipment(tag=target.tag, type=BRANCH.name, system=first.system, parent=first.parent)
        moved = editing.add(moved, [branch], after=first.tag)
    moved = editing.move(moved, tags, target.tag, target.system or first.system)

    description = f"Moved {join_limited(tags, 4)} under {target.tag or target.system}"
    fluid = moved.fluid(first.tag)
    if any(site.fluid(tag) != fluid for tag in tags):
        description += f", where the fluid is another: {fluid_words(fluid, units)}"
    return moved, description
