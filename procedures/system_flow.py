"""The whole system at once: its total flow, and the least pump head at which every valve still regulates.

A total near design can hide a starved index terminal, so the least favoured valves' own pressures are read too.
"""

import math
from dataclasses import replace

from tabtool.site import Equipment, Site
from tabtool.steps import Brief, Outcome, Procedure, Read, Result, Set, Steps
from tabtool.units import Amount, Kind

from . import air_dt, coil_dp, epiv, water_dt
from .verifying.checks import Verifier, at_tag_flow, release, working_range
from .verifying.flows import judge_flow
from .verifying.main_flow import MainFlow

_FULL_SPEED = "Pump held at full speed"
_RESERVE = 2.0  # kPa kept over the index valve's minimum, for the meter's error and the drive's steps
_UNSCHEDULED = 15.0  # kPa by which the fittings of two circuits may differ
_SLOWEST = 30.0
_STOP = "stop here"
_METHODS = (epiv.METHOD, coil_dp.METHOD, water_dt.METHOD, air_dt.METHOD)


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    if not any(terminal.pressure_independent and terminal.design_flow_l_s for terminal in site.terminals(*tags)):
        return "it has no pressure-independent valves"
    return "" if len(tags) == 1 and site.children(tags[0]) else "it is for a pump or a branch, where one flow feeds all"


