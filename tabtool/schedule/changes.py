"""How one site differs from another, a line for each change."""

from collections.abc import Iterator

from ..site import Equipment, Site
from ..site.fields import FIELDS, shown
from ..text import join_limited
from ..units import Amount, Kind, Words

MOST_TAGS_NAMED = 50


def changes(before: Site, after: Site) -> Iterator[Words]:
    """Say what an import changed in a site that had equipment already."""
    added = [item.tag for item in after.equipment if item.tag not in before]
    if before.equipment and added:
        yield f"Added: {join_limited(added, MOST_TAGS_NAMED)}."
    for old in before.equipment:
        new = after[old.tag]
        if new != old:
            yield from _equipment_changes(old, new)
        order = _fed_in_both(after, before, old.tag)
        if order != _fed_in_both(before, after, old.tag):
            yield f"{new.tag}: the pipe order is now {join_limited(order)}."
    yield from _fluid_changes(before, after)
    replaced = [model.name for model in before.models if model not in after.models]
    if replaced:
        yield f"Valve tables replaced: {join_limited(replaced)}."


def _equipment_changes(old: Equipment, new: Equipment) -> Iterator[Words]:
    for name, field in FIELDS.items():
        if getattr(old, name) != getattr(new, name):
            was = shown(old, name) or "empty"
            now = shown(new, name) or "empty"
            yield f"{new.tag}: {field.label} was ", was, ", and is now ", now, "."
    if old.system != new.system:
        yield f"{new.tag}: it was in the system {old.system}, and is now in {new.system}."


def _fluid_changes(before: Site, after: Site) -> Iterator[Words]:
    for system, old in before.systems.items():
        new = after.systems.get(system, old)
        if new != old:
            was_at = Amount(old.celsius, Kind.TEMPERATURE)
            now_at = Amount(new.celsius, Kind.TEMPERATURE)
            yield f"{system}: it held {old.label} at ", was_at, f", and now holds {new.label} at ", now_at, "."


def _fed_in_both(site: Site, other: Site, tag: str) -> list[str]:
    """Give what a tag feeds in both sites, in the pipe order of the first."""
    return [item.tag for item in site.children(tag) if item.tag in other and other[item.tag].parent == tag]
