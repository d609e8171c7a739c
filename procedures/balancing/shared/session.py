"""The parts of one balancing run, held together so that its stages can pass them on as one."""

from tabtool.steps import Brief, Step

from ...common.guide import Guide
from ...common.working_range import WorkingRanges
from .network import Network
from .node import Node
from .pump_control import PumpControl
from .target import Target


class BalancingSession:
    """One run: what it started from, what it knows, what it aims at, and what it has told the technician."""

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self.prompter = Guide()
        self.ranges = WorkingRanges(self.prompter)
        self.network = Network(brief)
        self.target = Target(min(terminal.half_band for terminal in self.network.terminals()))
        self.pump = PumpControl(self.prompter, self.network, self.target, brief.standing.get(self.network.root.tag))
        self.in_first_section = True  # always so without diversity
        self.second_meter_on: Node | None = None
        self.last_model_named: str | None = None  # by the technician, where the schedule left it open
        self.cautions_given: set[tuple[str, str]] = set()  # each a tag and a kind of finding
        self._valves = {valve.tag: valve for valve in self.network.valves()}
        self.prompter.reason_to_stay = self._reason_to_stay

    def _reason_to_stay(self, step: Step) -> str:
        valve = self._valves.get(step.at or "")
        if not valve or not valve.handwheel or valve.setting is None or valve.is_unreadable:
            return ""
        if valve.is_shut:
            return f"{valve.tag} stands shut. Finish here, so that it is opened again."
        if valve.handwheel.is_off_table(valve.setting):
            return f"{valve.tag} stands where no flow can be known. Finish here first."
        return ""
