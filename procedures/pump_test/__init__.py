"""The pump against its curve: standing pressure, shut-off head, operating point, and the motor's volts and amps."""

from dataclasses import replace

from tabtool.hydraulics.parts import Pump
from tabtool.hydraulics.presets import head_to_dp
from tabtool.hydraulics.pumps import curve_factor, ratio_for_head
from tabtool.site import Site
from tabtool.site.preflight import PUMP_CHECKS
from tabtool.steps import (
    Brief,
    Confirm,
    Label,
    Outcome,
    Procedure,
    Read,
    Result,
    Set,
    Step,
    Steps,
    finding_kinds,
    known_ids,
)
from tabtool.units import Amount, Kind, Words

from ..common.guide import Guide
from ..common.last_step import CAPPED, last_step
from ..common.scald_warning import scalding_warning
from ..piv.controls import NOT_COMMANDED, Controls
from ..piv.flows import judge_flow
from ..piv.main_flow import FlowReading, MainFlow
from .curve import flow_from_head, plot_on_curve
from .motor import check_motor

_ONE_METER = Label("differential-meter", "one differential meter")
_TWO_GAUGES = Label("two-gauges", "two gauges")
_BEFORE_SHUT_OFF = (
    Label("plant-off", "Boiler or chiller off"),
    Label("meter-range-shut-off", "The meter's range covers the shut-off head"),
    Label("meter-connected", "Meter connected and reading"),
)
_HEAD = Label("head", "Head")
# Together these make the 30 seconds that we allow a pump to run against a shut valve.
_READING_SECONDS = 20
_REOPENING_SECONDS = 10
_OFF_CURVE = 0.05  # of the curve's shut-off head; our own judgement
_MOST_HEAD = 2500  # kPa
_TOO_LITTLE = ("Shut control valves", "A blocked strainer", "Air", "Its speed")
_TOO_MUCH = ("It is not yet balanced", "An open bypass")
_WHY_HEAD = "Head is the rise in pressure through the pump."


def _unfit(site: Site, tags: tuple[str, ...]) -> str:
    return "" if site[tags[0]].kind.drives_water else "it is for a pump"


