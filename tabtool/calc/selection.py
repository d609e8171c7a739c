"""Choosing a valve from the catalogues."""

from typing import NamedTuple

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..hydraulics.sizes import INCH, nominal_inches
from ..hydraulics.valves import WEAK_SIGNAL, largest_measuring_kv, valve_dp, valve_kv
from ..site import ValveModel
from ..site.catalogue import catalogue
from ..site.kinds import PRESETTING
from ..site.valves import name_key
from ..units import Amount, Kind, parse
from . import catalogues
from .calculation import Missing, calculation
from .catalogues import ControlValve
from .facts import Fact
from .formulas import BELIMO_SIZING, CALEFFI, VALVE_FACTOR, dp_formula, kv_formula
from .inputs import FLOW, LIQUID, Input, QuantityInput
from .worksheet import Share, Worksheet

# Both are our own judgement of where a choice needs a warning, as shares of the Kv wanted.
_OVERSIZED = 2
_UNDERSIZED = 1 / 3


class _Duty(NamedTuple):
    """How Belimo sizes a control valve for one kind of work."""

    ports: str
    usual_dp: str = ""  # none where only the system can say
    line_size: bool = False
    by_service: bool = False  # the next Cv down for heating, and up for cooling
    modulating: bool = True


_DUTIES = {
    "modulating": _Duty("two-way", "4 psi", by_service=True),
    "two-position": _Duty("two-way", "1 psi", line_size=True, modulating=False),
    "three-way": _Duty("mixing", "4 psi", by_service=True),
    "mixing": _Duty("mixing", "4 psi", line_size=True),
    "diverting": _Duty("diverting"),
    "bypass": _Duty("two-way"),
}


@calculation(
    "select-valve",
    "Choose a control valve",
    FLOW,
    QuantityInput("pipe", "Pipe size", Kind.SIZE, facts=(Fact.PIPE_SIZE,)),
    Input("duty", "Duty", choices=tuple(_DUTIES), default="modulating", facts=(Fact.DUTY,)),
    Input("service", "Service", choices=("heating", "cooling"), optional=True, facts=(Fact.SERVICE,)),
    Input("family", "Family", choices=("any", "ball", "globe", "butterfly"), default="any"),
    QuantityInput("dp", "Own pressure drop", Kind.DP, optional=True),
    *LIQUID,
    source=BELIMO_SIZING,
    example="flow=60 gpm, pipe=2 in, duty=modulating, service=heating",
)
def select_valve(
    sheet: Worksheet,
    flow: float,
    pipe: float,
    duty: str,
    service: str | None,
    family: str,
    dp: float | None,
    fluid: Fluid,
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
    offered = list(catalogues.control_valves(pipe, rule.ports, rule.modulating))
    wanted = duty
    if family != "any":
        offered = [valve for valve in offered if valve.family == family]
        wanted = f"{duty} {family}"
    if not offered:
        raise Refused(f"No {wanted} valve in the tables lies between this pipe's size and half of it.")
    valve = _choose(offered, needed.value, rule, service)
    if not valve:
        raise Refused(f"No {wanted} valve in the tables is large enough for this flow.")
    _show_control_valve(sheet, valve, flow, fluid)
    _note_choice(sheet, valve, offered, needed.value, rule)


def _choose(offered: list[ControlValve], kv: float, rule: _Duty, service: str | None) -> ControlValve | None:
    if rule.line_size:
        return catalogues.line_size(offered, kv)
    if rule.by_service and service == "heating":
        return catalogues.next_down(offered, kv)
    return catalogues.next_up(offered, kv)


def _show_control_valve(sheet: Worksheet, valve: ControlValve, flow: float, fluid: Fluid) -> None:
    name = valve.model
    if valve.family not in name:
        name += f", {valve.inches:g} in {valve.family}"
    sheet.result("model", "Chosen", name)
    kv = Amount(valve.kv, Kind.COEFFICIENT)
    sheet.terms["kv"] = kv
    sheet.result("kv", "In this line", kv)
    sheet.result("size", "Size", Amount(valve.inches * INCH, Kind.SIZE))
    drop = Amount(valve_dp(valve.kv, flow, fluid.density), Kind.DP)
    sheet.result("dp", "Drop at this flow", drop, dp_formula(), k=VALVE_FACTOR)


def _note_choice(
    sheet: Worksheet, valve: ControlValve, offered: list[ControlValve], needed: float, rule: _Duty
) -> None:
    equals = [f"{other.model} ({other.inches:g} in)" for other in offered if other.kv == valve.kv and other != valve]
    if equals:
        sheet.note(f"Of equal capacity: {', '.join(equals)}.")
    if rule.modulating and valve.family == "butterfly":
        sheet.note("That is at 70° open, the end of a butterfly's modulating range.")
    if not rule.line_size and valve.kv > _OVERSIZED * needed:
        sheet.note("It is oversized, but nothing smaller in the tables suits this line and flow.")


@calculation(
    "select-piv",
    "Choose a FlowCal cartridge",
    FLOW,
    QuantityInput("dp", "Drop across it", Kind.DP, optional=True, zero=True),
    source=catalogues.source_of("flowcal"),
    example="flow=4 gpm",
)
def select_piv(sheet: Worksheet, flow: float, dp: float | None) -> None:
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
    Input("family", "Family", optional=True, facts=(Fact.FAMILY,)),
    *LIQUID,
    source=CALEFFI,
    example="flow=4 gpm, family=QuickSetter",
)
def select_balancing(sheet: Worksheet, flow: float, family: str | None, fluid: Fluid) -> None:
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
    opened = {}  # each model's measuring Kv, fully open
    for model in models:
        kv = model.widest_measuring_kv
        if kv:
            opened[model] = kv
    readable = [model for model in opened if opened[model] <= most]
    smallest = min(opened, key=lambda model: opened[model])
    model = max(readable, key=lambda model: opened[model], default=smallest)
    _name_model(sheet, model, opened[model], "Signal fully open", flow, fluid)
    if not readable:
        sheet.note("Even the smallest of this family shows too little when fully open.")
    elif opened[model] < most * _UNDERSIZED:
        sheet.note("That is a heavy loss for an open valve. Look at a family with larger sizes.")


