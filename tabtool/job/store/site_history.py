"""The site as facts in the journal, so that edits made on several laptops can be joined."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from ...hydraulics.fluids import Fluid
from ...site import Equipment, Site
from ...site.equipment import tag_key
from ...steps.json_protocol import Json
from .edits import Facts
from .serialization import equipment_from_json, equipment_to_json, model_from_json, model_to_json

ORDER = "order"  # for each other topic, its keys in order
Parts = dict[str, dict[str, Any]]  # of a site, by topic and key
# How each topic's parts are written as facts, and read back.
_FORMS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "system": (asdict, lambda form: Fluid(**form)),
    "equipment": (equipment_to_json, equipment_from_json),
    "valve model": (model_to_json, model_from_json),
    ORDER: (list, list),
}


class LoggedSite(NamedTuple):
    """The site that the journal's edits add up to."""

    site: Site
    mended: list[tuple[str, str]]  # a tag, and what was done where two copies' edits did not fit together


def parts_of(site: Site) -> Parts:
    parts: Parts = {
        "system": dict(site.systems),
        "equipment": {tag_key(item.tag): item for item in site.equipment},
        "valve model": {model.name: model for model in site.models},
    }
    return parts | {ORDER: {topic: list(keyed) for topic, keyed in parts.items()}}


def logged_parts(facts: Facts) -> Parts:
    """Give the parts as the journal has them, before anything is mended."""
    return {topic: {key: read(form) for key, form in facts[topic].items()} for topic, (_, read) in _FORMS.items()}


def site_changes(before: Parts, after: Parts) -> Json:
    """Give the facts that make one site into the other."""
    changes: Json = {}
    for topic, (write, _) in _FORMS.items():
        old = before[topic]
        new = after[topic]
        removed = {key: None for key in old if key not in new}
        edited = {key: write(part) for key, part in new.items() if part is not old.get(key) and part != old.get(key)}
        if removed or edited:
            changes[topic] = removed | edited
    return changes


def logged_site(facts: Facts) -> LoggedSite:
    """Build the site from its facts, mending it where the edits of two copies do not fit together."""
    forms = facts["equipment"]
    mended = _keep_needed_parents(forms, facts)
    items = {key: equipment_from_json(form) for key, form in _ordered(facts, "equipment", forms).items()}
    mended += _mend_tree(items)
    used = {item.system for item in items.values()} & facts.history("system").keys()
    systems = {name: _last_known(facts, "system", name) for name in sorted(used)} | facts["system"]
    fluids = {name: Fluid(**form) for name, form in _ordered(facts, "system", systems).items()}
    models = map(model_from_json, _ordered(facts, "valve model", facts["valve model"]).values())
    return LoggedSite(Site(tuple(items.values()), fluids, tuple(models)), mended)


def _keep_needed_parents(forms: Json, facts: Facts) -> list[tuple[str, str]]:
    """Put back into `forms` each removed item that still feeds another, and say which."""
    mended = []
    unchecked = list(forms.values())
    while unchecked:
        form = unchecked.pop()
        key = tag_key(form.get("parent", ""))
        if key not in forms and key in facts.history("equipment"):
            parent = _last_known(facts, "equipment", key)
            forms[key] = parent
            unchecked.append(parent)
            mended.append((parent["tag"], f"One copy removed it, but it feeds {form['tag']}, so it is kept."))
    return mended


def _mend_tree(items: dict[str, Equipment]) -> list[tuple[str, str]]:
    """Cut each loop in `items`, and say where. Put each item in the system of what feeds it."""
    mended = []
    for key, item in items.items():
        path = [key]
        above = tag_key(item.parent or "")
        while above in items and above not in path:
            path.append(above)
            above = tag_key(items[above].parent or "")
        system = items[path[-1]].system
        if above == key:
            items[key] = replace(item, parent=None)
            mended.append((item.tag, "The copies' edits made it feed itself, so it has no parent. Give it one."))
        elif above not in path and item.system != system:
            items[key] = replace(item, system=system)
    return mended


def _last_known(facts: Facts, topic: str, key: str) -> Any:
    return next(edit.value for edit in reversed(facts.history(topic)[key]) if edit.value is not None)


def _ordered(facts: Facts, topic: str, values: Json) -> Json:
    """Put values in the last order given. A key that it lacks goes after the one that it followed in its own copy."""
    order: list[str] = []
    for edit in reversed(facts.history(ORDER).get(topic, [])):
        if len(order) == len(values):
            break
        keys = [key for key in edit.value if key in values]
        if not order:
            order = keys
            continue
        placed = set(order)
        for place, key in enumerate(keys):
            if key not in placed:
                position = order.index(keys[place - 1]) + 1 if place else 0
                order.insert(position, key)
    return {key: values[key] for key in order} | values
