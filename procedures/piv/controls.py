"""Commanding control valves so that the pump carries the flow that it was chosen for, and never none."""

from collections.abc import Iterator, Sequence
from typing import Literal

from tabtool.site import Equipment, Site
from tabtool.steps import Command, Prompter, Steps

_WHY = {
    "open": "The hand lever overrides the valve's flow limit, so a valve opened by it proves nothing.",
    "closed": "What is open must add up to the flow that the pump was chosen for.",
}


def total_flow(terminals: Sequence[Equipment]) -> float:
    return sum(terminal.design_flow_l_s or 0.0 for terminal in terminals)


def sections(site: Site, tag: str, terminals: Sequence[Equipment]) -> Iterator[tuple[list[Equipment], list[Equipment]]]:
    """With diversity, the terminals to read at one time, and all that are then open. Without it, all at once."""
    source = [site[tag], *site.ancestors(tag)][-1]
    capacity = source.design_flow_l_s if source.kind.drives_water else None
    if not capacity or capacity >= 0.95 * total_flow(terminals):
        yield list(terminals), list(terminals)
        return
    waiting, done = list(terminals), list[Equipment]()
    while waiting:
        flowing, room = list[Equipment](), capacity
        for terminal in (*waiting, *reversed(done)):
            if not flowing or total_flow([terminal]) / 2 <= room:
                flowing.append(terminal)
                room -= total_flow([terminal])
        new = [terminal for terminal in flowing if terminal in waiting]
        yield new, flowing
        waiting, done = [terminal for terminal in waiting if terminal not in new], done + new


class Controls:
    def __init__(self, prompter: Prompter, site: Site, tag: str, terminals: Sequence[Equipment]) -> None:
        self._guide, self._site, self._tag, self._terminals = prompter, site, tag, terminals
        self._positions: dict[str, Literal["open", "closed"]] = {}  # any other is under automatic control
        self.confirmed = False  # that they all stand as last asked

    @property
    def closed(self) -> list[str]:
        return [terminal.tag for terminal in self._terminals if self._positions.get(terminal.tag) == "closed"]

    def serve(self, flowing: Sequence[Equipment]) -> Steps[None]:
        """Nothing is closed until the others are known to be open."""
        opening = {terminal.tag for terminal in flowing}
        closing = {terminal.tag for terminal in self._terminals} - opening
        self.confirmed = (yield from self._command(opening, "open")) and (yield from self._command(closing, "closed"))
        if not self.confirmed:
            self._guide.warn("Unless the valves are commanded, no verdict can be given.")

    def at_design_load(self) -> Steps[list[Equipment]]:
        """Gives those that are open. With diversity the nearest are closed, which leaves the hardest case."""
        _, farthest = next(sections(self._site, self._tag, self._terminals[::-1]))
        yield from self.serve(flowing := farthest[::-1])
        if len(flowing) < len(self._terminals):
            share = 100 * total_flow(flowing) / total_flow(self._terminals)
            self._guide.note(self._tag, "diversity", f"Read with {share:.0f} % of its terminals' flow open.")
        return flowing

    def open_again(self) -> Steps[None]:
        self._guide.stage = "Finishing"
        if not (yield from self._command(set(self.closed), "open")):
            self._guide.note(self._tag, "left-shut", f"Still commanded closed: {', '.join(self.closed)}.")

    def _command(self, wanted: set[str], position: Literal["open", "closed"]) -> Steps[bool]:
        tags = tuple(t.tag for t in self._terminals if t.tag in wanted and self._positions.get(t.tag) != position)
        if not tags:
            return True
        where = "to design flow" if position == "open" else position
        step = Command(
            tags=tags,
            position=position,
            was="open" if position == "closed" else "closed" if set(tags) <= set(self.closed) else None,
            text=f"From the building controls, command these valves {where}. Never use the hand lever.",
            why=_WHY[position],
        )
        if done := bool((yield from self._guide.ask(step)).ok):
            self._positions |= dict.fromkeys(tags, position)
        return done
