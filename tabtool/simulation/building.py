"""A system as it might really be built: its schedule, with pipes added and every resistance somewhat off."""

import random
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..hydraulics.coils import AirCoil
from ..hydraulics.network import Circuit, Network, Solution
from ..hydraulics.parts import Coil, Part, Pipe, Pump, Regulator, Valve
from ..hydraulics.tubes import bore_of, tube_loss
from ..hydraulics.valves import valve_dp, valve_kv
from ..site import Equipment, Site, ValveModel

UNSCALED_OPEN = 100.0  # a valve with no table is turned in per cent of its travel
# All these figures are made up, to give a building that looks like a real one.
_BORES = [mm / 1000 for mm in (13, 16, 21, 27, 35, 41, 53, 69, 81, 105, 130, 155, 206, 260, 310, 390, 490, 590)]
_MOST_KPA_PER_M = 0.3  # by which pipes are sized
_SHUT_OFF = 1.25  # of the pump's rated head
_PIV_RANGE = (34.5, 345.0)  # kPa
_STANDING_PRESSURE = 150.0  # kPa
_COIL_MARGIN = 1.06  # coils are chosen a little large
_UNSCHEDULED_COIL_DP = 15  # kPa
_FITTINGS_DP = (4, 14)  # kPa at design flow, from least to most
_UNKNOWN_VALVE_DP = 5.0  # kPa, fully open at design flow
# Standard deviations, as shares.
_KV_SPREAD = 0.015
_SCHEDULED_COIL_SPREAD = 0.2
_SUBMITTAL_COIL_SPREAD = 0.02
_UNSCALED_STEP = 0.5  # per cent, of a pump's speed or of a valve with no table
_SLOWEST_PUMP = 20.0  # per cent


@dataclass
class _AsBuilt:
    """What is really installed at one tag."""

    model: ValveModel | None
    kv_error: float  # its real Kv, or the flow that it holds, over the nominal one
    coil: Coil | None
    fittings: Coil | None
    pipe: Pipe  # the length of main that leads to it
    airflow: float = 1.0  # of design


class _Solved(NamedTuple):
    """The last solution, with the state that it is for."""

    settings: dict[str, float]
    closed: set[str]
    drift: float
    solution: Solution


