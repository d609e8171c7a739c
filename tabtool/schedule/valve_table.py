"""A user's own valve tables: a row for each setting, or one row for a valve that has no scale."""

from itertools import pairwise
from typing import NamedTuple

from ..errors import Refused
from ..hydraulics.valves import KV_PER_CV
from ..site.kinds import (
    FIXED_ORIFICE,
    MEASUREMENTS,
    NAMED_VALVE_KINDS,
    TABLED_MEASUREMENTS,
    VARIABLE_ORIFICE,
    Measurement,
    valve_kind_named,
)
from ..site.scale import ScaleUnit
from ..site.valves import ValveModel, name_key
from ..units import parse_number
from .cell_values import Mark, decimal_mark, number
from .header_vocabulary import choice, is_empty
from .import_log import ImportLog
from .kv_grid import unfolded
from .load import Source, read_tables
from .setting_units import unit_in, with_plain_setting_header, without_unit
from .sheet import Row, Sheet
from .table import Table

Curve = tuple[tuple[float, float], ...]

# These limits are our own judgement. They are wide, and are there to catch slips.
_MOST_KV = 100_000
_KV_CV_TOLERANCE = 0.05  # a data sheet rounds each of the two on its own
_FEWEST_STEPS, _MOST_STEPS = 4, 1000  # over the whole scale
_LONGEST_SCALE_OF_TURNS = 30  # a longer scale is in degrees or per cent, where tenths cannot be set
_STEP_OF_TURNS, _STEP_OF_LONG_SCALE = 0.1, 1.0
_KINDS_TO_USE = "use variable orifice, direct reading, presetting, or with a Signal Kv fixed orifice or venturi."


class _Point(NamedTuple):
    """What one row of a valve table gives."""

    setting: float | None
    kv: float | None
    row: Row
    unit: ScaleUnit


class _ModelRows(NamedTuple):
    """The rows of a table that belong to one model."""

    name: str
    rows: list[Row]


def read_valves(source: Source, log: ImportLog, decimal: Mark | None = None) -> list[ValveModel]:
    """Read the models in a valve table. They are sound only if no fault was added to the log."""
    models: dict[str, ValveModel] = {}
    faults_before = len(log.faults)
    for table in read_tables(source, "valves", log, reshape=_reshaped, decimal=decimal):
        if "model" not in table.used or not table.used.keys() & {"kv", "cv", "signal_kv", "signal_cv", "kind"}:
            table.fault(None, None, "a valve table needs the columns Model, Setting, and Kv or Cv.")
            continue
        unused = [f"'{column.header}'" for column in table.columns if not column.field and column.header]
        if unused:
            log.warnings.append(f"{table.sheet.where}: columns not used: {', '.join(unused)}.")
        for key, (name, rows) in _rows_by_model(table).items():
            if key in models:
                table.fault(rows[0], "model", f"{name} is in an earlier table too. Keep one.")
            models[key] = _model(table, name, rows)
    if not models and len(log.faults) == faults_before:
        log.faults.append(f"{source.name} has no rows under its header.")
    return list(models.values())


def _reshaped(sheet: Sheet) -> Sheet:
    return unfolded(with_plain_setting_header(sheet))


def name_with_size(model: str, size: str) -> str:
    """Join a model and its size. A whole number of two digits or more is a DN, and a smaller one is in inches."""
    if size.isdecimal() and len(size) > 1:
        size = f"DN{size}"
    return f"{model} {size}".strip()


def _rows_by_model(table: Table) -> dict[str, _ModelRows]:
    """Group the rows by model. A name, or a size, holds until the next, as where its cell was merged down."""
    found: dict[str, _ModelRows] = {}
    model = size = ""
    for row in table.rows:
        if _is_struck(table, row):
            table.fault(row, None, "it is struck out. Delete it, or put what holds now in its place.")
        if all(map(is_empty, row.cells)):
            continue
        if _is_subheading(table, row):
            table.skip(row, "a subheading or note")
            model = table.text(row, "model")
            size = ""
            continue
        if table.text(row, "model") not in ("", model):
            model = table.text(row, "model")
            size = ""
        size = table.text(row, "size") or size
        name = name_with_size(model, size)
        if model and not valve_kind_named(name):
            found.setdefault(name_key(name), _ModelRows(name, [])).rows.append(row)
        else:
            reserved = ", ".join(NAMED_VALVE_KINDS)
            table.fault(row, "model", f"every row needs its model's name, which cannot be one of {reserved}.")
    return found


