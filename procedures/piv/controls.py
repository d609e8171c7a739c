"""Commanding control valves so that the pump carries the flow that it was chosen for, and never none."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from tabtool.site import Equipment, Site
from tabtool.steps import Command, Prompter, Steps, finding_kinds

Position = Literal["open", "closed"]

NOT_COMMANDED = "The control valves were not confirmed commanded for design flow."
_NO_DIVERSITY = 0.95  # a pump chosen for this share of its terminals' flow is taken to serve all; our own judgement
_WHY = {
    "open": "The hand lever overrides the valve's flow limit, so a valve opened by it proves nothing.",
    "closed": "What is open must add up to the flow that the pump was chosen for.",
}


class Section(NamedTuple):
    """Terminals that are open together."""

    to_read: list[Equipment]  # those that no earlier section has had
    flowing: list[Equipment]  # those, and any others that make up the pump's flow


def total_flow(terminals: Sequence[Equipment]) -> float:
    return sum(terminal.design_flow_l_s or 0.0 for terminal in terminals)


def sections(site: Site, tag: str, terminals: Sequence[Equipment]) -> Iterator[Section]:
    """Divide the terminals into sections that each add up to the pump's flow. Without diversity there is one."""
    source = [site[tag], *site.ancestors(tag)][-1]
    capacity = source.design_flow_l_s if source.kind.drives_water else None
    if not capacity or capacity >= _NO_DIVERSITY * total_flow(terminals):
        yield Section(list(terminals), list(terminals))
        return
    waiting = list(terminals)
    done: list[Equipment] = []
    while waiting:
        flowing = _fill(capacity, [*waiting, *reversed(done)])
        to_read = [terminal for terminal in flowing if terminal in waiting]
        yield Section(to_read, flowing)
        waiting = [terminal for terminal in waiting if terminal not in to_read]
        done += to_read


def _fill(capacity: float, terminals: Sequence[Equipment]) -> list[Equipment]:
    """Take the first terminal, and then each one that brings the sum nearer to the capacity."""
    taken: list[Equipment] = []
    room = capacity
    for terminal in terminals:
        flow = terminal.design_flow_l_s or 0.0
        if not taken or flow / 2 <= room:
            taken.append(terminal)
            room -= flow
    return taken


class Controls:
    """The terminals' control valves, and where each has been commanded. Findings go on `tag`."""

    def __init__(self, prompter: Prompter, site: Site, tag: str, terminals: Sequence[Equipment]) -> None:
        self._prompter = prompter
        self._site = site
        self._tag = tag
        self._terminals = terminals
        self._positions: dict[str, Position] = {}  # any other is under automatic control
        self.confirmed = False  # that they all stand as last asked

    @property
    def closed(self) -> list[str]:
        return [terminal.tag for terminal in self._terminals if self._positions.get(terminal.tag) == "closed"]

    def open_only(self, flowing: Sequence[Equipment]) -> Steps[None]:
        """Command these open and the rest closed. Nothing is closed until these are known to be open."""
        opening = {terminal.tag for terminal in flowing}
        closing = {terminal.tag for terminal in self._terminals} - opening
        self.confirmed = yield from self._command(opening, "open")
        if self.confirmed:
            self.confirmed = yield from self._command(closing, "closed")
        if not self.confirmed:
            self._prompter.warn("Unless the valves are commanded, no verdict can be given.")

    def at_design_load(self) -> Steps[list[Equipment]]:
        """Load the pump to its design flow, and give the terminals that are open.

        With diversity the nearest are closed, which leaves the hardest case.
        """
        farthest = next(sections(self._site, self._tag, self._terminals[::-1]))
        flowing = farthest.flowing[::-1]
        yield from self.open_only(flowing)
        if len(flowing) < len(self._terminals):
            percent = 100 * total_flow(flowing) / total_flow(self._terminals)
            text = f"Read with {percent:.0f} % of its terminals' flow open."
            self._prompter.add_finding(self._tag, finding_kinds.DIVERSITY, text)
        return flowing

    def open_again(self) -> Steps[None]:
        """Open whatever was commanded closed, or report that it is left so."""
        self._prompter.stage = "Finishing"
        opened = yield from self._command(set(self.closed), "open")
        if not opened:
            text = f"Still commanded closed: {', '.join(self.closed)}."
            self._prompter.add_finding(self._tag, finding_kinds.LEFT_SHUT, text)

    def _command(self, wanted: set[str], position: Position) -> Steps[bool]:
        """Command those of the valves that are not there already, and say whether it was done."""
        in_order = [terminal.tag for terminal in self._terminals if terminal.tag in wanted]
        tags = tuple(tag for tag in in_order if self._positions.get(tag) != position)
        if not tags:
            return True
        was: Position | None = None
        if position == "closed":
            was = "open"
        elif set(tags) <= set(self.closed):
            was = "closed"
        where = "to design flow" if position == "open" else "closed"
        text = f"From the building controls, command these valves {where}. Never use the hand lever."
        step = Command(tags=tags, position=position, was=was, text=text, why=_WHY[position])
        answer = yield from self._prompter.ask(step)
        if not answer.ok:
            return False
        self._positions |= dict.fromkeys(tags, position)
        return True
