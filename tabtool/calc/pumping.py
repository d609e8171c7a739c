"""Pumps. A head typed in feet or metres is a column of the pumped fluid."""

from dataclasses import replace

from ..errors import Refused
from ..hydraulics import pumps
from ..hydraulics.fluids import Fluid
from ..hydraulics.parts import Coil, Pump
from ..hydraulics.presets import dp_to_head, head_to_dp
from ..steps import Plot
from ..units import Amount, Kind
from .calculation import calculation
from .facts import Fact
from .formulas import BELIMO_GUIDE, CALEFFI, curve, point
from .inputs import LIQUID, Head, Percent, QuantityInput
from .worksheet import Constant, Share, Worksheet

_FLOW = QuantityInput("flow", "Flow", Kind.FLOW, facts=(Fact.PUMP_FLOW,))
_HEAD = Head("head", "Head", facts=(Fact.PUMP_HEAD,))
_SHUT_OFF = Head("shut-off", "Shut-off head", facts=(Fact.SHUT_OFF,))
# Both are our own judgement of where a result needs a warning.
_DEEPEST_TRIM = 0.85  # of the impeller's diameter
_FAR_BEYOND_RATED = 1.25  # of the rated flow
_PLOT_REACH = 1.25  # of the operating flow


@calculation(
    "pump-head",
    "Pump head for pressure-independent valves",
    Head("mains", "Mains, out and back", zero=True),
    Head("coil", "Coil", zero=True, facts=(Fact.COIL_DP,)),
    QuantityInput("valve", "Valve's least drop", Kind.DP, facts=(Fact.MIN_DP,)),
    *LIQUID,
    source=CALEFFI,
    example="mains=13 ft, coil=6 ft, valve=2 psi, temperature=140 degF",
)
def pump_head(sheet: Worksheet, mains: float, coil: float, valve: float, fluid: Fluid) -> None:
    """Along the hardest path, with its valve at the foot of its range. Count the plant's losses with the mains."""
    dp = pumps.head_for_pivs(head_to_dp(mains, fluid.density), head_to_dp(coil, fluid.density), valve)
    sheet.result(
        "head", "Head", Amount(dp_to_head(dp, fluid.density), Kind.LENGTH), "mains + coil + valve / unit_weight"
    )
    sheet.result("dp", "As a pressure", Amount(dp, Kind.DP), "unit_weight × head")


@calculation(
    "operating-point",
    "Where the pump and system curves meet",
    _SHUT_OFF,
    QuantityInput("rated-flow", "Pump's rated flow", Kind.FLOW, facts=(Fact.RATED_FLOW,)),
    Head("rated-head", "Pump's rated head", facts=(Fact.RATED_HEAD,)),
    QuantityInput("system-flow", "System flow", Kind.FLOW, facts=(Fact.PUMP_FLOW,)),
    Head("system-head", "System head at it", facts=(Fact.PUMP_HEAD,)),
    Percent("speed", "Speed", default="100 %", most=2),
    *LIQUID,
    source=BELIMO_GUIDE,
    example="shut-off=84 ft, rated-flow=100 gpm, rated-head=70 ft, system-flow=100 gpm, system-head=54 ft",
)
def operating_point(
    sheet: Worksheet,
    shut_off: float,
    rated_flow: float,
    rated_head: float,
    system_flow: float,
    system_head: float,
    speed: float,
    fluid: Fluid,
) -> None:
    """The pump's curve is a parabola through shut-off and the rated point, both at full speed. The system is a closed
    circuit, known by one flow and the head that it takes."""
    pump = Pump(rated_flow, rated_head, shut_off, speed)
    system = Coil(system_flow, system_head, exponent=2)
    flow, head = pumps.operating_point(pump, system_flow, system_head)
    formula = "speed × √(shut_off / ((shut_off − rated_head) / rated_flow² + system_head / system_flow²))"
    sheet.result("flow", "Flow", Amount(flow, Kind.FLOW), formula)
    sheet.result("head", "Head", Amount(head, Kind.LENGTH), "system_head × (flow / system_flow)²")
    sheet.result("dp", "As a pressure", Amount(head_to_dp(head, fluid.density), Kind.DP), "unit_weight × head")
    if flow > _FAR_BEYOND_RATED * speed * rated_flow:
        sheet.note("This is far beyond the rated point, where a parabola is a guess. Check the maker's curve.")
    series = (
        curve("pump (falling)", lambda flow: max(-pump.loss(flow), 0), _PLOT_REACH * flow),
        curve("system (rising)", system.loss, _PLOT_REACH * flow),
        point("operating point", flow, head),
    )
    sheet.plot = Plot(
        title="Curves", x_label="flow", y_label="head", x_kind=Kind.FLOW, y_kind=Kind.LENGTH, series=series
    )


