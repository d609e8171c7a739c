"""Each driver through real pyserial, bleak or a pymodbus server, with a drop and a reconnection."""

import os
import sys
import threading
from contextlib import ExitStack, contextmanager

import emulators
import pytest
from bleak.exc import BleakError, BleakGATTProtocolError
from emulators import PSI, Additel, Crystal, Hanna, Keller, Omega, Tdwlb, Wired, belimo, eventually, quick, tuf
from radio import BRIDGE, TDWLB, TESTO, air

from support import json_lines, tabtool
from tabtool.instruments.meter import Meter
from tabtool.instruments.roles import InstrumentConfig

__all__ = ["air", "quick"]
PROFILE = """
title = "Heat meter"
baud = 9600
[[reading]]
quantity = "flow"
address = 0
type = "float32"
words = "low-first"
unit = "m3/h"
"""


@contextmanager
def connected(driver, address, **settings):
    meter = Meter(InstrumentConfig.typed(driver, address, settings)).start()
    try:
        yield meter
    finally:
        meter.stop()


def comes_to_read(meter, quantity, value):
    def reads():
        return (points := meter.points(quantity)) and points[-1].value == pytest.approx(value, rel=1e-3, abs=1e-6)

    eventually(reads)
    return [point.value for point in meter.points(quantity)]


@pytest.mark.parametrize(
    ("driver", "kind", "settings", "quantity", "serial"),
    [
        ("keller", Keller, {}, "dp", "123456"),
        ("omega-px409", Omega, {}, "dp", "4711A"),
        ("crystal-xp2i", Crystal, {}, "dp", "654321"),
        ("text", Additel, {"profile": "additel-681"}, "pressure", "2118"),
        ("text", Hanna, {"profile": "hanna-93551"}, "temperature", ""),
        ("tds-100h", emulators.Tds100h, {}, "flow", "18330045"),
    ],
)
def test_unplugging_a_serial_instrument(driver, kind, settings, quantity, serial):
    with (
        Wired(kind(echoes=True, celsius=12.5, flow=45)) as wired,
        connected(driver, wired.address, **settings) as meter,
    ):
        comes_to_read(meter, quantity, 12.5)
        assert meter.driver.serial == serial
        wired.plugged = False
        eventually(lambda: "unplugged" in meter.why_no(quantity))
        assert not meter.points(quantity)
        wired.instrument, wired.plugged = kind(kpa=30, celsius=30, flow=108), True
        assert min(comes_to_read(meter, quantity, 30)) > 29
        assert not meter.why_no(quantity)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_real_port_that_is_absent_appears_is_busy_and_vanishes(tmp_path):
    import tty

    port = tmp_path / "ttyUSB0"

    @contextmanager
    def plugged(instrument):
        near, far = os.openpty()
        tty.setraw(far)
        port.symlink_to(os.ttyname(far))
        ends = lambda size: os.read(near, size), lambda data: os.write(near, data)
        (thread := threading.Thread(target=emulators.serve, args=(instrument, near, *ends, port.is_symlink))).start()
        try:
            yield
        finally:
            port.unlink()
            thread.join()
            os.close(near)
            os.close(far)

    with connected("keller", str(port)) as meter:
        eventually(lambda: "There is no port" in meter.trouble)
        with plugged(Keller()):
            comes_to_read(meter, "dp", 12.5)
            with connected("keller", str(port)) as rival:
                eventually(lambda: "in use" in rival.trouble)
        eventually(lambda: "There is no port" in meter.trouble)
        with plugged(Keller(kpa=3)):
            comes_to_read(meter, "dp", 3)


@pytest.mark.parametrize(
    ("driver", "settings", "framer", "held", "flow"),
    [
        ("belimo", {}, "socket", belimo(), 1500 / 3600),
        ("belimo", {}, "rtu", belimo(), 1500 / 3600),
        ("tuf-2000", {}, "ascii", tuf(), 1.2345678 / 3.6),
        ("tuf-2000", {"framing": "rtu"}, "rtu", tuf(), 1.2345678 / 3.6),
        ("grundfos", {}, "socket", emulators.grundfos(), 3.5),
        ("grundfos", {}, "rtu", emulators.grundfos(), 3.5),
        ("modbus", {"profile": "heat.toml"}, "socket", tuf(), 1.2345678 / 3.6),
    ],
)
def test_a_modbus_server_that_goes_and_returns(driver, settings, framer, held, flow, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "heat.toml").write_text(PROFILE)
    with ExitStack() as stack:
        with emulators.pymodbus_server(held, framer) as port:
            address = f"{'tcp' if framer == 'socket' else 'socket'}://127.0.0.1:{port}"
            comes_to_read(meter := stack.enter_context(connected(driver, address, **settings)), "flow", flow)
        eventually(lambda: "Nothing answers" in meter.trouble)
        assert not meter.points("flow")
        with emulators.pymodbus_server(held, framer, port):
            comes_to_read(meter, "flow", flow)
            meter.stop()


