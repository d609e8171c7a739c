"""Setting the bypasses of a balanced system: those of three-way valves, and differential pressure bypass valves."""

from tabtool.steps import Adjust, Ask, Prompter, Read, Steps, finding_kinds
from tabtool.units import Amount, Kind, Words, render

from ...common.guide import PutOff
from .diversity import command_controls
from .node import Node
from .session import BalancingSession
from .wording import percent

_OVER_BALANCED_DP = 3.447  # kPa, which is 0.5 psi: enough for a bypass valve to stay shut at design load
_SETTING_MARGIN = 0.1  # of the pressure asked for; our own judgement of how well such a valve can be set
_HIGHEST_SETTING = 2500  # kPa; anything more is a slip

_WHY_THREE_WAY = (
    "On full bypass the circuit should pass what it does through its coil, or it robs the others at part load."
)
_WHY_DIFFERENTIAL = "Just above the balanced pressure, the bypass stays shut at design load and opens as valves close."


def set_bypasses(session: BalancingSession) -> Steps[None]:
    session.prompter.stage = "Bypasses"
    network = session.network
    places = network.valves()
    if network.has_pump and session.in_first_section:
        places.insert(0, network.root)
    with_bypass = {place.tag: place for place in places if place.in_section and _has_bypass_to_set(place)}

    def visit(tag: str, number: int) -> Steps[None]:
        place = with_bypass[tag]
        if place.item.bypass == "three-way":
            return _set_three_way(session, place)
        return _set_differential(session.prompter, place)

    yield from session.prompter.visit_each(list(with_bypass), visit)


def _has_bypass_to_set(place: Node) -> bool:
    return place.item.bypass == "differential" or (place.item.bypass == "three-way" and place.has_flow)


def _set_three_way(session: BalancingSession, valve: Node) -> Steps[None]:
    """Make a circuit draw the same whichever way its control valve stands, so that it does not upset the rest."""
    prompter = session.prompter
    on_bypass = yield from command_controls(session, (valve.tag,), "closed", _WHY_THREE_WAY)
    if not on_bypass:
        text = "Its control valve could not be put on full bypass."
        prompter.add_finding(valve.tag, finding_kinds.BYPASS_NOT_SET, text)
        return
    try:
        signal = yield from _match_bypass_to_coil(prompter, valve)
    except PutOff:
        yield from command_controls(session, (valve.tag,), "open", _WHY_THREE_WAY)
        raise
    if signal is None:
        prompter.add_finding(valve.tag, finding_kinds.BYPASS_NOT_SET, "Its bypass was not set.")
    else:
        share = valve.gauge().flow(signal) / valve.design
        kind = finding_kinds.BYPASS if valve.band.holds(share) else finding_kinds.BYPASS_NOT_SET
        prompter.add_finding(valve.tag, kind, f"On full bypass it passes {percent(share)} of design.")
    yield from command_controls(session, (valve.tag,), "open", _WHY_THREE_WAY)


def _match_bypass_to_coil(prompter: Prompter, valve: Node) -> Steps[float | None]:
    """Read the circuit on full bypass, and have the bypass turned if it is out. Give the last reading."""
    tag, through_coil = valve.tag, valve.reading
    assert through_coil
    text = f"Read {tag} on full bypass."
    answer = yield from prompter.ask(
        Read(at=tag, part="bypass", quantity=valve.quantity, text=text, why=_WHY_THREE_WAY)
    )
    if answer.value is None:
        return None
    if abs(valve.gauge().flow(answer.value) / through_coil.flow - 1) <= valve.half_band / 2:
        return answer.value
    wanted = valve.signal_amount(through_coil.value)
    answer = yield from prompter.ask(
        Adjust(
            at=tag,
            part="bypass",
            watch=tag,
            quantity=valve.quantity,
            target=through_coil.value,
            before=answer.value,
            text=(f"Turn the bypass valve of {tag}, not {tag} itself, until {tag} reads ", wanted, "."),
            why=_WHY_THREE_WAY,
        )
    )
    return answer.value


def _set_differential(prompter: Prompter, place: Node) -> Steps[None]:
    """Have a differential pressure bypass valve set to open just above the balanced pressure."""
    tag, why = place.tag, _WHY_DIFFERENTIAL
    not_set = "Its differential pressure bypass valve was not set."
    quantity = "coil_dp" if place.parent else "dp"
    text = f"Read the pressure between the supply and return of {tag}, at its bypass valve."
    answer = yield from prompter.ask(Read(at=tag, part="bypass valve", quantity=quantity, text=text, why=why))
    if not answer.value:
        prompter.add_finding(tag, finding_kinds.BYPASS_NOT_SET, not_set)
        return

    balanced = Amount(answer.value, Kind.DP)
    wanted = Amount(balanced.value + _OVER_BALANCED_DP, Kind.DP)
    words: Words = (f"Set the bypass valve of {tag} to open at ", wanted, ". What is it set to?")
    default = render((wanted,))
    step = Ask(topic="bypass", at=tag, kind=Kind.DP, most=_HIGHEST_SETTING, default=default, text=words, why=why)
    answer = yield from prompter.ask(step)
    if answer.value is None:
        prompter.add_finding(tag, finding_kinds.BYPASS_NOT_SET, not_set)
        return

    words = ("It opens at ", Amount(answer.value, Kind.DP), ", against ", balanced, " as balanced.")
    highest = wanted.value + max(_OVER_BALANCED_DP, _SETTING_MARGIN * wanted.value)
    if balanced.value < answer.value <= highest:
        prompter.add_finding(tag, finding_kinds.BYPASS, words)
    else:
        prompter.add_finding(tag, finding_kinds.BYPASS_NOT_SET, (*words, " It should open at ", wanted, "."))
