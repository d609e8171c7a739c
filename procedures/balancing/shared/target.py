"""What a balance works towards, and how near is near enough."""

from dataclasses import dataclass

# A valve is set to within a fifth of its half band, but between these limits. They are our own judgement.
_PARTS_OF_HALF_BAND = 5
_FINEST_MATCH = 0.012
_COARSEST_MATCH = 0.02


@dataclass
class Target:
    """Every figure is a ratio: a flow over its goal."""

    half_band: float  # of the terminal with the tightest tolerance
    aim: float = 1.0  # less where the pump falls short

    @property
    def low(self) -> float:
        """The least ratio that passes."""
        return 1 - self.half_band

    @property
    def close_enough(self) -> float:
        """The miss that is not worth another turn."""
        return min(max(self.half_band / _PARTS_OF_HALF_BAND, _FINEST_MATCH), _COARSEST_MATCH)