@pytest.mark.parametrize(
    ("driver", "settings", "name", "kind", "gatt", "quantity", "battery"),
    [
        ("testo", {}, "T549i SN:4711", emulators.Testo, TESTO, "pressure", 92.4),
        ("tdwlb", {}, "TD-1", Tdwlb, TDWLB, "pressure", 90),
        ("keller", {}, "Bridge", Keller, BRIDGE, "dp", None),
        ("omega-px409", {}, "Bridge", Omega, BRIDGE, "dp", None),
        ("crystal-xp2i", {}, "Bridge", Crystal, BRIDGE, "dp", None),
        ("text", {"profile": "additel-681"}, "Bridge", Additel, BRIDGE, "pressure", None),
    ],
)
def test_a_bluetooth_link_that_drops(air, driver, settings, name, kind, gatt, quantity, battery, monkeypatch):
    monkeypatch.setattr("tabtool.instruments.meter.RETRY", 0.2)
    air.add("Kettle", kind(kpa=1), gatt)
    probe = air.add(name, kind(kpa=10 * PSI), gatt)
    with connected(driver, f"ble:{probe.address.lower()}", **settings) as meter:
        comes_to_read(meter, quantity, 10 * PSI)
        eventually(lambda: meter.battery == pytest.approx(battery))
        probe.drop()
        probe.instrument = kind(kpa=20 * PSI)
        assert min(comes_to_read(meter, quantity, 20 * PSI)) > 19 * PSI
        assert meter.news == "Reading again."
        meter.stop(wait=5)


def test_scanning_reading_and_zeroing_by_name(air):
    air.add("Kettle [/x]", Keller())
    air.add("T115i SN:42", emulators.Testo(name=b"LineTemperature", scale=1), TESTO)
    probe = air.add("TD-1", Tdwlb(kpa=0.3 * PSI), TDWLB)
    found = {
        line["address"]: line["driver"]
        for line in json_lines(tabtool("meter", "scan", "--seconds", 1, "--json").stdout)
    }
    assert {"ble:T115i SN:42": "testo", f"ble:{probe.address}": "tdwlb"}.items() <= found.items()
    done = tabtool("meter", "read", "testo", "BLE:t115i sn:42", "--json")
    assert json_lines(done.stdout)[0] == {"quantity": "temperature", "value": 12.5, "unit": "degC"}
    assert tabtool("meter", "zero", "tdwlb", "ble:TD-1").exit_code == 0
    assert probe.instrument.kpa == 0


def test_bluetooth_devices_that_are_absent_or_of_another_kind(air, monkeypatch):
    air.add("Kettle", Keller())
    with connected("tdwlb", "ble:Kettle") as meter:
        eventually(lambda: "lacks the Bluetooth service" in meter.trouble)
        meter.stop(wait=5)
    monkeypatch.setattr("tabtool.instruments.bluetooth.SEARCH", 0.05)
    with connected("tdwlb", "ble:TD-1") as meter:
        eventually(lambda: "not in range" in meter.trouble)
        meter.stop(wait=5)


def test_a_probe_that_the_system_still_holds_is_found_and_not_shared(air, monkeypatch):
    probe = air.add("T549i SN:4711", emulators.Testo(kpa=250), TESTO)
    probe.held = True
    (found,) = (
        line for line in json_lines(tabtool("meter", "scan", "--seconds", 1, "--json").stdout) if line["driver"]
    )
    assert (found["address"], found["driver"]) == ("ble:T549i SN:4711", "testo")
    assert "connected to this computer" in found["description"]
    with connected("testo", found["address"]) as meter:
        comes_to_read(meter, "pressure", 250)
        monkeypatch.setattr("tabtool.instruments.bluetooth.SEARCH", 0.05)
        with connected("testo", f"ble:{probe.address}") as rival:
            eventually(lambda: "not in range" in rival.trouble)
            rival.stop(wait=5)
        meter.stop(wait=5)


def test_a_disconnect_that_blocks_leaves_the_other_probes_running(air):
    blocked, released = threading.Event(), threading.Event()

    def block():
        blocked.set()
        released.wait()

    air.add("Stuck", Keller(kpa=1)).on_disconnect = block
    air.add("Sound", sound := Keller(kpa=2))
    with connected("keller", "ble:Stuck") as stuck, connected("keller", "ble:Sound") as other:
        try:
            comes_to_read(stuck, "dp", 1)
            stuck.stop()
            assert blocked.wait(30)
            sound.kpa = 3
            comes_to_read(other, "dp", 3)
        finally:
            released.set()
        stuck.stop(wait=5)
        other.stop(wait=5)


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (BleakGATTProtocolError(0x0F), "Pair it"),
        (
            BleakError("Could not write value to characteristic: Protocol Error 0x08: Insufficient Authorization"),
            "Pair it",
        ),
        (OSError("[WinError -2147483629] The object has been closed"), "is being made again"),
        (BleakError("Could not get GATT services: Unreachable"), "is being made again"),
    ],
)
def test_a_bluetooth_error_is_explained_and_the_link_made_again(air, error, advice, monkeypatch):
    async def fail(*_, **__):
        raise error

    air.add("Bridge", Keller())
    with connected("keller", "ble:Bridge") as meter:
        comes_to_read(meter, "dp", 12.5)
        with monkeypatch.context() as broken:
            broken.setattr("bleak.BleakClient.write_gatt_char", fail)
            eventually(lambda: advice in meter.trouble)
        comes_to_read(meter, "dp", 12.5)
        meter.stop(wait=5)


def test_ports_that_cannot_be_listed_stop_nothing_else(air, monkeypatch):
    def comports():
        raise OSError(13, "The data is invalid")

    monkeypatch.setattr("serial.tools.list_ports.comports", comports)
    air.add("T115i SN:42", emulators.Testo(), TESTO)
    for words, shown in ((("scan", "--seconds", 1), "ble:T115i SN:42"), (("list",), "keller")):
        done = tabtool("meter", *words)
        assert done.exit_code == 0 and shown in done.stdout and "cannot be listed" in done.stderr
