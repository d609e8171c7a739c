"""Flow, pressure drop and flow coefficient."""

from dataclasses import replace

from ..hydraulics import valves
from ..hydraulics.fluids import Fluid
from ..hydraulics.sizes import nominal_inches
from ..units import Amount, Kind
from .calculation import Missing, calculation
from .catalogues import LEAST_OF_LINE_SIZE
from .facts import Fact
from .formulas import BELIMO_GUIDE, CALEFFI, SCHNEIDER, VALVE_FACTOR, dp_formula, kv_formula
from .inputs import FLOW, LIQUID, Percent, QuantityInput
from .worksheet import Constant, Worksheet

_KV = QuantityInput("kv", "Coefficient", Kind.COEFFICIENT, facts=(Fact.CONTROL_KV,))
_KVS = QuantityInput("kv", "Coefficients", Kind.COEFFICIENT, many=True)
_DP = QuantityInput("dp", "Pressure drop", Kind.DP)


@calculation(
    "cv",
    "Cv and Kv from flow and pressure drop",
    replace(FLOW, facts=(Fact.FLOW_READ, Fact.DESIGN_FLOW)),
    replace(_DP, facts=(Fact.SIGNAL,)),
    *LIQUID,
    source=SCHNEIDER,
    example="flow=23 gpm, dp=5 psi",
)
def coefficient(sheet: Worksheet, flow: float, dp: float, fluid: Fluid) -> None:
    """Cv is US gpm of water at 1 psi, and Kv is m³/h at 1 bar. For turbulent flow without cavitation."""
    kv = valves.valve_kv(flow, dp, fluid.density)
    sheet.result("kv", "Coefficient", Amount(kv, Kind.COEFFICIENT), kv_formula(), k=VALVE_FACTOR)


@calculation(
    "flow",
    "Flow through a valve",
    replace(_KV, facts=(Fact.SIGNAL_KV, Fact.CONTROL_KV)),
    replace(_DP, zero=True, facts=(Fact.SIGNAL,)),
    *LIQUID,
    source=SCHNEIDER,
    example="cv=16, dp=5 psi",
)
def flow(sheet: Worksheet, kv: float, dp: float, fluid: Fluid) -> None:
    """For a reading at a fixed-orifice valve, give its signal coefficient. For turbulent flow without cavitation."""
    found = Amount(valves.valve_flow(kv, dp, fluid.density), Kind.FLOW)
    sheet.result("flow", "Flow", found, "kv × √(dp / SG) / k", k=VALVE_FACTOR)


@calculation(
    "dp",
    "Pressure drop across a valve",
    replace(_KV, facts=(Fact.CONTROL_KV, Fact.SIGNAL_KV, Fact.OPEN_KV)),
    replace(FLOW, zero=True),
    *LIQUID,
    source=CALEFFI,
    example="cv=2.8, flow=4 gpm, temperature=140 degF",
)
def pressure_drop(sheet: Worksheet, kv: float, flow: float, fluid: Fluid) -> None:
    """For turbulent flow without cavitation."""
    dp = valves.valve_dp(kv, flow, fluid.density)
    sheet.result("dp", "Pressure drop", Amount(dp, Kind.DP), dp_formula(), k=VALVE_FACTOR)


@calculation("series", "Coefficients in series", _KVS, source=BELIMO_GUIDE, example="cv=40.8, cv=27.7")
def series(sheet: Worksheet, kv: list[float]) -> None:
    """Of parts that the same water passes through in turn."""
    squares = " + ".join(f"1 / {name}²" for name in _names(kv))
    sheet.result("kv", "Together", Amount(valves.series_kv(kv), Kind.COEFFICIENT), f"1 / √({squares})")


@calculation("parallel", "Coefficients in parallel", _KVS, source=BELIMO_GUIDE, example="cv=40.8, cv=27.7")
def parallel(sheet: Worksheet, kv: list[float]) -> None:
    """Of parts that share one pressure drop."""
    sheet.result("kv", "Together", Amount(valves.parallel_kv(kv), Kind.COEFFICIENT), " + ".join(_names(kv)))


def _names(kvs: list[float]) -> list[str]:
    """Give the names that a formula knows a list of coefficients by."""
    if len(kvs) < 2:
        raise Missing("Give two coefficients or more, like 40.8; 27.7.")
    return [f"kv_{number}" for number, _ in enumerate(kvs, 1)]


@calculation(
    "reducers",
    "A valve between reducers",
    _KV,
    QuantityInput("valve", "Valve size", Kind.SIZE, facts=(Fact.CONTROL_SIZE,)),
    QuantityInput("pipe", "Pipe size", Kind.SIZE, facts=(Fact.PIPE_SIZE,)),
    source=BELIMO_GUIDE,
    example="cv=210, valve=2 in, pipe=3 in",
)
def reducers(sheet: Worksheet, kv: float, valve: float, pipe: float) -> None:
    """With short concentric reducers on both sides. It matters for full-port ball and butterfly valves."""
    fp = valves.reducer_factor(kv, valve, pipe)
    if nominal_inches(valve) == nominal_inches(pipe):
        sheet.result("fp", "Piping factor", fp, "1")
        sheet.note("The valve is line size, and needs no reducers.")
    else:
        factor = Constant(valves.REDUCER_CONSTANT, {Kind.COEFFICIENT: 2, Kind.SIZE: -4})
        formula = "1 / √(1 + 1.5 × (1 − (valve / pipe)²)² × (kv / valve²)² / k)"
        sheet.result("fp", "Piping factor", fp, formula, k=factor)
    installed = Amount(fp * kv, Kind.COEFFICIENT)
    sheet.work("installed_kv", installed, "fp × kv")
    sheet.result("kv", "As installed", installed)
    if nominal_inches(valve) < nominal_inches(pipe) * LEAST_OF_LINE_SIZE:
        sheet.note("The valve is under half the line size, which weakens the pipework.")


@calculation(
    "leakage",
    "Leakage through a shut valve",
    _KV,
    Percent("rate", "Leakage rate", zero=True, most=1),
    replace(_DP, label="Drop when shut", zero=True, facts=(Fact.CIRCUIT_DP,)),
    *LIQUID,
    source=BELIMO_GUIDE,
    example="cv=400, rate=0.5 %, dp=25 psi",
)
def leakage(sheet: Worksheet, kv: float, rate: float, dp: float, fluid: Fluid) -> None:
    """The rate is the data sheet's share of the full coefficient. It holds up to the close-off rating."""
    found = Amount(valves.leakage(kv, rate, dp, fluid.density), Kind.FLOW)
    sheet.result("flow", "Leakage", found, "rate × kv × √(dp / SG) / k", k=VALVE_FACTOR)


CALCULATIONS = (coefficient, flow, pressure_drop, series, parallel, reducers, leakage)
