"""A model of balancing valve: how a reading becomes a flow, and a wanted Kv becomes a setting."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter

from ..errors import Refused
from .kinds import MEASUREMENTS, Measurement, MeasurementType


@dataclass(frozen=True, kw_only=True)
class ValveModel:
    """A make and size of manual valve, with its maker's figures."""

    name: str
    kind: MeasurementType = "variable-orifice"
    table: tuple[tuple[float, float], ...] = ()  # (setting, Kv of the whole valve), both rising
    signal_kv: float | None = None  # of a fixed orifice or venturi
    open_kv: float | None = None  # of the whole valve, where no table gives it
    flow_range: tuple[float, float] | None = None  # of a direct-reading scale
    step: float = 0.1  # the finest setting worth asking for
    family: str = ""
    variant: str = ""  # tells it from others of its family that go by the same alias
    aliases: tuple[str, ...] = ()
    source: str = ""
    grade: str = ""

    @property
    def measurement(self) -> Measurement:
        return MEASUREMENTS[self.kind]

    @property
    def least(self) -> float:
        return self.table[0][0]

    @property
    def most(self) -> float:
        return self.table[-1][0]

    def loss_kv(self, setting: float) -> float:
        """Give the whole valve's Kv at a setting. It is linear between rows, and is never given beyond them."""
        if not self.least <= setting <= self.most:
            raise Refused(f"The table of {self.name} runs from {self.least:g} to {self.most:g}, not to {setting:g}.")
        return _between(self.table, setting)

    def measuring_kv(self, setting: float | None) -> float | None:
        """The Kv that turns the pressure at the ports into a flow, or None where it is not known."""
        if not self.measurement.ports_span_seat:
            return self.signal_kv
        return self.loss_kv(setting) if setting is not None and self.least <= setting <= self.most else None

    def setting_for(self, kv: float) -> float:
        """The setting in the table, to the nearest step, that comes nearest to `kv`."""
        within = min(max(kv, self.table[0][1]), self.table[-1][1])
        exact = _between([(row_kv, setting) for setting, row_kv in self.table], within)
        if exact > self.most - self.step / 2:
            return self.most
        return max(round(round(exact / self.step) * self.step, 4), self.least)


def _between(rows: Sequence[tuple[float, float]], x: float) -> float:
    above = max(bisect_left(rows, x, key=itemgetter(0)), 1)
    (x0, y0), (x1, y1) = rows[above - 1], rows[above]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Give what a model is looked up by. `STAD DN 15` and `stad-dn15` share a key, but not `1 1/2` and `11/2`."""
    return re.sub(r"(?<![0-9]) | (?![0-9])", "", " ".join(re.sub(r'[-_"”″]', " ", name.casefold()).split()))


def by_name(models: Iterable[ValveModel]) -> dict[str, list[ValveModel]]:
    """The models that each name key may mean. A model's own name beats another's alias."""
    named: dict[str, list[ValveModel]] = {}
    aliased: dict[str, list[ValveModel]] = {}
    for model in models:
        named[name_key(model.name)] = [model]
        for alias in model.aliases:
            aliased.setdefault(name_key(alias), []).append(model)
    return aliased | named


def search_models(models: Iterable[ValveModel], text: str) -> list[ValveModel]:
    """Find the models whose name holds every word of `text`, so that `stad 15` finds STAD DN15. Whole sizes lead."""
    words = [name_key(word) for word in text.split()]
    names = {model: [name_key(name) for name in (model.name, *model.aliases)] for model in models}
    found = [model for model, keys in names.items() if any(all(word in key for word in words) for key in keys)]
    whole = [_as_whole_size(word) for word in words]
    return sorted(found, key=lambda model: not any(all(word.search(key) for word in whole) for key in names[model]))


def _as_whole_size(word: str) -> re.Pattern[str]:
    """Match a word, but not as part of a longer number or of a pressure rating: 15 is not 150, and 25 is not PN25."""
    before = "(?<![0-9/])(?<!pn)" if word[:1].isdigit() else ""
    return re.compile(rf"{before}{re.escape(word)}(?![0-9/])")
