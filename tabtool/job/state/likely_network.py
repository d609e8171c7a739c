"""A system's network as it probably is: the schedule's shape, with the flows and pressures that the job has read.

It only decides what is read again, and none of its figures is reported as a flow.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from ...hydraulics.response import NO_PARENT, Leg, Response
from ...hydraulics.valves import valve_dp
from ...site import Equipment, Site, ValveModel
from ...steps import Result

# What is assumed where the job knows no better, in kPa. All are our own judgement of a usual system.
_COIL_DP = 15.0
_CONTROL_VALVE_DP = 6.0
_FITTINGS_DP = 4.0
_VALVE_DP = 6.0  # of a balancing valve whose Kv is not known
_MAIN_DP = 3.5  # from one tee to the next, out and back
_MOST_MAINS_DP = 60.0  # along a whole module, however many tees it has
_PLANT_DP = 12.0
# And as shares.
_PUMP_DROOP = 0.25  # of its head: how much more it gives at shut-off
_UNSEEN_SOURCE = 0.5  # of a system's pressure: the losses on the way to it, where no pump is scheduled
_REVERSE_RETURN_SHARED = 0.6  # of a module's mains: what two circuits have in common, whichever two they are
_LEAST_FLOW = 0.2  # of design: a flow under this says little about the circuit
_NO_FLOW = 1e-5  # l/s: stands in for none, so that every slope is finite

# A pressure-independent valve is taken as this many times stiffer than a manual one: 2 % of flow over its range.
REGULATOR_STIFFNESS = 50.0
# A top module of more terminals than this may be a flat list of what is really piped in branches. Our own judgement.
_MOST_ON_ONE_MAIN = 8


@dataclass
class Circuit:
    """One item of equipment, at the flow that was last read there."""

    item: Equipment
    place: int  # in pipe order
    model: ValveModel | None
    result: Result | None
    density: float
    flow: float = 0.0
    setting: float | None = None  # at which it has that flow
    valve_dp: float = 0.0
    is_dp_known: bool = False
    pressure: float = 0.0  # across it and all that it feeds
    main_dp: float = 0.0  # from the tee before its own
    main_slope: float = 0.0
    own_slope: float = 0.0
    spare_dp: float = math.inf  # what the pressure-independent valves at or behind it can lose and still regulate
    shut_off_head: float = 0.0  # of a pump, at the speed `setting`
    is_regulating: bool = False
    may_hide_branches: bool = False  # its module is a flat list

    @property
    def dp_as_read(self) -> float | None:
        return self.result.dp_kpa if self.result else None

    def kv_at(self, setting: float | None) -> float | None:
        """Give the Kv of its whole valve at a setting, where that is known."""
        model = self.model
        if setting is None or not model or not model.scale:
            return None
        if model.scale.is_shut(setting):
            return 0.0
        if model.scale.covers(setting):
            return model.loss_kv(setting)
        return None

    def dp_through(self, kv: float) -> float:
        return valve_dp(kv, self.flow, self.density)


class LikelyNetwork:
    """The circuits of one system, and how a change at one of them spreads to the others."""

    def __init__(self, site: Site, system: str, results: Mapping[str, Result]) -> None:
        self._site = site
        density = site.systems[system].density
        self.circuits: dict[str, Circuit] = {}
        for place, item in enumerate(site.in_pipe_order(system)):
            result = results.get(item.tag)
            setting = result.setting if result else None
            model = _model_of(site, item, result)
            self.circuits[item.tag] = Circuit(item, place, model, result, density, setting=setting)
        for circuit in reversed(self.circuits.values()):
            self._work_out(circuit)
        roots = [self.circuits[root.tag] for root in site.roots(system)]
        self._join_roots(roots)
        self._mark_flat_list([root for root in roots if site.terminals(root.item.tag)])
        for circuit in self.circuits.values():
            self._fill_unknown_drops(circuit)
        self.response = Response([self._leg(circuit) for circuit in self.circuits.values()])
        self.flows: NDArray[np.float64] = np.array([circuit.flow for circuit in self.circuits.values()])
        self.in_flat_list = np.array([circuit.may_hide_branches for circuit in self.circuits.values()])

    def _children(self, circuit: Circuit) -> list[Circuit]:
        return [self.circuits[child.tag] for child in self._site.children(circuit.item.tag)]

    def _work_out(self, circuit: Circuit) -> None:
        """Find a circuit's flow and pressure, once those of all that it feeds are known."""
        children = self._children(circuit)
        if children:
            circuit.flow = sum(child.flow for child in children)
            circuit.spare_dp = min(child.spare_dp for child in children)
            behind = _lay_mains(children, circuit.item.reverse_return)
        else:
            design = circuit.item.design_flow_l_s or _NO_FLOW
            circuit.flow = _flow_as_read(circuit, design) or design
            behind = self._load_dp(circuit)
        if circuit.item.kind.drives_water:
            _fit_pump(circuit, behind)
            return
        self._find_valve_dp(circuit, is_end=not children)
        circuit.pressure = behind + circuit.valve_dp
        own_dp = circuit.valve_dp if children else circuit.pressure
        circuit.own_slope = 2 * own_dp / circuit.flow
        if circuit.is_regulating:
            circuit.own_slope = REGULATOR_STIFFNESS * 2 * circuit.pressure / circuit.flow

    def _load_dp(self, circuit: Circuit) -> float:
        """Give the loss of a far end's coil, control valve and fittings."""
        item = circuit.item
        load = (circuit.flow / (item.design_flow_l_s or circuit.flow)) ** 2
        control_dp = _CONTROL_VALVE_DP * load
        if item.control_kv:
            control_dp = circuit.dp_through(item.control_kv)
        return ((item.design_dp_kpa or _COIL_DP) + _FITTINGS_DP) * load + control_dp

    def _find_valve_dp(self, circuit: Circuit, is_end: bool) -> None:
        item = circuit.item
        read = circuit.dp_as_read
        kv = circuit.kv_at(circuit.setting) or _kv_as_typed(circuit)
        if item.pressure_independent:
            least, _ = item.working_range_kpa
            circuit.valve_dp = read or least
            circuit.is_dp_known = bool(read)
            circuit.is_regulating = circuit.valve_dp >= least
            if circuit.is_regulating:
                circuit.spare_dp = circuit.valve_dp - least
        elif kv and _flow_as_read(circuit, circuit.flow):
            circuit.valve_dp = circuit.dp_through(kv)
            circuit.is_dp_known = True
        elif item.valve or is_end:
            circuit.valve_dp = _VALVE_DP

    def _join_roots(self, roots: list[Circuit]) -> None:
        """Feed from one unseen source the roots that have no pump."""
        fed = [root for root in roots if not root.item.kind.drives_water]
        if fed:
            pressure = _lay_mains(fed, reverse_return=False)
            fed[0].main_slope += 2 * _UNSEEN_SOURCE * pressure / sum(root.flow for root in fed)

    def _mark_flat_list(self, module: list[Circuit]) -> None:
        """Mark the terminals of the first module that has more than one circuit, if there are many."""
        while len(module) == 1:
            module = self._children(module[0])
        ends = [circuit for circuit in module if self._site.is_end(circuit.item)]
        for circuit in ends:
            circuit.may_hide_branches = len(ends) > _MOST_ON_ONE_MAIN

    def _fill_unknown_drops(self, parent: Circuit) -> None:
        """Give the valves of unknown Kv what is left of the pressure at their tees, since they were set to take it."""
        children = self._children(parent)
        if not children:
            return
        pressure = parent.pressure - parent.valve_dp
        for child in children:
            pressure -= child.main_dp
            left = pressure - child.pressure
            if left > 0 and child.item.valve and not child.is_dp_known and not child.item.pressure_independent:
                child.valve_dp += left
                child.pressure += left
                child.own_slope += 2 * left / child.flow

    def _leg(self, circuit: Circuit) -> Leg:
        parent = circuit.item.parent
        return Leg(self.circuits[parent].place if parent else NO_PARENT, circuit.own_slope, circuit.main_slope)


