"""Tuning injection mixing, so that the injection valve is fully open, or its pump at full speed, at design load."""

from contextlib import suppress
from dataclasses import replace

from tabtool.hydraulics.heat import restrictor_kv
from tabtool.site import Site
from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Adjust, Brief, Confirm, Outcome, Procedure, Set, Steps
from tabtool.units import Amount, Kind, Words

from .balancing.shared.completion import lock_up
from .balancing.shared.first_visit import read_as_found
from .balancing.shared.node import LeftOut, Valve
from .balancing.shared.preparation import prepare
from .balancing.shared.results import close, results_of
from .balancing.shared.session import Plant

_TWO_WAY, _PUMP = "a two-way valve", "a variable-speed pump"
_WHY = "With design flow at the end of its range, the controller has the whole of that range to work in."


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    risers = site.terminals(*tags)
    if len(risers) != 1 or risers[0].pressure_independent:
        return "it is for one injection riser, scheduled as a terminal with its metered valve"
    return "" if risers[0].design_flow_l_s else "it has no design flow"


def _run(brief: Brief) -> Steps[Outcome]:
    (item,) = brief.site.terminals(*brief.tags)
    plant = Plant(replace(brief, tags=(item.tag,)))
    (riser,), pump = plant.root.children, plant.source
    own_pump = pump.kind.drives_water and len(brief.site.terminals(pump.tag)) == 1
    ways = (_PUMP, _TWO_WAY) if own_pump else (_TWO_WAY, _PUMP)
    yield from prepare(plant)
    way = yield from plant.choose("injection", "What injects the hot water?", ways, _WHY)
    plant.stage, running = "Tuning", "The boiler's and the distribution's pumps running, with every zone open"
    items = (running, "The flow restrictor fully open") if way == _TWO_WAY else (running,)
    ready = (yield from plant.ask(Confirm(topic="design-load", items=items, text="Before tuning:", why=_WHY))).ok
    if way == _PUMP:
        text = "Run the injection pump at full speed. If it has a speed switch, start on the lowest."
        at, part = (pump.tag, "") if own_pump else (item.tag, "injection pump")
        was = brief.standing.get(at) if own_pump else None
        step = Set(at=at, part=part, setting=100.0, was=was or 100.0, least=1.0, most=100.0, text=text, why=_WHY)
        ready = (yield from plant.ask(step)).setting == 100 and ready
    with suppress(LeftOut):
        yield from read_as_found(plant, riser)
        yield from plant.bring(riser, 1.0, _WHY)
        if riser.is_open and riser.ratio < 1 - plant.close_enough:
            yield from _draw_more(plant, riser, way == _PUMP)
    working = (yield from _restrictor_size(plant, riser)) if way == _TWO_WAY else ()
    results = {tag: replace(result, working=working) for tag, result in results_of(plant, "").items()}
    if not ready:
        remark = "It was not confirmed to be at design load, with the injection at the end of its range."
        results = {tag: replace(result, verdict="inconclusive", remark=remark) for tag, result in results.items()}
    yield from lock_up(plant)
    return close(plant, results)


def _draw_more(plant: Plant, riser: Valve, by_pump: bool) -> Steps[None]:
    """The metered valve stays open while the restrictor closes. A pump's next speed may need throttling."""
    assert riser.reading
    target = riser.signal_at(riser.goal)
    shown = Amount(target, Kind.FLOW if riser.quantity == "flow" else Kind.DP)
    start = "Move the injection pump's speed switch up" if by_pump else "Slowly close the flow restrictor"
    answer = yield from plant.ask(
        Adjust(
            at=riser.tag,
            part="injection pump" if by_pump else "restrictor",
            watch=riser.tag,
            quantity=riser.quantity,
            target=target,
            before=riser.reading.value,
            gauge=plant.gauge(riser, 1.0),
            text=(f"{start} until {riser.tag} reads ", shown, " or more." if by_pump else "."),
            why=_WHY,
        )
    )
    if answer.value is not None:
        plant.keep(riser, answer.value)
        yield from plant.bring(riser, 1.0, _WHY)


def _restrictor_size(plant: Plant, riser: Valve) -> Steps[tuple[Words, ...]]:
    if not (kv := riser.item.control_kv):
        return ()
    flow = yield from plant.figure(
        None, riser.tag, "distribution system's design flow", Kind.FLOW, (riser.design, 5000)
    )
    if not flow:
        return ()
    given = (Amount(flow, Kind.FLOW), " × ", Amount(kv, Kind.COEFFICIENT), " / ", Amount(riser.design, Kind.FLOW))
    return (
        ("Restrictor = 0.707 × ", *given, " = ", Amount(restrictor_kv(flow, riser.design, kv), Kind.COEFFICIENT), "."),
    )


injection = Procedure(
    title="Injection mixing",
    summary="Tunes the injection flow, by two-way valve or by variable-speed pump.",
    run=_run,
    unfit=_unfit,
    rank=70,
    schedule_checks=ALL_CHECKS,
)
