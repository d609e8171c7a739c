"""One instrument, kept connected by a thread of its own. Any other thread may ask what it has read."""

import math
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from queue import SimpleQueue

from ..errors import Refused
from ..files import one_line
from ..settings import folder, report_fault
from .capture import Capture
from .driver import Driver, Sample
from .executor import Conversation, LinkPerformer, Perform
from .links import Link, LinkLost
from .roles import InstrumentConfig
from .saved_config import SavedInstruments
from .steady import Point
from .wire import Garbled, Request, Silence

# These are our own judgement.
RETRY = 0.5  # seconds between attempts, after a fault
_GRACE = 1.5  # seconds beyond the driver's patience, after which the last value is no longer live
_NEWS_LASTS = 10.0  # seconds
_MISSES_FORGIVEN = 2  # replies in a row that may be lost before the samples so far are given up
# Seconds before a silent link is closed and opened again. A gauge can take 15 to restart, and says so only once.
_LONGEST_SILENCE = 20.0
_ZEROING_LIFETIMES = 5  # how long a zero command may take, as it waits for its turn
_SAMPLES_KEPT = 5000  # of each quantity

LOST_ZERO = "It has restarted and lost its zero. Zero it again."


class _Stopped(Exception):
    """Ends the driver's turn, once the meter has been stopped."""


@dataclass
class _Series:
    """What has been read of one quantity."""

    points: deque[Point] = field(default_factory=lambda: deque(maxlen=_SAMPLES_KEPT))  # an unbroken run
    arrived: float = -math.inf  # when the last value came
    fault: str = ""  # why the last sample had no value
    unit: str | None = None  # the instrument's own


