"""What is installed: systems, their equipment and the valves fitted."""

from ..hydraulics.fluids import Fluid
from ..hydraulics.valves import valve_dp, valve_flow, valve_kv
from .equipment import Equipment, Site
from .scale import Scale
from .tolerance import Tolerance
from .valves import ValveModel

__all__ = ["Equipment", "Fluid", "Scale", "Site", "Tolerance", "ValveModel", "valve_dp", "valve_flow", "valve_kv"]
