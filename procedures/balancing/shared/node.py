"""One place in the tree, and what the run has learnt of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from tabtool.hydraulics.valves import LEAST_SIGNAL, WEAK_SIGNAL, valve_dp, valve_kv
from tabtool.site import Equipment, Tolerance, ValveModel

# First guesses, in kPa at design flow, of all that is in series with a valve. Two readings replace them.
FITTINGS_DP = 15.0
TYPICAL_COIL_DP = 20.0
_TYPICAL_BRANCH_DP = 50.0
_WITH_SUPPLY = 1.5  # the pressure at its tee rises as it closes, which acts as more resistance

Mark = tuple[float, float]  # the logarithm of the change that moves have made to a flow, and the doubt of that


def percent(ratio: float) -> str:
    return f"{100 * ratio:.0f} %"


class LeftOut(Exception):
    """A step at a valve was skipped. The valve has been marked, and the rest can go on."""


class Reading(NamedTuple):
    flow: float
    value: float  # as read: kPa, or l/s on a direct-reading valve
    setting: float | None
    mark: Mark  # when it was taken


@dataclass(eq=False)
class Valve:
    """A balancing valve, a branch that lacks one, or the pump."""

    item: Equipment
    design: float
    density: float
    band: Tolerance
    parent: "Valve | None" = None
    children: list["Valve"] = field(default_factory=list)
    model: ValveModel | None = None
    setting: float | None = None
    is_open: bool = False
    assumed_open: bool = False  # on the word of the checklist alone
    whole_steps: bool = False  # its handwheel cannot be set between two marks
    stands_in_for: "Valve | None" = None  # a pressure-independent valve that is the real index
    held_at: float | None = None  # the setting at which it does so
    found: float | None = None
    reading: Reading | None = None
    index: "Valve | None" = None  # the least favoured member of its module
    unsure: bool = False  # something has changed its flow by an unknown amount
    unread: str = ""  # why it cannot be read
    left_out: str = ""  # why it takes no part in the balance
    in_section: bool = True
    reported: bool = False  # in an earlier section
    passes_through: bool = False  # it feeds more than this section, so it is not throttled for it

    def __post_init__(self) -> None:
        # The flow to work towards. A partner's becomes what it shows when its terminals are at theirs.
        self.goal = self.design * self.band.middle
        own = self.likely_dp if self.item.kind.is_load else _TYPICAL_BRANCH_DP
        self.series_dp = own * _WITH_SUPPLY
        self._whole = self.design  # with diversity, `design` becomes that of its open terminals
        self._kv: tuple[object, float | None] = None, None

    @property
    def likely_dp(self) -> float:
        """Of a terminal's circuit at design flow. A scheduled maximum may be far over the real coil's."""
        coil = self.item.design_dp_kpa or TYPICAL_COIL_DP
        return (min(coil, TYPICAL_COIL_DP) if self.item.dp_is_ceiling else coil) + FITTINGS_DP

    @property
    def tag(self) -> str:
        return self.item.tag

    @property
    def scale(self) -> ValveModel | None:
        """Its model, if that ties settings to Kv."""
        return self.model if self.model and self.model.table else None

    @property
    def widest(self) -> float:
        """What counts as open: fully, unless it is held, or so oversized that design flow would then hardly show."""
        assert self.scale
        if self.held_at is not None:
            return self.held_at
        kv = self.scale.measuring_kv(self.scale.most)
        if self.scale.measurement.ports_span_seat and kv and valve_dp(kv, self._whole, self.density) < LEAST_SIGNAL:
            return self.scale.setting_for(valve_kv(self._whole, WEAK_SIGNAL, self.density))
        return self.scale.most

    @property
    def open_loss(self) -> float:
        """Across the valve at its goal flow."""
        kv = self.scale.loss_kv(self.widest) if self.scale else self.model and self.model.open_kv
        return valve_dp(kv, self.goal, self.density) if kv else 0.0

    @property
    def next_wider(self) -> float:
        assert self.scale and self.setting is not None
        return min(round(self.setting + self.scale.step, 4), self.widest)

    @property
    def is_shut(self) -> bool:
        return bool(self.scale) and self.setting == 0

    def stand_at(self, setting: float) -> None:
        self.setting, self.is_open, self.assumed_open = setting, setting >= self.widest, False

    @property
    def kv(self) -> float | None:
        if self._kv[0] != (now := (id(self.model), self.setting)):  # asked for many times at each step
            self._kv = now, self.model.measuring_kv(self.setting) if self.model else None
        return self._kv[1]

    @property
    def quantity(self) -> str:
        return "flow" if self.model and self.model.kind == "direct-reading" else "dp"

    @property
    def ratio(self) -> float:
        """Its last reading over its goal. Never quite zero, since it is divided by."""
        return max(self.reading.flow / self.goal, 0.01) if self.reading else 0.01

    @property
    def half_band(self) -> float:
        return self.band.high / self.band.middle - 1

    @property
    def share(self) -> str:
        """Its last reading, in words."""
        return percent(self.reading.flow / self.design if self.reading else 0.0)

    @property
    def unidentified(self) -> bool:
        """It has, or should have, a manual valve for which no table is known yet."""
        expected = bool(self.item.valve or not self.children) and not self.item.pressure_independent
        return expected and bool(self.design) and not self.model and not self.unread

    @property
    def readable(self) -> bool:
        return bool(self.model and self.design and not self.unread)

    @property
    def adjustable(self) -> bool:
        takes_part = self.readable and self.in_section and not self.left_out and not self.passes_through
        return takes_part and (not self.children or any(self.members()))

    @property
    def regulated_flow(self) -> float:
        """The design flow of the pressure-independent terminals that it feeds."""
        return sum(end.design for end in self.walk() if end.item.pressure_independent and not end.children)

    def members(self) -> Iterator["Valve"]:
        """Its module, nearest first. Where a branch cannot be adjusted, what it feeds joins in its place."""
        for child in self.children:
            yield from [child] if child.adjustable else child.members()

    def walk(self) -> Iterator["Valve"]:
        """All that it feeds, parents first."""
        for child in self.children:
            yield child
            yield from child.walk()

    def terminals(self) -> list["Valve"]:
        return [valve for valve in self.walk() if not valve.children] or [self]

    def ancestors(self) -> Iterator["Valve"]:
        if self.parent:
            yield self.parent
            yield from self.parent.ancestors()

    def signal_at(self, flow: float) -> float:
        return valve_dp(self.kv, flow, self.density) if self.kv else flow

    def setting_for(self, ratio: float) -> float:
        """The setting that should give `ratio`, if the pressure across the valve and all in series with it holds."""
        assert self.scale and self.reading
        spare = self._drive(self.reading) - self.series_dp * ratio**2
        if spare <= 0:
            return self.widest
        return min(self.scale.setting_for(valve_kv(ratio * self.goal, spare, self.density)), self.widest)

    def gain_if_opened(self) -> float:
        if self.is_open or not self.scale or not self.reading or not self.reading.flow:
            return 1.0
        return math.sqrt(self._drive(self.reading) / (self.series_dp + self.open_loss)) / self.ratio

    def learn(self, before: Reading) -> None:
        """Two readings at two settings tell how much else is in series, unless they are too alike."""
        if self.scale and self.reading and before.flow and abs(self.reading.flow / before.flow - 1) > 0.04:
            squares = (before.flow**2 - self.reading.flow**2) / self.goal**2
            measured = (self.loss(self.reading) - self.loss(before)) / squares
            self.series_dp = min(max(measured, self.series_dp / 5), self.series_dp * 5)

    def loss(self, reading: Reading) -> float:
        """Across the whole valve, which for a fixed orifice is not its signal."""
        assert self.scale and reading.setting is not None
        return valve_dp(self.scale.loss_kv(max(reading.setting, self.scale.least)), reading.flow, self.density)

    def _drive(self, reading: Reading) -> float:
        return self.loss(reading) + self.series_dp * (reading.flow / self.goal) ** 2
