"""Choosing a valve from the catalogues."""

from typing import NamedTuple

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..hydraulics.sizes import INCH, nominal_inches
from ..hydraulics.valves import WEAK_SIGNAL, largest_measuring_kv, valve_dp, valve_kv
from ..site import ValveModel
from ..site.catalogue import catalogue
from ..site.valves import name_key
from ..units import Amount, Kind, parse
from . import catalogues
from .calculation import Missing, calculation
from .formulas import BELIMO_SIZING, CALEFFI, VALVE_FACTOR, dp_formula, kv_formula
from .inputs import FLOW, LIQUID, Input, Measure
from .worksheet import Share, Sheet


class _Duty(NamedTuple):
    ports: str
    usual_dp: str = ""  # none where only the system can say
    line_size: bool = False
    by_service: bool = False


_DUTIES = {
    "modulating": _Duty("two-way", "4 psi", by_service=True),
    "two-position": _Duty("two-way", "1 psi", line_size=True),
    "three-way": _Duty("mixing", "4 psi", by_service=True),
    "mixing": _Duty("mixing", "4 psi", line_size=True),
    "diverting": _Duty("diverting"),
    "bypass": _Duty("two-way"),
}


@calculation(
    "select-valve",
    "Choose a control valve",
    FLOW,
    Measure("pipe", "Pipe size", Kind.SIZE, facts=("pipe size",)),
    Input("duty", "Duty", choices=tuple(_DUTIES), default="modulating", facts=("duty",)),
    Input("service", "Service", choices=("heating", "cooling"), optional=True, facts=("service",)),
    Input("family", "Family", choices=("any", "ball", "globe", "butterfly"), default="any"),
    Measure("dp", "Own pressure drop", Kind.DP, optional=True),
    *LIQUID,
    source=BELIMO_SIZING,
    example="flow=60 gpm, pipe=2 in, duty=modulating, service=heating",
)
def select_valve(
    sheet: Sheet, flow: float, pipe: float, duty: str, service: str | None, family: str, dp: float | None, fluid: Fluid
) -> None:
    """Modulating and three-way valves vary a coil's flow: they are sized on 4 psi, to the next Cv down for heating
    and up for cooling. Two-position valves, and mixing valves that hold a flow steady, are line size. Bypass and
    diverting valves need the system's own drop. None is under half the line size."""
    rule = _DUTIES[duty]
    if rule.by_service and not service:
        raise Missing("Still needed: Service, which is heating or cooling.")
    if not (dp or rule.usual_dp):
        raise Missing(f"Still needed: the pressure drop (dp) that the {duty} valve will have at full flow.")
    dp = dp or parse(rule.usual_dp, Kind.DP)
    needed = Amount(valve_kv(flow, dp, fluid.density), Kind.COEFFICIENT)
    sheet.result("needed_kv", "Needed", needed, kv_formula(), k=VALVE_FACTOR, dp=Amount(dp, Kind.DP))
    modulating = duty != "two-position"
    offered = [v for v in catalogues.control_valves(pipe, rule.ports, modulating) if family in ("any", v.family)]
    down = rule.by_service and service == "heating"
    choose = catalogues.line_size if rule.line_size else catalogues.next_down if down else catalogues.next_up
    if not (valve := choose(offered, needed.value)):
        fault = "is large enough for this flow" if offered else "lies between this pipe's size and half of it"
        raise Refused(f"No {duty} {family} valve in the tables {fault}.".replace(" any ", " "))
    kv = sheet.terms["kv"] = Amount(valve.kv, Kind.COEFFICIENT)
    named = valve.model if valve.family in valve.model else f"{valve.model}, {valve.inches:g} in {valve.family}"
    sheet.result("model", "Chosen", named)
    sheet.result("kv", "In this line", kv)
    sheet.result("size", "Size", Amount(valve.inches * INCH, Kind.SIZE))
    drop = Amount(valve_dp(valve.kv, flow, fluid.density), Kind.DP)
    sheet.result("dp", "Drop at this flow", drop, dp_formula(), k=VALVE_FACTOR)
    if equals := [f"{v.model} ({v.inches:g} in)" for v in offered if v.kv == valve.kv and v != valve]:
        sheet.note(f"Of equal capacity: {', '.join(equals)}.")
    if modulating and valve.family == "butterfly":
        sheet.note("That is at 70° open, the end of a butterfly's modulating range.")
    if not rule.line_size and valve.kv > 2 * needed.value:
        sheet.note("It is oversized, but nothing smaller in the tables suits this line and flow.")