class Building:
    """The system fed by `pump`. Its pump gives `pump_margin` times the least head that reaches design flow.

    With no margin given, it is the pump that the schedule describes.
    """

    def __init__(
        self,
        site: Site,
        pump: str,
        seed: int = 0,
        *,
        pump_margin: float | None = 1.35,
        spacing: tuple[float, float] = (4, 12),  # metres of main between terminals, from least to most
        half_steps: bool = False,  # whether a handwheel can be set between two marks
    ) -> None:
        self.site = site
        self.pump = pump
        self._density = site.fluid(pump).density
        self._random = random.Random(seed)
        self._spacing = spacing
        self._positions_per_mark = 2 if half_steps else 1
        self._built: dict[str, _AsBuilt] = {}
        self._build(site[pump])
        self.settings = {tag: self.most(tag) for tag in (pump, *self._built)}
        self.closed: set[str] = set()  # a pump here has its discharge valve shut
        self.drift = 1.0  # on the pump's head
        self.least_head = self._head_needed(site[pump])
        if pump_margin:
            head = self.least_head * pump_margin
        else:
            head = site[pump].design_dp_kpa or self.least_head
        self._pump = Pump(site.design_flow(pump) or site.connected_flow(pump), head, _SHUT_OFF * head)
        self._network: Network | None = None
        self._solved: _Solved | None = None

    def _build(self, parent: Equipment) -> None:
        """Make up the pipes and resistances of all that `parent` feeds."""
        children = self.site.children(parent.tag)
        flows = [self.site.design_flow(child.tag) or 0.0 for child in children]
        for place, child in enumerate(children):
            carried = sum(flows) if parent.reverse_return else sum(flows[place:])
            self._built[child.tag] = self._as_built(child, flows[place], carried)
            self._build(child)

    def _as_built(self, item: Equipment, flow: float, carried: float) -> _AsBuilt:
        """Make up one circuit, and the main that brings the `carried` flow to it."""
        models = self.site.models_of(item.tag)
        has_coil = flow > 0 and not self.site.children(item.tag)
        kv_error = self._random.gauss(1, _KV_SPREAD)
        coil = fittings = None
        if has_coil:
            coil = Coil(flow, self._coil_dp(item, flow))
            fittings_dp = self._random.uniform(*_FITTINGS_DP)
            if item.tube:  # a loop off a manifold has hardly any fittings
                fittings_dp *= 0.02
            fittings = Coil(flow, fittings_dp, exponent=2)
        length = self._random.uniform(*self._spacing)
        if item.tube:  # a manifold's loops are side by side
            length *= 0.01
        elif not has_coil:  # branches are farther apart than terminals
            length *= 2
        return _AsBuilt(models[0] if models else None, kv_error, coil, fittings, self._pipe(carried, length))

    def _coil_dp(self, item: Equipment, flow: float) -> float:
        if item.tube and item.length_m:
            return tube_loss(bore_of(item.tube), item.length_m, flow, self.site.fluid(item.tag))
        # Where the coil is to serve as a flow meter, its figure is from the submittal.
        spread = _SUBMITTAL_COIL_SPREAD if item.pressure_independent else _SCHEDULED_COIL_SPREAD
        return (item.design_dp_kpa or _UNSCHEDULED_COIL_DP) * self._random.lognormvariate(0, spread)

    def _pipe(self, flow: float, length: float) -> Pipe:
        """Give the smallest pipe that carries a flow."""
        pipes = [Pipe(length, bore, self.site.fluid(self.pump)) for bore in _BORES]
        return next((pipe for pipe in pipes if pipe.loss(flow) <= _MOST_KPA_PER_M * length), pipes[-1])

    def _head_needed(self, parent: Equipment) -> float:
        """Give the head that all that `parent` feeds needs for design flow, with the index circuit fully open."""
        children = self.site.children(parent.tag)
        flows = [self.site.connected_flow(child.tag) for child in children]
        pipes = [self._built[child.tag].pipe for child in children]
        supply_losses = [pipe.loss(sum(flows[place:])) for place, pipe in enumerate(pipes)]
        reverse_return_losses = [pipe.loss(sum(flows[: place + 1])) for place, pipe in enumerate(pipes)]
        needs = []
        for place, child in enumerate(children):
            way_out = sum(supply_losses[: place + 1])
            way_back = sum(reverse_return_losses[place:]) if parent.reverse_return else way_out
            own = sum(_least_loss(part, flows[place]) for part in self._parts(child) if flows[place])
            needs.append(way_out + way_back + own + self._head_needed(child))
        return float(max(needs, default=0.0))

    def _model_with_table(self, tag: str) -> ValveModel | None:
        if tag == self.pump:
            return None
        model = self._built[tag].model
        return model if model and model.table else None

    def most(self, tag: str) -> float:
        """Give the setting at which a valve is fully open, or the pump at full speed."""
        model = self._model_with_table(tag)
        return model.most if model else UNSCALED_OPEN

    def positions(self, tag: str) -> list[float]:
        """Give every setting at which a handwheel, or the pump's speed, can stand, from shut to open."""
        model = self._model_with_table(tag)
        if model and model.scale:
            scale, step = model.scale, model.step / self._positions_per_mark
            closed = scale.narrowest if scale.shut is None else scale.shut
            count = round(abs(scale.widest - closed) / step)
            return [*(scale.widened(closed, notch * step) for notch in range(count)), scale.widest]
        first = round(_SLOWEST_PUMP / _UNSCALED_STEP) if tag == self.pump else 1
        last = round(UNSCALED_OPEN / _UNSCALED_STEP)
        return [0.0, *(round(count * _UNSCALED_STEP, 4) for count in range(first, last + 1))]

    def turn_until(self, tag: str, watch: str, quantity: str, target: float) -> None:
        """Turn a handwheel to where a reading comes nearest to its target."""

        def miss(position: float) -> float:
            self.settings[tag] = position
            return (self.measure(watch, quantity) or 0.0) - target

        positions = self.positions(tag)[1:]  # never quite shut
        above = bisect_left(positions, 0.0, key=miss)
        either_side = positions[max(above - 1, 0) : above + 1]
        self.settings[tag] = min(either_side, key=lambda position: abs(miss(position)))

    def block(self, tag: str, factor: float) -> None:
        """Make a terminal's strainer resist `factor` times as much as its whole circuit did."""
        built = self._built[tag]
        assert built.coil and built.fittings
        built.fittings = replace(built.fittings, dp=factor * (built.coil.dp + built.fittings.dp) - built.coil.dp)
        self._solved = None

    def misset(self, tag: str, factor: float) -> None:
        """Make a pressure-independent valve hold `factor` times its design flow."""
        self._built[tag].kv_error = factor
        self._solved = None

    def slow_fan(self, tag: str, factor: float) -> None:
        """Make a coil's fan move `factor` times its design airflow."""
        self._built[tag].airflow = factor

    def flow(self, tag: str) -> float:
        return self._solution().flow[tag]

    def measure(self, tag: str, quantity: str, part: str = "") -> float | None:
        """Give what a perfect instrument would show, or None where there is nothing to measure."""
        if quantity == "flow":
            return self.flow(tag)
        if tag == self.pump:
            return self._at_pump(quantity, part)
        if quantity == "dp":
            return self._at_valve_ports(tag)
        if quantity != "coil_dp":
            return self._at_coil(self.site[tag]).get(quantity)
        coil = self._built[tag].coil
        if coil:
            return float(coil.loss(self.flow(tag)))
        return self._across(tag)

    def _at_pump(self, quantity: str, part: str) -> float | None:
        head = -float(self._pump_now().loss(self.flow(self.pump)))
        if quantity == "dp":
            return head
        if quantity != "pressure":
            return None
        if part == "discharge":
            return _STANDING_PRESSURE + head
        return _STANDING_PRESSURE

    def _at_valve_ports(self, tag: str) -> float | None:
        built = self._built[tag]
        valve = self._valve(self.site[tag])
        if not valve:
            return None
        if built.model and built.model.signal_kv:
            return valve_dp(built.model.signal_kv * built.kv_error, self.flow(tag), self._density)
        scale = built.model.scale if built.model else None
        if self.settings[tag] == (scale.shut if scale else 0):
            return self._solution().held.get(tag, 0.0)
        return float(valve.loss(self.flow(tag)))

    def _across(self, branch: str) -> float | None:
        """Give the pressure between a branch's supply and return, at its first tee that flows."""
        first = next((child for child in self.site.children(branch) if self.flow(child.tag) > 1e-9), None)
        if not first:
            return None
        own = float(sum(part.loss(self.flow(first.tag)) for part in self._parts(first)))
        return own + (self._across(first.tag) or 0.0)

    def _at_coil(self, item: Equipment) -> dict[str, float]:
        """Give a coil's temperatures and airflow by quantity, if the schedule describes it."""
        water_in = item.water_in_degc
        air_in = item.air_in_degc
        if water_in is None or air_in is None or item.air_out_degc is None:
            return {}
        if not item.design_flow_l_s or not item.airflow_l_s:
            return {}
        rated_out = air_in + _COIL_MARGIN * (item.air_out_degc - air_in)
        coil = AirCoil(item.design_flow_l_s, item.airflow_l_s, water_in, air_in, rated_out, self.site.fluid(item.tag))
        airflow = item.airflow_l_s * self._built[item.tag].airflow
        water_out, air_out = coil.leaving(self.flow(item.tag), airflow, water_in, air_in)
        return {"water_in": water_in, "water_out": water_out, "air_in": air_in, "air_out": air_out, "airflow": airflow}

    def indicated_flow(self, tag: str) -> float:
        """Give what a perfect meter and the maker's table would show: the best that anyone on site can know."""
        built = self._built[tag]
        if built.model and built.model.measurement.quantity == "dp":
            return self.flow(tag) / built.kv_error
        return self.flow(tag)

    def _solution(self) -> Solution:
        """Solve the network as it stands, reusing what has not changed since the last time."""
        last = self._solved
        if last and (last.settings, last.closed, last.drift) == (self.settings, self.closed, self.drift):
            return last.solution
        if last and self._network and last.closed == self.closed:
            turned = {tag for tag, _ in self.settings.items() - last.settings.items()}
            for tag in turned | {self.pump}:
                self._network.change(tag, self._parts(self.site[tag]))
        else:
            self._network = Network(self.circuit())
        solution = self._network.solve(near=last.solution if last else None)
        self._solved = _Solved(dict(self.settings), set(self.closed), self.drift, solution)
        return solution

    def _pump_now(self) -> Pump:
        return replace(self._pump, speed=self.settings[self.pump] / 100 * self.drift**0.5)

    def circuit(self, item: Equipment | None = None) -> Circuit:
        """Give the network as it stands, from the pump or from `item`."""
        item = item or self.site[self.pump]
        children = [self.circuit(child) for child in self.site.children(item.tag)]
        if item.tag == self.pump:
            return Circuit(item.tag, self._parts(item), children, reverse=item.reverse_return)
        pipe = self._built[item.tag].pipe
        return Circuit(item.tag, self._parts(item), children, pipe, pipe, item.reverse_return)

    def _parts(self, item: Equipment) -> list[Part]:
        """Give what the water passes through at one tag, in series."""
        is_shut = item.tag in self.closed
        parts: list[Part | None]
        if item.tag == self.pump:
            parts = [self._pump_now()]
        else:
            built = self._built[item.tag]
            parts = [built.coil, built.fittings, self._valve(item)]
            is_shut = is_shut or not self.site.design_flow(item.tag)
        if is_shut:
            parts.append(Valve(0.0, self._density))
        return [part for part in parts if part]

    def _valve(self, item: Equipment) -> Part | None:
        built = self._built[item.tag]
        design = self.site.design_flow(item.tag)
        if not design:
            return None
        if item.pressure_independent:
            least = item.min_dp_kpa or _PIV_RANGE[0]
            most = item.max_dp_kpa or _PIV_RANGE[1]
            return Regulator(design * built.kv_error, least, most)
        if not built.model:
            return None
        kv = self._nominal_kv(built.model, self.settings[item.tag], design)
        return Valve(kv * built.kv_error, self._density)

    def _nominal_kv(self, model: ValveModel, setting: float, design: float) -> float:
        scale = model.scale
        if not scale:  # no maker's curve is known, so the simulation takes a square law
            open_kv = model.open_kv or model.signal_kv or valve_kv(design, _UNKNOWN_VALVE_DP, self._density)
            return open_kv * (setting / UNSCALED_OPEN) ** 2
        kv = model.loss_kv(scale.nearest_covered(setting))
        if scale.shut is not None and scale.is_wider(scale.narrowest, than=setting):
            # Below its table it closes in a straight line.
            return kv * (setting - scale.shut) / (scale.narrowest - scale.shut)
        return kv


def _least_loss(part: Part, flow: float) -> float:
    return part.min_dp if isinstance(part, Regulator) else float(part.loss(flow))
