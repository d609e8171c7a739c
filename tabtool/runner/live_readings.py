"""What the instruments offer for the step in hand. The demo, the app and the command line all read through this."""

import time
from collections.abc import Collection
from typing import NamedTuple, Protocol

from ..errors import Refused
from ..hydraulics.valves import LEAST_SIGNAL
from ..instruments.instrument_set import ReadingRequest
from ..instruments.source import Source
from ..instruments.steady import Live
from ..job.store.journal import SIMULATED
from ..steps import QUANTITIES, Adjust, Confirm, Read, Set, Step
from ..steps.json_protocol import Json, step_json
from ..units import Kind, UnitSystem, Words, render
from .answers import validate_reading
from .meter_location import MeterLocator, Place, differs
from .run import Run
from .typed_answers import Typed, typed_reading

DWELL = 2.0  # seconds that a reading must stay fit before it is taken unasked
FOLLOWING = 4.0  # seconds in which a meter follows a turn, and nobody reaches another valve
_LIKELY = (0.2, 3.0)  # of design flow. Beyond that it is likelier to be hoses half connected
_ON_TARGET = {Kind.DP: 0.04}  # which is 2 % of the flow, as for any other quantity
_SETTLING = 45.0  # seconds that a command waits for a steady reading


class Instruments(Protocol):
    def source(self, wanted: ReadingRequest) -> Source | None: ...

    def source_of_checks(self, checks: Collection[str], wanted: ReadingRequest) -> Source | None: ...


class WrongLocation(Refused):
    """The instrument may be somewhere else. Its values are taken only once someone vouches for it."""


class LiveReading(NamedTuple):
    source: Source
    live: Live | None  # for a reading
    ticks: dict[int, bool]  # for a checklist, by place
    trouble: str  # why there is nothing, if that is more than a moment's wait
    doubt: str
    warning: Words

    @property
    def trusted_ticks(self) -> dict[int, bool]:
        return {} if self.doubt else self.ticks

    @property
    def ready(self) -> bool:
        return bool(self.ticks or (self.live and self.live.steady))


