"""Reading many points over and over in the background, so that neither a screen nor a silent device holds it up."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from ..settings import report_fault
from ..steps.controls import PointValue
from .bindings import Binding

# These are our own judgement.
_WORKERS = 12  # addresses that can be waited on at once
_SAMPLES_KEPT = 400  # of each point
POLL = 0.02  # seconds between looks at what is due


class PointReading(NamedTuple):
    """A point's value, or the sentence that says why there is none."""

    value: PointValue | None = None
    fault: str = ""
    time: float = 0.0  # when it was asked for, on the monotonic clock


class PointSource(Protocol):
    """Whatever gives the points' values: the building's network, or the demo."""

    title: str  # its name in the journal
    interval: float  # the least seconds between two readings of a point
    window: float  # the seconds over which a value must be steady

    def read(self, bindings: Sequence[Binding]) -> list[PointReading]:
        """Read points that are all of one device."""


class Poller:
    """Keeps reading the points that are wanted. An address has one request at a time, even if it is a router's."""

    def __init__(self, source: PointSource) -> None:
        self.source = source
        self._lock = threading.Lock()
        self._wanted: dict[str, list[list[Binding]]] = {}  # by address, and then by device
        self._due: dict[str, float] = {}  # by address
        self._busy: set[str] = set()
        self._readings: defaultdict[Binding, deque[PointReading]] = defaultdict(lambda: deque(maxlen=_SAMPLES_KEPT))
        self._workers = 0
        self._stop = threading.Event()

    def close(self) -> None:
        self._stop.set()

    def want(self, bindings: Iterable[Binding]) -> None:
        """Read these points from now on, and no others."""
        by_device = defaultdict(list)
        for binding in dict.fromkeys(bindings):
            by_device[binding.device].append(binding)
        wanted = defaultdict(list)
        for device, points in by_device.items():
            wanted[device.endpoint].append(points)
        with self._lock:
            self._wanted = dict(wanted)
        while self._workers < min(len(wanted), _WORKERS):
            self._workers += 1
            threading.Thread(target=self._work, name="controls", daemon=True).start()

    def hurry(self) -> None:
        """Read every point that is wanted as soon as the rate limit allows."""
        with self._lock:
            self._due.clear()

    def latest(self, binding: Binding, since: float) -> PointReading | None:
        readings = self.readings(binding, since)
        return readings[-1] if readings else None

    def readings(self, binding: Binding, since: float) -> list[PointReading]:
        """Give the readings that were asked for after a time, oldest first."""
        with self._lock:
            return [reading for reading in self._readings[binding] if reading.time >= since]

    def _work(self) -> None:
        while not self._stop.is_set():
            address = self._take_turn()
            if address is None:
                self._stop.wait(POLL)
                continue
            for points in self._wanted.get(address, ()):
                if not self._stop.is_set() and points in self._wanted.get(address, ()):
                    self._read(points)
            with self._lock:
                self._busy.remove(address)

    def _take_turn(self) -> str | None:
        """Give the address that has been due for longest, and keep it from the other workers."""
        now = time.monotonic()
        with self._lock:
            due = [address for address in self._wanted if address not in self._busy]
            address = min(due, key=lambda address: self._due.get(address, 0.0), default=None)
            if address is None or self._due.get(address, 0.0) > now:
                return None
            self._busy.add(address)
            self._due[address] = now + self.source.interval
            return address

    def _read(self, points: Sequence[Binding]) -> None:
        asked = time.monotonic()
        try:
            readings = self.source.read(points)
        except Exception as error:  # or whatever waits for these points would wait for ever
            readings = [PointReading(fault=report_fault(error))] * len(points)
        with self._lock:
            for binding, reading in zip(points, readings, strict=True):
                self._readings[binding].append(reading._replace(time=asked))


def read_once(source: PointSource, bindings: Sequence[Binding]) -> list[PointReading]:
    """Read each point once. It waits, so it is not for a screen's thread."""
    poller = Poller(source)
    waiting = list(bindings)
    try:
        while waiting:
            poller.want(waiting)
            time.sleep(POLL)
            waiting = [binding for binding in waiting if not poller.readings(binding, 0.0)]
    finally:
        poller.close()
    return [poller.readings(binding, 0.0)[0] for binding in bindings]
