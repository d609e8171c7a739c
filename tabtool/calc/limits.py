"""Whether a control valve can control, and what it must withstand."""

from dataclasses import replace

from ..errors import Refused
from ..hydraulics import control
from ..hydraulics.fluids import Fluid, vapour_pressure
from ..hydraulics.presets import head_to_dp
from ..hydraulics.sizes import velocity
from ..hydraulics.valves import REGULATOR_DP, piv_min_dp
from ..steps import Plot
from ..units import Amount, Kind
from .calculation import at_most_one, calculation
from .facts import Fact
from .formulas import BELIMO_GUIDE, BELIMO_PLANNING, SCHNEIDER, VALVE_FACTOR, VELOCITY_FACTOR, curve, dp_formula
from .inputs import FLOW, FLUID, LIQUID, TEMPERATURE, Head, Input, Number, QuantityInput
from .worksheet import Constant, Worksheet

_USUAL_RANGEABILITY = 30.0  # our own choice, and only for the plot
_DP_TO_GAUGE = Constant(1, {Kind.PRESSURE: 1, Kind.DP: -1})


@calculation(
    "authority",
    "Authority and turndown",
    QuantityInput("open", "Drop when open", Kind.DP, facts=(Fact.CONTROL_DP,)),
    QuantityInput("closed", "Drop when closed", Kind.DP, facts=(Fact.CIRCUIT_DP,)),
    Number("rangeability", "Rangeability", optional=True, least=1),
    Input("characteristic", "Characteristic", choices=("equal-percentage", "linear"), default="equal-percentage"),
    source=BELIMO_GUIDE,
    example="open=5 psi, closed=10 psi, rangeability=30",
)
def authority(sheet: Worksheet, open: float, closed: float, rangeability: float | None, characteristic: str) -> None:
    """A modulating valve should have an authority of 0.5. Under 0.25 its characteristic is badly distorted."""
    share = control.authority(open, closed)
    sheet.result("authority", "Authority", share, "open / closed")
    if rangeability:
        sheet.result("turndown", "Turndown", control.turndown(rangeability, share), "rangeability × √(authority)")
    if share < control.POOR_AUTHORITY:
        sheet.note("This is poor: a modulating valve will do nearly all its work close to its seat.")
    rangeability = rangeability or _USUAL_RANGEABILITY
    linear = characteristic == "linear"

    def flow(percent: float, share: float) -> float:
        opening = percent / 100
        if opening and not linear:
            opening = control.equal_percentage(opening, rangeability)
        return 100 * control.installed_flow(opening, share)

    sheet.plot = Plot(
        title="Linear" if linear else f"Equal percentage, {rangeability:g}:1",
        x_label="travel %",
        y_label="flow %",
        series=(
            curve(f"installed, authority {share:.2g}", lambda percent: flow(percent, share), 100),
            curve("inherent (the lower curve)", lambda percent: flow(percent, 1), 100),
        ),
    )


@calculation(
    "cavitation",
    "The most that a valve may drop",
    QuantityInput("inlet", "Inlet pressure", Kind.ABSOLUTE),
    replace(TEMPERATURE, facts=(Fact.HOTTEST,)),
    Number("z", "Cavitation factor Z", optional=True, most=1),
    Number("fl", "or recovery factor FL", optional=True, most=1),
    QuantityInput("outlet", "Outlet pressure", Kind.ABSOLUTE, optional=True),
    FLUID,
    source=f"{SCHNEIDER}; {BELIMO_PLANNING}",
    example="inlet=18 psig, temperature=200 degF, z=0.5",
)
def cavitation(
    sheet: Worksheet, inlet: float, z: float | None, fl: float | None, outlet: float | None, fluid: Fluid
) -> None:
    """Take Z or FL from the data sheet. Belimo gives FL 0.5 for a fully open ball or butterfly, 0.65 for a butterfly
    at 70°, and 1 for a globe or characterized ball. Glycol is given water's vapour pressure, which is the safe side."""
    at_most_one(z=z, fl=fl)
    if fl:
        z = fl**2
        sheet.work("z", z, "fl²")
    elif not z:
        z = control.USUAL_Z
        sheet.terms["z"] = z
        sheet.note(f"Z is taken as {z:g}. The valve's own may be lower.")
    limit = control.cavitation_limit(inlet, fluid.celsius, z)
    vapour = Amount(vapour_pressure(fluid.celsius), Kind.ABSOLUTE)
    factor = Constant(1, {Kind.DP: 1, Kind.ABSOLUTE: -1})
    sheet.result("max_dp", "Greatest drop", Amount(limit, Kind.DP), "k × z × (inlet − vapour)", k=factor, vapour=vapour)
    sheet.result("vapour", "Vapour pressure", vapour)
    if outlet:
        if outlet > inlet:
            raise Refused("The outlet pressure is above the inlet pressure.")
        sheet.result("dp", "Actual drop", Amount(inlet - outlet, Kind.DP), "k × (inlet − outlet)", k=factor)
        sheet.result("cavitates", "Cavitates", inlet - outlet > limit)


