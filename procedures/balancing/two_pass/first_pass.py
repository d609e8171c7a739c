"""Pass one, from the far end: read each valve as found, shut it to see the pressure there, and set it to the plan.

The thresholds are our own judgement.
"""

import math
from collections import deque
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from tabtool.steps import Steps
from tabtool.units import Amount, Kind, Words

from ..shared.first_visit import check_assumed_open, find_setting, read_as_found
from ..shared.low_flow_diagnosis import sound_circuit_dp
from ..shared.node import Node
from ..shared.outlook import show_outlook
from ..shared.pressure_independent import estimated_flow, read_neediest, stand_in
from ..shared.reading import AFTER_UPSET, read
from ..shared.repair import MOST_REPAIRS, offer_repair, report_repair
from ..shared.session import BalancingSession
from ..shared.setting_estimates import open_loss
from ..shared.skipping import Skipped, attempt
from ..shared.turning import set_handwheel
from ..shared.work_list import WorkList
from .branches import fold_branch, tie_to_branch
from .fit_queries import Advice, Summary, achievable_ratio, advise, round_5sf, summarise
from .module_model import ModuleModel, decide, flowing_terminals
from .probing import WHY_PROBE, Prober
from .visit import read_against_fit, turn_as_advised

_PEERS_REMEMBERED = 50  # the latest sound terminals, by which the next are judged

# The error of a flow that was not read, as a share of it.
_SUMMED_FLOW_ERROR = 0.02  # of a branch, from the readings behind it
_PIV_FLOW_ERROR = 0.1

# A valve is visited out of turn if it seems to need more pressure than these shares of what is needed by:
_NEAR_NEEDIEST = 0.9  # the neediest so far
_OVER_FARTHEST = 1.03  # the farthest still to do

# A circuit is blocked if its loss is over all of these multiples, and design flow is out of reach because of it.
_OVER_SOUND = 2.2  # of a sound circuit's
_OVER_PEERS = 1.8  # of the terminals' before it
_SURELY_OVER_SOUND = 1.5  # of a sound circuit's, even two standard deviations lower
_REACH_MARGIN = 1.15

_WHY_SET = "This takes what the circuit has over the least favoured so far. Flows come right once the pump is set."


