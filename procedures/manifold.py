"""Radiant circuits on one manifold. With flow meters they are balanced by them; without, by their calculated drops."""

from collections.abc import Sequence
from dataclasses import replace

from tabtool.errors import Refused
from tabtool.hydraulics.presets import ManifoldCircuit, manifold_drops
from tabtool.hydraulics.valves import LEAST_SIGNAL, valve_dp
from tabtool.site import Equipment, Site, ValveModel
from tabtool.site.kinds import DIRECT_READING
from tabtool.site.preflight import PRESET_CHECKS
from tabtool.steps import (
    Adjust,
    Ask,
    Brief,
    Command,
    Outcome,
    Procedure,
    Read,
    Result,
    Steps,
    Verdict,
    finding_kinds,
)
from tabtool.units import Amount, Kind

from .balancing.proportional import run_proportional
from .common.guide import Guide
from .common.labels import NO, YES
from .common.last_step import CAPPED, MARKED, WHY_MARKED, last_step
from .common.preset_round import loop_dp, models_for, open_kv, preset_for, set_all

_FLOW_METER = ValveModel(name="Manifold flow meter", kind=DIRECT_READING.name)
_FLOW_EXPONENT = 1.85  # a circuit's drop goes with this power of its flow: between its tube's 1.75 and its valves' 2
_NEAR_ENOUGH = 0.05  # of the station's pressure, which is under 3 % of flow; our own judgement
_TUBE_TRIES = 4  # so that a run ends, whatever is typed
_POSSIBLE_KV = (0.01, 1000)
_WHY_STATION = "The settings give design flow only at this pressure between the supply and return manifolds."


def _station(site: Site, tags: tuple[str, ...]) -> Equipment | None:
    """Give the one branch that feeds all the circuits, if there is one."""
    parents = {terminal.parent for terminal in site.terminals(*tags)}
    if len(parents) != 1 or not site.children(tags[0]):
        return None
    parent = parents.pop()
    return site[parent] if parent else None


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    if not _station(site, tags):
        return "it is for one manifold: a branch that feeds only its circuits"
    if not site.connected_flow(tags[0]):
        return "its circuits have no design flow"
    if any(terminal.pressure_independent for terminal in site.terminals(*tags)):
        return "its valves are pressure-independent"
    return ""


