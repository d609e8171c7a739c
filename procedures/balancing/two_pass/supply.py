"""The work at the pump: setting its speed, and finding out whether the plant has changed.

The thresholds are our own judgement.
"""

import math

import numpy as np

from tabtool.hydraulics.evidence import Change
from tabtool.steps import Ask, Label, Steps

from ..shared.excess_head import read_head_wide_open
from ..shared.node import Node
from ..shared.pump_control import FULL_SPEED, SLOWEST
from ..shared.wording import REPAIRED, percent
from .advice import Planner
from .decisions import round_5sf
from .forecast import show_forecast
from .piping import look_for_stray_terminal
from .progress import Progress, Surprise

_MANY_VALVES = 50  # with more than this, the speed is set twice as finely
_FEW_READ = 0.12  # of the valves; until more have been read as left, a new speed costs little
# As shares of the way from the middle of the band to its edge:
_MOST_EXCESS = 0.4  # of the level
_MOST_SHORT = 0.85  # of the neediest terminal
_RAISED_TO = 0.6  # where that is then brought, if a larger change would mean reading all again

# A step in the supply's head is believed when it is this sure, this large, and has shown at more than one valve.
_SURE_CHANGE = 4.5  # standard deviations
_FAIRLY_SURE_CHANGE = 3.0
_LEAST_CHANGE = 0.08
_SUPPLY_STEP_DOUBT = 0.15  # of one that the pump's speed does not explain
_MOST_UNEXPLAINED = 4  # such steps, so that every balance ends
_SLIGHT_CHANCE = 0.1

_SHARE_SHORTFALL = Label("share-shortfall", "share what there is")
_WHY_SPEED = "The plan needs only this speed to give design flow through the least favoured circuit."


def speed_factor(progress: Progress, planner: Planner) -> float | None:
    """Give the factor by which the speed should change in the second pass, or None if it is near enough."""
    pump, half_band = progress.pump, progress.session.target.half_band
    if not progress.may_change_speed or not planner.valves.served.any() or progress.model.supply_is_unread:
        return None
    speed, level = pump.assumed_speed, planner.reach
    wanted = speed
    least_ratio = max(float(planner.plan.ratios[planner.valves.served].min()), level / 2)
    if len(progress.due) >= (1 - _FEW_READ) * len(progress.valves):
        near_enough = half_band / (8 if len(progress.valves) > _MANY_VALVES else 4)
        if abs(level - 1) > near_enough:
            wanted = speed / level
    elif not 1 - half_band < level < 1 + _MOST_EXCESS * half_band:
        wanted = speed / level
    elif level < 1 and least_ratio < 1 - _MOST_SHORT * half_band:
        wanted = speed * min((1 - _RAISED_TO * half_band) / least_ratio, 1 / level)
    wanted = min(max(wanted, SLOWEST), FULL_SPEED)
    return round_5sf(wanted / speed) if abs(wanted - speed) >= 0.75 * pump.speed_increment else None


def set_pump(progress: Progress) -> Steps[None]:
    """End the first pass: show what it predicts, and set the speed that the plan needs."""
    yield from look_for_stray_terminal(progress)
    if not progress.scope.inlet:
        yield from _set_speed_for_plan(progress)
    progress.pump_is_set = True
    progress.may_be_stale = True
    if not progress.touch_up:
        progress.due.update(_read_only_once(progress))


def _set_speed_for_plan(progress: Progress) -> Steps[None]:
    session = progress.session
    pump = progress.pump
    session.prompter.stage = "Setting the pump"
    if pump.variable_speed:
        yield from check_speed(progress)
    level = yield from progress.decide(lambda: round_5sf(Planner(progress).reach))
    if session.in_first_section and not pump.wide_open:
        if len(progress.valves) > 1:
            yield from show_forecast(progress, level)
        yield from read_head_wide_open(session, level)
    old_speed = pump.assumed_speed
    is_read_as_left = progress.touch_up or len(_read_only_once(progress)) < len(progress.valves) / 2
    if not is_read_as_left or abs(level - 1) > _MOST_EXCESS * session.target.half_band:
        yield from change_speed(progress, 1 / level)
    level *= pump.assumed_speed / old_speed
    if level < session.target.low:
        yield from _offer_repair(progress, level)


def _read_only_once(progress: Progress) -> list[Node]:
    return [valve for valve in progress.valves if progress.visits[valve] <= 1]


def change_speed(progress: Progress, factor: float) -> Steps[None]:
    session = progress.session
    session.prompter.stage = "Setting the pump"
    yield from progress.pump.scale_speed(factor, _WHY_SPEED)
    progress.speed_changes += 1
    progress.visit_at_pump = progress.model.visit
    progress.model.note_speed(progress.pump.assumed_speed)
    progress.may_be_stale = True


