"""How one site differs from another, a line for each change."""

from collections.abc import Iterator

from ..site import Site
from ..site.fields import FIELDS, shown
from ..text import join_limited
from ..units import Amount, Kind, Words


def changes(before: Site, after: Site) -> Iterator[Words]:
    if before.equipment and (added := [item.tag for item in after.equipment if item.tag not in before]):
        yield f"Added: {join_limited(added, 50)}."
    for old in before.equipment:
        new = after[old.tag]
        for name, field in FIELDS.items() if new != old else ():
            if getattr(old, name) != getattr(new, name):
                was, now = (shown(item, name) or "empty" for item in (old, new))
                yield f"{new.tag}: {field.label} was ", was, ", and is now ", now, "."
        if old.system != new.system:
            yield f"{new.tag}: it was in the system {old.system}, and is now in {new.system}."
        if (order := _fed_in_both(after, before, old.tag)) != _fed_in_both(before, after, old.tag):
            yield f"{new.tag}: the pipe order is now {join_limited(order)}."
    for system, held in before.systems.items():
        if (holds := after.systems.get(system, held)) != held:
            was_at, now_at = (Amount(fluid.celsius, Kind.TEMPERATURE) for fluid in (held, holds))
            yield f"{system}: it held {held.label} at ", was_at, f", and now holds {holds.label} at ", now_at, "."
    if replaced := [model.name for model in before.models if model not in after.models]:
        yield f"Valve tables replaced: {join_limited(replaced)}."


def _fed_in_both(site: Site, other: Site, tag: str) -> list[str]:
    return [item.tag for item in site.children(tag) if item.tag in other and other[item.tag].parent == tag]
