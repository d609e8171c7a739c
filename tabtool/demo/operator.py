"""The hands and the instruments on a simulated building."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from dataclasses import replace

from ..instruments.instrument_set import ReadingRequest
from ..instruments.meter import Meter
from ..instruments.roles import Choice, Role
from ..instruments.source import Source
from ..simulation import Building, Technician
from ..simulation.simulated_link import Hose
from ..steps import Adjust, Ask, Confirm, Read, Set, Step
from ..steps.json_protocol import Json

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
        step, truths = self._step, {}
        if isinstance(step, Read) and step.quantity != "setting":
            truths = {step.quantity: self._building.measure(step.at, step.quantity, step.part)}
        elif isinstance(step, Adjust) and not step.part:  # the building has no such part to turn
            truths = {step.quantity: self._building.measure(step.watch, step.quantity)}
        elif isinstance(step, Confirm) and step.at:
            truths = {check: 1.0 for check in step.reported_as if check}  # its valves are always ready
        self._hose.truths = {quantity: truth for quantity, truth in truths.items() if truth is not None}
        self._meter.start_afresh()

    # The instruments

    @property
    def has_signal(self) -> bool:
        return bool(self._hose.truths)

    def source(self, wanted: ReadingRequest) -> Source:
        unfit = "" if self.has_signal else "The simulation has nothing to measure here. F3 skips it."
        role = Role("Simulated meter", (wanted.quantity,))
        return Source(f"meter{wanted.meter}", role, _CHOICE, self._meter, unfit=unfit)

    def source_of_checks(self, checks: Collection[str], wanted: ReadingRequest) -> Source | None:
        return self.source(ReadingRequest("flow")) if self.has_signal else None

    # The hands

    @property
    def handwheel(self) -> str | None:
        """The tag whose own handwheel, or speed, the step turns."""
        return self._step.at if isinstance(self._step, Set | Adjust) and not self._step.part else None

    @property
    def setting(self) -> float | None:
        """Of what the step turns or looks at."""
        if (step := self._step) and step.part:
            return step.setting if isinstance(step, Set) else None
        return self._building.settings.get(step.at or "") if step else None

    def turn(self, notches: int) -> None:
        if tag := self.handwheel:
            positions, now = self._building.positions(tag), self._building.settings[tag]
            place = (bisect_right(positions, now) - 1 if notches > 0 else bisect_left(positions, now)) + notches
            self._turn_to(tag, positions[min(max(place, 0), len(positions) - 1)])

    def _turn_to(self, tag: str, setting: float) -> None:
        self._building.settings[tag], self._turned = setting, True
        self._measure()

    def answer(self, step: Ask) -> Json:
        return self._hands.carry_out(step)

    def turn_as_asked(self) -> None:
        """Unless the user has turned the handwheel already."""
        if self._step and self.handwheel and not self._turned:
            self._hands.act(self._step)
            self._turned = True
            if isinstance(self._step, Adjust):
                self._measure()

    def follow(self, answer: Json) -> None:
        """Make the building as the answer to a move says that it is."""
        if (tag := self.handwheel) and "setting" in answer:
            self._turn_to(tag, answer["setting"])
        elif self.handwheel:
            self.turn_as_asked()
        elif step := self._step:
            self._hands.act(replace(step, setting=answer["setting"]) if isinstance(step, Set) else step)