def _offer_repair(progress: Progress, level: float) -> Steps[None]:
    session = progress.session
    answer = yield from session.prompter.ask(
        Ask(
            topic="supply",
            at=progress.pump.tag if session.network.has_pump else None,
            warning=f"There is water for only about {percent(level)} of design.",
            text="Look for a blocked strainer, a throttled valve, air, or a pump turning backwards. What now?",
            choices=(_SHARE_SHORTFALL, REPAIRED),
            default=_SHARE_SHORTFALL,
            why="With too little head no setting gives design flow, but the water can still be shared fairly.",
        )
    )
    if answer.choice == REPAIRED.id:
        progress.model.note_supply_changed(progress.model.visit)
        progress.due.update(progress.valves)


def suspected_change(progress: Progress) -> int | None:
    """Give the visit from which the supply seems to have been different, if the latest readings say so."""
    if progress.change_shown_on > progress.visit_at_pump:
        return progress.change_shown_on
    if progress.unexplained_changes >= _MOST_UNEXPLAINED or not _likely_change(progress):
        return None
    progress.model.fit.review()  # piping that is not as was assumed can look the same
    return _likely_change(progress)


def _likely_change(progress: Progress) -> int | None:
    model = progress.model
    shift = model.fit.likeliest_shift(progress.visit_at_pump)
    if not shift:
        return None
    run = _like_surprises(progress)
    # A valve's first readings may surprise for many reasons, so there the fit must bear the change out.
    if run and (run[-1].factor_was is not None or shift.sureness > _FAIRLY_SURE_CHANGE):
        return run[0].visit
    if shift.sureness < _SURE_CHANGE or abs(shift.size) < _LEAST_CHANGE:
        return None
    valves_since = {seen.node for seen in model.evidence.observations if seen.visit >= shift.visit}
    return shift.visit if len(valves_since) > 1 else None


def _like_surprises(progress: Progress) -> list[Surprise]:
    """Give the surprises of the last two visits, if they were at different valves and lay the same way."""
    visit = progress.model.visit
    last_on = {surprise.visit: surprise for surprise in progress.surprises if surprise.visit > progress.visit_at_pump}
    earlier, latest = last_on.get(visit - 1), last_on.get(visit)
    if earlier and latest and earlier.valve is not latest.valve and earlier.is_high == latest.is_high:
        return [earlier, latest]
    return []


def look_into_change(progress: Progress, since_visit: int) -> Steps[None]:
    """Doubt the building before the technician: read the pump's speed, and carry the fit across the change."""
    session = progress.session
    session.prompter.stage = "Checking the plant"
    pump = progress.pump
    if pump.variable_speed:
        session.prompter.warn(f"The plant seems to have changed. {pump.tag} should be at {pump.speed:g} %.")
        had_changed = yield from check_speed(progress)
        if had_changed:
            return
    session.prompter.warn("The supply pressure seems to have changed. The balance allows for that from here on.")
    progress.model.note_supply_changed(since_visit, _SUPPLY_STEP_DOUBT)
    progress.unexplained_changes += 1
    progress.visit_at_pump = progress.model.visit
    progress.may_be_stale = True


def check_speed(progress: Progress) -> Steps[bool]:
    """Read the pump's speed. If it has changed, tell the fit from when, and say so."""
    session, model = progress.session, progress.model
    old_speed = progress.pump.assumed_speed
    had_changed = yield from progress.pump.read_speed_again()
    last_known = progress.visit_at_pump
    progress.visit_at_pump = model.visit
    if not had_changed:
        return False
    speed = progress.pump.assumed_speed
    session.prompter.warn(
        f"{progress.pump.tag} has gone from {old_speed:g} to {speed:g} %. The balance allows for that."
    )
    yield from _carry_fit_across(progress, old_speed, min(last_known, model.visit - 1))
    progress.speed_changes = 0
    progress.may_be_stale = True
    return True


def _carry_fit_across(progress: Progress, old_speed: float, last_known: int) -> Steps[None]:
    """Tell the fit of a change of speed that came at some time after the visit `last_known`."""
    model, speed = progress.model, progress.pump.assumed_speed
    progress.trust_circuits_again(last_known)
    size = 2 * math.log(speed / old_speed)
    figures = yield from progress.decide(lambda: model.fit.time_change(size, last_known, model.visit))
    change = Change(*figures)
    model.note_speed_had_changed(change)
    model.note_speed(speed)
    for valve, visit in progress.first_read_on.items():
        if change.chance_by(np.array([visit]))[0] > _SLIGHT_CHANCE:
            valve.as_found_flow = None  # it cannot be set beside the others
