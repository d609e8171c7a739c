"""Shutting or throttling a valve for one reading, to learn the pressure that drives its circuit.

The thresholds are our own judgement.
"""

from tabtool.steps import Read, Steps

from ..shared.low_flow_diagnosis import confirm_meter_range
from ..shared.node import Node
from ..shared.session import BalancingSession
from ..shared.setting_estimates import setting_for_ratio
from ..shared.turning import set_handwheel
from .fit_queries import expected_range
from .module_model import ModuleModel, decide, pressure_error
from .visit import read_against_fit

_MOST_SHARE_SHUT = 0.35  # of the whole design flow: with the others starved, such a valve could be carrying half
# What a valve that may not be shut keeps of its flow. A main keeps more, lest a chiller or boiler trip on low flow.
_THROTTLED = 0.55
_MAIN_THROTTLED = 0.72

WHY_PROBE = "With the valve shut or throttled, the meter shows the pressure that drives this circuit."


class Prober:
    """Knows which valves may be shut, and probes each in the way that it allows."""

    def __init__(self, session: BalancingSession, whole_flow: float) -> None:
        self._session = session
        self._whole_flow = whole_flow
        self._meter_can_take_it = False

    def ask_meter_range(self) -> Steps[None]:
        text = "Each valve is shut for one reading. If the meter cannot take that, valves are throttled instead."
        self._meter_can_take_it = yield from confirm_meter_range(self._session, text, WHY_PROBE)

    def may_shut(self, valve: Node) -> bool:
        if not self._meter_can_take_it or not valve.handwheel or valve.handwheel.shut is None:
            return False
        shows_pressure = valve.handwheel.model.measurement.ports_span_seat
        return shows_pressure and valve.design < _MOST_SHARE_SHUT * self._whole_flow

    def probe(self, module: ModuleModel, place: int) -> Steps[None]:
        """Shut or throttle a valve that has just been read, and read it there. It is left so."""
        valve = module.valves[place]
        module.measured.add(place)
        if not valve.handwheel:
            return
        setting = valve.handwheel.shut
        if setting is None or not self.may_shut(valve):
            kept = _MAIN_THROTTLED if valve.design > self._whole_flow / 2 else _THROTTLED
            setting = setting_for_ratio(valve, kept * valve.ratio)
        if setting == valve.setting:
            return
        if valve.handwheel.is_shut(setting):
            action = f"Shut {valve.tag}"
        else:
            action = f"Throttle {valve.tag} to {valve.handwheel.words(setting)}"
        try:
            yield from set_handwheel(self._session, valve, setting, WHY_PROBE, f"{action} for one reading.")
        finally:  # a skip may come after the valve has moved
            module.note_turned(place)
        if valve.is_shut:
            yield from self._read_while_shut(module, place)
        else:
            yield from read_against_fit(self._session, module, place, WHY_PROBE, probing=True)

    def _read_while_shut(self, module: ModuleModel, place: int) -> Steps[None]:
        """Read the pressure across a shut valve. If that twice does not fit, doubt the valve's place instead."""
        valve, prompter = module.valves[place], self._session.prompter
        _, least, most = yield from decide(lambda: expected_range(module, "pressure", place))
        text = f"Read the pressure across {valve.tag} while it is shut."
        answer = yield from prompter.ask(Read(at=valve.tag, text=text, why=WHY_PROBE))
        if answer.value is not None and not least <= answer.value <= most:
            prompter.warn("That does not fit. Is it the right valve, fully shut, with no air in the hoses?")
            answer = yield from prompter.ask(Read(at=valve.tag, text=f"Read {valve.tag} once more.", why=WHY_PROBE))
        if answer.value is None:
            return
        if least <= answer.value <= most:
            module.observe("pressure", place, answer.value, pressure_error(answer.value))
        elif valve.has_flow:
            module.doubted.add(place)
            module.measured.discard(place)
