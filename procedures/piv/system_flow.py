"""The whole system at once: its total flow, and the least pump head at which every valve still regulates.

A total near design can hide a starved index terminal, so the least favoured valves' own pressures are read too.
"""

import math
from dataclasses import replace

from tabtool.site import Equipment, Site
from tabtool.site.preflight import TOTAL_FLOW_CHECKS
from tabtool.steps import Brief, Outcome, Procedure, Read, Result, Set, Steps
from tabtool.units import Amount, Kind

from ..balancing.shared.handwheel_and_speed import SLOWEST
from . import air_dt, coil_dp, epiv, water_dt
from .checks import NOT_COMMANDED, Verifier, at_tag_flow, working_range
from .controls import total_flow
from .flows import judge_flow
from .main_flow import MainFlow

_FULL_SPEED = "Pump held at full speed"
_RESERVE = 2.0  # kPa kept over the index valve's minimum, for the meter's error and the drive's steps
_UNSCHEDULED = 15.0  # kPa by which the fittings of two circuits may differ
_SHUT_OFF = 1.3  # a pump's usual head at no flow, over its running head
_CLEAR_CHANGE = 2.0  # per cent of speed: the effect of less may be lost in the meter's noise
_STOP = "stop here"
_METHODS = (epiv.METHOD, coil_dp.METHOD, water_dt.METHOD, air_dt.METHOD)


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    if not any(terminal.pressure_independent and terminal.design_flow_l_s for terminal in site.terminals(*tags)):
        return "it has no pressure-independent valves"
    return "" if len(tags) == 1 and site.children(tags[0]) else "it is for a pump or a branch, where one flow feeds all"


