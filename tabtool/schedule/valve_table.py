"""A user's own valve tables: a row for each setting, or one row for a valve that has no scale."""

from itertools import pairwise
from pathlib import Path

from ..errors import Refused
from ..hydraulics.valves import KV_PER_CV
from ..site.valves import PRESSURE_INDEPENDENT, ValveKind, ValveModel, name_key
from .table import Row, Table, read_table

_KINDS: dict[str, ValveKind] = {
    "variableorifice": "variable-orifice",
    "fixedorifice": "fixed-orifice",
    "venturi": "fixed-orifice",
    "directreading": "direct-reading",
}


def read_valves(path: Path) -> tuple[list[ValveModel], list[str]]:
    table = read_table(path, "valves", "model")
    if not table.columns.keys() & {"kv", "cv", "signal_kv", "signal_cv", "kind"}:
        raise Refused(f"{path.name} needs the columns Model, Setting, and Kv or Cv.")
    rows_of: dict[str, list[Row]] = {}
    for row in table.rows:
        if (name := table.text(row, "model")) and name.upper() not in PRESSURE_INDEPENDENT:
            rows_of.setdefault(name_key(name), []).append(row)
        else:
            table.fault(row, "model", "every row needs its model's name, which cannot be PIV or EPIV.")
    models = [_model(table, rows) for rows in rows_of.values()]
    table.refuse_if_faulty()
    return models, table.warnings


def _model(table: Table, rows: list[Row]) -> ValveModel:
    name, faults = table.text(rows[0], "model"), len(table.faults)
    signal_kv = _one_value(table, rows, "signal_kv", [_kv(table, row, "signal_") for row in rows])
    step = _one_value(table, rows, "step", [table.value(row, "step") for row in rows])
    kind = _kind(table, rows, signal_kv)
    points = [(table.value(row, "setting"), _kv(table, row, ""), row) for row in rows]
    unscaled = kind != "variable-orifice" and len(rows) == 1 and points[0][0] is None
    curve = () if unscaled or len(table.faults) > faults else _curve(table, points)
    if kind == "fixed-orifice" and not signal_kv:
        table.fault(rows[0], "kind", f"{name} is a fixed orifice, so it needs a Signal Kv or Signal Cv.")
    if step is not None and curve and not curve[-1][0] / 1000 <= step <= curve[-1][0] / 4:
        table.fault(rows[0], "step", f"a step of {step:g} does not suit settings that run to {curve[-1][0]:g}.")
    return ValveModel(
        name=name,
        kind=kind,
        table=curve,
        signal_kv=signal_kv,
        open_kv=points[0][1] if unscaled else None,
        step=step or (0.1 if not curve or curve[-1][0] <= 30 else 1.0),
        source="The user's table",
    )


def _kind(table: Table, rows: list[Row], signal_kv: float | None) -> ValveKind:
    for row in rows:
        if text := table.text(row, "kind"):
            kind = _KINDS.get(name_key(text))
            if kind and (kind == "fixed-orifice" or not signal_kv):
                return kind
            table.fault(
                row, "kind", "use variable orifice, direct reading, or with a Signal Kv fixed orifice or venturi."
            )
    return "fixed-orifice" if signal_kv else "variable-orifice"


def _kv(table: Table, row: Row, prefix: str) -> float | None:
    kv, cv = table.value(row, f"{prefix}kv"), table.value(row, f"{prefix}cv")
    if kv and cv and abs(cv * KV_PER_CV / kv - 1) > 0.05:
        table.fault(row, f"{prefix}cv", f"Cv {cv:g} is Kv {cv * KV_PER_CV:.3g}, not {kv:g}.")
    column, kv = ("kv", kv) if kv is not None or cv is None else ("cv", cv * KV_PER_CV)
    if kv is not None and not 0 <= kv <= 100_000:
        table.fault(row, prefix + column, "no valve has such a coefficient.")
    return kv


def _one_value(table: Table, rows: list[Row], column: str, values: list[float | None]) -> float | None:
    given = {value for value in values if value is not None}
    if len(given) > 1:
        table.fault(rows[0], column, "it differs between the rows of this model, and must be the same in all.")
    return min(given, default=None)


def _curve(table: Table, points: list[tuple[float | None, float | None, Row]]) -> tuple[tuple[float, float], ...]:
    rows: dict[tuple[float, float], Row] = {}
    for setting, kv, row in points:
        if setting is None or kv is None or setting < 0:
            table.fault(row, "setting", "every row needs a setting of 0 or more, and its Kv or Cv.")
        elif kv and not setting:
            table.fault(row, "setting", "setting 0 must be shut. Count the settings from the shut end.")
        elif kv:  # a row that says only that the valve is shut is no place to take a reading
            rows[setting, kv] = row
    curve = sorted(rows)
    for (setting, kv), point in pairwise(curve):
        if point[0] == setting or point[1] <= kv:
            table.fault(rows[point], "setting", f"Kv must rise with the setting, and is {kv:g} already at {setting:g}.")
    if len(curve) < 2:
        table.fault(points[0][2], "model", "a model needs its Kv at two settings or more.")
    return tuple(curve)
