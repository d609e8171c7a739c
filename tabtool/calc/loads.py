"""Heat, and the water or steam that carries it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..errors import Refused
from ..hydraulics import emitters, heat, steam
from ..hydraulics.fluids import Fluid
from ..steps import Plot
from ..units import Amount, Kind
from ..units.kinds import ATMOSPHERE
from .calculation import Missing, at_most_one, calculation
from .facts import Fact
from .formulas import BELIMO_SIZING, CALEFFI, SCHNEIDER, curve, point
from .inputs import DESIGN_LIQUID, FLOW, FLUID, Input, QuantityInput
from .worksheet import Constant, Share, Worksheet

_DT = Kind.TEMPERATURE_DIFFERENCE
_ROUNDING_SHARE = 0.98  # a dry coil's total heat may fall to this share of its sensible heat by rounding; our judgement
_LENGTH = QuantityInput("length", "Length", Kind.LENGTH)
_SUPPLY = QuantityInput("supply", "Supply temperature", Kind.TEMPERATURE, facts=(Fact.WATER_IN,))
_ROOM = QuantityInput("room", "Room temperature", Kind.TEMPERATURE, facts=(Fact.AIR_IN,))


@calculation(
    "design-flow",
    "Flow for a heating or cooling load",
    QuantityInput("load", "Load", Kind.POWER, facts=(Fact.LOAD,)),
    QuantityInput("dt", "Water ΔT", _DT, facts=(Fact.WATER_DT,)),
    *DESIGN_LIQUID,
    source=CALEFFI,
    example="load=50000 Btu/h, dt=20 degF, temperature=160 degF",
)
def design_flow(sheet: Worksheet, load: float, dt: float, fluid: Fluid) -> None:
    """Give the fluid's mean temperature. Its heat capacity is by volume."""
    sheet.result("flow", "Flow", Amount(heat.flow_for_load(load, dt, fluid), Kind.FLOW), "load / (heat_capacity × dt)")


@calculation(
    "air-side",
    "Heat in air, and the water or steam for it",
    QuantityInput("airflow", "Airflow", Kind.AIRFLOW, facts=(Fact.AIRFLOW,)),
    QuantityInput("air-dt", "Air ΔT", _DT, optional=True, facts=(Fact.AIR_DT,)),
    QuantityInput("dh", "Enthalpy change", Kind.ENTHALPY, optional=True),
    QuantityInput("water-dt", "Water ΔT", _DT, optional=True, facts=(Fact.WATER_DT,)),
    *DESIGN_LIQUID,
    source=SCHNEIDER,
    example="airflow=2000 cfm, air-dt=40 degF, water-dt=20 degF",
)
def air_side(
    sheet: Worksheet, airflow: float, air_dt: float | None, dh: float | None, water_dt: float | None, fluid: Fluid
) -> None:
    """For standard air, at sea level. A wet cooling coil needs the enthalpy change. Without a water ΔT, a dry coil
    is taken to be heated by low-pressure steam."""
    if not (air_dt or dh):
        raise Missing("Still needed: Air ΔT (air-dt) or Enthalpy change (dh).")
    name = "sensible"
    load = heat.air_heat(airflow, air_dt or 0.0)
    if air_dt:
        factor = Constant(heat.air_heat(1, 1), {Kind.POWER: 1, Kind.AIRFLOW: -1, _DT: -1})
        sheet.result(name, "Sensible heat", Amount(load, Kind.POWER), "k × airflow × air_dt", k=factor)
    if dh:
        if heat.air_total_heat(airflow, dh) < _ROUNDING_SHARE * load:
            raise Refused("The enthalpy change is less than the air ΔT alone accounts for.")
        name = "total"
        load = heat.air_total_heat(airflow, dh)
        factor = Constant(heat.air_total_heat(1, 1), {Kind.POWER: 1, Kind.AIRFLOW: -1, Kind.ENTHALPY: -1})
        sheet.result(name, "Total heat", Amount(load, Kind.POWER), "k × airflow × dh", k=factor)
    if water_dt:
        water = Amount(heat.flow_for_load(load, water_dt, fluid), Kind.FLOW)
        sheet.result("flow", "Water flow", water, f"{name} / (heat_capacity × water_dt)")
        if not dh:
            sheet.note("This carries the sensible heat only. A wet coil needs more.")
        return
    sheet.fluid = None
    if not dh:
        factor = Constant(1, {Kind.STEAM: 1, Kind.ENTHALPY: 1, Kind.POWER: -1})
        flow = Amount(steam.steam_for_load(load), Kind.STEAM)
        latent = Amount(steam.LATENT_HEAT, Kind.ENTHALPY)
        sheet.result("steam", "Steam", flow, "k × sensible / latent", k=factor, latent=latent)


