"""Before the first reading: which valves these are, whether the system is ready, and what the pump can do."""

from tabtool.errors import Refused
from tabtool.site import Site
from tabtool.steps import Ask, Command, Confirm, Steps

from ...common.scald_warning import scalding_warning
from ...common.valve_generation import fitted
from .node import Valve
from .session import Plant

_READY = (
    "Flushed, filled, vented and at fill pressure",
    "Strainers clean; start-up strainers removed",
    "Isolating valves open; bypasses shut",
    "Pump running and turning the right way",
    "Meter zeroed and its hoses bled",
)
_CONTROLLED = "yes, and it runs to a pressure set point"
_ALL_OPEN = "Every balancing valve fully open"
_FULL_SPEED = "Pump held at full speed"


def unfit(site: Site, tags: tuple[str, ...]) -> str:
    terminals = site.terminals(*tags)
    if terminals and all(terminal.pressure_independent for terminal in terminals):
        return "its valves are pressure-independent, so they are verified rather than balanced"
    return ""


def prepare(plant: Plant) -> Steps[None]:
    plant.stage = "Getting ready"
    _look_up_models(plant)
    yield from _checklist(plant)
    yield from _warn_of_scalding(plant)
    yield from _open_control_valves(plant)
    yield from _tell_variants_apart(plant)
    if plant.has_pump:
        answer = yield from plant.ask(
            Ask(
                topic="pump-speed",
                text=f"Can the speed of {plant.root.tag} be changed?",
                choices=("yes", _CONTROLLED, "no"),
                default="yes",
                why="Excess head is best taken out by slowing the pump. If it cannot be, the main valve is throttled.",
            )
        )
        plant.variable_speed, plant.pressure_controlled = (
            answer.text in ("yes", _CONTROLLED),
            answer.text == _CONTROLLED,
        )


def _look_up_models(plant: Plant) -> None:
    for valve in plant.root.walk():
        models = plant.brief.site.models_of(valve.tag)
        valve.model = models[0] if models else None
        valve.unread = "" if valve.readable or valve.unidentified else _why_unreadable(valve)
    if not any(terminal.readable or terminal.unidentified for terminal in plant.root.terminals()):
        lacking = [f"{valve.tag} ({valve.unread})" for valve in plant.root.terminals() if valve.unread]
        cause = ", ".join(lacking[:3]) or f"{plant.root.tag} feeds nothing"
        raise Refused(f"Nothing here can be balanced: {cause}. Check the schedule's Valve and Parent columns.")


def _why_unreadable(valve: Valve) -> str:
    if valve.item.pressure_independent:
        return "pressure-independent, so verified rather than balanced"
    return "no balancing valve scheduled" if valve.design else "no design flow"


def _checklist(plant: Plant) -> Steps[None]:
    """Settings stay unknown, and are read on the survey, unless everything is confirmed open."""
    valves = list(plant.root.walk())
    turned_before = any(valve.tag in plant.brief.standing for valve in (plant.root, *valves))
    claims = () if turned_before else (_ALL_OPEN, _FULL_SPEED) if plant.has_pump else (_ALL_OPEN,)
    items = (*_READY, *claims)
    answer = yield from plant.ask(
        Confirm(
            topic="ready",
            items=items,
            text="Check that the system is ready."
            + (" Leave the valves as they stand: their settings will be read." if turned_before else ""),
            why="Air, dirt or a shut valve spoils every reading that follows. What is not confirmed is recorded.",
        )
    )
    failed = () if answer.ok else tuple(items[number] for number in answer.unticked) or items
    if unready := [item for item in failed if item not in claims]:
        what = "; ".join(unready) if answer.unticked else "the opening checklist"
        plant.find(plant.root, "not-ready", f"Not confirmed: {what}.")
    if _ALL_OPEN in claims and _ALL_OPEN not in failed:
        for valve in valves:
            valve.is_open = valve.assumed_open = True
            valve.setting = valve.scale.most if valve.scale else None
    if _FULL_SPEED in claims and _FULL_SPEED not in failed:
        plant.root.setting = 100.0


def _warn_of_scalding(plant: Plant) -> Steps[None]:
    if warning := scalding_warning(plant.brief.site, plant.brief.tags[0]):
        answer = yield from plant.ask(
            Confirm(
                topic="scalding",
                warning=warning,
                text="Before any hose goes on:",
                items=("Gloves and eye protection on", "Hoses and meter rated for this temperature"),
                why="A test port can spray when a probe goes in or comes out.",
            )
        )
        if not answer.ok:
            plant.find(plant.root, "not-ready", "The precautions against scalding were not confirmed.")
            plant.warn("Do not connect hoses to a hot system without protection. Pause until you have it.")


def _open_control_valves(plant: Plant) -> Steps[None]:
    answer = yield from plant.ask(
        Command(
            tags=tuple(terminal.tag for terminal in plant.root.terminals()),
            position="open",
            text="From the building controls, command every control valve open. Take off any thermostatic heads.",
            why="The balance is for design flow. A control valve that moves during it changes every other flow.",
        )
    )
    if not answer.ok:
        plant.find(plant.root, "not-ready", "The control valves were not confirmed open.")


def _tell_variants_apart(plant: Plant) -> Steps[None]:
    valves = {valve.tag: valve for valve in plant.root.walk()}
    for tag, (model, assumed) in (yield from fitted(plant, plant.brief, valves)).items():
        valve = valves[tag]
        valve.model = model
        if valve.is_open and valve.scale:
            valve.setting = valve.scale.most
        if assumed:
            plant.find(valve, "assumed-table", f"Read with the table of {model.name}, which was assumed.")
