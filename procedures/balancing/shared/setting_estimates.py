"""What turning one valve would do, if the pressure across it and all in series with it holds."""

import math

from tabtool.hydraulics.valves import valve_dp, valve_kv

from .node import Node, Reading

# Both are our own judgement.
_LEAST_TELLING_CHANGE = 0.04  # of the flow; between readings more alike than this, the meter's noise would rule
_MOST_CORRECTION = 5  # the factor by which one pair of readings may change the estimate


def open_loss(valve: Node) -> float:
    """Give the loss across the valve when it is open and passes its goal flow."""
    kv = None
    if valve.handwheel:
        kv = valve.handwheel.loss_kv(valve.handwheel.widest)
    elif valve.model:
        kv = valve.model.open_kv
    return valve_dp(kv, valve.goal, valve.density) if kv else 0.0


def valve_loss(valve: Node, reading: Reading) -> float:
    """Give the loss across the whole valve at a reading. For a fixed orifice this is not its signal."""
    assert valve.handwheel and reading.setting is not None
    kv = valve.handwheel.loss_kv(valve.handwheel.within_table(reading.setting))
    return valve_dp(kv, reading.flow, valve.density)


def setting_for_ratio(valve: Node, ratio: float) -> float:
    assert valve.handwheel and valve.reading
    spare_dp = _driving_pressure(valve, valve.reading) - valve.series_dp * ratio**2
    if spare_dp <= 0:
        return valve.handwheel.widest
    return valve.handwheel.setting_for(valve_kv(ratio * valve.goal, spare_dp, valve.density))


def gain_if_opened(valve: Node) -> float:
    """Give the factor by which its flow would rise if it were opened."""
    if valve.is_open or not valve.handwheel or not valve.reading or not valve.reading.flow:
        return 1.0
    open_ratio = math.sqrt(_driving_pressure(valve, valve.reading) / (valve.series_dp + open_loss(valve)))
    return open_ratio / valve.ratio


def learn_series_loss(valve: Node, before: Reading) -> None:
    """Work out how much else is in series with the valve, from its readings before and after a turn."""
    after = valve.reading
    if not valve.handwheel or not after or not before.flow:
        return
    if abs(after.flow / before.flow - 1) <= _LEAST_TELLING_CHANGE:
        return
    change_in_squares = (before.flow**2 - after.flow**2) / valve.goal**2
    measured = (valve_loss(valve, after) - valve_loss(valve, before)) / change_in_squares
    valve.series_dp = min(max(measured, valve.series_dp / _MOST_CORRECTION), valve.series_dp * _MOST_CORRECTION)


def _driving_pressure(valve: Node, reading: Reading) -> float:
    return valve_loss(valve, reading) + valve.series_dp * (reading.flow / valve.goal) ** 2
