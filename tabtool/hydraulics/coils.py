"""A dry counterflow coil, by the effectiveness method."""

import math
from dataclasses import dataclass

from .fluids import Fluid
from .heat import air_heat, water_heat

_WATER_SIDE = 0.3  # its share of the resistance to heat at design flows; our own estimate
# Each side's film coefficient goes with its flow to a power: Dittus-Boelter's in a tube, and a usual one for fins.
_WATER_POWER = 0.8
_AIR_POWER = 0.6
# The formulas divide by 1 − each of these.
_MOST_EFFECTIVENESS = 0.99
_MOST_CAPACITY_RATIO = 0.9999


@dataclass(frozen=True)
class AirCoil:
    """A coil that is known by its design point."""

    flow: float
    airflow: float
    water_in: float
    air_in: float
    air_out: float
    fluid: Fluid

    def leaving(self, flow: float, airflow: float, water_in: float, air_in: float) -> tuple[float, float]:
        """Give the water's and the air's leaving temperatures.

        Effectiveness = (1 − e) / (1 − R e), where e = exp(−UA / Cmin × (1 − R)) and R = Cmin / Cmax.
        """
        if flow <= 0:
            return air_in, air_in
        if airflow <= 0:
            return water_in, water_in
        water_side = _WATER_SIDE * (self.flow / flow) ** _WATER_POWER
        air_side = (1 - _WATER_SIDE) * (self.airflow / airflow) ** _AIR_POWER
        resistance = water_side + air_side  # over that at design flows
        water = water_heat(flow, 1.0, self.fluid)
        air = air_heat(airflow, 1.0)
        least, ratio = _capacities(water, air)
        decay = math.exp(-self._conductance() / resistance / least * (1 - ratio))
        heat = (1 - decay) / (1 - ratio * decay) * least * (water_in - air_in)
        return water_in - heat / water, air_in + heat / air

    def _conductance(self) -> float:
        """Give UA in kW/K, from the effectiveness at the design point."""
        air = air_heat(self.airflow, 1.0)
        least, ratio = _capacities(water_heat(self.flow, 1.0, self.fluid), air)
        effectiveness = air * (self.air_out - self.air_in) / least / (self.water_in - self.air_in)
        effectiveness = min(effectiveness, _MOST_EFFECTIVENESS)
        return least * math.log((1 - ratio * effectiveness) / (1 - effectiveness)) / (1 - ratio)


def _capacities(water: float, air: float) -> tuple[float, float]:
    """Give the lesser heat capacity rate, Cmin, and its ratio to the greater."""
    least = min(water, air)
    return least, min(least / max(water, air), _MOST_CAPACITY_RATIO)
