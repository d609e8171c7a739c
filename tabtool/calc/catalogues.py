"""The makers' control valves, cartridges and strainers, and the rules that choose among them."""

import tomllib
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..hydraulics.sizes import DN_OF_INCHES, nominal_inches
from ..hydraulics.valves import KV_PER_CV
from ..units import Kind, to_base

# A published Cv is itself an average, so one this near is a match, on whichever side it lies.
_NEAR = 0.025  # our own judgement
LEAST_OF_LINE_SIZE = 0.5  # Belimo's rule: a smaller valve weakens the pipework
_LEAST_FOR_HEATING = 2 / 3  # of the Kv needed: Belimo's limit of 9 psi, where 4 psi was meant


class ControlValve(NamedTuple):
    """A maker's control valve, as offered for one line size and duty."""

    model: str
    family: str
    inches: float
    kv: float  # in the line that it is offered for, and as far open as its duty takes it
    source: str


class Cartridge(NamedTuple):
    """A flow-limiting cartridge, and the range of pressure in which it holds its flow."""

    code: str
    flow: float
    min_dp: float
    max_dp: float
    accuracy: float


@cache
def _data(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


def control_valves(pipe: float, ports: str, modulating: bool) -> Iterator[ControlValve]:
    """Give the valves from line size down to half of it.

    A pipe between trade sizes, as 28 mm copper is, takes the size below.
    """
    line = max((inches for inches in DN_OF_INCHES if inches <= nominal_inches(pipe)), default=0)
    for series in _data("control_valves")["series"]:
        if series["ports"] != ports or (modulating and not series.get("modulates", True)):
            continue
        for model, figures in series["models"].items():
            cv = _cv_in_line(figures, line, modulating)
            if cv and line * LEAST_OF_LINE_SIZE <= figures["inches"] <= line:
                yield ControlValve(model, series["family"], figures["inches"], cv * KV_PER_CV, series["source"])


def _cv_in_line(figures: dict[str, Any], line: float, modulating: bool) -> float | None:
    """Give a model's Cv in a line of this size. A row is the line's size, the full Cv, and any modulating Cv."""
    for row in figures.get("lines", ()):
        if row[0] == line:
            return float(row[-1] if modulating else row[1])
    return figures.get("cv")


def next_up(valves: Sequence[ControlValve], kv: float) -> ControlValve | None:
    """Choose the smallest Kv that is enough, and of equals the one nearest line size."""
    return min(_large_enough(valves, kv), key=lambda valve: (valve.kv, -valve.inches), default=None)


def next_down(valves: Sequence[ControlValve], kv: float) -> ControlValve | None:
    """Choose the largest Kv that is not too much, or the next up where that would starve the coil."""
    smaller = [valve for valve in valves if _LEAST_FOR_HEATING * kv <= valve.kv <= kv * (1 + _NEAR)]
    if not smaller:
        return next_up(valves, kv)
    return max(smaller, key=lambda valve: (valve.kv, valve.inches))


def line_size(valves: Sequence[ControlValve], kv: float) -> ControlValve | None:
    """Choose the largest body whose Kv is enough, and of equals the highest Kv."""
    return max(_large_enough(valves, kv), key=lambda valve: (valve.inches, valve.kv), default=None)


def _large_enough(valves: Sequence[ControlValve], kv: float) -> list[ControlValve]:
    return [valve for valve in valves if valve.kv >= kv * (1 - _NEAR)]


def cartridges() -> list[Cartridge]:
    flowcal = _data("fittings")["flowcal"]
    return [
        Cartridge(
            code,
            to_base(figures["gpm"], "gpm", Kind.FLOW),
            to_base(figures["psi"][0], "psi", Kind.DP),
            to_base(figures["psi"][1], "psi", Kind.DP),
            flowcal["accuracy"],
        )
        for code, figures in flowcal["cartridges"].items()
    ]


def strainers() -> dict[float, float]:
    """Give each strainer's Kv, by its size in inches."""
    return {inches: cv * KV_PER_CV for inches, cv in _data("fittings")["strainer"]["sizes"]}


def source_of(fitting: str) -> str:
    return str(_data("fittings")[fitting]["source"])
