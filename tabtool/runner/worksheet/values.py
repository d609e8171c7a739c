"""The values that can be written down at a tag, and the answers that they become."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

from ...errors import Refused
from ...steps import QUANTITIES, Ask, Read, Step
from ...steps.json_protocol import Json
from ...units import UnitSystem, parse, parse_number
from ..typed_answers import Typed, typed_reading, typed_setting

GENERATION = "generation"
SETTING = "setting"
NOTE = "note"
COEFFICIENTS = {"kv": "Kv", "cv": "Cv"}  # with the unit of each
# In the order in which they are journalled: what a reading rests on comes before it.
KEYS = (GENERATION, *COEFFICIENTS, SETTING, *QUANTITIES, NOTE)


@dataclass(frozen=True)
class Sampled:
    """A reading that an instrument gave, in base units. `source`, `serial` and `detail` are as for `Run.record`."""

    value: float
    source: str
    serial: str | None = None
    detail: Json = field(default_factory=dict)
    entered: str = ""  # as the instrument showed it


Values = Mapping[str, str | Sampled]


def in_order(values: Values) -> tuple[str, ...]:
    """Give the keys of an entry in the order of `KEYS`, or raise `Refused` if they cannot make one."""
    for key, value in values.items():
        if key not in KEYS:
            near = get_close_matches(key, KEYS, n=1)
            hint = f"The keys are {', '.join(KEYS)}."
            if near:
                hint = f"Did you mean {near[0]}?"
            raise Refused(f"'{key}' is not something that can be recorded. {hint}")
        if isinstance(value, str) and not value.strip():
            raise Refused(f"'{key}' has no value.")
        if isinstance(value, Sampled) and key not in QUANTITIES:
            raise Refused(f"No instrument gives '{key}'. Type it.")
    if not values:
        raise Refused("There is nothing to record.")
    if COEFFICIENTS.keys() <= values.keys():
        raise Refused("Give 'kv' or 'cv', not both.")
    return tuple(key for key in KEYS if key in values)


def as_answer(key: str, value: str | Sampled, step: Step, display: UnitSystem | None) -> Typed:
    """Turn a value into the answer to its step. With no `display`, a reading must name its unit."""
    if isinstance(value, Sampled):
        origin = {"source": value.source, "serial": value.serial, "detail": value.detail}
        return Typed({"value": value.value, "unit": QUANTITIES[key].base}, value.entered, origin)
    if key in COEFFICIENTS:
        figure = parse_number(value)  # the key is its unit, so it may name no other
        return Typed({"text": f"{COEFFICIENTS[key]} {figure:.10g}"}, value.strip())
    if isinstance(step, Ask):
        return Typed({"text": value}, "")
    assert isinstance(step, Read)
    if key == SETTING:
        return typed_setting(step, value)
    if display is None:
        parse(value, QUANTITIES[key])
    return typed_reading(step, value, display or UnitSystem.SI)
