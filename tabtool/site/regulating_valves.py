"""Radiator valves that hold a preset flow whatever the pressure. Each is a PIV whose range and dial are known.

All are of grade B: the figures were read in open-source projects' transcriptions of the makers' sheets.
"""

from dataclasses import dataclass
from functools import lru_cache

from .scale import Scale
from .valves import name_key

_SECONDS_IN_AN_HOUR = 3600
_OFF_THE_DIAL = 1.1  # times its largest preset flow: the usual tolerance on a flow


@dataclass(frozen=True, kw_only=True)
class RegulatingValve:
    """One make, with the flow that it holds at each mark of its dial."""

    name: str
    aliases: tuple[str, ...] = ()
    litres_an_hour: tuple[float, ...]  # at the marks 1, 2, 3 and so on
    least_dp_kpa: float
    low_flow: tuple[float, float] | None = None  # up to this many l/h, it regulates from this many kPa
    most_dp_kpa: float
    source: str
    note: str = ""

    @property
    def scale(self) -> Scale:
        return Scale(narrowest=1, widest=len(self.litres_an_hour), shut=None, stops_short=True)

    def range_kpa(self, flow_l_s: float | None) -> tuple[float, float]:
        """Give the pressures between which it holds this flow."""
        if self.low_flow and flow_l_s and round(flow_l_s * _SECONDS_IN_AN_HOUR) <= self.low_flow[0]:
            return self.low_flow[1], self.most_dp_kpa
        return self.least_dp_kpa, self.most_dp_kpa

    def mark_for(self, flow_l_s: float) -> tuple[float, float] | None:
        """Give the mark that comes nearest to a flow, and the l/s that it holds. None if the flow is off the dial."""
        wanted = flow_l_s * _SECONDS_IN_AN_HOUR
        if wanted > _OFF_THE_DIAL * self.litres_an_hour[-1]:
            return None
        mark, held = min(enumerate(self.litres_an_hour, 1), key=lambda row: abs(row[1] - wanted))
        return float(mark), held / _SECONDS_IN_AN_HOUR


def _ra_dv(head: str, flows: tuple[float, ...], flow_at_n: int) -> RegulatingValve:
    return RegulatingValve(
        name=f"Danfoss RA-DV {head}",
        aliases=(f"RA-DV {head}",),
        litres_an_hour=flows,
        least_dp_kpa=10,
        most_dp_kpa=60,
        source="Danfoss VDGWJ512 (2019), by way of Ventiler",
        note=f"At N, with presetting off, it holds {flow_at_n} l/h.",
    )


REGULATING_VALVES = (
    _ra_dv("with RA 2000 head", (9, 14, 18, 30, 45, 70, 90), 130),
    _ra_dv("with RAW, RAE or RAS-C head", (8, 12, 16, 25, 40, 65, 85), 110),
    _ra_dv("head off", (10, 15, 20, 35, 50, 80, 100), 135),
    RegulatingValve(
        name="Heimeier Eclipse",
        aliases=("IMI Heimeier Eclipse",),
        litres_an_hour=tuple(range(10, 151, 10)),
        least_dp_kpa=15,
        low_flow=(100, 10),
        most_dp_kpa=60,
        source="IMI Eclipse sheet, ed. 9 (2020), by way of Ventiler and warmteverlies-tekentafel",
    ),
)
_BY_KEY = {name_key(name): valve for valve in REGULATING_VALVES for name in (valve.name, *valve.aliases)}


@lru_cache(maxsize=4096)
def regulating_valve(name: str | None) -> RegulatingValve | None:
    return _BY_KEY.get(name_key(name or ""))
