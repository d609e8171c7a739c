"""Checking what a schedule says feeds what."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..site import Equipment, Site
from ..site.editing import MOST_LEVELS
from ..site.equipment import tag_key
from .records import Record
from .worded_cells import Values


def with_new_branches(records: Mapping[str, Record], site: Site) -> dict[str, Record]:
    """Add a record for each name in a `New branch` column, before the first row that it feeds."""
    found: dict[str, Record] = {}
    for key, record in records.items():
        branch = record.values.get("new_branch")
        if branch:
            if tag_key(branch) not in records and branch not in site:
                values: Values = {"type": "branch"}
                values |= {
                    name: record.values[name] for name in ("system", "service", "fluid") if name in record.values
                }
                found.setdefault(tag_key(branch), replace(record, tag=branch, values=values))
            record.values["parent"] = branch
        found[key] = record
    return found


def link_parents(records: Mapping[str, Record], items: dict[str, Equipment]) -> bool:
    """Give each parent its own spelling, and make a branch of what feeds others. Tell whether they make trees."""
    for key in items:
        if not items[key].parent:
            continue
        problem = _link(key, records, items)
        if problem:
            _nearest_record(key, records, items).fault("parent", problem)
    loops = list(_loops_and_depths(items))
    for key, problem in loops:
        _nearest_record(key, records, items).fault("parent", problem)
    return not loops


def _link(key: str, records: Mapping[str, Record], items: dict[str, Equipment]) -> str | None:
    """Link one item to its parent, and say what is wrong if anything is."""
    item = items[key]
    parent_key = tag_key(item.parent or "")
    if parent_key not in items and key in records:
        parent_key = tag_key(f"{item.parent}/{records[key].circuit}")
    parent = items.get(parent_key)
    if not parent:
        items[key] = replace(item, parent=None)
        return f"there is no '{item.parent}' to feed {item.tag}. Add its row, or mend the spelling."
    if item.parent != parent.tag:
        items[key] = replace(item, parent=parent.tag)
    if item.kind.drives_water:
        return f"a pump starts a system of its own, so leave the parent of {item.tag} empty."
    if parent.kind.is_load:
        if parent_key in records and "type" in records[parent_key].values:
            return f"{parent.tag} is a terminal, so it cannot feed {item.tag}. Make it a branch."
        items[parent_key] = replace(items[parent_key], type="branch")
    return None


def _nearest_record(key: str, records: Mapping[str, Record], items: Mapping[str, Equipment]) -> Record:
    """Give the row to blame for an item, which may be in the job and not in the schedule."""
    return records.get(key) or records.get(tag_key(items[key].parent or "")) or next(iter(records.values()))


def _loops_and_depths(items: Mapping[str, Equipment]) -> Iterator[tuple[str, str]]:
    parents = {key: tag_key(item.parent) for key, item in items.items() if item.parent}
    for key in parents:
        chain = [key]
        above = parents.get(key)
        while above and above not in chain and len(chain) <= MOST_LEVELS:
            chain.append(above)
            above = parents.get(above)
        if above == key == min(chain):  # a loop is told once, at its least key
            tags = " and ".join(items[link].tag for link in chain)
            problem = "feed each other" if len(chain) > 1 else "feeds itself"
            yield key, f"{tags} {problem}. Break the loop."
        elif len(chain) > MOST_LEVELS:
            yield key, f"{items[key].tag} lies over {MOST_LEVELS} levels deep, or in a loop of parents."