class _SystemFlow(Verifier):
    def __init__(self, brief: Brief) -> None:
        super().__init__(brief)
        self.top = self.site[brief.tags[0]]
        self.open = [terminal for terminal in self.site.terminals(self.top.tag) if terminal.design_flow_l_s]
        self.closed: list[Equipment] = []
        self.speed: float | None = None
        self.dp: dict[str, float] = {}  # across each valve that was read, as it would be now
        self.results: dict[str, Result] = {}
        self.head: float | None = None

    def run(self) -> Steps[Outcome]:
        is_pump = self.top.type == "pump"
        unconfirmed = yield from self.checklist(self.open, (_FULL_SPEED,) * is_pump)
        self.commanded = yield from self.command(self.open, opening=True)
        yield from self._match_diversity()
        if is_pump:
            yield from self._start_pump(at_full_speed=_FULL_SPEED not in unconfirmed)
        self.stage = "Total flow"
        main = MainFlow(self, self.brief, sum(terminal.design_flow_l_s or 0.0 for terminal in self.open))
        total = found = yield from self._total(main)
        yield from self._read_least_favoured()
        if total.verdict == "fail":
            yield from self._go_on_to_terminals(total)
        speed = self.speed
        setpoint = (yield from self._find_set_point()) if is_pump and self.dp else None
        if self.speed != speed:
            self.stage = "Total flow"
            total = yield from self._total(main)
        yield from release(self, self.closed)
        return self._outcome(replace(total, found_l_s=found.flow_l_s), setpoint)

    def _match_diversity(self) -> Steps[None]:
        """The nearest valves are closed, which leaves the hardest case open."""
        capacity = self.top.design_flow_l_s if self.top.type == "pump" else None
        connected = sum(terminal.design_flow_l_s or 0.0 for terminal in self.open)
        if not capacity or capacity >= 0.95 * connected:
            return
        closing, excess = [], connected - capacity
        for terminal in self.open[:-1]:
            if (flow := terminal.design_flow_l_s or 0.0) / 2 <= excess:
                closing.append(terminal)
                excess -= flow
        self.note(
            self.top.tag, "diversity", f"It is scheduled for {100 * capacity / connected:.0f} % of its terminals."
        )
        if closing and (yield from self.command(closing, opening=False)):
            self.closed, self.open = closing, [terminal for terminal in self.open if terminal not in closing]

    def _start_pump(self, at_full_speed: bool) -> Steps[None]:
        tag, why = self.top.tag, "The set point is found by slowing the pump from full speed."
        if (yield from self.choose("pump-speed", f"Can the speed of {tag} be changed?", ("yes", "no"), why)) != "yes":
            return
        self.speed = 100.0
        if not at_full_speed:
            text = f"Read the speed, in per cent, of {tag}."
            self.speed = (
                yield from self.ask(Read(at=tag, quantity="setting", least=1.0, most=100.0, text=text, why=why))
            ).setting
            yield from self._set_speed(100.0, why)

    def _set_speed(self, speed: float, why: str) -> Steps[bool]:
        wanted, was = float(min(max(math.ceil(speed - 0.25), _SLOWEST), 100)), self.speed
        if was is None or abs(wanted - was) < 0.75:
            return False
        text = f"Set {self.top.tag} to {wanted:g} % speed."
        step = Set(at=self.top.tag, setting=wanted, was=was, least=1.0, most=100.0, text=text, why=why)
        self.speed = (yield from self.ask(step)).setting or was
        return self.speed != was

    def _total(self, main: MainFlow) -> Steps[Result]:
        design = sum(terminal.design_flow_l_s or 0.0 for terminal in self.open)
        result = Result(tag=main.at.tag, verdict="skipped", design_l_s=design, tolerance=self.brief.band(main.at.tag))
        if not (reading := (yield from main.read())):
            return replace(result, remark="The total flow could not be measured.")
        result = judge_flow(replace(result, kv=main.kv, setting=main.setting), *reading)
        return (
            replace(result, remark="Design is that of the open terminals.")
            if self.closed and not result.remark
            else result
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
                    self.note(
                        terminal.tag, "left-out", f"Not read, so the set point does not allow for it: {self.last_skip}."
                    )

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

    def _read_head(self) -> Steps[float | None]:
        text = f"Read the system's differential pressure at {self.top.tag}, where its controller senses it."
        self.head = (
            yield from self.ask(Read(at=self.top.tag, text=text, why="This is what the set point will be."))
        ).value
        return self.head

    def _find_set_point(self) -> Steps[float | None]:
        """While all regulate their flows hold, so every valve's pressure falls by just what the pump's does."""
        self.stage, index = "Set point", min(self.dp, key=self._margin)
        why = f"{index} has the least pressure in hand. The pump is slowed until that is nearly gone."
        head = yield from self._read_head()
        for _ in range(4):
            if not head or not self.speed or 0 <= self._margin(index) <= 2.5 * _RESERVE:
                break
            wanted, before, turned = max(head - self._margin(index) + _RESERVE, 1.0), self.dp[index], False
            for _ in range(3):
                # Part of a pump's head goes in its own losses, which the flow keeps constant.
                if not head or not (
                    yield from self._set_speed(self.speed * math.sqrt((wanted / head + 0.3) / 1.3), why)
                ):
                    break
                head, turned = (yield from self._read_head()), True
            if not turned:
                break
            if not (dp := (yield from self.valve_dp(self.site[index]))):
                self.dp.clear()
                return None
            self.dp = {tag: value + dp.value - before for tag, value in self.dp.items()}
        margin = self._margin(index)
        if margin < 0:
            self.note(
                self.top.tag, "pump-short", (f"{index} lacks at least ", Amount(-margin, Kind.DP), " to regulate.")
            )
        elif not self.speed and margin > 5 * _RESERVE:
            self.note(
                self.top.tag, "impeller-trim", ("The pump has ", Amount(margin - _RESERVE, Kind.DP), " to spare.")
            )
        elif self.speed and head:
            self.note(
                self.top.tag, "set-point", (Amount(head, Kind.DP), f" keeps the index valve, {index}, regulating.")
            )
            return head
        return None

    def _outcome(self, total: Result, setpoint: float | None) -> Outcome:
        terminals = [self._terminal(terminal) for terminal in self.site.terminals(self.top.tag)]
        if total.verdict == "pass" and (
            not self.commanded or not self.dp or any(r.verdict == "fail" for r in terminals)
        ):
            remark = "The total is in band, but not every valve is known to be regulating at design flow."
            total = replace(total, verdict="inconclusive", remark=remark)
        pump = replace(total, tag=self.top.tag, kv=None, setting=self.speed, dp_kpa=self.head)
        whole = [total] if self.top.type != "pump" else [pump] if total.tag == pump.tag else [pump, total]
        return Outcome([*whole, *terminals], self.findings, setpoint)

    def _terminal(self, terminal: Equipment) -> Result:
        tag = terminal.tag
        if tag in self.results:
            return self.results[tag]
        result = Result(tag=tag, verdict="skipped", design_l_s=terminal.design_flow_l_s, tolerance=self.brief.band(tag))
        if tag not in self.dp:
            return replace(
                result, remark="Closed for diversity." if terminal in self.closed else "Read only in the total."
            )
        working = (("Its pressure, less the pump's fall since it was read, is ", Amount(self.dp[tag], Kind.DP), "."),)
        result = replace(result, basis="inferred", model=terminal.valve, working=working)
        if causes := self.range_fault(terminal, max(self.dp[tag], 0.0)):
            return replace(result, verdict="fail", causes=causes, remark="It is not regulating.")
        if terminal.tag_flow_l_s and self.commanded:
            return at_tag_flow(terminal, result)
        # One valve set too low and another too high give a sound total, so the total passes no terminal.
        return replace(result, remark="It is regulating. Its flow was read only in the total.")


system_flow = Procedure(
    title="System flow",
    summary="Checks the total flow, and finds the lowest set point at which every valve regulates.",
    run=lambda brief: _SystemFlow(brief).run(),
    unfit=_unfit,
    rank=40,
)
