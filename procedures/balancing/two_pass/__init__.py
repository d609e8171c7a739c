"""The two-pass method: two visits a valve, in any order, with one meter. The network is fitted to the readings.

1. Read each valve as found, shut it to see the pressure there, and set it to the plan so far.
2. Set the pump's speed to what the plan needs.
3. Read each valve again, first turning the few that the finished fit says are out.
4. Read again any valve that those turns have shifted.

What is known:   system_model, progress
What follows:    advice, route, piping
What is done:    walk, which calls on visits and faults at a valve, and on supply and forecast at the pump
"""

from functools import partial

from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Brief, Label, Outcome, Procedure, Steps

from ..shared.completion import balance_by_sections
from ..shared.preparation import prepare, unfit
from ..shared.session import BalancingSession
from .carrying_on import set_by_other_work
from .decisions import Decisions
from .detours import Detours
from .walk import Walk, describe

_TOUCH_UP = Label("touch-up", "read them all, and turn only those that are out")
_START_OVER = Label("start-over", "balance them afresh")


def _run(brief: Brief) -> Steps[Outcome]:
    session = BalancingSession(brief)
    detours = Detours(partial(describe, session))
    return detours.whole_run(_balance(session, detours))


def _balance(session: BalancingSession, detours: Detours) -> Steps[Outcome]:
    yield from prepare(session)
    touch_up = yield from _offer_touch_up(session)
    yield from session.pump.find_speed()
    decisions = Decisions()
    return (yield from balance_by_sections(session, lambda _: Walk(session, decisions, detours, touch_up).run()))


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
