"""What turning one valve would do, if the pressure across it and all in series with it holds."""

import math

from tabtool.hydraulics.valves import valve_dp, valve_kv
from tabtool.site.circuit import Duty, learnt_series_dp

from .node import Node, Reading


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
    if valve.handwheel and after and before.flow:
        valve.series_dp = learnt_series_dp(valve.series_dp, _duty(valve, before), _duty(valve, after))


def _driving_pressure(valve: Node, reading: Reading) -> float:
    return _duty(valve, reading).driving_dp(valve.series_dp)


def _duty(valve: Node, reading: Reading) -> Duty:
    return Duty(valve_loss(valve, reading), reading.flow / valve.goal)
