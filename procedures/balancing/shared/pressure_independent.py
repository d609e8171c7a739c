"""Pressure-independent valves among manual ones. They are not set, but the balance must leave them their pressure.

One that needs more than the manual circuits beside it is its module's index. It cannot be read as a flow, so a manual
member is turned down to its level and counts as open there. The methods then go on as they would without it.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from tabtool.steps import Read, Steps
from tabtool.units import Amount, Kind

from ...piv.checks import working_range
from ...piv.ports import how_to_read
from .as_left import give_more, read_as_left
from .node import LeftOut, Valve
from .session import Plant

_RESERVE, _SURELY = 1.15, 1.03  # of its least pressure: what is aimed at, and what the next reading will bear out
_BLOCKED = 0.35  # of a neighbour's level: no sound circuit is so much harder to serve
_NEAR = 0.85, 1.04  # of its level: where a valve that an earlier run has set may stay
_MOST_ATTEMPTS = 2
_WHY = "A pressure-independent valve holds its flow only above a least pressure, which the balance must leave it."


def _takes_part(valve: Valve) -> bool:
    wanted = valve.item.pressure_independent and valve.design and valve.in_section
    return bool(wanted) and not any(above.is_shut for above in valve.ancestors())


def _of(module: Valve) -> Iterator[Valve]:
    """Those that share the module's pressure."""
    for child in module.children:
        if _takes_part(child):
            yield child
        elif not child.adjustable:
            yield from _of(child)


def least_dp(valve: Valve) -> float:
    return working_range(valve.item)[0]


def _may_be_neediest(valve: Valve) -> bool:
    """The farthest on its branch, or the one scheduled to need the most."""
    assert valve.parent
    beside = [one for one in _of(valve.parent) if one.parent is valve.parent][::-1]
    return valve in (beside[0], max(beside, key=lambda one: least_dp(one) + one.likely_dp))


def _read(plant: Plant, valve: Valve) -> Steps[None]:
    text, ports = how_to_read("dp", valve.tag)
    step = Read(at=valve.tag, text=text, picture=ports, why=_WHY)
    dp = (yield from plant.ask(step)).value
    if dp is not None and dp < least_dp(valve) / 2:
        plant.warn(("That is far under the ", Amount(least_dp(valve), Kind.DP), " it needs. Check the unit and ports."))
        dp = (yield from plant.ask(step)).value
    plant.regulators[valve] = dp


def passed_by(plant: Plant, valve: Valve) -> float:
    """The flow that it is likely to pass. Under its least pressure it is a fixed orifice."""
    dp = plant.regulators.get(valve)
    return valve.design * (1.0 if dp is None else math.sqrt(min(dp / least_dp(valve), 1.0)))


def _level(plant: Plant, valve: Valve) -> float:
    """The ratio of a manual circuit that needs as much pressure as this one."""
    across = (plant.regulators[valve] or 0.0) + valve.likely_dp * (passed_by(plant, valve) / valve.design) ** 2
    return math.sqrt(across / (_RESERVE * least_dp(valve) + valve.likely_dp))


def _watched(plant: Plant) -> list[Valve]:
    return [valve for valve in plant.root.walk() if _takes_part(valve) and _may_be_neediest(valve)]


def compare_levels(plant: Plant) -> Steps[dict[Valve, float]]:
    """As they stand now. Each is read again when its module is worked on."""
    for valve in _watched(plant):
        yield from _read(plant, valve)
    levels = {valve: _level(plant, valve) for valve, dp in plant.regulators.items() if dp}
    plant.regulators.clear()
    return levels


def read_neediest(plant: Plant, module: Valve) -> Steps[Valve | None]:
    """Of those that have not been read yet."""
    unread = [valve for valve in _of(module) if valve not in plant.regulators and _may_be_neediest(valve)]
    for valve in unread:
        yield from _read(plant, valve)
    return min((valve for valve in unread if plant.regulators[valve]), key=lambda v: _level(plant, v), default=None)


def stand_in(plant: Plant, member: Valve, regulator: Valve) -> Steps[None]:
    """`member` has just been read. If it needs less pressure than the regulator, it is made to need as much."""
    level, if_open = _level(plant, regulator), member.ratio * member.gain_if_opened()
    if not _BLOCKED * if_open < level < if_open * (1 - plant.close_enough):
        return
    why = (
        f"{regulator.tag} needs more pressure than this circuit, so it is the index and this valve comes to its level."
    )
    member.stands_in_for = regulator
    if member.tag not in plant.brief.standing or member.ratio > _NEAR[1] * level:
        yield from plant.bring(member, plant.meeting_point(member, regulator, level), why)
    elif member.scale and member.ratio < _NEAR[0] * level:  # it is opened no further than this, if at all
        member.held_at = member.setting_for(level)
        return
    member.held_at, member.is_open = member.setting, True


def correct_goal(partner: Valve) -> None:
    """A goal is found by scaling the partner's flow down to design, but a regulated flow does not scale."""
    if partner.ratio > 1:
        partner.goal += sum(valve.design for valve in _of(partner)) * (1 - 1 / partner.ratio)


def check_as_left(plant: Plant) -> Steps[None]:
    """One that falls short is given more, if there is more to give."""
    watched = _watched(plant)
    for attempt in range(_MOST_ATTEMPTS + 1):
        plant.stage, moves = "Pressure-independent valves", plant.drift.moves
        for valve in watched:
            yield from _read(plant, valve)
            share = (plant.regulators[valve] or 0.0) / least_dp(valve)
            if attempt < _MOST_ATTEMPTS and plant.aim == 1 and _BLOCKED**2 < share < _SURELY:
                with suppress(LeftOut):
                    why = f"{valve.tag} has too little pressure to regulate."
                    yield from give_more(plant, valve, 1 / _level(plant, valve), why)
        if plant.drift.moves == moves:
            break
        yield from read_as_left(plant, trimmed=True)
    for valve in watched:
        if (dp := plant.regulators[valve]) is None:
            plant.find(valve, "left-out", "Its pressure was not read, so the balance may have left it too little.")
        elif dp < least_dp(valve):
            needs = Amount(dp, Kind.DP), ", and needs ", Amount(least_dp(valve), Kind.DP), " to regulate."
            plant.find(valve, "dp-below-range", ("The balance leaves it ", *needs))
