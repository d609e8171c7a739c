"""Heat, and the water or steam that carries it."""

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
from .formulas import BELIMO_SIZING, CALEFFI, SCHNEIDER, curve, point
from .inputs import DESIGN_LIQUID, FLOW, FLUID, Input, Measure
from .worksheet import Constant, Share, Sheet

_DT = Kind.TEMPERATURE_DIFFERENCE
_LENGTH = Measure("length", "Length", Kind.LENGTH)
_SUPPLY = Measure("supply", "Supply temperature", Kind.TEMPERATURE, facts=("water in",))
_ROOM = Measure("room", "Room temperature", Kind.TEMPERATURE, facts=("air in",))


@calculation(
    "design-flow",
    "Flow for a heating or cooling load",
    Measure("load", "Load", Kind.POWER, facts=("load",)),
    Measure("dt", "Water ΔT", _DT, facts=("water dt",)),
    *DESIGN_LIQUID,
    source=CALEFFI,
    example="load=50000 Btu/h, dt=20 degF, temperature=160 degF",
)
def design_flow(sheet: Sheet, load: float, dt: float, fluid: Fluid) -> None:
    """Give the fluid's mean temperature. Its heat capacity is by volume."""
    sheet.result("flow", "Flow", Amount(heat.flow_for_load(load, dt, fluid), Kind.FLOW), "load / (heat_capacity × dt)")


@calculation(
    "air-side",
    "Heat in air, and the water or steam for it",
    Measure("airflow", "Airflow", Kind.AIRFLOW, facts=("airflow",)),
    Measure("air-dt", "Air ΔT", _DT, optional=True, facts=("air dt",)),
    Measure("dh", "Enthalpy change", Kind.ENTHALPY, optional=True),
    Measure("water-dt", "Water ΔT", _DT, optional=True, facts=("water dt",)),
    *DESIGN_LIQUID,
    source=SCHNEIDER,
    example="airflow=2000 cfm, air-dt=40 degF, water-dt=20 degF",
)
def air_side(
    sheet: Sheet, airflow: float, air_dt: float | None, dh: float | None, water_dt: float | None, fluid: Fluid
) -> None:
    """For standard air, at sea level. A wet cooling coil needs the enthalpy change. Without a water ΔT, a dry coil
    is taken to be heated by low-pressure steam."""
    if not (air_dt or dh):
        raise Missing("Still needed: Air ΔT (air-dt) or Enthalpy change (dh).")
    name, load = "sensible", heat.air_heat(airflow, air_dt or 0.0)
    if air_dt:
        factor = Constant(heat.air_heat(1, 1), {Kind.POWER: 1, Kind.AIRFLOW: -1, _DT: -1})
        sheet.result(name, "Sensible heat", Amount(load, Kind.POWER), "k × airflow × air_dt", k=factor)
    if dh:
        if heat.air_total_heat(airflow, dh) < 0.98 * load:  # a dry coil's two figures differ by their rounding
            raise Refused("The enthalpy change is less than the air ΔT alone accounts for.")
        name, load = "total", heat.air_total_heat(airflow, dh)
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
        flow, latent = Amount(steam.steam_for_load(load), Kind.STEAM), Amount(steam.LATENT_HEAT, Kind.ENTHALPY)
        sheet.result("steam", "Steam", flow, "k × sensible / latent", k=factor, latent=latent)


@calculation(
    "finned-tube",
    "Output of finned tube",
    _LENGTH,
    Measure("rating", "Rating at 200 °F", Kind.OUTPUT),
    FLOW,
    _SUPPLY,
    _ROOM,
    FLUID,
    source=CALEFFI,
    example="length=20 ft, rating=500 Btu/h/ft, flow=4 gpm, supply=180 degF, room=65 degF",
)
def finned_tube(
    sheet: Sheet, length: float, rating: float, flow: float, supply: float, room: float, fluid: Fluid
) -> None:
    """The rating is the maker's output per length with water at 200 °F and 1 gpm. For turbulent flow."""
    powers = {_DT: -1 - emitters.FIN_POWER, Kind.FLOW: -emitters.FIN_FLOW_POWER}
    factor = Constant(emitters.FIN_CONSTANT, powers | {Kind.POWER: 1, Kind.OUTPUT: -1, Kind.LENGTH: -1})
    formula = "room + (k × rating × length / (heat_capacity × flow^0.96) + (supply − room)^−0.4172)^−2.397"
    _emit(sheet, partial(emitters.finned_tube_outlet, rating, length), formula, factor, flow, supply, room, fluid)


@calculation(
    "radiant-panel",
    "Output of a radiant panel circuit",
    replace(_LENGTH, facts=("loop length",)),
    Measure("a", "Conductance a", Kind.CONDUCTANCE),
    FLOW,
    _SUPPLY,
    _ROOM,
    FLUID,
    source=CALEFFI,
    example="length=300 ft, a=0.688 Btu/h/ft/degF, flow=0.8 gpm, supply=120 degF, room=70 degF",
)
def radiant_panel(sheet: Sheet, length: float, a: float, flow: float, supply: float, room: float, fluid: Fluid) -> None:
    """a is the tube spacing times the heat flux, up and down, over the water's excess above the room.
    The output includes what is lost downward."""
    factor = Constant(1, {Kind.POWER: 1, _DT: -1, Kind.CONDUCTANCE: -1, Kind.LENGTH: -1})
    formula = "room + (supply − room) × exp(−k × a × length / (heat_capacity × flow))"
    _emit(sheet, partial(emitters.panel_outlet, a, length), formula, factor, flow, supply, room, fluid)


