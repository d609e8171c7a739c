"""Which valve a row of a schedule names."""

from collections.abc import Collection, Iterator

from ..site.kinds import NAMED_VALVE_KINDS, ValveKind, valve_kind_named
from ..site.regulating_valves import regulating_valve
from ..site.valves import name_key
from .header_vocabulary import sense_of_valve_kind, senses
from .records import Record
from .valve_table import name_with_size


def name_valve(record: Record, known: Collection[str], table_subjects: Collection[str]) -> None:
    """Settle a record's valve: a model that is `known`, else a named kind of valve, else the name as it is written.

    Valve schedules give make, model and size a column each.
    """
    values = record.values
    kind = kind_named_alone(values.get("valve") or "")
    if kind:
        values["valve"] = kind.name
    elif not record.table.is_export:
        valve = (
            _known_model(record, known) or _named_kind(record, table_subjects) or _as_written(record, table_subjects)
        )
        if valve:
            values["valve"] = valve
    if values.get("valve") in NAMED_VALVE_KINDS and values.get("model") and "valve" in table_subjects:
        model = name_with_size(f"{values.get('make') or ''} {values['model']}", values.get("size") or "")
        values.setdefault("valve_model", model)


def kind_named_alone(text: str) -> ValveKind | None:
    """Give the kind of valve that a text names, if it says no more than that, as `PICV` does."""
    said = set(senses(text))
    by_senses = (kind for kind in NAMED_VALVE_KINDS.values() if said == {"valve", sense_of_valve_kind(kind)})
    return valve_kind_named(text) or next(by_senses, None)


def _written_names(record: Record) -> list[str]:
    """Give the cells that may name the valve. A Valve column beats the others."""
    values = record.values
    if values.get("valve"):
        return [values["valve"]]
    return [values[name] for name in ("model", "style") if values.get(name)]


def _known_model(record: Record, known: Collection[str]) -> str | None:
    make = record.values.get("make") or ""
    size = record.values.get("size") or ""
    for model in _written_names(record):
        for name in _spellings(make, model, size):
            if name_key(name) in known or regulating_valve(name):
                return name
    return None


def _spellings(make: str, model: str, size: str) -> Iterator[str]:
    """Give the names that a catalogue may know a valve by, those with its size first."""
    names = [model]
    if size:
        names = [f"{model} {size}", f"{model} DN{size.removesuffix('mm').strip()}", model]
    for name in names:
        yield name.strip()
        yield f"{make} {name}".strip()


def _named_kind(record: Record, table_subjects: Collection[str]) -> str | None:
    """Give the kind of valve that the row's cells name, or failing that its table's heading."""
    said = {sense for text in _written_names(record) for sense in senses(text)}
    kind = _kind_among(said)
    if kind:
        return kind.name
    kind = _kind_among(table_subjects)
    if not kind or "valve" in said or record.values.get("type", "terminal") != "terminal":
        return None
    if record.table.log.first_time(id(record.table), kind.name):
        taken_for = "pressure-independent" if kind.holds_flow else kind.description
        record.table.warn(None, None, f"its valves were taken to be {taken_for}, as its heading says.")
    return kind.name


def _kind_among(said: Collection[str]) -> ValveKind | None:
    """Give the first kind of valve among some senses."""
    return next((kind for kind in NAMED_VALVE_KINDS.values() if sense_of_valve_kind(kind) in said), None)


def _as_written(record: Record, table_subjects: Collection[str]) -> str | None:
    values = record.values
    size = values.get("size") or ""
    if values.get("valve"):
        return name_with_size(values["valve"], size)
    if "valve" in table_subjects and values.get("model"):  # in any other table, a model is the unit's own
        return name_with_size(f"{values.get('make') or ''} {values['model']}", size)
    return None
