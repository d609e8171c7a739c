"""The demo's building controls. They are on no network."""

import random
from collections.abc import Sequence

from ..controls.bindings import Binding
from ..controls.point_kinds import DP, FLOW, SETPOINT
from ..controls.polling import PointReading
from ..instruments.bacnet.addresses import DeviceAddress, ObjectId
from ..simulation import Building
from ..simulation.technician import noisy
from ..site import Site
from ..steps import QUANTITIES, Command, Step
from ..steps.controls import PERCENT, PointValue

_DEVICE = DeviceAddress("simulated")
_ANALOG_VALUE = 2
_PRESSURE_SENSOR_READS = 1.08  # times the truth, so that the sensor check has something to find


def demo_bindings(site: Site) -> list[Binding]:
    """Give a flow and a set point to each electronic valve, and a pressure sensor to the pumps that feed them."""
    valves = [item for item in site.equipment if item.valve_kind.reports_flow]
    pumps = dict.fromkeys(site.roots(valve.system)[0].tag for valve in valves)
    points = [(pump, DP) for pump in pumps] + [(valve.tag, kind) for valve in valves for kind in (FLOW, SETPOINT)]
    return [
        Binding(tag, kind.name, _DEVICE, ObjectId(_ANALOG_VALUE, number), name=f"{tag} {kind.label}")
        for number, (tag, kind) in enumerate(points, 1)
    ]


class SimulatedControls:
    """Gives the points of a simulated building. It is told their values, because another thread reads it."""

    title = "Simulated controls"
    interval = 0.25
    window = 0.0

    def __init__(self) -> None:
        self._random = random.Random(0)
        self._truths: dict[tuple[str, str], float] = {}

    def follow(self, building: Building, step: Step | None) -> None:
        """Take the building as it now is. The valves of a command are shown as having obeyed it."""
        truths = {}
        for item in building.site.terminals(building.pump):
            if item.valve_kind.reports_flow:
                is_open = item.tag not in building.closed
                if isinstance(step, Command) and item.tag in step.tags:
                    is_open = step.position == "open"
                truths[item.tag, FLOW.name] = building.flow(item.tag)
                truths[item.tag, SETPOINT.name] = 100.0 if is_open else 0.0
        if truths:
            truths[building.pump, DP.name] = _PRESSURE_SENSOR_READS * (building.measure(building.pump, "dp") or 0.0)
        self._truths = truths

    def read(self, bindings: Sequence[Binding]) -> list[PointReading]:
        return [self._reading(binding) for binding in bindings]

    def _reading(self, binding: Binding) -> PointReading:
        truth = self._truths.get((binding.tag, binding.point))
        if truth is None:
            return PointReading(fault="The simulation has no such point.")
        if binding.kind is SETPOINT:
            return PointReading(PointValue(truth, PERCENT))
        return PointReading(PointValue(noisy(truth, binding.point, self._random), QUANTITIES[binding.point].base))