@calculation(
    "select-piv",
    "Choose a FlowCal cartridge",
    FLOW,
    Measure("dp", "Drop across it", Kind.DP, optional=True, zero=True),
    source=catalogues.source_of("flowcal"),
    example="flow=4 gpm",
)
def select_piv(sheet: Sheet, flow: float, dp: float | None) -> None:
    """The nearest cartridge of the 127 series, from 0.5 to 10 gpm. It holds its flow only within its range."""
    every = catalogues.cartridges()
    cartridge = min(every, key=lambda cartridge: (round(abs(cartridge.flow - flow), 9), -cartridge.flow))
    off = abs(cartridge.flow / flow - 1) > cartridge.accuracy
    if off and not every[0].flow <= flow <= every[-1].flow:
        raise Refused(
            "The flow is outside the FlowCal 127 cartridges, which run from 0.5 to 10 gpm (0.032 to 0.63 l/s)."
        )
    held = Amount(cartridge.flow, Kind.FLOW)
    sheet.result("code", "Cartridge", cartridge.code)
    sheet.result("flow", "Holds", held)
    sheet.result("design", "Share of design", Share(cartridge.flow / flow), "held / flow", held=held)
    sheet.result("min_dp", "Works from", Amount(cartridge.min_dp, Kind.DP))
    sheet.result("max_dp", "Works up to", Amount(cartridge.max_dp, Kind.DP))
    sheet.result("accuracy", "Accuracy, either way", Share(cartridge.accuracy))
    if dp is not None:
        sheet.result("regulates", "Regulates", cartridge.min_dp <= dp <= cartridge.max_dp)
    if off:
        sheet.note("No cartridge is near this flow. An adjustable valve would suit it better.")


@calculation(
    "select-balancing",
    "Choose a balancing valve that can be read",
    FLOW,
    Input("family", "Family", optional=True, facts=("family",)),
    *LIQUID,
    source=CALEFFI,
    example="flow=4 gpm, family=QuickSetter",
)
def select_balancing(sheet: Sheet, flow: float, family: str | None, fluid: Fluid) -> None:
    """The largest that shows 3 kPa fully open. Name a family from 'tabtool valves', like STAD or QuickSetter, to have
    a model chosen. A direct-reading valve is chosen for the flow nearest the middle of its scale."""
    most = largest_measuring_kv(flow, fluid.density)
    models = _family(family) if family else []
    if models and models[0].flow_range:
        _select_by_scale(sheet, models, flow, fluid)
        return
    signal = Amount(WEAK_SIGNAL, Kind.DP)
    formula = kv_formula(dp="signal")
    sheet.result("max_kv", "At most", Amount(most, Kind.COEFFICIENT), formula, k=VALVE_FACTOR, signal=signal)
    if not models:
        return
    opened = {model: kv for model in models if (kv := model.measuring_kv(model.most if model.table else None))}
    readable = [model for model in opened if opened[model] <= most]
    model = max(readable, key=opened.__getitem__) if readable else min(opened, key=opened.__getitem__)
    _name_model(sheet, model, opened[model], "Signal fully open", flow, fluid)
    if not readable:
        sheet.note("Even the smallest of this family shows too little when fully open.")
    elif opened[model] < most / 3:
        sheet.note("That is a heavy loss for an open valve. Look at a family with larger sizes.")


def _family(name: str) -> list[ValveModel]:
    key = name_key(name)
    if models := [m for m in catalogue() if any(name_key(alias).startswith(key) for alias in (m.name, *m.aliases))]:
        if len(families := list(dict.fromkeys(model.family for model in models))) == 1:
            return models
    else:
        families = list(dict.fromkeys(model.family for model in catalogue()))
    raise Refused(f"'{name}' does not name one family of balancing valve. Use one of: {', '.join(families)}.")


def _select_by_scale(sheet: Sheet, models: list[ValveModel], flow: float, fluid: Fluid) -> None:
    scales = {m: m.flow_range for m in models if m.flow_range and m.flow_range[0] <= flow <= m.flow_range[1]}
    if not scales:
        raise Refused(f"No {models[0].family} has this flow on its scale.")
    model = min(scales, key=lambda m: abs((flow - scales[m][0]) / (scales[m][1] - scales[m][0]) - 0.5))
    _name_model(sheet, model, model.open_kv, "Drop fully open", flow, fluid)
    sheet.result("min_flow", "Reads from", Amount(scales[model][0], Kind.FLOW))
    sheet.result("max_flow", "Reads up to", Amount(scales[model][1], Kind.FLOW))


def _name_model(sheet: Sheet, model: ValveModel, kv: float | None, label: str, flow: float, fluid: Fluid) -> None:
    sheet.result("model", "Chosen", model.name)
    if kv:
        sheet.terms["kv"] = opened = Amount(kv, Kind.COEFFICIENT)
        sheet.result("kv", "Fully open", opened)
        sheet.result("dp", label, Amount(valve_dp(kv, flow, fluid.density), Kind.DP), dp_formula(), k=VALVE_FACTOR)


@calculation(
    "strainer",
    "Pressure drop of a clean Y-strainer",
    FLOW,
    Measure("size", "Size", Kind.SIZE, facts=("pipe size",)),
    *LIQUID,
    source=catalogues.source_of("strainer"),
    example="flow=4 gpm, size=1/2 in",
)
def strainer(sheet: Sheet, flow: float, size: float, fluid: Fluid) -> None:
    """Caleffi's 120 and 125 series. A reading well above this means that the screen needs cleaning."""
    if not (kv := catalogues.strainers().get(nominal_inches(size))):
        raise Refused("There is no strainer of that size in the table, which has 1/2, 3/4, 1 and 1 1/4 in.")
    clean, drop = Amount(kv, Kind.COEFFICIENT), Amount(valve_dp(kv, flow, fluid.density), Kind.DP)
    sheet.result("dp", "Pressure drop", drop, dp_formula(), k=VALVE_FACTOR, kv=clean)
    sheet.result("kv", "Coefficient", clean)


CALCULATIONS = (select_valve, select_piv, select_balancing, strainer)
