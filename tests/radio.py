"""Bluetooth with no radio: bleak's own front end on bumble's virtual controllers, with real ATT and a 23-byte MTU."""

import asyncio
import functools
import threading
import uuid
from contextlib import suppress

import pytest
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.descriptor import BleakGATTDescriptor
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bumble.controller import Controller
from bumble.core import UUID, AdvertisingData
from bumble.device import Device, Peer
from bumble.gatt import Characteristic, CharacteristicValue, Descriptor, Service
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

LOOP = asyncio.new_event_loop()  # the air's own. Each link has another
threading.Thread(target=LOOP.run_forever, daemon=True).start()

_CAN = Characteristic.Properties
_PROPERTIES = {
    _CAN.READ: "read",
    _CAN.WRITE: "write",
    _CAN.WRITE_WITHOUT_RESPONSE: "write-without-response",
    _CAN.NOTIFY: "notify",
}
# A service, and its characteristics for notifying and for writing.
BRIDGE = tuple(f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in (1, 3, 2))
TESTO = ("FFF0", "FFF2", "FFF1")
TDWLB = (
    "cc4a6a80-51e0-11e3-b451-0002a5d5c51b",
    "835ab4c0-51e4-11e3-a5bd-0002a5d5c51b",
    "8cd67da0-da9b-11e3-9087-0002a5d5c51b",
)


def _on_air(work):
    return asyncio.run_coroutine_threadsafe(work, LOOP).result(30)


def _in_the_air(method):
    """Run a method of bleak's backend on the air's loop, whichever loop calls it."""

    @functools.wraps(method)
    async def hop(*args, **keywords):
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(method(*args, **keywords), LOOP))

    return hop


def _text(bumble_uuid):
    return str(uuid.UUID(bytes=bumble_uuid.to_bytes(force_128=True)[::-1]))


class Air:
    def __init__(self):
        self._link, self._count, self.peripherals = LocalLink(), 0, []

    async def device(self):
        self._count += 1
        address = f"F0:F1:F2:F3:{self._count >> 8:02X}:{self._count & 255:02X}"
        controller = Controller(address, link=self._link)
        device = Device(name=address, address=Address(address), host=Host(controller, AsyncPipeSink(controller)))
        await device.power_on()
        return device

    def at(self, address):
        return next(peripheral for peripheral in self.peripherals if peripheral.address == address)

    def add(self, name, instrument, gatt=BRIDGE):
        self.peripherals.append(peripheral := Peripheral(instrument))
        _on_air(peripheral.begin(self, name, gatt))
        return peripheral


class Peripheral:
    def __init__(self, instrument):
        self.instrument, self._request, self._outgoing = instrument, b"", b""
        self.held = False  # the system is connected to it, so that it is not heard to advertise
        self.on_disconnect = lambda: None  # called on the link's own thread

    async def begin(self, air, name, gatt):
        self._device, (service, notify, write) = await air.device(), gatt
        self.address, self.name = self._device.random_address.to_string(False), name
        described = [Descriptor(UUID("2904"), "READABLE", bytes.fromhex("0E FF A5 27 01 00 00"))] * (gatt is TDWLB)
        value = CharacteristicValue(read=lambda _: self.instrument.unasked())
        self._notify = Characteristic(notify, _CAN.NOTIFY | _CAN.READ, "READABLE", value, described)
        written = Characteristic(write, _CAN.WRITE_WITHOUT_RESPONSE, "WRITEABLE", CharacteristicValue(write=self._take))
        facts = {"2A19": b"\x5a", "2A24": b"TDWLB-LCR03F", "2A25": name.encode()} if gatt is TDWLB else {}
        readable = [Characteristic(short, _CAN.READ, "READABLE", fact) for short, fact in facts.items()]
        self._device.add_service(Service(service, [self._notify, written, *readable]))
        parts = [(AdvertisingData.COMPLETE_LOCAL_NAME, name.encode())]
        parts += [(AdvertisingData.MANUFACTURER_SPECIFIC_DATA, b"\x0c\x01")] * (gatt is TDWLB)
        self._advertised = bytes(AdvertisingData(parts))
        await self._advertise()
        self._sending = asyncio.create_task(self._send())

    async def _advertise(self):
        await self._device.start_advertising(
            auto_restart=True,
            advertising_data=self._advertised,
            advertising_interval_min=20,
            advertising_interval_max=20,
        )

    def _take(self, connection, data):
        self._request += data
        if self.instrument.is_whole(self._request):
            self._outgoing, self._request = self._outgoing + self.instrument(self._request), b""

    async def _send(self):
        while True:
            await asyncio.sleep(0.01)
            data, self._outgoing = self._outgoing + self.instrument.unasked(), b""
            for at in range(0, len(data), 20):
                await self._device.notify_subscribers(self._notify, data[at : at + 20])

    def drop(self):
        async def drop():
            for connection in list(self._device.connections.values()):
                await connection.disconnect()

        _on_air(drop())

    async def end(self):
        self._sending.cancel()
        await self._device.stop_advertising()


