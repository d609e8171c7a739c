"""Pass one, from the far end: read each valve as found, shut it to see the pressure there, and set it to the plan."""

import math
from collections import deque
from contextlib import suppress
from statistics import median
from typing import Any

import numpy as np

from tabtool.steps import Read, Steps
from tabtool.units import Amount, Kind, Words

from ..shared.first_visit import find_setting, mismatch, read_as_found, report_mismatch, was_not_open
from ..shared.handwheel_and_speed import scale_speed
from ..shared.low_flow_diagnosis import expected_dp, meter_can_take_it
from ..shared.node import LeftOut, Valve
from ..shared.pressure_independent import correct_goal, passed_by, read_neediest, stand_in
from ..shared.repair import MOST_REPAIRS, note_repair, offer_repair
from ..shared.session import Plant
from ..shared.survey import tell_outlook
from .fit_queries import Advice, Summary, advise, expect, planned, reach, short, summarise
from .module_model import Module, decide, pressure_error
from .visit import AVERAGED, ONCE_MORE, is_noisy, read_checked, turn

_MOST_SHARE_SHUT = 0.35  # of the design flow: with the others starved it could be carrying half
# Of its flow, for a valve that may not be shut. A main keeps more, lest a chiller or boiler trip on low flow.
_THROTTLED, _MAIN_THROTTLED = 0.55, 0.72
_PROBE = "With the valve shut or throttled, the meter shows the pressure that drives this circuit."
_SET = "This takes what the circuit has over the least favoured so far. Flows come right once the pump is set."


