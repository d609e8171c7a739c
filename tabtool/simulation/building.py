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
_BORES = [mm / 1000 for mm in (13, 16, 21, 27, 35, 41, 53, 69, 81, 105, 130, 155, 206, 260, 310, 390, 490, 590)]
_MOST_KPA_PER_M = 0.3
_SHUT_OFF = 1.25  # of the pump's rated head
_PIV_RANGE = (34.5, 345.0)
_STANDING_PRESSURE = 150.0
_COIL_MARGIN = 1.06  # coils are chosen a little large


@dataclass
class _AsBuilt:
    model: ValveModel | None
    kv_error: float
    coil: Coil | None
    fittings: Coil | None
    pipe: Pipe
    airflow: float = 1.0  # of design


class _Solved(NamedTuple):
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
        spacing: tuple[float, float] = (4, 12),
        half_steps: bool = False,  # whether a handwheel can be set between two marks
    ) -> None:
        self.site, self.pump, self._density = site, pump, site.fluid(pump).density
        self._random, self._spacing, self._per_mark = random.Random(seed), spacing, 1 + half_steps
        self._built: dict[str, _AsBuilt] = {}
        self._build(site[pump])
        self.settings = {tag: self.most(tag) for tag in (pump, *self._built)}
        self.closed: set[str] = set()  # a pump here has its discharge valve shut
        self.drift = 1.0  # on the pump's head
        self.least_head = self._head_needed(site[pump])
        head = self.least_head * pump_margin if pump_margin else site[pump].design_dp_kpa or self.least_head
        self._pump = Pump(site.design_flow(pump) or site.connected_flow(pump), head, _SHUT_OFF * head)
        self._network: Network | None = None
        self._solved: _Solved | None = None

    def _build(self, parent: Equipment) -> None:
        rng, children = self._random, self.site.children(parent.tag)
        flows = [self.site.design_flow(child.tag) or 0.0 for child in children]
        for place, child in enumerate(children):
            flow, models = flows[place], self.site.models_of(child.tag)
            far_end = flow and not self.site.children(child.tag)
            carried = sum(flows if parent.reverse_return else flows[place:])
            self._built[child.tag] = _AsBuilt(
                model=models[0] if models else None,
                kv_error=rng.gauss(1, 0.015),
                coil=Coil(flow, self._coil_dp(child, flow)) if far_end else None,
                fittings=Coil(flow, rng.uniform(4, 14) * (0.02 if child.tube else 1), exponent=2) if far_end else None,
                pipe=self._pipe(carried, rng.uniform(*self._spacing) * (0.01 if child.tube else 1 if far_end else 2)),
            )
            self._build(child)

    def _coil_dp(self, item: Equipment, flow: float) -> float:
        if item.tube and item.length_m:
            return tube_loss(bore_of(item.tube), item.length_m, flow, self.site.fluid(item.tag))
        # Where the coil is to serve as a flow meter, its figure is from the submittal.
        return (item.design_dp_kpa or 15) * self._random.lognormvariate(0, 0.02 if item.pressure_independent else 0.2)

    def _pipe(self, flow: float, length: float) -> Pipe:
        pipes = [Pipe(length, bore, self.site.fluid(self.pump)) for bore in _BORES]
        return next((pipe for pipe in pipes if pipe.loss(flow) <= _MOST_KPA_PER_M * length), pipes[-1])

    def _head_needed(self, parent: Equipment) -> float:
        """Across its module, for design flow everywhere with the index circuit fully open."""
        children = self.site.children(parent.tag)
        flows = [self.site.connected_flow(child.tag) for child in children]
        pipes = [self._built[child.tag].pipe for child in children]
        supply = [pipe.loss(sum(flows[place:])) for place, pipe in enumerate(pipes)]
        onward = [pipe.loss(sum(flows[: place + 1])) for place, pipe in enumerate(pipes)]
        needs = [
            sum(supply[: place + 1])
            + (sum(onward[place:]) if parent.reverse_return else sum(supply[: place + 1]))
            + sum(_least_loss(part, flows[place]) for part in self._parts(child) if flows[place])
            + self._head_needed(child)
            for place, child in enumerate(children)
        ]
        return float(max(needs, default=0.0))

    def most(self, tag: str) -> float:
        model = self._built[tag].model if tag != self.pump else None
        return model.most if model and model.table else UNSCALED_OPEN

    def positions(self, tag: str) -> list[float]:
        """Where its handwheel can stand."""
        model = self._built[tag].model if tag != self.pump else None
        step, first = (
            (model.step / self._per_mark, 1) if model and model.table else (0.5, 40 if tag == self.pump else 1)
        )
        return [0.0, *(round(n * step, 4) for n in range(first, round(self.most(tag) / step) + 1))]

    def turn_until(self, tag: str, watch: str, quantity: str, target: float) -> None:
        """Turn a handwheel to where a reading comes nearest to its target."""

        def miss(position: float) -> float:
            self.settings[tag] = position
            return (self.measure(watch, quantity) or 0.0) - target

        positions = [position for position in self.positions(tag) if position]
        above = bisect_left(positions, 0.0, key=miss)
        self.settings[tag] = min(positions[max(above - 1, 0) : above + 1], key=lambda p: abs(miss(p)))

    def block(self, tag: str, factor: float) -> None:
        """Make a terminal's strainer resist `factor` times as much as its whole circuit did."""
        built = self._built[tag]
        assert built.coil and built.fittings
        built.fittings = replace(built.fittings, dp=factor * (built.coil.dp + built.fittings.dp) - built.coil.dp)
        self._solved = None

    def misset(self, tag: str, factor: float) -> None:
        """Make a pressure-independent valve hold `factor` times its design flow."""
        self._built[tag].kv_error, self._solved = factor, None

    def slow_fan(self, tag: str, factor: float) -> None:
        self._built[tag].airflow = factor

    def flow(self, tag: str) -> float:
        return self._solution().flow[tag]

    def measure(self, tag: str, quantity: str, part: str = "") -> float | None:
        """What a perfect instrument would show, or None where there is nothing to measure."""
        flow = self.flow(tag)
        if quantity == "flow":
            return flow
        if tag == self.pump:
            head = -float(self._pump_now().loss(flow))
            return {"dp": head, "pressure": _STANDING_PRESSURE + head * (part == "discharge")}.get(quantity)
        built = self._built[tag]
        if quantity == "coil_dp":
            return float(built.coil.loss(flow)) if built.coil else self._across(tag)
        if quantity in ("water_in", "water_out", "air_in", "air_out", "airflow"):
            return self._at_coil(self.site[tag]).get(quantity)
        if quantity != "dp" or not (valve := self._valve(self.site[tag])):
            return None
        if built.model and built.model.signal_kv:
            return valve_dp(built.model.signal_kv * built.kv_error, flow, self._density)
        return float(valve.loss(flow)) if self.settings[tag] else self._solution().held.get(tag, 0.0)

    def _across(self, branch: str) -> float | None:
        """Between a branch's supply and return, at its first tee."""
        first = next((child for child in self.site.children(branch) if self.flow(child.tag) > 1e-9), None)
        if not first:
            return None
        return float(sum(part.loss(self.flow(first.tag)) for part in self._parts(first))) + (
            self._across(first.tag) or 0.0
        )

    def _at_coil(self, item: Equipment) -> dict[str, float]:
        water_in, air_in, air_out, flow = item.water_in_degc, item.air_in_degc, item.air_out_degc, item.design_flow_l_s
        if water_in is None or air_in is None or air_out is None or not flow or not item.airflow_l_s:
            return {}
        rated_out = air_in + _COIL_MARGIN * (air_out - air_in)
        coil = AirCoil(flow, item.airflow_l_s, water_in, air_in, rated_out, self.site.fluid(item.tag))
        airflow = item.airflow_l_s * self._built[item.tag].airflow
        water_out, air_out = coil.leaving(self.flow(item.tag), airflow, water_in, air_in)
        return {"water_in": water_in, "water_out": water_out, "air_in": air_in, "air_out": air_out, "airflow": airflow}

    def indicated_flow(self, tag: str) -> float:
        """What a perfect meter and the maker's table would give: the best that anyone on site can know."""
        built = self._built[tag]
        return self.flow(tag) / (built.kv_error if built.model and built.model.kind != "direct-reading" else 1)

    def _solution(self) -> Solution:
        last = self._solved
        if last and last[:3] == (self.settings, self.closed, self.drift):
            return last.solution
        if last and self._network and last.closed == self.closed:
            for tag in {self.pump, *(tag for tag, _ in self.settings.items() - last.settings.items())}:
                self._network.change(tag, self._parts(self.site[tag]))
        else:
            self._network = Network(self.circuit())
        solution = self._network.solve(near=last and last.solution)
        self._solved = _Solved(dict(self.settings), set(self.closed), self.drift, solution)
        return solution

    def _pump_now(self) -> Pump:
        return replace(self._pump, speed=self.settings[self.pump] / 100 * self.drift**0.5)

    def circuit(self, item: Equipment | None = None) -> Circuit:
        """The network as it stands."""
        item = item or self.site[self.pump]
        children = [self.circuit(child) for child in self.site.children(item.tag)]
        if item.tag == self.pump:
            return Circuit(item.tag, self._parts(item), children, reverse=item.reverse_return)
        pipe = self._built[item.tag].pipe
        return Circuit(item.tag, self._parts(item), children, pipe, pipe, item.reverse_return)

    def _parts(self, item: Equipment) -> list[Part]:
        if item.tag == self.pump:
            return [self._pump_now(), *[Valve(0.0, self._density)] * (item.tag in self.closed)]
        built = self._built[item.tag]
        shut = item.tag in self.closed or not self.site.design_flow(item.tag)
        parts = (built.coil, built.fittings, self._valve(item), Valve(0.0, self._density) if shut else None)
        return [part for part in parts if part]

    def _valve(self, item: Equipment) -> Part | None:
        built, setting, design = self._built[item.tag], self.settings[item.tag], self.site.design_flow(item.tag)
        if item.pressure_independent and design:
            return Regulator(
                design * built.kv_error, item.min_dp_kpa or _PIV_RANGE[0], item.max_dp_kpa or _PIV_RANGE[1]
            )
        if not (model := built.model) or not design:
            return None
        if model.table:
            kv = (
                model.loss_kv(max(setting, model.least)) * min(setting / model.least, 1.0)
                if model.least
                else model.loss_kv(setting)
            )
        else:  # no maker's curve is known, so the simulation takes a square law
            kv = (model.open_kv or model.signal_kv or valve_kv(design, 5.0, self._density)) * (
                setting / UNSCALED_OPEN
            ) ** 2
        return Valve(kv * built.kv_error, self._density)


def _least_loss(part: Part, flow: float) -> float:
    return part.min_dp if isinstance(part, Regulator) else float(part.loss(flow))
