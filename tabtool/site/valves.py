"""A model of balancing valve: how a reading becomes a flow, and a wanted Kv becomes a setting."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from operator import itemgetter

from ..errors import Refused
from .kinds import MEASUREMENTS, Measurement, MeasurementType
from .scale import Scale, ScaleUnit


@dataclass(frozen=True, kw_only=True)
class ValveModel:
    """A make and size of manual valve, with its maker's figures."""

    name: str
    kind: MeasurementType = "variable-orifice"
    table: tuple[tuple[float, float], ...] = ()  # (setting, Kv of the whole valve), from the narrowest to the widest
    signal_kv: float | None = None  # of a fixed orifice or venturi
    open_kv: float | None = None  # of the whole valve, where no table gives it
    flow_range: tuple[float, float] | None = None  # of a direct-reading scale
    step: float = 0.1  # the finest setting worth asking for
    family: str = ""
    variant: str = ""  # tells it from others of its family that go by the same alias
    aliases: tuple[str, ...] = ()
    source: str = ""
    grade: str = ""
    shut_at: float | None = 0.0  # None if no mark shuts it
    stops_short: bool = False  # the valve may open further than its table goes
    # These are only words, so a model that gains them is still the same, and outdates nothing.
    unit: ScaleUnit = field(default="", compare=False)
    typed_as: str = field(default="", compare=False)  # Cv or Kv, in a table of the user's own
    note: str = field(default="", compare=False)  # what to know before trusting its figures

    @property
    def measurement(self) -> Measurement:
        return MEASUREMENTS[self.kind]

    @property
    def least(self) -> float:
        """The setting in its table that is least open. On a falling scale, that is the highest number."""
        return self.table[0][0]

    @property
    def most(self) -> float:
        """The setting in its table that is most open."""
        return self.table[-1][0]

    @property
    def scale(self) -> Scale | None:
        """How its settings run, or None if it has no table."""
        if not self.table:
            return None
        return _scale(self.least, self.most, self.shut_at, self.stops_short, self.unit)

    @property
    def widest_kv(self) -> float | None:
        """The whole valve's Kv at the open end of its table, or fully open if it has none."""
        return self.table[-1][1] if self.table else self.open_kv

    @property
    def widest_measuring_kv(self) -> float | None:
        return self.measuring_kv(self.most if self.table else None)

    def loss_kv(self, setting: float) -> float:
        """Give the whole valve's Kv at a setting. It is linear between rows, and is never given beyond them."""
        scale = self.scale
        if not scale:
            raise Refused(f"{self.name} has no table.")
        if not scale.covers(setting):
            ends = f"{scale.words(self.least)} to {scale.words(self.most)}"
            raise Refused(f"The table of {self.name} runs from {ends}, not to {scale.words(setting)}.")
        return _between(self.table if scale.rises else self.table[::-1], setting)

    def measuring_kv(self, setting: float | None) -> float | None:
        """Give the Kv that turns the pressure at the ports into a flow, or None where it is not known."""
        if not self.measurement.ports_span_seat:
            return self.signal_kv
        scale = self.scale
        if setting is None or not scale or not scale.covers(setting):
            return None
        return self.loss_kv(setting)

    def setting_for(self, kv: float) -> float:
        """Give the setting in the table, to the nearest step, that comes nearest to `kv`."""
        assert self.scale
        within = min(max(kv, self.table[0][1]), self.table[-1][1])
        exact = _between([(row_kv, setting) for setting, row_kv in self.table], within)
        if abs(exact - self.most) < self.step / 2:
            return self.most
        return self.scale.nearest_covered(round(round(exact / self.step) * self.step, 4))


@lru_cache(maxsize=1024)
def _scale(narrowest: float, widest: float, shut: float | None, stops_short: bool, unit: ScaleUnit) -> Scale:
    """Make a scale once, since every Kv that is looked up asks for it."""
    return Scale(narrowest=narrowest, widest=widest, shut=shut, stops_short=stops_short, unit=unit)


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
