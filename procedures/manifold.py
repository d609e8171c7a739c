"""Radiant circuits on one manifold. With flow meters they are balanced by them; without, by their calculated drops."""

from collections.abc import Sequence
from dataclasses import replace

from tabtool.errors import Refused
from tabtool.hydraulics.presets import ManifoldCircuit, manifold_drops
from tabtool.hydraulics.valves import LEAST_SIGNAL, valve_dp
from tabtool.site import Equipment, Site, ValveModel
from tabtool.site.preflight import PRESET_CHECKS
from tabtool.steps import Adjust, Ask, Brief, Command, Outcome, Procedure, Prompter, Read, Result, Steps, Verdict
from tabtool.units import Amount, Kind

from .balancing.shared import balance
from .common.last_step import CAPPED, MARKED, WHY_MARKED, last_step
from .common.preset_round import loop_dp, models_for, open_kv, preset_for, set_all

_FLOW_METER = ValveModel(name="Manifold flow meter", kind="direct-reading")
_EXPONENT = 1.85  # of a circuit's flow, between its tube's 1.75 and its valves' 2


def _station(site: Site, tags: tuple[str, ...]) -> Equipment | None:
    """The one branch that feeds all the circuits."""
    parents = {terminal.parent for terminal in site.terminals(*tags)}
    return site[parent] if len(parents) == 1 and (parent := parents.pop()) and site.children(tags[0]) else None


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    if not _station(site, tags):
        return "it is for one manifold: a branch that feeds only its circuits"
    if not site.connected_flow(tags[0]):
        return "its circuits have no design flow"
    return "its valves are pressure-independent" if any(t.pressure_independent for t in site.terminals(*tags)) else ""


