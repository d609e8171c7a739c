"""The pump against its curve: standing pressure, shut-off head, operating point, and the motor's volts and amps."""

from dataclasses import replace
from statistics import fmean

from tabtool.hydraulics.parts import Pump
from tabtool.hydraulics.presets import head_to_dp
from tabtool.hydraulics.pumps import curve_factor, flow_on_curve, ratio_for_head
from tabtool.hydraulics.valves import METER_NOISE
from tabtool.site import Site
from tabtool.site.preflight import PUMP_CHECKS
from tabtool.steps import Brief, Confirm, Outcome, Plot, Procedure, Prompter, Read, Result, Series, Set, Steps
from tabtool.units import Amount, Kind, Words

from .common.last_step import CAPPED, last_step
from .common.scald_warning import scalding_warning
from .piv.checks import NOT_COMMANDED
from .piv.controls import Controls
from .piv.flows import judge_flow
from .piv.main_flow import Formula, MainFlow
from .piv.uncertainty import Measure

_METER, _GAUGES = "one differential meter", "two gauges"
_READING_SECONDS, _REOPENING_SECONDS = 20, 10
_CURVE_ERROR = 0.03  # of head, between a pump and its maker's curve
_OFF_CURVE = 0.05
_MOST_IMBALANCE = 0.02
_NEAR_NAMEPLATE = 0.1  # of its voltage


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    return "" if site[tags[0]].kind.drives_water else "it is for a pump"


