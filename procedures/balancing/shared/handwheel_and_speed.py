"""Reading where a handwheel or the pump stands, and changing the pump's speed."""

from typing import TYPE_CHECKING

from tabtool.steps import Answer, Read, Set, Steps

from .node import Valve

if TYPE_CHECKING:
    from .session import Plant

SLOWEST = 30.0  # per cent: many drives go no lower


def read_setting(plant: "Plant", valve: Valve, most: float) -> Steps[Answer]:
    what = "speed, in per cent, of" if valve is plant.root else "setting of"
    was = valve.setting if valve is plant.root and valve.setting else plant.brief.standing.get(valve.tag)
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


def scale_speed(plant: "Plant", factor: float, why: str) -> Steps[bool]:
    """Change every flow by `factor`, as far as the pump can. Say whether its speed changed."""
    pump, speed = plant.root, plant.root.setting
    if not plant.variable_speed or speed is None:
        return False
    step = 0.5 if plant.half_band < 0.075 else 1.0  # a whole per cent is a good part of a narrow band
    wanted = min(max(round(speed * factor / step) * step, SLOWEST), 100.0)
    if abs(wanted - speed) < 0.75 * step:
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
        plant.find(pump, "left-out", f"Its speed was left at {speed:g} %: {answer.skip}.")
        return False
    pump.setting = answer.setting
    plant.drift.record(pump, answer.setting / speed)
    return answer.setting != speed
