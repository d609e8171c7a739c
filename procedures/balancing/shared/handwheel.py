"""The handwheel of one valve in a balance. Other code asks it or its scale, and never orders settings itself."""

from dataclasses import replace
from functools import cache, cached_property

from tabtool.hydraulics.valves import LEAST_SIGNAL, WEAK_SIGNAL, valve_dp, valve_kv
from tabtool.site import ValveModel


class Handwheel:
    """The handwheel of one valve whose model has a table of Kv against setting."""

    def __init__(self, model: ValveModel, design_flow: float, density: float) -> None:
        assert model.scale
        self.model = model
        self.scale = model.scale
        self.held_at: float | None = None  # it is opened no further, since it stands in for another valve
        self.takes_half_steps = True  # until the technician shows that it cannot be set between two marks
        self._design_flow = design_flow
        self._density = density

    @property
    def highest_mark(self) -> float:
        """The largest number that can be entered as its setting."""
        return self.scale.highest

    @property
    def fully_open(self) -> float | None:
        """None where its table stops short of that."""
        return self.scale.fully_open

    @property
    def shut(self) -> float | None:
        """None where no mark shuts it."""
        return self.scale.shut

    @property
    def narrowest(self) -> float:
        """The setting nearest to shut that its table covers."""
        return self.scale.narrowest

    @property
    def widest(self) -> float:
        """The setting that counts as open: the end of its table, unless the valve is held or is much too large."""
        if self.held_at is not None:
            return self.held_at
        return self._widest_with_a_signal

    @cached_property
    def _widest_with_a_signal(self) -> float:
        kv = self.model.widest_measuring_kv
        if not kv or not self.model.measurement.ports_span_seat:
            return self.scale.widest
        if valve_dp(kv, self._design_flow, self._density) >= LEAST_SIGNAL:
            return self.scale.widest
        return self.model.setting_for(valve_kv(self._design_flow, WEAK_SIGNAL, self._density))

    def words(self, setting: float) -> str:
        return self.scale.words(setting)

    def instruction(self, tag: str, setting: float) -> str:
        """Give the sentence that asks for a setting."""
        if setting == self.fully_open:
            return f"Open {tag} fully, to {self.words(setting)}."
        return f"Turn {tag} to {self.words(setting)}."

    def is_shut(self, setting: float | None) -> bool:
        return self.scale.is_shut(setting)

    def is_off_table(self, setting: float) -> bool:
        """Say whether the table gives no Kv for the setting."""
        return not self.scale.covers(setting)

    def is_below_table(self, setting: float) -> bool:
        """Say whether the setting is so near shut that the table gives no Kv for it."""
        return self.scale.is_wider(self.narrowest, than=setting)

    def counts_as_open(self, setting: float) -> bool:
        return not self.scale.is_wider(self.widest, than=setting)

    def is_too_wide(self, setting: float) -> bool:
        return self.scale.is_wider(setting, than=self.widest)

    def within_table(self, setting: float) -> float:
        """Give the setting, or the end of the table if it lies beyond that."""
        return self.scale.nearest_covered(setting)

    def next_try(self, asked: float, made: float) -> float:
        """Give what to ask for after a setting was made off the table. Its narrow end may lie between two marks."""
        if asked == self.narrowest and abs(made - asked) < self.model.step:
            return self.next_wider(made)
        return self.within_table(asked)

    def off_table_words(self, setting: float) -> str:
        """Say on which side of its table a setting lies."""
        return "below its table" if self.is_below_table(setting) else "beyond the end of its table"

    def next_wider(self, setting: float) -> float:
        return self._no_wider_than_open(self.scale.widened(setting, self.model.step))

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
        return self.widest if self.is_too_wide(setting) else setting


@cache
def _with_half_steps(model: ValveModel) -> ValveModel:
    return replace(model, step=model.step / 2)
