"""Heat carried by water."""

from .fluids import Fluid


def flow_for_load(load: float, temperature_change: float, fluid: Fluid) -> float:
    """Load / (density × heat capacity × ΔT). By hand: 41.8 kW across 10 K takes 1 l/s of cold water."""
    return load * 1e6 / (fluid.density * fluid.heat_capacity * abs(temperature_change))
