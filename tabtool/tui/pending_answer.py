"""The answer to one step as it comes together, from keys, from an instrument or from the simulated technician."""

from collections.abc import Collection

from ..demo.operator import Demo
from ..errors import Refused
from ..runner.answers import validate_reading
from ..runner.live_readings import LiveReader, LiveReading
from ..runner.typed_answers import Typed, together, typed_setting, typed_text
from ..steps import QUANTITIES, Adjust, Ask, Command, Confirm, Read, Set, Step
from ..steps.json_protocol import Json
from ..units import Kind, UnitSystem


class PendingAnswer:
    """What has been given so far of a step's answer. An `Adjust` takes two entries: a reading, then a setting."""

    def __init__(self, step: Step, reader: LiveReader, demo: Demo | None) -> None:
        self.step = step
        self.demo = demo
        self._reader = reader
        self.reading: Typed | None = None  # the first half of the answer to an `Adjust`
        self.waiting = False  # Enter has been pressed, and the reading is taken once it is steady

    @property
    def wants_reading(self) -> Read | Adjust | None:
        """The step, if a reading is to be entered next."""
        if isinstance(self.step, Read | Adjust) and self.step.quantity != "setting" and not self.reading:
            return self.step
        return None

    @property
    def wants_setting(self) -> Set | Read | Adjust | None:
        """The step, if a setting is to be entered next."""
        if isinstance(self.step, Set | Read | Adjust) and not self.wants_reading:
            return self.step
        return None

    @property
    def kind(self) -> Kind | None:
        """The kind of quantity to be typed next, where it has a unit."""
        if self.wants_reading:
            return QUANTITIES[self.wants_reading.quantity]
        if isinstance(self.step, Ask):
            return self.step.kind
        return None

    @property
    def options(self) -> list[tuple[str, Json]]:
        """The wording and the answer of each choice, for a step that is answered by choosing."""
        match self.step:
            case Ask(choices=choices):
                return [(choice, {"text": choice}) for choice in choices]
            case Command():
                return [("Done", {"ok": True}), ("It cannot be done", {"ok": False})]
            case Confirm(items=()):
                return [("Go on", {"ok": True})]
        return []

    def live_reading(self) -> LiveReading | None:
        """Give what an instrument now shows for this step, until a reading has been taken."""
        return None if self.reading else self._reader.offer()

    def confirm(self, live: LiveReading | None, unticked: Collection[int]) -> Typed:
        """Give the answer to a checklist."""
        if live and not (live.ticks or live.trouble or self.demo):
            raise Refused(f"{live.source.title} has not answered yet. Press Enter once it has.")
        return self._reader.confirmation(live, unticked)

    def take(self, text: str, units: UnitSystem) -> Typed | None:
        """Take one entry, and give the whole answer, or None while more is needed. No text takes what is offered."""
        if self.demo and not text:
            return self._take_from_demo(self.demo, units)
        if isinstance(self.step, Ask):
            return typed_text(self.step, text, units)
        if self.wants_reading:
            return self._take_reading(self.wants_reading, text, units)
        if self.wants_setting:
            return self._with_reading(typed_setting(self.wants_setting, text))
        return None

    def _take_from_demo(self, demo: Demo, units: UnitSystem) -> Typed | None:
        """Have the simulated technician carry out the step, and give the reading and the setting together."""
        if isinstance(self.step, Ask):
            return Typed(demo.answer(self.step), "")
        demo.turn_as_asked()
        step = self.wants_reading
        if step:
            answer = self._take_reading(step, "", units)
            if not self.reading:
                return answer
            if step.most is None:  # the valve has no scale, so there is no setting to add
                return self.reading
        if not self.wants_setting:
            return None
        return self._with_reading(Typed({"setting": demo.setting}, ""))

    def _take_reading(self, step: Read | Adjust, text: str, units: UnitSystem) -> Typed | None:
        """Give the answer to a `Read`. The reading of an `Adjust` is kept until its setting follows."""
        self.waiting = False
        live = None if text else self.live_reading()
        if not live:
            reading = self._reader.typed_instead(step, text, units)
        elif live.ready or live.trouble:
            reading = self._reader.reading(live)
        else:
            self.waiting = True
            return None
        if isinstance(step, Read) or "setting" in reading.answer:
            return reading
        validate_reading(step, reading.answer, units)
        self.reading = reading
        return None

    def _with_reading(self, setting: Typed) -> Typed:
        return together(self.reading or Typed({}, ""), setting)
