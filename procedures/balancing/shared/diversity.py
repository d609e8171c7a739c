"""Diversity: a pump sized for part of the load cannot serve all at once, so the balance goes section by section."""

import math
from dataclasses import dataclass
from typing import Literal

from tabtool.steps import Command, Steps, finding_kinds

from .node import Node, SectionRole
from .pressure_independent import least_dp, read_levels
from .session import BalancingSession
from .setting_estimates import open_loss
from .wording import NO, YES, percent

_TEE_DP = 4.0  # kPa from one tee to the next, out and back; our own guess, used only to rank circuits
_WHY = "What is open must add up to the flow that the pump was chosen for."


@dataclass(frozen=True)
class Section:
    """The terminals whose control valves are open together."""

    new: list[Node]  # the terminals to balance
    load: list[Node]  # terminals already balanced, open only to make up the pump's flow
    number: int = 1
    of: int = 1

    @property
    def remark(self) -> str:
        if self.of == 1:
            return ""
        return f"Read with section {self.number} of {self.of} open."


def plan_sections(session: BalancingSession) -> Steps[list[Section]]:
    """Give the sections in the order to balance them. Without diversity, the whole system is one."""
    network = session.network
    whole_system = [Section(network.terminals(), [])]
    if network.diversity == 1:
        return whole_system
    text = f"{network.source.tag} is scheduled for {percent(network.diversity)} of what its terminals sum to."
    choice = yield from session.prompter.ask_choice(
        topic="diversity",
        text=f"{text} Balance in sections, with the other control valves commanded closed?",
        choices=(YES, NO),
        why="With diversity the terminals never all call at once, and with all open none would reach design.",
    )
    session.prompter.add_finding(network.root.tag, finding_kinds.DIVERSITY, text)
    if choice != YES.id:
        return whole_system
    levels = {end: network.estimate(end) for end in network.terminals() if end.adjustable and end.reading}
    if levels:
        levels |= yield from read_levels(session)
    else:
        levels = _scheduled_levels(network.root)
    return _divide(_hardest_first(network.root, levels), network.pump_flow)


def _scheduled_levels(node: Node, dp_upstream: float = 0.0) -> dict[Node, float]:
    """Rank terminals that have not been read: the more pressure one seems to need, the lower its level."""
    if not node.children:
        valve_dp = least_dp(node) if node.item.pressure_independent else 0.0
        return {node: 1 / (dp_upstream + node.likely_dp + valve_dp)}
    levels: dict[Node, float] = {}
    for place, child in enumerate(node.children):
        levels |= _scheduled_levels(child, dp_upstream + _TEE_DP * place + open_loss(child))
    return levels


def _hardest_first(node: Node, levels: dict[Node, float]) -> list[Node]:
    """Order the terminals, keeping branches together. The first section sets the pump, so it holds the hardest."""
    if not node.children:
        return [node]

    def lowest_level(child: Node) -> float:
        return min(levels.get(terminal, math.inf) for terminal in child.terminals())

    far_first = node.children[::-1]  # which is the order among equals
    children = sorted(far_first, key=lowest_level)
    return [terminal for child in children for terminal in _hardest_first(child, levels)]


def _divide(terminals: list[Node], pump_flow: float) -> list[Section]:
    groups = []
    done = 0
    while done < len(terminals):
        new = _first_that_fit(terminals[done:], pump_flow) or [terminals[done]]
        load = _first_that_fit(terminals[:done], pump_flow - sum(terminal.design for terminal in new))
        groups.append((new, load))
        done += len(new)
    return [Section(new, load, number, len(groups)) for number, (new, load) in enumerate(groups, 1)]


def _first_that_fit(terminals: list[Node], flow: float) -> list[Node]:
    """Give the first few, coming as near to `flow` as whole terminals can."""
    taken = []
    for terminal in terminals:
        if terminal.design / 2 > flow:
            break
        taken.append(terminal)
        flow -= terminal.design
    return taken


def open_section(session: BalancingSession, section: Section) -> Steps[bool]:
    """Set the controls for a section and make it the current one. Say whether the controls could be set."""
    if section.of == 1:
        return True
    session.prompter.stage = f"Section {section.number} of {section.of}"
    flowing = {*section.new, *section.load}
    controls_set = yield from _let_flow_only(session, flowing)
    if not controls_set:
        text = f"Section {section.number} could not be set up, so the balance ended there."
        session.prompter.add_finding(session.network.root.tag, finding_kinds.NOT_READY, text)
        return False
    session.in_first_section = section.number == 1
    session.target.aim = 1.0
    if not session.in_first_section:
        session.pump.variable_speed = False  # another speed would undo the first section
    _assign_roles(session, set(section.new), flowing)
    return True


def _let_flow_only(session: BalancingSession, flowing: set[Node]) -> Steps[bool]:
    network = session.network
    to_be_closed = [terminal.tag for terminal in network.terminals() if terminal not in flowing]
    to_open = tuple(tag for tag in network.closed_controls if tag not in to_be_closed)
    to_close = tuple(tag for tag in to_be_closed if tag not in network.closed_controls)
    # Open before closing, so that the pump always has somewhere to send its water.
    done = True
    if to_open:
        done = yield from command_controls(session, to_open, "open")
    if to_close and done:
        done = yield from command_controls(session, to_close, "closed")
    return done


def _assign_roles(session: BalancingSession, new: set[Node], flowing: set[Node]) -> None:
    all_terminals = session.network.terminals()
    for valve in session.network.valves():
        terminals = valve.terminals()
        was_in_last_section = valve.in_section and not session.in_first_section
        if was_in_last_section or valve.section_role is SectionRole.REPORTED:
            valve.section_role = SectionRole.REPORTED
        elif new.isdisjoint(terminals):
            valve.section_role = SectionRole.WAITING
        elif new.issuperset(terminals) or terminals == all_terminals:  # the main always carries the pump's flow
            valve.section_role = SectionRole.CURRENT
        else:  # a valve throttled for part of its load would starve the whole of it
            valve.section_role = SectionRole.PASSES_THROUGH
        if valve.in_section:
            valve.reading = None
        if valve.in_section and not flowing.issuperset(terminals):
            valve.design = sum(terminal.design for terminal in terminals if terminal in flowing)
            valve.goal = valve.design * valve.band.middle


def reopen_controls(session: BalancingSession) -> Steps[None]:
    session.prompter.stage = "Finishing"
    closed = session.network.closed_controls
    if not closed:
        return
    opened = yield from command_controls(session, closed, "open")
    if not opened:
        text = f"Still commanded closed: {', '.join(closed)}."
        session.prompter.add_finding(session.network.root.tag, finding_kinds.LEFT_SHUT, text)


def command_controls(
    session: BalancingSession, tags: tuple[str, ...], position: Literal["open", "closed"], why: str = _WHY
) -> Steps[bool]:
    """Have control valves commanded open or closed, and say whether that was done."""
    text = f"From the building controls, command these control valves {position}."
    step = Command(tags=tags, position=position, was="closed" if position == "open" else "open", text=text, why=why)
    answer = yield from session.prompter.ask(step)
    if not answer.ok:
        return False
    network = session.network
    network.closed_controls = tuple(tag for tag in network.closed_controls if tag not in tags)
    if position == "closed":
        network.closed_controls += tags
    return True