class _PumpTest(Guide):
    """One run on one pump. It keeps track of the speed and the discharge valve, so as to leave them safe."""

    def __init__(self, brief: Brief) -> None:
        super().__init__()
        self.brief = brief
        self.site = brief.site
        self.pump = brief.site[brief.tags[0]]
        self.tag = self.pump.tag
        self.design = self.pump.design_flow_l_s or self.site.connected_flow(self.tag)
        terminals = [terminal for terminal in self.site.terminals(self.tag) if terminal.design_flow_l_s]
        self.controls = Controls(self, self.site, self.tag, terminals)
        self.figures: dict[Label, Words] = {}
        self.working: list[Words] = []
        self.gauge_height_dp: float | None = None  # of the discharge gauge over the suction's; None with one meter
        self.speed: float | None = None
        self.valve_shut = False
        self.is_off_curve = False
        self.reason_to_stay = self._reason_to_stay

    def _reason_to_stay(self, step: Step) -> str:
        if self.valve_shut:
            return f"The discharge valve of {self.tag} stands shut. Finish here first."
        if self.speed == 0:
            return f"{self.tag} stands stopped. Finish here first."
        return ""

    def run(self) -> Steps[Outcome]:
        self.stage = "Getting ready"
        rated_head, curve_shut_off = yield from self._ask_curve()
        yield from self.controls.at_design_load()
        self.warn(scalding_warning(self.site, self.tag))
        self.speed = found_speed = yield from self._read_speed()
        yield from self._choose_gauges()
        shut_off = head = flow = None
        if found_speed:  # a pump whose speed is not known could not be put back as it was
            yield from self._read_standing_pressure()
            shut_off = yield from self._read_shut_off_head()
            yield from self._run_as_found(found_speed)
        if self.speed != 0 and not self.valve_shut:
            self.stage = "Operating point"
            head = yield from self._read_head(at_shut_off=False)
            if self.design:
                flow = yield from MainFlow(self, self.brief, self.design).read()
            self.figures |= yield from check_motor(self, self.tag)
        yield from self.controls.open_again()
        yield from self._finish()
        if shut_off is not None:
            self._compare_shut_off(shut_off, curve_shut_off)
        curve = None
        if self.design and rated_head and curve_shut_off and curve_shut_off > rated_head:
            curve = Pump(self.design, rated_head, curve_shut_off)
        result = self._result(head, flow, curve)
        return Outcome([result], self.findings, plots=plot_on_curve(result, curve, shut_off))

    def _ask_curve(self) -> Steps[tuple[float | None, float | None]]:
        """Give the rated and shut-off heads. A pump lifts any fluid as high, so its pressure follows the density."""
        why = "It is on the maker's curve for the scheduled impeller."
        rated = yield from self.ask_number(
            topic=known_ids.DESIGN_HEAD_TOPIC,
            at=self.tag,
            what="head at design flow",
            kind=Kind.DP,
            within=(1, _MOST_HEAD),
            known=self.pump.design_dp_kpa,
            why=why,
        )
        shut_off = yield from self.ask_number(
            topic=known_ids.SHUT_OFF_HEAD_TOPIC,
            at=self.tag,
            what="shut-off head",
            kind=Kind.DP,
            within=(rated or 1, _MOST_HEAD),
            known=self.pump.shut_off_head_kpa,
            why=why,
        )
        gravity = curve_factor(self.site.fluid(self.tag).density)
        if not shut_off or gravity == 1:
            return rated, shut_off
        self.working.append(f"The curve is for cold water, so its pressures are taken × {gravity:.3f} in this fluid.")
        if rated:
            rated *= gravity
        return rated, shut_off * gravity

    def _read_speed(self) -> Steps[float | None]:
        was = self.brief.standing.get(self.tag) or 100.0
        text = f"Read the speed, in per cent, of {self.tag}. A fixed speed is 100."
        why = "The curve is for full speed. Unless its speed is known, the pump is neither stopped nor shut off."
        step = Read(at=self.tag, quantity="setting", was=was, least=1.0, most=100.0, text=text, why=why)
        answer = yield from self.ask(step)
        return answer.setting

    def _choose_gauges(self) -> Steps[None]:
        why = "A differential meter's full hoses cancel any height between the ports. Two gauges do not."
        choice = yield from self.ask_choice(
            topic="gauges", text="How is the head read?", choices=(_ONE_METER, _TWO_GAUGES), why=why
        )
        if choice != _TWO_GAUGES.id:
            return
        height = yield from self.ask_number(
            topic="height of the discharge gauge over the suction gauge",
            at=self.tag,
            what="height of the discharge gauge over the suction gauge",
            kind=Kind.LENGTH,
            within=(-30, 30),
            why=why,
            default="0 m",
        )
        self.gauge_height_dp = head_to_dp(height or 0.0, self.site.fluid(self.tag).density)

    def _run_at(self, speed: float) -> Steps[None]:
        """Ask for a speed, where 0 is stopped. `self.speed` then says what was really set."""
        if self.speed is None or self.speed == speed:
            return
        text = f"Run {self.tag} at {speed:g} % speed."
        if speed == 0:
            text = f"Stop {self.tag}, with its boiler or chiller off."
        why = "Standing pressure is read stopped, shut-off head at full speed, and the rest as it normally runs."
        answer = yield from self.ask(Set(at=self.tag, setting=speed, was=self.speed, most=100.0, text=text, why=why))
        if answer.setting is not None:
            self.speed = answer.setting

    def _run_as_found(self, speed: float) -> Steps[None]:
        """Put the pump back to the speed found, or stop it if its discharge valve is still shut."""
        if self.valve_shut:
            self.warn("The pump must not run against a shut valve.")
            self.add_finding(self.tag, finding_kinds.LEFT_SHUT, "Its discharge valve was left shut.")
            speed = 0.0
        yield from self._run_at(speed)
        if not self.speed:
            self.add_finding(self.tag, finding_kinds.LEFT_SHUT, "The pump has been left stopped.")

    def _read_standing_pressure(self) -> Steps[None]:
        self.stage = "Standing pressure"
        yield from self._run_at(0.0)
        if self.speed != 0:
            return
        text = f"Read the pressure at {self.tag} while it is stopped."
        why = "It shows that the system is filled."
        answer = yield from self.ask(Read(at=self.tag, quantity="pressure", text=text, why=why))
        if answer.value is None:
            return
        pressure = Amount(answer.value, Kind.PRESSURE)
        self.figures[known_ids.STANDING_PRESSURE] = (pressure,)
        if answer.value <= 0:
            self.warn("A closed system with no standing pressure is not filled. Do not run its pump dry.")
            self.add_finding(self.tag, finding_kinds.NOT_READY, ("Its standing pressure is only ", pressure, "."))

    def _read_shut_off_head(self) -> Steps[float | None]:
        """Read the head at full speed and no flow. The discharge valve is shut, so no balancing valve is disturbed."""
        yield from self._run_at(100.0)
        if self.speed != 100:
            return None
        self.stage = "Shut-off head"
        tag = self.tag
        why = "At no flow the head tells the impeller's diameter. The water in the casing heats fast, and ruins seals."
        text = f"{tag} will run against a shut valve, for 30 seconds at most."
        ready = yield from self.ask(Confirm(topic="plant-off", at=tag, items=_BEFORE_SHUT_OFF, text=text, why=why))
        if not ready.ok:
            return None
        text = f"Note where the discharge valve of {tag} stands, then shut it. Here 0 is shut and 100 as found."
        shut = Set(at=tag, part=known_ids.DISCHARGE_VALVE, setting=0.0, was=100.0, most=100.0, text=text, why=why)
        answer = yield from self.ask(shut)
        position = answer.setting
        if position is None:
            return None
        head = None
        self.valve_shut = position == 0
        if self.valve_shut:
            head = yield from self._read_head(at_shut_off=True)
        text = f"Open the discharge valve of {tag} again at once, to where it stood."
        answer = yield from self.ask(replace(shut, setting=100.0, was=position, seconds=_REOPENING_SECONDS, text=text))
        if answer.setting is not None:
            position = answer.setting
        self.valve_shut = position == 0
        return head

    def _read_head(self, *, at_shut_off: bool) -> Steps[float | None]:
        if self.gauge_height_dp is not None:
            return (yield from self._read_head_by_gauges(self.gauge_height_dp, at_shut_off))
        seconds = _READING_SECONDS if at_shut_off else None
        text = f"Read the pressure across {self.tag}."
        answer = yield from self.ask(Read(at=self.tag, seconds=seconds, text=text, why=_WHY_HEAD))
        return answer.value

    def _read_head_by_gauges(self, height_dp: float, at_shut_off: bool) -> Steps[float | None]:
        seconds = _READING_SECONDS // 2 if at_shut_off else None
        pressures = []
        for part in ("suction", "discharge"):
            text = f"Read the {part} gauge of {self.tag}."
            step = Read(at=self.tag, quantity="pressure", part=part, seconds=seconds, text=text, why=_WHY_HEAD)
            answer = yield from self.ask(step)
            if answer.value is None:
                return None
            pressures.append(Amount(answer.value, Kind.PRESSURE))
        suction, discharge = pressures
        head = discharge.value - suction.value + height_dp
        if head <= 0:
            self.warn("The discharge is no higher than the suction, so that gives no head.")
            return None
        lead = "Shut-off head = " if at_shut_off else "Head = "
        terms = (discharge, " − ", suction, " + ", Amount(height_dp, Kind.DP))
        self.working.append((lead, *terms, " for gauge height = ", Amount(head, Kind.DP), "."))
        if not at_shut_off:
            self.figures[known_ids.SUCTION] = (suction,)
            self.figures[known_ids.DISCHARGE] = (discharge,)
        return head

    def _finish(self) -> Steps[None]:
        then = "Afterwards, release the overrides in the building controls, and restart the boiler or chiller."
        if self.valve_shut or self.speed == 0:
            self.warn("Stop the pump or open its discharge valve now." if self.speed else "The pump is stopped.")
            then = "Leave the boiler or chiller off until the pump runs with its discharge valve open."
        return last_step(self, self.tag, "capped", (CAPPED,), "The test must leave the plant as it found it.", then)

    def _compare_shut_off(self, shut_off: float, on_curve: float | None) -> None:
        as_read = (Amount(shut_off, Kind.DP), " at 100 % speed")
        if not on_curve:
            self.figures[known_ids.SHUT_OFF_HEAD] = as_read
            return
        self.figures[known_ids.SHUT_OFF_HEAD] = (*as_read, ", curve ", Amount(on_curve, Kind.DP))
        self.is_off_curve = abs(shut_off / on_curve - 1) > _OFF_CURVE
        if self.is_off_curve:
            diameter = f"{100 * ratio_for_head(on_curve, shut_off):.0f} %"
            text = f"Its shut-off head suits {diameter} of the curve's impeller. Check rotation, speed, air and wear."
            self.add_finding(self.tag, finding_kinds.OFF_CURVE, text)

    def _result(self, head: float | None, flow: FlowReading | None, curve: Pump | None) -> Result:
        """Judge the flow as measured, or else as the curve gives it at the head that was read."""
        result = Result(
            tag=self.tag,
            verdict="skipped",
            design_l_s=self.design or None,
            tolerance=self.brief.band(self.tag),
            setting=self.speed,
            dp_kpa=head,
        )
        if flow:
            result = judge_flow(result, flow.flow, flow.formula)
        elif head and curve and self.speed and not self.is_off_curve:
            formula = ("the curve at ", Amount(head, Kind.DP), " = ")
            result = judge_flow(replace(result, basis="inferred"), flow_from_head(curve, head, self.speed), formula)
        else:
            result = replace(result, remark="Its flow was not measured, and cannot be told from its curve.")
        if result.verdict != "skipped" and not self.controls.confirmed:
            result = replace(result, verdict="inconclusive", remark=NOT_COMMANDED, causes=())
        if result.verdict == "fail":
            is_short = (result.percent or 0.0) < 100
            result = replace(result, causes=_TOO_LITTLE if is_short else _TOO_MUCH)
        figures = list(self.figures.items())
        if head:
            figures.append((_HEAD, (Amount(head, Kind.DP),)))
        return replace(result, figures=tuple(figures), working=(*self.working, *result.working))


pump_test = Procedure(
    title="Pump test",
    summary="Standing pressure, shut-off head against the curve, operating point, volts and amps.",
    run=lambda brief: _PumpTest(brief).run(),
    unfit=_unfit,
    rank=80,
    takes_detours=True,
    schedule_checks=PUMP_CHECKS,
)
