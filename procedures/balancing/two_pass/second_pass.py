"""Pass two, from the pump outward: set the speed, then read each valve, turning first the few that the fit says to.

The thresholds are our own judgement.
"""

from functools import partial
from typing import Any, NamedTuple

from tabtool.hydraulics.fit import Guess
from tabtool.steps import Ask, Label, Steps

from ..shared.excess_head import read_head_wide_open
from ..shared.node import Node
from ..shared.pump_control import SLOWEST
from ..shared.session import BalancingSession
from ..shared.skipping import attempt
from ..shared.wording import REPAIRED, percent
from ..shared.work_list import WorkList
from .first_pass import FirstPass
from .fit_queries import Advice, BranchSupply, achievable_ratio, advise, branch_supply, fitted_supply
from .forecast import show_forecast
from .module_model import ModuleModel, decide
from .visit import WHY_AVERAGE, average_instruction, is_noisy, read_against_fit, turn_as_advised
from .wrong_branch import check_parent_branch

_MOST_SPEED_CHANGES = 3
_MOST_TURNS_AFTER_READING = 3
_MANY_VALVES = 50  # with more than this, the speed is set twice as finely
_MUCH_TO_COME = 0.03  # of a branch's resistance

# How far from the middle of its band a flow may be left, as a share of the way to the edge.
_BRANCH_ALLOWANCE = 0.25
_TERMINAL_ALLOWANCE = 0.45
_INDEX_ALLOWANCE = 0.8
_SLACK_AFTER_READING = 1.25  # on the first two, since another turn then costs another reading
# Likewise, how far a module's level may follow a supply that is a little out.
_MOST_SHARED_SHORTFALL = 0.7
_MOST_SHARED_EXCESS = 0.3

# Doubts of a supply's head and loss at the start of a round.
_DOUBTS_AFTER_SPEED_CHANGE = (0.05, 0.03)
_DOUBTS_AFTER_REPAIR = (1.0, 0.5)
_BRANCH_SUPPLY_DOUBT = 0.3

_SHARE_SHORTFALL = Label("share-shortfall", "share what there is")
_WHY_READ = "With the pump and the valves before it set, this is the flow that it will be left with."
_WHY_TURN = "What the first pass learnt after this valve was set shows that it needs another setting."
_WHY_SPEED = "The plan needs only this speed to give design flow through the least favoured circuit."


class Event(NamedTuple):
    """A member was read, or was turned from the position `before`. With no member, the pump was set."""

    module: ModuleModel
    place: int | None
    before: int | None = None


