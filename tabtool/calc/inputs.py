"""What a calculation asks for, and how each typed value is read."""

import math
import re
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from ..errors import Refused
from ..hydraulics.fluids import Fluid
from ..hydraulics.presets import dp_to_head
from ..units import Amount, Kind, UnitSystem, parse, parse_number, to_base
from ..units.kinds import from_base, kinds_of
from ..units.parse import number_and_unit
from .facts import Fact
from .worksheet import Share, Term, significant

SEPARATOR = ";"  # between the values of a list, since a comma may be a decimal mark
# Our own bounds on what can be real, in base units. They keep the formulas far from overflow.
_SMALLEST = 1e-9
_LARGEST = 1e9
_COLDEST = -100  # °C
_HOTTEST = 400
_LARGEST_FRACTION = 2  # a bare number up to this may be a fraction meant as per cent
# A number with no unit after it. A last apostrophe is feet.
_BARE_NUMBER = re.compile(r"[-+−]?[.,]?[0-9¼-¾⅐-⅞]([-+0-9¼-¾⅐-⅞.,/ '’]|[eE](?=[-+0-9]))*(?<!['’])")


@dataclass(frozen=True)
class Input:
    """One thing that a calculation asks for. This plain kind takes text, or one of `choices`."""

    key: str
    label: str
    _: KW_ONLY
    default: str = ""
    optional: bool = False
    many: bool = False
    choices: tuple[str, ...] = ()
    facts: tuple[Fact, ...] = ()  # what a job may know that fills it in, the best first

    @property
    def name(self) -> str:
        """Its name as a parameter, and in formulas."""
        return self.key.replace("-", "_")

    @property
    def keys(self) -> dict[str, str]:
        """Each key that it goes by, with the unit that the key implies."""
        return {self.key: ""}

    def unit(self, display: UnitSystem) -> str:
        """What a bare number means in the app."""
        return ""

    def with_unit(self, text: str, unit: str) -> str:
        """Write `unit` after each bare number in `text`."""
        values = []
        for typed in text.split(SEPARATOR):
            value = typed.strip()
            if unit and _BARE_NUMBER.fullmatch(value):
                value = f"{value} {unit}"
            values.append(value)
        return f"{SEPARATOR} ".join(values)

    def read(self, text: str, fluid: Fluid) -> Any:
        """Give the value of typed text. A choice may be shortened to its first letters."""
        if not self.choices:
            return text
        begun = [choice for choice in self.choices if choice.startswith("-".join(text.casefold().split()))]
        if len(begun) != 1:
            raise Refused(f"'{text}' is not one of: {', '.join(self.choices)}.")
        return begun[0]

    def write(self, value: Any, display: UnitSystem, fluid: Fluid) -> str:
        """Write a fact of the job as it would be typed."""
        return str(value)

    def term(self, value: Any) -> Term | None:
        """Give a value as formulas show it, or None if they cannot use it."""
        return None


@dataclass(frozen=True, kw_only=True)
class Number(Input):
    """A plain number. It must be above zero, unless it may be `zero`."""

    zero: bool = False
    least: float = 0.0
    most: float = math.inf

    def read(self, text: str, fluid: Fluid) -> float:
        value = self._value(text, fluid)
        if self.zero and value < 0:
            raise Refused(f"'{text}' must not be below {self._floor()}.")
        if not self.zero and value <= 0:
            raise Refused(f"'{text}' must be above {self._floor()}.")
        if value < self.least:
            raise Refused(f"'{text}' cannot be under {self.write(self.least, UnitSystem.SI, fluid)}.")
        if value > self.most:
            raise Refused(f"'{text}' cannot be over {self.write(self.most, UnitSystem.SI, fluid)}.")
        if 0 < value < _SMALLEST:
            raise Refused(f"'{text}' is too small to be real.")
        if value > _LARGEST:
            raise Refused(f"'{text}' is too large to be real.")
        return value

    def write(self, value: Any, display: UnitSystem, fluid: Fluid) -> str:
        return significant(value)

    def term(self, value: Any) -> Term:
        return float(value)

    def _value(self, text: str, fluid: Fluid) -> float:
        return parse_number(text)

    def _floor(self) -> str:
        return "zero"


