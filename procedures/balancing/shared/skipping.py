"""Skipping a valve.

It always takes the same form. The act that is skipped marks the valve with `leave_out` or `give_up`, and raises
`Skipped`, which ends the visit. The round that made the visit calls it through `attempt`, and goes on.
"""

from tabtool.steps import Steps, finding_kinds

from .node import Node
from .session import BalancingSession


class Skipped(Exception):
    """The work at a valve cannot go on. The valve has been marked, and the rest can still be balanced."""


def attempt(visit: Steps[object]) -> Steps[bool]:
    """Carry out a visit, and say whether it came to its end without being skipped."""
    try:
        yield from visit
    except Skipped:
        return False
    return True


def leave_out(session: BalancingSession, valve: Node, reason: str | None) -> None:
    """Turn this valve no more, and report that once. It is still read."""
    reason = reason or "skipped"
    if not valve.is_left_out:
        session.prompter.add_finding(valve.tag, finding_kinds.LEFT_OUT, f"Left out of the balance: {reason}.")
        valve.mark_left_out(reason)
    if valve.is_shut:
        _cut_off(session, valve)


def give_up(session: BalancingSession, valve: Node, reason: str | None) -> None:
    """Leave this valve out, and do not read it again either."""
    leave_out(session, valve, reason)
    valve.mark_unreadable(reason or "skipped")


def _cut_off(session: BalancingSession, valve: Node) -> None:
    """Pass over all behind a valve that stays shut. Their readings no longer hold, and a trip would show nothing."""
    behind = " Nothing behind it has flow, so those valves are passed over." if valve.children else ""
    session.prompter.warn(f"{valve.tag} has been left shut.{behind} Go back if you can open it.")
    for fed in valve.walk():
        if not fed.is_unreadable:
            fed.mark_unreadable(f"{valve.tag} was left shut")
