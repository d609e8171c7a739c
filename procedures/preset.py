"""Settings from design data, before any reading: each valve takes the head that its circuit has to spare."""

from collections.abc import Sequence

from tabtool.errors import Refused
from tabtool.hydraulics.presets import mains_loss
from tabtool.site import Equipment, Site
from tabtool.site.preflight import PRESET_CHECKS
from tabtool.steps import Brief, Outcome, Procedure, Prompter, Result, Steps
from tabtool.units import Amount, Kind

from .common.last_step import last_step
from .common.preset_round import loop_dp, models_for, open_dp, preset_for, set_all
from .piv.checks import working_range

_WATER_COLUMN = 1000.0  # kg/m³: mains are sized in feet of water, as schedules give their drops
_LIST, _ROUND = "only list them", "lead me round to set them"


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    manual = any(terminal.design_flow_l_s and not terminal.pressure_independent for terminal in site.terminals(*tags))
    return "" if manual else "it has no manual balancing valves"


class _Preset(Prompter):
    def __init__(self, brief: Brief) -> None:
        super().__init__()
        self.brief, self.site = brief, brief.site
        self.mains: dict[str, float] = {}
        self.inside: dict[str, float] = {}  # a terminal's own drop, or what a branch's neediest circuit takes
        self.presets: list[Result] = []

    def run(self) -> Steps[Outcome]:
        self.stage, top = "Design data", self.site[self.brief.tags[0]]
        self.models = yield from models_for(self, self.brief)
        is_pump = top.kind.drives_water
        what = "head at design flow" if is_pump else "pressure available at the start"
        head = yield from self.figure(top.design_dp_kpa if is_pump else None, top.tag, what, Kind.DP, (1, 2500))
        members = self.site.children(top.tag) if is_pump else [self.site[tag] for tag in self.brief.tags]
        needed = yield from self._need(members)
        if head is not None and head < needed:
            text = (
                "By the design data the neediest circuit takes ",
                Amount(needed, Kind.DP),
                ", which is more than there is.",
            )
            self.note(top.tag, "pump-short" if is_pump else "supply-short", text)
        self._share(members, max(head or 0.0, needed))
        why = "The list is in the results, and prints with the report. Presets are a start: balance afterwards."
        question = f"Settings are worked out for {len(self.presets)} of the valves. What next?"
        if (yield from self.choose("round", question, (_ROUND, _LIST), why)) == _ROUND:
            self.presets = yield from set_all(self, self.brief, self.presets, self.models)
            why = "Presets are a start: balance afterwards."
            yield from last_step(self, top.tag, "marked", ("Each valve marked with its preset",), why)
        return Outcome(self.presets, self.findings, final=False)

    def _open_dp(self, tag: str) -> float:
        if self.site[tag].pressure_independent:
            return working_range(self.site[tag])[0]
        return open_dp(self.models.get(tag), self.site.design_flow(tag) or 0.0, self.site.fluid(tag).density)

    def _need(self, members: Sequence[Equipment]) -> Steps[float]:
        for item in members:
            if not self.site.design_flow(item.tag):
                continue
            length, inside = yield from self._circuit(item)
            if length is None or inside is None:
                self.note(item.tag, "left-out", "It has no preset: its distance or its drop is not known.")
                continue
            self.mains[item.tag], self.inside[item.tag] = mains_loss(length, _WATER_COLUMN), inside
        known_members = [item.tag for item in members if item.tag in self.mains]
        if known_members and (parent := members[0].parent) and self.site[parent].reverse_return:
            losses = [self.mains[tag] for tag in known_members]
            self.mains |= dict.fromkeys(known_members, (max(losses) + min(losses)) / 2)
        return max((self.mains[tag] + self.inside[tag] + self._open_dp(tag) for tag in known_members), default=0.0)

    def _circuit(self, item: Equipment) -> Steps[tuple[float | None, float | None]]:
        """Its distance along its main, and what it takes beyond that."""
        children, own = self.site.children(item.tag), None if item.dp_is_ceiling else item.design_dp_kpa
        if not children and not own and item.tube and item.length_m:  # the length is its own loop's, off a manifold
            try:
                return 0.0, loop_dp(self.site, item, item.tube, item.length_m)
            except Refused as fault:
                self.warn(str(fault))
                length: float | None = 0.0
        else:
            length = yield from self.figure(item.length_m, item.tag, "distance along its main", Kind.LENGTH, (0, 1e4))
        if children:
            return length, (yield from self._need(children))
        return length, (yield from self.figure(own, item.tag, "circuit drop at design flow", Kind.DP, (0, 1000)))

    def _share(self, members: Sequence[Equipment], available: float) -> None:
        for item in members:
            if (tag := item.tag) not in self.inside or item.pressure_independent:
                continue
            children, left = self.site.children(tag), available - self.mains[tag]
            if item.valve or not children:
                spare, figures = left - self.inside[tag], (available, self.mains[tag], self.inside[tag])
                there, mains, inside = (Amount(figure, Kind.DP) for figure in figures)
                sums = ("Drop = ", there, " available − ", mains, " in the mains − ", inside, " in the circuit.")
                self.presets.append(preset_for(self.brief, tag, self.models.get(tag), spare, sums))
                left = self.inside[tag]
            self._share(children, left)


preset = Procedure(
    title="Preset",
    summary="Works out every setting from the design data, as a list or a guided round. It needs no meter.",
    run=lambda brief: _Preset(brief).run(),
    unfit=_unfit,
    rank=50,
    schedule_checks=PRESET_CHECKS,
)
