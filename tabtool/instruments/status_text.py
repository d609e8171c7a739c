"""An instrument's state as text, the same on the command line and in the app."""

from collections.abc import Iterator

from ..units import Kind, UnitSystem, render
from .driver import KINDS, unit_of
from .source import Source


def value_words(quantity: str, value: float, display: UnitSystem) -> str:
    if quantity in KINDS:
        return display.show(value, KINDS[quantity])
    unit = unit_of(quantity)
    return f"{value:.3g} {unit}" if unit else "yes" if value else "no"


def facts(source: Source, display: UnitSystem) -> Iterator[str]:
    detail, live = source.detail(), source.live()
    kind = Kind.TEMPERATURE_DIFFERENCE if source.kind is Kind.TEMPERATURE else source.kind
    record = (
        detail["model"],
        f"serial {source.serial}" if source.serial else "no serial number",
        f"calibrated {detail['calibrated']}" if "calibrated" in detail else "no calibration date",
        f"±{display.show(source.accuracy, kind)}{' combined' if source.low else ''}" if source.accuracy else "",
        f"zero offset {display.show(source.offset, kind)}" if source.offset else "",
    )
    yield ", ".join(filter(None, record)) + "."
    yield from filter(None, (source.trouble, render(source.warning(live and live.value), display), source.remarks))
