"""The last round: read every valve as it will be left, trim the few that are out, and read again what that shifts."""

from contextlib import suppress
from itertools import pairwise

from tabtool.steps import Steps

from .handwheel_and_speed import scale_speed
from .node import LeftOut, Valve
from .session import Plant
from .unexpected_readings import pump_had_moved, suspect_pump

_TRIMMING_ROUNDS = 4
_EDGE, _TRIMMED_EDGE = 0.85, 0.97  # of the way from the middle of the band to its limit
_FAR_OUT, _JUMP = 0.15, 0.08  # of a terminal's flow: from its aim, and from what its last reading suggested
_READ = "Only a reading taken as the system is left goes in the results. Later moves may have shifted the last one."
_TRIM = "It is too near the edge of the tolerance to be left."


def read_as_left(plant: Plant, trimmed: bool = False) -> Steps[None]:
    """Where the valves have been `trimmed` already, only those at the very edge of the band are turned again."""
    yield from _go_round(plant, trimmed)
    plant.stage = "Finishing"
    if (yield from pump_had_moved(plant)):  # the speed in the results is a reading too
        yield from _go_round(plant, trimmed=False)


def _go_round(plant: Plant, trimmed: bool) -> Steps[None]:
    # Branches first: a trim there shifts every terminal behind it.
    valves = sorted((v for v in plant.root.walk() if v.in_section), key=lambda valve: not valve.children)
    given_more: set[Valve] = set()
    for round_ in range(_TRIMMING_ROUNDS + 1):
        moves = plant.drift.moves
        for number, valve in enumerate(valves, 1):
            plant.stage = f"Reading again, {valve.tag}" if round_ else f"As left, valve {number} of {len(valves)}"
            if not valve.readable:
                continue
            with suppress(LeftOut):
                if plant.stale(valve):
                    yield from _read(plant, valve)
                if round_ < _TRIMMING_ROUNDS and valve.adjustable:
                    yield from _trim(
                        plant, valve, given_more, not (round_ or trimmed), _TRIMMED_EDGE if trimmed else _EDGE
                    )
        if plant.drift.moves == moves:
            return


def _read(plant: Plant, valve: Valve) -> Steps[None]:
    """Before a terminal that is suddenly far out is trimmed, see that the pump is not the cause."""
    expected = valve.reading and plant.estimate(valve)
    yield from plant.read(valve, _READ)
    far_out = valve.adjustable and not valve.children and abs(valve.ratio - plant.aim) > _FAR_OUT
    if expected and far_out and abs(valve.ratio - expected) > _JUMP and (yield from suspect_pump(plant)):
        yield from plant.read(valve, _READ, explained=True)


def _trim(plant: Plant, valve: Valve, given_more: set[Valve], first_round: bool, edge: float) -> Steps[None]:
    error = (valve.ratio - plant.aim) / (valve.half_band * min(plant.aim, 1.0))
    is_index = valve.is_open and all(above.index is below for below, above in _path(valve))
    if valve.children:
        allowed = 0.35 if first_round and not is_index else float("inf")
    else:
        allowed = 0.6 if first_round and not is_index else edge
    if abs(error) <= allowed:
        return
    at_nearest_mark = valve.scale and valve.setting_for(plant.aim) == valve.setting
    if not (valve.is_open and error < 0) and not at_nearest_mark:
        yield from plant.refresh(valve, _TRIM)
        yield from plant.bring(valve, plant.aim, _TRIM)
    if (
        valve.is_open
        and not valve.children
        and valve not in given_more
        and valve.ratio < plant.aim - 0.95 * valve.half_band
    ):
        given_more.add(valve)
        factor = (plant.aim - 0.7 * valve.half_band) / valve.ratio
        yield from give_more(plant, valve, factor, f"{valve.tag} is short of flow though fully open.")


def _path(valve: Valve) -> list[tuple[Valve, Valve]]:
    """Each member on the way to the pump, with the module that it belongs to."""
    chain = [valve, *(above for above in valve.ancestors() if above.adjustable or not above.parent)]
    return list(pairwise(chain))


def give_more(plant: Plant, terminal: Valve, factor: float, why: str) -> Steps[None]:
    """Open the nearest valve that holds it back, or failing that speed up the pump."""
    factor = min(factor, 1.25)
    for above in terminal.ancestors():
        if above.adjustable and not above.is_open:
            yield from plant.refresh(above, why)
            before = above.ratio
            yield from plant.bring(above, before * factor, why)
            if above.scale and not above.is_open and before * factor / above.ratio >= 1 + plant.close_enough:
                # One mark too far shifts one module. Going on towards the pump would shift many.
                yield from plant.turn(above, above.next_wider, why)
            factor *= before / above.ratio
            if factor < 1 + plant.close_enough or not above.is_open:
                return
    yield from scale_speed(plant, factor, why)
