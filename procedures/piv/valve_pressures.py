"""The pressures across a system's pressure-independent valves, and which of them has the least in hand."""

from tabtool.site import Equipment, Site

from ..common.working_range import WorkingRanges

_FITTINGS_ALLOWANCE = 15.0  # kPa by which the fittings of two circuits may differ; our own judgement


class ValvePressures:
    """The pressure across each valve that was read, as it would be at the pump's present speed."""

    def __init__(self, site: Site, ranges: WorkingRanges) -> None:
        self._ranges = ranges
        self._site = site
        self.dp: dict[str, float] = {}

    def margin(self, tag: str) -> float:
        """Give what a valve has over the least pressure at which it regulates."""
        return self.dp[tag] - self._ranges.applied(self._site[tag]).working_range_kpa[0]

    def index(self) -> str:
        """Give the tag of the valve with the least margin, or nothing if none was read."""
        return min(self.dp, key=self.margin, default="")

    def follow(self, tag: str, dp: float | None) -> None:
        """Shift every pressure by as much as this valve's has changed. With no new reading, none is known."""
        if dp is None:
            self.dp = {}
        else:
            self.dp = {other: before + dp - self.dp[tag] for other, before in self.dp.items()}

    def is_well_supplied(self, terminal: Equipment) -> bool:
        """Say whether the valves read farther along its branch show that this one cannot be the index."""
        own_coil = _coil_dp(terminal)
        if self._ranges.is_unknown(terminal):
            return False
        if not self.dp or not own_coil or not terminal.parent or self._site[terminal.parent].reverse_return:
            return False
        across_farther_circuits = []
        branch = self._site.children(terminal.parent)
        for neighbour in branch[branch.index(terminal) + 1 :]:
            coil = _coil_dp(neighbour)
            if coil and neighbour.tag in self.dp:
                across_farther_circuits.append(self.dp[neighbour.tag] + coil)
        least_dp = min(across_farther_circuits, default=0.0) - own_coil - _FITTINGS_ALLOWANCE
        least_margin = least_dp - terminal.working_range_kpa[0]
        return least_margin > max(self.margin(self.index()), 0.0)


def _coil_dp(terminal: Equipment) -> float | None:
    return None if terminal.dp_is_ceiling else terminal.design_dp_kpa
