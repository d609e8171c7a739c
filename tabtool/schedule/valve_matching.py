"""Which valve a row names."""

from collections.abc import Collection

from ..site.kinds import NAMED_VALVE_KINDS
from ..site.valves import name_key
from .header_vocabulary import senses
from .records import Record


def name_valve(record: Record, known: Collection[str], listed: Collection[str]) -> None:
    """Valve schedules give make, model and size a column each. `listed` are the subjects of the row's table."""
    values = record.values
    if record.table.is_export and not _independent_alone(values.get("valve")):
        return
    make, size, valve = (values.get(name) or "" for name in ("make", "size", "valve"))
    written = [valve] if valve else [values[name] for name in ("model", "style") if values.get(name)]
    for model in written:
        sized = [f"{model} {size}", f"{model} DN{size.removesuffix('mm').strip()}"] if size else []
        names = [f"{maker} {name}".strip() for name in (*sized, model) for maker in ("", make)]
        if found := next((name for name in names if name_key(name) in known), None):
            values["valve"] = found
            return
    said = {sense for text in written for sense in senses(text)}
    if kind := _independent(said):
        values["valve"] = kind
    elif (kind := _independent(listed)) and "valve" not in said and values.get("type", "terminal") == "terminal":
        values["valve"] = kind
        if record.table.report.first_time(id(record.table), kind):
            record.table.warn(None, None, "its valves were taken to be pressure-independent, as its heading says.")
    elif valve or ("valve" in listed and values.get("model")):  # in any other table, a model is the unit's own
        size = f"DN{size}" if size.isdecimal() and len(size) > 1 else size
        values["valve"] = f"{valve or f'{make} ' + values['model']} {size}".strip()


def _independent_alone(valve: str | None) -> bool:
    """As where `PICV` was typed into an exported schedule."""
    return set(senses(valve or "")) in ({"valve", "piv"}, {"valve", "epiv"})


def _independent(said: Collection[str]) -> str | None:
    return next((kind for kind in NAMED_VALVE_KINDS if kind.lower() in said), None)
