"""A worked calculation. It is kept in base units, and its formulas are written out so as to hold in any others."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..hydraulics.fluids import Fluid
from ..hydraulics.heat import water_heat
from ..hydraulics.presets import head_to_dp
from ..steps import Plot
from ..units import Amount, Kind, UnitSystem, Words, render
from ..units.kinds import from_base


class Share(NamedTuple):
    """A fraction that is shown in per cent."""

    value: float


class Constant(NamedTuple):
    """A factor whose dimension is each kind to its power, so that its number follows the units on display."""

    value: float
    powers: Mapping[Kind, float]

    def shown(self, display: UnitSystem) -> float:
        scales = (from_base(1.0, display.unit(kind), kind) ** power for kind, power in self.powers.items())
        return self.value * float(math.prod(scales))


class Converted(NamedTuple):
    """A value in a unit that was asked for, whatever is on display."""

    value: float
    unit: str


Term = Amount | Share | Constant | float
Figure = Amount | Share | Converted | float | str | bool

# Under these, the usual display would leave too few figures: a leak must not read as zero.
_SMALL_AMOUNT = 0.01
_SMALL_TEMPERATURE_DIFFERENCE = 10
# A name in a formula, and any power that follows it.
_WORD = re.compile(r"([A-Za-z][A-Za-z0-9_]*)(?=([²³^])?)")
_KEY_ENDINGS = {"l/s": "l_s", "kPa": "kpa", "kPa abs": "kpa", "degC": "degc", "m/s": "m_s", "kg/s": "kg_s"}


class WorkingLine(NamedTuple):
    """One line of working: a named value, its formula, and the terms that the formula may name."""

    name: str
    formula: str
    terms: Mapping[str, Term]
    value: Term

    def written(self, display: UnitSystem) -> tuple[str, str]:
        """Give the formula in words, and with its numbers. `k` is the units' factor, and is left out where it is 1."""
        formula = self.formula
        if "k" in self.terms:
            factor = show(self.terms["k"], display)
            if factor == "1":
                formula = re.sub(r"\bk × | / k\b", "", formula)
            formula = re.sub(r"\bk\b", factor, formula)

        def filled(word: re.Match[str]) -> str:
            name, power = word.groups()
            if name not in self.terms:
                return name
            text = show(self.terms[name], display)
            needs_brackets = (power and " " in text) or text.startswith("-")
            return f"({text})" if needs_brackets else text

        named = _WORD.sub(lambda word: _symbol(word[1], display), f"{self.name} = {formula}")
        return named, f"{_WORD.sub(filled, formula)} = {show(self.value, display)}"


@dataclass
class Worksheet:
    """The results of a calculation, with its working, notes and plot."""

    terms: dict[str, Term] = field(default_factory=dict)  # what a formula may name
    results: dict[str, tuple[str, Figure]] = field(default_factory=dict)
    steps: list[WorkingLine] = field(default_factory=list)
    notes: list[Words] = field(default_factory=list)
    plot: Plot | None = None
    fluid: Fluid | None = None

    def use(self, fluid: Fluid) -> None:
        """Work in this fluid, and let formulas name its properties."""
        self.fluid = fluid
        self.terms |= {
            "SG": fluid.density / 1000,
            "unit_weight": Constant(head_to_dp(1.0, fluid.density), {Kind.DP: 1, Kind.LENGTH: -1}),
            "heat_capacity": Constant(
                water_heat(1, 1, fluid), {Kind.POWER: 1, Kind.FLOW: -1, Kind.TEMPERATURE_DIFFERENCE: -1}
            ),
        }

    def work(self, name: str, value: Term, formula: str, **terms: Term) -> None:
        """Add a line of working, whose value later formulas may name."""
        self.steps.append(WorkingLine(name, formula, self.terms | terms, value))
        self.terms[name] = value

    def result(self, name: str, label: str, value: Figure, formula: str = "", **terms: Term) -> None:
        """Add a result, with a line of working if it has a formula."""
        self.results[name] = label, value
        if formula and not isinstance(value, str | Converted):
            self.work(name, value, formula, **terms)

    def note(self, *words: str | Amount) -> None:
        self.notes.append(words)

    def as_json(self) -> dict[str, float | str | bool]:
        """Give the results as one flat object, in base units that the keys name."""
        flat = dict(pair for name, (_, value) in self.results.items() for pair in _flat(name, value))
        if self.notes:
            flat["notes"] = " ".join(render(note) for note in self.notes)
        return flat

    def result_lines(self, display: UnitSystem) -> list[str]:
        width = max(len(label) for label, _ in self.results.values())
        return [f"{label:{width}}  {_both_ways(value, display)}" for label, value in self.results.values()]

    def note_lines(self, display: UnitSystem) -> list[str]:
        return [render(note, display) for note in self.notes]

    def working_lines(self, display: UnitSystem) -> list[str]:
        lines = []
        for step in self.steps:
            named, filled = step.written(display)
            lines += [named, f"  = {filled}"]
        if self.fluid:
            lines.append(f"For {self.fluid.label} at {display.show(self.fluid.celsius, Kind.TEMPERATURE)}.")
        return lines