class _Manifold(Prompter):
    def __init__(self, brief: Brief) -> None:
        super().__init__()
        station = _station(brief.site, brief.tags)
        assert station
        self.brief, self.site, self.station = brief, brief.site, station
        self.circuits = [item for item in self.site.children(station.tag) if item.design_flow_l_s]
        self.fluid = self.site.fluid(station.tag)
        self._last_tube: str | None = None
        self._station_setting: float | None = None

    def run(self) -> Steps[Outcome]:
        self.stage = "Getting ready"
        tabled = all(any(model.table for model in self.site.models_of(circuit.tag)) for circuit in self.circuits)
        text, why = "Does each circuit have a flow meter?", "Without them, settings are worked out from the tubes."
        if (yield from self.choose("flow-meters", text, ("no", "yes") if tabled else ("yes", "no"), why)) == "yes":
            return (yield from balance(self._with_flow_meters(), compensate=False))
        return (yield from self._by_calculation())

    def _with_flow_meters(self) -> Brief:
        def metered(item: Equipment) -> Equipment:
            has_one = any(model.kind == "direct-reading" for model in self.site.models_of(item.tag))
            return replace(item, valve=_FLOW_METER.name) if item in self.circuits and not has_one else item

        site = replace(
            self.site, equipment=list(map(metered, self.site.equipment)), models=(*self.site.models, _FLOW_METER)
        )
        return replace(self.brief, site=site)

    def _by_calculation(self) -> Steps[Outcome]:
        self.stage, tag, density = "Design data", self.station.tag, self.fluid.density
        models = yield from models_for(self, self.brief)
        why = "It is in the manifold's data sheet. Skip this if the circuits have no isolating valves."
        isolating = yield from self.figure(None, tag, "isolating valves' Cv or Kv", Kind.COEFFICIENT, (0.01, 1000), why)
        known: dict[str, ManifoldCircuit] = {}
        untabled = None
        if not all(open_kv(models.get(item.tag)) for item in self.circuits):
            untabled = yield from self.figure(
                None, tag, "balancing valves' open Cv or Kv", Kind.COEFFICIENT, (0.01, 1000)
            )
        for item in self.circuits:
            kv = open_kv(models.get(item.tag)) or untabled
            if kv and (drop := (yield from self._drop(item))) is not None:
                known[item.tag] = ManifoldCircuit(item.design_flow_l_s or 0.0, drop, kv, isolating)
            else:
                self.note(item.tag, "left-out", "It has no setting: its tube, length or valve is not known.")
        if not known:
            return Outcome([], self.findings)
        needed, drops = manifold_drops(list(known.values()), density)
        presets = []
        for (name, circuit), drop in zip(known.items(), drops, strict=True):
            others = (Amount(circuit.dp, Kind.DP), " in its tube − ", Amount(needed - drop - circuit.dp, Kind.DP))
            sums = ("Drop = ", Amount(needed, Kind.DP), " across the station − ", *others, " in its isolating valve.")
            presets.append(preset_for(self.brief, name, models.get(name), drop, sums))
        presets = yield from set_all(self, self.brief, presets, models)
        across = yield from self._set_station(needed, models.get(tag))
        yield from last_step(self, tag, "locked", (MARKED, CAPPED), WHY_MARKED)
        results = [
            self._inferred(p, known[p.tag], needed - drop, across, models)
            for p, drop in zip(presets, drops, strict=True)
        ]
        if self._station_setting is not None:
            results.insert(0, self._station_result(results))
        self.note(
            tag, "set-point", ("The circuits are at design with ", Amount(needed, Kind.DP), " across the station.")
        )
        return Outcome(results, self.findings, dp_setpoint_kpa=needed)

    def _station_result(self, circuits: Sequence[Result]) -> Result:
        """Every circuit's flow hangs on its setting, which must therefore be on record."""
        tag = self.station.tag
        flows, design = [one.flow_l_s for one in circuits if one.flow_l_s], self.site.connected_flow(tag)
        result = Result(tag=tag, verdict="skipped", basis="inferred", design_l_s=design, setting=self._station_setting)
        if len(flows) < len(self.circuits) or any(one.verdict == "inconclusive" for one in circuits):
            return replace(result, remark="Not every circuit's flow is known.")
        band, remark = self.brief.band(tag), "The sum of its circuits' calculated flows."
        verdict: Verdict = "pass" if band.holds(sum(flows) / design) else "fail"
        return replace(result, verdict=verdict, flow_l_s=sum(flows), tolerance=band, remark=remark)

    def _drop(self, item: Equipment) -> Steps[float | None]:
        if item.design_dp_kpa and not item.dp_is_ceiling:
            return item.design_dp_kpa
        length = yield from self.figure(item.length_m, item.tag, "loop length", Kind.LENGTH, (1, 1000))
        tube = item.tube
        for _ in range(4):
            if length is None:
                return None
            if tube:
                try:
                    return loop_dp(self.site, item, tube, length)
                except Refused as fault:
                    self.warn(str(fault))
            text, why = (
                f"Which tube is {item.tag}? Like 1/2 PEX, or its bore.",
                "Its drop follows from its bore and length.",
            )
            answer = yield from self.ask(Ask(topic="tube", at=item.tag, default=self._last_tube, text=text, why=why))
            tube = self._last_tube = answer.text
            length = length if tube else None
        return None

    def _set_station(self, needed: float, model: ValveModel | None) -> Steps[float | None]:
        self.stage, tag = "Station", self.station.tag
        why = "The settings give design flow only at this pressure between the supply and return manifolds."
        text = "From the controls, command every circuit open."
        opening = Command(tags=tuple(item.tag for item in self.circuits), position="open", text=text, why=why)
        if not (yield from self.ask(opening)).ok:
            self.note(tag, "not-ready", "The circuits were not confirmed open, so no flow can be inferred.")
            return None
        quantity = "dp" if self.station.kind.drives_water else "coil_dp"
        text = f"Read the pressure between the supply and return manifolds of {tag}."
        across = (yield from self.ask(Read(at=tag, quantity=quantity, text=text, why=why))).value
        if across is None or abs(across / needed - 1) < 0.05 or not (model or self.station.kind.drives_water):
            return across
        words = (f"Turn {tag} until the manifolds are ", Amount(needed, Kind.DP), " apart, or as near as they come.")
        most = model.most if model and model.table else 100.0 if self.station.kind.drives_water else None
        step = Adjust(
            at=tag, watch=tag, quantity=quantity, target=needed, before=across, most=most, text=words, why=why
        )
        if (answer := (yield from self.ask(step))).setting == 0:
            self.note(tag, "left-shut", "It has been left shut or stopped.")
        self._station_setting = answer.setting
        return across if answer.value is None else answer.value

    def _inferred(
        self,
        preset: Result,
        circuit: ManifoldCircuit,
        fixed: float,
        across: float | None,
        models: dict[str, ValveModel],
    ) -> Result:
        """Its flow, from the setting as made and the station's pressure as read."""
        model, setting = models.get(preset.tag), preset.setting
        if across is None or not model or not setting or setting < model.least:
            return preset
        at_design = fixed + valve_dp(model.loss_kv(setting), circuit.flow, self.fluid.density)
        ratio, band = (across / at_design) ** (1 / _EXPONENT), self.brief.band(preset.tag)
        sound: Verdict = "pass" if across >= LEAST_SIGNAL else "inconclusive"
        arithmetic = (
            "At this setting design flow takes ",
            Amount(at_design, Kind.DP),
            "; the station has ",
            Amount(across, Kind.DP),
            ".",
        )
        return replace(
            preset,
            verdict=sound if band.holds(ratio) else "fail",
            flow_l_s=ratio * circuit.flow,
            kv=model.loss_kv(setting),
            tolerance=band,
            working=(*preset.working, arithmetic),
            remark="Calculated from its tube and setting. The flow itself was not read.",
        )


manifold = Procedure(
    title="Manifold",
    summary="Balances radiant circuits, with or without flow meters.",
    run=lambda brief: _Manifold(brief).run(),
    unfit=_unfit,
    rank=60,
    schedule_checks=PRESET_CHECKS,
)
