"""The questions put to a module's fit. Each runs inside a `Decide`, so it changes nothing and gives plain numbers.

The answers are journalled as lists, so the order of their fields is part of every stored run. The thresholds are our
own judgement.
"""

import math
from typing import NamedTuple

import numpy as np

from tabtool.hydraulics.fit import EXPONENT
from tabtool.hydraulics.plan import Plan, plan, reachable
from tabtool.hydraulics.valves import valve_kv

from ..shared.setting_estimates import open_loss
from .module_model import FEED_DP, ModuleModel, Quantity, loss_at, pressure_error

_SURPRISE = 4.0  # standard deviations
_LEAST_DOUBT = 0.005  # of an expected reading
_MOST_MARGIN = 3.0  # around it, as a logarithm
_LEAST_BRANCH_DOUBT = 0.01
# The factors between which a branch's head is believed to be going to change.
_LEAST_RISE = 0.7
_MOST_RISE = 1.4
# Floors that keep a module with no flow from dividing by zero.
_LEAST_FLOW_SHARE = 1e-6
_LEAST_INLET_DP = 1e-3
_LEAST_HEAD = 1.0


class Advice(NamedTuple):
    """What to do at one valve. Ratios are of its flow when all is done, over the level aimed at."""

    setting: float | None  # None for a valve with no scale
    loss: float
    ratio_then: float
    ratio_if_left: float


class Expected(NamedTuple):
    """A reading about to be taken: its likeliest value, and the least and most that would be no surprise."""

    likeliest: float
    least: float
    most: float


class Summary(NamedTuple):
    """A module as one resistance. Losses are at the planned flow, from its partner valve inwards."""

    neediest: int
    flow_now: float
    planned_flow: float
    loss_found: float
    loss_now: float
    loss_planned: float


class BranchSupply(NamedTuple):
    """What feeds a branch, as its own module sees it."""

    head: float
    loss: float
    ratio: float  # the branch's flow over its goal
    ratio_doubt: float
    rise_to_come: float  # the factor by which its head is still to rise


def round_5sf(value: float) -> float:
    """Round to five significant figures, which is what the journal keeps."""
    return float(f"{value:.5g}")


def make_plan(module: ModuleModel, level: float = 1.0, with_supply: bool = False) -> Plan:
    """Plan the losses that bring each member to `level`, with the least head or with the supply that there is."""
    open_losses = np.array([open_loss(valve) for valve in module.valves])
    supply = _supply_to_come(module) if with_supply else None
    circuits = module.circuits(final=True)
    return plan(circuits, open_losses, module.turnable, level, contenders=module.contenders, supply=supply)


def _supply_to_come(module: ModuleModel) -> tuple[float, float]:
    head, loss = module.fit.supply(module.round)
    return head * module.head_to_come, loss


def advise(module: ModuleModel, level: float = 1.0, with_supply: bool = False) -> list[Advice]:
    """Give the advice for each member, by the plan for `level`."""
    planned = make_plan(module, level, with_supply)
    settings, losses = [], []
    for place, valve in enumerate(module.valves):
        setting = _setting_for_loss(module, place, float(planned.valve[place]))
        settings.append(setting)
        losses.append(planned.valve[place] if setting is None else loss_at(valve, setting))
    circuits = module.circuits(final=True)
    ratios_then = circuits.ratios_at(planned.dp, np.array(losses)) / level
    ratios_if_left = circuits.ratios_at(planned.dp, circuits.valve) / level
    return [
        Advice(setting, round_5sf(loss), round_5sf(then), round_5sf(if_left))
        for setting, loss, then, if_left in zip(settings, losses, ratios_then, ratios_if_left, strict=True)
    ]


def _setting_for_loss(module: ModuleModel, place: int, loss: float) -> float | None:
    valve = module.valves[place]
    handwheel = valve.handwheel
    if not handwheel:
        return None
    if loss <= 0:  # its model was named on site, but it was skipped before the fit learnt of it
        return handwheel.widest
    kv = valve_kv(valve.goal, loss, valve.density)
    mark = handwheel.setting_for(kv)
    circuit_loss = module.position(place).rest * module.fit.scale(place, module.round) + loss
    flow_miss = abs(loss_at(valve, mark) - loss) / circuit_loss / 2
    # Half a step is asked for only where a whole one would use up much of the band.
    if flow_miss < valve.half_band / 5:
        return mark
    if handwheel.takes_half_steps:
        return handwheel.half_step_setting_for(kv)
    # Round a branch valve open: the valves behind it can take out an excess, but cannot add flow.
    if valve.children and loss_at(valve, mark) > loss and flow_miss > valve.half_band / 3:
        return handwheel.next_wider(mark)
    return mark


