"""The site's tables, which are a convenient copy of what the journal says."""

import json
from dataclasses import fields
from itertools import zip_longest
from operator import attrgetter

from sqlite_utils import Database

from ...hydraulics.fluids import Fluid
from ...site import Equipment, Site
from ...site.fields import FLAGS
from ...steps.json_protocol import Json
from .schema import FORMAT_1_EQUIPMENT_COLUMNS
from .serialization import equipment_from_json, model_from_json, model_to_json

# The first format's fields each have a column. Later ones, which default to None, share the JSON column `more`.
_FIELDS = [field.name for field in fields(Equipment)]
_COLUMNS = [name for name in _FIELDS if name in FORMAT_1_EQUIPMENT_COLUMNS]
_MORE_FIELDS = [name for name in _FIELDS if name not in FORMAT_1_EQUIPMENT_COLUMNS]
_INSERT = f"INSERT INTO equipment (position, more, {', '.join(_COLUMNS)}) VALUES (?, ?{', ?' * len(_COLUMNS)})"
_values = attrgetter(*_COLUMNS)


def read_site(db: Database) -> Site:
    systems = db.execute("SELECT name, fluid, glycol_percent, temperature_degc FROM systems ORDER BY rowid")
    models = db.execute("SELECT definition FROM valve_models ORDER BY position")
    return Site(
        tuple(_equipment(row) for row in db.table("equipment").rows_where(order_by="position")),
        {name: Fluid(*fluid) for name, *fluid in systems},
        tuple(model_from_json(json.loads(definition)) for (definition,) in models),
    )


def _equipment(row: Json) -> Equipment:
    del row["position"]
    more = row.pop("more")
    row |= {flag: bool(row[flag]) for flag in FLAGS if flag in row}
    if more:
        row |= json.loads(more)
    return equipment_from_json(row)


def _more(item: Equipment) -> str | None:
    known = {name: getattr(item, name) for name in _MORE_FIELDS if getattr(item, name) is not None}
    return json.dumps(known, ensure_ascii=False) if known else None


def write_site(db: Database, site: Site, held: Site | None) -> None:
    """Fill the tables. Where `held` says what they hold, only changed equipment is written, to keep editing quick."""
    db.execute("DELETE FROM systems")
    db.execute("DELETE FROM valve_models")
    if not held:
        db.execute("DELETE FROM equipment")
    fluids = ((name, fluid.name, fluid.percent, fluid.celsius) for name, fluid in site.systems.items())
    db.conn.executemany(
        "INSERT INTO systems (name, fluid, glycol_percent, temperature_degc) VALUES (?, ?, ?, ?)", fluids
    )
    models = ((model.name, json.dumps(model_to_json(model))) for model in site.models)
    db.conn.executemany("INSERT INTO valve_models (name, definition) VALUES (?, ?)", models)

    pairs = enumerate(zip_longest(held.equipment if held else (), site.equipment), 1)
    changed = {position: new for position, (old, new) in pairs if new is not old}
    db.conn.executemany("DELETE FROM equipment WHERE position = ?", [(position,) for position in changed])
    rows = [(position, _more(item), *_values(item)) for position, item in changed.items() if item]
    db.conn.executemany(_INSERT, rows)