class FirstPass:
    def __init__(self, plant: Plant) -> None:
        self.plant, self.top = plant, Module(plant.root, frozenset(plant.closed))
        self.to_visit = [
            valve for valve in plant.root.walk() if valve.in_section and (valve.readable or valve.unidentified)
        ]
        self._number, self._shutting = 0, False
        self._flow = sum(valve.design for valve in self.top.valves)
        self._losses: deque[float] = deque(maxlen=50)  # of the latest sound terminals
        self._scales: deque[float] = deque(maxlen=50)  # the same, over what the schedule suggested
        self._outlook_told = not plant.first_section

    def may_shut(self, valve: Valve) -> bool:
        shows_it = valve.scale and valve.scale.measurement.ports_span_seat
        return bool(self._shutting and shows_it and valve.design < _MOST_SHARE_SHUT * self._flow)

    def walk(self) -> Steps[None]:
        plant = self.plant
        plant.stage = "Pass 1"
        text = "Each valve is shut for one reading. If the meter cannot take that, valves are throttled instead."
        self._shutting = yield from meter_can_take_it(plant, text, _PROBE)
        sped_up = yield from scale_speed(plant, 100.0, "At full speed the signals are strongest.")
        yield from self._clear_the_way(self.top)
        yield from self._work(self.top)
        for valve in self.to_visit:
            # A partner is first read when the valves behind it have been set, which is not as it was found.
            if valve.found and (sped_up or not plant.first_section or any(valve.members())):
                valve.found = None

    def _clear_the_way(self, module: Module) -> Steps[None]:
        """A partner valve that may be shut is seen to before the valves behind it are read."""
        for j, inner in module.inner.items():
            with suppress(LeftOut):
                if module.valves[j].readable:
                    yield from find_setting(self.plant, module.valves[j])
            module.found(j)
            yield from self._clear_the_way(inner)

    def _work(self, module: Module) -> Steps[Summary | None]:
        todo = list(range(len(module.valves)))
        while todo:
            in_order = bool(module.inner) or len(todo) == 1
            j = todo[-1] if in_order else (yield from decide(lambda: self._next(module, todo)))
            todo.remove(j)
            valve = module.valves[j]
            summary = (yield from self._work(module.inner[j])) if j in module.inner else None
            module.visit += 1
            if summary:
                _fold(module, j, summary)
            if valve.in_section and (valve.readable or valve.unidentified):
                self._number += 1
                self.plant.stage = f"Pass 1, valve {self._number} of {len(self.to_visit)}"
                with suppress(LeftOut):
                    yield from self._visit(module, j, summary)
            if summary and not valve.reading:  # what was read behind it tells its flow
                module.observe("flow", j, summary.flow_now, 0.02 * summary.planned_flow)
                module.measured.add(j)
        if not module.contenders:
            return None
        for j, valve in enumerate(module.valves):
            ends = [end for end in valve.terminals() if end.design and end.tag not in self.plant.closed]
            if not valve.reading and all(end.item.pressure_independent for end in ends):
                module.observe("flow", j, sum(passed_by(self.plant, end) for end in ends), 0.1 * valve.design)
        summary = Summary(*(yield from decide(lambda: summarise(module))))
        module.index, module.planned_flow = summary.neediest, summary.planned_flow
        module.partner.index = module.valves[summary.neediest]
        if not self._outlook_told:
            self._outlook_told = True
            yield from tell_outlook(
                self.plant, module.valves[summary.neediest], (yield from decide(lambda: reach(module)))
            )
        return summary

    def _next(self, module: Module, todo: list[int]) -> int:
        """The farthest, unless another may be the index: valves set before that is found must be set again."""
        circuits = module.circuits()
        usual = median(self._scales) if self._scales else 1.0
        rest = np.where(np.isin(range(len(circuits.rest)), todo), circuits.rest * usual, circuits.rest)
        needs = circuits.mains(np.ones(len(rest))) + rest + [valve.open_loss for valve in module.valves]
        neediest = max(todo, key=lambda j: needs[j])
        so_far = max((needs[j] for j in module.contenders), default=0.0)
        return neediest if needs[neediest] > max(0.9 * so_far, 1.03 * needs[todo[-1]]) else todo[-1]

    def _visit(self, module: Module, j: int, summary: Summary | None) -> Steps[None]:
        plant, valve = self.plant, module.valves[j]
        regulator = (yield from read_neediest(plant, module.partner)) if valve.adjustable else None
        yield from read_as_found(plant, valve)
        if summary:
            yield from _tie(plant, valve, summary, module.inner[j].height)
        elif valve.reading and not valve.reading.flow and valve.adjustable:
            yield from self._look_upstream(module, valve)
        if regulator and valve.adjustable:
            yield from stand_in(plant, valve, regulator)
        module.found(j)
        for tries in range(1, MOST_REPAIRS + 1):
            module.observe_reading(j)
            if not valve.adjustable:
                return
            share, found_at = valve.share, valve.setting
            yield from self._probe(module, j)
            loss, excess, *advice = yield from decide(lambda: self._judge(module, j))
            if not excess:
                if not valve.children:
                    self._losses.append(loss)
                    self._scales.append(loss / module.position(j).rest)
                yield from self._set(module, j, Advice(*advice), found_at)
                return
            if valve.scale and valve.setting != valve.widest:
                try:
                    yield from plant.set(valve, valve.widest, _PROBE)
                finally:
                    module.turned(j)
            evidence: Words = ("at design flow would lose about ", Amount(excess, Kind.DP), " too much.")
            if not (valve.reading and valve.reading.flow):
                evidence = "passes no measurable flow."
            if not (yield from offer_repair(plant, valve, evidence, last=tries == MOST_REPAIRS)):
                return
            note_repair(plant, valve, share)
            _start_afresh(module, j, loss)
            yield from plant.read(valve, _PROBE, likely=(0, 4))

    def _look_upstream(self, module: Module, valve: Valve) -> Steps[None]:
        """It has no flow. Before it is blamed, see that the valves that feed it are open."""
        for partner in [] if module.contenders else valve.ancestors():
            with suppress(LeftOut):
                if (yield from was_not_open(self.plant, partner, f"{valve.tag} has no flow.")):
                    for above in self.top.walk():
                        if partner in above.valves:
                            above.found(above.valves.index(partner))
                    valve.found = 0.0
                    return (yield from self.plant.read(valve, _PROBE, likely=(0, 4)))
            if valve.unread:
                raise LeftOut
        return None

    def _probe(self, module: Module, j: int) -> Steps[None]:
        plant, valve = self.plant, module.valves[j]
        module.measured.add(j)
        if not valve.scale:
            return
        kept = _MAIN_THROTTLED if valve.design > self._flow / 2 else _THROTTLED
        setting = 0.0 if self.may_shut(valve) else valve.setting_for(kept * valve.ratio)
        if setting == valve.setting:
            return
        turned = f"Throttle {valve.tag} to {setting:g}" if setting else f"Shut {valve.tag}"
        try:
            yield from plant.set(valve, setting, _PROBE, f"{turned} for one reading.")
        finally:
            module.turned(j)
        if valve.setting:
            plant.probing = True
            try:
                yield from read_checked(plant, module, j, _PROBE)
            finally:
                plant.probing = False
            return
        _, least, most = yield from decide(lambda: expect(module, "pressure", j))
        for text in (f"Read the pressure across {valve.tag} while it is shut.", f"Read {valve.tag} once more."):
            value = (yield from plant.ask(Read(at=valve.tag, text=text, why=_PROBE))).value
            if value is None:
                return
            if least <= value <= most:
                module.observe("pressure", j, value, pressure_error(value))
                return
            if "once" not in text:
                plant.warn("That does not fit. Is it the right valve, fully shut, with no air in the hoses?")
        if valve.reading and valve.reading.flow:
            module.doubted.add(j)
            module.measured.discard(j)

    def _judge(self, module: Module, j: int) -> list[Any]:
        """Its loss at design flow, by how much that is too high if it is blocked, and the advice for it."""
        valve, circuits = module.valves[j], module.circuits()
        loss = float(circuits.rest[j])
        expected = module.position(j).rest if valve.children else expected_dp(valve)
        peers = median(self._losses) if self._losses and not valve.children else 0.0
        blocked = not (valve.reading and valve.reading.flow)
        if not blocked and j in module.measured and loss > max(2.2 * expected, 1.8 * peers):
            sure = loss * math.exp(-2 * module.fit.doubt(("rest", j))) > 1.5 * expected
            blocked = sure and 1.15 * reach(module) < self.plant.low
        advice = advise(module, planned(module, 1.0), 1.0)[j]
        return [short(loss), short(max(loss - expected, 1.0)) if blocked else 0.0, *advice]

    def _set(self, module: Module, j: int, advice: Advice, found_at: float | None) -> Steps[None]:
        """Set it, and once more if the reading there shows the fit to have been out."""
        valve = module.valves[j]
        if j in module.doubted:
            advice = advice._replace(setting=found_at, ratio_then=1.0)
        for attempt in range(2):
            gain = abs(advice.ratio_if_left - 1) - abs(advice.ratio_then - 1)
            if attempt or not valve.scale:
                if gain < valve.half_band / 4:
                    return
            elif advice.setting == valve.setting:
                return
            yield from turn(self.plant, module, j, advice, _SET)
            if j in module.doubted:
                return
            if valve.scale and valve.setting != found_at:
                yield from read_checked(self.plant, module, j, _SET)
            if not attempt:
                advice = Advice(*(yield from decide(lambda: advise(module, planned(module, 1.0), 1.0)[j])))


