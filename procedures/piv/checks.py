"""Verifying valves one terminal at a time: the checklist, the valve's own pressure, and a method's verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tabtool.site import Equipment, Site
from tabtool.steps import QUANTITIES, Brief, Confirm, Gauge, Outcome, Procedure, Prompter, Read, Result, Steps
from tabtool.units import Amount, Kind
from tabtool.units.display import parts

from ..common.last_step import CAPPED, last_step
from ..common.scald_warning import scalding_warning
from .controls import Controls, sections
from .ports import how_to_read
from .uncertainty import Measure

_USUAL_RANGE = (34.47, 344.74)  # 5 to 50 psi
_EVERY_SYSTEM = (
    "Vented and at fill pressure",
    "Pump running as its maker specifies",
    "Supply water at design temperature",
    "Air filters and fan belts in order",
    "Coils and strainers clean",
    "Meter zeroed and its hoses bled",
)
_MECHANICAL = ("Isolating valves open; bypasses shut", "Their circuits' balancing valves locked open")
_ELECTRONIC = ("Electronic valves in flow control mode", "Their delta-T managers off")
NOT_COMMANDED = "The control valves were not confirmed commanded for design flow."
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


class Verifier(Prompter):
    def __init__(self, brief: Brief, terminals: Sequence[Equipment]) -> None:
        super().__init__()
        self.brief, self.site, self.terminals = brief, brief.site, terminals
        # All draw on the pump, whichever of them are read.
        self.load = [item for item in brief.site.terminals(*brief.tags) if item.design_flow_l_s]
        self.controls = Controls(self, brief.site, brief.tags[0], self.load)
        self.last_skip = ""

    def checklist(self, more: tuple[str, ...] = ()) -> Steps[tuple[str, ...]]:
        """Asked once for all of them. Gives the items that were not confirmed."""
        terminals = self.terminals
        self.stage, kinds = "Getting ready", {terminal.valve for terminal in terminals}
        items = (*_EVERY_SYSTEM, *_MECHANICAL * ("PIV" in kinds), *_ELECTRONIC * ("EPIV" in kinds), *more)
        hot = scalding_warning(self.site, self.brief.tags[0])
        why = "A valve can be judged only in a system that is fit. What is not confirmed becomes a deficiency."
        text = "Check that the system is ready."
        answer = yield from self.ask(Confirm(topic="ready", items=items, text=text, why=why, warning=hot))
        failed = () if answer.ok else tuple(items[place] for place in answer.unticked) or items
        if unready := [item for item in failed if item not in more]:
            what = "; ".join(unready) if answer.unticked else "the checklist"
            self.note(self.brief.tags[0], "not-ready", f"Not confirmed: {what}.")
        return failed

    def read(self, terminal: Equipment, quantity: str, why: str, gauge: Gauge | None = None) -> Steps[Measure | None]:
        text, diagram = how_to_read(quantity, terminal.tag)
        step = Read(at=terminal.tag, quantity=quantity, gauge=gauge, text=text, picture=diagram, why=why)
        answer = yield from self.ask(step)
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
        if causes := self.range_fault(terminal, dp.value) if dp else ():
            self.warn(self.findings[-1].text)
        result = self._qualified(terminal, (yield from method.check(self, terminal, blank)), dp, causes)
        if result.verdict in ("fail", "inconclusive"):  # said now, while the technician is still at the valve
            share = "" if result.percent is None else f", at {result.percent:.0f} % of design"
            first = f" Check first: {result.causes[0][0].lower()}{result.causes[0][1:]}." if result.causes else ""
            verdict = "fails" if result.verdict == "fail" else "is inconclusive"
            self.warn((f"{terminal.tag} {verdict}{share}.", " " if result.remark else "", *parts(result.remark), first))
        return result

    def _qualified(self, terminal: Equipment, result: Result, dp: Measure | None, causes: tuple[str, ...]) -> Result:
        """A method's verdict stands only for a valve that is regulating at design flow."""
        commanded = self.controls.confirmed
        if result.verdict == "skipped" and dp and not causes and terminal.tag_flow_l_s:
            result = at_tag_flow(terminal, result)
        doubt = "It is not regulating." if causes else "" if dp else "The valve's pressure was not read."
        doubt = doubt if commanded else NOT_COMMANDED
        if not doubt or result.verdict == "skipped":
            return replace(result, causes=causes or result.causes, remark=result.remark or doubt)
        return replace(
            result,
            verdict="fail" if result.verdict == "fail" and commanded else "inconclusive",
            causes=causes + result.causes,
            remark=(doubt, " " if result.remark else "", *parts(result.remark)),
        )

    def finish(self, then: str = "") -> Steps[None]:
        yield from self.controls.open_again()
        why = "A valve that is left overridden no longer follows its room."
        then = f"Afterwards, release the overrides in the building controls{then}."
        yield from last_step(self, self.brief.tags[0], "capped", (CAPPED,), why, then)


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
        terminals = [item for item in brief.site.terminals(*brief.tags) if not self.why_not(brief.site, item)]
        verifier, results = Verifier(brief, terminals), dict[str, Result]()
        yield from verifier.checklist()
        tags = {terminal.tag for terminal in terminals}
        for new, flowing in sections(brief.site, brief.tags[0], verifier.load):
            if not (section := [terminal for terminal in new if terminal.tag in tags]):
                continue
            verifier.stage = "Next section" if results else verifier.stage
            yield from verifier.controls.serve(flowing)
            for terminal in section:
                verifier.stage = f"Valve {len(results) + 1} of {len(terminals)}"
                results[terminal.tag] = yield from verifier.verify(self, terminal)
        yield from verifier.finish()
        return Outcome([results[terminal.tag] for terminal in terminals], verifier.findings)

    @property
    def procedure(self) -> Procedure:
        return Procedure(title=self.title, summary=self.summary, run=self.run, unfit=self.unfit, rank=self.rank)