class Meter:
    """Polls one instrument, keeps its recent samples, and reconnects whenever the link fails."""

    def __init__(
        self,
        config: InstrumentConfig,
        link: Link | None = None,
        listener: Callable[[list[Sample]], None] = lambda samples: None,
    ) -> None:
        """Raises `Refused` only for a config that can never work. Nothing is opened until `start`."""
        self.config = config
        self.driver: Driver = config.build()
        self.trouble = ""  # why nothing is being read
        self.battery: float | None = None
        self._link = link
        self._listener = listener
        self._capture = Capture(Path(config.settings["capture"])) if "capture" in config.settings else None

        self._series: defaultdict[str, _Series] = defaultdict(_Series)
        self._serial = ""  # of the instrument that gave the samples
        self._afresh_since = 0.0
        self._answering_since: float | None = None
        self._misses = 0  # replies lost since the last sample. While there are any, no value is live
        self._lost_zeros = SavedInstruments.load().lost_zeros
        self._news = ""
        self._news_until = 0.0
        self._last_crash = ""

        self._zero_requests: SimpleQueue[Future[None]] = SimpleQueue()
        self._lock = threading.RLock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name=f"meter {config.address}", daemon=True)

    def start(self) -> "Meter":
        self._thread.start()
        return self

    def stop(self, wait: float = 0.0) -> None:
        self._stop.set()
        if wait and self._thread.is_alive():
            self._thread.join(wait)

    # For any thread

    def points(self, quantity: str, since: float = 0.0) -> list[Point]:
        """Give the unbroken run of samples that were asked for after `since`, or none if the last is no longer live."""
        with self._lock:
            series = self._series[quantity]
            if self._misses or time.monotonic() - series.arrived > self._lifetime:
                return []
            newest_first = list(takewhile(lambda point: point.time > since, reversed(series.points)))
        return newest_first[::-1]

    def why_no(self, quantity: str) -> str:
        """Say why a quantity has no value. Empty while it is being read, or may yet be in a moment."""
        with self._lock:
            series = self._series[quantity]
            if self.trouble or series.fault:
                return self.trouble or series.fault
            if self._answering_since is None or self._misses:
                return ""
            awaited_since = max(self._answering_since, self._afresh_since, series.arrived)
        if time.monotonic() - awaited_since > self._lifetime:
            return f"It is connected, but gives no {quantity}."
        return ""

    @property
    def news(self) -> str:
        """What has happened lately that the user should know of."""
        if time.monotonic() < self._news_until:
            return self._news
        return self._capture.fault if self._capture else ""

    @property
    def warning(self) -> str:
        """Why its values may mislead, though they are given."""
        lost_zero = LOST_ZERO if self._lost_zeros & self._names else ""
        return one_line(f"{lost_zero} {self.driver.warning}")

    def note_zeroed(self) -> None:
        """End the warning of a lost zero."""
        names = self._names
        if self._lost_zeros & names:
            self._lost_zeros -= names
            with suppress(Refused), SavedInstruments.editing() as saved:
                saved.lost_zeros -= names

    @property
    def _names(self) -> set[str]:
        """What a lost zero may be remembered under."""
        return {self._name(self.config.address), self._name(self.driver.serial or self.config.address)}

    def _name(self, serial_or_address: str) -> str:
        return f"{self.config.driver} {serial_or_address}"

    def start_afresh(self) -> None:
        """Forget all samples so far, and those that are on their way."""
        with self._lock:
            self._clear_points()
            self._afresh_since = time.monotonic()

    def zero(self) -> None:
        """Send the instrument's own zero command, and wait until it is done."""
        done: Future[None] = Future()
        self._zero_requests.put(done)
        try:
            done.result(timeout=_ZEROING_LIFETIMES * self._lifetime)
        except TimeoutError:
            done.cancel()  # or it would be zeroed whenever it came back, perhaps under pressure
            raise Refused("It is not answering, so it cannot be zeroed.") from None

    @property
    def _lifetime(self) -> float:
        """The seconds for which a value counts as live."""
        return self.driver.patience + self.driver.interval + _GRACE

    # For its own thread

    def _keep_connected(self) -> None:
        while not self._stop.is_set():
            try:
                with closing(self._link or self.config.connect(self.driver)) as link:
                    try:
                        self._converse(link)
                    finally:
                        self.start_afresh()  # at once, since closing can be slow
            except _Stopped:
                pass
            except Refused as fault:
                self._fail(str(fault))
            except Exception as error:  # a fault in a driver must not end the work
                if repr(error) != self._last_crash:
                    self._last_crash = repr(error)
                    report_fault(error)
                self._fail(f"Its driver failed ({type(error).__name__}: {error}). See errors.log in {folder()}.")
            self._stop.wait(RETRY)

    def _converse(self, link: Link) -> None:
        """Sample on an open link, until the instrument has been silent for so long that the link is in doubt."""
        self.driver = self.config.build(link.address)
        self.battery = None
        conversation = Conversation(self.driver, self._performer(link))
        last_answer = time.monotonic()
        while time.monotonic() - last_answer < _LONGEST_SILENCE:
            if not self._misses:
                self._zero_if_asked(conversation)
            asked = time.monotonic()
            was_started = conversation.started
            try:
                samples = conversation.next()
            except LinkLost:
                raise
            except Refused as fault:
                if not isinstance(fault, Silence):
                    last_answer = time.monotonic()
                self._recover(fault, conversation)
                continue
            finally:
                self._remember_lost_zero()
            if was_started:
                last_answer = time.monotonic()
                self._keep(samples, asked)
                self._stop.wait(self.driver.interval)
        self._fail(self.trouble or "It does not answer.")

    def _recover(self, fault: Refused, conversation: Conversation) -> None:
        """Ask again at once after a reply or two are lost, and keep the samples. Give them up for anything worse."""
        is_polled = self.driver.interval > 0
        was_answering = self._answering_since is not None
        if isinstance(fault, Silence | Garbled) and is_polled and was_answering and self._misses < _MISSES_FORGIVEN:
            self._misses += 1
            return
        self._fail(str(fault))
        if is_polled or not conversation.started:  # what is sent unasked must not pile up
            self._stop.wait(RETRY)

    def _remember_lost_zero(self) -> None:
        """Keep a driver's word of a lost zero on disk, since it must outlast the connection and the program."""
        if not self.driver.lost_zero:
            return
        self.driver.lost_zero = False
        name = self._name(self.driver.serial or self.config.address)
        self._lost_zeros.add(name)
        self.start_afresh()
        with suppress(Refused), SavedInstruments.editing() as saved:
            saved.lost_zeros.add(name)

    def _performer(self, link: Link) -> Perform:
        perform: Perform = LinkPerformer(link)
        if self._capture:
            perform = self._capture.begin(self.config, link.address, perform)

        def perform_unless_stopped(request: Request) -> bytes:
            if self._stop.is_set():
                raise _Stopped
            return perform(request)

        return perform_unless_stopped

    def _zero_if_asked(self, conversation: Conversation) -> None:
        while not self._zero_requests.empty():
            done = self._zero_requests.get()
            if not done.set_running_or_notify_cancel():
                continue
            if self._capture:
                self._capture.note(zero=True)
            try:
                conversation.zero()
            except Refused as fault:
                self.start_afresh()  # it may have zeroed all the same, with only its reply lost
                done.set_exception(fault)
                if isinstance(fault, LinkLost):
                    raise
            else:
                self.start_afresh()
                self.note_zeroed()
                done.set_result(None)

    def _fail(self, why: str) -> None:
        with self._lock:
            self.trouble = one_line(why)
            self._answering_since = None
            self._misses = 0
            self._news_until = 0.0
            for series in self._series.values():
                series.points.clear()
                series.fault = ""

    def _keep(self, samples: list[Sample], asked: float) -> None:
        now = time.monotonic()
        with self._lock:
            self._answering_since = self._answering_since or now
            if samples and self.trouble:
                self.trouble = ""
                self._announce("Reading again.")
            if self.driver.serial != self._serial:  # the cable has been moved to another instrument
                self._serial = self.driver.serial
                self._clear_points()
            for sample in samples:
                self._keep_sample(sample, asked, now)
            if samples:
                self._misses = 0
        self._listener(samples)

    def _keep_sample(self, sample: Sample, asked: float, now: float) -> None:
        series = self._series[sample.quantity]
        series.fault = one_line(sample.fault)
        has_lapsed = now - series.arrived > self._lifetime and not self._misses
        if sample.fault or has_lapsed:
            series.points.clear()
        if sample.fault:
            return
        if series.unit not in (None, sample.shown_in):
            self._announce(f"Its unit was changed to {sample.shown_in}, which is allowed for.")
            series.points.clear()
        series.unit = sample.shown_in
        series.arrived = now
        if sample.quantity == "battery":
            self.battery = sample.value
        if asked >= self._afresh_since:
            series.points.append(Point(asked, sample.value, sample.resolution))

    def _clear_points(self) -> None:
        for series in self._series.values():
            series.points.clear()

    def _announce(self, news: str) -> None:
        self._news = news
        self._news_until = time.monotonic() + _NEWS_LASTS
