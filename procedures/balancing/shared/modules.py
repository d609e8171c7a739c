"""Bringing the members of each module into proportion, from the smallest modules out to the mains.

Turning a valve changes all beyond it alike, so the work goes from the far end towards the pump, and the far valve is
the reference for the rest. The index, the least favoured member, stays fully open.
"""

import math
from contextlib import suppress
from dataclasses import replace

from tabtool.steps import Adjust, Answer, Steps
from tabtool.units import Amount, Kind

from .handwheel_and_speed import scale_speed
from .node import LeftOut, Valve, percent
from .pressure_independent import correct_goal, read_neediest, stand_in
from .session import Plant

_MOST_PASSES = 3
_HOLD = "The partner valve keeps the reference at design flow, so that the valves already set stay at design too."


def balance_modules(plant: Plant, module: Valve, compensate: bool) -> Steps[None]:
    for child in reversed(module.children):
        if child.children:
            yield from balance_modules(plant, child, compensate)
    if module is not plant.root and not module.adjustable:
        return
    plant.stage = f"Balancing {module.tag}" if module is not plant.root or plant.has_pump else "Balancing"
    was_open = module.is_open
    # Each failure leaves one more valve out, so this ends.
    while any(module.members()):
        with suppress(LeftOut):
            yield from _proportion(plant, module, compensate)
            if module is not plant.root and module.adjustable:
                yield from _tie_to_partner(plant, module, reopen=was_open)
            return


def _proportion(plant: Plant, module: Valve, compensate: bool) -> Steps[None]:
    members = list(module.members())
    if regulator := (yield from read_neediest(plant, module)):
        yield from plant.refresh(members[-1], f"It is compared with {regulator.tag}.", plant.close_enough)
        yield from stand_in(plant, members[-1], regulator)
    yield from _compare(plant, members)
    module.index = min(members, key=lambda member: plant.estimate(member) * member.gain_if_opened())
    if module is plant.root and not plant.variable_speed and plant.estimate(module.index) >= plant.aim:
        return  # nothing here takes up the excess, so each member goes straight to design
    slack = 2 * plant.close_enough
    ratios = [plant.estimate(member) for member in members]
    if open_members := [member for member in members if member.is_open]:
        lowest_open = min(open_members, key=plant.estimate)
        if max(ratios) <= min(ratios) * (1 + 2 * slack) and plant.estimate(lowest_open) <= min(ratios) * (1 + slack):
            module.index = lowest_open
            return
    for passes in range(1, _MOST_PASSES + 1):
        if (yield from _pass(plant, module, compensate, last=passes == _MOST_PASSES)):
            return


def _compare(plant: Plant, members: list[Valve]) -> Steps[None]:
    """Readings that have all shifted alike still compare. Others are taken again."""
    why = "The members of a module are compared to find the least favoured, which will stay fully open."
    shifts = [math.log(plant.drift.since(member).factor) for member in members if member.reading]
    comparable = len(shifts) == len(members) and max(shifts) - min(shifts) < 2 * plant.close_enough
    for member in [] if comparable else members:
        yield from plant.refresh(member, why, plant.close_enough)


def _pass(plant: Plant, module: Valve, compensate: bool, last: bool) -> Steps[bool]:
    """Go from the far end to the near. Stop short if the valves already set prove to be at the wrong level."""
    *nearer, reference = members = list(module.members())
    assert module.index
    meter = 2 if plant.brief.meters > 1 and reference.quantity == "dp" else 1
    yield from plant.open_fully(module.index, "The least favoured valve stays fully open, so that no head is wasted.")
    if reference is not module.index:
        yield from _lower_reference(plant, module.index, members[members.index(module.index) + 1 :])
    for valve in reversed(nearer):
        if compensate:
            yield from _hold(plant, module, reference, meter)
            if not reference.adjustable:  # the partner has been found blocked or left shut
                raise LeftOut
        yield from _read_reference(plant, reference, meter)
        try:
            yield from _match(plant, valve, reference, meter, keep_open=valve is module.index)
        except LeftOut:
            if valve is module.index or valve.children or not reference.adjustable:
                raise
            continue
        error = valve.ratio / plant.estimate(reference) - 1
        if valve.is_open and (error < 0 or valve is module.index):
            module.index = valve if valve.ratio <= plant.estimate(module.index) else module.index
            if abs(error) > 2.5 * plant.close_enough and not last:
                module.index = valve
                side = "below" if error < 0 else "above"
                plant.warn(
                    f"{valve.tag} is {side} the reference though fully open, so the valves beyond it are set again."
                )
                return False
    return True