def _emit(
    sheet: Sheet,
    outlet_at: Callable[[float, float, float, Fluid], float],
    formula: str,
    factor: Constant,
    flow: float,
    supply: float,
    room: float,
    fluid: Fluid,
) -> None:
    def state(flow: float) -> tuple[Fluid, float, float]:
        """The fluid at its mean temperature, the outlet, and the output."""
        rough = outlet_at(flow, supply, room, replace(fluid, celsius=supply))
        mean = replace(fluid, celsius=(supply + rough) / 2)
        outlet = outlet_at(flow, supply, room, mean)
        return mean, outlet, heat.water_heat(flow, supply - outlet, mean)

    mean, outlet, output = state(flow)
    sheet.use(mean)
    sheet.result("outlet", "Leaves at", Amount(outlet, Kind.TEMPERATURE), formula, k=factor)
    heating = supply >= room
    sheet.work("dt", Amount(abs(supply - outlet), _DT), "supply − outlet" if heating else "outlet − supply")
    sheet.result("output", "Output" if heating else "Cooling", Amount(output, Kind.POWER), "heat_capacity × flow × dt")
    series = curve("any flow", lambda flow: flow and state(flow)[2], 2 * flow), point("this flow", flow, output)
    sheet.plot = Plot(
        title="Heat", x_label="flow", y_label="output", x_kind=Kind.FLOW, y_kind=Kind.POWER, series=series
    )


@calculation(
    "steam",
    "A steam valve's drop, coefficient and capacity",
    Measure("inlet", "Inlet pressure", Kind.ABSOLUTE),
    Input("control", "Control", choices=("modulating", "two-position"), default="modulating"),
    Measure("load", "Steam flow", Kind.STEAM, optional=True),
    Measure("kv", "or coefficient", Kind.COEFFICIENT, optional=True),
    Measure("dp", "Own pressure drop", Kind.DP, optional=True),
    Measure("outlet", "or outlet pressure", Kind.ABSOLUTE, optional=True),
    Measure("superheat", "Superheat", _DT, default="0 K", zero=True),
    source=f"{SCHNEIDER}; {BELIMO_SIZING}",
    example="load=214 lb/h, inlet=5 psig, control=modulating",
)
def steam_valve(
    sheet: Sheet,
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
    if outlet or dp:
        share, asked, formula = steam.CRITICAL_SHARE, dp or inlet - (outlet or 0), "" if dp else "k × (inlet − outlet)"
    else:
        share = steam.sizing_share(inlet - ATMOSPHERE, control == "modulating")
        asked = steam.sizing_dp(inlet, ATMOSPHERE, control == "modulating")
        formula = critical if share == steam.CRITICAL_SHARE else "k × share × (inlet − atmosphere)"
    dp = steam.effective_dp(inlet, asked)
    if choked := dp < asked * (1 - 1e-9):
        formula = critical
        sheet.note("The flow is choked: ", Amount(asked, Kind.DP), " is beyond the critical drop, and passes no more.")
    air = Amount(ATMOSPHERE, Kind.ABSOLUTE)
    sheet.result("dp", "Drop to size on", Amount(dp, Kind.DP), formula, k=to_dp, share=Share(share), atmosphere=air)
    if load or kv:
        _steam_capacity(sheet, inlet, dp, load, kv, superheat)
    sheet.result("choked", "Choked", choked)


def _steam_capacity(
    sheet: Sheet, inlet: float, dp: float, load: float | None, kv: float | None, superheat: float
) -> None:
    sheet.work(
        "P2", Amount(inlet - dp, Kind.ABSOLUTE), "inlet − k × dp", k=Constant(1, {Kind.ABSOLUTE: 1, Kind.DP: -1})
    )
    if superheat:
        per_degree = Constant(steam.SUPERHEAT_PER_KELVIN, {_DT: -1})
        sheet.work("K", 1 + per_degree.value * superheat, "1 + k × superheat", k=per_degree)
    factor = Constant(steam.CAPACITY, {Kind.STEAM: 1, Kind.COEFFICIENT: -1, Kind.DP: -0.5, Kind.ABSOLUTE: -0.5})
    if load:
        needed = Amount(steam.steam_kv(load, inlet, dp, superheat), Kind.COEFFICIENT)
        sheet.result("kv", "Coefficient", needed, f"load{' × K' * bool(superheat)} / (k × √(dp × P2))", k=factor)
    elif kv:
        passed = Amount(steam.steam_flow(kv, inlet, dp, superheat), Kind.STEAM)
        sheet.result("load", "Capacity", passed, f"k × kv × √(dp × P2){' / K' * bool(superheat)}", k=factor)


CALCULATIONS = (design_flow, air_side, finned_tube, radiant_panel, steam_valve)
