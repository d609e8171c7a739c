"""The band within which a flow is accepted."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import Refused
from ..units import parse_number
from .equipment import Site, tag_key
from .kinds import EQUIPMENT_KINDS

EVERYTHING = "all"
_SERVICES = ("heating", "cooling")
_TYPES = tuple(kind.plural for kind in EQUIPMENT_KINDS.values())
_GROUPS = (EVERYTHING, *_SERVICES, *_TYPES, *(f"{service} {kind}" for service in _SERVICES for kind in _TYPES))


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
        """Read a band typed like `10`, `±5 %` or `-5/+10`."""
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
        if self.under == self.over:
            return f"±{self.over:g}"
        return "/".join(f"{end:+g}" if end else "0" for end in (-self.under, self.over))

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


def per_cent(ratio: float, band: Tolerance | None = None, decimals: int = 0) -> str:
    """Format a ratio in per cent, with as many decimals as keep it on its own side of the band: 110.4 is not 110."""
    figures = [f"{100 * ratio:.{places}f}" for places in range(decimals, 5)]
    honest = (figure for figure in figures if not band or band.holds(float(figure) / 100) == band.holds(ratio))
    return next(honest, figures[-1])


def scope_named(text: str, site: Site) -> str:
    """Find what a band is to be set for: a group such as `cooling terminals`, or a tag."""
    if tag_key(text) in _GROUPS:
        return tag_key(text)
    if text in site:
        return site[text].tag
    raise Refused(
        f"'{text}' is neither a tag nor a group. The groups are {', '.join((EVERYTHING, *_SERVICES, *_TYPES))}, "
        "and pairs like 'cooling terminals'."
    )


def band_for(tag: str, site: Site, bands: Mapping[str, Tolerance]) -> Tolerance:
    """Give the band whose scope fits `tag` most closely."""
    service, kind = site.service(tag), site[tag].kind.plural
    scopes = (tag, f"{service} {kind}", kind, service, EVERYTHING)
    return next((bands[scope] for scope in scopes if scope and scope in bands), Tolerance())
