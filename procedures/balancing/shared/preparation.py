"""Before the first reading: which valves these are, whether the system is ready, and what the pump can do."""

from tabtool.errors import Refused
from tabtool.site import Site
from tabtool.site.generic_valves import without_table
from tabtool.steps import Command, Confirm, Label, Steps, finding_kinds

from ...common.scald_warning import confirm_precautions
from ...common.valve_generation import fitted
from .node import Node
from .pump_control import FULL_SPEED
from .repair import recall_blockages
from .session import BalancingSession
from .skipping import attempt
from .turning import set_handwheel
from .wording import NO, YES

_READY = (
    Label("flushed-and-filled", "Flushed, filled, vented and at fill pressure"),
    Label("strainers-clean", "Strainers clean; start-up strainers removed"),
    Label("isolating-valves-open", "Isolating valves open; bypasses shut"),
    Label("pump-rotation", "Pump running and turning the right way"),
    Label("meter-zeroed", "Meter zeroed and its hoses bled"),
)
ALL_OPEN = Label("all-valves-open", "Every balancing valve fully open")
_AT_FULL_SPEED = Label("pump-full-speed", "Pump held at full speed")
_YES_TO_SET_POINT = Label("yes-to-set-point", "yes, and it runs to a pressure set point")
_MOST_NAMED = 3  # valves in a refusal


def unfit(site: Site, tags: tuple[str, ...]) -> str:
    """Say why a balance does not suit these tags, or nothing if it does."""
    terminals = site.terminals(*tags)
    if terminals and all(terminal.pressure_independent for terminal in terminals):
        return "its valves are pressure-independent, so they are verified rather than balanced"
    return ""


def prepare(session: BalancingSession) -> Steps[None]:
    session.prompter.stage = "Getting ready"
    _look_up_models(session)
    _require_something_to_balance(session)
    yield from _go_through_checklist(session)
    yield from confirm_precautions(session.prompter, session.brief.site, session.network.root.tag)
    yield from _open_control_valves(session)
    yield from _tell_variants_apart(session)
    _recall_coefficients(session)
    if session.network.has_pump:
        yield from _ask_about_speed(session)
    recall_blockages(session.prompter, session.network.valves(), session.brief.earlier)
    yield from _open_those_passed_over(session)


def _look_up_models(session: BalancingSession) -> None:
    for valve in session.network.valves():
        models = session.brief.site.models_of(valve.tag)
        if models:
            valve.set_model(models[0])
        elif valve.unidentified and valve.tag in session.brief.coefficients:
            valve.set_model(without_table(valve.item.valve))
        if not valve.worth_a_visit:
            valve.mark_unreadable(_why_unreadable(valve))


def _why_unreadable(valve: Node) -> str:
    if valve.item.pressure_independent:
        return "pressure-independent, so verified rather than balanced"
    if not valve.design:
        return "no design flow"
    return "no balancing valve scheduled"


def _require_something_to_balance(session: BalancingSession) -> None:
    terminals = session.network.terminals()
    if any(terminal.worth_a_visit for terminal in terminals):
        return
    lacking = [f"{terminal.tag} ({terminal.reason})" for terminal in terminals if terminal.is_unreadable]
    cause = ", ".join(lacking[:_MOST_NAMED]) or f"{session.network.root.tag} feeds nothing"
    raise Refused(f"Nothing here can be balanced: {cause}. Check the schedule's Valve and Parent columns.")