@calculation(
    "piv-limits",
    "Limits of a pressure-independent globe valve",
    FLOW,
    QuantityInput("kv", "Kvs", Kind.COEFFICIENT, facts=(Fact.CONTROL_KV,)),
    QuantityInput("size", "Valve size", Kind.SIZE, facts=(Fact.CONTROL_BORE,)),
    *LIQUID,
    source=BELIMO_PLANNING,
    example="flow=8 m3/h, kvs=20, size=40 mm",
)
def piv_limits(sheet: Worksheet, flow: float, kv: float, size: float, fluid: Fluid) -> None:
    """The least pressure at which it regulates, and the velocity at its outlet. The 0.2 bar is Belimo's own figure."""
    least = Amount(piv_min_dp(kv, flow, fluid.density), Kind.DP)
    speed = velocity(flow, size)
    regulator = Amount(REGULATOR_DP, Kind.DP)
    sheet.result("min_dp", "Least drop", least, f"regulator + {dp_formula()}", k=VALVE_FACTOR, regulator=regulator)
    sheet.result("velocity", "Velocity", Amount(speed, Kind.VELOCITY), "k × flow / size²", k=VELOCITY_FACTOR)
    if speed > control.QUIET_VELOCITY:
        sheet.note("Above ", Amount(control.QUIET_VELOCITY, Kind.VELOCITY), " expect noise and wear.")


@calculation(
    "rating",
    "Body and close-off ratings needed",
    QuantityInput("column", "Height above valve", Kind.LENGTH, zero=True),
    QuantityInput("fill", "Fill pressure at top", Kind.PRESSURE, zero=True),
    Head("head", "Pump head at valve", facts=(Fact.PUMP_HEAD,)),
    Head("shut-off", "Shut-off head", optional=True, facts=(Fact.SHUT_OFF,)),
    *LIQUID,
    source=BELIMO_GUIDE,
    example="column=100 ft, fill=20 psi, head=44 ft",
)
def rating(sheet: Worksheet, column: float, fill: float, head: float, shut_off: float | None, fluid: Fluid) -> None:
    """For a two-way valve. Its body holds the column above it, the fill and the pump. Its seat holds only the pump,
    up to the shut-off head if nothing relieves it."""
    if not shut_off:
        shut_off = 2 * head
        sheet.work("shut_off", Amount(shut_off, Kind.LENGTH), "2 × head")
        sheet.note("The shut-off head is taken as twice the running head. Read it from the pump's curve.")
    elif shut_off < head:
        raise Refused("The shut-off head is below the pump head at the valve.")
    static, running, shut = (head_to_dp(metres, fluid.density) for metres in (column, head, shut_off))
    for name, label, pump, term in (
        ("body", "Body, running", running, "head"),
        ("dead_head_body", "Body, all valves shut", shut, "shut_off"),
    ):
        held = Amount(control.body_pressure(static, fill, pump), Kind.PRESSURE)
        sheet.result(name, label, held, f"fill + k × unit_weight × (column + {term})", k=_DP_TO_GAUGE)
    sheet.result("close_off", "Close-off", Amount(shut, Kind.DP), "unit_weight × shut_off")


@calculation(
    "close-off",
    "What a globe valve's actuator can shut against",
    QuantityInput("force", "Stem force", Kind.FORCE),
    QuantityInput("seat", "Seat diameter", Kind.SIZE, facts=(Fact.CONTROL_SIZE,)),
    QuantityInput("packing", "Packing friction", Kind.FORCE, default="15 lbf", zero=True),
    source=BELIMO_GUIDE,
    example="force=150 lbf, seat=1.5 in",
)
def close_off(sheet: Worksheet, force: float, seat: float, packing: float) -> None:
    """For a single seat that is not pressure balanced. The seat is usually the size of the ports."""
    factor = Constant(control.close_off(1, 0, 1), {Kind.DP: 1, Kind.SIZE: 2, Kind.FORCE: -1})
    held = Amount(control.close_off(force, packing, seat), Kind.DP)
    sheet.result("close_off", "Close-off", held, "k × (force − packing) / seat²", k=factor)


CALCULATIONS = (authority, cavitation, piv_limits, rating, close_off)