@calculation(
    "finned-tube",
    "Output of finned tube",
    _LENGTH,
    QuantityInput("rating", "Rating at 200 °F", Kind.OUTPUT),
    FLOW,
    _SUPPLY,
    _ROOM,
    FLUID,
    source=CALEFFI,
    example="length=20 ft, rating=500 Btu/h/ft, flow=4 gpm, supply=180 degF, room=65 degF",
)
def finned_tube(
    sheet: Worksheet, length: float, rating: float, flow: float, supply: float, room: float, fluid: Fluid
) -> None:
    """The rating is the maker's output per length with water at 200 °F and 1 gpm. For turbulent flow."""
    powers = {_DT: -1 - emitters.FIN_POWER, Kind.FLOW: -emitters.FIN_FLOW_POWER}
    factor = Constant(emitters.FIN_CONSTANT, powers | {Kind.POWER: 1, Kind.OUTPUT: -1, Kind.LENGTH: -1})
    formula = "room + (k × rating × length / (heat_capacity × flow^0.96) + (supply − room)^−0.4172)^−2.397"
    _emit(sheet, partial(emitters.finned_tube_outlet, rating, length), formula, factor, flow, supply, room, fluid)


@calculation(
    "radiant-panel",
    "Output of a radiant panel circuit",
    replace(_LENGTH, facts=(Fact.LOOP_LENGTH,)),
    QuantityInput("a", "Conductance a", Kind.CONDUCTANCE),
    FLOW,
    _SUPPLY,
    _ROOM,
    FLUID,
    source=CALEFFI,
    example="length=300 ft, a=0.688 Btu/h/ft/degF, flow=0.8 gpm, supply=120 degF, room=70 degF",
)
def radiant_panel(
    sheet: Worksheet, length: float, a: float, flow: float, supply: float, room: float, fluid: Fluid
) -> None:
    """a is the tube spacing times the heat flux, up and down, over the water's excess above the room.
    The output includes what is lost downward."""
    factor = Constant(1, {Kind.POWER: 1, _DT: -1, Kind.CONDUCTANCE: -1, Kind.LENGTH: -1})
    formula = "room + (supply − room) × exp(−k × a × length / (heat_capacity × flow))"
    _emit(sheet, partial(emitters.panel_outlet, a, length), formula, factor, flow, supply, room, fluid)


def _emit(
    sheet: Worksheet,
    outlet_at: Callable[[float, float, float, Fluid], float],
    formula: str,
    factor: Constant,
    flow: float,
    supply: float,
    room: float,
    fluid: Fluid,
) -> None:
    """Work out an emitter's outlet and output, and plot its output against flow."""

    def state(flow: float) -> tuple[Fluid, float, float]:
        """Give the fluid at its mean temperature, the outlet temperature and the output."""
        rough = outlet_at(flow, supply, room, replace(fluid, celsius=supply))
        mean = replace(fluid, celsius=(supply + rough) / 2)
        outlet = outlet_at(flow, supply, room, mean)
        return mean, outlet, heat.water_heat(flow, supply - outlet, mean)

    mean, outlet, output = state(flow)
    sheet.use(mean)
    sheet.result("outlet", "Leaves at", Amount(outlet, Kind.TEMPERATURE), formula, k=factor)
    if supply >= room:
        label, difference = "Output", "supply − outlet"
    else:
        label, difference = "Cooling", "outlet − supply"
    sheet.work("dt", Amount(abs(supply - outlet), _DT), difference)
    sheet.result("output", label, Amount(output, Kind.POWER), "heat_capacity × flow × dt")

    def output_at(flow: float) -> float:
        return state(flow)[2] if flow else 0.0

    series = curve("any flow", output_at, 2 * flow), point("this flow", flow, output)
    sheet.plot = Plot(
        title="Heat", x_label="flow", y_label="output", x_kind=Kind.FLOW, y_kind=Kind.POWER, series=series
    )


