"""A site as a plain schedule, and its valves as a valve table, that import again unchanged."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from ..files import replacing
from ..hydraulics.fluids import Fluid
from ..site import Site
from ..site.fields import FIELDS, rounded, shown
from ..units import Amount, Kind, UnitSystem, to_base
from ..units.kinds import from_base
from .table import guarded
from .valve_rows import write_valve_table

_ALWAYS_WRITTEN = ("tag", "type", "parent", "valve", "design_flow_l_s", "design_dp_kpa", "location")
_SIGNIFICANT_DIGITS = range(6, 16)  # from what reads well to all that a float holds


def export_site(site: Site, path: Path, display: UnitSystem = UnitSystem.SI) -> Path | None:
    """Write the plain schedule. If the site has valve tables of its own, write them beside it and give that path."""
    names = [name for name in FIELDS if name in _ALWAYS_WRITTEN or _is_used(site, name)]
    header = [_header(FIELDS[name].label, FIELDS[name].kind, display) for name in names]
    rows = [[*header, "System", "Fluid", _header("Fluid temperature", Kind.TEMPERATURE, display)]]
    for item in site.equipment:
        fluid = site.systems[item.system]
        cells = [shown(item, name) for name in names]
        cells += [item.system, _fluid_name(fluid), Amount(fluid.celsius, Kind.TEMPERATURE)]
        rows.append([_cell(cell, display) for cell in cells])
    _write(path, rows)
    own_models = [model for model in site.models if not model.family]
    if not own_models:
        return None
    valves_path = path.with_name(f"{path.stem}-valves.csv")
    write_valve_table(own_models, valves_path)
    return valves_path


def _is_used(site: Site, name: str) -> bool:
    values = (getattr(item, name) for item in site.equipment)
    return any(value is not None and value is not False for value in values)


def _header(label: str, kind: Kind | None, display: UnitSystem) -> str:
    return f"{label} ({display.unit(kind)})" if kind else label


def _fluid_name(fluid: Fluid) -> str:
    return f"{fluid.name}:{fluid.percent}" if fluid.percent else fluid.name


def _cell(cell: str | Amount, display: UnitSystem) -> str:
    if isinstance(cell, str):
        return guarded(cell)
    return _shortest_exact(cell, display.unit(cell.kind))


def _shortest_exact(amount: Amount, unit: str) -> str:
    """Write an amount in a unit, with the fewest digits that read back as the same amount."""
    value = from_base(amount.value, unit, amount.kind)
    if value == amount.value:
        return repr(value).removesuffix(".0")
    for digits in _SIGNIFICANT_DIGITS:
        shortened = float(f"{value:.{digits}g}")
        if rounded(to_base(shortened, unit, amount.kind)) == rounded(amount.value):
            return repr(shortened).removesuffix(".0")
    return repr(value)


def _write(path: Path, rows: Sequence[Sequence[str]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    with replacing(path) as draft:
        draft.write_bytes(text.getvalue().encode("utf-8-sig"))  # without the mark, Excel takes it for a code page