def _go_through_checklist(session: BalancingSession) -> Steps[None]:
    """Check that the system is ready. Settings stay unknown, to be read later, unless all is confirmed open."""
    network = session.network
    text = "Check that the system is ready."
    shortcuts: tuple[Label, ...] = ()  # items that save readings, and are no fault if left unconfirmed
    if any(node.tag in session.brief.standing for node in (network.root, *network.valves())):
        text += " Leave the valves as they stand: their settings will be read."
    elif network.has_pump:
        shortcuts = (ALL_OPEN, _AT_FULL_SPEED)
    else:
        shortcuts = (ALL_OPEN,)
    why = "Air, dirt or a shut valve spoils every reading that follows. What is not confirmed is recorded."
    step = Confirm(topic="ready", items=(*_READY, *shortcuts), text=text, why=why)
    answer = yield from session.prompter.ask(step)

    not_confirmed = step.not_confirmed(answer)
    unready = [item for item in _READY if item in not_confirmed]
    if unready:
        what = "; ".join(unready) if answer.unticked else "the opening checklist"
        _report_not_ready(session, f"Not confirmed: {what}.")
    confirmed = {item.id for item in shortcuts if item not in not_confirmed}
    confirmed.update(session.brief.confirmed)  # which still holds for all that has not been touched since
    if ALL_OPEN.id in confirmed:
        for valve in network.valves():
            if valve.tag not in session.brief.standing:
                valve.assume_open()
    if _AT_FULL_SPEED.id in confirmed and session.pump.tag not in session.brief.standing:
        session.pump.speed = FULL_SPEED


def _open_control_valves(session: BalancingSession) -> Steps[None]:
    answer = yield from session.prompter.ask(
        Command(
            tags=tuple(terminal.tag for terminal in session.network.terminals()),
            position="open",
            text="From the building controls, command every control valve open. Take off any thermostatic heads.",
            why="The balance is for design flow. A control valve that moves during it changes every other flow.",
        )
    )
    if not answer.ok:
        _report_not_ready(session, "The control valves were not confirmed open.")


def _report_not_ready(session: BalancingSession, text: str) -> None:
    session.prompter.add_finding(session.network.root.tag, finding_kinds.NOT_READY, text)


def _tell_variants_apart(session: BalancingSession) -> Steps[None]:
    valves = {valve.tag: valve for valve in session.network.valves()}
    fitted_models = yield from fitted(session.prompter, session.brief, valves)
    for tag, (model, assumed) in fitted_models.items():
        valves[tag].set_model(model)
        if assumed:
            text = f"Read with the table of {model.name}, which was assumed."
            session.prompter.add_finding(tag, finding_kinds.ASSUMED_TABLE, text)


def _recall_coefficients(session: BalancingSession) -> None:
    for valve in session.network.valves():
        if valve.model:
            for coefficient in session.brief.coefficients.get(valve.tag, ()):
                valve.take_coefficient(coefficient)


def _ask_about_speed(session: BalancingSession) -> Steps[None]:
    choice = yield from session.prompter.ask_choice(
        topic="pump-speed",
        text=f"Can the speed of {session.pump.tag} be changed?",
        choices=(YES, _YES_TO_SET_POINT, NO),
        why="Excess head is best taken out by slowing the pump. If it cannot be, the main valve is throttled.",
    )
    session.pump.variable_speed = choice in (YES.id, _YES_TO_SET_POINT.id)
    session.pump.pressure_controlled = choice == _YES_TO_SET_POINT.id


def _open_those_passed_over(session: BalancingSession) -> Steps[None]:
    """Have each valve opened again that earlier work shut, and that this run has no other reason to visit."""
    last_turns = {seen.tag: seen for seen in session.brief.earlier if seen.turned}
    for valve in session.network.valves():
        turn, handwheel = last_turns.get(valve.tag), valve.handwheel
        if valve.worth_a_visit or not turn or not handwheel or not handwheel.is_shut(turn.setting):
            continue
        assert turn.setting is not None
        valve.stand_at(turn.setting)
        setting = handwheel.within_table(handwheel.scale.widest if turn.was is None else turn.was)
        session.prompter.warn(f"{valve.tag} was shut for a reading, and is no longer part of the balance.")
        why = "A valve that is left shut starves its room. If it cannot be opened, the report lists it."
        yield from attempt(set_handwheel(session, valve, setting, why))
