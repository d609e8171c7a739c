"""Reading a flow off the pump's curve, and plotting the test on it."""

from dataclasses import replace

from tabtool.hydraulics.parts import Pump
from tabtool.hydraulics.pumps import flow_on_curve
from tabtool.hydraulics.valves import METER_NOISE
from tabtool.steps import Plot, Result, Series
from tabtool.units import Kind

from ..piv.uncertainty import UncertainValue

_CURVE_ERROR = 0.03  # of head, between a pump and its maker's curve; our own judgement
_PLOTTED_TENTHS = range(15)  # of design flow


def flow_from_head(curve: Pump, head: float, speed_percent: float) -> UncertainValue:
    """Give the flow at which the curve, scaled to this speed by the affinity laws, has this head."""
    speed = speed_percent / 100

    def flow_at(head: float) -> float:
        return speed * flow_on_curve(head / speed**2, curve.shut_off_head, curve.flow, curve.head)

    error = _CURVE_ERROR * head + METER_NOISE
    flow = flow_at(head)
    return UncertainValue(flow, max(flow_at(head - error) - flow, flow - flow_at(head + error)))


def plot_on_curve(result: Result, curve: Pump | None, shut_off: float | None) -> list[Plot]:
    """Plot whichever are known of the curve, the shut-off head and the operating point."""
    series = []
    if curve:
        series.append(_curve_at(curve, 1.0))
        if result.setting and result.setting != 100:
            series.append(_curve_at(curve, result.setting / 100))
        series.append(Series("design", ((curve.flow, curve.head),), joined=False))
    if shut_off:
        series.append(Series("shut-off at 100 %", ((0.0, shut_off),), joined=False))
    if result.dp_kpa and result.flow_l_s is not None:
        label = f"operating at {result.setting:g} %" if result.setting else "operating, speed not read"
        if result.basis == "inferred":
            label += " (inferred)"
        series.append(Series(label, ((result.flow_l_s, result.dp_kpa),), joined=False))
    if not series:
        return []
    plot = Plot(
        title=result.tag,
        x_label="flow",
        y_label="head",
        x_kind=Kind.FLOW,
        y_kind=Kind.DP,
        series=tuple(series),
        tag=result.tag,
    )
    return [plot]


def _curve_at(curve: Pump, speed: float) -> Series:
    pump = replace(curve, speed=speed)
    points = []
    for tenths in _PLOTTED_TENTHS:
        flow = curve.flow * tenths / 10
        head = -float(pump.loss(flow))
        if head > 0:
            points.append((flow, head))
    return Series(f"curve at {100 * speed:g} %", tuple(points))