@calculation(
    "affinity",
    "Flow, head and power at another speed",
    Percent("ratio", "New speed over old", most=10),
    _FLOW,
    _HEAD,
    QuantityInput("power", "Shaft power", Kind.SHAFT_POWER, optional=True),
    *LIQUID,
    source="The affinity laws",
    example="ratio=80 %, flow=100 gpm, head=70 ft, power=3 hp",
)
def affinity(sheet: Worksheet, ratio: float, flow: float, head: float, power: float | None, fluid: Fluid) -> None:
    """In a closed circuit, with no valve moved. They hold roughly for an impeller's diameter too."""
    on_flow, on_head, on_power = pumps.affinity(ratio)
    sheet.result("new_flow", "Flow", Amount(flow * on_flow, Kind.FLOW), "flow × ratio")
    sheet.result("new_head", "Head", Amount(head * on_head, Kind.LENGTH), "head × ratio²")
    if power:
        sheet.result("new_power", "Power", Amount(power * on_power, Kind.SHAFT_POWER), "power × ratio³")
        sheet.result("saved", "Power saved", Amount(power * (1 - on_power), Kind.SHAFT_POWER), "power − new_power")


@calculation(
    "trim",
    "Spare head, impeller trim and power saved",
    replace(_HEAD, label="Head delivered"),
    Head("needed", "Head needed"),
    replace(_SHUT_OFF, optional=True, facts=(Fact.SHUT_OFF_AS_LEFT,)),
    replace(_FLOW, optional=True),
    QuantityInput("diameter", "Impeller diameter", Kind.SIZE, optional=True),
    Percent("efficiency", "Pump efficiency", optional=True, most=1),
    *LIQUID,
    source="The affinity laws",
    example="head=70 ft, needed=54 ft, shut-off=84 ft, flow=100 gpm",
)
def trim(
    sheet: Worksheet,
    head: float,
    needed: float,
    shut_off: float | None,
    flow: float | None,
    diameter: float | None,
    efficiency: float | None,
    fluid: Fluid,
) -> None:
    """For a throttled pump: the speed or diameter that gives the same flow with the main valve open. All the heads
    are at the present speed."""
    if needed > head:
        raise Refused("The head needed is more than the head delivered, so there is none to spare.")
    sheet.result("spare", "Spare head", Amount(head - needed, Kind.LENGTH), "head − needed")
    if shut_off:
        ratio = pumps.ratio_at_same_flow(head, needed, shut_off)
        bound = ""
        formula = "√(1 − spare / shut_off)"
    else:
        ratio = pumps.ratio_for_head(head, needed)
        bound = ", at least"
        formula = "√(needed / head)"
        sheet.note("Only a flat curve keeps its flow at this ratio. Give the shut-off head before cutting an impeller.")
    sheet.result("ratio", f"Speed or diameter{bound}", Share(ratio), formula)
    if diameter:
        sheet.result("new_diameter", f"New diameter{bound}", Amount(diameter * ratio, Kind.SIZE), "diameter × ratio")
        if ratio < _DEEPEST_TRIM:
            sheet.note("The affinity laws are rough for so deep a trim. Check the maker's curves.")
    if flow:
        saved = pumps.hydraulic_power(flow, head_to_dp(head - needed, fluid.density))
        factor = Constant(pumps.hydraulic_power(1, 1), {Kind.SHAFT_POWER: 1, Kind.FLOW: -1, Kind.DP: -1})
        water = Amount(saved, Kind.SHAFT_POWER)
        sheet.result("water_saved", "Water power saved", water, "k × flow × unit_weight × spare", k=factor)
        if efficiency:
            shaft = Amount(saved / efficiency, Kind.SHAFT_POWER)
            sheet.result("saved", "Shaft power saved", shaft, "water_saved / efficiency")


CALCULATIONS = (pump_head, operating_point, affinity, trim)
