"""A user's own valve tables: a row for each setting, or one row for a valve that has no scale."""

from contextlib import suppress
from itertools import pairwise
from typing import cast, get_args

from ..errors import Refused
from ..hydraulics.valves import KV_PER_CV
from ..site.kinds import NAMED_VALVE_KINDS, MeasurementType
from ..site.valves import ValveModel, name_key
from .cell_values import Mark, number
from .diagnostics import Report
from .header_vocabulary import choice, is_empty
from .kv_grid import unfolded
from .load import Source, read_tables
from .sheet import Row
from .table import Table


def read_valves(source: Source, report: Report, decimal: Mark | None = None) -> list[ValveModel]:
    """They are sound only if no fault was added to the report."""
    models: dict[str, ValveModel] = {}
    faults = len(report.faults)
    for table in read_tables(source, "valves", report, reshape=unfolded, decimal=decimal):
        if "model" not in table.used or not table.used.keys() & {"kv", "cv", "signal_kv", "signal_cv", "kind"}:
            table.fault(None, None, "a valve table needs the columns Model, Setting, and Kv or Cv.")
            continue
        if unused := [f"'{column.header}'" for column in table.columns if not column.field and column.header]:
            report.warnings.append(f"{table.sheet.where}: columns not used: {', '.join(unused)}.")
        for key, (name, rows) in _rows_by_model(table).items():
            if key in models:
                table.fault(rows[0], "model", f"{name} is in an earlier table too. Keep one.")
            models[key] = _model(table, name, rows)
    if not models and len(report.faults) == faults:
        report.faults.append(f"{source.name} has no rows under its header.")
    return list(models.values())


def _rows_by_model(table: Table) -> dict[str, tuple[str, list[Row]]]:
    """A name, or a size, holds until the next, as where its cell was merged down."""
    found: dict[str, tuple[str, list[Row]]] = {}
    model = size = ""
    for row in table.rows:
        if any((row.number, column.place) in table.sheet.struck for column in table.columns if column.field):
            table.fault(row, None, "it is struck out. Delete it, or put what holds now in its place.")
        if all(map(is_empty, row.cells)):
            continue
        if len(row.filled) == 1 and not any(table.text(row, name) for name in ("setting", "kv", "cv")):
            table.skip(row, "a subheading or note")
            model, size = table.text(row, "model"), ""
            continue
        if table.text(row, "model") not in ("", model):
            model, size = table.text(row, "model"), ""
        size = table.text(row, "size") or size
        name = f"{model} {'DN' if size.isdecimal() and len(size) > 1 else ''}{size}".strip()
        if model and name.upper() not in NAMED_VALVE_KINDS:
            found.setdefault(name_key(name), (name, []))[1].append(row)
        else:
            table.fault(row, "model", "every row needs its model's name, which cannot be PIV or EPIV.")
    return found


def _model(table: Table, name: str, rows: list[Row]) -> ValveModel:
    faults = len(table.report.faults)
    signal_kv = _one_value(table, rows, "signal_kv", [_kv(table, row, "signal_") for row in rows])
    step = _one_value(table, rows, "step", [number(table, row, "step") for row in rows])
    kind = _kind(table, rows, signal_kv)
    points = [(number(table, row, "setting"), _kv(table, row, ""), row) for row in rows]
    unscaled = kind != "variable-orifice" and len(rows) == 1 and points[0][0] is None
    curve = () if unscaled or len(table.report.faults) > faults else _curve(table, points)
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


def _kind(table: Table, rows: list[Row], signal_kv: float | None) -> MeasurementType:
    for row in rows:
        if text := table.text(row, "kind"):
            with suppress(Refused):
                kind = cast(MeasurementType, choice(text, get_args(MeasurementType)))
                if kind == "fixed-orifice" or not signal_kv:
                    return kind
            table.fault(
                row, "kind", "use variable orifice, direct reading, or with a Signal Kv fixed orifice or venturi."
            )
    return "fixed-orifice" if signal_kv else "variable-orifice"


def _kv(table: Table, row: Row, prefix: str) -> float | None:
    kv, cv = number(table, row, f"{prefix}kv"), number(table, row, f"{prefix}cv")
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
