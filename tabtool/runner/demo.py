"""The hands and the meter on a simulated building."""

from bisect import bisect_left, bisect_right

from ..instruments import DRIVERS
from ..instruments.meter import Live, Meter
from ..simulation import Building, Technician
from ..simulation.hose import Hose
from ..steps import Adjust, Ask, Read, Set, Step
from ..steps.wire import Json


class Demo:
    def __init__(self, building: Building) -> None:
        self._building, self._hands, self._hose = building, Technician(building), Hose(building)
        self.meter = Meter(DRIVERS.load("simulated")(), self._hose)
        self._step: Step | None = None
        self._settings = dict(building.settings)
        self._turned = False

    def begin(self, step: Step, moved: bool) -> None:
        """Go to the next step. Unless the last one was answered with a move, its handwheel goes back."""
        if not moved:
            self._building.settings.update(self._settings)
        self._step, self._turned, self._settings = step, False, dict(self._building.settings)
        self.meter.start_afresh()
        if isinstance(step, Adjust) or (isinstance(step, Read) and step.quantity != "setting"):
            self._hose.connect(step.watch if isinstance(step, Adjust) else step.at, step.quantity)
        elif not isinstance(step, Set):
            self._hose.disconnect()

    @property
    def setting(self) -> float | None:
        """Of the handwheel at hand."""
        return self._building.settings.get(self._step.at or "") if self._step else None

    def live(self, quantity: str) -> Live | None:
        return self.meter.live(quantity)

    def turn(self, notches: int) -> None:
        if isinstance(self._step, Set | Adjust):
            positions, now = self._building.positions(self._step.at), self._building.settings[self._step.at]
            place = (bisect_right(positions, now) - 1 if notches > 0 else bisect_left(positions, now)) + notches
            self.turn_to(positions[min(max(place, 0), len(positions) - 1)])

    def turn_to(self, setting: float) -> None:
        if isinstance(self._step, Set | Adjust):
            self._building.settings[self._step.at], self._turned = setting, True
            self.meter.start_afresh()

    def answer(self, step: Ask) -> Json:
        return self._hands.carry_out(step)

    def do_as_asked(self) -> None:
        """Unless the user has turned the handwheel already."""
        if self._step and not self._turned:
            self._hands.act(self._step)
            self._turned = True
            if isinstance(self._step, Adjust):
                self.meter.start_afresh()
