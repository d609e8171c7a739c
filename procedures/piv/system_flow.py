"""The whole system at once: its total flow, and the least pump head at which every valve still regulates.

A total near design can hide a starved index terminal, so the least favoured valves' own pressures are read too.
"""

from dataclasses import replace

from tabtool.site import Equipment, Site
from tabtool.site.preflight import TOTAL_FLOW_CHECKS
from tabtool.steps import Brief, Label, Outcome, Procedure, Result, Steps, finding_kinds
from tabtool.steps.judging import at_tag_flow
from tabtool.units import Amount, Kind

from . import air_dt, coil_dp, epiv, water_dt
from .checks import NOT_REGULATING, RANGE_UNKNOWN, Verifier
from .controls import NOT_COMMANDED, total_flow
from .flows import judge_flow
from .main_flow import MainFlow
from .method import Method
from .set_point import SetPointSearch
from .valve_pressures import ValvePressures

_FULL_SPEED = Label("pump-full-speed", "Pump held at full speed")
_STOP = Label("stop", "stop here")
_METHODS = (epiv.METHOD, coil_dp.METHOD, water_dt.METHOD, air_dt.METHOD)


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    if not any(terminal.pressure_independent and terminal.design_flow_l_s for terminal in site.terminals(*tags)):
        return "it has no pressure-independent valves"
    if len(tags) != 1 or not site.children(tags[0]):
        return "it is for a pump or a branch, where one flow feeds all"
    return ""


