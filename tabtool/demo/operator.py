"""The simulated technician and meters that the step screen works with in the demo."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from dataclasses import replace

from ..instruments.instrument_set import ReadingRequest
from ..instruments.meter import Meter
from ..instruments.roles import InstrumentConfig, Role
from ..instruments.source import RoleSource
from ..simulation import Building, Technician
from ..simulation.simulated_link import Hose
from ..steps import Adjust, Ask, Confirm, Read, Set, Step
from ..steps.json_protocol import Json
from .controls import SimulatedControls

_CHOICE = InstrumentConfig("simulated", Hose.address)


class Demo:
    """Follows the step on screen: its meter shows what the step reads, and its technician turns what the step turns."""

    def __init__(self, building: Building) -> None:
        self._building = building
        self._technician = Technician(building)
        self.controls = SimulatedControls()
        self._hose = Hose()
        self._meter = Meter(_CHOICE, self._hose).start()
        self._step: Step | None = None
        self._settings_before_step = dict(building.settings)
        self._turned = False

    def close(self) -> None:
        self._meter.stop()

    def begin(self, step: Step, moved: bool) -> None:
        """Go to the next step. Unless the last one was answered with a move, its handwheel goes back."""
        if not moved:
            self._building.settings.update(self._settings_before_step)
        self._step = step
        self._turned = False
        self._settings_before_step = dict(self._building.settings)
        self._measure()

    def _measure(self) -> None:
        """Tell the meter the true value of what the step reads."""
        step = self._step
        truths = {}
        if isinstance(step, Read) and step.quantity != "setting":
            truths = {step.quantity: self._building.measure(step.at, step.quantity, step.part)}
        elif isinstance(step, Adjust) and not step.part:  # the building has no such part to turn
            truths = {step.quantity: self._building.measure(step.watch, step.quantity)}
        elif isinstance(step, Confirm) and step.at:
            truths = {check: 1.0 for check in step.reported_as if check}  # its valves are always ready
        self._hose.truths = {quantity: truth for quantity, truth in truths.items() if truth is not None}
        self._meter.start_afresh()
        self.controls.follow(self._building, step)

    # The instruments

    @property
    def has_signal(self) -> bool:
        return bool(self._hose.truths)

    def source(self, wanted: ReadingRequest) -> RoleSource:
        unfit = "" if self.has_signal else "The simulation has nothing to measure here. F3 skips it."
        role = Role("Simulated meter", (wanted.quantity,))
        return RoleSource(f"meter{wanted.meter}", role, _CHOICE, self._meter, unfit=unfit)

    def source_of_checks(self, checks: Collection[str], wanted: ReadingRequest) -> RoleSource | None:
        return self.source(ReadingRequest("flow")) if self.has_signal else None

    # The technician

    @property
    def handwheel(self) -> str | None:
        """The tag whose own handwheel, or speed, the step turns."""
        if isinstance(self._step, Set | Adjust) and not self._step.part:
            return self._step.at
        return None

    @property
    def setting(self) -> float | None:
        """The setting of what the step turns or looks at."""
        step = self._step
        if step is None:
            return None
        if not step.part:
            return self._building.settings.get(step.at or "")
        return step.setting if isinstance(step, Set) else None

    def turn(self, notches: int) -> None:
        """Turn the step's handwheel open by some notches, or shut if they are negative."""
        tag = self.handwheel
        if not tag:
            return
        positions = self._building.positions(tag)
        setting = self._building.settings[tag]
        way = 1 if positions[-1] > positions[0] else -1
        # From between two positions, the first notch goes to the nearer one in that direction.
        if notches > 0:
            place = bisect_right(positions, way * setting, key=lambda position: way * position) - 1 + notches
        else:
            place = bisect_left(positions, way * setting, key=lambda position: way * position) + notches
        self._turn_to(tag, positions[min(max(place, 0), len(positions) - 1)])

    def _turn_to(self, tag: str, setting: float) -> None:
        self._building.settings[tag] = setting
        self._turned = True
        self._measure()

    def answer(self, step: Ask) -> Json:
        return self._technician.carry_out(step)

    def turn_as_asked(self) -> None:
        """Turn the handwheel as the step asks, unless the user has turned it already."""
        if self._step and self.handwheel and not self._turned:
            self._technician.act(self._step)
            self._turned = True
            if isinstance(self._step, Adjust):
                self._measure()

    def follow(self, answer: Json) -> None:
        """Make the building as the answer to a move says that it is."""
        tag = self.handwheel
        if tag and "setting" in answer:
            self._turn_to(tag, answer["setting"])
        elif tag:
            self.turn_as_asked()
        elif isinstance(self._step, Set):
            self._technician.act(replace(self._step, setting=answer["setting"]))
        elif self._step:
            self._technician.act(self._step)