def _family(name: str) -> list[ValveModel]:
    """Give the models of the one family whose names begin with `name`."""
    key = name_key(name)
    readable = [model for model in catalogue() if model.measurement is not PRESETTING]
    models = [
        model for model in readable if any(name_key(alias).startswith(key) for alias in (model.name, *model.aliases))
    ]
    families = list(dict.fromkeys(model.family for model in models or readable))
    if models and len(families) == 1:
        return models
    raise Refused(f"'{name}' does not name one family of balancing valve. Use one of: {', '.join(families)}.")


def _select_by_scale(sheet: Worksheet, models: list[ValveModel], flow: float, fluid: Fluid) -> None:
    """Choose the direct-reading valve that has the flow nearest the middle of its scale."""
    ranges = {model: model.flow_range for model in models if model.flow_range}
    scales = {model: (least, most) for model, (least, most) in ranges.items() if least <= flow <= most}
    if not scales:
        raise Refused(f"No {models[0].family} has this flow on its scale.")

    def off_middle(model: ValveModel) -> float:
        least, most = scales[model]
        return abs((flow - least) / (most - least) - 0.5)

    model = min(scales, key=off_middle)
    _name_model(sheet, model, model.open_kv, "Drop fully open", flow, fluid)
    sheet.result("min_flow", "Reads from", Amount(scales[model][0], Kind.FLOW))
    sheet.result("max_flow", "Reads up to", Amount(scales[model][1], Kind.FLOW))


def _name_model(sheet: Worksheet, model: ValveModel, kv: float | None, label: str, flow: float, fluid: Fluid) -> None:
    sheet.result("model", "Chosen", model.name)
    if kv:
        opened = Amount(kv, Kind.COEFFICIENT)
        sheet.terms["kv"] = opened
        sheet.result("kv", "Fully open", opened)
        sheet.result("dp", label, Amount(valve_dp(kv, flow, fluid.density), Kind.DP), dp_formula(), k=VALVE_FACTOR)


@calculation(
    "strainer",
    "Pressure drop of a clean Y-strainer",
    FLOW,
    QuantityInput("size", "Size", Kind.SIZE, facts=(Fact.PIPE_SIZE,)),
    *LIQUID,
    source=catalogues.source_of("strainer"),
    example="flow=4 gpm, size=1/2 in",
)
def strainer(sheet: Worksheet, flow: float, size: float, fluid: Fluid) -> None:
    """Caleffi's 120 and 125 series. A reading well above this means that the screen needs cleaning."""
    kv = catalogues.strainers().get(nominal_inches(size))
    if not kv:
        raise Refused("There is no strainer of that size in the table, which has 1/2, 3/4, 1 and 1 1/4 in.")
    clean = Amount(kv, Kind.COEFFICIENT)
    drop = Amount(valve_dp(kv, flow, fluid.density), Kind.DP)
    sheet.result("dp", "Pressure drop", drop, dp_formula(), k=VALVE_FACTOR, kv=clean)
    sheet.result("kv", "Coefficient", clean)


CALCULATIONS = (select_valve, select_piv, select_balancing, strainer)
