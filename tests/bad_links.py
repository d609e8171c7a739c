"""A real meter and driver on a link that misbehaves, by a clock of their own. Minutes pass in no time, with no thread.

Each instrument's value can be made to count tenths of a second, so any value that is shown tells when it was measured.
"""

import struct
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import emulators
import pytest
from emulators import PSI, belimo, grundfos, tuf

from tabtool.instruments.links import LinkLost
from tabtool.instruments.meter import Meter
from tabtool.instruments.roles import InstrumentConfig, Role
from tabtool.instruments.source import RoleSource

TICK = 0.1  # seconds
BEGAN = 1000.0
MOST_REQUESTS = 4  # in one poll
# Three readings whose replies look alike, so that one taken for another gives a wrong number.
PROFILE = 'title = "Heat meter"\nbaud = 9600\n' + "".join(
    f'[[reading]]\nquantity = "{quantity}"\naddress = {address}\ntype = "uint16"\nscale = 0.01\nunit = "{unit}"\n'
    for address, (quantity, unit) in enumerate((("flow", "l/s"), ("water_in", "degC"), ("water_out", "degC")))
)


@dataclass(frozen=True)
class Case:
    """An instrument, and how to make it read a number of counts."""

    driver: str
    make: Callable
    show: Callable  # given the instrument and the counts
    count: float  # in base units
    quantity: str
    serial: str = ""
    settings: dict = field(default_factory=dict)
    address: str = "COM3"
    others: dict = field(default_factory=dict)  # its other quantities, which never change
    gap: float = 0.0  # the quiet that it needs before a request, by its manual
    period: float = 0.0  # at which it sends unasked


def _attribute(name, count):
    return lambda instrument, counts: setattr(instrument, name, counts * count)


def _registers(held_for):
    return lambda instrument, counts: setattr(instrument, "held", held_for(counts))


def _tuf(counts):
    held = tuf()
    held[1], held[0] = struct.unpack(">HH", struct.pack(">f", counts * 0.036))
    return held


def _in_framings(case, *framings):
    emulated = {"rtu": emulators.Registers, "ascii": emulators.AsciiRegisters, "tcp": emulators.TcpRegisters}
    return {
        f"{case.driver} {framing}": replace(
            case,
            make=emulated[framing],
            settings=case.settings | {"framing": framing},
            gap=case.gap if framing == "rtu" else 0.0,
        )
        for framing in framings
    }


class BacnetSensor:
    """Analog input 1, in kPa. Its reply to ReadPropertyMultiple is put together by hand."""

    kpa = 0.0

    def __call__(self, request):
        value = b"\x44" + struct.pack(">f", self.kpa)
        properties = {85: value, 117: b"\x91\x36", 111: b"\x82\x04\x00", 103: b"\x91\x00", 81: b"\x10"}
        results = b"".join(b"\x29%c\x4e%b\x4f" % item for item in properties.items())
        body = b"\x01\x00\x30%c\x0e\x0c\x00\x00\x00\x01\x1e%b\x1f" % (request[8], results)
        return b"\x81\x0a" + struct.pack(">H", 4 + len(body)) + body


_KPA = _attribute("kpa", 0.1)
_WATER = {"water_in": 6.7, "water_out": 12.2}
CASES = {
    "keller": Case("keller", emulators.Keller, _KPA, 0.1, "dp", "123456", gap=0.0005),
    "keller, two sensors, echo": Case(
        "keller", lambda: emulators.Keller(sensors=0b110, ch0=1, echoes=True), _KPA, 0.1, "dp", "123456", gap=0.0005
    ),
    "bacnet": Case("bacnet", BacnetSensor, _KPA, 0.1, "dp", settings={"dp": "analog-input,1"}, address="127.0.0.1"),
    "omega": Case("omega-px409", emulators.Omega, _KPA, 0.1, "dp", "4711A"),
    "crystal": Case("crystal-xp2i", emulators.Crystal, _KPA, 0.1, "dp", "654321", gap=0.05),
    "additel": Case("text", emulators.Additel, _KPA, 0.1, "pressure", "2118", {"profile": "additel-681"}),
    "tds-100h": Case("tds-100h", emulators.Tds100h, _attribute("flow", 0.036), 0.01, "flow", "18330045"),
    "hanna": Case(
        "text",
        emulators.Hanna,
        _attribute("celsius", 0.1),
        0.1,
        "temperature",
        "",
        {"profile": "hanna-93551"},
        period=1,
    ),
    "testo": Case("testo", emulators.Testo, _KPA, 0.1, "pressure", "4711", address="ble:T549i SN:4711", period=1),
    "tdwlb": Case(
        "tdwlb", emulators.Tdwlb, _attribute("kpa", PSI / 10), PSI / 10, "pressure", address="ble:TD", period=0.3
    ),
}
# An RTU gap is 3.5 characters of 11 bits at the instrument's baud rate, but at least 1.75 ms.
_BELIMO = Case("belimo", None, _registers(lambda counts: belimo(36 * counts)), 0.01, "flow", "22140-40001-xxx-007")
_TUF = Case("tuf-2000", None, _registers(_tuf), 0.01, "flow")
_GRUNDFOS = Case("grundfos", None, _registers(lambda counts: grundfos(r301=counts)), 1 / 36, "flow")
_HEAT_METER = Case("modbus", None, _registers(lambda counts: [counts, 670, 1220]), 0.01, "flow")
CASES |= _in_framings(replace(_BELIMO, others=_WATER, gap=0.00175), "rtu", "tcp")
CASES |= _in_framings(replace(_TUF, others={"water_out": 12}, gap=0.004), "rtu", "ascii")
CASES |= _in_framings(replace(_GRUNDFOS, others={"head": 65}, gap=0.002), "rtu", "tcp")
CASES |= _in_framings(replace(_HEAT_METER, others=_WATER, gap=0.004, settings={"profile": "heat.toml"}), "rtu", "tcp")


