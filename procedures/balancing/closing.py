"""The closing steps of a balance: bypasses and the set point where the site has them, and locking the valves."""

from tabtool.steps import Adjust, Ask, Confirm, Read, Steps
from tabtool.units import Amount, Kind, render

from .plant import Plant
from .sections import command
from .settings import scale_speed
from .valve import Valve, percent

_OVER_BRANCH = 3.447  # kPa: 0.5 psi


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
    tag, why = (
        valve.tag,
        "Just above the balanced pressure, the bypass stays shut at design load and opens as valves close.",
    )
    text = f"Read the pressure between the supply and return of {tag}, at its bypass valve."
    across = (
        yield from plant.ask(Read(at=tag, quantity="coil_dp" if valve.parent else "dp", text=text, why=why))
    ).value
    if across:
        target = Amount(across + _OVER_BRANCH, Kind.DP)
        words = (f"Set the bypass valve of {tag} to open at ", target, ". What is it set to?")
        step = Ask(
            topic="bypass",
            at=tag,
            kind=Kind.DP,
            least=across,
            most=2500,
            default=render((target,)),
            text=words,
            why=why,
        )
        if opens_at := (yield from plant.ask(step)).value:
            plant.find(
                valve, "bypass", ("It opens at ", Amount(opens_at, Kind.DP), ", over ", Amount(across, Kind.DP), ".")
            )
            return
    plant.find(valve, "bypass-not-set", "Its differential pressure bypass valve was not set.")


def check_set_point(plant: Plant) -> Steps[None]:
    """Take the balanced pressure as the set point, and see that the index circuit holds as others close."""
    pump, speed = plant.root, plant.root.setting
    if not (plant.pressure_controlled and plant.variable_speed and speed and plant.first_section):
        return
    plant.stage, why = (
        "Set point",
        "The controller holds this pressure. The index circuit must keep its flow at part load.",
    )
    text = f"Read the differential pressure where the controller of {pump.tag} senses it."
    if not (setpoint := (yield from plant.ask(Read(at=pump.tag, part="sensor", text=text, why=why))).value):
        return
    plant.setpoint, index = setpoint, plant.index_terminal()
    closing, left = [], sum(t.design for t in pump.terminals() if t.tag not in plant.closed) / 2
    for terminal in pump.terminals():
        if terminal is not index and terminal.tag not in plant.closed and 0 < terminal.design <= left:
            closing.append(terminal.tag)
            left -= terminal.design
    held = ""
    if closing and index.reading and (yield from command(plant, tuple(closing), opening=False, why=why)):
        words = (
            f"Let the controller, or your hand, slow {pump.tag} until its sensor reads ",
            Amount(setpoint, Kind.DP),
            ".",
        )
        step = Adjust(
            at=pump.tag, watch=pump.tag, target=setpoint, before=setpoint, was=speed, most=100.0, text=words, why=why
        )
        pump.setting = (yield from plant.ask(step)).setting or speed
        reading = Read(at=index.tag, part="part load", quantity=index.quantity, text=f"Read {index.tag}.", why=why)
        if (value := (yield from plant.ask(reading)).value) is not None:
            share = plant.gauge(index).flow(value) / index.design
            held = f" With half the load closed, {index.tag} gets {percent(share)} of design."
            if share < index.band.low:
                plant.find(index, "starves-at-part-load", f"{held.strip()} Raise the set point, or move the sensor.")
        yield from command(plant, tuple(closing), opening=True, why=why)
        yield from scale_speed(plant, speed / pump.setting, "This is the speed at which it was balanced.")
    plant.find(pump, "set-point", ("The set point is ", Amount(setpoint, Kind.DP), f".{held}"))


def lock_up(plant: Plant) -> Steps[None]:
    plant.stage = "Finishing"
    answer = yield from plant.ask(
        Confirm(
            topic="locked",
            text="This is the last step. Go back now if a reading was wrong.",
            items=("Memory stops locked and settings marked", "Hoses off and port caps on"),
            why="A valve that is shut for a repair can then be opened again to exactly its balanced setting.",
        )
    )
    if not answer.ok:
        plant.find(plant.root, "not-locked", "The valves were not confirmed locked, marked and capped.")
