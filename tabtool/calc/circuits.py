"""Tubes, and the valve settings that follow from design data."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..hydraulics.heat import flow_for_load, restrictor_kv
from ..hydraulics.presets import MAINS_GRADIENT, ManifoldCircuit, dp_to_head, head_to_dp, manifold_drops, preset_dp
from ..hydraulics.sizes import velocity
from ..hydraulics.tubes import bore_of, tube_loss
from ..hydraulics.valves import valve_dp, valve_kv
from ..units import Amount, Kind
from .calculation import Missing, at_most_one, calculation
from .facts import Fact
from .formulas import CALEFFI, VALVE_FACTOR, VELOCITY_FACTOR, dp_formula, kv_formula
from .inputs import DESIGN_LIQUID, FLOW, LIQUID, Head, Input, Percent, QuantityInput
from .worksheet import Constant, Worksheet

_TUBE = (
    Input("tube", "Tube", optional=True, facts=(Fact.TUBE,)),
    QuantityInput("bore", "or its bore", Kind.SIZE, optional=True, least=0.001),
)
_LEAST_VALVE_DP = 1e-6  # kPa: any less is only rounding
_DARCY_FACTOR = Constant(0.5, {Kind.DP: 1, Kind.SIZE: 1, Kind.LENGTH: -1, Kind.VELOCITY: -2})


@calculation(
    "head-loss",
    "Head loss in smooth tube",
    *_TUBE,
    QuantityInput("length", "Length with fittings", Kind.LENGTH, facts=(Fact.LOOP_LENGTH,)),
    FLOW,
    *LIQUID,
    source=f"{CALEFFI}; Darcy-Weisbach",
    example="tube=3/4 copper M, length=170.4 ft, flow=3.5 gpm, temperature=110 degF",
)
def head_loss(sheet: Worksheet, tube: str | None, bore: float | None, length: float, flow: float, fluid: Fluid) -> None:
    """Name a tube like 3/4 copper M, 1/2 PEX or 5/8 PEX-AL-PEX. f is Churchill's friction factor, which spans laminar
    and turbulent flow. Steel is rougher, and loses more."""
    bore = _bore(sheet, tube, bore)
    dp = _work_tube(sheet, "", bore, length, flow, fluid)
    sheet.result("dp", "Pressure drop", Amount(dp, Kind.DP))
    sheet.result("head", "Head of the fluid", Amount(dp_to_head(dp, fluid.density), Kind.LENGTH), "dp / unit_weight")
    sheet.result("velocity", "Velocity", Amount(velocity(flow, bore), Kind.VELOCITY))


def _bore(sheet: Worksheet, tube: str | None, bore: float | None) -> float:
    """Give the bore that was typed or that the tube has, and let formulas name it."""
    at_most_one(tube=tube, bore=bore)
    if tube:
        bore = bore_of(tube)
    if not bore:
        raise Missing("Still needed: Tube, like 1/2 PEX, or its bore.")
    sheet.terms["bore"] = Amount(bore, Kind.SIZE)
    return bore


def _work_tube(sheet: Worksheet, n: str, bore: float, length: float, flow: float, fluid: Fluid) -> float:
    """Find a tube's loss and show the working, with `n` after each of its names."""
    speed = velocity(flow, bore)
    dp = tube_loss(bore, length, flow, fluid)
    friction = dp / (length / bore * fluid.density * speed**2 / 2000)
    sheet.work(f"velocity{n}", Amount(speed, Kind.VELOCITY), f"k × flow{n} / bore²", k=VELOCITY_FACTOR)
    formula = f"k × f × SG × length{n} / bore × velocity{n}²"
    sheet.work(f"dp{n}", Amount(dp, Kind.DP), formula, k=_DARCY_FACTOR, f=friction)
    return dp


@calculation(
    "presets",
    "Balancing valve presets on a direct return",
    replace(FLOW, label="Flows", many=True),
    QuantityInput("distance", "Distances from pump", Kind.LENGTH, many=True, zero=True),
    Head("circuit", "Circuits' own losses", many=True, zero=True, facts=(Fact.COIL_DP,)),
    Head("head", "Pump head", facts=(Fact.PUMP_HEAD,)),
    Percent("gradient", "Mains' loss", default=f"{100 * MAINS_GRADIENT:g} %", zero=True, most=1),
    *LIQUID,
    source=CALEFFI,
    example="flow=3 gpm; 10 gpm; 5 gpm, distance=50 ft; 75 ft; 90 ft, circuit=5 ft; 2 ft; 3 ft, head=12 ft",
)
def presets(
    sheet: Worksheet,
    flow: list[float],
    distance: list[float],
    circuit: list[float],
    head: float,
    gradient: float,
    fluid: Fluid,
) -> None:
    """Give a value for each circuit, with semicolons between. The mains' loss is head per length of pipe:
    4 % is 4 ft in 100 ft."""
    _require_alike(flow=flow, distance=distance, circuit=circuit)
    density = fluid.density
    for n, (circuit_flow, out, own_loss) in enumerate(zip(flow, distance, circuit, strict=True), 1):
        dp = preset_dp(head_to_dp(head, density), out, head_to_dp(own_loss, density), density, gradient)
        if dp < _LEAST_VALVE_DP:
            raise Refused(
                f"The pump head leaves nothing for the valve of circuit {n}, after the mains and the circuit."
            )
        sheet.work(f"dp_{n}", Amount(dp, Kind.DP), f"unit_weight × (head − 2 × distance_{n} × gradient − circuit_{n})")
        kv = Amount(valve_kv(circuit_flow, dp, density), Kind.COEFFICIENT)
        sheet.result(f"kv_{n}", f"Valve {n}", kv, kv_formula(f"flow_{n}", f"dp_{n}"), k=VALVE_FACTOR)