class Bench:
    """Stands for the link, the clock and the meter's stop signal, and looks at the meter each tenth of a second.

    `fate(number, reply)` gives the pieces that a reply arrives in, each with its delay. Order is kept, as on a wire.
    """

    def __init__(self, case, monkeypatch, fate=None, rising=True, latency=0.01, strict=False):
        self.case, self.address, self.instrument = case, case.address, case.make()
        self._fate = fate or (lambda number, reply: [(0, reply)])
        self._rising, self._latency, self._strict = rising, latency, strict
        self.now, self._ticks, self._end = BEGAN, 0, BEGAN
        self._coming, self._replies, self._last_byte = deque(), 0, 0.0
        self.plugged = self.powered = True
        self.events = {}  # by whole seconds from the start
        self.seen = []  # at each tick: the seconds from the start, what is shown, and the trouble
        self.ignored = 0  # requests that came too soon
        self._checked = 0.0
        clock = SimpleNamespace(monotonic=lambda: self.now)
        for module in ("meter", "executor"):
            monkeypatch.setattr(f"tabtool.instruments.{module}.time", clock)
        config = InstrumentConfig(case.driver, case.address, case.settings)
        self.meter = Meter(config, link=self)
        self.meter._stop = self
        self.source = RoleSource("role", Role("Role", (case.quantity,), "any"), config, self.meter)

    def run(self, seconds):
        self._end = self.now + seconds
        self.meter._keep_connected()
        return self

    def shown(self, since, until=1e9):
        return [live for seconds, live, _ in self.seen if since <= seconds < until and live]

    # The stop signal

    def is_set(self):
        return self.now >= self._end

    def wait(self, seconds):
        self._pass(self.now + seconds)

    # The link

    def write(self, data):
        self._need_plug()
        if self._strict and self.now - self._last_byte < self.case.gap - 1e-9:
            self.ignored += 1
        elif self.powered:
            self._deliver(self._measured(data))

    def read(self, seconds):
        self._pass(self.now + seconds, until_bytes=True)
        self._need_plug()
        return self._coming.popleft()[1] if self._coming and self._coming[0][0] <= self.now else b""

    def fetch(self, characteristic, descriptor):
        self._need_plug()
        is_pressure = characteristic.startswith("835ab4c0") and not descriptor
        return self._measured(None) if is_pressure and self.powered else b""

    def close(self):
        self._coming.clear()

    def _need_plug(self):
        if not self.plugged:
            raise LinkLost("It is unplugged.")

    def _measured(self, request):
        self.case.show(self.instrument, 100 + self._ticks if self._rising else 500)
        return self.instrument.unasked() if request is None else self.instrument(request)

    def _deliver(self, reply):
        if not reply:
            return
        self._replies += 1
        arrives = self.now + self._latency
        for delay, piece in self._fate(self._replies, reply):
            arrives = self._last_byte = max(arrives + delay, self._last_byte)
            self._coming.append((arrives, piece))

    # The clock

    def _pass(self, end, until_bytes=False):
        while True:
            stop = min(end, self._coming[0][0]) if until_bytes and self._coming else end
            next_tick = BEGAN + (self._ticks + 1) * TICK
            if stop < next_tick:
                self.now = max(self.now, stop)
                return
            self.now = next_tick
            self._tick()
            if until_bytes and not self.plugged:
                return

    def _tick(self):
        self._ticks += 1
        if self._ticks % 10 == 0:
            self.events.pop(self._ticks // 10, lambda: None)()
        if self.case.period and self._ticks % round(self.case.period / TICK) == 0 and self.powered and self.plugged:
            self._deliver(self._measured(None))
        live = self.source.live()
        self.seen.append((self._ticks * TICK, live, self.source.trouble))
        try:
            if live:
                self._check()
        except AssertionError as error:  # the meter would survive it, as it does any fault in a driver
            pytest.fail(f"At {self._ticks * TICK:.1f} s it shows {live.value:g}: {error}")

    def _check(self):
        """No wrong or stale value is ever shown as live."""
        case, driver = self.case, self.meter.driver
        assert driver.serial == case.serial, f"its serial is '{driver.serial}'"
        for quantity, value in case.others.items():
            points = self.meter.points(quantity, self._checked)
            assert all(abs(point.value - value) < 1e-6 for point in points), f"{quantity} is wrong"
        last = self.meter.points(case.quantity, self.now - 30)[-1]
        for point in (*self.meter.points(case.quantity, self._checked), last):
            counts = point.value / case.count
            assert abs(counts - round(counts)) < 0.02, "it never read that"
            if not self._rising:
                assert round(counts) == 500, "it never read that"
                continue
            measured = BEGAN + (round(counts) - 100) * TICK  # or up to a tick later
            assert BEGAN <= measured <= self.now, "it never read that"
            if not case.period:  # what is sent unasked carries no sign of its age
                assert measured + TICK >= point.time - 1e-6, "it was measured before it was asked for"
        if self._rising:
            assert self.now - measured <= self.longest_age, "it is stale"
        self._checked = last.time

    @property
    def longest_age(self):
        """The manual's promise: a value goes within 3 s of its poll's last reply, or 7 s if it is sent unasked."""
        return 7.0 if self.case.period else 3.0 + MOST_REQUESTS * self._latency
