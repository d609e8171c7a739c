"""Diversity: a pump sized for part of the load cannot serve all at once, so the balance goes section by section."""

import math
from dataclasses import dataclass

from tabtool.steps import Ask, Command, Steps

from .node import Valve, percent
from .pressure_independent import compare_levels, least_dp
from .session import Plant

_TEE_DP = 4.0  # kPa from one tee to the next, out and back
_WHY = "What is open must add up to the flow that the pump was chosen for."


@dataclass(frozen=True)
class Section:
    new: list[Valve]  # the terminals to balance
    load: list[Valve]  # terminals already balanced, open only to make up the pump's flow
    number: int = 1
    of: int = 1

    @property
    def remark(self) -> str:
        return f"Read with section {self.number} of {self.of} open." if self.of > 1 else ""


def plan_sections(plant: Plant) -> Steps[list[Section]]:
    whole = [Section(plant.root.terminals(), [])]
    if plant.diversity == 1:
        return whole
    text = f"{plant.source.tag} is scheduled for {percent(plant.diversity)} of what its terminals sum to."
    answer = yield from plant.ask(
        Ask(
            topic="diversity",
            text=f"{text} Balance in sections, with the other control valves commanded closed?",
            choices=("yes", "no"),
            default="yes",
            why="With diversity the terminals never all call at once, and with all open none would reach design.",
        )
    )
    plant.find(plant.root, "diversity", text)
    if answer.text != "yes":
        return whole
    levels = {end: plant.estimate(end) for end in plant.root.terminals() if end.adjustable and end.reading}
    levels |= (yield from compare_levels(plant)) if levels else _scheduled_levels(plant.root)
    capacity, ranked = plant.pump_flow, _least_favoured_first(plant.root, levels)
    groups: list[tuple[list[Valve], list[Valve]]] = []
    done = 0
    while done < len(ranked):
        new = _fitting(ranked[done:], capacity) or [ranked[done]]
        groups.append((new, _fitting(ranked[:done], capacity - sum(terminal.design for terminal in new))))
        done += len(new)
    return [Section(new, load, number, len(groups)) for number, (new, load) in enumerate(groups, 1)]


def _scheduled_levels(valve: Valve, before: float = 0.0) -> dict[Valve, float]:
    """With nothing read yet, the more pressure a circuit seems to need, the lower it ranks."""
    if not valve.children:
        own = least_dp(valve) if valve.item.pressure_independent else 0.0
        return {valve: 1 / (before + valve.likely_dp + own)}
    levels: dict[Valve, float] = {}
    for place, child in enumerate(valve.children):
        levels |= _scheduled_levels(child, before + _TEE_DP * place + child.open_loss)
    return levels


def _least_favoured_first(valve: Valve, levels: dict[Valve, float]) -> list[Valve]:
    """Branches are kept together. The first section sets the pump, so it holds the hardest."""

    far_first = valve.children[::-1]

    def worst(child: Valve) -> float:
        return min(levels.get(terminal, math.inf) for terminal in child.terminals())

    return [t for child in sorted(far_first, key=worst) for t in _least_favoured_first(child, levels)] or [valve]


def _fitting(terminals: list[Valve], capacity: float) -> list[Valve]:
    """The first few, coming as near to `capacity` as whole terminals can."""
    taken = []
    for terminal in terminals:
        if terminal.design / 2 > capacity:
            break
        taken.append(terminal)
        capacity -= terminal.design
    return taken


def open_section(plant: Plant, section: Section) -> Steps[bool]:
    """Say whether the controls could be set for it."""
    if section.of == 1:
        return True
    plant.stage = f"Section {section.number} of {section.of}"
    flowing = {*section.new, *section.load}
    closed = tuple(terminal.tag for terminal in plant.root.terminals() if terminal not in flowing)
    # Open before closing, so that the pump always has somewhere to send its water.
    for tags, position in ((plant.closed, "open"), (closed, "closed")):
        changing = tuple(tag for tag in tags if (tag in closed) != (tag in plant.closed))
        if changing and not (yield from command(plant, changing, position == "open")):
            plant.find(
                plant.root, "not-ready", f"Section {section.number} could not be set up, so the balance ended there."
            )
            return False
    plant.first_section, plant.aim = section.number == 1, 1.0
    plant.variable_speed &= plant.first_section
    _enter(plant, set(section.new), flowing)
    return True


def _enter(plant: Plant, new: set[Valve], flowing: set[Valve]) -> None:
    everything = plant.root.terminals()
    for valve in plant.root.walk():
        terminals = valve.terminals()
        valve.reported = valve.reported or (valve.in_section and not plant.first_section)
        valve.in_section = not new.isdisjoint(terminals) and not valve.reported
        # A valve throttled for part of its load would starve the whole of it. The main always carries the pump's flow.
        valve.passes_through = not new.issuperset(terminals) and terminals != everything
        if valve.in_section:
            valve.reading = None
            if not flowing.issuperset(terminals):
                valve.design = sum(terminal.design for terminal in terminals if terminal in flowing)
                valve.goal = valve.design * valve.band.middle


def open_all(plant: Plant) -> Steps[None]:
    plant.stage = "Finishing"
    if plant.closed and not (yield from command(plant, plant.closed, opening=True)):
        plant.find(plant.root, "left-shut", f"Still commanded closed: {', '.join(plant.closed)}.")


def command(plant: Plant, tags: tuple[str, ...], opening: bool, why: str = _WHY) -> Steps[bool]:
    answer = yield from plant.ask(
        Command(
            tags=tags,
            position="open" if opening else "closed",
            was="closed" if opening else "open",
            text=f"From the building controls, command these control valves {'open' if opening else 'closed'}.",
            why=why,
        )
    )
    if answer.ok:
        plant.closed = tuple(tag for tag in plant.closed if tag not in tags) + (() if opening else tags)
    return bool(answer.ok)