class _Manifold(Guide):
    """One run on one manifold. The station is the branch or pump that feeds its circuits."""

    def __init__(self, brief: Brief) -> None:
        super().__init__()
        station = _station(brief.site, brief.tags)
        assert station
        self.brief = brief
        self.site = brief.site
        self.station = station
        self.circuits = [item for item in self.site.children(station.tag) if item.design_flow_l_s]
        self.density = self.site.fluid(station.tag).density
        self.models: dict[str, ValveModel] = {}
        self._last_tube: str | None = None
        self._station_setting: float | None = None

    def run(self) -> Steps[Outcome]:
        self.stage = "Getting ready"
        all_have_tables = all(any(model.table for model in self.site.models_of(item.tag)) for item in self.circuits)
        choice = yield from self.ask_choice(
            topic="flow-meters",
            text="Does each circuit have a flow meter?",
            choices=(NO, YES) if all_have_tables else (YES, NO),
            why="Without them, settings are worked out from the tubes.",
        )
        if choice == YES.id:
            return (yield from run_proportional(self._brief_with_flow_meters()))
        return (yield from self._by_calculation())

    def _brief_with_flow_meters(self) -> Brief:
        """Give the brief with a flow meter on each circuit that the schedule gives none."""
        equipment = []
        for item in self.site.equipment:
            has_meter = any(model.measurement is DIRECT_READING for model in self.site.models_of(item.tag))
            if item in self.circuits and not has_meter:
                item = replace(item, valve=_FLOW_METER.name)
            equipment.append(item)
        site = replace(self.site, equipment=equipment, models=(*self.site.models, _FLOW_METER))
        return replace(self.brief, site=site)

    def _by_calculation(self) -> Steps[Outcome]:
        """Set each valve to match the neediest circuit, and the station to the pressure that it needs."""
        self.stage = "Design data"
        self.models = yield from models_for(self, self.brief)
        circuits = yield from self._ask_circuits()
        if not circuits:
            return Outcome([], self.findings)
        needed, valve_drops = manifold_drops(list(circuits.values()), self.density)
        presets = [
            self._preset(tag, circuits[tag], needed, drop) for tag, drop in zip(circuits, valve_drops, strict=True)
        ]
        presets = yield from set_all(self, self.brief, presets, self.models)
        station_dp = yield from self._set_station(needed)
        yield from last_step(self, self.station.tag, "locked", (MARKED, CAPPED), WHY_MARKED)
        results = [
            self._infer_flow(preset, circuits[preset.tag], needed - drop, station_dp)
            for preset, drop in zip(presets, valve_drops, strict=True)
        ]
        if self._station_setting is not None:
            results.insert(0, self._station_result(results))
        text = ("The circuits are at design with ", Amount(needed, Kind.DP), " across the station.")
        self.add_finding(self.station.tag, finding_kinds.SET_POINT, text)
        return Outcome(results, self.findings, dp_setpoint_kpa=needed)

    def _ask_circuits(self) -> Steps[dict[str, ManifoldCircuit]]:
        """Ask for what the schedule lacks, and give by tag the circuits that can then be worked out."""
        isolating_kv = yield from self.ask_number(
            topic="isolating valves' Cv or Kv",
            at=self.station.tag,
            what="isolating valves' Cv or Kv",
            kind=Kind.COEFFICIENT,
            within=_POSSIBLE_KV,
            why="It is in the manifold's data sheet. Skip this if the circuits have no isolating valves.",
        )
        typed_kv = None
        if not all(open_kv(self.models.get(item.tag)) for item in self.circuits):
            typed_kv = yield from self.ask_number(
                topic="balancing valves' open Cv or Kv",
                at=self.station.tag,
                what="balancing valves' open Cv or Kv",
                kind=Kind.COEFFICIENT,
                within=_POSSIBLE_KV,
            )
        circuits = {}
        for item in self.circuits:
            kv = open_kv(self.models.get(item.tag)) or typed_kv
            drop = None
            if kv:
                drop = yield from self._tube_drop(item)
            if kv and drop is not None:
                circuits[item.tag] = ManifoldCircuit(item.design_flow_l_s or 0.0, drop, kv, isolating_kv)
            else:
                text = "It has no setting: its tube, length or valve is not known."
                self.add_finding(item.tag, finding_kinds.LEFT_OUT, text)
        return circuits

    def _tube_drop(self, item: Equipment) -> Steps[float | None]:
        """Give a circuit's drop at design flow, as scheduled or else from its tube and length."""
        if item.design_dp_kpa and not item.dp_is_ceiling:
            return item.design_dp_kpa
        length = yield from self.ask_number(
            topic="loop length",
            at=item.tag,
            what="loop length",
            kind=Kind.LENGTH,
            within=(1, 1000),
            known=item.length_m,
        )
        if length is None:
            return None
        tube = item.tube
        for _ in range(_TUBE_TRIES):
            if tube:
                try:
                    return loop_dp(self.site, item, tube, length)
                except Refused as fault:
                    self.warn(str(fault))
            tube = yield from self._ask_tube(item.tag)
            if not tube:
                break
        return None

    def _ask_tube(self, tag: str) -> Steps[str | None]:
        text = f"Which tube is {tag}? Like 1/2 PEX, or its bore."
        why = "Its drop follows from its bore and length."
        answer = yield from self.ask(Ask(topic="tube", at=tag, default=self._last_tube, text=text, why=why))
        self._last_tube = answer.text
        return answer.text

    def _preset(self, tag: str, circuit: ManifoldCircuit, station_dp: float, valve_drop: float) -> Result:
        arithmetic = (
            "Drop = ",
            Amount(station_dp, Kind.DP),
            " across the station − ",
            Amount(circuit.dp, Kind.DP),
            " in its tube − ",
            Amount(station_dp - valve_drop - circuit.dp, Kind.DP),
            " in its isolating valve.",
        )
        return preset_for(self.brief, tag, self.models.get(tag), valve_drop, arithmetic)

    def _set_station(self, needed: float) -> Steps[float | None]:
        """Bring the pressure between the manifolds to what is needed, and give it as it is left."""
        self.stage = "Station"
        tag = self.station.tag
        is_pump = self.station.kind.drives_water
        circuit_tags = tuple(item.tag for item in self.circuits)
        text = "From the controls, command every circuit open."
        opened = yield from self.ask(Command(tags=circuit_tags, position="open", text=text, why=_WHY_STATION))
        if not opened.ok:
            text = "The circuits were not confirmed open, so no flow can be inferred."
            self.add_finding(tag, finding_kinds.NOT_READY, text)
            return None
        quantity = "dp" if is_pump else "coil_dp"
        text = f"Read the pressure between the supply and return manifolds of {tag}."
        found = yield from self.ask(Read(at=tag, quantity=quantity, text=text, why=_WHY_STATION))
        can_be_turned = is_pump or tag in self.models
        if found.value is None or abs(found.value / needed - 1) < _NEAR_ENOUGH or not can_be_turned:
            return found.value
        scale = self.models[tag].scale if tag in self.models else None
        step = Adjust(
            at=tag,
            watch=tag,
            quantity=quantity,
            target=needed,
            before=found.value,
            most=self._highest_station_setting(),
            scale=scale,
            text=(f"Turn {tag} until the manifolds are ", Amount(needed, Kind.DP), " apart, or as near as they come."),
            why=_WHY_STATION,
        )
        turned = yield from self.ask(step)
        if scale:
            is_shut = scale.is_shut(turned.setting)
        else:  # on a valve's unknown scale, 0 may as well be fully open
            is_shut = turned.setting == 0 and (is_pump or not turned.value)
        if is_shut:
            self.add_finding(tag, finding_kinds.LEFT_SHUT, "It has been left shut or stopped.")
        self._station_setting = turned.setting
        return found.value if turned.value is None else turned.value

    def _highest_station_setting(self) -> float | None:
        model = self.models.get(self.station.tag)
        if model and model.scale:
            return model.scale.highest
        return 100.0 if self.station.kind.drives_water else None

    def _infer_flow(
        self, preset: Result, circuit: ManifoldCircuit, fixed_dp: float, station_dp: float | None
    ) -> Result:
        """Judge a circuit's flow, from its setting as made and the station's pressure as read.

        `fixed_dp` is what the circuit takes at design flow apart from its balancing valve.
        """
        model = self.models.get(preset.tag)
        if station_dp is None or not model or not model.scale or preset.setting is None:
            return preset
        if not model.scale.covers(preset.setting):
            return preset
        kv = model.loss_kv(preset.setting)
        dp_at_design = fixed_dp + valve_dp(kv, circuit.flow, self.density)
        ratio = (station_dp / dp_at_design) ** (1 / _FLOW_EXPONENT)
        band = self.brief.band(preset.tag)
        verdict: Verdict = "pass"
        if not band.holds(ratio):
            verdict = "fail"
        elif station_dp < LEAST_SIGNAL:
            verdict = "inconclusive"
        arithmetic = (
            "At this setting design flow takes ",
            Amount(dp_at_design, Kind.DP),
            "; the station has ",
            Amount(station_dp, Kind.DP),
            ".",
        )
        return replace(
            preset,
            verdict=verdict,
            flow_l_s=ratio * circuit.flow,
            kv=kv,
            tolerance=band,
            working=(*preset.working, arithmetic),
            remark="Calculated from its tube and setting. The flow itself was not read.",
        )

    def _station_result(self, circuits: Sequence[Result]) -> Result:
        """Judge the station by the sum of its circuits. They all hang on its setting, so that goes on record."""
        tag = self.station.tag
        design = self.site.connected_flow(tag)
        flows = [circuit.flow_l_s for circuit in circuits if circuit.flow_l_s]
        result = Result(tag=tag, verdict="skipped", basis="inferred", design_l_s=design, setting=self._station_setting)
        if len(flows) < len(self.circuits) or any(circuit.verdict == "inconclusive" for circuit in circuits):
            return replace(result, remark="Not every circuit's flow is known.")
        band = self.brief.band(tag)
        return replace(
            result,
            verdict="pass" if band.holds(sum(flows) / design) else "fail",
            flow_l_s=sum(flows),
            tolerance=band,
            remark="The sum of its circuits' calculated flows.",
        )


manifold = Procedure(
    title="Manifold",
    summary="Balances radiant circuits, with or without flow meters.",
    run=lambda brief: _Manifold(brief).run(),
    unfit=_unfit,
    rank=60,
    takes_detours=True,
    schedule_checks=PRESET_CHECKS,
)
