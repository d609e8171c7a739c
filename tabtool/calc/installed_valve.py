"""What a job's schedule and results say about one valve's circuit and the pump that feeds it."""

from collections.abc import Mapping
from typing import NamedTuple

from ..hydraulics.parts import Coil
from ..hydraulics.pumps import curve_factor
from ..hydraulics.valves import valve_dp
from ..site import Equipment, Site
from ..steps import Result
from ..units import Amount


class Known(NamedTuple):
    value: float
    what: str  # as a note names it


class PumpFigures:
    """None is unknown."""

    def __init__(self, pump: Equipment, result: Result | None, density: float) -> None:
        self.item, self.result = pump, result
        self.rated_head, rated_shut_off = (
            head and head * curve_factor(density) for head in (pump.design_dp_kpa, pump.shut_off_head_kpa)
        )
        figures = {label: words[0] for label, words in (result.figures if result else ()) if words}
        read = {label: first.value for label, first in figures.items() if isinstance(first, Amount)}
        self.standing, self.suction, self.discharge = map(read.get, ("Standing pressure", "Suction", "Discharge"))
        self.head_read = (result and result.dp_kpa) or None
        self.speed = result.setting / 100 if result and result.setting else 1.0
        self.head = self._first((self.head_read, "measured head"), (self.rated_head, "scheduled head"))
        self.shut_off = self._first(
            (read.get("Shut-off head"), "measured shut-off head"), (rated_shut_off, "scheduled shut-off head")
        )

    def _first(self, *candidates: tuple[float | None, str]) -> Known | None:
        return next((Known(value, f"{self.item.tag}'s {what}") for value, what in candidates if value), None)


class Installed:
    """Drops are at `flow`: the design flow, or failing that the one read. None is unknown."""

    def __init__(self, site: Site, tag: str, results: Mapping[str, Result]) -> None:
        self.item = item = site[tag]
        self.fluid = site.fluid(tag)
        self.models = site.models_of(tag)
        self.result = result = results.get(item.tag)
        self.design = site.design_flow(tag) or None
        measured = result if result and result.basis == "measured" and result.verdict != "skipped" else None
        self.flow_read = measured.flow_l_s if measured else None
        self.dp_read = measured.dp_kpa if measured else None
        self.flow = self.design or self.flow_read or None
        upstream = [item, *site.ancestors(tag)]
        self.pump = next(
            (PumpFigures(up, results.get(up.tag), self.fluid.density) for up in upstream if up.kind.drives_water), None
        )
        self.relieved = any(up.bypass == "differential" for up in upstream[1:])
        self.three_way = item.bypass == "three-way"
        self.hottest = max(t for t in (self.fluid.celsius, item.water_in_degc, item.water_out_degc) if t is not None)

    @property
    def control_dp(self) -> float | None:
        """Across the control valve, fully open."""
        kv = self.item.control_kv
        return valve_dp(kv, self.flow, self.fluid.density) if kv and self.flow else None

    @property
    def other_drops(self) -> list[Known]:
        """What passes to the control valve as it closes. The circuit's own pipes add more, which is not known."""
        item, drops = self.item, []
        if item.design_dp_kpa and self.design and not item.kind.drives_water and not item.dp_is_ceiling:
            drops.append(Known(item.design_dp_kpa, "scheduled for the coil"))
        # A fixed orifice's signal is not its loss, and past a three-way valve the balancing valve's flow is steady.
        counts = all(model.measurement.ports_span_seat for model in self.models) and not self.three_way
        if counts and self.dp_read and self.flow_read and self.flow and not item.pressure_independent:
            at_flow = Coil(self.flow_read, self.dp_read, exponent=2).loss(self.flow)
            drops.append(Known(at_flow, "for the balancing valve, scaled from its reading"))
        return drops

    @property
    def circuit_dp(self) -> float | None:
        """The least that the control valve holds when closed."""
        control, others = self.control_dp, self.other_drops
        return control + sum(drop.value for drop in others) if control and others else None
