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
_NEAR = 0.025
_LEAST_FOR_HEATING = 2 / 3  # of the Kv needed: 9 psi where 4 psi was meant


class ControlValve(NamedTuple):
    model: str
    family: str
    inches: float
    kv: float  # in the line that it is offered for, and as far open as its duty takes it
    source: str


class Cartridge(NamedTuple):
    code: str
    flow: float
    min_dp: float
    max_dp: float
    accuracy: float


@cache
def _data(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


def control_valves(pipe: float, ports: str, modulating: bool) -> Iterator[ControlValve]:
    """Those from line size down to half of it. A pipe between trade sizes, as 28 mm copper is, takes the one below."""
    line = max((inches for inches in DN_OF_INCHES if inches <= nominal_inches(pipe)), default=0)
    for series in _data("control_valves")["series"]:
        if series["ports"] != ports or (modulating and not series.get("modulates", True)):
            continue
        for model, figures in series["models"].items():
            in_line = [row[-1] if modulating else row[1] for row in figures.get("lines", ()) if row[0] == line]
            cv = in_line[0] if in_line else figures.get("cv")
            if cv and line / 2 <= figures["inches"] <= line:
                yield ControlValve(model, series["family"], figures["inches"], cv * KV_PER_CV, series["source"])


def next_up(valves: Sequence[ControlValve], kv: float) -> ControlValve | None:
    """Of equals, the one nearest line size."""
    return min((v for v in valves if v.kv >= kv * (1 - _NEAR)), key=lambda v: (v.kv, -v.inches), default=None)


def next_down(valves: Sequence[ControlValve], kv: float) -> ControlValve | None:
    """Or the next up, where the next down would starve the coil."""
    smaller = (v for v in valves if _LEAST_FOR_HEATING * kv <= v.kv <= kv * (1 + _NEAR))
    return max(smaller, key=lambda v: (v.kv, v.inches), default=None) or next_up(valves, kv)


def line_size(valves: Sequence[ControlValve], kv: float) -> ControlValve | None:
    """The freest of the largest, if it is free enough."""
    return max((v for v in valves if v.kv >= kv * (1 - _NEAR)), key=lambda v: (v.inches, v.kv), default=None)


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
    """Kv by size in inches."""
    return {inches: cv * KV_PER_CV for inches, cv in _data("fittings")["strainer"]["sizes"]}


def source_of(fitting: str) -> str:
    return str(_data("fittings")[fitting]["source"])
