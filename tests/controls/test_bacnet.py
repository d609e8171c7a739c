"""The BACnet client and driver, against bacpypes3's own servers."""

import socket
from contextlib import closing
from types import SimpleNamespace

import pytest
from controllers import ALARM, FAULT, OUT_OF_SERVICE, OVERRIDDEN, point, switch

from support import json_lines, tabtool
from tabtool.controls import network
from tabtool.errors import Refused
from tabtool.instruments import datagrams
from tabtool.instruments.bacnet.addresses import USUAL_PORT, DeviceAddress, ObjectId
from tabtool.instruments.bacnet.client import Client
from tabtool.instruments.bacnet.frames import Property, Withheld, read_request, reply_in
from tabtool.instruments.executor import Conversation, LinkPerformer
from tabtool_drivers.bacnet import Bacnet

DIRECT = DeviceAddress("127.0.0.1")
VALUE = Property(ObjectId(0, 1), "present-value")
TWELVE_AND_A_HALF = "81 0A 00 17 01 00 30 01 0C 0C 00 00 00 01 19 55 3E 44 41 48 00 00 3F"


def samples(address, **settings):
    with closing(datagrams.DatagramLink(address, USUAL_PORT)) as link:
        conversation = Conversation(Bacnet(settings, address), LinkPerformer(link))
        conversation.next()
        return conversation.next()


def test_frames_are_as_the_protocol_lays_them_out():
    assert read_request(DIRECT, 1, [VALUE]) == bytes.fromhex("81 0A 00 11 01 04 00 05 01 0C 0C 00 00 00 01 19 55")
    assert reply_in(bytes.fromhex(TWELVE_AND_A_HALF), DIRECT).values == {VALUE: 12.5}
    absent = reply_in(bytes.fromhex("81 0A 00 0D 01 00 50 01 0C 91 01 91 1F"), DIRECT)
    assert absent.withheld == Withheld("unknown-object")


def test_a_reply_that_is_cut_short_or_from_another_station_is_no_reply():
    whole = bytes.fromhex(TWELVE_AND_A_HALF)
    assert [reply_in(whole[:length], DIRECT) for length in range(len(whole))] == [None] * len(whole)
    from_station_9 = bytes.fromhex("81 0A 00 1B 01 08 00 05 01 09") + whole[6:]
    assert reply_in(from_station_9, DeviceAddress.parse("127.0.0.1/5:9")).values == {VALUE: 12.5}
    assert not reply_in(from_station_9, DeviceAddress.parse("127.0.0.1/5:8"))
    assert not reply_in(from_station_9, DIRECT)
    assert not reply_in(whole, DeviceAddress.parse("127.0.0.1/5:9"))


def test_a_router_that_has_no_such_network_says_so():
    talk = Client(DeviceAddress.parse("127.0.0.1/7:1"), 1.0).points([ObjectId(0, 1)])
    next(talk)
    talk.send(b"")
    with pytest.raises(Refused, match="cannot reach network 7"):
        talk.send(bytes.fromhex("81 0A 00 0A 01 80 03 01 00 07"))


def test_units_come_from_the_object(controls):
    cases = [
        ("flow", 87, 2.0), ("flow", 88, 0.033333), ("flow", 136, 0.00055556), ("flow", 89, 0.12618),
        ("flow", 86, 0.151536), ("flow", 135, 0.55556), ("flow", 85, 2000), ("airflow", 84, 0.94389),
        ("dp", 53, 0.002), ("dp", 54, 2), ("dp", 55, 200), ("dp", 134, 0.2), ("dp", 56, 13.7895),
        ("dp", 58, 0.49818), ("dp", 57, 0.196133), ("water_in", 62, 2), ("water_in", 64, -16.6667),
        ("water_in", 63, -271.15),
    ]  # fmt: skip
    address = controls.device([point(f"analog-input,{unit}", f"In unit {unit}", 2.0, unit) for _, unit, _ in cases])
    for quantity, unit, expected in cases:
        (sample,) = samples(address, **{quantity: f"AI:{unit}"})
        assert sample.value == pytest.approx(expected, rel=1e-4), unit


