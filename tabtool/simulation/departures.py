"""Ways in which a real job departs from the textbook: in its schedule, its plant, and the technician's route."""

import random
from dataclasses import replace

from ..site import Equipment, Site
from ..steps import Step
from ..steps.json_protocol import Json
from .building import Building
from .technician import Technician


def _depth(site: Site, item: Equipment) -> int:
    return len(list(site.ancestors(item.tag)))


def out_of_order(site: Site, seed: int = 0) -> Site:
    """Give a schedule with the right parents, whose rows are not in pipe order."""
    rows = random.Random(seed).sample(list(site.equipment), len(site.equipment))
    rows.sort(key=lambda item: _depth(site, item))
    return replace(site, equipment=rows)


def without_branch_valves(site: Site) -> Site:
    """Give the same piping with no valve on any branch but the main."""
    rows = []
    for item in site.equipment:
        is_bare = site.children(item.tag) and _depth(site, item) > 1
        rows.append(replace(item, valve=None) if is_bare else item)
    return replace(site, equipment=rows)


def undrawn(site: Site, seed: int = 0) -> Site:
    """Give a schedule that knows of no branches: it lists every terminal on the main, in no useful order."""
    pump, main = (item for item in site.equipment if _depth(site, item) < 2)
    terminals = [replace(terminal, parent=main.tag) for terminal in site.terminals(pump.tag)]
    random.Random(seed).shuffle(terminals)
    return replace(site, equipment=[pump, replace(main, reverse_return=False), *terminals])


class LockedOut(Technician):
    """Finds each of the `rooms` locked on one trip there, and gets its key some trips later."""

    def __init__(self, building: Building, seed: int = 0, *, rooms: list[str], trips_to_key: int = 6) -> None:
        super().__init__(building, seed)
        chance = random.Random(seed)
        self._open_for_trips = {room: chance.randrange(2) for room in rooms}
        self._trips_to_key = trips_to_key
        self._key_comes: dict[str, int] = {}

    def carry_out(self, step: Step) -> Json:
        room = step.at
        if room is None or room == self._place:
            return super().carry_out(step)
        if room in self._open_for_trips:
            self._open_for_trips[room] -= 1
            if self._open_for_trips[room] < 0:
                del self._open_for_trips[room]
                self._key_comes[room] = self.visits + self._trips_to_key
        if self.visits < self._key_comes.get(room, 0):
            self.visits += 1  # the walk to a locked door is a trip too
            self._place = None
            return {"later": "the room is locked"}
        return super().carry_out(step)


class OwnRoute(Technician):
    """Takes the terminals in the order of `route`, whichever the run suggests. Goes as told to all else."""

    def __init__(self, building: Building, seed: int = 0, *, route: list[str]) -> None:
        super().__init__(building, seed)
        self._route = list(route)
        self._terminals = set(route)
        self._bound_for: str | None = None

    def carry_out(self, step: Step) -> Json:
        has_arrived = step.at in (self._place, self._bound_for)
        self._bound_for = None
        if self._route and step.at in self._terminals and not has_arrived:
            wanted = self._route.pop(0)
            if wanted not in (step.at, self._place):
                self._bound_for = wanted
                return {"go": wanted}
        return super().carry_out(step)


class Interrupted(Technician):
    """Is not told when, after so many `trips`, somebody turns the pump down to a `share` of its speed."""

    def __init__(self, building: Building, seed: int = 0, *, trips: int, share: float = 0.85) -> None:
        super().__init__(building, seed)
        self._trips = trips
        self._share = share

    def _walk_to(self, tag: str) -> None:
        if tag != self._place and self.visits == self._trips:
            settings = self.building.settings
            settings[self.building.pump] = round(self._share * settings[self.building.pump])
        super()._walk_to(tag)