def achievable_ratio(module: ModuleModel) -> float:
    """Give the share of the goals that the supply, as it is, gives once the module is balanced."""
    return round_5sf(reachable(module.circuits(final=True), make_plan(module), _supply_to_come(module)))


def expected_range(module: ModuleModel, quantity: Quantity, place: int) -> Expected:
    ((value, doubt),) = module.fit.expect([module.observation(quantity, place)])
    error = module.flow_error(place, value) if quantity == "flow" else pressure_error(value)
    margin = math.exp(min(_SURPRISE * math.hypot(doubt, _LEAST_DOUBT), _MOST_MARGIN))
    least = value / margin - _SURPRISE * error
    most = value * margin + _SURPRISE * error
    return Expected(round_5sf(value), round_5sf(least), round_5sf(most))


def flow_with_loss(module: ModuleModel, place: int, loss: float) -> float:
    """Give what a valve with no scale should read now, to have that loss."""
    head, upstream_loss = module.fit.seen_from(module.observation("flow", place))
    circuits = module.circuits()
    in_series = circuits.rest[place] + upstream_loss
    return round_5sf(circuits.goals[place] * (head / (in_series + loss)) ** (1 / EXPONENT))


def summarise(module: ModuleModel) -> Summary:
    planned = make_plan(module)
    _, loss_found = _as_one_resistance(module, [0] * len(module.state), planned.flow)
    flow_now, loss_now = _as_one_resistance(module, module.state, planned.flow)
    return Summary(
        neediest=planned.neediest,
        flow_now=round_5sf(flow_now),
        planned_flow=round_5sf(planned.flow),
        loss_found=round_5sf(FEED_DP + loss_found),
        loss_now=round_5sf(FEED_DP + loss_now),
        loss_planned=round_5sf(FEED_DP + planned.inlet),
    )


def _as_one_resistance(module: ModuleModel, state: list[int], planned_flow: float) -> tuple[float, float]:
    """Give the module's whole flow in that state, and what it would then lose at the planned flow."""
    questions = [module.observation("flow", place)._replace(state=tuple(state)) for place in range(len(state))]
    flows = np.array([guess.value for guess in module.fit.expect(questions)])
    circuits = module.circuits(state)
    flow = max(float(flows.sum()), _LEAST_FLOW_SHARE * planned_flow)
    inlet_dp = max(circuits.inlet(flows / circuits.goals), _LEAST_INLET_DP)
    return flow, inlet_dp * (planned_flow / flow) ** EXPONENT


def fitted_supply(module: ModuleModel) -> list[float]:
    """Give the head and the loss of the module's supply."""
    return [round_5sf(figure) for figure in module.fit.supply(module.round)]


def branch_supply(module: ModuleModel, place: int, level: float) -> BranchSupply:
    now = module.observation("flow", place)
    head, upstream_loss = module.fit.seen_from(now)
    head = max(head, _LEAST_HEAD)
    ((flow, doubt),) = module.fit.expect([now])
    final = make_plan(module, level, with_supply=True)
    rise = (final.dp[place] + upstream_loss * final.ratios[place] ** EXPONENT) / head
    return BranchSupply(
        head=round_5sf(head),
        loss=round_5sf(upstream_loss + module.circuits().valve[place] + FEED_DP),
        ratio=round_5sf(flow / module.valves[place].goal),
        ratio_doubt=round_5sf(math.hypot(min(doubt, 1.0), _LEAST_BRANCH_DOUBT)),
        rise_to_come=round_5sf(min(max(rise, _LEAST_RISE), _MOST_RISE)),
    )


def series_losses(module: ModuleModel) -> list[float]:
    """Give what is in series with each valve at its goal flow: the rest of its circuit, and its share of the mains."""
    circuits = module.circuits()
    _, supply_loss = module.fit.supply(module.round)
    shared = supply_loss + circuits.mains(np.ones(len(circuits.goals)))
    return [round_5sf(loss) for loss in circuits.rest + shared * circuits.goals / circuits.goals.sum()]
