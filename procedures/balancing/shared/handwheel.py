"""A handwheel's scale: where it is shut, where it is open, and which way is wider.

Only this module knows that a higher number is further open. Other code asks it, and never orders settings itself.
"""

from dataclasses import replace
from functools import cache, cached_property

from tabtool.hydraulics.valves import LEAST_SIGNAL, WEAK_SIGNAL, valve_dp, valve_kv
from tabtool.site import ValveModel

SHUT = 0.0
_NEAR_SHUT = 0.25  # of the travel; our own judgement of where a valve starts to read poorly


class Handwheel:
    """The handwheel of one valve whose model has a table of Kv against setting."""

    def __init__(self, model: ValveModel, design_flow: float, density: float) -> None:
        self.model = model
        self.held_at: float | None = None  # it is opened no further, since it stands in for another valve
        self.takes_half_steps = True  # until the technician shows that it cannot be set between two marks
        self._design_flow = design_flow
        self._density = density

    @property
    def highest_mark(self) -> float:
        """The largest number that can be entered as its setting."""
        return self.model.most

    @property
    def fully_open(self) -> float:
        return self.model.most

    @property
    def narrowest(self) -> float:
        """The setting nearest to shut that its table covers."""
        return self.model.least

    @property
    def widest(self) -> float:
        """The setting that counts as open: fully open, unless the valve is held or is much too large."""
        if self.held_at is not None:
            return self.held_at
        return self._widest_with_a_signal

    @cached_property
    def _widest_with_a_signal(self) -> float:
        kv = self.model.measuring_kv(self.fully_open)
        if not kv or not self.model.measurement.ports_span_seat:
            return self.fully_open
        if valve_dp(kv, self._design_flow, self._density) >= LEAST_SIGNAL:
            return self.fully_open
        return self.model.setting_for(valve_kv(self._design_flow, WEAK_SIGNAL, self._density))

    def is_shut(self, setting: float | None) -> bool:
        return setting == SHUT

    def is_near_shut(self, setting: float) -> bool:
        return setting <= max(_NEAR_SHUT * self.fully_open, self.narrowest)

    def is_below_table(self, setting: float) -> bool:
        """Say whether the setting is so near shut that the table gives no Kv for it."""
        return setting < self.narrowest

    def counts_as_open(self, setting: float) -> bool:
        return setting >= self.widest

    def is_too_wide(self, setting: float) -> bool:
        return setting > self.widest

    def within_table(self, setting: float) -> float:
        """Give the setting, or the narrowest in the table if it is below that."""
        return max(setting, self.narrowest)

    def next_wider(self, setting: float) -> float:
        return self._no_wider_than_open(round(setting + self.model.step, 4))

    def setting_for(self, kv: float) -> float:
        """Give the mark that comes nearest to this Kv."""
        return self._no_wider_than_open(self.model.setting_for(kv))

    def half_step_setting_for(self, kv: float) -> float:
        """Give the mark, or the point half way between two marks, that comes nearest to this Kv."""
        return self._no_wider_than_open(_with_half_steps(self.model).setting_for(kv))

    def loss_kv(self, setting: float) -> float:
        """Give the Kv of the whole valve at a setting in its table."""
        return self.model.loss_kv(setting)

    def _no_wider_than_open(self, setting: float) -> float:
        return min(setting, self.widest)


@cache
def _with_half_steps(model: ValveModel) -> ValveModel:
    return replace(model, step=model.step / 2)
