"""Smooth tubes by their trade names."""

import re

from ..errors import Refused
from .fluids import Fluid
from .parts import Pipe
from .sizes import INCH

_SMOOTH = 1.5e-6  # m: the usual roughness of drawn tube
# Bores in inches, worked back from the tube constants of Caleffi idronics 8, appendix B, which go as bore^-4.75.
_BORES = {
    "copper M": {
        **{"3/8": 0.450, "1/2": 0.569, "3/4": 0.811, "1": 1.055, "1 1/4": 1.291},
        **{"1 1/2": 1.527, "2": 2.009, "2 1/2": 2.495, "3": 2.981},
    },
    "PEX": {
        **{"3/8": 0.360, "1/2": 0.475, "5/8": 0.584, "3/4": 0.681},
        **{"1": 0.875, "1 1/4": 1.069, "1 1/2": 1.263, "2": 1.653},
    },
    "PEX-AL-PEX": {"3/8": 0.350, "1/2": 0.500, "5/8": 0.637, "3/4": 0.806, "1": 1.032},
}
TUBES = {f"{size} {material}": bore * INCH for material, bores in _BORES.items() for size, bore in bores.items()}


def bore_of(tube: str) -> float:
    """Give the bore in metres of a tube named like `3/4 copper M` or `1/2" PEX`."""

    def folded(name: str) -> list[str]:
        return sorted(re.sub(r'["-]|\bin\b|\btype\b', " ", name.casefold()).split())

    for name, bore in TUBES.items():
        if folded(name) == folded(tube):
            return bore
    raise Refused(f"'{tube}' is not a known tube. Write it like 1/2 PEX, 5/8 PEX-AL-PEX or 3/4 copper M.")


def tube_loss(bore: float, length: float, flow: float, fluid: Fluid) -> float:
    """Give the loss in kPa by Darcy-Weisbach. By hand: 3.5 gpm at 110 °F loses 4.8 ft in 170 ft of 3/4 copper M."""
    return float(Pipe(length, bore, fluid, _SMOOTH).loss(flow))
