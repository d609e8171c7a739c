"""Taking out the excess head: by speed where the pump allows it, and otherwise at the main valve."""

from contextlib import suppress

from tabtool.hydraulics.pumps import hydraulic_power, ratio_for_head
from tabtool.hydraulics.valves import valve_dp
from tabtool.steps import Read, Result, Steps
from tabtool.text import join_limited
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from .handwheel_and_speed import scale_speed
from .node import LeftOut, percent
from .session import Plant, WideOpen

_USUAL_SHUT_OFF = 1.25  # of the head at design flow


def run_at_full_speed(plant: Plant) -> Steps[None]:
    """Unless the survey found enough water already."""
    if any(valve.adjustable and valve.ratio < plant.low for valve in plant.root.terminals()):
        yield from scale_speed(
            plant, 100.0, "At full speed the signals are strongest, and show whether design is in reach."
        )


def take_out_excess(plant: Plant) -> Steps[None]:
    plant.stage = "Taking out the excess head"
    while any(plant.root.members()):
        with suppress(LeftOut):
            yield from _slow_pump(plant)
            yield from _throttle(plant)
            return


def _slow_pump(plant: Plant) -> Steps[None]:
    why = "All is in proportion now, so the pump's speed brings every circuit to design together and saves its power."
    index = plant.index_terminal()
    yield from plant.refresh(index, why, plant.close_enough / 3)
    if plant.first_section and not plant.wide_open:
        yield from read_wide_open(plant, plant.estimate(index))
    for _ in range(3):
        ratio = plant.estimate(index)
        if abs(ratio / plant.aim - 1) <= plant.close_enough * 0.75 or not (
            yield from scale_speed(plant, plant.aim / ratio, why)
        ):
            break
        yield from plant.read(index, why, aim=plant.aim)
    wide_open = all(valve.is_open for valve in (index, *index.ancestors()) if valve.adjustable)
    if wide_open and plant.estimate(index) < plant.aim - plant.close_enough:
        plant.aim = plant.estimate(index)  # too little water is still shared fairly


def _throttle(plant: Plant) -> Steps[None]:
    why = "The pump's speed cannot take out this excess, so the valve does."
    members = list(plant.root.members())
    excess = min(plant.estimate(member) for member in members) / plant.aim - 1
    if excess > (0.6 * plant.half_band if plant.variable_speed else plant.close_enough):
        for member in members:
            if abs(plant.estimate(member) / plant.aim - 1) > plant.close_enough:
                yield from plant.refresh(member, why)
                yield from plant.bring(member, plant.aim, why)


def read_wide_open(plant: Plant, ratio: float) -> Steps[None]:
    speed, rated = plant.root.setting or 100.0, plant.root.item.design_dp_kpa
    head = (yield from _read_head(plant, rated and rated * (speed / 100) ** 2, 2.0)) if plant.has_pump else None
    plant.wide_open = WideOpen(ratio, head, speed)


def read_head_as_left(plant: Plant) -> Steps[None]:
    if plant.first_section and plant.wide_open and (head := plant.wide_open.head):
        plant.stage = "Finishing"
        expected = head * ((plant.root.setting or 100.0) / plant.wide_open.speed) ** 2
        plant.head = yield from _read_head(plant, expected, 1.5)


def _read_head(plant: Plant, expected: float | None, within: float) -> Steps[float | None]:
    """One that is not `within` that factor is asked for once more. Psi for feet would be 2.3 times out."""
    pump = plant.root
    step = Read(
        at=pump.tag,
        text=f"Read the differential pressure across {pump.tag}. Skip this if it has no ports.",
        why="The head before and after shows how much the pump has to spare, or how much it lacks.",
    )
    head = (yield from plant.ask(step)).value
    if head is not None and expected and not expected / within <= head <= expected * within:
        plant.warn(("That is far from the ", Amount(expected, Kind.DP), " expected. Check the number and its unit."))
        head = (yield from plant.ask(step)).value
    return head or None


def report_pump(plant: Plant, result: Result | None) -> None:
    if not plant.first_section:
        _report_too_slow(plant)
    if not plant.first_section or not plant.wide_open:
        return
    ratio, open_head, speed = plant.wide_open
    if plant.aim < plant.low:
        _report_shortfall(plant, open_head and open_head / ratio**2)
    elif plant.has_pump and not any(member.is_open for member in plant.root.members()):
        _report_throttling(plant, ratio, open_head)
    elif plant.head and open_head and ratio > 1.02 and plant.variable_speed:
        share = plant.aim * plant.head / (ratio * open_head)
        words: Words = (f"Slowing to design flow saves about {percent(1 - share)} of the hydraulic power.",)
        if result and result.flow_l_s:
            power = hydraulic_power(result.flow_l_s, plant.head)
            now, before = Amount(power, Kind.SHAFT_POWER), Amount(power / share, Kind.SHAFT_POWER)
            words = (*words, " It is ", now, " as left, against about ", before, f" in balance at {speed:g} % speed.")
        plant.find(plant.root, "pump-power", words)


def _report_too_slow(plant: Plant) -> None:
    """The speed is the first section's, and changing it now would undo that one."""
    starved = {finding.tag for finding in plant.findings if finding.kind == "dp-below-range"}
    short = [
        end.tag
        for end in plant.root.terminals()
        if end.in_section and (end.tag in starved or (end.adjustable and end.reading and end.ratio < plant.low))
    ]
    if short and (speed := plant.root.setting or 100.0) < 100:
        advice = "Run the pump faster, and balance again as if its speed were fixed."
        plant.find(
            plant.root,
            "pump-short",
            f"The first section needed {speed:g} % speed, which leaves {join_limited(short)} short. {advice}",
        )


def _report_shortfall(plant: Plant, needed: float | None) -> None:
    speed, share = plant.root.setting, percent(plant.aim * plant.root.band.middle)
    at = (
        ""
        if not plant.has_pump or speed == 100
        else f" with the pump at {speed:g} %"
        if speed
        else " at a speed not read"
    )
    lack: Words = (" Design flow needs a head of about ", Amount(needed, Kind.DP), ".") if needed else ""
    shared = f"There is water for only {share} of design{at}, and it has been shared in proportion."
    plant.find(plant.root, "pump-short" if plant.has_pump else "supply-short", (shared, *parts(lack)))


def _report_throttling(plant: Plant, ratio: float, open_head: float | None) -> None:
    """The spare head is what the least throttled valve loses over what it would lose fully open."""
    losses = [
        valve.loss(valve.reading) - valve_dp(valve.scale.loss_kv(valve.widest), valve.reading.flow, valve.density)
        for valve in plant.root.members()
        if valve.scale and valve.reading
    ]
    spare = min(losses) if losses else plant.head and open_head and plant.head - open_head / ratio**2
    head = plant.head or plant.root.item.design_dp_kpa
    trim = 1 / max(ratio, 1.0)
    if spare and head and spare < head:  # the ratio may have been read with the main throttled already
        index = plant.index_terminal()
        if index.reading and index.reading.flow:  # left a little over design, it has been using some of the spare
            spare = max(head - (head - spare) / (index.ratio / plant.aim) ** 2, spare / 2)
        shut_off = plant.root.item.shut_off_head_kpa or _USUAL_SHUT_OFF * head
        trim = ratio_for_head(shut_off, max(shut_off - spare, 0.0))
    has: Words = ("The pump has ", Amount(spare, Kind.DP), " to spare, now lost in throttling. ") if spare else ""
    advice = f"About {percent(trim)} of its speed or impeller diameter would do instead; check the maker's curves."
    plant.find(plant.root, "impeller-trim", (*parts(has), advice))
