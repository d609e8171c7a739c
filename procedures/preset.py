"""Settings from design data, before any reading: each valve takes the head that its circuit has to spare."""

from collections.abc import Sequence

from tabtool.errors import Refused
from tabtool.hydraulics.presets import mains_loss
from tabtool.site import Equipment, Site, ValveModel
from tabtool.site.preflight import PRESET_CHECKS
from tabtool.steps import Brief, Label, Outcome, Procedure, Result, Steps, finding_kinds
from tabtool.steps.known_ids import DESIGN_HEAD_TOPIC
from tabtool.units import Amount, Kind

from .common.guide import Guide
from .common.last_step import last_step
from .common.preset_round import loop_dp, models_for, open_dp, preset_by_flow, preset_for, set_all

_WATER_DENSITY = 1000.0  # kg/m³: mains are sized in feet of water, as schedules give their drops
_POSSIBLE_HEAD = (1, 2500)  # kPa
_LIST_ONLY = Label("list-only", "only list them")
_SET_THEM = Label("set-them", "lead me round to set them")
_MARKED = Label("presets-marked", "Each valve marked with its preset")


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    for terminal in site.terminals(*tags):
        if terminal.design_flow_l_s and (not terminal.pressure_independent or preset_by_flow(terminal)):
            return ""
    return "it has no manual balancing valves"


