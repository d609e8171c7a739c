"""What would spoil a run, found from the schedule alone."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress

from ..errors import Refused
from ..hydraulics.valves import WEAK_SIGNAL, valve_dp
from ..text import join_limited
from ..units import Amount, Kind, Words
from ..units.display import parts
from .equipment import Equipment, Site
from .fields import flow_from_load
from .generic_valves import generic_valve

LEAST_FLOW = 0.015  # l/s: about where orifice devices stop being usable
_MISMATCH = 0.10  # the usual tolerance on a flow: two figures that are further apart cannot both be met
# Both are our own judgement. Engineers round flows, and size for more than the load, but a wrong unit does more.
_SLIP_FACTOR = 2.0
_ROUNDED_UP_TO = 0.064  # l/s, just over 1 gpm: a small coil is often given a least flow, whatever its load
_MOST_NAMED = 6
_VISIBLY = 0.99  # of a limit: any nearer, and three figures could show the two alike

Check = Callable[[Site, Equipment], Iterator[Words]]


def problems(site: Site, tags: Iterable[str] = ()) -> list[tuple[str, Words]]:
    """List each fault with its tag, for the tags and all that they feed. With no tags, for the whole site."""
    items = {item.tag: item for item in list(site.walk(*tags)) or site.in_pipe_order()}
    return [(tag, text) for tag, item in items.items() for text in faults_of(site, item)]


def faults_of(site: Site, item: Equipment) -> list[Words]:
    return [text for check in ALL_CHECKS for text in check(site, item)]


def before_run(site: Site, checks: Iterable[Check], tags: Iterable[str]) -> Iterator[Words]:
    """Say in brief what a procedure's checks find at the tags and all that they feed."""
    return in_brief(site, list(site.walk(*tags)), checks)


def in_brief(site: Site, items: Collection[Equipment], checks: Iterable[Check] | None = None) -> Iterator[Words]:
    """Give a line for each kind of fault: the first in full, and the others by their tags."""
    for check in ALL_CHECKS if checks is None else checks:
        found = {item.tag: text for item in items for text in check(site, item)}
        if found:
            first, *others = found
            likewise = f" Likewise {join_limited(others, _MOST_NAMED)}." if others else ""
            yield f"{first}: ", *parts(found[first]), likewise


def _check_design_flow(site: Site, item: Equipment) -> Iterator[Words]:
    if not item.kind.drives_water and not site.design_flow(item.tag):
        yield "It has no design flow, so it will be left out."


def _check_flow_is_measurable(site: Site, item: Equipment) -> Iterator[Words]:
    flow = site.design_flow(item.tag)
    if flow and flow < _VISIBLY * LEAST_FLOW and not (item.kind.drives_water or item.pressure_independent):
        least = Amount(LEAST_FLOW, Kind.FLOW)
        yield "Its flow, ", Amount(flow, Kind.FLOW), ", is too small to measure: orifices need about ", least, "."


def _check_valve_table(site: Site, item: Equipment) -> Iterator[Words]:
    if not item.valve or item.pressure_independent or site.models_of(item.tag) or generic_valve(item.valve):
        return
    yield f"There is no table for {item.valve}, so its flow, or its Cv or Kv, is asked for at the valve."


def _check_working_range(site: Site, item: Equipment) -> Iterator[Words]:
    if item.valve_kind.range_varies and not item.min_dp_kpa:
        yield "Its working range is not scheduled, so it is asked for at the valve. A preset has to guess it."


def _check_signal(site: Site, item: Equipment) -> Iterator[Words]:
    models, flow = site.models_of(item.tag), site.design_flow(item.tag)
    if not models or not flow:
        return
    model, density = models[0], site.fluid(item.tag).density
    if model.flow_range and not _VISIBLY * model.flow_range[0] <= flow <= model.flow_range[1] / _VISIBLY:
        low, high, design = (Amount(value, Kind.FLOW) for value in (*model.flow_range, flow))
        yield f"The scale of {item.valve} runs from ", low, " to ", high, ", and cannot show ", design, "."
    kv = model.widest_measuring_kv
    if not kv:
        return
    signal = valve_dp(kv, flow, density)
    if signal < _VISIBLY * WEAK_SIGNAL:
        when = "design flow, fully open" if model.measurement.ports_span_seat else "design flow"
        shows, wanted = Amount(signal, Kind.DP), Amount(WEAK_SIGNAL, Kind.DP)
        yield f"{item.valve} would show ", shows, f" at {when}. Under ", wanted, " a reading is less sure."


def _check_valve_against_head(site: Site, item: Equipment) -> Iterator[Words]:
    models, flow = site.models_of(item.tag), site.design_flow(item.tag)
    if not models or not flow:
        return
    model, density = models[0], site.fluid(item.tag).density
    head = next((above.design_dp_kpa for above in site.ancestors(item.tag) if above.kind.drives_water), None)
    open_kv = model.open_kv or model.widest_kv
    if not head or not open_kv:
        return
    loss = valve_dp(open_kv, flow, density)
    if loss > head:
        yield f"{item.valve} would drop ", Amount(loss, Kind.DP), " fully open, more than the pump's whole head."


def _check_sum(site: Site, item: Equipment) -> Iterator[Words]:
    if not item.design_flow_l_s or not site.children(item.tag):
        return
    total = site.connected_flow(item.tag)
    if abs(item.design_flow_l_s - total) > _MISMATCH * total:
        cause = "Unless that is diversity, a flow is wrong." if item.design_flow_l_s < total else "Is one missing?"
        scheduled, summed = Amount(item.design_flow_l_s, Kind.FLOW), Amount(total, Kind.FLOW)
        yield "It is scheduled for ", scheduled, ", but its terminals sum to ", summed, f". {cause}"


def _check_load(site: Site, item: Equipment) -> Iterator[Words]:
    """Only a gap that a slip would leave is told. A run works to the design flow, whatever the load."""
    needed = None
    with suppress(Refused):  # temperatures at which the fluid's properties are not known
        needed = flow_from_load(item, site.fluid(item.tag))
    flow = item.design_flow_l_s
    if needed and flow and not needed / _SLIP_FACTOR <= flow <= max(needed * _SLIP_FACTOR, _ROUNDED_UP_TO):
        takes, scheduled = Amount(needed, Kind.FLOW), Amount(flow, Kind.FLOW)
        yield "Its load and water temperatures take ", takes, ", but its design flow is ", scheduled, "."


def _check_pump_sum(site: Site, item: Equipment) -> Iterator[Words]:
    if item.kind.drives_water:
        yield from _check_sum(site, item)


# A procedure names the checks that matter to it.
DESIGN_CHECKS: tuple[Check, ...] = (_check_design_flow, _check_load)
TOTAL_FLOW_CHECKS = (*DESIGN_CHECKS, _check_sum)
PRESET_CHECKS = (
    *DESIGN_CHECKS,
    _check_valve_table,
    _check_working_range,
    _check_valve_against_head,
    _check_sum,
)
PUMP_CHECKS = (_check_pump_sum,)
ALL_CHECKS = (
    _check_design_flow,
    _check_flow_is_measurable,
    _check_valve_table,
    _check_working_range,
    _check_signal,
    _check_valve_against_head,
    _check_sum,
    _check_load,
)