def _fold(module: Module, j: int, summary: Summary) -> None:
    """A finished branch is one resistance: one figure as it was found, and another as it now stands."""
    member = module.evidence.members[j]
    member.goal = module.valves[j].goal = summary.planned_flow
    member.rest_doubt, member.positions[0] = 0.3, member.positions[0]._replace(rest=summary.loss_found)
    module.found(j)
    module.stand(j, member.positions[0]._replace(rest=summary.loss_now))
    module.final_rest[j] = summary.loss_planned


def _tie(plant: Plant, partner: Valve, summary: Summary, levels: int) -> Steps[None]:
    """Its reading, beside the flows just read behind it, tells what it will show when they are at design."""
    if (words := mismatch(partner, summary.flow_now)) and (yield from was_not_open(plant, partner, words)):
        yield from read_as_found(plant, partner)
    if words := mismatch(partner, summary.flow_now):
        report_mismatch(plant, partner, words)
    assert partner.reading
    flows = [partner.reading.flow]
    for _ in range(levels if is_noisy(partner) else 0):
        likely = 0.95 * partner.ratio, 1.05 * partner.ratio
        yield from plant.read(partner, AVERAGED, likely=likely, text=ONCE_MORE.format(partner.tag))
        flows = [flow for flow in flows if abs(flow - partner.reading.flow) < 0.05 * flow] + [partner.reading.flow]
    ratio = sum(flows) / len(flows) / summary.flow_now
    if 0.2 < ratio < 5:
        partner.goal = summary.planned_flow * ratio
        correct_goal(partner)


def _start_afresh(module: Module, j: int, loss: float) -> None:
    """Until the repair it had that loss. Now it is as unknown as before it was read."""
    member, now = module.evidence.members[j], module.position(j)
    module.forget(j)
    module.doubted.discard(j)
    member.positions = [position._replace(rest=loss) for position in member.positions]
    module.stand(j, now)
