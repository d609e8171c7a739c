"""What a procedure is told of the building's controls. The runner reads them, and journals it with the answer."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..units import Amount, Kind, Words
from .known_ids import SPEED_POINT

PERCENT = "%"
_DESIGN_ASKED_WITHIN = 0.02  # our own judgement: a signal that is meant as full seldom arrives as just 100 %


class PointValue(NamedTuple):
    """A value from the controls: in a base unit, or else in per cent, Hz or rpm."""

    value: float
    unit: str


def points_to_json(points: Mapping[str, PointValue]) -> dict[str, Any]:
    return {name: {"value": float(f"{point.value:.5g}"), "unit": point.unit} for name, point in points.items()}


def points_from_json(stored: Mapping[str, Any]) -> dict[str, PointValue]:
    return {name: PointValue(float(point["value"]), str(point["unit"])) for name, point in stored.items()}


def share_asked_for(setpoint: PointValue, design_l_s: float) -> float:
    """Give the share of design flow that a valve's set point asks for. In per cent, 100 is taken to be design."""
    if setpoint.unit == PERCENT:
        return setpoint.value / 100
    return setpoint.value / design_l_s


def asks_for_design(setpoint: PointValue, design_l_s: float) -> bool:
    return abs(share_asked_for(setpoint, design_l_s) - 1) <= _DESIGN_ASKED_WITHIN


class SupplyChange(NamedTuple):
    """The pump's speed or the loop's pressure has changed, and no step of the run asked for that."""

    tag: str
    point: str
    before: float
    now: float
    unit: str

    @property
    def flow_factor(self) -> float:
        """By how much it has changed the flow through valves that stand still."""
        ratio = max(self.now, 0.0) / self.before
        return ratio if self.point == SPEED_POINT else math.sqrt(ratio)

    @property
    def words(self) -> Words:
        if self.point == SPEED_POINT:
            change = f"from {self.before:.4g} to {self.now:.4g} {self.unit}"
            return f"The controls show that the speed of {self.tag} has gone {change}."
        ends = (Amount(self.before, Kind.DP), " to ", Amount(self.now, Kind.DP))
        return f"The controls show that the pressure at {self.tag} has gone from ", *ends, "."
