"""What a job's schedule and results say about one valve's circuit and the pump that feeds it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..hydraulics.parts import Coil
from ..hydraulics.pumps import curve_factor
from ..hydraulics.valves import valve_dp
from ..site import Equipment, Site, ValveModel
from ..site.catalogue import catalogue
from ..site.valves import by_name, name_key
from ..steps import Label, Result, known_ids
from ..units import Amount


class Known(NamedTuple):
    """A pressure, and the words in which a note says where it came from."""

    value: float
    what: str


class PumpFigures:
    """A pump's scheduled and measured figures. Each is None where it is not known."""

    def __init__(self, pump: Equipment, result: Result | None, density: float) -> None:
        result = result or Result(tag=pump.tag, verdict="skipped")
        self.item = pump
        self.rated_head = _in_fluid(pump.design_dp_kpa, density)
        self.flow_read = result.flow_l_s
        self.head_read = result.dp_kpa or None
        self.speed = result.setting / 100 if result.setting else 1.0
        self.standing = _pressure(result, known_ids.STANDING_PRESSURE)
        self.suction = _pressure(result, known_ids.SUCTION)
        self.discharge = _pressure(result, known_ids.DISCHARGE)
        self.head = self._best_known("head", self.head_read, self.rated_head)
        self.shut_off = self._best_known(
            "shut-off head", _pressure(result, known_ids.SHUT_OFF_HEAD), _in_fluid(pump.shut_off_head_kpa, density)
        )

    def _best_known(self, name: str, measured: float | None, scheduled: float | None) -> Known | None:
        if measured:
            return Known(measured, f"{self.item.tag}'s measured {name}")
        if scheduled:
            return Known(scheduled, f"{self.item.tag}'s scheduled {name}")
        return None


def _in_fluid(scheduled_head: float | None, density: float) -> float | None:
    """Give the pressure that a maker's head makes in the pumped fluid."""
    return scheduled_head * curve_factor(density) if scheduled_head else None


def _pressure(result: Result, label: Label) -> float | None:
    """Give the amount that one of a result's figures begins with."""
    words = result.figure(label)
    if words and isinstance(words[0], Amount):
        return words[0].value
    return None


class InstalledValve:
    """The valves at one tag, and their circuit. A figure is None where it is not known.

    Drops are at `flow`: the design flow, or failing that the one read. `fitted` is the generation or model that a run
    was told is there.
    """

    def __init__(self, site: Site, tag: str, results: Mapping[str, Result], fitted: str = "") -> None:
        item = site[tag]
        self.item = item
        self.fluid = site.fluid(tag)
        self.models = _possible_models(site, tag, fitted)
        self.design = site.design_flow(tag) or None
        self.three_way = item.bypass == "three-way"
        temperatures = (self.fluid.celsius, item.water_in_degc, item.water_out_degc)
        self.hottest = max(celsius for celsius in temperatures if celsius is not None)

        self.result = results.get(item.tag)
        self.setting = self.result.setting if self.result else None
        self.flow_read: float | None = None
        self.dp_read: float | None = None
        if self.result and self.result.basis == "measured" and self.result.verdict != "skipped":
            self.flow_read = self.result.flow_l_s
            self.dp_read = self.result.dp_kpa
        self.flow = self.design or self.flow_read or None

        ancestors = list(site.ancestors(tag))
        self.relieved = any(ancestor.bypass == "differential" for ancestor in ancestors)
        pump = next((upstream for upstream in (item, *ancestors) if upstream.kind.drives_water), None)
        self.pump = PumpFigures(pump, results.get(pump.tag), self.fluid.density) if pump else None

    @property
    def model(self) -> ValveModel | None:
        """The balancing valve's model, unless it could be any of several."""
        return self.models[0] if len(self.models) == 1 else None

    @property
    def ports_span_seat(self) -> bool:
        return all(model.measurement.ports_span_seat for model in self.models)

    @property
    def signal_kv(self) -> float | None:
        """The Kv that turns the pressure at the balancing valve's ports into a flow."""
        # A flow that was only calculated rests on the valve's loss, which is not always the signal at its ports.
        if self.result and self.result.basis == "measured" and self.result.kv:
            return self.result.kv
        return self.model.measuring_kv(self.setting) if self.model else None

    @property
    def coil_dp(self) -> float | None:
        """The coil's scheduled drop. A pump's head and an upper limit stand in the same column, and do not count."""
        if self.item.kind.drives_water or self.item.dp_is_ceiling:
            return None
        return self.item.design_dp_kpa or None

    @property
    def control_dp(self) -> float | None:
        """The drop across the control valve, fully open."""
        if self.item.control_kv and self.flow:
            return valve_dp(self.item.control_kv, self.flow, self.fluid.density)
        return None

    @property
    def other_drops(self) -> list[Known]:
        """The drops that pass to the control valve as it closes. The circuit's pipes add more, which is not known."""
        drops = []
        if self.coil_dp and self.design:
            drops.append(Known(self.coil_dp, "scheduled for the coil"))
        # A fixed orifice's signal is not its loss, and past a three-way valve the balancing valve's flow is steady.
        reading_counts = self.ports_span_seat and not self.three_way and not self.item.pressure_independent
        if reading_counts and self.dp_read and self.flow_read and self.flow:
            at_flow = Coil(self.flow_read, self.dp_read, exponent=2).loss(self.flow)
            drops.append(Known(at_flow, "for the balancing valve, scaled from its reading"))
        return drops

    @property
    def circuit_dp(self) -> float | None:
        """The least that the control valve holds when closed."""
        if self.control_dp and self.other_drops:
            return self.control_dp + sum(drop.value for drop in self.other_drops)
        return None


def _possible_models(site: Site, tag: str, fitted: str) -> Sequence[ValveModel]:
    """Give the models that fit the schedule's name, narrowed by what a run was told."""
    scheduled = site.models_of(tag)
    if not fitted:
        return scheduled
    if scheduled:
        return [model for model in scheduled if fitted in (model.variant, model.name)] or scheduled
    known = {model.name: model for model in (*catalogue(), *site.models)}
    return by_name(known.values()).get(name_key(fitted), ())