@pytest.mark.parametrize("reads_several", [True, False])
def test_a_point_that_cannot_be_believed_gives_no_reading_and_says_why(controls, reads_several):
    cases = {
        "is in fault": {"flags": FAULT},
        "is overridden": {"flags": OVERRIDDEN},
        "is out of service": {"flags": OUT_OF_SERVICE},
        "is in °C, which is not a unit of flow": {"units": "degrees-celsius"},
        "is in cfm, which is not a unit of flow": {"units": "cubic-feet-per-minute"},
        "has no unit": {"units": "no-units"},
        "has no value": {"value": float("nan")},
        "": {"flags": ALARM},
    }
    sound = {"value": 1.5, "units": "liters-per-second"}
    address = controls.device(
        [point(f"analog-input,{n}", f"P{n}", **sound | odd) for n, odd in enumerate(cases.values())]
    )
    controls.devices[address].reads_several = reads_several
    for number, why in enumerate([*cases, "is not in that device"]):
        (sample,) = samples(address, flow=f"analog-input,{number}")
        assert why in sample.fault and (sample.value == 1.5) == (not why)
    assert set(controls.devices[address].requests) <= {"ReadPropertyRequest", "ReadPropertyMultipleRequest"}


def test_meter_read_reaches_a_device_behind_a_router(controls):
    router = controls.router(2001)
    controls.behind(router, 13, [point("analog-input,1", "Flow", 99.0, "liters-per-minute")])
    address = controls.behind(router, 14, [point("analog-input,1", "Flow", 30.0, "liters-per-minute")])
    done = tabtool("meter", "read", "bacnet", address, "--set", "flow=analog-input,1", "--json")
    assert json_lines(done.stdout) == [{"quantity": "flow", "value": 0.5, "unit": "l/s"}]


def test_a_loopback_device_is_asked_from_loopback_on_a_socket_that_cannot_broadcast(controls):
    with closing(datagrams.DatagramLink(controls.device([]), USUAL_PORT)) as link:
        assert link._socket.getsockname()[0] == "127.0.0.1"
        assert not link._socket.getsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST)


def test_requests_keep_to_the_stated_rate(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(datagrams, "time", clock)
    limit = datagrams._RateLimit()
    for _ in range(61):
        limit.wait_for_turn()
    assert clock.now == pytest.approx(102.0)


def test_a_device_is_identified_and_answers_a_who_is_of_its_own(controls):
    address = controls.device([], instance=4711, name="Plant")
    assert json_lines(tabtool("controls", "find", address, "--json").stdout)[0]["instance"] == 4711
    device = DeviceAddress.parse(address)
    assert network._converse(device, Client(device, 5.0).who_is()) == 4711


def test_browsing_lists_the_analog_objects(controls):
    objects = [point(f"analog-value,{n}", f"Value {n}", n, "percent", description="Spare") for n in range(25)]
    device = network.browse(DeviceAddress.parse(controls.device([switch(1, "Run"), *objects])))
    shown = [(found.name, found.state.shown) for found in device.objects]
    assert shown == [(f"Value {n}", f"{n} %") for n in range(25)]


@pytest.mark.parametrize("text", ["", "127.0.0", "127.0.0.1:0", "127.0.0.1/5", "127.0.0.1/5:255", "127.0.0.1/65535:1"])
def test_what_is_not_the_address_of_one_device_is_refused(text):
    with pytest.raises(Refused, match="is not"):
        DeviceAddress.parse(text)


def test_a_device_that_answers_to_the_number_for_any_device_is_sent_no_who_is():
    talk = Client(DIRECT, 1.0).identify()
    assert next(talk).data.endswith(bytes.fromhex("0C 02 3F FF FF 19 4B"))
    talk.send(b"")
    request = talk.send(bytes.fromhex("81 0A 00 17 01 00 30 01 0C 0C 02 00 00 4D 19 4B 3E C4 02 00 00 4D 3F"))
    assert request.data[9:15] == bytes.fromhex("0E 0C 02 00 00 4D")  # several properties of device 77
