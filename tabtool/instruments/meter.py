"""One instrument, kept connected by a thread of its own. Any other thread may ask what it has read."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing
from itertools import takewhile
from pathlib import Path
from queue import SimpleQueue

from ..errors import Refused
from ..files import one_line
from ..settings import folder, report_fault
from .capture import Capture
from .driver import Driver, Sample
from .executor import Conversation, OnLink, Perform
from .links import Link, LinkLost
from .roles import Choice
from .steady import Point
from .wire import Request, Silence

RETRY = 0.5  # seconds
_GRACE = 1.5  # seconds beyond the driver's patience, after which the last value is no longer live
_NEWS_LASTS = 10.0  # seconds
_MOST_SILENCES = 4  # in a row, before the link itself is doubted
_KEPT = 5000  # samples of each quantity


class _Stopped(Exception):
    pass


class Meter:
    def __init__(
        self,
        choice: Choice,
        link: Link | None = None,
        listener: Callable[[list[Sample]], None] = lambda samples: None,
    ) -> None:
        """Raises `Refused` only for a choice that can never work. Nothing is opened until `start`."""
        self.choice, self._link, self._listener = choice, link, listener
        self.driver: Driver = choice.build()
        self.trouble = ""  # why nothing is being read
        self.battery: float | None = None
        self._capture = Capture(Path(choice.settings["capture"])) if "capture" in choice.settings else None
        self._points: dict[str, deque[Point]] = {}
        self._arrived: dict[str, float] = {}
        self._faults: dict[str, str] = {}
        self._units: dict[str, str] = {}
        self._serial, self._afresh, self._news, self._crashed = "", 0.0, (0.0, ""), ""
        self._answering_since: float | None = None
        self._zeroings: SimpleQueue[Future[None]] = SimpleQueue()
        self._lock, self._stop = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name=f"meter {choice.address}", daemon=True)

    def start(self) -> "Meter":
        self._thread.start()
        return self

    def stop(self, wait: float = 0.0) -> None:
        self._stop.set()
        if wait and self._thread.is_alive():
            self._thread.join(wait)

    # For any thread

    def points(self, quantity: str, since: float = 0.0) -> list[Point]:
        """Those asked for after `since` in an unbroken run up to now, or none if the last is no longer live."""
        with self._lock:
            if time.monotonic() - self._arrived.get(quantity, -1e9) > self._lifetime:
                return []
            newest_first = reversed(self._points.get(quantity, ()))
            return list(takewhile(lambda point: point.time > since, newest_first))[::-1]

    def why_no(self, quantity: str) -> str:
        """Empty while it is being read, or may yet be in a moment."""
        if said := self.trouble or self._faults.get(quantity):
            return said
        if (since := self._answering_since) is None:
            return ""
        overdue = time.monotonic() - max(since, self._afresh, self._arrived.get(quantity, since)) > self._lifetime
        return f"It is connected, but gives no {quantity}." if overdue else ""

    @property
    def news(self) -> str:
        when, text = self._news
        return text if time.monotonic() - when < _NEWS_LASTS else self._capture.fault if self._capture else ""

    def start_afresh(self) -> None:
        """Forget all so far, and whatever is on its way."""
        with self._lock:
            self._points.clear()
            self._afresh = time.monotonic()

    def zero(self) -> None:
        """By the instrument's own command. Waits for it."""
        self._zeroings.put(done := Future[None]())
        try:
            done.result(timeout=5 * self._lifetime)
        except TimeoutError:
            done.cancel()  # or it would be zeroed whenever it came back, perhaps under pressure
            raise Refused("It is not answering, so it cannot be zeroed.") from None

    @property
    def _lifetime(self) -> float:
        return self.driver.patience + self.driver.interval + _GRACE

    # Its own thread

    def _keep_connected(self) -> None:
        while not self._stop.is_set():
            try:
                with closing(self._link or self.choice.connect(self.driver)) as link:
                    try:
                        self._converse(link)
                    finally:
                        self.start_afresh()  # at once, since closing can be slow
            except _Stopped:
                pass
            except Refused as fault:
                self._fail(str(fault))
            except Exception as error:  # a fault in a driver must not end the work
                if repr(error) != self._crashed:
                    self._crashed = repr(error)
                    report_fault(error)
                self._fail(f"Its driver failed ({type(error).__name__}: {error}). See errors.log in {folder()}.")
            self._stop.wait(RETRY)

    def _converse(self, link: Link) -> None:
        self.driver, self.battery = self.choice.build(link.address), None
        conversation, silences = Conversation(self.driver, self._performer(link)), 0
        while silences < _MOST_SILENCES:
            self._zero_if_asked(conversation)
            asked, was_started = time.monotonic(), conversation.started
            try:
                samples = conversation.next()
            except LinkLost:
                raise
            except Refused as fault:
                silences = silences + 1 if isinstance(fault, Silence) else 0
                self._fail(str(fault))
                if self.driver.interval or not conversation.started:  # what is sent unasked must not pile up
                    self._stop.wait(RETRY)
                continue
            if was_started:
                silences = 0
                self._keep(samples, asked)
                self._stop.wait(self.driver.interval)

    def _performer(self, link: Link) -> Perform:
        on_link: Perform = OnLink(link)
        if self._capture:
            on_link = self._capture.begin(self.choice, link.address, on_link)

        def perform(request: Request) -> bytes:
            if self._stop.is_set():
                raise _Stopped
            return on_link(request)

        return perform

    def _zero_if_asked(self, conversation: Conversation) -> None:
        while not self._zeroings.empty():
            if (done := self._zeroings.get()).set_running_or_notify_cancel():
                if self._capture:
                    self._capture.note(zero=True)
                try:
                    conversation.zero()
                except Refused as fault:
                    done.set_exception(fault)
                    if isinstance(fault, LinkLost):
                        raise
                else:
                    self.start_afresh()
                    done.set_result(None)

    def _fail(self, why: str) -> None:
        with self._lock:
            self.trouble, self._answering_since, self._news = one_line(why), None, (0.0, "")
            self._points.clear()
            self._faults.clear()

    def _keep(self, samples: list[Sample], asked: float) -> None:
        now = time.monotonic()
        with self._lock:
            self._answering_since = self._answering_since or now
            if samples and self.trouble:
                self.trouble, self._news = "", (now, "Reading again.")
            if self.driver.serial != self._serial:  # the cable has been moved to another instrument
                self._serial = self.driver.serial
                self._points.clear()
            for sample in samples:
                self._keep_one(sample, asked, now)
        self._listener(samples)

    def _keep_one(self, sample: Sample, asked: float, now: float) -> None:
        quantity = sample.quantity
        points = self._points.setdefault(quantity, deque(maxlen=_KEPT))
        self._faults[quantity] = one_line(sample.fault)
        if sample.fault or now - self._arrived.get(quantity, now) > self._lifetime:
            points.clear()
        if sample.fault:
            return
        if self._units.setdefault(quantity, sample.shown_in) != sample.shown_in:
            self._units[quantity] = sample.shown_in
            self._news = now, f"Its unit was changed to {sample.shown_in}, which is allowed for."
            points.clear()
        if quantity == "battery":
            self.battery = sample.value
        self._arrived[quantity] = now
        if asked >= self._afresh:
            points.append(Point(asked, sample.value, sample.resolution))
