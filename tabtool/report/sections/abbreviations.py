"""The abbreviations, units and words that the report uses."""

from ...units import UnitSystem
from .. import verdicts
from ..context import ReportContext
from ..document import Pairs, Section

_WORDS = {
    verdicts.NOT_READ.text: "No reading has been taken",
    verdicts.NOT_ACCESSIBLE.text: "The technician could not reach it",
    verdicts.NOT_APPLICABLE.text: "There is nothing to read, or the method used gives no flow",
    verdicts.NOT_MEASURABLE.text: "The signal was too faint to give a flow",
    verdicts.NOT_FINAL.text: "The latest reading of a run that has not finished",
    verdicts.OUTDATED.text: "A valve or the schedule has changed since it was read, or a later reading differs",
    f"{verdicts.AGREES.text}, {verdicts.DISAGREES.text}": (
        "A witnessed reading against its final, whether that passed or failed"
    ),
    verdicts.INCONCLUSIVE.text: "The reading cannot tell a pass from a fail",
    "typed": "Read off an instrument and entered by hand",
    "meter 1, 2": "Sent by that instrument of the instrument list",
    "inferred": "Worked out from other readings or from the valve's tag, not measured there",
    "simulated": "From a simulated building, not a real one",
}
_TERMS = {
    "Before, After, Share": "Flow before its own valve was turned, as left, and in a test, in per cent of design. "
    "Two-pass reads Before on its way, so valves set earlier may have raised it",
    "Band": "Tolerance, in per cent under and over design",
    "D1, R1, (1)": "A deficiency, a review note, a note under the table",
    "Δp, ΔT": "Differential pressure, temperature difference",
    "EAT, LAT": "Entering and leaving air temperature",
    "EWT, LWT": "Entering and leaving water temperature",
    "PIV, EPIV": "Pressure-independent valve: mechanical, electronic",
    "A, V, SG": "Amps, volts, specific gravity",
    "DN, PN": "Nominal size, nominal pressure",
    "Cx, HVAC": "Commissioning; heating, ventilation and air conditioning",
}
_SI_UNITS = {
    "Kv": "Flow coefficient: m³/h of water at 1 bar",
    "l/s, kPa, kW": "Litres a second, kilopascals, kilowatts",
    "°C, K": "Degrees Celsius; kelvins of temperature difference",
}
_IP_UNITS = {
    "Cv": "Flow coefficient: gpm of water at 1 psi",
    "gpm, cfm": "US gallons a minute, cubic feet a minute",
    "psi, ft": "Pounds a square inch, feet of water",
    "hp": "Horsepower",
    "MBH, °F, K": "Thousand Btu an hour; degrees Fahrenheit; kelvins, each 1.8 °F",
}


def abbreviations(context: ReportContext) -> Section:
    units = _SI_UNITS if context.display is UnitSystem.SI else _IP_UNITS
    return Section("Abbreviations", [Pairs([*_TERMS.items(), *units.items(), *_WORDS.items()])])