class SecondPass:
    """The second visit to every valve of a section. `events` tells afterwards what was read before which turns."""

    def __init__(self, session: BalancingSession, first: FirstPass) -> None:
        self._session = session
        self._first = first
        self._top = first.top
        self._done: set[Node] = set()
        self.events: list[Event] = []

    def walk(self) -> Steps[None]:
        if self._top.contenders:
            yield from self._set_pump()
            yield from self._work_through(self._top)
        for valve in self._first.to_visit:
            if valve not in self._done:
                valve.reading = None  # so that the last round reads it

    # The pump

    def _set_pump(self) -> Steps[None]:
        session, top = self._session, self._top
        target, pump = session.target, session.pump
        session.prompter.stage = "Setting the pump"
        level = yield from decide(lambda: achievable_ratio(top))
        if session.in_first_section:
            yield from show_forecast(session, top, level)
            yield from read_head_wide_open(session, level)
        level = yield from self._set_speed(level)
        target.aim = level if level < 1 - target.half_band / 4 else 1.0
        can_slow_further = pump.variable_speed and pump.assumed_speed > SLOWEST
        if level > 1 + target.half_band / 2 and not can_slow_further:
            top.index = None  # the excess has to go in the valves
            self._done.clear()

    def _set_speed(self, level: float) -> Steps[float]:
        """Change the speed until the index shows that it gives design flow. Give the level that it ends at."""
        target, top = self._session.target, self._top
        index = top.contenders[0]
        if top.index is not None and top.index in top.contenders:
            index = top.index
        factor = yield from self._change_speed(level)
        repaired = False
        if level * factor < target.low:
            repaired = yield from self._offer_pump_repair(level * factor)
        level = yield from self._check_supply(index, factor, repaired)

        # Another trip to the pump is worth more, the more valves there are.
        near_enough = target.half_band / (10 if len(self._first.to_visit) > _MANY_VALVES else 5)
        for _ in range(_MOST_SPEED_CHANGES - 1):
            if abs(level - 1) <= near_enough:
                break
            factor = yield from self._change_speed(level)
            if factor == 1:
                break
            level = yield from self._check_supply(index, factor)
        return level

    def _change_speed(self, level: float) -> Steps[float]:
        """Ask for the speed that would bring `level` to design, and give the factor by which it really changed."""
        pump = self._session.pump
        old_speed = pump.assumed_speed
        yield from pump.scale_speed(1 / level, _WHY_SPEED)
        return pump.assumed_speed / old_speed

    def _check_supply(self, index: int, speed_factor: float, repaired: bool = False) -> Steps[float]:
        """Begin a round with the supply as it has been changed, read the index, and give the level now in reach."""
        top = self._top
        head, loss = yield from decide(lambda: fitted_supply(top))
        head_doubt, loss_doubt = _DOUBTS_AFTER_REPAIR if repaired else _DOUBTS_AFTER_SPEED_CHANGE
        top.begin_round(Guess(head * speed_factor**2, head_doubt), Guess(loss, loss_doubt))
        self.events.append(Event(top, None))
        self._done.clear()
        if top.valves[index].readable:
            yield from attempt(self._read_index(index))
        if not top.contenders:
            return 1.0
        return (yield from decide(lambda: achievable_ratio(top)))

    def _read_index(self, index: int) -> Steps[None]:
        yield from self._read(self._top, index)
        yield from self._read_for_average(self._top, index)
        self._done.add(self._top.valves[index])

    def _offer_pump_repair(self, level: float) -> Steps[bool]:
        session = self._session
        answer = yield from session.prompter.ask(
            Ask(
                topic="supply",
                at=session.pump.tag if session.network.has_pump else None,
                warning=f"There is water for only about {percent(level)} of design.",
                text="Look for a blocked strainer, a throttled valve, air, or a pump turning backwards. What now?",
                choices=(_SHARE_SHORTFALL, REPAIRED),
                default=_SHARE_SHORTFALL,
                why="With too little head no setting gives design flow, but the water can still be shared fairly.",
            )
        )
        return answer.choice == REPAIRED.id

    # The route

    def _work_through(self, module: ModuleModel) -> Steps[None]:
        """Visit a module's members, and then the branches behind them."""
        work = WorkList(place for place, valve in enumerate(module.valves) if self._needs_visit(valve))
        # A partner's flow follows the turns still to be made behind it, so where it can, it is read after them.
        read_last = [place for place in work.waiting if _change_to_come(module, place) > _MUCH_TO_COME]
        while work and module.contenders:
            next_visit = yield from decide(partial(self._choose_next, module, work.waiting, read_last))
            if not next_visit:
                break
            place, *advice = next_visit
            work.take(place)
            self._arrive(module.valves[place])
            yield from attempt(self._visit(module, place, Advice(*advice) if advice else None))
        for place in sorted(module.inner, key=lambda place: -_change_to_come(module, place)):
            if module.inner[place].contenders and module.contenders:
                yield from self._work_through_branch(module, place)
        for place in work:
            self._arrive(module.valves[place])
            yield from attempt(self._read(module, place))

    def _needs_visit(self, valve: Node) -> bool:
        return valve.readable and valve.in_section and valve not in self._done

    def _work_through_branch(self, module: ModuleModel, place: int) -> Steps[None]:
        branch = module.inner[place]
        figures = yield from decide(lambda: branch_supply(module, place, self._level(module)))
        supply = BranchSupply(*figures)
        branch.begin_round(Guess(supply.head, _BRANCH_SUPPLY_DOUBT), Guess(supply.loss, _BRANCH_SUPPLY_DOUBT))
        branch.observe("flow", None, supply.ratio * branch.planned_flow, supply.ratio_doubt * branch.planned_flow)
        branch.head_to_come = supply.rise_to_come
        yield from self._work_through(branch)
        module.stand(place, module.position(place)._replace(rest=module.final_rest[place]))

    def _arrive(self, valve: Node) -> None:
        self._done.add(valve)
        self._session.prompter.stage = f"Pass 2, valve {len(self._done)} of {len(self._first.to_visit)}"

    def _choose_next(self, module: ModuleModel, waiting: tuple[int, ...], read_last: list[int]) -> list[Any]:
        """Give the next place, followed by its `Advice` if it is to be turned on arrival; or nothing, if none is due.

        Doubted valves come first. Then come the turns, largest first, since each shifts the flows read before it, and
        then the rest in pipe order.
        """
        turns = {place: advice for place, advice in self._turns_worth_making(module).items() if place in waiting}
        doubted = [place for place in waiting if place in module.doubted]
        if doubted:
            return doubted[:1]
        if not turns:
            return [place for place in waiting if place not in read_last][:1]

        def flow_moved(place: int) -> float:
            return abs(turns[place].ratio_if_left - turns[place].ratio_then) * module.valves[place].goal

        largest = max(turns, key=flow_moved)
        if module.valves[largest].handwheel:
            return [largest, *turns[largest]]
        return [largest]  # a valve with no scale is read before it is turned

    # Which turns to make

    def _level(self, module: ModuleModel) -> float:
        """Give the ratio to bring a module to.

        A little too much or too little supply is shared. Correcting the others would only push the index further out.
        """
        target = self._session.target
        if module.index is None:
            return target.aim
        lowest = target.aim - _MOST_SHARED_SHORTFALL * target.half_band
        highest = target.aim + _MOST_SHARED_EXCESS * target.half_band
        return min(max(achievable_ratio(module), lowest), highest)

    def _turns_worth_making(self, module: ModuleModel, after_reading: bool = False) -> dict[int, Advice]:
        level = self._level(module)
        turns = {}
        for place, advice in enumerate(advise(module, level, with_supply=True)):
            valve = module.valves[place]
            if not valve.adjustable or (valve.is_open and advice.ratio_if_left < 1):
                continue
            is_index = place == module.index
            if is_index and not valve.is_open and not after_reading:
                turns[place] = advice._replace(setting=valve.handwheel.widest if valve.handwheel else None)
            elif self._is_worth_turning(valve, advice, level, _allowance(valve, is_index, after_reading)):
                turns[place] = advice
        return turns

    def _is_worth_turning(self, valve: Node, advice: Advice, level: float, allowance: float) -> bool:
        error = abs(advice.ratio_if_left - 1)
        error_from_aim = abs(advice.ratio_if_left * level / self._session.target.aim - 1)
        is_out = error > allowance * valve.half_band or error_from_aim > _INDEX_ALLOWANCE * valve.half_band
        turn_helps = abs(advice.ratio_then - 1) < error - valve.half_band / 10
        return is_out and turn_helps

    # At one valve

    def _visit(self, module: ModuleModel, place: int, advice: Advice | None) -> Steps[None]:
        valve, partner = module.valves[place], module.partner
        if advice:
            yield from self._turn(module, place, advice)
        fits = yield from self._read(module, place)
        if fits:
            yield from self._read_for_average(module, place)
        if not fits or place in module.doubted:
            module.loosen(place)
            if valve.adjustable and partner.adjustable and self._first.prober.may_shut(partner):
                yield from check_parent_branch(self._session, valve, partner)
        yield from self._correct(module, place)

    def _correct(self, module: ModuleModel, place: int) -> Steps[None]:
        """Turn a valve for as long as its reading shows that to be worth while, but never back to a setting tried."""
        valve = module.valves[place]
        tried = {valve.setting}
        for turns_made in range(_MOST_TURNS_AFTER_READING):
            if not valve.adjustable or not module.contenders:
                return
            # For a valve with no scale, the first turn here is the one that any other would have had on arrival.
            after_reading = turns_made > 0 or valve.handwheel is not None
            figures = yield from decide(partial(self._advice_at, module, place, after_reading))
            if not figures:
                return
            advice = Advice(*figures)
            if valve.handwheel and advice.setting in tried:
                return
            tried.add(advice.setting)
            yield from self._turn(module, place, advice)
            if valve.handwheel:
                yield from self._read(module, place)
            else:
                self.events.append(Event(module, place))  # it was read in the turning

    def _advice_at(self, module: ModuleModel, place: int, after_reading: bool) -> Advice | None:
        return self._turns_worth_making(module, after_reading).get(place)

    def _read_for_average(self, module: ModuleModel, place: int) -> Steps[None]:
        """Read a noisy partner valve again for each further level behind it, which costs no trip."""
        valve = module.valves[place]
        if place not in module.inner or not is_noisy(valve):
            return
        for _ in range(module.inner[place].height - 1):
            yield from read_against_fit(self._session, module, place, WHY_AVERAGE, average_instruction(valve))

    def _turn(self, module: ModuleModel, place: int, advice: Advice) -> Steps[None]:
        self.events.append(Event(module, place, module.state[place]))
        yield from turn_as_advised(self._session, module, place, advice, _WHY_TURN)

    def _read(self, module: ModuleModel, place: int) -> Steps[bool]:
        module.visit += 1
        try:
            return (yield from read_against_fit(self._session, module, place, _WHY_READ))
        finally:
            self.events.append(Event(module, place))


def _allowance(valve: Node, is_index: bool, after_reading: bool) -> float:
    if is_index:
        return _INDEX_ALLOWANCE
    allowance = _BRANCH_ALLOWANCE if valve.children else _TERMINAL_ALLOWANCE
    if after_reading:
        return _SLACK_AFTER_READING * allowance
    return allowance


def _change_to_come(module: ModuleModel, place: int) -> float:
    """Give the share by which a branch's resistance is still to change."""
    if place not in module.final_rest:
        return 0.0
    return abs(module.final_rest[place] / module.position(place).rest - 1)
