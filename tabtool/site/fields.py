"""The fields of `Equipment` as people meet them: in the plain schedule, in the editor and in a list of changes."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..hydraulics.heat import flow_for_load
from ..units import Amount, Kind
from .equipment import Equipment
from .kinds import EQUIPMENT_KINDS


class FieldSpec(NamedTuple):
    """How one field of `Equipment` is labelled, and what may be typed into it."""

    label: str
    kind: Kind | None = None
    least: float = 0  # outside least and most, a figure is a slip of the number or the unit
    most: float = 0
    choices: tuple[str, ...] = ()  # of a flag, the words for False and True


FIELDS = {
    "tag": FieldSpec("Tag"),
    "type": FieldSpec("Type", choices=tuple(EQUIPMENT_KINDS)),
    "parent": FieldSpec("Parent"),
    "valve": FieldSpec("Valve"),
    "design_flow_l_s": FieldSpec("Design flow", Kind.FLOW, 0, 5000),
    "design_dp_kpa": FieldSpec("Design dp", Kind.DP, 0, 2500),
    "dp_is_ceiling": FieldSpec("Dp is ceiling", choices=("no", "yes")),
    "location": FieldSpec("Location"),
    "service": FieldSpec("Service", choices=("heating", "cooling")),
    "reverse_return": FieldSpec("Return", choices=("direct", "reverse")),
    "pipe_order": FieldSpec("Pipe order", choices=("known", "unknown")),
    "load_kw": FieldSpec("Load", Kind.POWER, 0, 100_000),
    "water_in_degc": FieldSpec("EWT", Kind.TEMPERATURE, -50, 150),
    "water_out_degc": FieldSpec("LWT", Kind.TEMPERATURE, -50, 150),
    "air_in_degc": FieldSpec("EAT", Kind.TEMPERATURE, -60, 150),
    "air_out_degc": FieldSpec("LAT", Kind.TEMPERATURE, -60, 150),
    "airflow_l_s": FieldSpec("Airflow", Kind.AIRFLOW, 0, 200_000),
    "min_dp_kpa": FieldSpec("Min dp", Kind.DP, 0, 2500),
    "max_dp_kpa": FieldSpec("Max dp", Kind.DP, 0, 2500),
    "tag_flow_l_s": FieldSpec("Tag flow", Kind.FLOW, 0, 5000),
    "shut_off_head_kpa": FieldSpec("Shut-off head", Kind.DP, 0, 2500),
    "bypass": FieldSpec("Bypass", choices=("three-way", "differential")),
    "length_m": FieldSpec("Length", Kind.LENGTH, 0, 10_000),
    "tube": FieldSpec("Tube"),
    "control_kv": FieldSpec("Control valve", Kind.COEFFICIENT, 0, 100_000),
    "control_size_m": FieldSpec("Control valve size", Kind.SIZE, 0, 2),
    "pipe_size_m": FieldSpec("Pipe size", Kind.SIZE, 0, 2),
    "close_off_kpa": FieldSpec("Close-off", Kind.DP, 0, 10_000),
    "body_rating_kpa": FieldSpec("Body rating", Kind.PRESSURE, 0, 10_000),
    "valve_model": FieldSpec("Fitted model"),
}
FLAGS = ("dp_is_ceiling", "reverse_return")


def in_range(field: FieldSpec, value: float, text: str) -> float:
    if field.kind and not field.least <= value <= field.most:
        raise Refused(f"'{text}' is outside {field.least:,} to {field.most:,} {field.kind.base}.")
    return value


def rounded(value: float) -> float:
    """Drop the noise that a conversion leaves in the last digits."""
    return float(f"{value:.12g}") if abs(value) > 1e-9 else 0.0


def same(new: object, old: object) -> bool:
    """Compare two values of a field. A figure that comes back in other units is no change."""
    if isinstance(new, float) and isinstance(old, float):
        return math.isclose(new, old, rel_tol=1e-9, abs_tol=1e-9)
    return new == old


def shown(item: Equipment, name: str) -> str | Amount:
    value, field = getattr(item, name), FIELDS[name]
    if name in FLAGS:
        return field.choices[bool(value)]
    if value is None:
        return ""
    return Amount(value, field.kind) if field.kind else str(value)


def mean_water_temperature(item: Equipment) -> float | None:
    if item.water_in_degc is None or item.water_out_degc is None:
        return item.water_in_degc
    return (item.water_in_degc + item.water_out_degc) / 2


def in_coil(fluid: Fluid, item: Equipment) -> Fluid:
    mean = mean_water_temperature(item)
    return fluid if mean is None else replace(fluid, celsius=mean)


def flow_from_load(item: Equipment, fluid: Fluid, change: float | None = None) -> float | None:
    """Give the flow that carries an item's load. `change` stands in for temperatures that are not both known."""
    if item.water_in_degc is not None and item.water_out_degc is not None:
        change = item.water_in_degc - item.water_out_degc
    if item.load_kw is None or not change:
        return None
    return round(flow_for_load(item.load_kw, change, in_coil(fluid, item)), 9)