class _SystemFlow(Verifier):
    """One run on a pump or a branch."""

    def __init__(self, brief: Brief) -> None:
        self.top = brief.site[brief.tags[0]]
        super().__init__(brief, [item for item in brief.site.terminals(self.top.tag) if item.design_flow_l_s])
        self.has_manual_valves = not all(terminal.pressure_independent for terminal in self.terminals)
        self.flowing: list[Equipment] = []
        self.pressures = ValvePressures(self.site, self.ranges)
        self.pump: SetPointSearch | None = None
        if self.top.kind.drives_water:
            self.pump = SetPointSearch(self, self.top, self.pressures, self.has_manual_valves)
        self.unread: set[str] = set()  # those that may be least favoured, and could not be read
        self.verified: dict[str, Result] = {}  # by a terminal method

    def run(self) -> Steps[Outcome]:
        yield from self._get_ready()
        main = MainFlow(self, self.brief, total_flow(self.flowing))
        total = yield from self._read_total(main)
        found_flow = total.flow_l_s
        yield from self._read_least_favoured()
        obstacle = self._why_not_slowed(total)
        head = setpoint = None
        if self.pump:
            speed_before = self.pump.speed
            if self.pump.speed and not obstacle:
                yield from self.pump.slow_down()
            head = yield from self.pump.read_head()
            if self.pump.speed != speed_before:
                total = yield from self._read_total(main)
        if total.verdict == "fail":
            yield from self._offer_terminal_method(total)
        if self.pump:
            setpoint = self.pump.report(obstacle)
        yield from self.finish(", and give the pump's controller the set point" if setpoint else "")
        results = self._results(replace(total, found_l_s=found_flow), head)
        return Outcome(results, self.findings, setpoint)

    def _get_ready(self) -> Steps[None]:
        # Where an earlier run has set the pump, its speed is read and not merely ticked off.
        asks_full_speed = bool(self.pump) and not self.has_manual_valves and self.top.tag not in self.brief.standing
        unconfirmed = yield from self.checklist((_FULL_SPEED,) if asks_full_speed else ())
        self.flowing = yield from self.controls.at_design_load()
        if self.pump:
            yield from self.pump.start(at_full_speed=asks_full_speed and _FULL_SPEED not in unconfirmed)

    def _read_total(self, main: MainFlow) -> Steps[Result]:
        self.stage = "Total flow"
        tag = main.at.tag
        result = Result(tag=tag, verdict="skipped", design_l_s=total_flow(self.flowing), tolerance=self.brief.band(tag))
        reading = yield from main.read()
        if reading is None:
            return replace(result, remark="The total flow could not be measured.")
        result = judge_flow(replace(result, kv=main.kv, setting=main.setting), reading.flow, reading.formula)
        if not self.controls.confirmed:
            return replace(result, verdict="inconclusive", remark=NOT_COMMANDED, causes=())
        unscheduled = [item.tag for item in self.site.terminals(self.top.tag) if item.design_flow_l_s is None]
        if unscheduled:
            remark = f"Its design flow leaves out {', '.join(unscheduled[:3])}, for which none is scheduled."
            return replace(result, verdict="inconclusive", remark=remark, causes=())
        if self.controls.closed and not result.remark:
            return replace(result, remark="Design is that of the open terminals.")
        return result

    def _read_least_favoured(self) -> Steps[None]:
        """Read valves from the far end, passing over any that a farther one shows to be well supplied."""
        self.stage = "Least favoured valves"
        tags = [terminal.tag for terminal in reversed(self.flowing) if terminal.pressure_independent]
        yield from self.visit_each(tags, lambda tag, number: self._read_unless_well_supplied(self.site[tag]))

    def _read_unless_well_supplied(self, terminal: Equipment) -> Steps[None]:
        if terminal.tag not in self.promised and self.pressures.is_well_supplied(terminal):
            return
        dp = yield from self.read_valve_dp(terminal)
        if dp is None:
            self.unread.add(terminal.tag)
            text = f"Not read, so no set point allows for it: {self.skip_reason}."
            self.add_finding(terminal.tag, finding_kinds.LEFT_OUT, text)
        else:
            self.pressures.dp[terminal.tag] = dp

    def _why_not_slowed(self, total: Result) -> str:
        """Say why the pump may not be slowed, or nothing if it may."""
        if not self.controls.confirmed:
            return "the valves were not confirmed at design flow"
        if self.has_manual_valves:
            return "a slower pump would starve the terminals that have no pressure-independent valve"
        if total.verdict == "fail" and (total.percent or 0.0) < 100:
            return "the total is short, so one found now would be too low once that is mended"
        if not self.pressures.dp:
            return "no valve's pressure was read"
        return ""

    def _suited_by(self, method: Method) -> list[Equipment]:
        return [terminal for terminal in self.flowing if method.suits(self.site, terminal)]

    def _offer_terminal_method(self, total: Result) -> Steps[None]:
        """Offer to verify the terminals one by one. The method that suits the most comes first."""
        methods = [method for method in _METHODS if self._suited_by(method)]
        methods.sort(key=lambda method: -len(self._suited_by(method)))
        self.warn(f"The total is {total.percent:.0f} % of design.")
        choice = yield from self.ask_choice(
            topic="terminal-method",
            text="Verify the terminals, by which method?",
            choices=(*(method.title for method in methods), _STOP),
            why="A total that is out says that some terminals are, but not which.",
        )
        chosen = next((method for method in methods if method.title.id == choice), None)
        if chosen is None:
            return
        self.verified = yield from self.verify_each(chosen.check, self._suited_by(chosen), lambda _: str(chosen.title))
        for tag, result in self.verified.items():
            if result.dp_kpa is not None:
                self.pressures.dp[tag] = result.dp_kpa

    def _results(self, total: Result, head: float | None) -> list[Result]:
        """Give the results of the pump, the main and the terminals, in that order."""
        terminals = [self._terminal_result(terminal, total) for terminal in self.site.terminals(self.top.tag)]
        any_failed = any(result.verdict == "fail" for result in terminals)
        if total.verdict == "pass" and (self.unread or not self.pressures.dp or any_failed):
            remark = "The total is in band, but not every valve is known to be regulating at design flow."
            total = replace(total, verdict="inconclusive", remark=remark)
        if not self.pump:
            return [total, *terminals]
        pump = replace(total, tag=self.top.tag, kv=None, setting=self.pump.speed, dp_kpa=head)
        if total.tag == pump.tag:
            return [pump, *terminals]
        return [pump, total, *terminals]

    def _terminal_result(self, terminal: Equipment, total: Result) -> Result:
        tag = terminal.tag
        if tag in self.verified:
            return self.verified[tag]
        result = Result(tag=tag, verdict="skipped", design_l_s=terminal.design_flow_l_s, tolerance=self.brief.band(tag))
        dp = self.pressures.dp.get(tag)
        if dp is None:
            was_closed = terminal.design_flow_l_s and terminal not in self.flowing
            return replace(result, remark="Closed for diversity." if was_closed else "Read only in the total.")
        working = (("Its pressure, less the pump's fall since it was read, is ", Amount(dp, Kind.DP), "."),)
        result = replace(result, basis="inferred", model=terminal.valve, working=working)
        if not self.controls.confirmed:
            return replace(result, remark=NOT_COMMANDED)
        if self.ranges.is_unknown(terminal):
            return replace(result, remark=RANGE_UNKNOWN)
        result = self.with_range_told(result)
        causes = self.check_range(terminal, max(dp, 0.0))
        if causes:
            return replace(result, verdict="fail", causes=causes, remark=NOT_REGULATING)
        if terminal.tag_flow_l_s and total.verdict in ("pass", "skipped"):  # one that is out puts every tag in doubt
            return at_tag_flow(terminal, result)
        # One valve set too low and another too high give a sound total, so the total passes no terminal.
        return replace(result, remark="It is regulating. Its flow was read only in the total.")


system_flow = Procedure(
    title="System flow",
    summary="Checks the total flow, and finds the lowest set point at which every valve regulates.",
    run=lambda brief: _SystemFlow(brief).run(),
    unfit=_unfit,
    rank=40,
    revision=2,
    takes_detours=True,
    schedule_checks=TOTAL_FLOW_CHECKS,
)