class Percent(Number):
    """A number typed in per cent, and read as a fraction."""

    def unit(self, display: UnitSystem) -> str:
        return "%"

    def write(self, value: Any, display: UnitSystem, fluid: Fluid) -> str:
        return f"{significant(100 * value)} %"

    def term(self, value: Any) -> Term:
        return Share(value)

    def _value(self, text: str, fluid: Fluid) -> float:
        number = parse_number(text.removesuffix("%"))
        if not text.endswith("%"):
            like = f"{text} %"
            if 0 < number <= _LARGEST_FRACTION:
                like = f"{100 * number:g} % or {like}"
            raise Refused(f"'{text}' has no unit. Write it in per cent, like {like}.")
        return number / 100


@dataclass(frozen=True)
class QuantityInput(Number):
    """A number with a unit, read into the base unit of its kind."""

    kind: Kind

    @property
    def keys(self) -> dict[str, str]:
        if self.kind is not Kind.COEFFICIENT:
            return super().keys
        stem = self.key.removesuffix("kv")
        return {f"{stem}cv": "Cv", f"{stem}kv": "Kv", f"{stem}kvs": "Kv"}

    def unit(self, display: UnitSystem) -> str:
        return "" if self.kind is Kind.ABSOLUTE else display.unit(self.kind)

    def read(self, text: str, fluid: Fluid) -> float:
        if self.kind is not Kind.TEMPERATURE:
            return super().read(text, fluid)
        celsius = self._value(text, fluid)
        if not _COLDEST <= celsius <= _HOTTEST:
            raise Refused(f"'{text}' is outside any hydronic system's range.")
        return celsius

    def write(self, value: Any, display: UnitSystem, fluid: Fluid) -> str:
        unit = display.unit(self.kind)
        return f"{significant(round(from_base(value, unit, self.kind), 9))} {unit}"

    def term(self, value: Any) -> Term:
        return Amount(value, self.kind)

    def _value(self, text: str, fluid: Fluid) -> float:
        if self.kind is Kind.COEFFICIENT:
            text = re.sub(r"(?<=[0-9]) ?m[3³]/h$", " Kv", text)  # as data sheets give a Kvs
        return parse(text, self.kind)

    def _floor(self) -> str:
        return "a full vacuum" if self.kind is Kind.ABSOLUTE else "zero"


@dataclass(frozen=True)
class Head(QuantityInput):
    """Metres of the pumped fluid, typed as a length or as a pressure. Its facts are pressures."""

    kind: Kind = Kind.LENGTH

    def write(self, value: Any, display: UnitSystem, fluid: Fluid) -> str:
        return super().write(dp_to_head(value, fluid.density), display, fluid)

    def _value(self, text: str, fluid: Fluid) -> float:
        number, unit = number_and_unit(text, self.kind)
        if not unit or Kind.LENGTH in kinds_of(unit):
            return parse(text, self.kind)
        return dp_to_head(to_base(number, unit, Kind.DP), fluid.density)


FLUID = Input("fluid", "Fluid", default="water", facts=(Fact.FLUID,))
TEMPERATURE = QuantityInput(
    "temperature", "Fluid temperature", Kind.TEMPERATURE, default="60 °F", facts=(Fact.TEMPERATURE,)
)
LIQUID = (TEMPERATURE, FLUID)
DESIGN_LIQUID = (replace(TEMPERATURE, facts=(Fact.MEAN_TEMPERATURE, Fact.TEMPERATURE)), FLUID)
FLOW = QuantityInput("flow", "Flow", Kind.FLOW, facts=(Fact.DESIGN_FLOW,))
