"""What is checked whatever the method: that the system is ready, and that each valve is regulating."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from tabtool.site import Equipment
from tabtool.steps import QUANTITIES, Brief, Confirm, Gauge, Label, Read, Result, Steps, finding_kinds
from tabtool.steps.judging import at_tag_flow, out_of_range
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from ..common.guide import Guide, PutOff
from ..common.labels import METER_ZEROED
from ..common.last_step import CAPPED, last_step
from ..common.scald_warning import scalding_warning
from ..common.working_range import WorkingRanges
from .controls import NOT_COMMANDED, Controls
from .ports import how_to_read
from .uncertainty import UncertainValue

_FOR_EVERY_SYSTEM = (
    Label("vented", "Vented and at fill pressure"),
    Label("pump-running", "Pump running as its maker specifies"),
    Label("supply-temperature", "Supply water at design temperature"),
    Label("air-side-ready", "Air filters and fan belts in order"),
    Label("coils-clean", "Coils and strainers clean"),
    METER_ZEROED,
)
_FOR_MECHANICAL_VALVES = (
    Label("isolating-valves-open", "Isolating valves open; bypasses shut"),
    Label("balancing-valves-locked-open", "Their circuits' balancing valves locked open"),
)
ELECTRONIC_VALVES_READY = (
    Label("all-in-flow-control", "Electronic valves in flow control mode"),
    Label("all-delta-t-managers-off", "Their delta-T managers off"),
)
NOT_REGULATING = "It is not regulating."

# A method's own part: take its readings at a terminal, and fill in the blank result.
RANGE_UNKNOWN = "Its working range is not known."
_WORKING_RANGE = Label("working-range", "Working range")

Check = Callable[["Verifier", Equipment, Result], Steps[Result]]


class Verifier(Guide):
    """Leads one run that verifies the pressure-independent valves of some terminals."""

    def __init__(self, brief: Brief, terminals: Sequence[Equipment]) -> None:
        super().__init__()
        self.brief = brief
        self.site = brief.site
        self.terminals = terminals
        # All draw on the pump, whichever of them are read.
        self.load = [item for item in brief.site.terminals(*brief.tags) if item.design_flow_l_s]
        self.controls = Controls(self, brief.site, brief.tags[0], self.load)
        self.ranges = WorkingRanges(self)
        self.skip_reason = ""  # of the last reading
        self.not_so: tuple[str, ...] = ()  # the checks that its instrument gave as not so at the time

    def checklist(self, optional: tuple[Label, ...] = ()) -> Steps[tuple[str, ...]]:
        """Ask once whether the system is ready, and give the items that are not confirmed.

        Those become a deficiency, apart from the `optional` ones.
        """
        self.stage = "Getting ready"
        valve_kinds = [terminal.valve_kind for terminal in self.terminals]
        items = list(_FOR_EVERY_SYSTEM)
        if any(kind.holds_flow and not kind.reports_flow for kind in valve_kinds):
            items += _FOR_MECHANICAL_VALVES
        if any(kind.reports_flow for kind in valve_kinds):
            items += ELECTRONIC_VALVES_READY
        step = Confirm(
            topic="ready",
            items=(*items, *optional),
            text="Check that the system is ready.",
            why="A valve can be judged only in a system that is fit. What is not confirmed becomes a deficiency.",
            warning=scalding_warning(self.site, self.brief.tags[0]),
        )
        answer = yield from self.ask(step)
        unconfirmed = step.not_confirmed(answer)
        unready = [item for item in unconfirmed if item not in optional]
        if unready:
            what = "; ".join(unready) if answer.unticked else "the checklist"
            self.add_finding(self.brief.tags[0], finding_kinds.NOT_READY, f"Not confirmed: {what}.")
        return unconfirmed

    def read(
        self, terminal: Equipment, quantity: str, why: str, gauge: Gauge | None = None
    ) -> Steps[UncertainValue | None]:
        """Take a reading at a terminal. A skip gives None, and its reason is kept in `skip_reason`."""
        text, diagram = how_to_read(quantity, terminal.tag)
        step = Read(at=terminal.tag, quantity=quantity, gauge=gauge, text=text, picture=diagram, why=why)
        answer = yield from self.ask(step)
        self.skip_reason = answer.skip or ""
        self.not_so = answer.not_so
        return UncertainValue.of(answer, QUANTITIES[quantity])

    def read_valve_dp(self, terminal: Equipment) -> Steps[float | None]:
        why = "Outside its working range the valve is not regulating, and cannot pass."
        reading = yield from self.read(terminal, "dp", why)
        if not reading:
            return None
        yield from self.ranges.settle(terminal, reading.value)
        return reading.value

    def check_range(self, terminal: Equipment, dp: float) -> tuple[str, ...]:
        """Report a valve whose pressure is outside its working range, and give the likely causes."""
        if self.ranges.is_unknown(terminal):
            return ()
        fault = out_of_range(self.ranges.applied(terminal), dp)
        if not fault:
            return ()
        finding, causes = fault
        self.findings.append(finding)
        return causes

    def blank_result(self, terminal: Equipment, dp: float | None) -> Result:
        return Result(
            tag=terminal.tag,
            verdict="skipped",
            design_l_s=terminal.design_flow_l_s,
            model=terminal.valve,
            tolerance=self.brief.band(terminal.tag),
            dp_kpa=dp,
        )

    def verify_each(
        self, check: Check, terminals: Sequence[Equipment], stage: Callable[[int], str]
    ) -> Steps[dict[str, Result]]:
        """Verify the terminals in any order. `stage` gives the heading of a visit from its number."""

        def visit(tag: str, number: int) -> Steps[Result]:
            self.stage = stage(number)
            found_before = len(self.findings)
            try:
                return (yield from self.verify(check, self.site[tag]))
            except PutOff:
                del self.findings[found_before:]  # a verdict rests on readings taken together, so all are taken again
                raise

        return self.visit_each([terminal.tag for terminal in terminals], visit)

    def verify(self, check: Check, terminal: Equipment) -> Steps[Result]:
        """Read the valve's own pressure, then judge its flow by one method."""
        dp = yield from self.read_valve_dp(terminal)
        range_causes = () if dp is None else self.check_range(terminal, dp)
        if range_causes:
            self.warn(self.findings[-1].text)
        result = yield from check(self, terminal, self.blank_result(terminal, dp))
        is_regulating = dp is not None and not range_causes and not self.ranges.is_unknown(terminal)
        if result.verdict == "skipped" and is_regulating and terminal.tag_flow_l_s:
            result = at_tag_flow(terminal, result)
        result = self.with_range_told(self._with_doubts(result, dp, range_causes))
        if result.verdict in ("fail", "inconclusive"):  # said now, while the technician is still at the valve
            self.warn(_bad_news(result))
        return result

    def with_range_told(self, result: Result) -> Result:
        """Put on record a working range that was told on site, since the schedule does not show it."""
        terminal = self.site[result.tag]
        if not self.ranges.was_told(terminal):
            return result
        least, most = (Amount(end, Kind.DP) for end in self.ranges.applied(terminal).working_range_kpa)
        return replace(result, figures=(*result.figures, (_WORKING_RANGE, (least, " to ", most))))

    def _with_doubts(self, result: Result, dp: float | None, range_causes: tuple[str, ...]) -> Result:
        """Let a method's pass stand only for a valve that is regulating and commanded to design flow."""
        if not self.controls.confirmed:
            doubt = NOT_COMMANDED
        elif range_causes:
            doubt = NOT_REGULATING
        elif dp is None:
            doubt = "The valve's pressure was not read."
        elif self.ranges.is_unknown(self.site[result.tag]):
            doubt = RANGE_UNKNOWN
        else:
            return result
        if result.verdict == "skipped":
            return replace(result, causes=range_causes or result.causes, remark=result.remark or doubt)
        still_fails = result.verdict == "fail" and self.controls.confirmed
        return replace(
            result,
            verdict="fail" if still_fails else "inconclusive",
            causes=range_causes + result.causes,
            remark=_followed_by(doubt, result.remark),
        )

    def finish(self, also: str = "", used_hoses: bool = True) -> Steps[None]:
        """Open what was closed and ask the last step. `also` is more to do afterwards, beginning with a comma."""
        yield from self.controls.open_again()
        why = "A valve that is left overridden no longer follows its room."
        then = f"Afterwards, release the overrides in the building controls{also}."
        items = (CAPPED,) if used_hoses else ()
        yield from last_step(self, self.brief.tags[0], "capped", items, why, then)


def _followed_by(sentence: str, more: Words) -> tuple[str | Amount, ...]:
    return sentence, " " if more else "", *parts(more)


def _bad_news(result: Result) -> Words:
    """Say that a terminal has not passed, why, and what to check first."""
    headline = f"{result.tag} fails" if result.verdict == "fail" else f"{result.tag} is inconclusive"
    if result.percent is not None:
        headline += f", at {result.percent:.0f} % of design"
    advice = ""
    if result.causes:
        cause = result.causes[0]
        advice = f" Check first: {cause[0].lower()}{cause[1:]}."
    return *_followed_by(f"{headline}.", result.remark), advice
