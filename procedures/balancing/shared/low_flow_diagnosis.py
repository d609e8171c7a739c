"""Circuits that get far too little: telling a blockage from a want of pressure, and offering its repair."""

from contextlib import suppress
from statistics import median_high

from tabtool.steps import Confirm, Read, Steps
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from .node import FITTINGS_DP, TYPICAL_COIL_DP, LeftOut, Valve, percent
from .repair import MOST_REPAIRS, WHY_STARVED, note_repair, offer_repair
from .session import Plant
from .survey import open_ratio, outlook, whole_ratio

_DEAD = 0.1


def find_starved(plant: Plant, module: Valve | None = None) -> Steps[None]:
    """A circuit that cannot get its flow would drag the whole balance down to its level."""
    plant.stage = "Survey"
    module = module or plant.root
    levels = {member: _level(plant, member) for member in module.members()}
    whole = whole_ratio(plant)
    for member, level in levels.items():
        peers = [other for peer, other in levels.items() if peer is not member]
        # A terminal on its own has only design to be compared with. A main on its own is the pump's affair.
        usual = median_high([peer for peer in peers if peer > _DEAD] or [0.0 if member.children else 1.0])
        if (level <= _DEAD and peers) or (level < 0.7 * usual and outlook(plant, level, whole) < plant.low):
            with suppress(LeftOut):
                yield from _look_into(plant, member, usual or 1.0)
        if member.children:
            yield from find_starved(plant, member)


def _level(plant: Plant, valve: Valve) -> float:
    """What its best terminal would get, so that blocked terminals do not condemn a branch."""
    return max(open_ratio(plant, terminal) for terminal in valve.terminals() if terminal.adjustable)


def _look_into(plant: Plant, valve: Valve, peers: float) -> Steps[None]:
    yield from plant.open_fully(valve, WHY_STARVED)
    for tries in range(1, MOST_REPAIRS + 1):
        evidence, share = (yield from _evidence(plant, valve, peers, WHY_STARVED)), valve.share
        if not evidence or not (yield from offer_repair(plant, valve, evidence, last=tries == MOST_REPAIRS)):
            return
        old_ratio = valve.ratio
        yield from plant.read(valve, WHY_STARVED, likely=(0, 4))
        plant.moved(valve, old_ratio)
        for fed in valve.walk():
            if fed.readable:
                with suppress(LeftOut):
                    yield from plant.read(fed, WHY_STARVED, likely=(0, 4))
        if valve.ratio >= 0.7 * peers:
            note_repair(plant, valve, share)
            return


def _evidence(plant: Plant, valve: Valve, peers: float, why: str) -> Steps[Words]:
    """Why it seems blocked; nothing if it is only short of pressure."""
    if not (valve.reading and valve.reading.flow):
        return "passes no measurable flow."
    compared = f"gets {valve.share} of design where {percent(peers)} would be usual here"
    available = yield from _shut_pressure(plant, valve, why)
    if valve.ratio >= 0.7 * peers:  # read again, it is sound
        return ""
    if available is None:
        return f"{compared}." if valve.ratio < 0.5 * peers else ""
    needed, expected = (available - valve.loss(valve.reading)) / valve.ratio**2, expected_dp(valve)
    if needed < 2 * expected:
        return ""
    return f"{compared}, and at design flow would lose about ", Amount(needed - expected, Kind.DP), " too much."


def expected_dp(valve: Valve) -> float:
    """A generous figure for what a sound circuit loses at design flow."""
    if valve.children:
        return max(expected_dp(child) for child in valve.children) + 4 * len(valve.children)
    return (valve.item.design_dp_kpa or TYPICAL_COIL_DP) + FITTINGS_DP + 5


def _shut_pressure(plant: Plant, valve: Valve, why: str) -> Steps[float | None]:
    """The pressure that drives its circuit, where the valve can show it and may safely be shut."""
    flows = {member: plant.estimate(member) * member.goal for member in plant.root.terminals() if member.reading}
    others = sum(flow for terminal, flow in flows.items() if terminal not in valve.terminals())
    others += (
        sum(item.design_flow_l_s or 0.0 for item in plant.brief.site.terminals(plant.source.tag)) - plant.root.design
    ) / 2
    if not valve.scale or valve.scale.kind != "variable-orifice" or plant.estimate(valve) * valve.goal > others:
        return None
    text = f"{valve.tag} gets little flow. Shutting it for one reading will show why."
    if not (yield from meter_can_take_it(plant, text, why, valve.tag)):
        return None
    opened = valve.setting
    yield from plant.set(valve, 0.0, why, f"Shut {valve.tag}.")
    shut = valve.is_shut
    reading = yield from plant.ask(
        Read(at=valve.tag, text=f"Read the pressure across {valve.tag} while it is shut.", why=why)
    )
    try:
        yield from plant.set(valve, valve.widest, why)
    finally:
        if valve.setting != opened:
            plant.drift.record(valve, 0.0)
    yield from plant.read(valve, why, likely=(0, 4))
    return reading.value if shut else None


def meter_can_take_it(plant: Plant, text: str, why: str, at: str | None = None) -> Steps[bool]:
    source = plant.source
    most: Words = "the pump's whole head"
    if source.kind.drives_water and (head := source.shut_off_head_kpa or 1.3 * (source.design_dp_kpa or 0.0)):
        most = ("about ", Amount(head, Kind.DP))
    answer = yield from plant.ask(
        Confirm(
            topic="meter-range",
            at=at,
            warning=("A shut valve can show up to ", *parts(most), ", which may exceed the meter's range."),
            text=text,
            items=("The meter's range covers that pressure",),
            why=why,
        )
    )
    return bool(answer.ok)
