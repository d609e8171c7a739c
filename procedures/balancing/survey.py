"""The first round: every flow as found, the circuits that get far too little, and whether design is in reach."""

import math
from contextlib import suppress
from statistics import median_high

from tabtool.steps import Answer, Ask, Confirm, Read, Steps
from tabtool.steps.asking import LEAST_SIGNAL, METER_NOISE
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from .plant import LeftOut, Plant, percent
from .valve import FITTINGS_DP, TYPICAL_COIL_DP, Valve

_SHARED_LOSS = 0.6  # of the pump's head, lost where the index circuit shares its pipes with the others
_LEAVE, _FIXED, _KEEP = "leave it out", "fixed: read it again", "balance to it anyway"


def survey(plant: Plant) -> Steps[None]:
    plant.stage = "Survey"
    if plant.has_pump and plant.root.setting is None:
        speed = (yield from _read_setting(plant, plant.root, 100.0)).setting if plant.variable_speed else None
        plant.root.setting, plant.variable_speed = speed or 100.0, speed is not None
    valves = [valve for valve in plant.root.walk() if valve.readable]
    for number, valve in enumerate(valves, 1):
        plant.stage = f"Survey, valve {number} of {len(valves)}"
        with suppress(LeftOut):
            yield from _as_found(plant, valve)


def _read_setting(plant: Plant, valve: Valve, most: float) -> Steps[Answer]:
    what = "speed, in per cent, of" if valve is plant.root else "setting of"
    was = plant.brief.standing.get(valve.tag)
    return plant.ask(
        Read(
            at=valve.tag,
            quantity="setting",
            was=was if was is not None and was <= most else None,
            least=1.0 if valve is plant.root else 0.0,
            most=most,
            text=f"Read the {what} {valve.tag}, without changing it.",
            why="A pressure becomes a flow only through the Kv at the valve's real setting.",
        )
    )


def _as_found(plant: Plant, valve: Valve) -> Steps[None]:
    why = "These first readings show which circuit is least favoured, and are kept as the flows before balancing."
    if valve.scale and valve.setting is None:
        answer = yield from _read_setting(plant, valve, valve.scale.most)
        if answer.setting is None:
            raise plant.give_up(valve, answer, unread=True)
        valve.stand_at(answer.setting)
        if answer.setting < valve.scale.least:
            plant.warn(f"{valve.tag} stands below its table, where no flow can be known.")
            yield from plant.set(valve, valve.widest, why)
            plant.drift.record(valve, math.inf)
            yield from plant.read(valve, why)
            valve.found = None if answer.setting else 0.0
            return
    faint = valve.quantity == "dp" and valve.signal_at(valve.design) < LEAST_SIGNAL
    yield from plant.read(valve, why, likely=(0, math.inf) if faint else None)
    assert valve.reading
    valve.found = valve.reading.flow or (None if faint else 0.0)
    if valve.scale and valve.setting is not None and valve.setting > valve.widest:
        # Losing a few kPa hardly changes its flow, so the other readings still hold.
        yield from plant.set(valve, valve.widest, "It is so oversized that it must be turned down to show its flow.")
        yield from plant.read(valve, why, likely=(0.35, 3.0))
    if valve.quantity == "dp" and valve.signal_at(valve.design) < 2 * METER_NOISE:
        plant.give_up(valve, Answer(skip="its design flow is too small to measure on this valve"))


def find_starved(plant: Plant, module: Valve | None = None) -> Steps[None]:
    """A circuit that cannot get its flow would drag the whole balance down to its level."""
    plant.stage = "Survey"
    module = module or plant.root
    levels = {member: _level(plant, member) for member in module.members()}
    whole = _whole(plant)
    for member, level in levels.items():
        peers = [other for peer, other in levels.items() if peer is not member]
        if peers and level < 0.7 * median_high(peers) and _outlook(plant, level, whole) < plant.tolerance.low:
            with suppress(LeftOut):
                yield from _look_into(plant, member, median_high(peers))
        if member.children:
            yield from find_starved(plant, member)


def _open_ratio(plant: Plant, valve: Valve) -> float:
    gains = (v.gain_if_opened() for v in (valve, *valve.ancestors()))
    return plant.estimate(valve) * math.prod(gains)


def _level(plant: Plant, valve: Valve) -> float:
    """What its typical terminal would get, so that one blocked terminal does not condemn a branch."""
    return median_high(_open_ratio(plant, terminal) for terminal in valve.terminals() if terminal.adjustable)


def _whole(plant: Plant) -> float:
    terminals = [terminal for terminal in plant.root.terminals() if terminal.adjustable]
    flow = sum(_open_ratio(plant, terminal) * terminal.design for terminal in terminals)
    return flow / sum(terminal.design for terminal in terminals) if terminals else 1.0


def _outlook(plant: Plant, index: float, whole: float) -> float:
    """Where an index circuit at ratio `index` ends when the system, now at `whole`, is brought to its level."""
    return 1 / math.sqrt(_SHARED_LOSS * (plant.diversity / whole) ** 2 + (1 - _SHARED_LOSS) / index**2)


