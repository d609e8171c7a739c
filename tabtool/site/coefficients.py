"""A Cv or Kv that a technician gives for one valve, and the table that several of them make."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from ..errors import Refused
from ..hydraulics.valves import KV_PER_CV
from ..units import parse_number
from .kinds import FIXED_ORIFICE
from .valves import ValveModel

CoefficientName = Literal["Kv", "Cv"]

# Outside these, by our own judgement, a coefficient is a slip.
LEAST_KV, MOST_KV = 0.001, 100_000
_KV_PER = {"Kv": 1.0, "Cv": KV_PER_CV}
_TYPED = re.compile(r"(?P<first>[kc])vs?[ =]*(?P<after>[-.,\d]+)|(?P<before>[-.,\d]+) *(?P<last>[kc])vs?", re.I)


@dataclass(frozen=True)
class Coefficient:
    """A coefficient as it was typed. With no `setting` it holds wherever the valve stands: a fixed orifice."""

    figure: float
    name: CoefficientName
    setting: float | None = None

    def __post_init__(self) -> None:
        if not LEAST_KV <= self.kv <= MOST_KV:
            raise Refused(f"No valve has a {self.name} of {self.figure:g}.")

    @classmethod
    def parse(cls, text: str) -> "Coefficient | None":
        """Read text like `Cv 2.3`. Give None if it is something else."""
        found = _TYPED.fullmatch(text.strip())
        if not found:
            return None
        letter = found["first"] or found["last"]
        return cls(parse_number(found["after"] or found["before"]), "Cv" if letter in "cC" else "Kv")

    @property
    def kv(self) -> float:
        return self.figure * _KV_PER[self.name]

    def __str__(self) -> str:
        return f"{self.name} {self.figure:.4g}"

    def at(self, setting: float | None) -> "Coefficient":
        return replace(self, setting=setting)

    def is_fixed_on(self, model: ValveModel) -> bool:
        """Say whether it holds at every setting of a valve of this model."""
        return self.setting is None or model.measurement is FIXED_ORIFICE


def as_described(model: ValveModel, coefficient: Coefficient) -> ValveModel:
    """Give a valve's model as a coefficient that is typed for it leaves it."""
    if coefficient.is_fixed_on(model):
        return replace(model, kind=FIXED_ORIFICE.name, signal_kv=coefficient.kv)
    return model


class Points:
    """Coefficients at single settings, as a table that is never extrapolated. A later one replaces an earlier."""

    def __init__(self, coefficients: Iterable[Coefficient]) -> None:
        self._by_setting: dict[float, Coefficient] = {}
        for point in coefficients:
            if point.setting is not None:
                self._by_setting[point.setting] = point
        self._rows = sorted(self._by_setting.items())

    def __bool__(self) -> bool:
        return bool(self._rows)

    @property
    def rows(self) -> list[Coefficient]:
        """The points, in the order of their settings."""
        return [point for _, point in self._rows]

    @property
    def agree(self) -> bool:
        """Whether the Kv goes one way throughout, as it must on one model of valve."""
        kvs = [point.kv for point in self.rows]
        return kvs in (sorted(kvs), sorted(kvs, reverse=True))

    def exactly_at(self, setting: float) -> Coefficient | None:
        return self._by_setting.get(setting)

    def at(self, setting: float) -> Coefficient | None:
        """Give the point at a setting, or the one on the straight line between its two neighbours."""
        for (below, lower), (above, upper) in pairwise(self._rows):
            if below < setting < above:
                kv = lower.kv + (upper.kv - lower.kv) * (setting - below) / (above - below)
                return Coefficient(kv / _KV_PER[upper.name], upper.name, setting)
        return self.exactly_at(setting)

    def setting_for(self, kv: float) -> float | None:
        """Give the setting between two points at which the straight line between them has this Kv."""
        for (below, lower), (above, upper) in pairwise(self._rows):
            if min(lower.kv, upper.kv) < kv < max(lower.kv, upper.kv):
                return below + (above - below) * (kv - lower.kv) / (upper.kv - lower.kv)
        return None


def is_same_kv(first: float, second: float) -> bool:
    """Compare two coefficients, of which either may have been rounded for the journal."""
    return math.isclose(first, second, rel_tol=1e-5)
