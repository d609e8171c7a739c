"""A dry counterflow coil, by the effectiveness method."""

import math
from dataclasses import dataclass

from .fluids import Fluid
from .heat import air_heat, water_heat

_WATER_SIDE = 0.3  # its share of the resistance to heat at design flows


@dataclass(frozen=True)
class AirCoil:
    """Known by its design point."""

    flow: float
    airflow: float
    water_in: float
    air_in: float
    air_out: float
    fluid: Fluid

    def leaving(self, flow: float, airflow: float, water_in: float, air_in: float) -> tuple[float, float]:
        """The water's and the air's temperature."""
        if flow <= 0 or airflow <= 0:
            return (air_in, air_in) if flow <= 0 else (water_in, water_in)
        resistance = _WATER_SIDE * (self.flow / flow) ** 0.8 + (1 - _WATER_SIDE) * (self.airflow / airflow) ** 0.6
        water, air = water_heat(flow, 1.0, self.fluid), air_heat(airflow, 1.0)
        least, ratio = _capacities(water, air)
        decay = math.exp(-self._conductance() / resistance / least * (1 - ratio))
        heat = (1 - decay) / (1 - ratio * decay) * least * (water_in - air_in)
        return water_in - heat / water, air_in + heat / air

    def _conductance(self) -> float:
        air = air_heat(self.airflow, 1.0)
        least, ratio = _capacities(water_heat(self.flow, 1.0, self.fluid), air)
        effectiveness = min(air * (self.air_out - self.air_in) / least / (self.water_in - self.air_in), 0.99)
        return least * math.log((1 - ratio * effectiveness) / (1 - effectiveness)) / (1 - ratio)


def _capacities(water: float, air: float) -> tuple[float, float]:
    return min(water, air), min(min(water, air) / max(water, air), 0.9999)