def _look_into(plant: Plant, valve: Valve, peers: float) -> Steps[None]:
    why = (
        "A circuit that gets far less than its neighbours is often blocked, and balancing to it would starve them all."
    )
    yield from plant.open_fully(valve, why)
    for _ in range(3):
        if not (evidence := (yield from _evidence(plant, valve, peers, why))):
            return
        answer = yield from plant.ask(
            Ask(
                topic="repair",
                at=valve.tag,
                warning=(f"{valve.tag} ", *parts(evidence)),
                text="Look for a blocked strainer, a shut isolating or control valve, or air. What now?",
                choices=(_LEAVE, _FIXED, _KEEP),
                default=_LEAVE,
                why=why,
            )
        )
        if answer.text != _FIXED:
            break
        old_ratio = valve.ratio
        yield from plant.read(valve, why, likely=(0, 4))
        plant.moved(valve, old_ratio)
        for fed in valve.walk():
            if fed.readable:
                with suppress(LeftOut):
                    yield from plant.read(fed, why, likely=(0, 4))
        if valve.ratio >= 0.7 * peers:
            plant.find(
                valve, "repaired", f"Got {percent(old_ratio)} of design until it was put right during the balance."
            )
            return
    plant.find(valve, "high-resistance", ("It ", *parts(evidence), " Check its strainer and isolating valves."))
    if answer.text != _KEEP or not (valve.reading and valve.reading.flow):
        for starved in (valve, *valve.walk()):
            starved.left_out = "cannot get its flow"


def _evidence(plant: Plant, valve: Valve, peers: float, why: str) -> Steps[Words]:
    """Why it seems blocked; nothing if it is only short of pressure."""
    if not (valve.reading and valve.reading.flow):
        return "passes no measurable flow."
    compared = f"gets {percent(valve.ratio)} of design beside neighbours at {percent(peers)}"
    available = yield from _shut_pressure(plant, valve, why)
    if available is None:
        return f"{compared}." if valve.ratio < 0.5 * peers else ""
    needed, expected = (available - valve.loss(valve.reading)) / valve.ratio**2, _expected_dp(valve)
    if needed < 2 * expected:
        return ""
    return f"{compared}, and at design flow would lose about ", Amount(needed - expected, Kind.DP), " too much."


def _expected_dp(valve: Valve) -> float:
    """A generous figure for what a sound circuit loses at design flow."""
    if valve.children:
        return max(_expected_dp(child) for child in valve.children) + 4 * len(valve.children)
    return (valve.item.design_dp_kpa or TYPICAL_COIL_DP) + FITTINGS_DP + 5


def _shut_pressure(plant: Plant, valve: Valve, why: str) -> Steps[float | None]:
    """The pressure that drives its circuit, where the valve can show it and may safely be shut."""
    flows = {member: plant.estimate(member) * member.goal for member in plant.root.terminals() if member.reading}
    others = sum(flow for terminal, flow in flows.items() if terminal not in valve.terminals())
    if not valve.scale or valve.scale.kind != "variable-orifice" or plant.estimate(valve) * valve.goal > others:
        return None
    *_, head = valve.item, *plant.brief.site.ancestors(valve.tag)
    most: Words = "the pump's whole head"
    if head.type == "pump" and head.design_dp_kpa:
        most = ("about ", Amount(1.3 * head.design_dp_kpa, Kind.DP))
    answer = yield from plant.ask(
        Confirm(
            topic="meter-range",
            at=valve.tag,
            warning=("A shut valve can show up to ", *parts(most), ", which may exceed the meter's range."),
            text=f"{valve.tag} gets little flow. Shutting it for one reading will show why.",
            items=("The meter's range covers that pressure",),
            why=why,
        )
    )
    if not answer.ok:
        return None
    opened = valve.setting
    yield from plant.set(valve, 0.0, why, f"Shut {valve.tag}.")
    shut = valve.setting == 0
    reading = yield from plant.ask(
        Read(at=valve.tag, text=f"Read the pressure across {valve.tag} while it is shut.", why=why)
    )
    try:
        yield from plant.set(valve, valve.widest, why)
    finally:
        if valve.setting != opened:
            plant.drift.record(valve, 0.0)
    if valve.setting != opened:
        yield from plant.read(valve, why)
    return reading.value if shut else None


def say_outlook(plant: Plant) -> Steps[None]:
    terminals = [terminal for terminal in plant.root.terminals() if terminal.adjustable]
    if not terminals:
        return
    index = min(terminals, key=lambda terminal: _open_ratio(plant, terminal))
    expected = _outlook(plant, _open_ratio(plant, index), _whole(plant))
    if expected >= plant.tolerance.low + 0.08:
        verdict = "Design flow looks reachable."
    elif expected >= plant.tolerance.low - 0.08:
        verdict = "Design flow may be only just reachable."
    else:
        verdict = "Design flow does not look reachable. The water that there is will be shared fairly."
    yield from plant.ask(
        Confirm(
            topic="outlook",
            text=f"{verdict} The least favoured terminal, {index.tag}, reads {percent(index.ratio)} of design "
            f"and should come to roughly {percent(round(expected * 20) / 20)} once the rest are throttled.",
            why="An estimate from the first readings, so that a shortfall can be raised now, not hours later.",
        )
    )