def significant(number: float, figures: int = 4) -> str:
    """Write a number to so many figures, with neither an exponent nor trailing zeros."""
    places = 0
    if number:
        places = max(figures - 1 - math.floor(math.log10(abs(number))), 0)
    text = f"{number:z.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def show(value: Term | Figure, display: UnitSystem) -> str:
    match value:
        case Amount(size, kind):
            return _show_amount(size, kind, display)
        case Share(fraction):
            return f"{significant(100 * fraction, 3)} %"
        case Converted(number, unit):
            return f"{significant(number, 5)} {unit}"
        case Constant():
            return significant(value.shown(display))
        case bool():
            return "yes" if value else "no"
        case str():
            return value
    return significant(value, 3)


def _show_amount(size: float, kind: Kind, display: UnitSystem) -> str:
    unit = display.unit(kind)
    number = from_base(size, unit, kind)
    if kind is Kind.ABSOLUTE:  # only their differences matter, so they need a figure more
        return f"{significant(number)} {unit}"
    usual = display.show(size, kind)
    small = _SMALL_TEMPERATURE_DIFFERENCE if kind is Kind.TEMPERATURE_DIFFERENCE else _SMALL_AMOUNT
    if kind is Kind.TEMPERATURE or abs(number) >= small:
        return usual
    return usual.replace(display.number(size, kind), significant(number, 3))


def _both_ways(value: Figure, display: UnitSystem) -> str:
    """Show a result, and a coefficient as both Kv and Cv."""
    if isinstance(value, Amount) and value.kind is Kind.COEFFICIENT:
        other = UnitSystem.IP if display is UnitSystem.SI else UnitSystem.SI
        return f"{show(value, display)} ({show(value, other)})"
    return show(value, display)


def _symbol(name: str, display: UnitSystem) -> str:
    """Write a term's name as words, with Cv for Kv where that is on display."""
    return " ".join(display.unit(Kind.COEFFICIENT) if part == "kv" else part for part in name.split("_"))


def _flat(name: str, value: Figure) -> Iterator[tuple[str, float | str | bool]]:
    """Give the JSON keys and values of one result."""
    match value:
        case Amount(kv, Kind.COEFFICIENT):
            yield name.replace("kv", "cv"), from_base(kv, "Cv", Kind.COEFFICIENT)
            yield name, kv
        case Amount(size, kind):
            yield f"{name}_{_KEY_ENDINGS.get(kind.base, kind.base.lower())}", size
        case Share(fraction):
            yield f"{name}_percent", 100 * fraction
        case Converted(number, unit):
            yield from ((name, number), ("unit", unit))
        case _:
            yield name, value
