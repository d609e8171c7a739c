"""Pass two, from the pump outward: set the speed, then read each valve, turning first the few that the fit says to."""

from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from tabtool.hydraulics.fit import Guess
from tabtool.steps import Ask, Steps

from ..shared.handwheel_and_speed import SLOWEST, scale_speed
from ..shared.node import LeftOut, Valve, percent
from ..shared.pump import read_wide_open
from ..shared.session import Plant
from .first_pass import FirstPass
from .fit_queries import Advice, advise, planned, reach, short, supply_behind
from .forecast import show_forecast
from .module_model import Module, decide
from .visit import AVERAGED, ONCE_MORE, is_noisy, read_checked, turn
from .wrong_branch import test_branch

_READ = "With the pump and the valves before it set, this is the flow that it will be left with."
_TURN = "What the first pass learnt after this valve was set shows that it needs another setting."
_PUMP = "The plan needs only this speed to give design flow through the least favoured circuit."
# How far from the middle of its band a flow may be left, as a share of the way to the edge.
_BRANCH, _TERMINAL, _INDEX, _AFTER_READING = 0.25, 0.45, 0.8, 1.25
_MUCH_TO_COME = 0.03
_MANY = 50  # valves


class Event(NamedTuple):
    """A member was read, or was turned from the position `before`. With no member, the pump was set."""

    module: Module
    member: int | None
    before: int | None = None


