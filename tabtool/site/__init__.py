"""What is installed: systems, their equipment and the valves fitted."""

from .equipment import Equipment, Site
from .tolerance import Tolerance
from .valves import ValveModel

__all__ = ["Equipment", "Site", "Tolerance", "ValveModel"]
