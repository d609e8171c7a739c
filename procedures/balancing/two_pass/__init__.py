"""The two-pass method: two visits a valve, with one meter. The network is fitted to the readings on the way.

1. From the far end, read each valve as found, shut it to see the pressure there, and set it to the plan so far.
2. Set the pump's speed to what the plan needs.
3. From the pump outward, read each valve, first turning the few that the finished fit says are out.
4. Read again any valve that those turns have shifted.
"""

from tabtool.site.preflight import ALL_CHECKS
from tabtool.steps import Brief, Label, Outcome, Procedure, Steps

from ..proportional import balance_proportionally
from ..shared.as_left import read_as_left
from ..shared.completion import balance_by_sections
from ..shared.preparation import prepare, unfit
from ..shared.session import BalancingSession
from .first_pass import FirstPass
from .reread import read_stale
from .second_pass import SecondPass

_TOUCH_UP = Label("touch-up", "read them all, and turn only those that are out")
_START_OVER = Label("start-over", "balance them afresh")


def _run(brief: Brief) -> Steps[Outcome]:
    session = BalancingSession(brief)
    yield from prepare(session)
    touch_up = yield from _offer_touch_up(session)
    if touch_up:
        return (yield from balance_proportionally(session))
    yield from session.pump.find_speed()
    return (yield from balance_by_sections(session, _balance_section))


def _offer_touch_up(session: BalancingSession) -> Steps[bool]:
    """Ask whether valves that have been set before are only to be touched up. The first pass would shut each one."""
    terminals = [terminal for terminal in session.network.terminals() if terminal.readable]
    set_before = [terminal for terminal in terminals if terminal.tag in session.brief.standing]
    if len(set_before) <= len(terminals) / 2:
        return False
    choice = yield from session.prompter.ask_choice(
        topic="touch-up",
        text="Most of these valves have been set before. If they were only preset, start afresh.",
        choices=(_TOUCH_UP, _START_OVER),
        why="Valves that are nearly in balance take fewer trips to touch up, and need not be shut.",
    )
    return choice == _TOUCH_UP.id


def _balance_section(session: BalancingSession) -> Steps[None]:
    first = FirstPass(session)
    yield from first.walk()
    second = SecondPass(session, first)
    yield from second.walk()
    yield from read_stale(session, first.top, second.events)
    yield from read_as_left(session, already_trimmed=True)


two_pass = Procedure(
    title="Two-pass",
    summary="Read, shut and set each valve once, then set the pump and read each again. The fewest trips; one meter.",
    run=_run,
    unfit=unfit,
    rank=0,
    schedule_checks=ALL_CHECKS,
    balances=True,
)
