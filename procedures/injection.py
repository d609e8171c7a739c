"""Tuning injection mixing, so that the injection valve is fully open, or its pump at full speed, at design load."""

from dataclasses import replace

from tabtool.hydraulics.heat import restrictor_kv
from tabtool.site import Site
from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Adjust, Brief, Confirm, Label, Outcome, Procedure, Prompter, Set, Steps
from tabtool.units import Amount, Kind, Words

from .balancing.shared.completion import lock_up
from .balancing.shared.first_visit import read_as_found
from .balancing.shared.node import Node
from .balancing.shared.preparation import prepare
from .balancing.shared.pump_control import FULL_SPEED, LEAST_ENTRY
from .balancing.shared.reading import record_reading
from .balancing.shared.results import build_outcome, section_results
from .balancing.shared.session import BalancingSession
from .balancing.shared.skipping import attempt
from .balancing.shared.turning import adjust_to_ratio

_TWO_WAY = Label("two-way-valve", "a two-way valve")
_PUMP = Label("injection-pump", "a variable-speed pump")
_DESIGN_LOAD = Label("design-load", "The boiler's and the distribution's pumps running, with every zone open")
_RESTRICTOR_OPEN = Label("restrictor-open", "The flow restrictor fully open")
_PUMP_PART = "injection pump"
_MOST_FLOW = 5000  # l/s; anything more is a slip
_WHY = "With design flow at the end of its range, the controller has the whole of that range to work in."


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    risers = site.terminals(*tags)
    if len(risers) != 1 or risers[0].pressure_independent:
        return "it is for one injection riser, scheduled as a terminal with its metered valve"
    if not risers[0].design_flow_l_s:
        return "it has no design flow"
    return ""


def _run(brief: Brief) -> Steps[Outcome]:
    (item,) = brief.site.terminals(*brief.tags)
    session = BalancingSession(replace(brief, tags=(item.tag,)))
    prompter = session.prompter
    (riser,) = session.network.valves()
    yield from prepare(session)
    choices = (_PUMP, _TWO_WAY) if _has_own_pump(session) else (_TWO_WAY, _PUMP)
    text = "What injects the hot water?"
    way = yield from prompter.ask_choice(topic="injection", text=text, choices=choices, why=_WHY)

    prompter.stage = "Tuning"
    at_design_load = yield from _set_up_design_load(session, riser, way)
    yield from attempt(_tune(session, riser, by_pump=way == _PUMP.id))
    working: tuple[Words, ...] = ()
    if way == _TWO_WAY.id:
        working = yield from _size_restrictor(prompter, riser)

    results = {tag: replace(result, working=working) for tag, result in section_results(session).items()}
    if not at_design_load:
        remark = "It was not confirmed to be at design load, with the injection at the end of its range."
        results = {tag: replace(result, verdict="inconclusive", remark=remark) for tag, result in results.items()}
    yield from lock_up(session)
    return build_outcome(session, results)


def _has_own_pump(session: BalancingSession) -> bool:
    """Say whether the schedule has a pump that feeds this riser and nothing else."""
    source = session.network.source
    return source.kind.drives_water and len(session.brief.site.terminals(source.tag)) == 1


def _set_up_design_load(session: BalancingSession, riser: Node, way: str | None) -> Steps[bool]:
    """Say whether the system was confirmed at design load, with the injection at the end of its range."""
    items = (_DESIGN_LOAD, _RESTRICTOR_OPEN) if way == _TWO_WAY.id else (_DESIGN_LOAD,)
    answer = yield from session.prompter.ask(Confirm(topic="design-load", items=items, text="Before tuning:", why=_WHY))
    confirmed = bool(answer.ok)
    if way != _PUMP.id:
        return confirmed
    text = "Run the injection pump at full speed. If it has a speed switch, start on the lowest."
    step = Set(
        at=riser.tag,
        part=_PUMP_PART,
        setting=FULL_SPEED,
        was=FULL_SPEED,
        least=LEAST_ENTRY,
        most=FULL_SPEED,
        text=text,
        why=_WHY,
    )
    if _has_own_pump(session):
        pump_tag = session.network.source.tag
        step = replace(step, at=pump_tag, part="", was=session.brief.standing.get(pump_tag) or FULL_SPEED)
    answer = yield from session.prompter.ask(step)
    return confirmed and answer.setting == FULL_SPEED


def _tune(session: BalancingSession, riser: Node, by_pump: bool) -> Steps[None]:
    yield from read_as_found(session, riser)
    yield from adjust_to_ratio(session, riser, 1.0, _WHY)
    if riser.is_open and riser.ratio < 1 - session.target.close_enough:
        yield from _draw_more(session, riser, by_pump)


def _draw_more(session: BalancingSession, riser: Node, by_pump: bool) -> Steps[None]:
    """Raise the flow with the metered valve open. A pump's next speed may give too much, which is then throttled."""
    assert riser.reading
    target = riser.signal_at(riser.goal)
    shown = riser.signal_amount(target)
    if by_pump:
        part = _PUMP_PART
        text = (f"Move the injection pump's speed switch up until {riser.tag} reads ", shown, " or more.")
    else:
        part = "restrictor"
        text = (f"Slowly close the flow restrictor until {riser.tag} reads ", shown, ".")
    answer = yield from session.prompter.ask(
        Adjust(
            at=riser.tag,
            part=part,
            watch=riser.tag,
            quantity=riser.quantity,
            target=target,
            before=riser.reading.value,
            gauge=riser.gauge(1.0),
            text=text,
            why=_WHY,
        )
    )
    if answer.value is not None:
        record_reading(session, riser, answer)
        yield from adjust_to_ratio(session, riser, 1.0, _WHY)


def _size_restrictor(prompter: Prompter, riser: Node) -> Steps[tuple[Words, ...]]:
    """Give the working for the restrictor's coefficient, or none if a figure is lacking."""
    kv = riser.item.control_kv
    if not kv:
        return ()
    flow = yield from prompter.ask_number(
        topic="distribution system's design flow",
        at=riser.tag,
        what="distribution system's design flow",
        kind=Kind.FLOW,
        within=(riser.design, _MOST_FLOW),
    )
    if not flow:
        return ()
    given = (Amount(flow, Kind.FLOW), " × ", Amount(kv, Kind.COEFFICIENT), " / ", Amount(riser.design, Kind.FLOW))
    needed = Amount(restrictor_kv(flow, riser.design, kv), Kind.COEFFICIENT)
    return (("Restrictor = 0.707 × ", *given, " = ", needed, "."),)


injection = Procedure(
    title="Injection mixing",
    summary="Tunes the injection flow, by two-way valve or by variable-speed pump.",
    run=_run,
    unfit=_unfit,
    rank=70,
    revision=2,
    takes_detours=True,
    schedule_checks=ALL_CHECKS,
)
