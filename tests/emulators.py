"""Instruments as their makers describe them, and loopback links to them. Checksums are pymodbus's, not the drivers'."""

import asyncio
import math
import select
import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
from pymodbus.framer import FramerRTU, FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tabtool.instruments import DRIVERS, Driver
from tabtool.instruments.executor import Conversation
from tabtool.instruments.wire import Fetch, Send

PSI = 6.894757  # kPa


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Eight samples make a window, and they come as fast as the emulator gives them."""
    for name in (
        "instruments.steady.SECONDS",
        "instruments.steady.SECONDS_FOR_TEMPERATURE",
        "runner.live_readings.DWELL",
    ):
        monkeypatch.setattr(f"tabtool.{name}", 0.0)
    monkeypatch.setattr("tabtool.runner.live_readings.FOLLOWING", 0.0)
    monkeypatch.setattr("tabtool.instruments.meter.RETRY", 0.02)
    monkeypatch.setattr("tabtool.tui.screens.step.TICK", 0.05)
    no_wait = SimpleNamespace(sleep=lambda seconds: None)  # pyserial waits 0.3 s after closing a socket
    monkeypatch.setattr("serial.urlhandler.protocol_socket.time", no_wait)
    for kind in (Driver, *map(DRIVERS.load, ("tuf-2000", "grundfos", "tds-100h"))):
        monkeypatch.setattr(kind, "interval", 0.015)
        monkeypatch.setattr(kind, "window", None)


def eventually(condition, seconds=30):
    end = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < end, "it never came about"
        time.sleep(0.01)
    return result


def with_crc(body):
    """Low byte first."""
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def keller_frame(body):
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "little")


def pushed(name, value, extra=b"\x02\x00"):
    payload = with_crc(struct.pack("<I", len(name)) + name + struct.pack("<f", value) + extra)
    return with_crc(b"\x10\x80" + struct.pack("<I", len(payload))) + payload


class Script:
    """A link with no port. `answer` gives the bytes that a request draws, and `cut` the chunks that they come in."""

    def __init__(self, answer=lambda request: b"", cut=lambda data: [data], fetched=None):
        self.answer, self.cut, self.fetched, self.chunks, self.sent = answer, cut, fetched or {}, [], []

    def push(self, data):
        self.chunks += filter(None, self.cut(data))

    def __call__(self, request):
        if isinstance(request, Send):
            self.sent.append(request.data)
            self.push(self.answer(request.data))
            return b""
        if isinstance(request, Fetch):
            return self.fetched.get((request.descriptor or request.characteristic)[4:8], b"")
        return self.chunks.pop(0) if self.chunks else b""

    def unstarted(self, name, address="", **settings):
        return Conversation(DRIVERS.load(name)(settings, address), self)

    def started(self, name, address="", **settings):
        conversation = self.unstarted(name, address, **settings)
        conversation.next()
        return conversation


class Instrument:
    kpa = 12.5
    echoes = asleep = False

    def __init__(self, **state):
        self.__dict__.update(state)

    def __call__(self, request):
        return request * self.echoes + (b"" if self.asleep else self.answer(request))

    def answer(self, request):
        return b""

    def unasked(self):
        return b""

    def is_whole(self, request):
        return request.endswith((b"\r", b"\n"))


class Keller(Instrument):
    status = ch0 = offset = 0
    sensors, serial, initialised = 0b10, 123456, False
    firmware, lacks = (5, 50), ()

    def is_whole(self, request):
        return len(request) > 3 and request == keller_frame(request[:-2])

    def answer(self, request):
        function, parameter = request[1], request[2]
        self.initialised |= function == 48
        if not self.initialised:
            return keller_frame(bytes([request[0], function | 0x80, 32]))
        if function in self.lacks:
            return keller_frame(bytes([request[0], function | 0x80, 1]))
        if function == 95:
            self.offset = self.kpa
        line = 300 if self.sensors & 0b100 and parameter == 1 else 0
        bar = math.nan if parameter == 0 and not self.ch0 else (self.kpa + line - self.offset) / 100
        data = {
            48: bytes([5, 20, *self.firmware, 10, 1]),
            69: struct.pack(">I", self.serial),
            32: bytes([self.ch0 if parameter == 2 else self.sensors]),
            73: struct.pack(">fB", bar, self.status),
            95: b"\0",
            100: bytes([self.sensors, 0x10, self.ch0, 0, 0]),
        }
        return keller_frame(request[:2] + data[function])


class Omega(Instrument):
    kind, unit, kpa_per_unit = "D", "PSI", PSI

    def answer(self, request):
        replies = {
            b"P\r": f"{self.kpa / self.kpa_per_unit:.4f} {self.unit} {self.kind}",
            b"ENQ\r": f"USBPX2\r\n1.02.03.004\r\n0.000 to 100.000 {self.unit} {self.kind}",
            b"SNR\r": "SERIAL NUMBER = 4711A",
        }
        return b"" if request == b"PS\r" else replies[request].encode() + b"\r\n>"


class Crystal(Instrument):
    unit, shows, banner, acknowledges = "mbar", "", b"", b"A,0"
    model = b"15PSIXP2I-DP"

    def answer(self, request):
        value = self.shows or f"{self.kpa / {'mbar': 0.1, 'PSI': PSI}.get(self.unit, 1):.3f}"
        replies = {b"?P,U\r": f"{value:>10}\r\n{self.unit:>10}".encode(), b"?MOD\r": self.model}
        replies |= {b"?SN#\r": b"  654321", b"!ZER\r": self.acknowledges.ljust(10)}
        banner, self.banner = self.banner, b""
        return banner + replies.get(request, b"N,0       ") + b"\r\n"


class Additel(Instrument):
    def answer(self, request):
        replies = {b"255:R:MRMD:1\r\n": f"001:F:MRMD:{self.kpa:8.3f}:KPA", b"255:R:OCODE:1\r\n": "001:F:OCODE:2118"}
        return replies[request].encode() + b"\0"


class Hanna(Instrument):
    celsius = 7.2

    def unasked(self):
        return f"kT1   {self.celsius:5.1f}C Lo   6.9 Hi  21.0\r\n".encode()


class Testo(Instrument):
    __test__ = False
    commands, name, scale = 0, b"DifferentialPressure", 1000

    def is_whole(self, request):
        return True

    def answer(self, request):
        self.commands = 1 if request[0] == 0x56 else self.commands + 1
        return bytes.fromhex("07 00 00 00 00 00 01 AC")

    def unasked(self):
        return (
            pushed(self.name, self.kpa * self.scale) + pushed(b"BatteryLevel", 92.4, b"") if self.commands > 2 else b""
        )


class Tdwlb(Instrument):
    def is_whole(self, request):
        return True

    def answer(self, request):
        self.kpa = 0.0 if request == b"\0" else self.kpa
        return b""

    def unasked(self):
        return struct.pack(">h", round(self.kpa / PSI * 10))


def belimo(litres_an_hour=1500, serial=7, **changes):
    """An Energy Valve's registers. `changes` are named like r104."""
    held = [0xFFFF] * 200
    fine = round(litres_an_hour * 1000)
    known = {3: 4, 7: round(litres_an_hour / 36), 9: fine & 0xFFFF, 10: fine >> 16, 19: 670, 21: 1220, 100: 22140}
    known |= {101: 40001, 102: serial, 103: 410, 104: 0, 116: 1, 147: 4, 179: 0, 180: 0}
    known |= {0: 10000, 1: 0, 118: 1}
    for address, value in (known | {int(name[1:]): value for name, value in changes.items()}).items():
        held[address] = value
    return held


