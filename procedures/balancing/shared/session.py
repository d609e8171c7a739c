"""The system being balanced, and the things that a technician does at one valve: read it and turn it."""

import math
from dataclasses import replace
from typing import NamedTuple

from tabtool.hydraulics.valves import WEAK_SIGNAL
from tabtool.site import Equipment
from tabtool.steps import Adjust, Answer, Brief, Finding, Gauge, Prompter, Read, Set, Steps
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from .node import LeftOut, Reading, Valve, percent
from .reading_staleness import Drift
from .unexpected_readings import explain

STALE = 0.02
_NEAR_SHUT = 0.25  # of the travel
_MOST_TRIES = 4
_LEAST_RATIO = 0.25  # nothing is throttled further, whatever its neighbours get, lest the pump run against shut valves


class WideOpen(NamedTuple):
    """The pump, with the valves in proportion and the excess not yet taken out."""

    ratio: float
    head: float | None
    speed: float


class Plant(Prompter):
    def __init__(self, brief: Brief) -> None:
        super().__init__()
        self.brief = brief
        self.fluid = brief.site.fluid(brief.tags[0])
        first = brief.site[brief.tags[0]]
        self.has_pump = first.kind.drives_water
        if self.has_pump:
            self.root = self._grow(first, None)
        else:  # a source that this run does not control
            self.root = Valve(replace(first, type="pump"), 0.0, self.fluid.density, brief.tolerance)
            self.root.children = [self._grow(brief.site[tag], self.root) for tag in brief.tags]
        self.root.design = self.root.goal = sum(child.design for child in self.root.children)
        self.drift = Drift(self.root)
        self.aim = 1.0  # of every goal; less where the pump falls short
        self.half_band = min(terminal.half_band for terminal in self.root.terminals())
        self.low = 1 - self.half_band
        self.close_enough = min(max(self.half_band / 5, 0.012), 0.02)
        self.variable_speed = self.pressure_controlled = False
        self.setpoint: float | None = None
        self.first_section = True
        self.closed: tuple[str, ...] = ()
        self.wide_open: WideOpen | None = None
        self.head: float | None = None
        self.regulators: dict[Valve, float | None] = {}  # the last pressure read across each, or None if skipped
        self.pump_checks = 0
        self.probing = False  # a valve stands where it will not be left
        self.last_named: str | None = None  # the valve model that the technician last had to name
        self._warned: set[tuple[str, str]] = set()
        self.second_meter: Valve | None = None

    def _grow(self, item: Equipment, parent: Valve | None) -> Valve:
        valve = Valve(
            item, self.brief.site.design_flow(item.tag) or 0.0, self.fluid.density, self.brief.band(item.tag), parent
        )
        valve.children = [self._grow(child, valve) for child in self.brief.site.children(item.tag)]
        return valve

    @property
    def diversity(self) -> float:
        """The pump's flow over the sum of its terminals, or 1 where they agree within 5 %."""
        pump, connected = self.pump_flow, sum(terminal.design for terminal in self.root.terminals())
        return pump / connected if pump and pump < 0.95 * connected else 1.0

    @property
    def source(self) -> Equipment:
        """The head of the system, which may lie outside this run."""
        site, tag = self.brief.site, self.brief.tags[0]
        return [site[tag], *site.ancestors(tag)][-1]

    @property
    def pump_flow(self) -> float:
        return self.source.design_flow_l_s or 0.0 if self.source.kind.drives_water else 0.0

    def index_terminal(self) -> Valve:
        """The end of the least favoured path."""
        valve = self.root
        while members := list(valve.members()):
            valve = valve.index if valve.index and valve.index in members else members[-1]
        return valve

    def find(self, valve: Valve, kind: str, text: Words) -> None:
        self.note(valve.tag, kind, text)

    def estimate(self, valve: Valve) -> float:
        """Its ratio now, as far as can be told without going there."""
        return valve.ratio * self.drift.since(valve).factor

    def meeting_point(self, valve: Valve, other: Valve, other_ratio: float) -> float:
        """The ratio at which the two meet, since throttling one raises the other."""
        coupling = self.drift.coupling(valve, other)
        return (other_ratio + coupling * valve.ratio) / (1 + coupling)

    def stale(self, valve: Valve) -> bool:
        return not valve.reading or self.drift.since(valve).at_most > STALE

    def refresh(self, valve: Valve, why: str, doubt: float = 0.0, meter: int = 1) -> Steps[None]:
        """Read it, unless its flow is already known to within `doubt`."""
        if not valve.reading or self.drift.since(valve).doubt > doubt:
            yield from self.read(valve, why, meter=meter)

    def gauge(self, valve: Valve, aim: float | None = None) -> Gauge:
        return Gauge(
            design=valve.design,
            tolerance=valve.band,
            kv=valve.kv,
            density=valve.density,
            setting=valve.setting,
            aim=aim and aim * valve.goal,
        )

    def read(
        self,
        valve: Valve,
        why: str,
        *,
        meter: int = 1,
        aim: float | None = None,
        likely: tuple[float, float] | None = None,
        explained: bool = False,
        text: str = "",
    ) -> Steps[None]:
        """A flow outside the `likely` ratios is asked for once more, since that costs no trip."""
        if valve.unread:
            raise LeftOut
        low, high = likely or self._likely(valve)
        gauge = self.gauge(valve, aim)
        text = text or self._how_to_read(valve, meter)
        step = Read(at=valve.tag, quantity=valve.quantity, meter=meter, gauge=gauge, text=text, why=why)
        value = yield from self._value(valve, step)
        if not low <= gauge.flow(value) / valve.goal <= high:
            share = percent(gauge.flow(value) / valve.design)
            self.warn(f"That would be {share} of design, which is unexpected. Check the valve, unit and hoses.")
            value = yield from self._value(valve, replace(step, text=f"Read {valve.tag} once more."))
        known = bool(valve.reading)
        self.keep(valve, value)
        if known and not explained and not low <= gauge.flow(value) / valve.goal <= high:
            yield from explain(self, valve, (low, high), why)

    def _likely(self, valve: Valve) -> tuple[float, float]:
        if not valve.reading:
            return 0.35, 3.0
        margin = math.exp(0.1 + min(2 * self.drift.since(valve).doubt, 1.0))
        return self.estimate(valve) / margin - 0.04, self.estimate(valve) * margin + 0.04

    def _how_to_read(self, valve: Valve, meter: int) -> str:
        if valve.quantity == "flow":
            return f"Read the flow on the scale of {valve.tag}."
        if meter == 1:
            return f"Read the pressure across {valve.tag}" + (" with meter 1." if self.brief.meters > 1 else ".")
        hung, self.second_meter = self.second_meter is valve, valve
        return f"Read meter 2, which hangs on {valve.tag}." if hung else f"Hang meter 2 on {valve.tag} and read it."

    def _value(self, valve: Valve, step: Read) -> Steps[float]:
        answer = yield from self.ask(step)
        if answer.value is None:
            raise self.give_up(valve, answer, unread=True)
        return answer.value

    def keep(self, valve: Valve, value: float) -> None:
        valve.reading = Reading(self.gauge(valve).flow(value), value, valve.setting, self.drift.mark(valve))
        for caution in [] if self.probing else cautions(valve):
            if (caution.tag, caution.kind) not in self._warned:
                self._warned.add((caution.tag, caution.kind))
                self.warn((f"{valve.tag}: ", *parts(caution.text)))

    def give_up(self, valve: Valve, answer: Answer, unread: bool = False) -> LeftOut:
        reason = answer.skip or "skipped"
        if not valve.left_out:
            self.find(valve, "left-out", f"Left out of the balance: {reason}.")
        valve.left_out = valve.left_out or reason
        if unread:
            valve.unread, valve.reading = reason, None
        if valve.is_shut:
            self._cut_off(valve)
        return LeftOut()

    def _cut_off(self, valve: Valve) -> None:
        """It stays shut, so what was read behind it no longer holds, and a trip there would show nothing."""
        behind = " Nothing behind it has flow, so those valves are passed over." if valve.children else ""
        self.warn(f"{valve.tag} has been left shut.{behind} Go back if you can open it.")
        for fed in valve.walk():
            fed.unread, fed.reading = fed.unread or f"{valve.tag} was left shut", None

    def set(self, valve: Valve, setting: float, why: str, text: str = "") -> Steps[None]:
        """Turn the handwheel and no more. One left below its table, where no flow can be known, is opened to it."""
        assert valve.scale and valve.setting is not None
        least, most = valve.scale.least, valve.scale.most
        for _ in range(2):
            text = text or (
                f"Open {valve.tag} fully, to {most:g}." if setting == most else f"Turn {valve.tag} to {setting:g}."
            )
            answer = yield from self.ask(
                Set(at=valve.tag, setting=setting, was=valve.setting, most=most, text=text, why=why)
            )
            if answer.setting is None:
                raise self.give_up(valve, answer, unread=valve.setting < least)
            valve.stand_at(answer.setting)
            if answer.setting >= least or not setting:
                return
            self.warn(f"The table of {valve.scale.name} starts at {least:g}, so no flow is known at {valve.setting:g}.")
            setting, text = max(setting, least), ""
        self.drift.record(valve, 0.0)
        raise self.give_up(valve, Answer(skip="set below its table"), unread=True)

    def turn(self, valve: Valve, setting: float, why: str, aim: float | None = None) -> Steps[None]:
        """Turn a valve that has just been read, and read it again."""
        assert valve.scale and valve.reading and valve.setting is not None
        before, ratio, old_kv = valve.reading, valve.ratio, valve.scale.loss_kv(valve.setting)
        yield from self.set(valve, setting, why)
        # The flow goes the way that the Kv went, and not as far.
        opened = valve.scale.loss_kv(valve.setting) / old_kv
        likely = ratio * min(opened, 1) * 0.9 - 0.05, ratio * max(opened, 1) * 1.1 + 0.05
        try:
            yield from self.read(valve, why, aim=aim, likely=likely)
        except LeftOut:
            self.drift.record(valve, opened)
            raise
        self.moved(valve, ratio)
        valve.learn(before)

    def moved(self, valve: Valve, old_ratio: float) -> None:
        """Note the move that lay between `old_ratio` and the reading just taken."""
        assert valve.reading
        self.drift.record(valve, valve.ratio / old_ratio)
        self.drift.vouch_for(valve)

    def adjust(self, valve: Valve, ratio: float | None, why: str) -> Steps[None]:
        """Turn a valve that has no scale while watching its own reading. With no `ratio`, open it fully."""
        assert valve.reading
        old_ratio = valve.ratio
        target = valve.signal_at(valve.goal * (ratio or 3 * max(old_ratio, 1.0)))
        shown = Amount(target, Kind.FLOW if valve.quantity == "flow" else Kind.DP)
        text: Words = (f"Turn {valve.tag} until it reads ", shown, ", or as near as it comes.")
        answer = yield from self.ask(
            Adjust(
                at=valve.tag,
                watch=valve.tag,
                quantity=valve.quantity,
                target=target,
                before=valve.reading.value,
                gauge=replace(self.gauge(valve, ratio), setting=None),
                fully_open=not ratio,
                text=text if ratio else f"Open {valve.tag} fully and read it.",
                why=why,
            )
        )
        if answer.value is None:
            raise self.give_up(valve, answer)
        valve.setting = answer.setting
        self.keep(valve, answer.value)
        self.moved(valve, old_ratio)
        valve.is_open = not ratio or (ratio > old_ratio and valve.ratio < ratio * (1 - self.close_enough))

    def open_fully(self, valve: Valve, why: str) -> Steps[None]:
        if valve.is_open:
            return
        yield from self.refresh(valve, why)
        yield from self.turn(valve, valve.widest, why) if valve.scale else self.adjust(valve, None, why)

    def bring(self, valve: Valve, ratio: float, why: str, tries: int = _MOST_TRIES) -> Steps[bool]:
        """Turn a valve that has just been read until it is at `ratio`. Say whether anything was turned."""
        ratio = max(ratio, _LEAST_RATIO)
        misses: dict[float | None, float] = {}  # at each setting tried
        for attempt in range(tries):
            misses[valve.setting] = miss = abs(valve.ratio / ratio - 1)
            if miss <= self.close_enough or (valve.is_open and valve.ratio < ratio):
                return attempt > 0
            if not valve.scale:
                yield from self.adjust(valve, ratio, why)
                return True
            setting = valve.setting_for(ratio)
            tried = setting in misses
            if tried and misses[setting] > miss - self.close_enough / 2:
                return attempt > 0
            misses.setdefault(setting, math.inf)  # in case the handwheel will not stand there
            yield from self.turn(valve, setting, why, aim=ratio)
            if tried:  # the aim lies between two marks, and this was the nearer
                break
        return True


def cautions(valve: Valve) -> list[Finding]:
    """What makes its last reading less than sound."""
    assert valve.model and valve.reading
    found, model, reading = [], valve.model, valve.reading
    if valve.quantity == "dp" and reading.value < WEAK_SIGNAL:
        signal, least = Amount(reading.value, Kind.DP), Amount(WEAK_SIGNAL, Kind.DP)
        found.append(
            Finding(valve.tag, "weak-signal", ("Weak signal, ", signal, "; under ", least, " the flow is less sure."))
        )
    if valve.scale and reading.setting is not None and reading.setting <= max(_NEAR_SHUT * model.most, model.least):
        text = f"Nearly shut, at {reading.setting:g} of {model.most:g}, where it reads poorly and clogs easily."
        found.append(Finding(valve.tag, "near-shut", text))
    if model.flow_range and not model.flow_range[0] <= reading.flow <= model.flow_range[1]:
        ends = [Amount(end, Kind.FLOW) for end in model.flow_range]
        found.append(Finding(valve.tag, "off-scale", ("The flow is off its scale of ", ends[0], " to ", ends[1], ".")))
    return found
