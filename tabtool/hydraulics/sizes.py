"""Trade sizes, which go by two names: a 2 in valve and a DN 50 pipe are one size."""

import math

INCH = 0.0254  # m
_SAME_SIZE = 0.005  # so that a size which was converted and rounded is still known
DN_OF_INCHES: dict[float, float] = {0.375: 10, 0.5: 15, 0.75: 20, 1: 25, 1.25: 32, 1.5: 40, 2: 50, 2.5: 65, 3: 80}
DN_OF_INCHES |= {inches: 25 * inches for inches in (4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 24)}


def nominal_inches(size: float) -> float:
    """Give a trade size's name in inches, from metres. Any other size is only converted."""
    for inches, dn in DN_OF_INCHES.items():
        if any(math.isclose(size, named, rel_tol=_SAME_SIZE) for named in (inches * INCH, dn / 1000)):
            return inches
    return size / INCH


def nominal_bore(size: float) -> float:
    """Give a trade size's DN in metres, since that is the nearer of its two names to the real bore."""
    return DN_OF_INCHES.get(nominal_inches(size), size * 1000) / 1000


def velocity(flow: float, bore: float) -> float:
    """m/s = flow / (π bore² / 4), the trade's 354 × m³/h / DN². By hand: 8 m³/h in DN 40 is 1.77 m/s."""
    return flow / 1000 / (math.pi * bore**2 / 4)