class SecondPass:
    def __init__(self, plant: Plant, first: FirstPass) -> None:
        self.plant, self._first, self._top = plant, first, first.top
        self.events: list[Event] = []
        self._done: set[Valve] = set()

    def walk(self) -> Steps[None]:
        if self._top.contenders:
            yield from self._set_pump()
            yield from self._work(self._top)
        for valve in self._first.to_visit:
            if valve not in self._done:
                valve.reading = None  # so that the last round reads it

    def _set_pump(self) -> Steps[None]:
        plant, top = self.plant, self._top
        plant.stage = "Setting the pump"
        level = yield from decide(lambda: reach(top))
        if plant.first_section:
            yield from show_forecast(plant, top, level)
            yield from read_wide_open(plant, level)
        index = top.contenders[0] if top.index not in top.contenders else top.index
        # Another trip to the pump is worth more, the more valves there are.
        near_enough = plant.half_band / (10 if len(self._first.to_visit) > _MANY else 5)
        for attempt in range(4):
            speed = plant.root.setting or 100.0
            mended = False
            if attempt < 3 and (not attempt or abs(level - 1) > near_enough):
                yield from scale_speed(plant, 1 / level, _PUMP)
            factor = (plant.root.setting or 100.0) / speed
            if level * factor < plant.low and not attempt:
                mended = yield from self._offer_pump_repair(level * factor)
            if attempt and factor == 1:
                break
            head, loss = yield from decide(lambda: [short(figure) for figure in top.fit.supply(top.round)])
            top.begin_round(Guess(head * factor**2, 1.0 if mended else 0.05), Guess(loss, 0.5 if mended else 0.03))
            self.events.append(Event(top, None))
            self._done.clear()
            if index is not None and top.valves[index].readable:
                with suppress(LeftOut):
                    yield from self._read(top, index)
                    yield from self._read_for_the_mean(top, index)
                    self._done.add(top.valves[index])
            level = (yield from decide(lambda: reach(top))) if top.contenders else 1.0
        plant.aim = level if level < 1 - plant.half_band / 4 else 1.0
        at_its_slowest = (plant.root.setting or 100.0) <= SLOWEST
        if level > 1 + plant.half_band / 2 and (at_its_slowest or not plant.variable_speed):
            top.index = None  # the excess has to go in the valves
            self._done.clear()

    def _offer_pump_repair(self, level: float) -> Steps[bool]:
        answer = yield from self.plant.ask(
            Ask(
                topic="supply",
                at=self.plant.root.tag if self.plant.has_pump else None,
                warning=f"There is water for only about {percent(level)} of design.",
                text="Look for a blocked strainer, a throttled valve, air, or a pump turning backwards. What now?",
                choices=("share what there is", "fixed: read it again"),
                default="share what there is",
                why="With too little head no setting gives design flow, but the water can still be shared fairly.",
            )
        )
        return answer.text == "fixed: read it again"

    def _work(self, module: Module) -> Steps[None]:
        todo = [j for j, v in enumerate(module.valves) if v.readable and v.in_section and v not in self._done]
        # A partner's flow follows the turns still to be made behind it, so where it can, it is read after them.
        later = [j for j in todo if _to_come(module, j) > _MUCH_TO_COME]
        yield from self._go_round(module, todo, later)
        for j in sorted(module.inner, key=lambda j: -_to_come(module, j)):
            inner = module.inner[j]
            if inner.contenders and module.contenders:
                head, loss, ratio, doubt, rise = yield from decide(partial(self._supply_behind, module, j))
                inner.begin_round(Guess(head, 0.3), Guess(loss, 0.3))
                inner.observe("flow", None, ratio * inner.planned_flow, doubt * inner.planned_flow)
                inner.head_to_come = rise
                yield from self._work(inner)
                module.stand(j, module.position(j)._replace(rest=module.final_rest[j]))
        for j in todo:
            self._arrive(module.valves[j])
            with suppress(LeftOut):
                yield from self._read(module, j)

    def _go_round(self, module: Module, todo: list[int], later: list[int]) -> Steps[None]:
        while todo and module.contenders:
            if not (visit := (yield from decide(lambda: self._next(module, todo, later)))):
                return
            j, *advice = visit
            todo.remove(j)
            self._arrive(module.valves[j])
            with suppress(LeftOut):
                yield from self._visit(module, j, Advice(*advice) if advice else None)

    def _supply_behind(self, module: Module, j: int) -> list[float]:
        return supply_behind(module, j, self._level(module))

    def _arrive(self, valve: Valve) -> None:
        self._done.add(valve)
        self.plant.stage = f"Pass 2, valve {len(self._done)} of {len(self._first.to_visit)}"

    def _level(self, module: Module) -> float:
        """A little too much or too little supply is shared. Correcting the others would only push the index further."""
        aim, half_band = self.plant.aim, self.plant.half_band
        return aim if module.index is None else min(max(reach(module), aim - 0.7 * half_band), aim + 0.3 * half_band)

    def _wanted(self, module: Module, slack: float = 1.0) -> dict[int, Advice]:
        """The turns worth making."""
        level, wanted = self._level(module), {}
        for j, advice in enumerate(advise(module, planned(module, level, with_supply=True), level)):
            valve, error = module.valves[j], abs(advice.ratio_if_left - 1)
            allowed = _INDEX if j == module.index else slack * (_BRANCH if valve.children else _TERMINAL)
            if not valve.adjustable or (valve.is_open and advice.ratio_if_left < 1):
                continue
            edge = abs(advice.ratio_if_left * level / self.plant.aim - 1) > _INDEX * valve.half_band
            if j == module.index and not valve.is_open and slack == 1:
                wanted[j] = advice._replace(setting=valve.widest if valve.scale else None)
            elif (edge or error > allowed * valve.half_band) and abs(
                advice.ratio_then - 1
            ) < error - valve.half_band / 10:
                wanted[j] = advice
        return wanted

    def _next(self, module: Module, todo: list[int], later: list[int]) -> list[Any]:
        """The largest turn first, since each shifts the flows read before it; then the rest in pipe order."""
        wanted = {j: advice for j, advice in self._wanted(module).items() if j in todo and j not in module.doubted}
        doubted = [j for j in todo if j in module.doubted]
        if doubted or not wanted:
            return (doubted or [j for j in todo if j not in later])[:1]
        j = max(wanted, key=lambda j: abs(wanted[j].ratio_if_left - wanted[j].ratio_then) * module.valves[j].goal)
        return [j, *wanted[j]] if module.valves[j].scale else [j]

    def _visit(self, module: Module, j: int, advice: Advice | None) -> Steps[None]:
        valve = module.valves[j]
        if advice:
            yield from self._turn(module, j, advice)
        fits = yield from self._read(module, j)
        if fits:
            yield from self._read_for_the_mean(module, j)
        if not fits or j in module.doubted:
            module.loosen(j)
            if valve.adjustable and self._first.may_shut(module.partner) and module.partner.adjustable:
                yield from test_branch(self.plant, valve, module.partner)
        tried = {valve.setting}
        for attempt in range(3):
            if not valve.adjustable or not module.contenders:
                return
            slack = _AFTER_READING if attempt or valve.scale else 1.0
            again = yield from decide(lambda: self._wanted(module, slack).get(j))  # noqa: B023
            if not again or (valve.scale and Advice(*again).setting in tried):
                return
            tried.add(Advice(*again).setting)
            yield from self._turn(module, j, Advice(*again))
            if valve.scale:
                yield from self._read(module, j)
            else:
                self.events.append(Event(module, j))

    def _read_for_the_mean(self, module: Module, j: int) -> Steps[None]:
        """A partner valve is read again for each level behind it, which costs no trip."""
        for _ in range(module.inner[j].height - 1 if j in module.inner and is_noisy(module.valves[j]) else 0):
            yield from read_checked(self.plant, module, j, AVERAGED, ONCE_MORE.format(module.valves[j].tag))

    def _turn(self, module: Module, j: int, advice: Advice) -> Steps[None]:
        self.events.append(Event(module, j, module.state[j]))
        yield from turn(self.plant, module, j, advice, _TURN)

    def _read(self, module: Module, j: int) -> Steps[bool]:
        module.visit += 1
        try:
            return (yield from read_checked(self.plant, module, j, _READ))
        finally:
            self.events.append(Event(module, j))


def _to_come(module: Module, j: int) -> float:
    """The share by which a branch's resistance is still to change."""
    return abs(module.final_rest[j] / module.position(j).rest - 1) if j in module.final_rest else 0.0