def _is_struck(table: Table, row: Row) -> bool:
    return any((row.number, column.place) in table.sheet.struck for column in table.columns if column.field)


def _is_subheading(table: Table, row: Row) -> bool:
    return len(row.filled) == 1 and not any(table.text(row, name) for name in ("setting", "kv", "cv"))


def _model(table: Table, name: str, rows: list[Row]) -> ValveModel:
    faults_before = len(table.log.faults)
    signal_kv = _one_value(table, rows, "signal_kv", [_kv(table, row, "signal_kv", "signal_cv") for row in rows])
    step = _one_value(table, rows, "step", [number(table, row, "step") for row in rows])
    measurement = _measurement(table, rows, signal_kv)
    points = [_point(table, row) for row in rows]
    unit = _unit(table, points)
    curve: Curve = ()
    open_kv = None
    if not measurement.ports_span_seat and len(points) == 1 and points[0].setting is None:
        open_kv = points[0].kv
    elif len(table.log.faults) == faults_before:
        curve = _curve(table, points)
    if measurement is FIXED_ORIFICE and not signal_kv:
        table.fault(rows[0], "kind", f"{name} is a fixed orifice, so it needs a Signal Kv or Signal Cv.")
    return ValveModel(
        name=name,
        kind=measurement.name,
        table=curve,
        signal_kv=signal_kv,
        open_kv=open_kv,
        step=_step(table, rows[0], step, curve, unit),
        source="The user's table",
        shut_at=_shut_setting(curve, points),
        stops_short=_stops_short(curve, unit),
        unit=unit,
        typed_as=_typed_as(table, rows[0]),
    )


def _point(table: Table, row: Row) -> _Point:
    """Read a row. Its setting may have a unit after it, as in `30°`."""
    text = table.text(row, "setting")
    unit = unit_in(text)
    setting = None
    if unit:
        try:
            setting = parse_number(without_unit(text), decimal_mark(table, text))
        except Refused as fault:
            table.fault(row, "setting", str(fault))
    else:
        setting = number(table, row, "setting")
    return _Point(setting, _kv(table, row, "kv", "cv"), row, unit)


def _unit(table: Table, points: list[_Point]) -> ScaleUnit:
    """Give the unit of a model's settings: as its cells say, or else as their header does."""
    units = list(dict.fromkeys(point.unit for point in points if point.unit))
    if len(units) > 1:
        table.fault(points[0].row, "setting", f"this model has settings both in {units[0]} and in {units[1]}.")
    if units:
        return units[0]
    column = table.column("setting")
    return unit_in(column.header) if column else ""


def _typed_as(table: Table, row: Row) -> str:
    has_kv = table.text(row, "kv") or table.text(row, "signal_kv")
    has_cv = table.text(row, "cv") or table.text(row, "signal_cv")
    return "Cv" if has_cv and not has_kv else "Kv"


def _rises(curve: Curve) -> bool:
    return curve[-1][0] > curve[0][0]


def _shut_setting(curve: Curve, points: list[_Point]) -> float | None:
    """Give the mark at which a valve is shut. A rising scale is shut at 0, unless it has a Kv there."""
    if not curve:
        return 0.0
    narrowest = curve[0][0]
    if _rises(curve):
        return 0.0 if narrowest else None
    shut = [point.setting for point in points if point.kv == 0 and point.setting and point.setting > narrowest]
    return max(shut, default=None)


def _stops_short(curve: Curve, unit: ScaleUnit) -> bool:
    """Say whether a table ends before its scale does. A falling scale runs to 0, and a rising per cent to 100."""
    if not curve:
        return False
    widest = curve[-1][0]
    if _rises(curve):
        return unit == "percent" and widest < 100
    return widest > 0


