"""What the instruments offer for the current step. The demo, the app and the command line all read through this."""

import time
from collections.abc import Collection
from typing import NamedTuple, Protocol

from ..errors import Refused
from ..hydraulics.valves import LEAST_SIGNAL
from ..instruments.instrument_set import ReadingRequest
from ..instruments.source import RoleSource
from ..instruments.steady import Live
from ..job import Job
from ..job.store.journal import SIMULATED, Entry
from ..job.store.rows import RecordedAnswer, RecordedStep
from ..site import Site
from ..steps import QUANTITIES, Adjust, Confirm, Gauge, Read, Set, Step, known_ids
from ..steps.json_protocol import Json, step_json
from ..units import Kind, UnitSystem, Words, render
from .answers import validate_reading
from .meter_location import MeterLocator, Place, differs
from .typed_answers import Typed, typed_reading

# These are our own judgement.
DWELL = 2.0  # seconds that a reading must stay fit before it is taken hands-free
FOLLOWING = 4.0  # seconds in which a meter follows a turn, and nobody reaches another valve
_SETTLING = 45.0  # seconds that a command waits for a steady reading
_POLL = 0.05  # seconds
_LEAST_LIKELY, _MOST_LIKELY = 0.2, 3.0  # of design flow. Beyond that it is likelier to be hoses half connected
_ON_TARGET = 0.02  # of the target
_ON_TARGET_DP = 0.04  # which is 2 % of the flow


class Instruments(Protocol):
    """Whatever supplies a run's instruments: the real ones, or the demo's."""

    def source(self, wanted: ReadingRequest) -> RoleSource | None: ...

    def source_of_checks(self, checks: Collection[str], wanted: ReadingRequest) -> RoleSource | None: ...


class Work(Protocol):
    """What readings are wanted for: a run, or a cell of the worksheet."""

    job: Job
    entries: list[Entry]

    @property
    def step(self) -> Step: ...


class WrongLocation(Refused):
    """The instrument may be somewhere else. Its values are taken only once someone vouches for it."""


class LiveReading(NamedTuple):
    """What an instrument offers for a step at one moment."""

    source: RoleSource
    live: Live | None  # for a reading
    ticks: dict[int, bool]  # for a checklist, by each item's place in it
    trouble: str  # why there is nothing, if that is more than a moment's wait
    doubt: str  # why the instrument may be somewhere else
    warning: Words

    @property
    def trusted_ticks(self) -> dict[int, bool]:
        return {} if self.doubt else self.ticks

    @property
    def steady_value(self) -> float | None:
        return self.live.value if self.live and self.live.steady else None

    @property
    def ready(self) -> bool:
        return bool(self.ticks) or self.steady_value is not None