class _PumpTest(Prompter):
    def __init__(self, brief: Brief) -> None:
        super().__init__()
        self.brief, self.site, self.pump = brief, brief.site, brief.site[brief.tags[0]]
        self.tag = self.pump.tag
        self.design = self.pump.design_flow_l_s or self.site.connected_flow(self.tag)
        self.main = MainFlow(self, brief, self.design)
        self.terminals = [terminal for terminal in self.site.terminals(self.tag) if terminal.design_flow_l_s]
        self.controls = Controls(self, self.site, self.tag, self.terminals)
        self.figures: dict[str, Words] = {}
        self.working: list[Words] = []
        self.lift: float | None = None  # of the discharge gauge over the suction's, as a pressure; None with one meter
        self.speed: float | None = None
        self.valve_shut = False

    def run(self) -> Steps[Outcome]:
        self.stage = "Getting ready"
        rated, top = yield from self._curve()
        yield from self.controls.at_design_load()
        self.warn(scalding_warning(self.site, self.tag))
        self.speed = running = yield from self._read_speed()
        yield from self._choose_gauges()
        shut_off = head = flow = None
        if running:  # one whose speed is not known could not be put back as it was
            yield from self._standing_pressure()
            shut_off = (yield from self._shut_off()) if (yield from self._run_at(100.0)) else None
            yield from self._run_as_found(running)
        if self.speed != 0 and not self.valve_shut:
            self.stage = "Operating point"
            head = yield from self._head(keep=True)
            flow = (yield from self.main.read()) if self.design else None
            yield from self._motor()
        yield from self.controls.open_again()
        yield from self._finish()
        self._compare(shut_off, top)
        known = Pump(self.design, rated, top) if self.design and rated and top and top > rated else None
        result = self._result(head, flow, known)
        return Outcome([result], self.findings, plots=self._plot(known, shut_off, head, result))

    def _curve(self) -> Steps[tuple[float | None, float | None]]:
        """Its rated and shut-off heads. A pump lifts any fluid as high, so its pressure follows the density."""
        pump, why = self.pump, "It is on the maker's curve for the scheduled impeller."
        rated = yield from self.figure(pump.design_dp_kpa, pump.tag, "head at design flow", Kind.DP, (1, 2500), why)
        top = yield from self.figure(
            pump.shut_off_head_kpa, pump.tag, "shut-off head", Kind.DP, (rated or 1, 2500), why
        )
        if not top or (gravity := curve_factor(self.site.fluid(pump.tag).density)) == 1:
            return rated, top
        self.working.append(f"The curve is for cold water, so its pressures are taken × {gravity:.3f} in this fluid.")
        return rated and rated * gravity, top * gravity

    def _read_speed(self) -> Steps[float | None]:
        tag, was = self.tag, self.brief.standing.get(self.tag) or 100.0
        text = f"Read the speed, in per cent, of {tag}. A fixed speed is 100."
        why = "The curve is for full speed. Unless its speed is known, the pump is neither stopped nor shut off."
        step = Read(at=tag, quantity="setting", was=was, least=1.0, most=100.0, text=text, why=why)
        return (yield from self.ask(step)).setting

    def _run_as_found(self, speed: float) -> Steps[None]:
        """Against a discharge valve that is still shut, it is stopped instead."""
        if self.valve_shut:
            self.warn("The pump must not run against a shut valve.")
            self.note(self.tag, "left-shut", "Its discharge valve was left shut.")
        yield from self._run_at(0.0 if self.valve_shut else speed)
        if not self.speed:
            self.note(self.tag, "left-shut", "The pump has been left stopped.")

    def _finish(self) -> Steps[None]:
        then = "Afterwards, release the overrides in the building controls, and restart the boiler or chiller."
        if self.valve_shut or self.speed == 0:
            self.warn("Stop the pump or open its discharge valve now." if self.speed else "The pump is stopped.")
            then = "Leave the boiler or chiller off until the pump runs with its discharge valve open."
        return last_step(self, self.tag, "capped", (CAPPED,), "The test must leave the plant as it found it.", then)

    def _choose_gauges(self) -> Steps[None]:
        why = "A differential meter's full hoses cancel any height between the ports. Two gauges do not."
        if (yield from self.choose("gauges", "How is the head read?", (_METER, _GAUGES), why)) == _GAUGES:
            what = "height of the discharge gauge over the suction gauge"
            height = yield from self.figure(None, self.tag, what, Kind.LENGTH, (-30, 30), why, default="0 m")
            self.lift = head_to_dp(height or 0.0, self.site.fluid(self.tag).density)

    def _run_at(self, speed: float) -> Steps[bool]:
        if self.speed is not None and speed != self.speed:
            text = (
                f"Run {self.tag} at {speed:g} % speed."
                if speed
                else f"Stop {self.tag}, with its boiler or chiller off."
            )
            why = "Standing pressure is read stopped, shut-off head at full speed, and the rest as it normally runs."
            answer = yield from self.ask(
                Set(at=self.tag, setting=speed, was=self.speed, most=100.0, text=text, why=why)
            )
            self.speed = self.speed if answer.setting is None else answer.setting
        return speed == self.speed

    def _standing_pressure(self) -> Steps[None]:
        self.stage = "Standing pressure"
        if (yield from self._run_at(0.0)):
            text, why = f"Read the pressure at {self.tag} while it is stopped.", "It shows that the system is filled."
            answer = yield from self.ask(Read(at=self.tag, quantity="pressure", text=text, why=why))
            if answer.value is not None:
                self.figures["Standing pressure"] = (pressure := Amount(answer.value, Kind.PRESSURE),)
                if answer.value <= 0:
                    self.warn("A closed system with no standing pressure is not filled. Do not run its pump dry.")
                    self.note(self.tag, "not-ready", ("Its standing pressure is only ", pressure, "."))

    def _head(self, seconds: int | None = None, keep: bool = False) -> Steps[float | None]:
        tag, why = self.tag, "Head is the rise in pressure through the pump."
        if self.lift is None:
            return (
                yield from self.ask(Read(at=tag, seconds=seconds, text=f"Read the pressure across {tag}.", why=why))
            ).value
        pressures = []
        for part in ("suction", "discharge"):
            text = f"Read the {part} gauge of {tag}."
            step = Read(at=tag, quantity="pressure", part=part, seconds=seconds and seconds // 2, text=text, why=why)
            if (value := (yield from self.ask(step)).value) is None:
                return None
            pressures.append(Amount(value, Kind.PRESSURE))
        suction, discharge = pressures
        head = discharge.value - suction.value + self.lift
        if head <= 0:
            self.warn("The discharge is no higher than the suction, so that gives no head.")
            return None
        sums = (
            discharge,
            " − ",
            suction,
            " + ",
            Amount(self.lift, Kind.DP),
            " for gauge height = ",
            Amount(head, Kind.DP),
        )
        self.working.append(("Head = " if keep else "Shut-off head = ", *sums, "."))
        self.figures |= {"Suction": (suction,), "Discharge": (discharge,)} if keep else {}
        return head

    def _shut_off(self) -> Steps[float | None]:
        """Its own discharge valve is used, so that no balancing valve loses its setting."""
        self.stage, tag = "Shut-off head", self.tag
        why = "At no flow the head tells the impeller's diameter. The water in the casing heats fast, and ruins seals."
        items = ("Boiler or chiller off", "The meter's range covers the shut-off head", "Meter connected and reading")
        text = f"{tag} will run against a shut valve, for 30 seconds at most."
        if not (yield from self.ask(Confirm(topic="plant-off", at=tag, items=items, text=text, why=why))).ok:
            return None
        text = f"Note where the discharge valve of {tag} stands, then shut it. Here 0 is shut and 100 as found."
        shut = Set(at=tag, part="discharge valve", setting=0.0, was=100.0, most=100.0, text=text, why=why)
        if (position := (yield from self.ask(shut)).setting) is None:
            return None
        head = None if position else (yield from self._head(_READING_SECONDS))
        text = f"Open the discharge valve of {tag} again at once, to where it stood."
        reopen = replace(shut, setting=100.0, was=position, seconds=_REOPENING_SECONDS, text=text)
        reopened = (yield from self.ask(reopen)).setting
        self.valve_shut = not (position if reopened is None else reopened)
        return head

    def _motor(self) -> Steps[None]:
        self.stage, why = "Motor", "Only someone qualified for live work may read these. Skip them otherwise."
        phases = yield from self.choose("phases", "How many phases has the motor?", ("3", "1"), why, self.tag)
        if not phases:
            return
        read: dict[Kind, list[float]] = {Kind.VOLTAGE: [], Kind.CURRENT: []}
        for kind, places in ((Kind.VOLTAGE, ("L1 to L2", "L2 to L3", "L3 to L1")), (Kind.CURRENT, ("L1", "L2", "L3"))):
            for place in places[: int(phases)]:
                what = f"{kind.value} on {place}" if phases == "3" else kind.value
                if (value := (yield from self.figure(None, self.tag, what, kind, (0.01, 15_000), why))) is None:
                    break
                read[kind].append(value)
            if values := read[kind]:
                label = "Volts" if kind is Kind.VOLTAGE else "Amps"
                self.figures[label] = tuple(part for value in values for part in (" / ", Amount(value, kind)))[1:]
        volts, amps = read.values()
        if volts and (imbalance := max(abs(value / fmean(volts) - 1) for value in volts)) > _MOST_IMBALANCE:
            self.note(self.tag, "voltage-imbalance", f"One phase is {100 * imbalance:.1f} % from the mean voltage.")
        if volts and amps:
            yield from self._against_nameplate(fmean(volts), max(amps))

    def _against_nameplate(self, volts: float, amps: float) -> Steps[None]:
        why = "It is on the motor's nameplate."
        rated_volts = yield from self.figure(None, self.tag, "nameplate voltage", Kind.VOLTAGE, (1, 15_000), why)
        rated = rated_volts and (
            yield from self.figure(None, self.tag, "full-load current", Kind.CURRENT, (0.01, 15_000), why)
        )
        if not (rated_volts and rated):
            return
        limit = Amount(rated, Kind.CURRENT)
        # Far from its voltage, as on a drive at part speed, a motor may draw no more than its nameplate says.
        if abs(volts / rated_volts - 1) <= _NEAR_NAMEPLATE:
            self.figures["Corrected full-load amps"] = (limit := Amount(rated * rated_volts / volts, Kind.CURRENT),)
        else:
            self.figures["Full-load amps"] = (limit, " at ", Amount(rated_volts, Kind.VOLTAGE))
        if amps > limit.value:
            self.note(self.tag, "motor-overload", ("It draws ", Amount(amps, Kind.CURRENT), " against ", limit, "."))

    def _compare(self, shut_off: float | None, on_curve: float | None) -> None:
        if shut_off is None:
            return
        self.figures["Shut-off head"] = (
            Amount(shut_off, Kind.DP),
            " at 100 % speed",
            *((", curve ", Amount(on_curve, Kind.DP)) if on_curve else ()),
        )
        if on_curve and abs(shut_off / on_curve - 1) > _OFF_CURVE:
            diameter = f"{100 * ratio_for_head(on_curve, shut_off):.0f} %"
            text = f"Its shut-off head suits {diameter} of the curve's impeller. Check rotation, speed, air and wear."
            self.note(self.tag, "off-curve", text)

    def _result(self, head: float | None, flow: tuple[Measure, Formula] | None, curve: Pump | None) -> Result:
        band = self.brief.band(self.tag)
        result = Result(
            tag=self.tag,
            verdict="skipped",
            design_l_s=self.design or None,
            tolerance=band,
            setting=self.speed,
            dp_kpa=head,
        )
        if flow:
            result = judge_flow(result, *flow)
        elif head and curve and self.speed and not any(finding.kind == "off-curve" for finding in self.findings):
            error, speed = _CURVE_ERROR * head + METER_NOISE, self.speed / 100
            most, middle, least = (
                speed * flow_on_curve(h / speed**2, curve.shut_off_head, curve.flow, curve.head)
                for h in (head - error, head, head + error)
            )
            estimate = Measure(middle, max(most - middle, middle - least))
            result = replace(
                judge_flow(result, estimate, ("the curve at ", Amount(head, Kind.DP), " = ")), basis="inferred"
            )
        else:
            result = replace(result, remark="Its flow was not measured, and cannot be told from its curve.")
        if result.verdict != "skipped" and not self.controls.confirmed:
            result = replace(result, verdict="inconclusive", remark=NOT_COMMANDED, causes=())
        if result.verdict == "fail":
            low = (result.percent or 0.0) < 100
            causes = (
                ("Shut control valves", "A blocked strainer", "Air", "Its speed")
                if low
                else ("It is not yet balanced", "An open bypass")
            )
            result = replace(result, causes=causes)
        figures = self.figures | ({"Head": (Amount(head, Kind.DP),)} if head else {})
        return replace(result, figures=tuple(figures.items()), working=(*self.working, *result.working))

    def _plot(self, curve: Pump | None, shut_off: float | None, head: float | None, result: Result) -> list[Plot]:
        series = []
        if curve:
            flows = [curve.flow * tenths / 10 for tenths in range(15)]
            for speed in dict.fromkeys((1.0, (self.speed or 100.0) / 100)):
                points = tuple((flow, -float(replace(curve, speed=speed).loss(flow))) for flow in flows)
                series.append(Series(f"curve at {100 * speed:g} %", tuple(point for point in points if point[1] > 0)))
            series.append(Series("design", ((curve.flow, curve.head),), joined=False))
        if shut_off:
            series.append(Series("shut-off at 100 %", ((0.0, shut_off),), joined=False))
        if head and result.flow_l_s is not None:
            label = f"operating at {self.speed:g} %" if self.speed else "operating, speed not read"
            label += " (inferred)" * (result.basis == "inferred")
            series.append(Series(label, ((result.flow_l_s, head),), joined=False))
        plot = Plot(
            title=self.tag,
            x_label="flow",
            y_label="head",
            x_kind=Kind.FLOW,
            y_kind=Kind.DP,
            series=tuple(series),
            tag=self.tag,
        )
        return [plot] if series else []


pump_test = Procedure(
    title="Pump test",
    summary="Standing pressure, shut-off head against the curve, operating point, volts and amps.",
    run=lambda brief: _PumpTest(brief).run(),
    unfit=_unfit,
    rank=80,
    schedule_checks=PUMP_CHECKS,
)
