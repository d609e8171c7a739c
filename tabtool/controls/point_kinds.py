"""What a point of the controls can stand for at a tag, and the units that it may come in."""

from collections.abc import Callable
from dataclasses import dataclass

from ..errors import Refused
from ..instruments.bacnet.points import PointState
from ..site import Equipment
from ..steps import known_ids
from ..steps.controls import PERCENT, PointValue
from ..units import Kind, UnitSystem


@dataclass(frozen=True, kw_only=True)
class PointKind:
    """One thing that the controls may know about an item of equipment."""

    name: str  # as it is typed and stored
    label: str
    kind: Kind | None = None  # of its value, where that is converted to a base unit
    plain_units: tuple[str, ...] = ()  # in which its value is kept as it comes
    suits: Callable[[Equipment], bool] = lambda item: True

    def value_of(self, state: PointState) -> PointValue:
        """Give an object's value as this point, or refuse it with words that follow the object's name."""
        if state.fault:
            raise Refused(state.fault)
        if state.symbol in self.plain_units:
            return PointValue(state.value, state.symbol)
        if self.kind:
            return PointValue(state.in_base_units(self.kind), self.kind.base)
        raise Refused(state.wrong_unit(self.label))

    def takes_unit_of(self, state: PointState) -> bool:
        return state.symbol in self.plain_units or (self.kind is not None and state.measures(self.kind))

    def show(self, reading: PointValue, display: UnitSystem) -> str:
        if self.kind and reading.unit not in self.plain_units:
            return display.show(reading.value, self.kind)
        return f"{reading.value:.4g} {reading.unit}"


def _is_pump(item: Equipment) -> bool:
    return item.kind.drives_water


def _has_valve(item: Equipment) -> bool:
    return not item.kind.drives_water


FLOW = PointKind(name="flow", label="flow", kind=Kind.FLOW)
SETPOINT = PointKind(
    name=known_ids.SETPOINT_POINT, label="set point", kind=Kind.FLOW, plain_units=(PERCENT,), suits=_has_valve
)
POSITION = PointKind(name=known_ids.POSITION_POINT, label="position", plain_units=(PERCENT,), suits=_has_valve)
SPEED = PointKind(name=known_ids.SPEED_POINT, label="speed", plain_units=(PERCENT, "Hz", "rpm"), suits=_is_pump)
DP = PointKind(name="dp", label="differential pressure", kind=Kind.DP)
WATER_IN = PointKind(name="water_in", label="entering water temperature", kind=Kind.TEMPERATURE)
WATER_OUT = PointKind(name="water_out", label="leaving water temperature", kind=Kind.TEMPERATURE)
POINT_KINDS = {kind.name: kind for kind in (FLOW, SETPOINT, POSITION, SPEED, DP, WATER_IN, WATER_OUT)}


def point_kind(name: str) -> PointKind:
    folded = name.strip().casefold()
    if folded not in POINT_KINDS:
        raise Refused(f"'{name}' is not a kind of point. Use {', '.join(POINT_KINDS)}.")
    return POINT_KINDS[folded]