@pytest.fixture
def air(monkeypatch):
    air = Air()

    class Scanner(BaseBleakScanner):
        def __init__(self, callback, services, mode, **_):
            super().__init__(callback, services)
            self._loop = asyncio.get_running_loop()

        @_in_the_air
        async def start(self):
            self._device = await air.device()
            self._device.on("advertisement", self._seen)
            await self._device.start_scanning()

        @_in_the_air
        async def stop(self):
            await self._device.stop_scanning()

        def _seen(self, seen):
            name = seen.data.get(AdvertisingData.COMPLETE_LOCAL_NAME)
            maker = seen.data.get(AdvertisingData.MANUFACTURER_SPECIFIC_DATA)
            data = AdvertisementData(name, dict([maker] if maker else []), {}, [], None, seen.rssi, ())
            address = seen.address.to_string(False)
            if not air.at(address).held and not self._loop.is_closed():
                self._loop.call_soon_threadsafe(self._report, address, name, data)

        def _report(self, address, name, data):
            self.call_detection_callbacks(self.create_or_update_device(address, address, name, None, data), data)

    class Adapter:
        @classmethod
        async def get(cls, **_):
            return cls()

        async def get_connected_devices(self, services):
            return [BLEDevice(held.address, held.name, None) for held in air.peripherals if held.held]

    class Client(BaseBleakClient):
        mtu_size, is_connected = 23, False
        pair = unpair = stop_notify = write_gatt_descriptor = None

        @_in_the_air
        async def connect(self, pair, **_):
            self._connection = await (await air.device()).connect(Address(self.address))
            self._connection.on("disconnection", self._dropped)
            self._peer, self.services, self.is_connected = Peer(self._connection), BleakGATTServiceCollection(), True
            await self._do(self._peer.discover_all())
            for found in self._peer.services:
                self.services.add_service(service := BleakGATTService(found, found.handle, _text(found.uuid)))
                for its in found.characteristics:
                    can = [word for flag, word in _PROPERTIES.items() if its.properties & flag]
                    made = BleakGATTCharacteristic(its, its.handle, _text(its.uuid), can, lambda: 20, service)
                    self.services.add_characteristic(made)
                    for note in its.descriptors:
                        self.services.add_descriptor(BleakGATTDescriptor(note, note.handle, _text(note.type), made))

        def _dropped(self, reason):
            self.is_connected = False
            self._disconnected_callback()

        async def _do(self, work):
            if not self.is_connected:
                work.close()
                raise BleakError("Not connected")
            try:
                return await work
            except asyncio.CancelledError as error:  # bumble's way of saying that the link dropped meanwhile
                raise BleakError("Disconnected") from error

        async def disconnect(self):
            air.at(self.address).on_disconnect()
            await self._disconnect()

        @_in_the_air
        async def _disconnect(self):
            if self.is_connected:
                with suppress(BleakError):
                    await self._do(self._connection.disconnect())

        @_in_the_air
        async def read_gatt_char(self, attribute, **_):
            return bytearray(await self._do(self._peer.read_value(attribute.obj)))

        read_gatt_descriptor = read_gatt_char

        @_in_the_air
        async def write_gatt_char(self, characteristic, data, response):
            await self._do(self._peer.write_value(characteristic.obj, bytes(data), response))

        @_in_the_air
        async def start_notify(self, characteristic, callback, **_):
            await self._do(self._peer.subscribe(characteristic.obj, lambda data: callback(bytearray(data))))

    monkeypatch.setattr("bleak.get_platform_scanner_backend_type", lambda: (Scanner, "bumble"))
    monkeypatch.setattr("bleak.get_platform_client_backend_type", lambda: (Client, "bumble"))
    monkeypatch.setattr("bleak.get_platform_adapter_backend_type", lambda: (Adapter, "bumble"))
    yield air
    for peripheral in air.peripherals:
        _on_air(peripheral.end())