class _SystemFlow(Verifier):
    def __init__(self, brief: Brief) -> None:
        self.top = brief.site[brief.tags[0]]
        super().__init__(brief, [item for item in brief.site.terminals(self.top.tag) if item.design_flow_l_s])
        self.mixed = not all(terminal.pressure_independent for terminal in self.terminals)
        self.open: list[Equipment] = []
        self.fixed_speed = False
        self.speed: float | None = None
        self.sensed: float | None = None  # where the pump's controller senses it
        self.dp: dict[str, float] = {}  # across each valve that was read, as it would be now
        self.unread: set[str] = set()  # those that may be least favoured, and could not be read
        self.results: dict[str, Result] = {}

    def run(self) -> Steps[Outcome]:
        is_pump = self.top.kind.drives_water
        claimed = is_pump and not self.mixed and self.top.tag not in self.brief.standing
        unconfirmed = yield from self.checklist((_FULL_SPEED,) * claimed)
        self.open = yield from self.controls.at_design_load()
        if is_pump:
            yield from self._start_pump(at_full_speed=claimed and _FULL_SPEED not in unconfirmed)
        main = MainFlow(self, self.brief, total_flow(self.open))
        total = found = yield from self._total(main)
        yield from self._read_least_favoured()
        speed, obstacle = self.speed, self._obstacle(total)
        if self.speed and not obstacle:
            yield from self._slow_pump()
        head = (yield from self._read_pump("", f"across {self.top.tag} itself")) if is_pump else None
        if self.speed != speed:
            total = yield from self._total(main)
        if total.verdict == "fail":
            yield from self._go_on_to_terminals(total)
        setpoint = self._set_point(obstacle) if is_pump else None
        yield from self.finish(", and give the pump's controller the set point" * bool(setpoint))
        return self._outcome(replace(total, found_l_s=found.flow_l_s), head, setpoint)

    def _start_pump(self, at_full_speed: bool) -> Steps[None]:
        tag, why = self.top.tag, "The set point is found by slowing the pump from full speed."
        variable = yield from self.choose("pump-speed", f"Can the speed of {tag} be changed?", ("yes", "no"), why)
        self.fixed_speed = variable == "no"
        why = "The manual valves' flows follow the pump's speed, so it is left as it is." if self.mixed else why
        if variable == "yes" and at_full_speed:
            self.speed = 100.0
        elif variable == "yes":
            text, was = f"Read the speed, in per cent, of {tag}, without changing it.", self.brief.standing.get(tag)
            step = Read(at=tag, quantity="setting", was=was, least=1.0, most=100.0, text=text, why=why)
            self.speed = (yield from self.ask(step)).setting
            if not self.mixed:
                yield from self._set_speed(100.0, why)

    def _set_speed(self, wanted: float, why: str) -> Steps[bool]:
        """Say whether it changed."""
        if (was := self.speed) is None or abs(wanted - was) < 0.5:
            return False
        text = f"Set {self.top.tag} to {wanted:g} % speed."
        step = Set(at=self.top.tag, setting=wanted, was=was, least=1.0, most=100.0, text=text, why=why)
        self.speed = (yield from self.ask(step)).setting or was
        return self.speed != was

    def _total(self, main: MainFlow) -> Steps[Result]:
        self.stage, tag = "Total flow", main.at.tag
        result = Result(tag=tag, verdict="skipped", design_l_s=total_flow(self.open), tolerance=self.brief.band(tag))
        if not (reading := (yield from main.read())):
            return replace(result, remark="The total flow could not be measured.")
        result = judge_flow(replace(result, kv=main.kv, setting=main.setting), *reading)
        if not self.controls.confirmed:
            return replace(result, verdict="inconclusive", remark=NOT_COMMANDED, causes=())
        if unknown := [item.tag for item in self.site.terminals(self.top.tag) if item.design_flow_l_s is None]:
            remark = f"Its design flow leaves out {', '.join(unknown[:3])}, for which none is scheduled."
            return replace(result, verdict="inconclusive", remark=remark, causes=())
        return replace(
            result, remark=result.remark or "Design is that of the open terminals." * bool(self.controls.closed)
        )

    def _margin(self, tag: str) -> float:
        return self.dp[tag] - working_range(self.site[tag])[0]

    def _read_least_favoured(self) -> Steps[None]:
        """From the far end, passing over a valve that a farther one on its branch shows to be well supplied."""
        self.stage = "Least favoured valves"
        for terminal in reversed(self.open):
            if terminal.pressure_independent and not self._is_safe(terminal):
                if dp := (yield from self.valve_dp(terminal)):
                    self.dp[terminal.tag] = dp.value
                else:
                    self.unread.add(terminal.tag)
                    text = f"Not read, so no set point allows for it: {self.last_skip}."
                    self.note(terminal.tag, "left-out", text)

    def _is_safe(self, terminal: Equipment) -> bool:
        def coil(item: Equipment) -> float | None:
            return None if item.dp_is_ceiling else item.design_dp_kpa

        if not terminal.parent or self.site[terminal.parent].reverse_return or not (own := coil(terminal)):
            return False
        beyond = [(item.tag, coil(item)) for item in self.site.children(terminal.parent) if item.tag in self.dp]
        least = min((self.dp[tag] + drop for tag, drop in beyond if drop), default=0.0) - own - _UNSCHEDULED
        return bool(self.dp) and least - working_range(terminal)[0] > max(min(map(self._margin, self.dp)), 0.0)

    def _go_on_to_terminals(self, total: Result) -> Steps[None]:
        methods = {m.title: m for m in _METHODS if any(not m.why_not(self.site, terminal) for terminal in self.open)}
        ranked = sorted(methods, key=lambda title: -sum(not methods[title].why_not(self.site, t) for t in self.open))
        self.warn(f"The total is {total.percent:.0f} % of design.")
        why = "A total that is out says that some terminals are, but not which."
        title = yield from self.choose(
            "terminal-method", "Verify the terminals, by which method?", (*ranked, _STOP), why
        )
        for terminal in self.open if title in methods else ():
            if title and not methods[title].why_not(self.site, terminal):
                self.stage = title
                self.results[terminal.tag] = result = yield from self.verify(methods[title], terminal)
                self.dp |= {} if result.dp_kpa is None else {terminal.tag: result.dp_kpa}

    def _obstacle(self, total: Result) -> str:
        """Why the pump may not be slowed."""
        if not self.controls.confirmed:
            return "the valves were not confirmed at design flow"
        if self.mixed:
            return "a slower pump would starve the terminals that have no pressure-independent valve"
        if total.verdict == "fail" and (total.percent or 0.0) < 100:
            return "the total is short, so one found now would be too low once that is mended"
        return "" if self.dp else "no valve's pressure was read"

    def _read_pump(self, part: str, where: str) -> Steps[float | None]:
        self.stage = "Pump"
        why = "This is what the set point will be." if part else "The report gives the head that it is left with."
        step = Read(at=self.top.tag, part=part, text=f"Read the differential pressure {where}.", why=why)
        return (yield from self.ask(step)).value

    def _read_sensor(self) -> Steps[None]:
        self.sensed = yield from self._read_pump("sensor", f"where the controller of {self.top.tag} senses it")

    def _slow_pump(self) -> Steps[None]:
        """While all regulate their flows hold, so every valve's pressure falls by just what the pump's does."""
        index = min(self.dp, key=self._margin)
        why = f"{index} has the least pressure in hand. The pump is slowed until that is nearly gone."
        yield from self._read_sensor()
        safe = self.speed, self.sensed, self.dp  # as it last stood with the index regulating, or else at first
        for _ in range(4):
            speed, margin = self.speed, self._margin(index)
            if not self.sensed or 0 <= margin <= 2.5 * _RESERVE:
                break
            yield from self._bring_sensor_to(self.sensed - margin + _RESERVE, why)
            if self.speed == speed:
                break
            dp = yield from self.valve_dp(self.site[index])
            self.dp = {tag: value + dp.value - self.dp[index] for tag, value in self.dp.items()} if dp else {}
            if not dp:
                break
            safe = (self.speed, self.sensed, self.dp) if self._margin(index) >= 0 else safe
        if not self.dp or self._margin(index) < 0:
            yield from self._return_to(*safe)

    def _return_to(self, speed: float | None, sensed: float | None, dp: dict[str, float]) -> Steps[None]:
        why = "The pump is not left slower than the index valve is known to bear."
        if speed and (yield from self._set_speed(speed, why)) and self.speed == speed:
            self.sensed, self.dp = self.sensed and sensed, dp
        elif self.speed != speed:
            self.sensed = None

    def _bring_sensor_to(self, wanted: float, why: str) -> Steps[None]:
        """At a steady flow, any pressure rises by the pump's shut-off head times the rise in its speed squared."""
        assert self.speed and self.sensed
        scheduled = self.top.shut_off_head_kpa or _SHUT_OFF * (self.top.design_dp_kpa or 0.0)
        slope = max(scheduled / 100**2, _SHUT_OFF * self.sensed / self.speed**2)
        for _ in range(3):
            speed, sensed = self.speed, self.sensed
            exact = math.sqrt(max(speed**2 + (wanted - sensed) / slope, SLOWEST**2))
            if not (yield from self._set_speed(float(min(math.ceil(exact), 100)), why)):
                return
            yield from self._read_sensor()
            if self._went_astray(speed, sensed):
                self.warn("That did not follow the speed. Check the unit, the hoses and the control valves.")
                yield from self._read_sensor()
            if self.sensed is None or self._went_astray(speed, sensed):
                self.sensed = None
                return
            if abs(self.speed - speed) > _CLEAR_CHANGE:
                slope = (self.sensed - sensed) / (self.speed**2 - speed**2)

    def _went_astray(self, speed: float, sensed: float) -> bool:
        """Whether the sensor has failed to follow a clear change of speed."""
        change = (self.speed or speed) - speed
        return self.sensed is not None and abs(change) > _CLEAR_CHANGE and (self.sensed - sensed) * change <= 0

    def _set_point(self, obstacle: str) -> float | None:
        """Report what the index valve says of the pump."""
        tag, index = self.top.tag, min(self.dp, key=self._margin, default="")
        margin = self._margin(index) if index else 0.0
        spare = Amount(margin - _RESERVE, Kind.DP) if margin > 5 * _RESERVE else None
        if margin < 0 and self.controls.confirmed and (self.fixed_speed or self.speed == 100):
            first = " to regulate. Check its strainer and isolating valves before blaming the pump."
            self.note(tag, "pump-short", (f"{index} lacks at least ", Amount(-margin, Kind.DP), first))
        elif self.fixed_speed:
            if spare and not obstacle:
                self.note(tag, "impeller-trim", ("The pump has ", spare, " to spare."))
        elif self.mixed and margin >= 0 and tag in self.brief.standing:
            pass  # a balance has set the pump
        elif obstacle or margin < 0 or not (index and self.sensed):
            unmet = f"{index} is not regulating at this speed" if margin < 0 else "a reading that it needs is missing"
            self.note(tag, "no-set-point", f"No set point was found: {obstacle or unmet}.")
        else:
            higher = (" The pump was slowed no further, so it has ", spare, " to spare.") if spare else ()
            keeps = f" keeps the index valve, {index}, regulating."
            self.note(tag, "set-point", (Amount(self.sensed, Kind.DP), keeps, *higher))
            return self.sensed
        return None

    def _outcome(self, total: Result, head: float | None, setpoint: float | None) -> Outcome:
        terminals = [self._terminal(terminal, total) for terminal in self.site.terminals(self.top.tag)]
        if total.verdict == "pass" and (self.unread or not self.dp or any(r.verdict == "fail" for r in terminals)):
            remark = "The total is in band, but not every valve is known to be regulating at design flow."
            total = replace(total, verdict="inconclusive", remark=remark)
        pump = replace(total, tag=self.top.tag, kv=None, setting=self.speed, dp_kpa=head)
        whole = [total] if not self.top.kind.drives_water else [pump] if total.tag == pump.tag else [pump, total]
        return Outcome([*whole, *terminals], self.findings, setpoint)

    def _terminal(self, terminal: Equipment, total: Result) -> Result:
        tag = terminal.tag
        if tag in self.results:
            return self.results[tag]
        result = Result(tag=tag, verdict="skipped", design_l_s=terminal.design_flow_l_s, tolerance=self.brief.band(tag))
        if tag not in self.dp:
            closed = terminal.design_flow_l_s and terminal not in self.open
            return replace(result, remark="Closed for diversity." if closed else "Read only in the total.")
        working = (("Its pressure, less the pump's fall since it was read, is ", Amount(self.dp[tag], Kind.DP), "."),)
        result = replace(result, basis="inferred", model=terminal.valve, working=working)
        if not self.controls.confirmed:
            return replace(result, remark=NOT_COMMANDED)
        if causes := self.range_fault(terminal, max(self.dp[tag], 0.0)):
            return replace(result, verdict="fail", causes=causes, remark="It is not regulating.")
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
    schedule_checks=TOTAL_FLOW_CHECKS,
)