def tuf(errors=0, quality=0x0350):
    """1.2345678 m³/h and 7.1011734 °C, as the words that real meters gave."""
    held = [0] * 200
    held[0:2], held[32:36], held[71], held[91] = (0x0651, 0x3F9E), (15568, 16611, 0, 0x4140), errors, quality
    return held


def grundfos(**changes):
    """A MAGNA3 at 12.6 m³/h and 0.65 bar. `changes` are named like r220, by wire address."""
    held = [0xFFFF] * 330
    known = {202: 6, 203: 0, 204: 0, 205: 0, 220: 0, 300: 650, 301: 126, 303: 2950, 304: 492, 308: 17}
    known |= {311: 0, 312: 371, 314: 2500, 321: 33315}
    for address, value in (known | {int(name[1:]): value for name, value in changes.items()}).items():
        held[address] = value
    return held


class Tds100h(Instrument):
    flow, unit, signal, end = 3.6, "m3/h", "S=712,698 Q=83", b"\r\n"

    def answer(self, request):
        replies = {b"PDQH\r": f"{self.flow:+.6E}{self.unit}", b"PDL\r": self.signal, b"PESN\r": "18330045"}
        reply = replies[request].encode()
        return reply + b"!%02X" % (sum(reply) & 0xFF) + self.end


class Registers(Instrument):
    """Modbus RTU, for tests that change the registers as they go."""

    def is_whole(self, request):
        return len(request) >= 8

    def answer(self, request):
        device, function, address, count = struct.unpack(">BBHH", request[:6])
        assert function in (3, 4), "tabtool must never write"
        words = self.held[address : address + count]
        if len(words) < count:
            return with_crc(bytes([device, function | 0x80, 2]))
        return with_crc(struct.pack(f">BBB{count}H", device, function, 2 * count, *words))


class AsciiRegisters(Registers):
    def is_whole(self, request):
        return request.endswith(b"\n")

    def answer(self, request):
        reply = super().answer(bytes.fromhex(request[1:].decode()))[:-2]
        return b":" + (reply + bytes([-sum(reply) & 0xFF])).hex().upper().encode() + b"\r\n"


class TcpRegisters(Registers):
    def is_whole(self, request):
        return len(request) >= 12

    def answer(self, request):
        reply = super().answer(request[6:])[:-2]
        return request[:4] + len(reply).to_bytes(2) + reply


class Wired:
    """An instrument at a socket:// address, which can be unplugged and plugged in again."""

    def __init__(self, instrument):
        self.instrument, self.plugged, self._stop = instrument, True, False
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop = True
        self._thread.join()
        self._server.close()

    def _serve(self):
        while not self._stop:
            if select.select([self._server], [], [], 0.02)[0]:
                with self._server.accept()[0] as line, suppress(OSError):
                    serve(self.instrument, line, line.recv, line.sendall, lambda: self.plugged and not self._stop)


def serve(instrument, line, read, write, going):
    request = b""
    while going():
        if not select.select([line], [], [], 0.01)[0]:
            write(instrument.unasked())
        elif not (byte := read(1)):
            return
        elif instrument.is_whole(request := request + byte) and not request.endswith(b":1\r"):
            write(instrument(request))
            request = b""


@contextmanager
def pymodbus_server(held, framer, port=0):
    """pymodbus's own server, on loopback. Gives its port."""

    async def begin():
        device = SimDevice(1, [SimData(0, values=held, datatype=DataType.REGISTERS)])
        server = ModbusTcpServer(device, framer=FramerType(framer), address=("127.0.0.1", port))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    (thread := threading.Thread(target=loop.run_forever, daemon=True)).start()
    server = asyncio.run_coroutine_threadsafe(begin(), loop).result()
    try:
        yield server.transport.sockets[0].getsockname()[1]
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
        asyncio.run_coroutine_threadsafe(asyncio.sleep(0.01), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