def _step(table: Table, row: Row, given: float | None, curve: Curve, unit: ScaleUnit) -> float:
    """Give the finest setting to ask for: as given if that suits the scale, or else as the scale's length suggests."""
    if not curve:
        return given or _STEP_OF_TURNS
    top_setting = max(setting for setting, _ in curve)
    if given is None:
        is_long = unit in ("degrees", "percent") or top_setting > _LONGEST_SCALE_OF_TURNS
        return _STEP_OF_LONG_SCALE if is_long else _STEP_OF_TURNS
    if not top_setting / _MOST_STEPS <= given <= top_setting / _FEWEST_STEPS:
        table.fault(row, "step", f"a step of {given:g} does not suit settings that run to {top_setting:g}.")
    return given


def _measurement(table: Table, rows: list[Row], signal_kv: float | None) -> Measurement:
    """Tell how the valve is read: as its Kind column says, or else by whether it has a signal Kv."""
    for row in rows:
        text = table.text(row, "kind")
        if not text:
            continue
        stated = _measurement_named(text)
        if stated and (stated is FIXED_ORIFICE or not signal_kv):
            return stated
        table.fault(row, "kind", _KINDS_TO_USE)
    return FIXED_ORIFICE if signal_kv else VARIABLE_ORIFICE


def _measurement_named(text: str) -> Measurement | None:
    try:
        return MEASUREMENTS[choice(text, tuple(way.name for way in TABLED_MEASUREMENTS))]
    except Refused:
        return None


def _kv(table: Table, row: Row, kv_field: str, cv_field: str) -> float | None:
    """Read a coefficient that may be given as Kv, as Cv or as both."""
    kv = number(table, row, kv_field)
    cv = number(table, row, cv_field)
    if kv and cv and abs(cv * KV_PER_CV / kv - 1) > _KV_CV_TOLERANCE:
        table.fault(row, cv_field, f"Cv {cv:g} is Kv {cv * KV_PER_CV:.3g}, not {kv:g}.")
    field = kv_field
    if kv is None and cv is not None:
        kv = cv * KV_PER_CV
        field = cv_field
    if kv is not None and not 0 <= kv <= _MOST_KV:
        table.fault(row, field, "no valve has such a coefficient.")
    return kv


def _one_value(table: Table, rows: list[Row], field: str, values: list[float | None]) -> float | None:
    """Give the figure that holds for a whole model, which any of its rows may state."""
    given = {value for value in values if value is not None}
    if len(given) > 1:
        table.fault(rows[0], field, "it differs between the rows of this model, and must be the same in all.")
    return min(given, default=None)


def _curve(table: Table, points: list[_Point]) -> Curve:
    """Give Kv against setting, from the narrowest to the widest."""
    rows: dict[tuple[float, float], Row] = {}
    for setting, kv, row, _ in points:
        if setting is None or kv is None or setting < 0:
            table.fault(row, "setting", "every row needs a setting of 0 or more, and its Kv or Cv.")
        elif kv:  # a row that says only that the valve is shut is no place to take a reading
            rows[setting, kv] = row
    curve = sorted(rows)
    if len(curve) < 2:
        table.fault(
            points[0].row, "model", f"a model needs its {_typed_as(table, points[0].row)} at two settings or more."
        )
        return ()
    falls = _mostly_falls(curve)
    for (setting, kv), (next_setting, next_kv) in pairwise(curve):
        goes_on = next_kv < kv if falls else next_kv > kv
        if next_setting == setting or not goes_on:
            row = rows[next_setting, next_kv]
            name = _typed_as(table, row)
            figure = kv / KV_PER_CV if name == "Cv" else kv
            way = "fall" if falls else "rise"
            table.fault(
                row, "setting", f"{name} must {way} with the setting, and is {figure:g} already at {setting:g}."
            )
    if falls:
        curve.reverse()
        _require_shut_at_narrow_end(table, points, curve[0][0])
    return tuple(curve)


def _mostly_falls(curve: list[tuple[float, float]]) -> bool:
    """Say which way a table runs. Most of its rows decide, so that one slip is blamed on its own row."""
    falls = sum(next_kv < kv for (_, kv), (_, next_kv) in pairwise(curve))
    return 2 * falls > len(curve) - 1


def _require_shut_at_narrow_end(table: Table, points: list[_Point], narrowest: float) -> None:
    """Refuse a falling table that is shut at its open end, which shows that its rows were mixed up."""
    for point in points:
        if point.kv == 0 and point.setting is not None and point.setting <= narrowest:
            table.fault(
                point.row, "setting", "it is shut here, but the other rows have it closing as the setting rises."
            )