def _model_of(site: Site, item: Equipment, result: Result | None) -> ValveModel | None:
    models = site.models_of(item.tag)
    named = [model for model in models if result and model.name == result.model]
    return next(iter(named or models), None)


def _kv_as_typed(circuit: Circuit) -> float | None:
    """Give the Kv that a valve with no table was read by, if that is the whole valve's."""
    if circuit.result and circuit.model and circuit.model.measurement.ports_span_seat:
        return circuit.result.kv
    return None


def _flow_as_read(circuit: Circuit, expected: float) -> float | None:
    result = circuit.result
    if result and result.flow_l_s and result.flow_l_s > _LEAST_FLOW * expected:
        return result.flow_l_s
    return None


def _lay_mains(module: Sequence[Circuit], reverse_return: bool) -> float:
    """Give each circuit of a module its length of main, and give the pressure that the module takes."""
    carried = sum(circuit.flow for circuit in module)
    main_dp = min(_MAIN_DP, _MOST_MAINS_DP / len(module))
    if reverse_return:
        module[0].main_dp = main_dp * (len(module) + 1) / 2
        module[0].main_slope = 2 * _REVERSE_RETURN_SHARED * main_dp * len(module) / carried
    else:
        for circuit in module:
            circuit.main_dp = main_dp
            circuit.main_slope = 2 * main_dp / carried
            carried = max(carried - circuit.flow, _NO_FLOW)
    lost = 0.0
    known: list[float] = []
    guessed: list[float] = []
    for circuit in module:
        lost += circuit.main_dp
        if circuit.is_dp_known:
            known.append(lost + circuit.pressure)
        else:
            guessed.append(lost + circuit.pressure)
    if known:
        return fmean(known)
    return max(guessed)  # the index circuit, whose valve is open


def _fit_pump(pump: Circuit, needed: float) -> None:
    """Give a pump its head and the slope of its curve. What its head has over the `needed` is lost in the plant."""
    item = pump.item
    head = pump.dp_as_read or needed + _PLANT_DP
    droop = _PUMP_DROOP * head
    if item.shut_off_head_kpa and item.design_dp_kpa and item.shut_off_head_kpa > item.design_dp_kpa:
        load = pump.flow / (item.design_flow_l_s or pump.flow)
        droop = (item.shut_off_head_kpa - item.design_dp_kpa) * load**2
    plant_dp = max(head - needed, 0.0)
    pump.pressure = needed
    pump.shut_off_head = needed + plant_dp + droop
    pump.own_slope = 2 * (plant_dp + droop) / pump.flow
