"""One description of a calculation, from which both the command line and the app are made."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..errors import Refused
from ..files import one_line
from ..hydraulics.fluids import Fluid
from .inputs import FLUID, SEPARATOR, TEMPERATURE, Input
from .worksheet import Worksheet


class Missing(Refused):
    """Nothing is wrong yet, but more is needed."""


@dataclass(frozen=True)
class Calculation:
    """What a calculation is called, what it asks for, and the function that works it out."""

    name: str
    title: str
    about: str
    source: str
    inputs: tuple[Input, ...]
    example: tuple[str, ...]  # as KEY=VALUE
    solve: Callable[..., None]  # is given a sheet to fill in, and each input by name

    def collect(self, pairs: Iterable[str]) -> dict[str, str]:
        """Sort words like `flow=23 gpm` into the text of each input, by its key. A list's key may be repeated."""
        known = {key: (entry, unit) for entry in self.inputs for key, unit in entry.keys.items()}
        texts: dict[str, str] = {}
        for pair in pairs:
            typed_key, _, text = pair.partition("=")
            key = typed_key.strip().casefold().replace("_", "-")
            if key not in known:
                raise Refused(f"{self.name} takes no '{one_line(key)}'. It takes {', '.join(known)}.")
            entry, unit = known[key]
            if entry.key not in texts:
                texts[entry.key] = entry.with_unit(text, unit)
            elif entry.many:
                texts[entry.key] += SEPARATOR + entry.with_unit(text, unit)
            else:
                raise Refused(f"{_called(entry)} is given twice.")
        return texts

    def run(self, texts: Mapping[str, str]) -> Worksheet:
        """Work it out from typed values, each with its unit."""
        typed = {entry.key: one_line(texts.get(entry.key, "")).strip(" ;") or entry.default for entry in self.inputs}
        sheet = Worksheet()
        fluid = self._fluid(typed)
        values: dict[str, Any] = {}
        for entry in self.inputs:
            if entry.key not in (FLUID.key, TEMPERATURE.key):
                with _naming(entry):
                    values[entry.name] = _read(entry, typed[entry.key], fluid, sheet)
        missing = [_called(entry) for entry in self.inputs if not (typed[entry.key] or entry.optional)]
        if missing:
            raise Missing(f"Still needed: {', '.join(missing)}.")
        if FLUID.key in typed:
            sheet.use(fluid)
            values[FLUID.name] = fluid
        try:
            self.solve(sheet, **values)
        except ArithmeticError as error:  # such as a drop so small beside another that it rounds to nothing
            raise Refused("These figures are too far out of proportion to work with. Check their units.") from error
        return sheet

    def _fluid(self, typed: Mapping[str, str]) -> Fluid:
        with _naming(TEMPERATURE):
            celsius = TEMPERATURE.read(typed.get(TEMPERATURE.key) or TEMPERATURE.default, Fluid())
        return Fluid.named(typed.get(FLUID.key, FLUID.default), celsius)


def calculation(
    name: str, title: str, *inputs: Input, source: str, example: str
) -> Callable[[Callable[..., None]], Calculation]:
    """Describe a function that fills in a sheet. Its docstring is what users are told about it."""

    def describe(solve: Callable[..., None]) -> Calculation:
        about = " ".join((solve.__doc__ or "").split())
        return Calculation(name, title, about, source, inputs, tuple(example.split(", ")), solve)

    return describe


def at_most_one(**given: object) -> None:
    """Refuse inputs that are alternatives, if more than one is given."""
    named = [name for name, value in given.items() if value is not None]
    if len(named) > 1:
        raise Refused(f"Give {' or '.join(named)}, not both.")


def _read(entry: Input, text: str, fluid: Fluid, sheet: Worksheet) -> Any:
    """Read an input's text, and give the sheet its values under the names that formulas use."""
    if not text:
        return None
    if entry.many:
        values = [entry.read(part.strip(), fluid) for part in text.split(SEPARATOR)]
        named = {f"{entry.name}_{number}": value for number, value in enumerate(values, 1)}
    elif SEPARATOR in text:
        raise Refused("It takes one value.")
    else:
        values = entry.read(text, fluid)
        named = {entry.name: values}
    for name, value in named.items():
        term = entry.term(value)
        if term is not None:
            sheet.terms[name] = term
    return values


def _called(entry: Input) -> str:
    """Name an input for a message, with its keys where the label does not show them."""
    keys = " or ".join(list(entry.keys)[:2])
    if entry.label.casefold() == keys:
        return entry.label
    return f"{entry.label} ({keys})"


@contextmanager
def _naming(entry: Input) -> Iterator[None]:
    """Put the input's name before any refusal of its value."""
    try:
        yield
    except Refused as fault:
        raise Refused(f"{_called(entry)}: {fault}") from fault