class LiveReader:
    """Follows a run from step to step, and turns what its instruments read into answers."""

    def __init__(self, run: Work, instruments: Instruments) -> None:
        self._run = run
        self._instruments = instruments
        self._locator = self._locator_from_journal()
        self._step: Step | None = None
        self._place = Place("", "")
        self._wanted = ReadingRequest()
        self._since = 0.0  # only samples that were asked for after this count
        self._vouched = ""  # the doubt that someone has dismissed
        self._fit_since: float | None = None  # since when the reading could have been taken hands-free
        self._queried: tuple[Step, float] | None = None  # the typed value that has been refused once

    def _locator_from_journal(self) -> MeterLocator:
        return MeterLocator(self._run.job.journal.entries("answer"))

    def begin(self) -> None:
        """Move on to the run's current step. Only what is read from now on counts for it."""
        self._leave_step()
        step = self._step = self._run.step
        self._place = place = Place.of(RecordedStep.from_json(step_json(step)))
        site = self._run.job.site
        electronic = bool(place.tag) and site[place.tag].valve_kind.reports_flow
        whole_flow = bool(place.tag) and _carries_a_pumps_flow(site, place.tag)
        if place.part == known_ids.TEST_METER:  # which is there to check the valve's own sensor
            electronic = False
        meter = step.meter if isinstance(step, Read | Adjust) else 1
        self._wanted = ReadingRequest(place.quantity, meter, place.part, electronic, whole_flow)
        self._vouched = ""
        self.start_afresh()

    def _leave_step(self) -> None:
        """Tell the locator what the last answer says of where the instruments are."""
        entries = self._run.entries
        answer = entries[-1].answer if entries else RecordedAnswer()
        offer = self.offer()
        if offer and not offer.doubt and not isinstance(self._step, Confirm):
            self._locator.leave(offer.source, self._place, answer.value)
        if isinstance(self._step, Set) and answer.setting is not None:
            self._locator.turned(self._step.at, FOLLOWING)
        if answer.back and any(entry.detail.built_in for entry in entries):
            self._locator.take_valves_from(self._locator_from_journal())

    def start_afresh(self) -> None:
        self._since = time.monotonic()
        self._fit_since = None

    def offer(self) -> LiveReading | None:
        """Give what the step's instrument reads now, or None if the step has no instrument."""
        if isinstance(self._step, Confirm):
            return self._offer_ticks(self._step)
        if isinstance(self._step, Read) and (self._step.from_controls or self._step.part == known_ids.CONTROLS_SENSOR):
            return None
        if self._wanted.quantity in QUANTITIES:
            return self._offer_value()
        return None

    def _offer_value(self) -> LiveReading | None:
        source = self._instruments.source(self._wanted)
        if not source:
            return None
        live = source.live(self._since)
        if not live:
            return LiveReading(source, None, {}, trouble=source.trouble, doubt="", warning=source.warning(None))
        return LiveReading(source, live, {}, trouble="", doubt=self._doubt(source), warning=source.warning(live.value))

    def _offer_ticks(self, step: Confirm) -> LiveReading | None:
        checks = [check for check in step.reported_as if check]
        source = self._instruments.source_of_checks(checks, self._wanted) if checks else None
        if not source:
            return None
        ticks = {}
        for place, check in enumerate(step.reported_as[: len(step.items)]):
            points = source.meter.points(check, self._since)
            if points:
                ticks[place] = points[-1].value == 1
        warning = source.warning(None)
        if ticks:
            return LiveReading(source, None, ticks, trouble="", doubt=self._doubt(source), warning=warning)
        troubles = [source.meter.why_no(check) for check in checks]
        trouble = troubles[0] if all(troubles) else ""
        return LiveReading(source, None, {}, trouble=trouble, doubt="", warning=warning)

    def _doubt(self, source: RoleSource) -> str:
        doubt = self._locator.doubt(source, self._place, turning=isinstance(self._step, Adjust))
        return "" if doubt == self._vouched else doubt

    def vouch(self, doubt: WrongLocation) -> None:
        """Note that someone has looked, and the instrument is where the step wants it."""
        self._vouched = str(doubt)

    def wait(self, seconds: float | None = None) -> LiveReading | None:
        """Wait until the offer is ready, in trouble or out of time. It is not for a screen's thread."""
        deadline = time.monotonic() + (seconds or _SETTLING)
        while True:
            offer = self.offer()
            if not offer or offer.ready or offer.trouble or time.monotonic() >= deadline:
                return offer
            time.sleep(_POLL)

    # Answers

    def reading(self, offer: LiveReading) -> Typed:
        """Make an answer of a steady reading."""
        live = offer.live
        if not (live and live.steady):
            why = offer.trouble or "Its reading does not settle."
            raise Refused(f"{offer.source.role.label}: {why} Try again, or type the reading.")
        value = float(f"{live.value:.5g}")
        unit = QUANTITIES[self._place.quantity].base
        detail = {"spread": round(float(f"{live.spread:.3g}"), 7), "samples": live.samples}
        return Typed({"value": value, "unit": unit}, f"{value:g} {unit}", self._origin(offer, detail))

    def typed_instead(self, step: Read | Adjust, text: str, units: UnitSystem) -> Typed:
        """Make an answer of a typed reading. One far from a steady meter is refused once, as its unit may be wrong."""
        typed = typed_reading(step, text, units)
        offer = self.offer()
        if not offer or offer.steady_value is None or offer.doubt or offer.source.meter.driver.simulated:
            return typed
        if typed.answer.get("unit") != offer.source.kind.base:  # it is not what the meter measures
            return typed
        value = validate_reading(step, typed.answer, units)["value"]
        shown = offer.steady_value
        kind = offer.source.kind
        is_at_rest = kind is Kind.DP and shown < LEAST_SIGNAL  # so another meter is in use
        if is_at_rest or not differs(value, shown, kind) or self._queried == (step, value):
            return typed
        self._queried = step, value
        raise Refused(
            f"{offer.source.role.label} shows {units.show(shown, kind)}, not {units.show(value, kind)}. "
            "Check the unit, or enter the same again to keep it."
        )

    def confirmation(self, offer: LiveReading | None, unticked: Collection[int]) -> Typed:
        """Make an answer of a checklist. It is the instrument's only if nobody has changed its ticks."""
        answer = {"ok": not unticked, "unticked": sorted(unticked)}
        if not (offer and offer.ticks and isinstance(self._step, Confirm)):
            return Typed(answer, "")
        reported = {self._step.reported_as[place]: is_so for place, is_so in offer.ticks.items()}
        origin = self._origin(offer, {"reported": reported})
        origin["detail"].pop("accuracy", None)
        if any(is_so == (place in unticked) for place, is_so in offer.ticks.items()):
            origin["detail"]["overruled"] = origin.pop("source")
        return Typed(answer, "", origin)

    def _origin(self, offer: LiveReading, detail: Json) -> Json:
        """Accept an offer for this place, and give what the journal keeps of the instrument."""
        if offer.doubt:
            raise WrongLocation(offer.doubt)
        source = offer.source
        self._locator.taken(source, self._place)
        notes = {"built_in": source.meter.driver.built_in, "warning": render(offer.warning), "vouched": self._vouched}
        is_simulated = any(probe.meter.driver.simulated for probe in source.probes)
        return {
            "source": SIMULATED if is_simulated else source.title,
            "serial": source.serial or None,
            "detail": source.detail() | detail | {key: note for key, note in notes.items() if note},
        }

    # Hands-free

    def why_not_unasked(self, offer: LiveReading) -> str:
        """Say what keeps a reading from being taken without a key, apart from its settling."""
        step = self._step
        source = offer.source
        if not isinstance(step, Read | Adjust) or offer.doubt or offer.warning or not offer.live:
            return "this needs Enter"
        is_valve = source.meter.driver.built_in
        if is_valve and not self._locator.is_known_at(source, self._place.tag):
            return "a valve's first reading needs Enter"
        if isinstance(step, Adjust):
            return "" if _is_on_target(offer.live.value, step.target, source.kind) else "waiting for the target"
        if step.gauge:
            return "" if _is_likely(offer.live.value, step.gauge, source.kind) else "this is too far from design"
        return "" if is_valve else "with no design figure to check it by, this needs Enter"

    def is_due(self, offer: LiveReading) -> bool:
        """Say whether a reading has been fit to take for long enough. It is to be asked many times a second."""
        if not offer.ready or self.why_not_unasked(offer):
            self._fit_since = None
            return False
        if self._fit_since is None:
            self._fit_since = time.monotonic()
        return time.monotonic() - self._fit_since >= DWELL


def _carries_a_pumps_flow(site: Site, tag: str) -> bool:
    """Say whether a tag is a pump, or the only thing that one feeds."""
    item = site[tag]
    if item.kind.drives_water:
        return True
    if not item.parent:
        return False
    return site[item.parent].kind.drives_water and len(site.children(item.parent)) == 1


def _is_on_target(value: float, target: float, kind: Kind) -> bool:
    share = _ON_TARGET_DP if kind is Kind.DP else _ON_TARGET
    return abs(value - target) <= share * target


def _is_likely(value: float, gauge: Gauge, kind: Kind) -> bool:
    if kind is Kind.DP and value < LEAST_SIGNAL:
        return False
    return _LEAST_LIKELY <= gauge.flow(value) / gauge.design <= _MOST_LIKELY