class _Preset(Guide):
    """One run: add up what each circuit needs from the bottom, then share out the head from the top."""

    def __init__(self, brief: Brief) -> None:
        super().__init__()
        self.brief = brief
        self.site = brief.site
        self.top = brief.site[brief.tags[0]]
        self.models: dict[str, ValveModel] = {}
        self.mains_dp: dict[str, float] = {}  # lost in the mains on the way to each circuit and back
        self.circuit_dp: dict[str, float] = {}  # a terminal's own drop, or what a branch's neediest circuit takes
        self.presets: list[Result] = []

    def run(self) -> Steps[Outcome]:
        self.stage = "Design data"
        self.models = yield from models_for(self, self.brief)
        head = yield from self._ask_head()
        if self.top.kind.drives_water:
            members = self.site.children(self.top.tag)
        else:
            members = [self.site[tag] for tag in self.brief.tags]
        needed = yield from self._head_needed(members)
        if head is not None and head < needed:
            self._report_shortfall(needed)
        self._share_out(members, max(head or 0.0, needed))
        yield from self._offer_round()
        return Outcome(self.presets, self.findings, final=False)

    def _ask_head(self) -> Steps[float | None]:
        if self.top.kind.drives_water:
            return self.ask_number(
                topic=DESIGN_HEAD_TOPIC,
                at=self.top.tag,
                what="head at design flow",
                kind=Kind.DP,
                within=_POSSIBLE_HEAD,
                known=self.top.design_dp_kpa,
            )
        return self.ask_number(
            topic="pressure available at the start",
            at=self.top.tag,
            what="pressure available at the start",
            kind=Kind.DP,
            within=_POSSIBLE_HEAD,
        )

    def _report_shortfall(self, needed: float) -> None:
        kind = finding_kinds.PUMP_SHORT if self.top.kind.drives_water else finding_kinds.SUPPLY_SHORT
        takes = Amount(needed, Kind.DP)
        text = ("By the design data the neediest circuit takes ", takes, ", which is more than there is.")
        self.add_finding(self.top.tag, kind, text)

    def _offer_round(self) -> Steps[None]:
        choice = yield from self.ask_choice(
            topic="round",
            text=f"Settings are worked out for {len(self.presets)} of the valves. What next?",
            choices=(_SET_THEM, _LIST_ONLY),
            why="The list is in the results, and prints with the report. Presets are a start: balance afterwards.",
        )
        if choice == _SET_THEM.id:
            self.presets = yield from set_all(self, self.brief, self.presets, self.models)
            yield from last_step(self, self.top.tag, "marked", (_MARKED,), "Presets are a start: balance afterwards.")

    def _head_needed(self, members: Sequence[Equipment]) -> Steps[float]:
        """Give the head that the neediest of the circuits on one main takes, with its valve fully open."""
        known = []
        for item in members:
            if not self.site.design_flow(item.tag):
                continue
            distance, drop = yield from self._distance_and_drop(item)
            if distance is None or drop is None:
                text = "It has no preset: its distance or its drop is not known."
                self.add_finding(item.tag, finding_kinds.LEFT_OUT, text)
                continue
            self.mains_dp[item.tag] = mains_loss(distance, _WATER_DENSITY)
            self.circuit_dp[item.tag] = drop
            known.append(item.tag)
        if not known:
            return 0.0
        parent = members[0].parent
        if parent and self.site[parent].reverse_return:  # the way out and back is as long for every circuit
            losses = [self.mains_dp[tag] for tag in known]
            self.mains_dp |= dict.fromkeys(known, (max(losses) + min(losses)) / 2)
        return max(self.mains_dp[tag] + self.circuit_dp[tag] + self._least_valve_dp(tag) for tag in known)

    def _least_valve_dp(self, tag: str) -> float:
        if self.site[tag].pressure_independent:
            return self.site[tag].working_range_kpa[0]
        return open_dp(self.models.get(tag), self.site.design_flow(tag) or 0.0, self.site.fluid(tag).density)

    def _distance_and_drop(self, item: Equipment) -> Steps[tuple[float | None, float | None]]:
        """Give a circuit's distance along its main, and the drop that it takes beyond its tee."""
        children = self.site.children(item.tag)
        drop = None if item.dp_is_ceiling else item.design_dp_kpa
        distance: float | None
        if not children and not drop and item.tube and item.length_m:  # the length is its own loop's, off a manifold
            distance = 0.0
            try:
                return distance, loop_dp(self.site, item, item.tube, item.length_m)
            except Refused as fault:
                self.warn(str(fault))
        else:
            distance = yield from self.ask_number(
                topic="distance along its main",
                at=item.tag,
                what="distance along its main",
                kind=Kind.LENGTH,
                within=(0, 1e4),
                known=item.length_m,
            )
        if children:
            drop = yield from self._head_needed(children)
        else:
            drop = yield from self.ask_number(
                topic="circuit drop at design flow",
                at=item.tag,
                what="circuit drop at design flow",
                kind=Kind.DP,
                within=(0, 1000),
                known=drop,
            )
        return distance, drop

    def _share_out(self, members: Sequence[Equipment], available: float) -> None:
        """Preset each valve to take what its circuit does not need of the `available` head."""
        for item in members:
            tag = item.tag
            by_flow = preset_by_flow(item)
            if by_flow:
                self.presets.append(by_flow)
            if tag not in self.circuit_dp or item.pressure_independent:
                continue
            children = self.site.children(tag)
            at_tee = available - self.mains_dp[tag]
            if children and not item.valve:  # nothing here can take the spare head, so it is passed on
                self._share_out(children, at_tee)
                continue
            arithmetic = (
                "Drop = ",
                Amount(available, Kind.DP),
                " available − ",
                Amount(self.mains_dp[tag], Kind.DP),
                " in the mains − ",
                Amount(self.circuit_dp[tag], Kind.DP),
                " in the circuit.",
            )
            spare = at_tee - self.circuit_dp[tag]
            self.presets.append(preset_for(self.brief, tag, self.models.get(tag), spare, arithmetic))
            self._share_out(children, self.circuit_dp[tag])


preset = Procedure(
    title="Preset",
    summary="Works out every setting from the design data, as a list or a guided round. It needs no meter.",
    run=lambda brief: _Preset(brief).run(),
    unfit=_unfit,
    rank=50,
    takes_detours=True,
    schedule_checks=PRESET_CHECKS,
)
