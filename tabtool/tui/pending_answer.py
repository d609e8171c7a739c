"""The answer to one step as it comes together, from keys, from an instrument or from the demo's hands."""

from collections.abc import Collection

from ..demo.operator import Demo
from ..errors import Refused
from ..runner.answers import validate_reading
from ..runner.live_readings import LiveReading, Reader
from ..runner.typed_answers import Typed, together, typed_setting, typed_text
from ..steps import QUANTITIES, Adjust, Ask, Command, Confirm, Read, Set, Step
from ..steps.json_protocol import Json
from ..units import Kind, UnitSystem


class Draft:
    def __init__(self, step: Step, reader: Reader, demo: Demo | None) -> None:
        self.step, self._reader, self.demo = step, reader, demo
        self.reading: Typed | None = None  # the first half of the answer to an `adjust`
        self.waiting = False  # Enter has been pressed, and the reading is taken once it is steady

    @property
    def wants_reading(self) -> Read | Adjust | None:
        step = self.step
        return step if isinstance(step, Read | Adjust) and step.quantity != "setting" and not self.reading else None

    @property
    def wants_setting(self) -> Set | Read | Adjust | None:
        step = self.step
        return step if isinstance(step, Set | Read | Adjust) and not self.wants_reading else None

    @property
    def kind(self) -> Kind | None:
        """Of the figure that is typed next, where it has a unit."""
        if reading := self.wants_reading:
            return QUANTITIES[reading.quantity]
        return self.step.kind if isinstance(self.step, Ask) else None

    @property
    def options(self) -> list[tuple[str, Json]]:
        match step := self.step:
            case Ask():
                return [(choice, {"text": choice}) for choice in step.choices]
            case Command():
                return [("Done", {"ok": True}), ("It cannot be done", {"ok": False})]
            case Confirm(items=()):
                return [("Go on", {"ok": True})]
        return []

    def offer(self) -> LiveReading | None:
        return None if self.reading else self._reader.offer()

    def confirm(self, offer: LiveReading | None, unticked: Collection[int]) -> Typed:
        if offer and not (offer.ticks or offer.trouble or self.demo):
            raise Refused(f"{offer.source.title} has not answered yet. Press Enter once it has.")
        return self._reader.confirmation(offer, unticked)

    def played(self) -> Typed | None:
        """The demo's own answer, where that is other than what Enter alone takes."""
        if not self.demo:
            return None
        if options := self.options:
            known = self.demo.answer(self.step) if isinstance(self.step, Ask) else {}
            return Typed(known if "text" in known else options[0][1], "")
        if self.wants_reading and not self.demo.has_signal:
            return Typed({"skip": "nothing to measure it with"}, "")
        return None

    def take(self, text: str, units: UnitSystem) -> Typed | None:
        """None while more is needed. No text means whatever is offered."""
        step, hands = self.step, None if text else self.demo
        if isinstance(step, Ask):
            return Typed(hands.answer(step), "") if hands else typed_text(step, text, units)
        if hands:
            hands.turn_as_asked()
        if reading := self.wants_reading:
            if not (typed := self._take_reading(reading, text, units)) or isinstance(step, Read):
                return typed
            validate_reading(reading, typed.answer, units)
            self.reading = typed
            if not hands:
                return None
            if reading.most is None:
                return typed
        if not (setting := self.wants_setting):
            return None
        return together(
            self.reading or Typed({}, ""),
            Typed({"setting": hands.setting}, "") if hands else typed_setting(setting, text),
        )

    def _take_reading(self, step: Read | Adjust, text: str, units: UnitSystem) -> Typed | None:
        self.waiting = False
        if text or not (offer := self.offer()):
            return self._reader.typed_instead(step, text, units)
        self.waiting = not (offer.ready or offer.trouble)
        return None if self.waiting else self._reader.reading(offer)