class Reader:
    def __init__(self, run: Run, instruments: Instruments) -> None:
        self._run, self._instruments = run, instruments
        self._whereabouts = self._from_journal()
        self._step: Step | None = None
        self._place, self._wanted = Place("", ""), ReadingRequest()
        self._since, self._vouched = 0.0, ""
        self._fit_since: float | None = None
        self._queried: tuple[Step, float] | None = None

    def _from_journal(self) -> MeterLocator:
        return MeterLocator(self._run.job.journal.entries("answer"))

    def begin(self) -> None:
        """A step has appeared. Only what is read from now on counts for it."""
        entries = self._run.entries
        answer = entries[-1].answer_json if entries else {}
        if (last := self.offer()) and not last.doubt and not isinstance(self._step, Confirm):
            self._whereabouts.leave(last.source, self._place, answer.get("value"))
        if isinstance(self._step, Set) and "setting" in answer:
            self._whereabouts.turned(self._step.at, FOLLOWING)
        if "back" in answer and any(entry.detail_json.get("built_in") for entry in entries):
            self._whereabouts.take_valves_from(self._from_journal())
        self._step, self._vouched = (step := self._run.step), ""
        self._place = place = Place.of(step_json(step))
        electronic = bool(place.tag) and self._run.job.site[place.tag].valve_kind.reports_flow
        meter = step.meter if isinstance(step, Read | Adjust) else 1
        self._wanted = ReadingRequest(place.quantity, meter, place.part, electronic)
        self.start_afresh()

    def start_afresh(self) -> None:
        self._since, self._fit_since = time.monotonic(), None

    def offer(self) -> LiveReading | None:
        """None where the step has no instrument."""
        step, live, ticks = self._step, None, {}
        if isinstance(step, Confirm):
            checks = [check for check in step.reported_as if check]
            if not (checks and (source := self._instruments.source_of_checks(checks, self._wanted))):
                return None
            reported = (source.meter.points(check, self._since) for check in step.reported_as[: len(step.items)])
            ticks = {place: points[-1].value == 1 for place, points in enumerate(reported) if points}
            whys = [source.meter.why_no(check) for check in checks]
            trouble = "" if ticks or not all(whys) else whys[0]
        elif self._wanted.quantity in QUANTITIES and (source := self._instruments.source(self._wanted)):
            trouble = "" if (live := source.live(self._since)) else source.trouble
        else:
            return None
        doubt = self._whereabouts.doubt(source, self._place, isinstance(step, Adjust)) if live or ticks else ""
        doubt = "" if doubt == self._vouched else doubt
        return LiveReading(source, live, ticks, trouble, doubt, source.warning(live.value if live else None))

    def vouch(self, doubt: WrongLocation) -> None:
        """Someone has looked, and the instrument is where the step wants it."""
        self._vouched = str(doubt)

    def wait(self, seconds: float | None = None) -> LiveReading | None:
        """Until it is ready, in trouble or out of time. Not for a screen's thread."""
        end = time.monotonic() + (seconds or _SETTLING)
        while (offer := self.offer()) and not (offer.ready or offer.trouble) and time.monotonic() < end:
            time.sleep(0.05)
        return offer

    def reading(self, offer: LiveReading) -> Typed:
        if not (offer.live and offer.live.steady):
            why = offer.trouble or "Its reading does not settle."
            raise Refused(f"{offer.source.role.label}: {why} Try again, or type the reading.")
        unit, live = QUANTITIES[self._place.quantity].base, offer.live
        value = float(f"{live.value:.5g}")
        detail = {"spread": round(float(f"{live.spread:.3g}"), 7), "samples": live.samples}
        return Typed({"value": value, "unit": unit}, f"{value:g} {unit}", self._origin(offer, detail))

    def typed_instead(self, step: Read | Adjust, text: str, display: UnitSystem) -> Typed:
        """One that is far from a steady meter is refused once, since its unit is likely to be wrong."""
        typed, offer = typed_reading(step, text, display), self.offer()
        if not (offer and offer.live and offer.live.steady) or offer.doubt or offer.source.meter.driver.simulated:
            return typed
        value, shown, kind = validate_reading(step, typed.answer, display)["value"], offer.live.value, offer.source.kind
        at_rest = kind is Kind.DP and shown < LEAST_SIGNAL  # so another meter is in use
        if at_rest or not differs(value, shown, kind) or self._queried == (step, value):
            return typed
        self._queried = step, value
        said = f"{offer.source.role.label} shows {display.show(shown, kind)}, not {display.show(value, kind)}."
        raise Refused(f"{said} Check the unit, or enter the same again to keep it.")

    def confirmation(self, offer: LiveReading | None, unticked: Collection[int]) -> Typed:
        """It is the instrument's answer only if nobody has changed its ticks."""
        answer = {"ok": not unticked, "unticked": sorted(unticked)}
        if not (offer and offer.ticks and isinstance(self._step, Confirm)):
            return Typed(answer, "")
        detail: Json = {"reported": {self._step.reported_as[place]: so for place, so in offer.ticks.items()}}
        origin = self._origin(offer, detail)
        if any(so == (place in unticked) for place, so in offer.ticks.items()):
            origin["detail"]["overruled"] = origin.pop("source")
        return Typed(answer, "", origin)

    def _origin(self, offer: LiveReading, detail: Json) -> Json:
        source, driver = offer.source, offer.source.meter.driver
        if offer.doubt:
            raise WrongLocation(offer.doubt)
        self._whereabouts.taken(source, self._place)
        more = {"built_in": driver.built_in, "warning": render(offer.warning), "vouched": self._vouched}
        detail = source.detail() | detail | {key: value for key, value in more.items() if value}
        if "reported" in detail:
            detail.pop("accuracy", None)
        simulated = any(probe.meter.driver.simulated for probe in source.probes)
        return {"source": SIMULATED if simulated else source.title, "serial": source.serial or None, "detail": detail}

    # Taking it unasked

    def why_not_unasked(self, offer: LiveReading) -> str:
        """What keeps a reading from being taken without a key, apart from its settling."""
        step, source, value = self._step, offer.source, offer.live.value if offer.live else 0.0
        if not isinstance(step, Read | Adjust) or offer.doubt or offer.warning or not offer.live:
            return "this needs Enter"
        if source.meter.driver.built_in and not self._whereabouts.is_known_at(source, self._place.tag):
            return "a valve's first reading needs Enter"
        if isinstance(step, Adjust):
            close = abs(value - step.target) <= _ON_TARGET.get(source.kind, 0.02) * step.target
            return "" if close else "waiting for the target"
        if not step.gauge:
            return "" if source.meter.driver.built_in else "with no design figure to check it by, this needs Enter"
        likely = _LIKELY[0] <= step.gauge.flow(value) / step.gauge.design <= _LIKELY[1]
        return "" if likely and (source.kind is not Kind.DP or value >= LEAST_SIGNAL) else "this is too far from design"

    def is_due(self, offer: LiveReading) -> bool:
        """To be asked many times a second."""
        if not offer.ready or self.why_not_unasked(offer):
            self._fit_since = None
            return False
        self._fit_since = self._fit_since or time.monotonic()
        return time.monotonic() - self._fit_since >= DWELL
