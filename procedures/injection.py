"""Tuning injection mixing, so that the injection valve is fully open, or its pump at full speed, at design load."""

from contextlib import suppress
from dataclasses import replace

from tabtool.hydraulics.heat import restrictor_kv
from tabtool.site import Site
from tabtool.steps import Adjust, Brief, Outcome, Procedure, Set, Steps
from tabtool.units import Amount, Kind, Words

from .balancing.arrival import read_as_found
from .balancing.closing import lock_up
from .balancing.opening import prepare
from .balancing.plant import Plant
from .balancing.results import close, results_of
from .balancing.valve import LeftOut, Valve

_TWO_WAY, _PUMP = "a two-way valve", "a variable-speed pump"
_WHY = "With design flow at the end of its range, the controller has the whole of that range to work in."


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    risers = site.terminals(*tags)
    if len(risers) != 1 or risers[0].pressure_independent:
        return "it is for one injection riser, scheduled as a terminal with its metered valve"
    return ""


def _run(brief: Brief) -> Steps[Outcome]:
    (item,) = brief.site.terminals(*brief.tags)
    plant = Plant(replace(brief, tags=(item.tag,)))
    (riser,), pump = plant.root.children, plant.source
    own_pump = pump.type == "pump" and len(brief.site.terminals(pump.tag)) == 1
    plant.stage = "Getting ready"
    way = yield from plant.choose(
        "injection", "What injects the hot water?", (_PUMP, _TWO_WAY)[:: 1 if own_pump else -1], _WHY
    )
    plant.warn(
        "Run the boiler's and the distribution's pumps with every zone open."
        + " Open the restrictor fully." * (way == _TWO_WAY)
    )
    yield from prepare(plant)
    plant.stage = "Tuning"
    if way == _PUMP:
        text = "Run the injection pump at full speed. If it has a speed switch, start on the lowest."
        at, part = (pump.tag, "") if own_pump else (item.tag, "injection pump")
        was = brief.standing.get(at) if own_pump else None
        yield from plant.ask(
            Set(at=at, part=part, setting=100.0, was=was or 100.0, least=1.0, most=100.0, text=text, why=_WHY)
        )
    with suppress(LeftOut):
        yield from read_as_found(plant, riser)
        yield from plant.bring(riser, 1.0, _WHY)
        if riser.is_open and riser.ratio < 1 - plant.close_enough:
            yield from _draw_more(plant, riser, way == _PUMP)
    working = (yield from _restrictor_size(plant, riser)) if way == _TWO_WAY else ()
    results = {tag: replace(result, working=working) for tag, result in results_of(plant, "").items()}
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
)
