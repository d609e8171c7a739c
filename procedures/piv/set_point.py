"""Slowing a pump to the least pressure at which the index valve still regulates, which is its set point."""

import math

from tabtool.site import Equipment
from tabtool.steps import Read, Set, Steps, finding_kinds
from tabtool.units import Amount, Kind

from ..balancing.shared.pump_control import SLOWEST
from ..common.labels import NO, YES
from .checks import Verifier
from .valve_pressures import ValvePressures

# These figures are all our own judgement, tried only on simulated buildings.
_RESERVE = 2.0  # kPa kept over the index valve's minimum, for the meter's error and the drive's steps
_NEAR_ENOUGH = 2.5 * _RESERVE  # with no more margin than this, the search ends
_WORTH_REPORTING = 5 * _RESERVE  # with more margin than this, the pump is said to have head to spare
_USUAL_SHUT_OFF = 1.3  # a pump's head at no flow, over its running head
_CLEAR_CHANGE = 2.0  # per cent of speed: the effect of less may be lost in the meter's noise
_LEAST_CHANGE = 0.5  # per cent of speed: less is not asked for
_MOST_TRIPS = 4  # from the pump to the index valve
_MOST_SPEED_CHANGES = 3  # between two such trips


class SetPointSearch:
    """A pump's speed and the pressure at its controller's sensor, as they are changed in search of the set point."""

    def __init__(self, verifier: Verifier, pump: Equipment, pressures: ValvePressures, has_manual_valves: bool) -> None:
        self._verifier = verifier
        self._pump = pump
        self._pressures = pressures
        self._has_manual_valves = has_manual_valves
        self._is_fixed_speed = False
        self._sensed: float | None = None
        self.speed: float | None = None

    def start(self, at_full_speed: bool) -> Steps[None]:
        """Find out the pump's speed, and bring it to full speed unless manual valves depend on it."""
        tag = self._pump.tag
        why = "The set point is found by slowing the pump from full speed."
        choice = yield from self._verifier.ask_choice(
            topic="pump-speed", text=f"Can the speed of {tag} be changed?", choices=(YES, NO), why=why
        )
        self._is_fixed_speed = choice == NO.id
        if choice != YES.id:
            return
        if at_full_speed:
            self.speed = 100.0
            return
        if self._has_manual_valves:
            why = "The manual valves' flows follow the pump's speed, so it is left as it is."
        text = f"Read the speed, in per cent, of {tag}, without changing it."
        was = self._verifier.brief.standing.get(tag)
        step = Read(at=tag, quantity="setting", was=was, least=1.0, most=100.0, text=text, why=why)
        answer = yield from self._verifier.ask(step)
        self.speed = answer.setting
        if not self._has_manual_valves:
            yield from self._set_speed(100.0, why)

    def slow_down(self) -> Steps[None]:
        """Slow the pump until the index valve has only its reserve in hand.

        While all the valves regulate their flows hold, so each one's pressure falls by just what the pump's does.
        """
        pressures = self._pressures
        index = pressures.index()
        why = f"{index} has the least pressure in hand. The pump is slowed until that is nearly gone."
        yield from self._read_sensor()
        last_safe = (self.speed, self._sensed, pressures.dp)  # with the index regulating, or else as at first
        for _ in range(_MOST_TRIPS):
            margin = pressures.margin(index)
            if not self._sensed or 0 <= margin <= _NEAR_ENOUGH:
                break
            speed_before = self.speed
            yield from self._bring_sensor_to(self._sensed - margin + _RESERVE, why)
            if self.speed == speed_before:
                break
            dp = yield from self._verifier.read_valve_dp(self._verifier.site[index])
            pressures.follow(index, dp)
            if dp is None:
                break
            if pressures.margin(index) >= 0:
                last_safe = (self.speed, self._sensed, pressures.dp)
        if not pressures.dp or pressures.margin(index) < 0:
            yield from self._return_to(*last_safe)

    def _return_to(self, speed: float | None, sensed: float | None, dp: dict[str, float]) -> Steps[None]:
        """Put the pump back to an earlier speed, where the pressures that were read then hold again."""
        changed = False
        if speed:
            why = "The pump is not left slower than the index valve is known to bear."
            changed = yield from self._set_speed(speed, why)
        if self.speed != speed:
            self._sensed = None
        elif changed:
            self._pressures.dp = dp
            if self._sensed:  # a sensor that has gone astray since is not trusted again
                self._sensed = sensed

    def _set_speed(self, wanted: float, why: str) -> Steps[bool]:
        """Ask for a speed, and say whether it changed."""
        was = self.speed
        if was is None or abs(wanted - was) < _LEAST_CHANGE:
            return False
        text = f"Set {self._pump.tag} to {wanted:g} % speed."
        step = Set(at=self._pump.tag, setting=wanted, was=was, least=1.0, most=100.0, text=text, why=why)
        answer = yield from self._verifier.ask(step)
        self.speed = answer.setting or was
        return self.speed != was

    def _bring_sensor_to(self, wanted: float, why: str) -> Steps[None]:
        """Change the speed until the sensor shows the wanted pressure.

        At a steady flow, any pressure rises by the pump's shut-off head times the rise in its speed squared.
        """
        assert self.speed and self._sensed
        shut_off = self._pump.shut_off_head_kpa or _USUAL_SHUT_OFF * (self._pump.design_dp_kpa or 0.0)
        slope = max(shut_off / 100**2, _USUAL_SHUT_OFF * self._sensed / self.speed**2)
        for _ in range(_MOST_SPEED_CHANGES):
            speed_before = self.speed
            sensed_before = self._sensed
            exact = math.sqrt(max(speed_before**2 + (wanted - sensed_before) / slope, SLOWEST**2))
            changed = yield from self._set_speed(float(min(math.ceil(exact), 100)), why)
            if not changed:
                return
            yield from self._read_sensor()
            if self._went_astray(speed_before, sensed_before):
                self._verifier.warn("That did not follow the speed. Check the unit, the hoses and the control valves.")
                yield from self._read_sensor()
            if self._sensed is None or self._went_astray(speed_before, sensed_before):
                self._sensed = None
                return
            if abs(self.speed - speed_before) > _CLEAR_CHANGE:
                slope = (self._sensed - sensed_before) / (self.speed**2 - speed_before**2)

    def _went_astray(self, speed_before: float, sensed_before: float) -> bool:
        """Say whether the sensor has failed to follow a clear change of speed."""
        if self._sensed is None or self.speed is None:
            return False
        change = self.speed - speed_before
        return abs(change) > _CLEAR_CHANGE and (self._sensed - sensed_before) * change <= 0

    def _read_sensor(self) -> Steps[None]:
        where = f"where the controller of {self._pump.tag} senses it"
        self._sensed = yield from self._read_dp(where, "This is what the set point will be.", part="sensor")

    def read_head(self) -> Steps[float | None]:
        return self._read_dp(f"across {self._pump.tag} itself", "The report gives the head that it is left with.")

    def _read_dp(self, where: str, why: str, part: str = "") -> Steps[float | None]:
        self._verifier.stage = "Pump"
        step = Read(at=self._pump.tag, part=part, text=f"Read the differential pressure {where}.", why=why)
        answer = yield from self._verifier.ask(step)
        return answer.value

    def report(self, obstacle: str) -> float | None:
        """Report what the index valve shows of the pump, and give the set point if one was found.

        `obstacle` is the reason, if any, why the pump could not be slowed.
        """
        verifier = self._verifier
        tag = self._pump.tag
        index = self._pressures.index()
        margin = self._pressures.margin(index) if index else 0.0
        is_flat_out = self._is_fixed_speed or self.speed == 100
        if margin < 0 and verifier.controls.confirmed and is_flat_out:
            advice = " to regulate. Check its strainer and isolating valves before blaming the pump."
            text = (f"{index} lacks at least ", Amount(-margin, Kind.DP), advice)
            verifier.add_finding(tag, finding_kinds.PUMP_SHORT, text)
            return None
        if self._is_fixed_speed:
            if margin > _WORTH_REPORTING and not obstacle:
                verifier.add_finding(tag, finding_kinds.IMPELLER_TRIM, ("The pump has ", _spare(margin), " to spare."))
            return None
        if self._has_manual_valves and margin >= 0 and tag in verifier.brief.standing:
            return None  # a balance has set the pump
        return self._report_set_point(obstacle, index, margin)

    def _report_set_point(self, obstacle: str, index: str, margin: float) -> float | None:
        if obstacle:
            reason = obstacle
        elif margin < 0:
            reason = f"{index} is not regulating at this speed"
        elif not index or not self._sensed:
            reason = "a reading that it needs is missing"
        else:
            text: tuple[str | Amount, ...]
            text = (Amount(self._sensed, Kind.DP), f" keeps the index valve, {index}, regulating.")
            if margin > _WORTH_REPORTING:
                text += (" The pump was slowed no further, so it has ", _spare(margin), " to spare.")
            self._verifier.add_finding(self._pump.tag, finding_kinds.SET_POINT, text)
            return self._sensed
        self._verifier.add_finding(self._pump.tag, finding_kinds.NO_SET_POINT, f"No set point was found: {reason}.")
        return None


def _spare(margin: float) -> Amount:
    return Amount(margin - _RESERVE, Kind.DP)
