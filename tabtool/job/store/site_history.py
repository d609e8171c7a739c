"""The site as facts in the journal, so that edits made on several laptops can be joined."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from ...hydraulics.fluids import Fluid
from ...site import Equipment, Site
from ...site.equipment import tag_key
from ...steps.json_protocol import Json
from .edits import Facts
from .serialization import equipment_to_json, model_from_json, model_to_json

ORDER = "order"  # for each other topic, its keys in order
Parts = dict[str, dict[str, Any]]  # of a site, by topic and key
# How each topic's parts are written as facts, and read back.
_FORMS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "system": (asdict, lambda form: Fluid(**form)),
    "equipment": (equipment_to_json, lambda form: Equipment(**form)),
    "valve model": (model_to_json, model_from_json),
    ORDER: (list, list),
}


class Logged(NamedTuple):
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
    """As the journal has them, before anything is mended."""
    return {topic: {key: read(form) for key, form in facts[topic].items()} for topic, (_, read) in _FORMS.items()}


def site_changes(before: Parts, after: Parts) -> Json:
    """The facts that make one into the other."""
    changes: Json = {}
    for topic, (write, _) in _FORMS.items():
        old, new = before[topic], after[topic]
        removed = {key: None for key in old if key not in new}
        edited = {key: write(part) for key, part in new.items() if part is not old.get(key) and part != old.get(key)}
        if removed or edited:
            changes[topic] = removed | edited
    return changes


def logged_site(facts: Facts) -> Logged:
    forms, mended = facts["equipment"], []
    needed = list(forms.values())
    while needed:
        form = needed.pop()
        if (parent := tag_key(form.get("parent", ""))) not in forms and parent in facts.history("equipment"):
            forms[parent] = _last_known(facts, "equipment", parent)
            needed.append(forms[parent])
            mended.append((forms[parent]["tag"], f"One copy removed it, but it feeds {form['tag']}, so it is kept."))
    items = {key: Equipment(**form) for key, form in _ordered(facts, "equipment", forms).items()}
    for key in items:
        path = [key]
        while (above := tag_key(items[path[-1]].parent or "")) in items and above not in path:
            path.append(above)
        if above == key:
            items[key] = replace(items[key], parent=None)
            mended.append((items[key].tag, "The copies' edits made it feed itself, so it has no parent. Give it one."))
        elif above not in path and items[key].system != (system := items[path[-1]].system):
            items[key] = replace(items[key], system=system)
    used = {item.system for item in items.values()} & facts.history("system").keys()
    systems = {name: _last_known(facts, "system", name) for name in sorted(used)} | facts["system"]
    fluids = {name: Fluid(**form) for name, form in _ordered(facts, "system", systems).items()}
    models = map(model_from_json, _ordered(facts, "valve model", facts["valve model"]).values())
    return Logged(Site(tuple(items.values()), fluids, tuple(models)), mended)


def _last_known(facts: Facts, topic: str, key: str) -> Any:
    return next(edit.value for edit in reversed(facts.history(topic)[key]) if edit.value is not None)


def _ordered(facts: Facts, topic: str, values: Json) -> Json:
    """In the last order given. A key that it lacks goes after the one that it followed in its own copy."""
    order: list[str] = []
    for edit in reversed(facts.history(ORDER).get(topic, [])):
        if len(order) == len(values):
            break
        keys, placed = [key for key in edit.value if key in values], set(order)
        if not order:
            order = keys
            continue
        for place, key in enumerate(keys):
            if key not in placed:
                order.insert(order.index(keys[place - 1]) + 1 if place else 0, key)
    return {key: values[key] for key in order} | values
