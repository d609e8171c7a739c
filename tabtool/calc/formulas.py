"""Wording that several calculations share."""

from collections.abc import Callable

from ..hydraulics.sizes import velocity
from ..hydraulics.valves import valve_kv
from ..steps import Series
from ..units import Kind
from .worksheet import Constant

BELIMO_SIZING = "Belimo, Electronic Valve Sizing and Selection, V4.1"
BELIMO_GUIDE = "Belimo, Electronic Valve Applications Guide"
BELIMO_PLANNING = "Belimo, planning notes for pressure-independent globe valves"
SCHNEIDER = "Schneider Electric, Control Valve Sizing"
CALEFFI = "Caleffi, idronics 8"

VALVE_FACTOR = Constant(valve_kv(1, 1, 1000), {Kind.COEFFICIENT: 1, Kind.DP: 0.5, Kind.FLOW: -1})
VELOCITY_FACTOR = Constant(velocity(1, 1), {Kind.VELOCITY: 1, Kind.SIZE: 2, Kind.FLOW: -1})
_POINTS = 40  # on a plotted curve


def kv_formula(flow: str = "flow", dp: str = "dp") -> str:
    return f"k × {flow} / √({dp} / SG)"


def dp_formula(flow: str = "flow", kv: str = "kv") -> str:
    return f"SG × (k × {flow} / {kv})²"


def curve(label: str, function: Callable[[float], float], end: float) -> Series:
    """Sample a function from zero to `end`, for a plot."""
    xs = (end * step / _POINTS for step in range(_POINTS + 1))
    return Series(label, tuple((x, function(x)) for x in xs))


def point(label: str, x: float, y: float) -> Series:
    return Series(label, ((x, y),), joined=False)
