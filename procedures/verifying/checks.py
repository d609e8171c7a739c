"""Verifying valves one terminal at a time: the checklist, the valve's own pressure, and a method's verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tabtool.site import Equipment, Site
from tabtool.steps import QUANTITIES, Brief, Command, Confirm, Outcome, Procedure, Read, Result, Steps
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from ..guide import Guide
from .measure import Measure
from .ports import how_to_read

_USUAL_RANGE = (34.47, 344.7)  # 5 to 50 psi
_EVERY_SYSTEM = (
    "Vented and at fill pressure",
    "Pump running as its maker specifies",
    "Supply water at design temperature",
    "Air filters and fan belts in order",
    "Coils and strainers clean",
)
_MECHANICAL = ("Isolating valves open; bypasses shut", "Any balancing valves locked fully open")
_ELECTRONIC = ("Electronic valves in flow control mode", "Their delta-T managers off")
_SCALDING = 50.0  # °C
TOO_LITTLE = (
    "The valve is not commanded to design flow, or its maximum is set too low",
    "A blocked strainer or a part-shut isolating valve",
    "Air in the coil",
    "The wrong valve or cartridge is fitted, or it is fitted backwards",
)
TOO_MUCH = (
    "The valve is held open by its hand lever, or its maximum is set too high",
    "An open bypass",
    "The wrong valve or cartridge is fitted",
    "Dirt has jammed the regulator",
)
_BELOW_RANGE = (
    "The pump's speed or set point is too low",
    "A blocked strainer or a part-shut valve upstream",
    "More valves are open than the pump was chosen for",
)
_ABOVE_RANGE = ("The valve is not commanded open", "The pump's speed or set point is too high")


def working_range(terminal: Equipment) -> tuple[float, float]:
    return terminal.min_dp_kpa or _USUAL_RANGE[0], terminal.max_dp_kpa or _USUAL_RANGE[1]


class Verifier(Guide):
    def __init__(self, brief: Brief) -> None:
        super().__init__()
        self.brief, self.site = brief, brief.site
        self.commanded = False  # whether the valve in hand is known to be at design flow
        self.last_skip = ""

    def checklist(self, terminals: Sequence[Equipment], more: tuple[str, ...] = ()) -> Steps[tuple[str, ...]]:
        """Asked once for all of them. Gives the items that were not confirmed."""
        self.stage, kinds = "Getting ready", {terminal.valve for terminal in terminals}
        items = (*_EVERY_SYSTEM, *_MECHANICAL * ("PIV" in kinds), *_ELECTRONIC * ("EPIV" in kinds), *more)
        hottest = max(self.site.fluid(terminals[0].tag).celsius, *(t.water_in_degc or 0.0 for t in terminals))
        hot: Words = ("The water is at ", Amount(hottest, Kind.TEMPERATURE), " and can scald.")
        why = "A valve can be judged only in a system that is fit. What is not confirmed becomes a deficiency."
        text = "Check that the system is ready."
        answer = yield from self.ask(
            Confirm(topic="ready", items=items, text=text, why=why, warning=hot if hottest >= _SCALDING else "")
        )
        failed = () if answer.ok else tuple(items[place] for place in answer.unticked) or items
        if unready := [item for item in failed if item not in more]:
            what = "; ".join(unready) if answer.unticked else "the checklist"
            self.note(self.brief.tags[0], "not-ready", f"Not confirmed: {what}.")
        return failed

    def command(self, terminals: Sequence[Equipment], opening: bool, undoable: bool = False) -> Steps[bool]:
        tags, where = tuple(terminal.tag for terminal in terminals), "to design flow" if opening else "closed"
        answer = yield from self.ask(
            Command(
                tags=tags,
                position="open" if opening else "closed",
                was="open" if not opening else "closed" if undoable else None,
                text=f"From the building controls, command these valves {where}. Never use the hand lever.",
                why="The hand lever overrides the valve's flow limit, so a valve opened by it proves nothing.",
            )
        )
        return bool(answer.ok)

    def read(self, terminal: Equipment, quantity: str, why: str) -> Steps[Measure | None]:
        text, diagram = how_to_read(quantity, terminal.tag)
        answer = yield from self.ask(Read(at=terminal.tag, quantity=quantity, text=text, picture=diagram, why=why))
        self.last_skip = answer.skip or ""
        return Measure.of(answer, QUANTITIES[quantity])

    def valve_dp(self, terminal: Equipment) -> Steps[Measure | None]:
        return self.read(terminal, "dp", "Outside its working range the valve is not regulating, and cannot pass.")

    def range_fault(self, terminal: Equipment, dp: float) -> tuple[str, ...]:
        """Reports a valve that is not regulating, and gives the likely causes."""
        least, most = working_range(terminal)
        if least <= dp <= most:
            return ()
        ends = (Amount(least, Kind.DP), " to ", Amount(most, Kind.DP))
        text = ("It is not regulating: ", Amount(dp, Kind.DP), " is outside its range of ", *ends, ".")
        self.note(terminal.tag, "dp-below-range" if dp < least else "dp-above-range", text)
        return _BELOW_RANGE if dp < least else _ABOVE_RANGE

    def verify(self, method: "Method", terminal: Equipment) -> Steps[Result]:
        dp = yield from self.valve_dp(terminal)
        blank = Result(
            tag=terminal.tag,
            verdict="skipped",
            design_l_s=terminal.design_flow_l_s,
            model=terminal.valve,
            tolerance=self.brief.band(terminal.tag),
            dp_kpa=dp and dp.value,
        )
        result = yield from method.check(self, terminal, blank)
        causes = self.range_fault(terminal, dp.value) if dp else ()
        if result.verdict == "skipped" and dp and not causes and terminal.tag_flow_l_s:
            result = at_tag_flow(terminal, result)
        doubt = "It is not regulating." if causes else "" if dp else "The valve's pressure was not read."
        doubt = doubt if self.commanded else "It was not confirmed commanded to design flow."
        if not doubt or result.verdict == "skipped":
            return replace(result, causes=causes or result.causes, remark=result.remark or doubt)
        failed = result.verdict == "fail" and self.commanded
        remark = (doubt, " " if result.remark else "", *parts(result.remark))
        return replace(
            result, verdict="fail" if failed else "inconclusive", causes=causes + result.causes, remark=remark
        )


def at_tag_flow(terminal: Equipment, result: Result) -> Result:
    """A cartridge within its range passes the flow stamped on it."""
    assert terminal.tag_flow_l_s and terminal.design_flow_l_s and result.tolerance
    passes = result.tolerance.holds(terminal.tag_flow_l_s / terminal.design_flow_l_s)
    return replace(
        result,
        verdict="pass" if passes else "fail",
        basis="inferred",
        flow_l_s=terminal.tag_flow_l_s,
        remark="Its tag flow, since its pressure is in range. The flow itself was not read.",
        causes=() if passes else ("The wrong cartridge is fitted",),
    )


@dataclass(frozen=True, kw_only=True)
class Method:
    title: str
    summary: str
    rank: int
    check: Callable[[Verifier, Equipment, Result], Steps[Result]]
    unfit_for: Callable[[Site, Equipment], str] = lambda site, terminal: ""

    def why_not(self, site: Site, terminal: Equipment) -> str:
        if not terminal.pressure_independent:
            return "it has no pressure-independent valve"
        return self.unfit_for(site, terminal) if terminal.design_flow_l_s else "it has no design flow"

    def unfit(self, site: Site, tags: tuple[str, ...]) -> str:
        terminals = sorted(site.terminals(*tags), key=lambda terminal: not terminal.pressure_independent)
        reasons = [self.why_not(site, terminal) for terminal in terminals]
        return "" if "" in reasons else reasons[0] if reasons else "it feeds nothing"

    def run(self, brief: Brief) -> Steps[Outcome]:
        verifier, site = Verifier(brief), brief.site
        terminals = [terminal for terminal in site.terminals(*brief.tags) if not self.why_not(site, terminal)]
        yield from verifier.checklist(terminals)
        source = [site[brief.tags[0]], *site.ancestors(brief.tags[0])][-1]
        capacity = source.design_flow_l_s if source.type == "pump" else None
        # With diversity the pump cannot serve them all at once.
        singly = bool(capacity and capacity < 0.95 * sum(terminal.design_flow_l_s or 0.0 for terminal in terminals))
        if not singly:
            verifier.commanded = yield from verifier.command(terminals, opening=True)
        results, closed = [], []
        for number, terminal in enumerate(terminals, 1):
            verifier.stage = f"Valve {number} of {len(terminals)}"
            if singly:
                verifier.commanded = yield from verifier.command([terminal], opening=True)
                if number > 1 and (yield from verifier.command([terminals[number - 2]], opening=False)):
                    closed.append(terminals[number - 2])
            results.append((yield from verifier.verify(self, terminal)))
        yield from release(verifier, closed)
        return Outcome(results, verifier.findings)

    @property
    def procedure(self) -> Procedure:
        return Procedure(title=self.title, summary=self.summary, run=self.run, unfit=self.unfit, rank=self.rank)


def release(verifier: Verifier, closed: Sequence[Equipment]) -> Steps[None]:
    verifier.stage = "Finishing"
    if closed and not (yield from verifier.command(closed, opening=True, undoable=True)):
        verifier.note(closed[0].tag, "left-shut", f"Still commanded closed: {', '.join(t.tag for t in closed)}.")
    text = "This is the last step. Go back now if a reading was wrong."
    why = "Afterwards, release the overrides in the building controls."
    yield from verifier.ask(Confirm(topic="capped", text=text, items=("Probes out and port caps on",), why=why))
