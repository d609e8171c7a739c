"""The two-pass method: two visits a valve, in any order, with one meter. The network is fitted to the readings.

1. Read each valve as found, shut it to see the pressure there, and set it to the plan so far.
2. Set the pump's speed to what the plan needs.
3. Read each valve again, first turning the few that the finished fit says are out.
4. Read again any valve that those turns have shifted.

What is known:   system_model, progress, zones, carrying_on
What follows:    advice, route, piping
What is done:    walk, which calls on visits and faults at a valve, and on supply and forecast at the pump;
                 then handing_over
"""

from functools import partial

from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Brief, Label, Outcome, Procedure, Steps

from ..shared.as_left import read_as_left
from ..shared.completion import balance_by_sections
from ..shared.low_flow_diagnosis import confirm_meter_range
from ..shared.preparation import prepare, unfit
from ..shared.session import BalancingSession
from .carrying_on import set_by_other_work
from .decisions import Decisions
from .progress import Progress
from .visits import WHY_PROBE
from .walk import Walk, say_why_not
from .zones import Scope, find_zones

_TOUCH_UP = Label("touch-up", "read them all, and turn only those that are out")
_START_OVER = Label("start-over", "balance them afresh")


def _run(brief: Brief) -> Steps[Outcome]:
    session = BalancingSession(brief)
    session.prompter.out_of_turn = partial(say_why_not, session)
    yield from prepare(session)
    touch_up = yield from _offer_touch_up(session)
    yield from session.pump.find_speed()
    return (yield from balance_by_sections(session, partial(_balance_section, Decisions(), touch_up)))


def _offer_touch_up(session: BalancingSession) -> Steps[bool]:
    """Ask whether valves that have been set before are only to be touched up. The first pass would shut each one."""
    terminals = [terminal for terminal in session.network.terminals() if terminal.readable]
    set_before = set_by_other_work(session.brief) & {terminal.tag for terminal in terminals}
    if len(set_before) <= len(terminals) / 2:
        return False
    choice = yield from session.prompter.ask_choice(
        topic="touch-up",
        text="Most of these valves have been set before. If they were only preset, start afresh.",
        choices=(_TOUCH_UP, _START_OVER),
        why="Valves that are nearly in balance take fewer trips to touch up, and need not be shut.",
    )
    return choice == _TOUCH_UP.id


def _balance_section(decisions: Decisions, touch_up: bool, session: BalancingSession) -> Steps[None]:
    """Make the first pass of each zone, then both over the rest of the system, and then the second of each zone."""
    inlets = find_zones(session.network)
    walk_at: dict[str, Walk] = {}
    whole = Walk(Progress(session, Scope(zones=inlets), decisions, touch_up), walk_at)
    zones = [Walk(Progress(session, Scope(inlet), decisions, touch_up), walk_at) for inlet in inlets]
    for walk in (whole, *zones):
        walk_at.update((valve.tag, walk) for valve in walk.progress.model.valves[1:])
    walk_at.setdefault(session.pump.tag, whole)

    yield from _get_ready(session, [walk.progress for walk in (whole, *zones)])
    for zone in zones:
        yield from zone.first_pass()
    if zones:
        whole.progress.catch_up()
    yield from whole.finish()
    for zone in zones:
        zone.progress.catch_up()
        yield from zone.finish()
    if zones:
        yield from read_as_left(session, already_trimmed=True)


def _get_ready(session: BalancingSession, parts: list[Progress]) -> Steps[None]:
    """Ask whether valves may be shut, and run the pump at full speed unless the first pass has begun."""
    unknown = [valve for progress in parts for valve in progress.unknown if not progress.touch_up]
    session.prompter.stage = "Pass 1"
    may_shut = sped_up = False
    if any(valve.handwheel or valve.unidentified for valve in unknown):
        text = "Each valve is shut for one reading. If the meter cannot take that, valves are throttled instead."
        may_shut = yield from confirm_meter_range(session, text, WHY_PROBE)
    if unknown and not any(progress.carries_on for progress in parts):
        sped_up = yield from session.pump.speed_up_fully("At full speed the signals are strongest.")
    for progress in parts:
        progress.may_shut = may_shut
        progress.is_as_found &= not sped_up
        progress.model.note_speed(progress.pump.assumed_speed)


two_pass = Procedure(
    title="Two-pass",
    summary="Read, shut and set each valve once, then set the pump and read each again. The fewest trips; one meter.",
    run=_run,
    unfit=unfit,
    rank=0,
    revision=2,
    takes_detours=True,
    schedule_checks=ALL_CHECKS,
    balances=True,
)
