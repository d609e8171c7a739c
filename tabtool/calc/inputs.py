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
from .worksheet import Share, Term, significant

SEPARATOR = ";"  # between the values of a list, since a comma may be a decimal mark
_SMALLEST, _LARGEST = 1e-9, 1e9


@dataclass(frozen=True)
class Input:
    """Text, or one of `choices`."""

    key: str
    label: str
    _: KW_ONLY
    default: str = ""
    optional: bool = False
    many: bool = False
    choices: tuple[str, ...] = ()
    facts: tuple[str, ...] = ()  # what a job may know that fills it in, the best first

    @property
    def name(self) -> str:
        """As a parameter, and in formulas."""
        return self.key.replace("-", "_")

    @property
    def keys(self) -> dict[str, str]:
        """Each key that it goes by, with the unit that the key implies."""
        return {self.key: ""}

    def unit(self, display: UnitSystem) -> str:
        """What a bare number means in the app."""
        return ""

    def with_unit(self, text: str, unit: str) -> str:
        """`text`, with `unit` written after each bare number."""
        values = (value.strip() for value in text.split(SEPARATOR))
        return f"{SEPARATOR} ".join(f"{v} {unit}".strip() if _is_bare(v) else v for v in values)

    def read(self, text: str, fluid: Fluid) -> Any:
        if not self.choices:
            return text
        begun = [choice for choice in self.choices if choice.startswith("-".join(text.casefold().split()))]
        if len(begun) != 1:
            raise Refused(f"'{text}' is not one of: {', '.join(self.choices)}.")
        return begun[0]

    def write(self, value: Any, display: UnitSystem, fluid: Fluid) -> str:
        """A fact of the job, as it would be typed."""
        return str(value)

    def term(self, value: Any) -> Term | None:
        return None


@dataclass(frozen=True, kw_only=True)
class Number(Input):
    """Above zero, unless it may be `zero`."""

    zero: bool = False
    least: float = 0.0
    most: float = math.inf

    def read(self, text: str, fluid: Fluid) -> float:
        value = self._value(text, fluid)
        if value < 0 or (value == 0 and not self.zero):
            raise Refused(f"'{text}' must {'not be below' if self.zero else 'be above'} {self._floor()}.")
        if not self.least <= value <= self.most:
            side, limit = ("under", self.least) if value < self.least else ("over", self.most)
            raise Refused(f"'{text}' cannot be {side} {self.write(limit, UnitSystem.SI, fluid)}.")
        if value and not _SMALLEST <= value <= _LARGEST:
            raise Refused(f"'{text}' is too {'large' if value > 1 else 'small'} to be real.")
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
    """Read as a fraction."""

    def unit(self, display: UnitSystem) -> str:
        return "%"

    def write(self, value: Any, display: UnitSystem, fluid: Fluid) -> str:
        return f"{significant(100 * value)} %"

    def term(self, value: Any) -> Term:
        return Share(value)

    def _value(self, text: str, fluid: Fluid) -> float:
        number = parse_number(text.removesuffix("%"))
        if not text.endswith("%"):
            like = f"{100 * number:g} % or {text} %" if 0 < number <= 2 else f"{text} %"
            raise Refused(f"'{text}' has no unit. Write it in per cent, like {like}.")
        return number / 100


@dataclass(frozen=True)
class Measure(Number):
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
        if not -100 <= (celsius := self._value(text, fluid)) <= 400:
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
class Head(Measure):
    """Metres of the pumped fluid, typed as a length or as a pressure. Its facts are pressures."""

    kind: Kind = Kind.LENGTH

    def write(self, value: Any, display: UnitSystem, fluid: Fluid) -> str:
        return super().write(dp_to_head(value, fluid.density), display, fluid)

    def _value(self, text: str, fluid: Fluid) -> float:
        number, unit = number_and_unit(text, self.kind)
        if not unit or Kind.LENGTH in kinds_of(unit):
            return parse(text, self.kind)
        return dp_to_head(to_base(number, unit, Kind.DP), fluid.density)


def _is_bare(text: str) -> bool:
    return re.fullmatch(r"[-+−]?[.,]?[0-9¼-¾⅐-⅞]([-+0-9¼-¾⅐-⅞.,/ '’]|[eE](?=[-+0-9]))*(?<!['’])", text) is not None


FLUID = Input("fluid", "Fluid", default="water", facts=("fluid",))
TEMPERATURE = Measure("temperature", "Fluid temperature", Kind.TEMPERATURE, default="60 °F", facts=("temperature",))
LIQUID = (TEMPERATURE, FLUID)
DESIGN_LIQUID = (replace(TEMPERATURE, facts=("mean temperature", "temperature")), FLUID)
FLOW = Measure("flow", "Flow", Kind.FLOW, facts=("design flow",))
