"""Taking out the excess head: by speed where the pump allows it, and otherwise at the main valve."""

from contextlib import suppress

from tabtool.steps import Read, Set, Steps
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from .plant import LeftOut, Plant, percent

_SLOWEST = 30.0  # per cent: many drives go no lower


def scale_speed(plant: Plant, factor: float, why: str) -> Steps[bool]:
    """Change every flow by `factor`, as far as the pump can. Say whether its speed changed."""
    pump, speed = plant.root, plant.root.setting
    if not plant.variable_speed or speed is None:
        return False
    wanted = float(min(max(round(speed * factor), _SLOWEST), 100))
    if abs(wanted - speed) < 0.75:
        return False
    answer = yield from plant.ask(
        Set(
            at=pump.tag,
            setting=wanted,
            was=speed,
            least=1.0,
            most=100.0,
            text=f"Set {pump.tag} to {wanted:g} % speed.",
            why=why,
        )
    )
    if answer.setting is None:
        plant.variable_speed = False
        return False
    pump.setting = answer.setting
    plant.drift.record(pump, answer.setting / speed)
    return answer.setting != speed


def run_at_full_speed(plant: Plant) -> Steps[None]:
    """Unless the survey found enough water already."""
    if any(valve.adjustable and valve.ratio < plant.tolerance.low for valve in plant.root.terminals()):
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
    index = plant.root
    while members := list(index.members()):
        index = index.index if index.index and index.index in members else members[-1]
    yield from plant.refresh(index, why, plant.close_enough / 3)
    if plant.first_section and not plant.wide_open:
        plant.wide_open = plant.estimate(index), (yield from _read_head(plant))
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


def _read_head(plant: Plant) -> Steps[float | None]:
    if not plant.has_pump:
        return None
    answer = yield from plant.ask(
        Read(
            at=plant.root.tag,
            text=f"Read the differential pressure across {plant.root.tag}. Skip this if it has no ports.",
            why="The head before and after shows how much the pump has to spare, or how much it lacks.",
        )
    )
    return answer.value or None


def report_pump(plant: Plant) -> Steps[None]:
    if not plant.first_section or not plant.wide_open:
        return
    plant.stage = "Finishing"
    ratio, open_head = plant.wide_open
    plant.head = (yield from _read_head(plant)) if open_head else None
    needed = open_head * (plant.tolerance.middle / ratio) ** 2 if open_head else None
    if plant.aim < plant.tolerance.low:
        lack: Words = (" Design flow needs a head of about ", Amount(needed, Kind.DP), ".") if needed else ""
        shared = f"There is water for only {percent(plant.aim)} of design, and it has been shared in proportion."
        plant.find(plant.root, "pump-short" if plant.has_pump else "supply-short", (shared, *parts(lack)))
    elif plant.has_pump and not any(member.is_open for member in plant.root.members()):
        spare: Words = ""
        if needed and plant.head and plant.head > needed:
            spare = ("The pump has ", Amount(plant.head - needed, Kind.DP), " to spare, now lost in throttling. ")
        trim = percent(min(plant.tolerance.middle / ratio, 1.0))
        advice = f"An impeller of about {trim} of this diameter would replace the throttling; check the maker's curves."
        plant.find(plant.root, "impeller-trim", (*parts(spare), advice))
