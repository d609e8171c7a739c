"""Heat carried by water and air."""

import math

from .fluids import Fluid

_STANDARD_AIR = 1.2072e-3  # kW per l/s and K, which is 1.08 Btu/h per cfm and °F
_STANDARD_AIR_MASS = 1.2014e-3  # kg/l, which is 0.075 lb/ft³


def flow_for_load(load: float, temperature_change: float, fluid: Fluid) -> float:
    """Flow = load / (density × heat capacity × ΔT). By hand: 41.8 kW across 10 K takes 1 l/s of cold water."""
    return load * 1e6 / (fluid.density * fluid.heat_capacity * abs(temperature_change))


def water_heat(flow: float, temperature_change: float, fluid: Fluid) -> float:
    """Heat = flow × density × heat capacity × ΔT: the trade's 500 × gpm × °F, for any fluid."""
    if not temperature_change:
        return 0.0
    return flow / flow_for_load(1.0, temperature_change, fluid)


def air_heat(airflow: float, temperature_change: float) -> float:
    """Sensible heat in standard air: the trade's 1.08 × cfm × °F."""
    return _STANDARD_AIR * airflow * abs(temperature_change)


def air_total_heat(airflow: float, enthalpy_change: float) -> float:
    """Sensible and latent heat in standard air, from kJ/kg: the trade's 4.5 × cfm × Btu/lb."""
    return _STANDARD_AIR_MASS * airflow * abs(enthalpy_change)


def restrictor_kv(system_flow: float, injection_flow: float, injection_kv: float) -> float:
    """Give the Kv of the restrictor in two-way injection mixing, which drops twice what the injection valve does.

    Kv = 0.707 × system flow × injection Kv / injection flow, from Caleffi idronics 8.
    By hand: 10 l/s, with 2 l/s through Kv 2, needs Kv 7.07.
    """
    return injection_kv * system_flow / injection_flow / math.sqrt(2)
