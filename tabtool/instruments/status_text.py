"""An instrument's state as text, the same on the command line and in the app."""

from ..units import UnitSystem, render
from .driver import SHOWN_KINDS, unit_of
from .roles import kind_of_difference
from .source import RoleSource


def value_text(quantity: str, value: float, units: UnitSystem) -> str:
    """Show a sample's value: a measurement with its unit, and a check as yes or no."""
    if quantity in SHOWN_KINDS:
        return units.show(value, SHOWN_KINDS[quantity])
    unit = unit_of(quantity)
    if unit:
        return f"{value:.0f} {unit}" if abs(value) >= 100 else f"{value:.3g} {unit}"
    return "yes" if value else "no"


def status_lines(source: RoleSource, units: UnitSystem) -> list[str]:
    """Give what is on record for an instrument, and then whatever is wrong with it."""
    live = source.live()
    warning = source.warning(live.value if live else None)
    lines = (_record(source, units), source.trouble, render(warning, units), source.remarks)
    return [line for line in lines if line]


def _record(source: RoleSource, units: UnitSystem) -> str:
    kind = kind_of_difference(source.kind)
    facts = [
        source.model,
        f"serial {source.serial}" if source.serial else "no serial number",
        f"calibrated {source.calibrated}" if source.calibrated else "no calibration date",
    ]
    if source.accuracy:
        accuracy = f"±{units.show(source.accuracy, kind)}"
        facts.append(f"{accuracy} combined" if source.low else accuracy)
    if source.offset:
        facts.append(f"zero offset {units.show(source.offset, kind)}")
    return ", ".join(facts) + "."