@calculation(
    "manifold",
    "Flows and valve settings of a manifold",
    QuantityInput("load", "Loads", Kind.POWER, many=True, facts=(Fact.LOAD,)),
    QuantityInput("length", "Loop lengths", Kind.LENGTH, many=True, facts=(Fact.LOOP_LENGTH,)),
    QuantityInput("dt", "Water ΔT", Kind.TEMPERATURE_DIFFERENCE, facts=(Fact.WATER_DT,)),
    *_TUBE,
    QuantityInput("kv", "Open balancing valve", Kind.COEFFICIENT),
    QuantityInput("isolating-kv", "Isolating valve", Kind.COEFFICIENT, optional=True),
    *DESIGN_LIQUID,
    source=CALEFFI,
    example="load=5 MBH; 2 MBH; 8 MBH, length=200 ft; 80 ft; 320 ft, dt=20 degF, tube=1/2 PEX, cv=2.1, "
    "isolating-cv=3.2, temperature=110 degF",
)
def manifold(
    sheet: Worksheet,
    load: list[float],
    length: list[float],
    dt: float,
    tube: str | None,
    bore: float | None,
    kv: float,
    isolating_kv: float | None,
    fluid: Fluid,
) -> None:
    """Give a load and a length for each loop, with semicolons between. The hardest loop's valve is left fully open."""
    _require_alike(load=load, length=length)
    bore = _bore(sheet, tube, bore)
    density = fluid.density
    circuits = []
    fixed = []  # for each loop, the names of its drops other than the balancing valve's
    for n, (loop_load, loop_length) in enumerate(zip(load, length, strict=True), 1):
        flow = flow_for_load(loop_load, dt, fluid)
        sheet.result(f"flow_{n}", f"Flow {n}", Amount(flow, Kind.FLOW), f"load_{n} / (heat_capacity × dt)")
        tube_dp = _work_tube(sheet, f"_{n}", bore, loop_length, flow, fluid)
        circuits.append(ManifoldCircuit(flow, tube_dp, kv, isolating_kv))
        fixed.append([f"dp_{n}"])
        if isolating_kv:
            lost = Amount(valve_dp(isolating_kv, flow, density), Kind.DP)
            sheet.work(f"isolating_{n}", lost, dp_formula(f"flow_{n}", "isolating_kv"), k=VALVE_FACTOR)
            fixed[-1].append(f"isolating_{n}")
    station, drops = manifold_drops(circuits, density)
    kvs = [valve_kv(circuit.flow, dp, density) for circuit, dp in zip(circuits, drops, strict=True)]
    hardest = kvs.index(max(kvs))
    formula = " + ".join([*fixed[hardest], dp_formula(f"flow_{hardest + 1}")])
    sheet.result("station", "Across the station", Amount(station, Kind.DP), formula, k=VALVE_FACTOR)
    for n, (names, dp, setting) in enumerate(zip(fixed, drops, kvs, strict=True), 1):
        sheet.result(f"valve_dp_{n}", f"Valve {n} drops", Amount(dp, Kind.DP), " − ".join(["station", *names]))
        formula = kv_formula(f"flow_{n}", f"valve_dp_{n}")
        sheet.result(f"kv_{n}", f"Valve {n}", Amount(setting, Kind.COEFFICIENT), formula, k=VALVE_FACTOR)


def _require_alike(**lists: Sequence[float]) -> None:
    """Refuse lists that are not all of one length."""
    if len({len(values) for values in lists.values()}) > 1:
        counts = ", ".join(f"{name} has {len(values)}" for name, values in lists.items())
        raise Missing(f"Give one value for each circuit: {counts}.")


@calculation(
    "injection",
    "The flow restrictor for injection mixing",
    QuantityInput("system-flow", "System flow", Kind.FLOW),
    QuantityInput("injection-flow", "Injection flow", Kind.FLOW),
    QuantityInput("injection-kv", "Injection valve", Kind.COEFFICIENT, facts=(Fact.CONTROL_KV,)),
    source=CALEFFI,
    example="system-flow=10 gpm, injection-flow=2 gpm, injection-cv=2",
)
def injection(sheet: Worksheet, system_flow: float, injection_flow: float, injection_kv: float) -> None:
    """With a two-way injection valve, whose Cv should be about its flow in gpm. design-flow gives both flows."""
    if injection_flow > system_flow:
        raise Refused("The injection flow is more than the system flow that it mixes into.")
    kv = Amount(restrictor_kv(system_flow, injection_flow, injection_kv), Kind.COEFFICIENT)
    sheet.result("kv", "Restrictor", kv, "0.707 × system_flow × injection_kv / injection_flow")


CALCULATIONS = (head_loss, presets, manifold, injection)
