"""The questions put to a module's fit. Each runs inside a `Decide`, so it changes nothing and gives plain numbers."""

import math
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from tabtool.hydraulics.fit import EXPONENT
from tabtool.hydraulics.plan import Plan, plan, reachable
from tabtool.hydraulics.valves import valve_kv
from tabtool.site import ValveModel

from .module_model import FEED_DP, Module, loss_at, pressure_error

SURPRISE = 4.0  # standard deviations


class Advice(NamedTuple):
    """For one valve. Ratios are of its flow when all is done, over the level aimed at."""

    setting: float | None  # None for a valve with no scale
    loss: float
    ratio_then: float
    ratio_if_left: float


def short(value: float) -> float:
    return float(f"{value:.5g}")


def planned(module: Module, level: float, with_supply: bool = False) -> Plan:
    opened = np.array([valve.open_loss for valve in module.valves])
    head, loss = module.fit.supply(module.round)
    supply = (head * module.head_to_come, loss) if with_supply else None
    return plan(
        module.circuits(final=True), opened, module.turnable, level, contenders=module.contenders, supply=supply
    )


def advise(module: Module, goal: Plan, level: float) -> list[Advice]:
    circuits = module.circuits(final=True)
    settings = [_setting(module, j, float(loss)) for j, loss in enumerate(goal.valve)]
    losses = np.array([goal.valve[j] if s is None else loss_at(module.valves[j], s) for j, s in enumerate(settings)])
    then, left = (circuits.ratios_at(goal.dp, valve) / level for valve in (losses, circuits.valve))
    return [
        Advice(setting, *map(short, figures)) for setting, *figures in zip(settings, losses, then, left, strict=True)
    ]


def _setting(module: Module, j: int, loss: float) -> float | None:
    valve = module.valves[j]
    if not valve.scale:
        return None
    kv = valve_kv(valve.goal, loss, valve.density)
    whole = min(valve.scale.setting_for(kv), valve.widest)
    # Half a step is asked for only where a whole one would use up much of the band.
    miss = abs(loss_at(valve, whole) - loss) / (module.position(j).rest * module.fit.scale(j, module.round) + loss) / 2
    if miss < valve.half_band / 5:
        return whole
    if not valve.whole_steps:
        return min(_finer(valve.scale).setting_for(kv), valve.widest)
    # The valves behind a partner can take out an excess, but nothing can make up for a want.
    starves = valve.children and loss_at(valve, whole) > loss and miss > valve.half_band / 3
    return min(round(whole + valve.scale.step, 4), valve.widest) if starves else whole


@cache
def _finer(model: ValveModel) -> ValveModel:
    return replace(model, step=model.step / 2)


def reach(module: Module) -> float:
    """The share of the goals that the supply, as it is, gives once the module is balanced."""
    head, loss = module.fit.supply(module.round)
    return short(reachable(module.circuits(final=True), planned(module, 1.0), (head * module.head_to_come, loss)))


def expect(module: Module, quantity: Literal["flow", "pressure"], j: int) -> list[float]:
    """A reading about to be taken: its likeliest value, and the least and most that would be no surprise."""
    ((value, doubt),) = module.fit.expect([module.observation(quantity, j, 0.0, 1.0)])
    error = module.flow_error(j, value) if quantity == "flow" else pressure_error(value)
    margin = math.exp(min(SURPRISE * math.hypot(doubt, 0.005), 3.0))
    return [short(value), short(value / margin - SURPRISE * error), short(value * margin + SURPRISE * error)]


def flow_with(module: Module, j: int, loss: float) -> float:
    """What a valve with no scale should read now, to have that loss."""
    head, upstream = module.fit.seen_from(module.observation("flow", j, 0.0, 1.0))
    circuits = module.circuits()
    behind = circuits.rest[j] + upstream
    return short(circuits.goals[j] * (head / (behind + loss)) ** (1 / EXPONENT))


def flows_in(module: Module, state: list[int]) -> np.ndarray:
    each = [module.observation("flow", j, 0.0, 1.0)._replace(state=tuple(state)) for j in range(len(state))]
    return np.array([guess.value for guess in module.fit.expect(each)])


class Summary(NamedTuple):
    """A module as one resistance. Losses are at the planned flow, from its partner valve inwards."""

    neediest: int
    flow_now: float
    planned_flow: float
    loss_found: float
    loss_now: float
    loss_planned: float


def summarise(module: Module) -> Summary:
    goal, losses, flow = planned(module, 1.0), [], 0.0
    for state in ([0] * len(module.state), module.state):
        flows, circuits = flows_in(module, state), module.circuits(state)
        flow = max(float(flows.sum()), 1e-6 * goal.flow)
        losses.append(max(circuits.inlet(flows / circuits.goals), 1e-3) * (goal.flow / flow) ** EXPONENT)
    return Summary(
        goal.neediest, short(flow), short(goal.flow), *(short(FEED_DP + loss) for loss in (*losses, goal.inlet))
    )


def supply_behind(module: Module, j: int, level: float) -> list[float]:
    """A branch's head and loss, its flow over its goal with the doubt of that, and how its head is still to rise."""
    now = module.observation("flow", j, 0.0, 1.0)
    (head, upstream), ((flow, doubt),) = module.fit.seen_from(now), module.fit.expect([now])
    final = planned(module, level, with_supply=True)
    rise = (final.dp[j] + upstream * final.ratios[j] ** EXPONENT) / max(head, 1.0)
    loss = upstream + module.circuits().valve[j] + FEED_DP
    figures = (
        max(head, 1.0),
        loss,
        flow / module.valves[j].goal,
        math.hypot(min(doubt, 1.0), 0.01),
        min(max(rise, 0.7), 1.4),
    )
    return list(map(short, figures))


def in_series(module: Module) -> list[float]:
    """With each valve, at its goal flow: the rest of its circuit, and its share of what is common to all."""
    circuits = module.circuits()
    shared = module.fit.supply(module.round)[1] + circuits.mains(np.ones(len(circuits.goals)))
    return [short(loss) for loss in circuits.rest + shared * circuits.goals / circuits.goals.sum()]
