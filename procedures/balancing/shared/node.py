"""One place in the tree of pipes, and what the run has learnt of it."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from tabtool.hydraulics.valves import valve_dp
from tabtool.site import Equipment, Tolerance, ValveModel, circuit
from tabtool.site.coefficients import Coefficient, as_described
from tabtool.steps import QUANTITIES, Gauge
from tabtool.units import Amount

from .handwheel import Handwheel
from .wording import percent

_LEAST_RATIO = 0.01  # stands for no flow, since ratios are divided by


class Mark(NamedTuple):
    """What all the moves up to some moment have done to the flow at a valve."""

    shift: float  # the logarithm of the change
    doubt: float  # how wrong that may be


class Reading(NamedTuple):
    """The flow at a valve, with what was read to find it."""

    flow: float
    value: float  # in the valve's own quantity, kPa or l/s, whichever way it was given
    setting: float | None
    mark: Mark  # when it was taken
    dp: float | None = None  # the pressure that was read, unless the flow was given
    kv: float | None = None  # which turned that into the flow


class Opening(Enum):
    """Whether a valve is as far open as it may go."""

    NOT_OPEN = auto()  # or not known to be
    ASSUMED_OPEN = auto()  # on the word of the checklist alone
    OPEN = auto()


class Participation(Enum):
    """What part a valve can take in the balance."""

    FULL = auto()
    LEFT_OUT = auto()  # it is still read, but no longer turned
    UNREADABLE = auto()  # no flow can be known there: it has no table, say, or is behind a shut valve
    GIVEN_UP = auto()  # both left out and unreadable


class SectionRole(Enum):
    """Where a valve stands in a balance that goes section by section. Without diversity, all are `CURRENT`."""

    WAITING = auto()
    CURRENT = auto()
    PASSES_THROUGH = auto()  # it feeds more than the current section, so it is read but not throttled
    REPORTED = auto()  # in an earlier section


class Node:
    """A balancing valve, a branch that lacks one, or the place where the water enters."""

    def __init__(
        self, item: Equipment, design: float, density: float, band: Tolerance, parent: "Node | None" = None
    ) -> None:
        self.item = item
        self.density = density
        self.band = band
        self.parent = parent
        self.children: list[Node] = []

        self.scheduled_flow = design
        self.design = design  # with diversity, this becomes the design flow of its open terminals
        self.goal = design * band.middle  # a partner's becomes what it shows when its terminals are at theirs

        self.model: ValveModel | None = None
        self.handwheel: Handwheel | None = None  # None unless the model ties settings to Kv
        self.setting: float | None = None
        self.setting_is_unconfirmed = False  # it is only on record from other work
        self.reading: Reading | None = None
        self.as_found_flow: float | None = None
        self.is_set_already = False  # by the run that this one carries on from, and it has not been read since
        self.tie_on_record: float | None = None  # a partner's ratio over its index's, as that run read them
        self.series_dp = circuit.guessed_series_dp(item)

        self.opening = Opening.NOT_OPEN
        self.section_role = SectionRole.CURRENT
        self.participation = Participation.FULL
        self.reason = ""  # why it does not take a full part
        self.awaits_survey = False  # it was put off there, and takes no part until that is made up

        self.index: Node | None = None  # the member of its module that is hardest to serve
        self.unmatched: list[Node] | None = None  # the members left of a pass along its module that has begun
        self.stands_in_for: Node | None = None  # a pressure-independent valve that is the real index
        self._kv_by_setting: dict[float | None, float | None] = {}
        self._model_as_named: ValveModel | None = None  # before any coefficient was typed for it
        self._typed_kv: dict[float | None, float] = {}  # by setting

    @property
    def tag(self) -> str:
        return self.item.tag

    # Its place in the tree

    def walk(self) -> Iterator["Node"]:
        """Give all that it feeds, parents first."""
        for child in self.children:
            yield child
            yield from child.walk()

    def terminals(self) -> list["Node"]:
        """Give the far ends that it feeds, or itself if it is one."""
        return [node for node in self.walk() if not node.children] or [self]

    def ancestors(self) -> Iterator["Node"]:
        """Give what feeds it, nearest first."""
        if self.parent:
            yield self.parent
            yield from self.parent.ancestors()

    def members(self) -> Iterator["Node"]:
        """Give its module, nearest first. Where a branch cannot be adjusted, what it feeds joins in its place."""
        for child in self.children:
            if child.adjustable:
                yield child
            else:
                yield from child.members()

    # What the schedule says

    @property
    def half_band(self) -> float:
        """The way from the middle of its tolerance to the edge, as a share of its goal."""
        return self.band.high / self.band.middle - 1

    @property
    def likely_dp(self) -> float:
        return circuit.likely_dp(self.item)

    @property
    def regulated_flow(self) -> float:
        """The design flow of the pressure-independent terminals that it feeds."""
        return sum(node.design for node in self.walk() if node.item.pressure_independent and not node.children)

    # Its valve, and where that stands

    def set_model(self, model: ValveModel) -> None:
        self.model = self._model_as_named = model
        self.handwheel = Handwheel(model, self.scheduled_flow, self.density) if model.table else None
        self._kv_by_setting.clear()
        self.setting = None
        if self.handwheel and self.is_open:
            self.setting = self.handwheel.fully_open

    def take_coefficient(self, coefficient: Coefficient) -> None:
        """Read the valve by a Cv or Kv that the technician has given: at its one setting, or at all if it is fixed."""
        assert self._model_as_named
        self.model = as_described(self._model_as_named, coefficient)
        if self.handwheel:
            self.handwheel.model = self.model
        if coefficient.is_fixed_on(self._model_as_named):
            self._typed_kv.clear()
        else:
            self._typed_kv[coefficient.setting] = coefficient.kv
        self._kv_by_setting.clear()

    def assume_open(self) -> None:
        self.opening = Opening.ASSUMED_OPEN
        if self.handwheel:
            self.setting = self.handwheel.fully_open

    def stand_at(self, setting: float) -> None:
        """Note where its handwheel has been seen or set."""
        assert self.handwheel
        self.setting = setting
        self.setting_is_unconfirmed = False
        self.note_open(self.handwheel.counts_as_open(setting))

    def note_open(self, is_open: bool) -> None:
        self.opening = Opening.OPEN if is_open else Opening.NOT_OPEN

    @property
    def is_open(self) -> bool:
        return self.opening is not Opening.NOT_OPEN

    @property
    def is_shut(self) -> bool:
        return self.handwheel is not None and self.handwheel.is_shut(self.setting)

    @property
    def kv(self) -> float | None:
        """The Kv that turns a reading into a flow at its present setting."""
        if self.handwheel and self.setting in self._typed_kv:
            return self._typed_kv[self.setting]
        if self.model and self.setting not in self._kv_by_setting:  # it is asked for many times at each step
            self._kv_by_setting[self.setting] = self.model.measuring_kv(self.setting)
        return self._kv_by_setting.get(self.setting)

    # Its readings

    @property
    def quantity(self) -> str:
        """What is read there: "dp" or "flow"."""
        return self.model.measurement.quantity if self.model else "dp"

    @property
    def ratio(self) -> float:
        """Its last reading over its goal."""
        if not self.reading:
            return _LEAST_RATIO
        return max(self.reading.flow / self.goal, _LEAST_RATIO)

    @property
    def has_flow(self) -> bool:
        return bool(self.reading and self.reading.flow)

    @property
    def percent_text(self) -> str:
        """Its last reading as a per cent of design."""
        return percent(self.reading.flow / self.design if self.reading else 0.0)

    def signal_at(self, flow: float) -> float:
        """Give what it would read at this flow."""
        kv = self.kv
        return valve_dp(kv, flow, self.density) if kv else flow

    def signal_amount(self, signal: float) -> Amount:
        return Amount(signal, QUANTITIES[self.quantity])

    def gauge(self, aim: float | None = None) -> Gauge:
        """Give what turns its reading into a flow. `aim` is the ratio being worked towards."""
        return Gauge(
            design=self.design,
            tolerance=self.band,
            kv=self.kv,
            density=self.density,
            setting=self.setting,
            aim=None if aim is None else aim * self.goal,
            replaceable=True,
            kv_follows_setting=bool(self.model and self.model.measurement.ports_span_seat),
        )

    def standing_gauge(self, aim: float | None = None) -> Gauge:
        """Give its gauge for as long as it is not turned. One with no table may have a Kv for just this setting."""
        gauge = self.gauge(aim)
        return gauge if gauge.kv else replace(gauge, kv=self._typed_kv.get(self.setting))

    # The part that it takes

    def mark_left_out(self, reason: str) -> None:
        if self.is_unreadable:
            self.participation = Participation.GIVEN_UP
        else:
            self.participation = Participation.LEFT_OUT
            self.reason = reason

    def mark_unreadable(self, reason: str) -> None:
        self.participation = Participation.GIVEN_UP if self.is_left_out else Participation.UNREADABLE
        self.reason = reason
        self.reading = None

    @property
    def is_left_out(self) -> bool:
        return self.participation in (Participation.LEFT_OUT, Participation.GIVEN_UP)

    @property
    def is_unreadable(self) -> bool:
        return self.participation in (Participation.UNREADABLE, Participation.GIVEN_UP)

    @property
    def in_section(self) -> bool:
        return self.section_role in (SectionRole.CURRENT, SectionRole.PASSES_THROUGH)

    @property
    def unidentified(self) -> bool:
        """Whether it has, or should have, a manual valve for which no table is known yet."""
        if self.model or self.is_unreadable or not self.design or self.item.pressure_independent:
            return False
        return bool(self.item.valve) or not self.children

    @property
    def readable(self) -> bool:
        return bool(self.model and self.design and not self.is_unreadable)

    @property
    def worth_a_visit(self) -> bool:
        return self.readable or self.unidentified

    @property
    def adjustable(self) -> bool:
        """Whether the balance may turn it now. A branch valve needs something behind it to balance."""
        if self.participation is not Participation.FULL or self.section_role is not SectionRole.CURRENT:
            return False
        if not self.model or not self.design or self.awaits_survey:
            return False
        return not self.children or any(self.members())
