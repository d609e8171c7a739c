"""Telling whether a valve is on the branch that the schedule says."""

from tabtool.steps import Read, Steps, finding_kinds

from ..shared.node import Node
from ..shared.session import BalancingSession
from ..shared.turning import set_handwheel


def check_parent_branch(session: BalancingSession, valve: Node, partner: Node) -> Steps[None]:
    """Shut the partner: whatever still flows is not behind it. It costs three trips, so it is kept for real doubt."""
    why = f"{valve.tag} does not behave like the rest of {partner.tag}. If it is on that branch, this stops its flow."
    handwheel = partner.handwheel
    assert handwheel and partner.setting is not None and valve.reading
    if handwheel.shut is None:
        return
    setting = partner.setting
    yield from set_handwheel(session, partner, handwheel.shut, why, f"Shut {partner.tag} for one reading.")
    was_shut = partner.is_shut
    text = f"Read {valve.tag} while {partner.tag} is shut."
    answer = yield from session.prompter.ask(Read(at=valve.tag, quantity=valve.quantity, text=text, why=why))
    try:
        text = f"Turn {partner.tag} back to {handwheel.words(setting)}."
        yield from set_handwheel(session, partner, setting, why, text)
    finally:
        if partner.setting != setting:
            session.network.disturbed.update((partner, *partner.walk()))
    if not was_shut or answer.value is None:
        return
    if valve.gauge().flow(answer.value) > valve.reading.flow / 2:
        text = (
            f"It still flows with {partner.tag} shut, so it is not on that branch. Correct its parent in the schedule."
        )
        session.prompter.warn(f"{valve.tag}: {text} It is balanced where it is.")
        session.prompter.add_finding(valve.tag, finding_kinds.WRONG_BRANCH, text)
