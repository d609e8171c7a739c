"""A site as a plain schedule, and its valves as a valve table, that import again unchanged."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..files import replacing
from ..site import Site, ValveModel
from ..site.fields import FIELDS, rounded, shown
from ..units import Amount, Kind, UnitSystem, to_base
from ..units.kinds import from_base
from .table import guarded

_ALWAYS = ("tag", "type", "parent", "valve", "design_flow_l_s", "design_dp_kpa", "location")


def export_site(site: Site, path: Path, display: UnitSystem = UnitSystem.SI) -> Path | None:
    """Gives the path of the valve table written beside it, if the site has valves of its own."""
    names = [name for name in FIELDS if name in _ALWAYS or _is_used(site, name)]
    header = [_header(FIELDS[name].label, FIELDS[name].kind, display) for name in names]
    rows = [[*header, "System", "Fluid", _header("Fluid temperature", Kind.TEMPERATURE, display)]]
    for item in site.equipment:
        fluid = site.systems[item.system]
        cells = [*(shown(item, name) for name in names), item.system]
        cells += [
            f"{fluid.name}:{fluid.percent}" if fluid.percent else fluid.name,
            Amount(fluid.celsius, Kind.TEMPERATURE),
        ]
        rows.append([_cell(cell, display) for cell in cells])
    _write(path, rows)
    if own := [model for model in site.models if not model.family]:
        export_valves(own, beside := path.with_name(f"{path.stem}-valves.csv"))
        return beside
    return None


def export_valves(models: Iterable[ValveModel], path: Path, make_folder: bool = False) -> None:
    rows = [["Model", "Kind", "Setting", "Kv", "Signal Kv", "Step"]]
    for model in models:
        for setting, kv in model.table or [(None, model.open_kv)]:
            figures = ("" if value is None else repr(value) for value in (setting, kv, model.signal_kv, model.step))
            rows.append([guarded(model.name), model.kind, *figures])
    _write(path, rows, make_folder)


def _is_used(site: Site, name: str) -> bool:
    return any(getattr(item, name) is not None and getattr(item, name) is not False for item in site.equipment)


def _header(label: str, kind: Kind | None, display: UnitSystem) -> str:
    return f"{label} ({display.unit(kind)})" if kind else label


def _cell(cell: str | Amount, display: UnitSystem) -> str:
    if isinstance(cell, str):
        return guarded(cell)
    value = from_base(cell.value, unit := display.unit(cell.kind), cell.kind)
    if value == cell.value:
        return repr(value).removesuffix(".0")
    forms = (repr(float(f"{value:.{digits}g}")).removesuffix(".0") for digits in range(6, 16))
    return next((f for f in forms if rounded(to_base(float(f), unit, cell.kind)) == rounded(cell.value)), repr(value))


def _write(path: Path, rows: Sequence[Sequence[str]], make_folder: bool = False) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    with replacing(path, make_folder) as draft:
        draft.write_bytes(text.getvalue().encode("utf-8-sig"))  # without the mark, Excel takes it for a code page