@calculation(
    "steam",
    "A steam valve's drop, coefficient and capacity",
    QuantityInput("inlet", "Inlet pressure", Kind.ABSOLUTE),
    Input("control", "Control", choices=("modulating", "two-position"), default="modulating"),
    QuantityInput("load", "Steam flow", Kind.STEAM, optional=True),
    QuantityInput("kv", "or coefficient", Kind.COEFFICIENT, optional=True),
    QuantityInput("dp", "Own pressure drop", Kind.DP, optional=True),
    QuantityInput("outlet", "or outlet pressure", Kind.ABSOLUTE, optional=True),
    QuantityInput("superheat", "Superheat", _DT, default="0 K", zero=True),
    source=f"{SCHNEIDER}; {BELIMO_SIZING}",
    example="load=214 lb/h, inlet=5 psig, control=modulating",
)
def steam_valve(
    sheet: Worksheet,
    inlet: float,
    control: str,
    load: float | None,
    kv: float | None,
    dp: float | None,
    outlet: float | None,
    superheat: float,
) -> None:
    """Unless you give one, the drop is 10 % of the gauge pressure for two positions. To modulate it is 80 % of gauge
    up to 15 psig, and 42 % of absolute above. Beyond 42 % of absolute the flow is choked."""
    at_most_one(load=load, cv=kv)
    at_most_one(dp=dp, outlet=outlet)
    to_dp = Constant(1, {Kind.DP: 1, Kind.ABSOLUTE: -1})
    critical = "k × share × inlet"
    share = steam.CRITICAL_SHARE
    if dp:
        asked = dp
        formula = ""
    elif outlet:
        asked = inlet - outlet
        formula = "k × (inlet − outlet)"
    else:
        modulating = control == "modulating"
        share = steam.sizing_share(inlet - ATMOSPHERE, modulating)
        asked = steam.sizing_dp(inlet, ATMOSPHERE, modulating)
        formula = critical if share == steam.CRITICAL_SHARE else "k × share × (inlet − atmosphere)"
    dp = steam.effective_dp(inlet, asked)
    choked = not math.isclose(dp, asked)
    if choked:
        formula = critical
        sheet.note("The flow is choked: ", Amount(asked, Kind.DP), " is beyond the critical drop, and passes no more.")
    air = Amount(ATMOSPHERE, Kind.ABSOLUTE)
    sheet.result("dp", "Drop to size on", Amount(dp, Kind.DP), formula, k=to_dp, share=Share(share), atmosphere=air)
    if load or kv:
        _steam_capacity(sheet, inlet, dp, load, kv, superheat)
    sheet.result("choked", "Choked", choked)


def _steam_capacity(
    sheet: Worksheet, inlet: float, dp: float, load: float | None, kv: float | None, superheat: float
) -> None:
    """Work out the coefficient for a load, or the load for a coefficient."""
    sheet.work(
        "P2", Amount(inlet - dp, Kind.ABSOLUTE), "inlet − k × dp", k=Constant(1, {Kind.ABSOLUTE: 1, Kind.DP: -1})
    )
    times_correction = over_correction = ""
    if superheat:
        times_correction, over_correction = " × K", " / K"
        per_degree = Constant(steam.SUPERHEAT_PER_KELVIN, {_DT: -1})
        sheet.work("K", 1 + per_degree.value * superheat, "1 + k × superheat", k=per_degree)
    factor = Constant(steam.CAPACITY, {Kind.STEAM: 1, Kind.COEFFICIENT: -1, Kind.DP: -0.5, Kind.ABSOLUTE: -0.5})
    if load:
        needed = Amount(steam.steam_kv(load, inlet, dp, superheat), Kind.COEFFICIENT)
        sheet.result("kv", "Coefficient", needed, f"load{times_correction} / (k × √(dp × P2))", k=factor)
    elif kv:
        passed = Amount(steam.steam_flow(kv, inlet, dp, superheat), Kind.STEAM)
        sheet.result("load", "Capacity", passed, f"k × kv × √(dp × P2){over_correction}", k=factor)


CALCULATIONS = (design_flow, air_side, finned_tube, radiant_panel, steam_valve)
