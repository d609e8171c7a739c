"""What is installed: systems, their equipment and the valves fitted."""

from ..hydraulics.fluids import Fluid
from .equipment import Equipment, Site
from .tolerance import Tolerance
from .valves import ValveModel

__all__ = ["Equipment", "Fluid", "Site", "Tolerance", "ValveModel"]
