"""What a job knows that can fill in a calculation. Each input names the facts that it takes."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..hydraulics.pumps import affinity
from ..hydraulics.sizes import nominal_bore
from ..hydraulics.valves import valve_dp
from ..site import Site
from ..steps import Result
from .installed_valve import Installed, PumpFigures


class Fact(NamedTuple):
    value: float | str
    origin: str  # short enough to stand beside its field


_Found = Iterator[tuple[str, float | str | None, str]]


def facts_of(site: Site, tag: str, results: Mapping[str, Result]) -> dict[str, Fact]:
    valve = Installed(site, tag, results)
    found = (*_scheduled(site, valve), *_balancing_valve(valve), *(_pump(valve.pump) if valve.pump else ()))
    return {name: Fact(value, origin) for name, value, origin in found if value is not None}


def _scheduled(site: Site, valve: Installed) -> _Found:
    item, fluid = valve.item, valve.fluid
    yield "fluid", f"{fluid.name}:{fluid.percent:g}" if fluid.percent else fluid.name, "job"
    yield "temperature", fluid.celsius, "job"
    yield "hottest", valve.hottest, "hottest"
    yield "service", site.service(item.tag), "design"
    yield "duty", "three-way" if valve.three_way else None, "design"
    yield "water in", item.water_in_degc, "design"
    yield "air in", item.air_in_degc, "design"
    if item.water_in_degc is not None and item.water_out_degc is not None:
        yield "mean temperature", (item.water_in_degc + item.water_out_degc) / 2, "design mean"
        yield "water dt", abs(item.water_in_degc - item.water_out_degc) or None, "design"
    if item.air_in_degc is not None and item.air_out_degc is not None:
        yield "air dt", abs(item.air_in_degc - item.air_out_degc) or None, "design"
    sized: dict[str, float | str | None] = {
        "design flow": valve.design,
        "load": item.load_kw,
        "airflow": item.airflow_l_s,
        "coil dp": None if item.kind.drives_water or item.dp_is_ceiling else item.design_dp_kpa,
        "min dp": item.min_dp_kpa,
        "pipe size": item.pipe_size_m,
        "tube": item.tube,
        "loop length": item.length_m if item.tube and not site.children(item.tag) else None,
    }
    yield from ((name, value or None, "design") for name, value in sized.items())
    yield "control kv", item.control_kv or None, "control valve"
    yield "control size", item.control_size_m or None, "control valve"
    yield "control bore", nominal_bore(item.control_size_m) if item.control_size_m else None, "its DN"
    yield "control dp", valve.control_dp, "control valve"
    yield "circuit dp", valve.circuit_dp, "at least"


def _balancing_valve(valve: Installed) -> _Found:
    yield "flow read", valve.flow_read or None, "as read"
    setting = valve.result.setting if valve.result else None
    # A flow that was only calculated rests on the valve's loss, which is not always the signal at its ports.
    kv = valve.result.kv if valve.result and valve.result.basis == "measured" else None
    if valve.models:
        yield "family", valve.models[0].family or None, "as fitted"
    if len(valve.models) == 1:  # a name that fits several tables gives no one Kv
        model = valve.models[0]
        yield "open kv", model.loss_kv(model.most) if model.table else model.open_kv, "fully open"
        kv = kv or model.measuring_kv(setting)
    if kv:
        fixed = setting is None or any(not model.measurement.ports_span_seat for model in valve.models)
        yield "signal kv", kv, "signal" if fixed else f"set to {setting:g}"
        if valve.flow_read:
            yield "signal", valve.dp_read or valve_dp(kv, valve.flow_read, valve.fluid.density), "as read"


def _pump(pump: PumpFigures) -> _Found:
    item, flow = pump.item, pump.result.flow_l_s if pump.result else None
    yield "rated flow", item.design_flow_l_s or None, "pump design"
    yield "rated head", pump.rated_head or None, "pump design"
    # A flow and a head are of use only as a pair.
    as_left = bool(pump.head_read and flow)
    yield "pump flow", flow if as_left else item.design_flow_l_s or None, "pump as left" if as_left else "pump design"
    head = pump.head_read if as_left else pump.rated_head or None
    yield "pump head", head, "pump as left" if as_left else "pump design"
    if pump.shut_off:
        yield "shut-off", pump.shut_off.value, "full speed"
        speed = pump.speed if as_left else 1.0
        yield "shut-off as left", pump.shut_off.value * affinity(speed)[1], f"{100 * speed:g} % speed"
