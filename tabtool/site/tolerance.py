"""The band within which a flow is accepted."""

import re
from dataclasses import dataclass

from ..errors import Refused
from ..units import parse_number


@dataclass(frozen=True)
class Tolerance:
    """Per cent under and over design."""

    under: float = 10.0
    over: float = 10.0

    def __post_init__(self) -> None:
        if not (0 <= self.under <= 50 and 0 <= self.over <= 50 and self.under + self.over >= 2):
            raise Refused("A tolerance must hold design flow, be at least 2 % wide and reach at most 50 % either way.")

    @classmethod
    def parse(cls, text: str) -> "Tolerance":
        """From a form like `10`, `±5 %` or `-5/+10`."""
        bare = re.sub(r"^(±|\+/?-)", "", re.sub(r"[\s%]", "", text))
        try:
            ends = [parse_number(end) for end in bare.split("/")]
        except Refused:
            ends = []
        if len(ends) == 1 and bare[0] not in "+-−":
            return cls(ends[0], ends[0])
        if len(ends) == 2 and min(ends) <= 0 <= max(ends):
            return cls(abs(min(ends)), max(ends))
        raise Refused(f"'{text}' is not a tolerance. Write it like 10 or -5/+10.")

    def __str__(self) -> str:
        return f"±{self.over:g}" if self.under == self.over else f"-{self.under:g}/+{self.over:g}"

    @property
    def low(self) -> float:
        return 1 - self.under / 100

    @property
    def high(self) -> float:
        return 1 + self.over / 100

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def holds(self, ratio: float) -> bool:
        """Whether a flow that is `ratio` times design is accepted."""
        return self.low - 1e-9 <= ratio <= self.high + 1e-9
