"""The hands and the instruments on a simulated building."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection

from ..instruments.choices import Choice, Role
from ..instruments.meter import Meter
from ..instruments.source import Source
from ..simulation import Building, Technician
from ..simulation.hose import Hose
from ..steps import Adjust, Ask, Confirm, Read, Set, Step
from ..steps.wire import Json

_CHOICE = Choice("simulated", Hose.address)


class Demo:
    def __init__(self, building: Building) -> None:
        self._building, self._hands, self._hose = building, Technician(building), Hose()
        self._meter = Meter(_CHOICE, self._hose).start()
        self._step: Step | None = None
        self._settings = dict(building.settings)
        self._turned = False

    def close(self) -> None:
        self._meter.stop()

    def begin(self, step: Step, moved: bool) -> None:
        """Go to the next step. Unless the last one was answered with a move, its handwheel goes back."""
        if not moved:
            self._building.settings.update(self._settings)
        self._step, self._turned, self._settings = step, False, dict(self._building.settings)
        self._measure()

    def _measure(self) -> None:
        step, tag, quantities = self._step, "", list[str]()
        if isinstance(step, Read | Adjust) and step.quantity != "setting":
            tag, quantities = step.watch if isinstance(step, Adjust) else step.at, [step.quantity]
        elif isinstance(step, Confirm) and step.at:
            tag, quantities = step.at, [check for check in step.reported_as if check]
        truths = {quantity: self._building.measure(tag, quantity) for quantity in quantities}
        self._hose.truths = {quantity: truth for quantity, truth in truths.items() if truth is not None}
        self._meter.start_afresh()

    # The instruments

    @property
    def has_signal(self) -> bool:
        return bool(self._hose.truths)

    def source(self, quantity: str, meter: int = 1) -> Source:
        unfit = "" if self.has_signal else "There is nothing to measure here."
        return Source(f"meter{meter}", Role("Simulated meter", (quantity,)), _CHOICE, self._meter, unfit=unfit)

    def source_of_checks(self, checks: Collection[str]) -> Source | None:
        return self.source("flow") if self.has_signal else None

    # The hands

    @property
    def setting(self) -> float | None:
        """Of the handwheel at hand."""
        return self._building.settings.get(self._step.at or "") if self._step else None

    def turn(self, notches: int) -> None:
        if isinstance(self._step, Set | Adjust):
            positions, now = self._building.positions(self._step.at), self._building.settings[self._step.at]
            place = (bisect_right(positions, now) - 1 if notches > 0 else bisect_left(positions, now)) + notches
            self.turn_to(positions[min(max(place, 0), len(positions) - 1)])

    def turn_to(self, setting: float) -> None:
        if isinstance(self._step, Set | Adjust):
            self._building.settings[self._step.at], self._turned = setting, True
            self._measure()

    def answer(self, step: Ask) -> Json:
        return self._hands.carry_out(step)

    def do_as_asked(self) -> None:
        """Unless the user has turned the handwheel already."""
        if self._step and not self._turned:
            self._hands.act(self._step)
            self._turned = True
            if isinstance(self._step, Adjust):
                self._measure()
