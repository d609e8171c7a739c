"""The warning that goes before hoses are put on a hot system."""

from tabtool.site import Site
from tabtool.steps import Confirm, Label, Prompter, Steps, finding_kinds
from tabtool.units import Amount, Kind, Words

_SCALDING = 50.0  # °C, from which we warn; our own judgement
_SAME_TEMPERATURE = 0.05  # K: half of the tenth that a temperature is shown to
_PRECAUTIONS = (
    Label("protection-on", "Gloves and eye protection on"),
    Label("hoses-rated", "Hoses and meter rated for this temperature"),
)


def scalding_warning(site: Site, tag: str) -> Words:
    """Give the warning for the system that `tag` is in, or nothing if it is not hot.

    The whole system is considered, so that every procedure says the same.
    """
    stated = site.fluid(tag).celsius
    system = site[tag].system
    scheduled = [item.water_in_degc or 0.0 for item in site.equipment if item.system == system]
    hottest = max([stated, *scheduled])
    if hottest < _SCALDING:
        return ""
    runs_at = ("This system runs at ", Amount(stated, Kind.TEMPERATURE))
    if hottest > stated + _SAME_TEMPERATURE:
        return *runs_at, ", is scheduled for up to ", Amount(hottest, Kind.TEMPERATURE), ",", " and can scald."
    return *runs_at, " and can scald."


def confirm_precautions(prompter: Prompter, site: Site, tag: str) -> Steps[None]:
    """On a hot system, ask for the precautions against scalding. If they are not confirmed, that is a finding."""
    warning = scalding_warning(site, tag)
    if not warning:
        return
    why = "A test port can spray when a probe goes in or comes out."
    step = Confirm(topic="scalding", warning=warning, text="Before any hose goes on:", items=_PRECAUTIONS, why=why)
    answer = yield from prompter.ask(step)
    if not answer.ok:
        prompter.add_finding(tag, finding_kinds.NOT_READY, "The precautions against scalding were not confirmed.")
        prompter.warn("Do not connect hoses to a hot system without protection. Pause until you have it.")