def _lower_reference(plant: Plant, index: Valve, beyond: list[Valve]) -> Steps[None]:
    """Bring the far valve to the level that the index will have, allowing for what the valves between will give up."""
    *between, reference = beyond
    level = plant.estimate(index) / plant.estimate(reference)
    for valve in between:
        given_up = plant.estimate(valve) / plant.estimate(index) - 1
        level *= 1 - given_up * (plant.drift.coupling(valve, reference) - plant.drift.coupling(valve, index))
    why = f"{index.tag} is the least favoured here, so the far valve comes down to its level to serve as reference."
    if abs(level - 1) <= plant.close_enough:
        return
    yield from plant.refresh(reference, why)
    target = plant.meeting_point(reference, index, reference.ratio * max(level, 0.2))
    yield from plant.bring(reference, target, why)


def _read_reference(plant: Plant, reference: Valve, meter: int) -> Steps[None]:
    why = "The reference stands for all the valves already set, and the next valve is matched to it."
    if meter == 2 and plant.second_meter is not reference:
        yield from plant.read(reference, why, meter=2)
    yield from plant.refresh(reference, why, plant.close_enough * 0.6 if meter == 1 else 0.0, meter)


def _match(plant: Plant, valve: Valve, reference: Valve, meter: int, keep_open: bool) -> Steps[None]:
    why = f"At the same per cent of design as {reference.tag}, the reference, it will keep in step with it from now on."
    yield from plant.refresh(valve, why)
    if keep_open:
        return
    for _ in range(2):
        target = plant.meeting_point(valve, reference, plant.estimate(reference))
        if not (yield from plant.bring(valve, target, why, tries=2)):
            return
        if meter == 2:
            yield from _read_reference(plant, reference, meter)


def _hold(plant: Plant, partner: Valve, reference: Valve, meter: int) -> Steps[None]:
    """Bring the reference back to design flow with the partner valve, as far as that can."""
    yield from _read_reference(plant, reference, meter)
    ratio = plant.estimate(reference)
    if abs(ratio / plant.aim - 1) <= 2 * plant.close_enough:
        return
    if partner is plant.root:
        yield from scale_speed(plant, plant.aim / ratio, _HOLD)
    elif partner.adjustable and not (partner.is_open and ratio < plant.aim):
        with suppress(LeftOut):
            if meter == 2:
                yield from _adjust_watching(plant, partner, reference)
            else:
                yield from plant.refresh(partner, _HOLD)
                yield from plant.bring(partner, partner.ratio * plant.aim / ratio, _HOLD)


def _adjust_watching(plant: Plant, partner: Valve, reference: Valve) -> Steps[None]:
    assert reference.reading
    old_ratio, target, scale = reference.ratio, reference.signal_at(plant.aim * reference.goal), partner.scale
    step = Adjust(
        at=partner.tag,
        watch=reference.tag,
        meter=2,
        target=target,
        before=reference.reading.value,
        gauge=plant.gauge(reference, plant.aim),
        text=(
            f"Turn {partner.tag} until meter 2, on {reference.tag}, reads ",
            Amount(target, Kind.DP),
            f" ({percent(plant.aim * reference.goal / reference.design)} of design), or as near as it comes.",
        ),
        why=_HOLD,
    )
    answer = yield from plant.ask(replace(step, was=partner.setting, most=scale.most) if scale else step)
    if answer.value is None:
        raise plant.give_up(partner, answer)
    plant.keep(reference, answer.value)
    plant.drift.record(partner, reference.ratio / old_ratio)
    plant.keep(reference, answer.value)  # once more, so that the move just noted counts as already in it
    partner.setting = answer.setting
    fell_short = old_ratio < plant.aim and reference.ratio < plant.aim * (1 - plant.close_enough)
    partner.is_open = (answer.setting or 0.0) >= partner.widest if scale else fell_short
    if scale and answer.setting is not None and answer.setting < scale.least:
        plant.warn(f"{partner.tag} stands below its table, where no flow can be known.")
        yield from plant.set(partner, scale.least, _HOLD)
        plant.drift.record(partner, 1.5)


def _tie_to_partner(plant: Plant, partner: Valve, reopen: bool) -> Steps[None]:
    """Learn what the partner valve shows when its module is at design, so that it can stand for the module."""
    assert partner.index
    why = "From here on, this partner valve stands for all that it feeds. Reading it beside its index ties the two."
    if reopen:
        yield from plant.open_fully(partner, "It opens again, to be balanced against the other branches in its turn.")
    yield from plant.refresh(partner.index, why, plant.close_enough / 3)
    yield from plant.refresh(partner, why, plant.close_enough / 3)
    if partner.reading and partner.reading.flow:
        partner.goal *= plant.estimate(partner) / plant.estimate(partner.index)
        correct_goal(partner)
    else:
        raise plant.give_up(partner, Answer(skip="it shows no flow"))
