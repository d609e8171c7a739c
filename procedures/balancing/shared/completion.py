"""The closing steps of a balance: bypasses and the set point where the site has them, and locking the valves."""

from tabtool.steps import Adjust, Ask, Read, Set, Steps
from tabtool.units import Amount, Kind, render

from ...common.last_step import CAPPED, MARKED, WHY_MARKED, last_step
from .diversity import command
from .node import Valve, percent
from .session import Plant

_OVER_BRANCH = 3.447  # kPa: 0.5 psi
_NEAR = 0.1  # of a pressure that is aimed at
_WHY_HELD = "The controller holds this pressure. The index circuit must keep its flow at part load."


def set_bypasses(plant: Plant) -> Steps[None]:
    plant.stage = "Bypasses"
    for valve in (plant.root, *plant.root.walk())[not plant.has_pump :]:
        if valve.item.bypass == "three-way" and valve.in_section and valve.reading and valve.reading.flow:
            yield from _three_way(plant, valve)
        elif valve.item.bypass == "differential" and valve.in_section and (plant.first_section or valve.parent):
            yield from _differential(plant, valve)


def _three_way(plant: Plant, valve: Valve) -> Steps[None]:
    """The circuit must draw the same whichever way its control valve stands, or it upsets the rest."""
    assert valve.reading
    tag, through_coil = valve.tag, valve.reading.value
    why = "On full bypass the circuit should pass what it does through its coil, or it robs the others at part load."
    if not (yield from command(plant, (tag,), opening=False, why=why)):
        plant.find(valve, "bypass-not-set", "Its control valve could not be put on full bypass.")
        return
    text = f"Read {tag} on full bypass."
    value = (yield from plant.ask(Read(at=tag, part="bypass", quantity=valve.quantity, text=text, why=why))).value
    gauge, shown = plant.gauge(valve), Amount(through_coil, Kind.FLOW if valve.quantity == "flow" else Kind.DP)
    if value is not None and abs(gauge.flow(value) / valve.reading.flow - 1) > valve.half_band / 2:
        words = (f"Turn the bypass valve of {tag}, not {tag} itself, until {tag} reads ", shown, ".")
        step = Adjust(
            at=tag,
            part="bypass",
            watch=tag,
            quantity=valve.quantity,
            target=through_coil,
            before=value,
            text=words,
            why=why,
        )
        value = (yield from plant.ask(step)).value
    share = None if value is None else gauge.flow(value) / valve.design
    if share is None:
        plant.find(valve, "bypass-not-set", "Its bypass was not set.")
    else:
        kind = "bypass" if valve.band.holds(share) else "bypass-not-set"
        plant.find(valve, kind, f"On full bypass it passes {percent(share)} of design.")
    yield from command(plant, (tag,), opening=True, why=why)


def _differential(plant: Plant, valve: Valve) -> Steps[None]:
    tag, quantity = valve.tag, "coil_dp" if valve.parent else "dp"
    why = "Just above the balanced pressure, the bypass stays shut at design load and opens as valves close."
    text = f"Read the pressure between the supply and return of {tag}, at its bypass valve."
    reading = Read(at=tag, part="bypass valve", quantity=quantity, text=text, why=why)
    if across := (yield from plant.ask(reading)).value:
        target = Amount(across + _OVER_BRANCH, Kind.DP)
        words = (f"Set the bypass valve of {tag} to open at ", target, ". What is it set to?")
        step = Ask(topic="bypass", at=tag, kind=Kind.DP, most=2500, default=render((target,)), text=words, why=why)
        if (opens_at := (yield from plant.ask(step)).value) is not None:
            suits = across < opens_at <= target.value + max(_OVER_BRANCH, _NEAR * target.value)
            opens = ("It opens at ", Amount(opens_at, Kind.DP), ", against ", Amount(across, Kind.DP), " as balanced.")
            wanted = () if suits else (" It should open at ", target, ".")
            plant.find(valve, "bypass" if suits else "bypass-not-set", (*opens, *wanted))
            return
    plant.find(valve, "bypass-not-set", "Its differential pressure bypass valve was not set.")


def check_set_point(plant: Plant) -> Steps[None]:
    """Take the balanced pressure as the set point, and see that the index circuit holds as others close."""
    pump, speed = plant.root, plant.root.setting
    if not (plant.pressure_controlled and plant.variable_speed and speed and plant.first_section):
        return
    plant.stage = "Set point"
    text = f"Read the differential pressure where the controller of {pump.tag} senses it."
    if not (setpoint := (yield from plant.ask(Read(at=pump.tag, part="sensor", text=text, why=_WHY_HELD))).value):
        plant.find(pump, "no-set-point", "No set point was found: its sensor's pressure was not read.")
        return
    plant.setpoint, index = setpoint, plant.index_terminal()
    closing, share = _half_the_load(plant, index), None
    if closing and index.reading and (yield from command(plant, closing, opening=False, why=_WHY_HELD)):
        share = yield from _at_part_load(plant, index, setpoint)
        yield from command(plant, closing, opening=True, why=_WHY_HELD)
        yield from _return_to(plant, speed)
    held = "It was not checked at part load."
    if share is not None:
        held = f"With up to half the load closed, {index.tag} gets {percent(share)} of design."
        if share < index.band.low:
            plant.find(index, "starves-at-part-load", f"{held} Raise the set point, or move the sensor.")
    plant.find(pump, "set-point", ("The set point is ", Amount(setpoint, Kind.DP), f". {held}"))


def _half_the_load(plant: Plant, index: Valve) -> tuple[str, ...]:
    flowing = [terminal for terminal in plant.root.terminals() if terminal.tag not in plant.closed]
    closing, left = [], sum(terminal.design for terminal in flowing) / 2
    for terminal in flowing:
        if terminal is not index and 0 < terminal.design <= left:
            closing.append(terminal.tag)
            left -= terminal.design
    return tuple(closing)


def _at_part_load(plant: Plant, index: Valve, setpoint: float) -> Steps[float | None]:
    """The index's share of design. It tells nothing unless the pump is holding the set point."""
    pump, why = plant.root, _WHY_HELD
    words = (
        f"Let the controller, or your hand, slow {pump.tag} until its sensor reads ",
        Amount(setpoint, Kind.DP),
        ".",
    )
    step = Adjust(
        at=pump.tag, watch=pump.tag, target=setpoint, before=setpoint, was=pump.setting, most=100.0, text=words, why=why
    )
    if (answer := (yield from plant.ask(step))).value is None:
        return None
    pump.setting = answer.setting
    if abs(answer.value / setpoint - 1) > _NEAR:
        return None
    reading = Read(at=index.tag, part="part load", quantity=index.quantity, text=f"Read {index.tag}.", why=why)
    value = (yield from plant.ask(reading)).value
    return None if value is None else plant.gauge(index).flow(value) / index.design


def _return_to(plant: Plant, speed: float) -> Steps[None]:
    pump, was = plant.root, plant.root.setting or 0.0
    if was != speed:
        text, why = f"Set {pump.tag} to {speed:g} % speed.", "This is the speed at which it was balanced."
        step = Set(at=pump.tag, setting=speed, was=was, least=1.0, most=100.0, text=text, why=why)
        pump.setting = (yield from plant.ask(step)).setting or was
    if abs((pump.setting or 0.0) - speed) > 1:
        plant.find(pump, "left-out", f"It was left at {pump.setting:g} % speed, and was balanced at {speed:g} %.")


def lock_up(plant: Plant) -> Steps[None]:
    return last_step(plant, plant.root.tag, "locked", (MARKED, CAPPED), WHY_MARKED)
