"""Noticing from the controls that the pump's speed or the loop's pressure has changed under a run."""

from collections.abc import Mapping, Sequence

from ..controls.point_kinds import DP, SPEED
from ..job.store.journal import Entry
from ..steps.controls import PointValue, SupplyChange

# Shares of the earlier value. They are our own judgement, and have not been tried in a real building.
_SPEED_CHANGED = 0.02  # which moves every flow by as much
_PRESSURE_CHANGED = 0.10  # which moves them by 5 %. A sensor wanders, and lags behind a turn
_PRESSURE_HELD = 0.02

Supply = Mapping[str, Mapping[str, PointValue]]  # by a pump's tag, and then by point


def supply_change(entries: Sequence[Entry], now: Supply, is_turning: bool) -> SupplyChange | None:
    """Hold the pumps' points against those journalled in a run. `is_turning` says that a valve has just been turned."""
    for pump, points in now.items():
        change = _speed_change(entries, pump, points)
        if not change and not is_turning:
            change = _change(_last_known(entries, pump, DP.name), pump, DP.name, points, _PRESSURE_CHANGED)
        if change:
            return change
    return None


def _speed_change(entries: Sequence[Entry], pump: str, now: Mapping[str, PointValue]) -> SupplyChange | None:
    before = _last_known(entries, pump, SPEED.name)
    has_pressures = DP.name in before and DP.name in now
    if has_pressures and not _change(before, pump, DP.name, now, _PRESSURE_HELD):
        return None  # the pump is holding its set point, so the valves feel nothing
    return _change(before, pump, SPEED.name, now, _SPEED_CHANGED)


def _change(
    before: Mapping[str, PointValue], pump: str, point: str, now: Mapping[str, PointValue], least: float
) -> SupplyChange | None:
    if point not in before or point not in now:
        return None
    old, new = before[point], now[point]
    if old.unit != new.unit or old.value <= 0 or abs(new.value / old.value - 1) <= least:
        return None
    return SupplyChange(pump, point, old.value, new.value, new.unit)


def _last_known(entries: Sequence[Entry], pump: str, point: str) -> Mapping[str, PointValue]:
    """Give a pump's points as they first stood after the last thing that explains a change in one of them.

    So a slow creep adds up until it is noticed. Turning a valve explains a change of pressure, but not of speed.
    """
    known: Mapping[str, PointValue] = {}
    for entry in reversed(entries):
        if entry.kind != "answer":
            continue
        takes_time = entry.step.at == pump or (point == DP.name and entry.step.do == "command")
        if entry.is_move and takes_time:
            break
        points = entry.detail.supply.get(pump, {})
        if point in points:
            known = points
        if entry.detail.supply_change or (entry.is_move and point == DP.name):
            break
    return known
