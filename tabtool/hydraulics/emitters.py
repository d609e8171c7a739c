"""Water leaving a heat emitter, after Caleffi idronics 8. C is the fluid's density times its heat capacity."""

import math

from ..errors import Refused
from .fluids import Fluid
from .heat import water_heat

# In Caleffi's model, output goes with (water − room)^(1 + FIN_POWER) and with flow^FIN_FLOW_POWER.
FIN_POWER = 0.4172
FIN_FLOW_POWER = 0.04
# Caleffi's 0.0000504 × 8.01 for °F and gpm, in kelvin and l/s.
FIN_CONSTANT = 0.0000504 * 8.01 * math.pow(1.8, 1 + FIN_POWER) / math.pow(0.0630902, FIN_FLOW_POWER)


def finned_tube_outlet(rating: float, length: float, flow: float, supply: float, room: float, fluid: Fluid) -> float:
    """Outlet = room + (k × rating × length / (C × flow^0.96) + (supply − room)^−0.4172)^−2.397, for turbulent flow.

    `rating` is kW/m with water at 200 °F and 1 gpm. Caleffi's example: 20 ft rated 500 Btu/h/ft, fed 4 gpm at
    180 °F in a 65 °F room, leaves at 175.8 °F.
    """
    if supply <= room:
        raise Refused("The supply is no warmer than the room, and the finned-tube model is for heating.")
    cooling = FIN_CONSTANT * rating * length * math.pow(flow, FIN_FLOW_POWER) / water_heat(flow, 1.0, fluid)
    return room + math.pow(cooling + math.pow(supply - room, -FIN_POWER), -1 / FIN_POWER)


def panel_outlet(conductance: float, length: float, flow: float, supply: float, room: float, fluid: Fluid) -> float:
    """Outlet = room + (supply − room) × exp(−a × length / (C × flow)), with a in kW/m/K for the same service.

    Caleffi's example: 300 ft with a = 0.688 Btu/h/ft/°F, fed 0.8 gpm at 120 °F in a 70 °F room, leaves at 99.7 °F.
    """
    return room + (supply - room) * math.exp(-conductance * length / water_heat(flow, 1.0, fluid))
