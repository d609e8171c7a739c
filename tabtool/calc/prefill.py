"""Finding in a job the facts that can fill in a calculation."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..hydraulics.pumps import affinity
from ..hydraulics.sizes import nominal_bore
from ..hydraulics.valves import valve_dp
from ..site import Site
from ..site.scale import setting_words
from ..steps import Result
from .facts import Fact
from .installed_valve import InstalledValve, PumpFigures


class Prefill(NamedTuple):
    """The value of a fact, and where in the job it came from."""

    value: float | str
    origin: str  # short enough to stand beside its field


# A fact, its value or None where the job does not give it, and its origin.
_Found = Iterator[tuple[Fact, float | str | None, str]]


def facts_of(site: Site, tag: str, results: Mapping[str, Result], fitted: str = "") -> dict[Fact, Prefill]:
    """Give all that is known at a tag. `fitted` is the generation or model that a run was told is there."""
    valve = InstalledValve(site, tag, results, fitted)
    found = [*_temperatures(valve), *_scheduled(site, valve), *_control_valve(valve), *_balancing_valve(valve)]
    if valve.pump:
        found += _pump(valve.pump)
    return {fact: Prefill(value, origin) for fact, value, origin in found if value is not None}


def _temperatures(valve: InstalledValve) -> _Found:
    item = valve.item
    yield Fact.TEMPERATURE, valve.fluid.celsius, "job"
    yield Fact.HOTTEST, valve.hottest, "hottest"
    yield Fact.WATER_IN, item.water_in_degc, "design"
    yield Fact.AIR_IN, item.air_in_degc, "design"
    if item.water_in_degc is not None and item.water_out_degc is not None:
        yield Fact.MEAN_TEMPERATURE, (item.water_in_degc + item.water_out_degc) / 2, "design mean"
        yield Fact.WATER_DT, abs(item.water_in_degc - item.water_out_degc) or None, "design"
    if item.air_in_degc is not None and item.air_out_degc is not None:
        yield Fact.AIR_DT, abs(item.air_in_degc - item.air_out_degc) or None, "design"


def _scheduled(site: Site, valve: InstalledValve) -> _Found:
    item = valve.item
    if valve.fluid.percent:
        yield Fact.FLUID, f"{valve.fluid.name}:{valve.fluid.percent:g}", "job"
    else:
        yield Fact.FLUID, valve.fluid.name, "job"
    yield Fact.SERVICE, site.service(item.tag), "design"
    if valve.three_way:
        yield Fact.DUTY, "three-way", "design"
    yield Fact.DESIGN_FLOW, valve.design, "design"
    yield Fact.LOAD, item.load_kw or None, "design"
    yield Fact.AIRFLOW, item.airflow_l_s or None, "design"
    yield Fact.COIL_DP, valve.coil_dp, "design"
    yield Fact.MIN_DP, item.min_dp_kpa or None, "design"
    yield Fact.PIPE_SIZE, item.pipe_size_m or None, "design"
    yield Fact.TUBE, item.tube or None, "design"
    if item.tube and not site.children(item.tag):
        yield Fact.LOOP_LENGTH, item.length_m or None, "design"


def _control_valve(valve: InstalledValve) -> _Found:
    item = valve.item
    yield Fact.CONTROL_KV, item.control_kv or None, "control valve"
    if item.control_size_m:
        yield Fact.CONTROL_SIZE, item.control_size_m, "control valve"
        yield Fact.CONTROL_BORE, nominal_bore(item.control_size_m), "its DN"
    yield Fact.CONTROL_DP, valve.control_dp, "control valve"
    yield Fact.CIRCUIT_DP, valve.circuit_dp, "at least"


def _balancing_valve(valve: InstalledValve) -> _Found:
    yield Fact.FLOW_READ, valve.flow_read or None, "as read"
    if valve.models:
        yield Fact.FAMILY, valve.models[0].family or None, "as fitted"
    model = valve.model
    if model:
        open_kv = model.open_kv if model.stops_short else model.widest_kv
        yield Fact.OPEN_KV, open_kv, "fully open"
    kv = valve.signal_kv
    if not kv:
        return
    if valve.setting is not None and valve.ports_span_seat:
        yield Fact.SIGNAL_KV, kv, f"set to {setting_words(model.scale if model else None, valve.setting)}"
    else:
        yield Fact.SIGNAL_KV, kv, "signal"
    if valve.flow_read:
        yield Fact.SIGNAL, valve.dp_read or valve_dp(kv, valve.flow_read, valve.fluid.density), "as read"


def _pump(pump: PumpFigures) -> _Found:
    rated_flow = pump.item.design_flow_l_s or None
    yield Fact.RATED_FLOW, rated_flow, "pump design"
    yield Fact.RATED_HEAD, pump.rated_head, "pump design"
    # A flow and a head are of use only as a pair.
    if pump.flow_read and pump.head_read:
        speed = pump.speed
        yield Fact.PUMP_FLOW, pump.flow_read, "pump as left"
        yield Fact.PUMP_HEAD, pump.head_read, "pump as left"
    else:
        speed = 1.0
        yield Fact.PUMP_FLOW, rated_flow, "pump design"
        yield Fact.PUMP_HEAD, pump.rated_head, "pump design"
    if pump.shut_off:
        yield Fact.SHUT_OFF, pump.shut_off.value, "full speed"
        yield Fact.SHUT_OFF_AS_LEFT, pump.shut_off.value * affinity(speed).head, f"{100 * speed:g} % speed"