class FirstPass:
    """The first visit to every valve of a section. It leaves a fitted model of each module in `top`."""

    def __init__(self, session: BalancingSession) -> None:
        self._session = session
        self._closed_controls = frozenset(session.network.closed_controls)
        self.top = ModuleModel(session.network.root, self._closed_controls)
        self.prober = Prober(session, sum(valve.design for valve in self.top.valves))
        self.to_visit = [valve for valve in session.network.valves() if valve.in_section and valve.worth_a_visit]
        self._visits_begun = 0
        self._peer_losses: deque[float] = deque(maxlen=_PEERS_REMEMBERED)
        self._peer_scales: deque[float] = deque(maxlen=_PEERS_REMEMBERED)  # their losses over the first guesses
        self._outlook_due = session.in_first_section

    def walk(self) -> Steps[None]:
        session = self._session
        session.prompter.stage = "Pass 1"
        yield from self.prober.ask_meter_range()
        sped_up = yield from session.pump.speed_up_fully("At full speed the signals are strongest.")
        yield from self._find_partner_settings(self.top)
        yield from self._work_through(self.top)
        for valve in self.to_visit:
            # A partner is first read when the valves behind it have been set, which is not as it was found.
            if valve.as_found_flow and (sped_up or not session.in_first_section or any(valve.members())):
                valve.as_found_flow = None

    # The route

    def _find_partner_settings(self, module: ModuleModel) -> Steps[None]:
        """Learn where the partner valves stand, and open any that is shut, before the valves behind are read."""
        for place in WorkList(module.inner):
            if module.valves[place].readable:
                yield from attempt(find_setting(self._session, module.valves[place]))
            module.note_as_found(place)
            yield from self._find_partner_settings(module.inner[place])

    def _work_through(self, module: ModuleModel) -> Steps[Summary | None]:
        """Visit a module's members, each after all that it feeds. Give its summary, unless none could be measured."""
        work = WorkList(range(len(module.valves)))
        while work:
            place = work.waiting[-1]
            if not module.inner and len(work.waiting) > 1:
                place = yield from decide(partial(self._choose_next, module, work.waiting))
            work.take(place)
            yield from self._work_on_member(module, place)
        if not module.contenders:
            return None
        self._observe_pivs(module)
        figures = yield from decide(lambda: summarise(module))
        summary = Summary(*figures)
        module.index = summary.neediest
        module.planned_flow = summary.planned_flow
        module.partner.index = module.valves[summary.neediest]
        if self._outlook_due:
            self._outlook_due = False
            expected_ratio = yield from decide(lambda: achievable_ratio(module))
            yield from show_outlook(self._session, module.partner.index, expected_ratio)
        return summary

    def _choose_next(self, module: ModuleModel, waiting: tuple[int, ...]) -> int:
        """Give the farthest, unless another may be the index: valves set before that is found must be set again."""
        circuits = module.circuits()
        count = len(module.valves)
        usual_scale = median(self._peer_scales) if self._peer_scales else 1.0
        rests = np.where(np.isin(range(count), waiting), circuits.rest * usual_scale, circuits.rest)
        needs = circuits.mains(np.ones(count)) + rests + [open_loss(valve) for valve in module.valves]
        farthest = waiting[-1]
        neediest = max(waiting, key=lambda place: needs[place])
        most_so_far = max((needs[place] for place in module.contenders), default=0.0)
        if needs[neediest] > max(_NEAR_NEEDIEST * most_so_far, _OVER_FARTHEST * needs[farthest]):
            return neediest
        return farthest

    def _work_on_member(self, module: ModuleModel, place: int) -> Steps[None]:
        valve = module.valves[place]
        branch = None
        if place in module.inner:
            branch = yield from self._work_through(module.inner[place])
        module.visit += 1
        if branch:
            fold_branch(module, place, branch)
        if valve.in_section and valve.worth_a_visit:
            self._visits_begun += 1
            self._session.prompter.stage = f"Pass 1, valve {self._visits_begun} of {len(self.to_visit)}"
            yield from attempt(self._visit(module, place, branch))
        if branch and not valve.reading:  # what was read behind it tells its flow
            module.observe("flow", place, branch.flow_now, _SUMMED_FLOW_ERROR * branch.planned_flow)
            module.measured.add(place)

    def _observe_pivs(self, module: ModuleModel) -> None:
        """Tell the fit the likely flow of each member that was not read and feeds only pressure-independent valves."""
        for place, valve in enumerate(module.valves):
            terminals = flowing_terminals(valve, self._closed_controls)
            if not valve.reading and all(terminal.item.pressure_independent for terminal in terminals):
                flow = sum(estimated_flow(self._session.network, terminal) for terminal in terminals)
                module.observe("flow", place, flow, _PIV_FLOW_ERROR * valve.design)

    # At one valve

    def _visit(self, module: ModuleModel, place: int, branch: Summary | None) -> Steps[None]:
        session, valve = self._session, module.valves[place]
        piv = None
        if valve.adjustable:
            piv = yield from read_neediest(session, module.partner)
        yield from read_as_found(session, valve)
        if branch:
            yield from tie_to_branch(session, valve, branch, module.inner[place].height)
        elif valve.adjustable and not valve.has_flow and not module.contenders:
            yield from self._look_upstream(valve)
        if piv and valve.adjustable:
            yield from stand_in(session, valve, piv)
        module.note_as_found(place)
        yield from self._probe_and_set(module, place)

    def _look_upstream(self, valve: Node) -> Steps[None]:
        """See that the valves that feed a circuit with no flow are open, before the circuit is blamed."""
        for partner in valve.ancestors():
            try:
                was_not_open = yield from check_assumed_open(self._session, partner, f"{valve.tag} has no flow.")
            except Skipped:
                if valve.is_unreadable:  # the partner has been left shut
                    raise
                continue
            if was_not_open:
                for above in self.top.walk():
                    if partner in above.valves:
                        above.note_as_found(above.valves.index(partner))
                valve.as_found_flow = 0.0
                was_read = yield from attempt(read(self._session, valve, WHY_PROBE, likely=AFTER_UPSET))
                if was_read:
                    return
                if valve.is_unreadable:
                    raise Skipped

    def _probe_and_set(self, module: ModuleModel, place: int) -> Steps[None]:
        """Probe a valve and set it. If it proves blocked and is repaired, start again from a new reading."""
        session, valve = self._session, module.valves[place]
        for tries in range(1, MOST_REPAIRS + 1):
            module.observe_reading(place)
            if not valve.adjustable:
                return
            percent_before = valve.percent_text
            found_at = valve.setting
            yield from self.prober.probe(module, place)
            loss, excess_loss, *advice = yield from decide(lambda: self._judge(module, place))
            if not excess_loss:
                if not valve.children:
                    self._peer_losses.append(loss)
                    self._peer_scales.append(loss / module.position(place).rest)
                yield from self._set(module, place, Advice(*advice), found_at)
                return
            repaired = yield from self._open_and_offer_repair(module, place, excess_loss, tries == MOST_REPAIRS)
            if not repaired:
                return
            report_repair(session.prompter, valve, percent_before)
            module.note_repaired(place, loss)
            yield from read(session, valve, WHY_PROBE, likely=AFTER_UPSET)

    def _judge(self, module: ModuleModel, place: int) -> list[Any]:
        """Give its loss at design flow, by how much that is too high (0 unless it is blocked), and its `Advice`."""
        valve = module.valves[place]
        loss = float(module.circuits().rest[place])
        sound_loss = module.position(place).rest if valve.children else sound_circuit_dp(valve)
        excess_loss = 0.0
        if self._is_blocked(module, place, loss, sound_loss):
            excess_loss = round_5sf(max(loss - sound_loss, 1.0))
        return [round_5sf(loss), excess_loss, *advise(module)[place]]

    def _is_blocked(self, module: ModuleModel, place: int, loss: float, sound_loss: float) -> bool:
        valve = module.valves[place]
        if not valve.has_flow:
            return True
        peer_loss = 0.0
        if self._peer_losses and not valve.children:
            peer_loss = median(self._peer_losses)
        if place not in module.measured or loss <= max(_OVER_SOUND * sound_loss, _OVER_PEERS * peer_loss):
            return False
        least_likely_loss = loss * math.exp(-2 * module.fit.doubt(("rest", place)))
        if least_likely_loss <= _SURELY_OVER_SOUND * sound_loss:
            return False
        return _REACH_MARGIN * achievable_ratio(module) < self._session.target.low

    def _open_and_offer_repair(
        self, module: ModuleModel, place: int, excess_loss: float, last_try: bool
    ) -> Steps[bool]:
        valve = module.valves[place]
        if valve.handwheel and valve.setting != valve.handwheel.widest:
            try:
                yield from set_handwheel(self._session, valve, valve.handwheel.widest, WHY_PROBE)
            finally:  # a skip may come after the valve has moved
                module.note_turned(place)
        evidence: Words = "passes no measurable flow."
        if valve.has_flow:
            evidence = ("at design flow would lose about ", Amount(excess_loss, Kind.DP), " too much.")
        return (yield from offer_repair(self._session.prompter, valve, evidence, last_try))

    def _set(self, module: ModuleModel, place: int, advice: Advice, found_at: float | None) -> Steps[None]:
        """Set a valve, and once more if the reading there shows the fit to have been out."""
        valve = module.valves[place]
        if place in module.doubted:  # the fit cannot speak for it, so it goes back to where it was found
            advice = advice._replace(setting=found_at, ratio_then=1.0)
        needs_turning = advice.setting != valve.setting if valve.handwheel else _is_worth_a_turn(valve, advice)
        if not needs_turning:
            return
        yield from self._turn_and_read(module, place, advice, found_at)
        if place in module.doubted:
            return
        figures = yield from decide(lambda: advise(module)[place])
        advice = Advice(*figures)
        if _is_worth_a_turn(valve, advice):
            yield from self._turn_and_read(module, place, advice, found_at)

    def _turn_and_read(self, module: ModuleModel, place: int, advice: Advice, found_at: float | None) -> Steps[None]:
        valve = module.valves[place]
        yield from turn_as_advised(self._session, module, place, advice, _WHY_SET)
        if valve.handwheel and valve.setting != found_at and place not in module.doubted:
            yield from read_against_fit(self._session, module, place, _WHY_SET)


def _is_worth_a_turn(valve: Node, advice: Advice) -> bool:
    gain = abs(advice.ratio_if_left - 1) - abs(advice.ratio_then - 1)
    return gain >= valve.half_band / 4
