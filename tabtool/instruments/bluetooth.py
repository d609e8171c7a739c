"""Bluetooth Low Energy through bleak, which runs on a thread of its own so that it can never hold up a screen."""

import asyncio
import threading
from collections.abc import Coroutine
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError

from ..files import one_line
from .driver import Gatt
from .links import BLE, LinkLost

T = TypeVar("T")
# Seconds allowed, by our own judgement: to find a device, to connect to it, and for one read or write.
SEARCH = 6.0
_CONNECTING = 25.0
_OPERATION = 5.0

_NO_RADIO = "This computer has no Bluetooth LE, or its Bluetooth service is not running. Plug in an adapter."
_DENIED = "tabtool is not allowed to use Bluetooth. Allow it in the system's settings."
_DROPPED = "The Bluetooth link dropped"

LOOP = asyncio.new_event_loop()
threading.Thread(target=LOOP.run_forever, name="bluetooth", daemon=True).start()


class Advertisement(NamedTuple):
    """What a device broadcasts about itself."""

    address: str
    name: str
    services: tuple[str, ...]
    companies: tuple[int, ...]
    strength: int  # dBm


def _run(work: Coroutine[Any, Any, T], seconds: float, failure: str) -> T:
    """Run a coroutine on the Bluetooth thread and wait for it. Any error becomes `LinkLost`."""
    future = asyncio.run_coroutine_threadsafe(work, LOOP)
    try:
        return future.result(seconds)
    except LinkLost:
        raise
    except Exception as error:  # each system's backend has errors of its own
        future.cancel()
        cause = one_line(str(error)) or type(error).__name__
        raise LinkLost(_advice(error) or f"{failure} ({cause}).") from error


def _advice(error: Exception) -> str:
    """Say what to do about an error, where its cause is known."""
    text = str(error)
    if isinstance(error, BleakBluetoothNotAvailableError):
        if error.reason.name == "POWERED_OFF":
            return "Bluetooth is switched off. Switch it on, and leave flight mode."
        return _DENIED if error.reason.name.startswith("DENIED") else _NO_RADIO
    if isinstance(error, FileNotFoundError | ConnectionRefusedError) or "ServiceUnknown" in text:
        return _NO_RADIO
    if isinstance(error, PermissionError) or "AccessDenied" in text:
        return _DENIED
    if any(words in text.casefold() for words in ("access denied", "authentication")):
        return "It refuses access. Pair it in the system's Bluetooth settings."
    return ""


def scan(seconds: float) -> list[Advertisement]:
    """Listen for advertisements, and give the nearest first."""
    seen = _run(BleakScanner.discover(seconds, return_adv=True), seconds + _CONNECTING, "The search failed")
    found = [
        Advertisement(device.address, _name(data), tuple(data.service_uuids), tuple(data.manufacturer_data), data.rssi)
        for device, data in seen.values()
    ]
    return sorted(found, key=lambda advertisement: -advertisement.strength)


def _name(data: AdvertisementData) -> str:
    return one_line(data.local_name or "")


class BleLink:
    """A link to a Bluetooth device, found by its name or address. Its notifications are the bytes that it sends."""

    def __init__(self, address: str, gatt: Gatt) -> None:
        self.address = address
        self._gatt = gatt
        self._packets: SimpleQueue[bytes | None] = SimpleQueue()  # None: the link has dropped
        self._client: BleakClient | None = None
        try:
            _run(self._connect(address.removeprefix(BLE)), SEARCH + _CONNECTING, "Connecting failed")
        except LinkLost:
            self.close()
            raise

    async def _connect(self, wanted: str) -> None:
        def is_wanted(device: BLEDevice, data: AdvertisementData) -> bool:
            name = _name(data)
            if wanted.casefold() not in (device.address.casefold(), name.casefold()):
                return False
            self.address = BLE + (name or device.address)
            return bool(name) or not self._gatt.needs_name  # the name may come later, in the scan response

        device = await BleakScanner.find_device_by_filter(is_wanted, timeout=SEARCH)
        if not device:
            raise LinkLost(f"'{wanted}' is not in range. Switch it on, and close any phone app that holds it.")
        self._client = BleakClient(device, disconnected_callback=lambda _: self._packets.put(None))
        await self._client.connect()
        if not self._client.services.get_characteristic(self._gatt.notify):
            raise LinkLost(f"'{wanted}' lacks the Bluetooth service that this driver uses. Check the driver.")
        await self._client.start_notify(self._gatt.notify, self._on_notification)

    def _on_notification(self, _characteristic: object, data: bytearray) -> None:
        if data:
            self._packets.put(bytes(data))

    def write(self, data: bytes) -> None:
        _run(self._write(data), _OPERATION, _DROPPED)

    async def _write(self, data: bytes) -> None:
        assert self._client
        target = self._client.services.get_characteristic(self._gatt.write)
        if not target:
            raise LinkLost("It takes no commands over Bluetooth.")
        size = target.max_write_without_response_size
        needs_response = "write-without-response" not in target.properties
        for at in range(0, len(data), size):
            await self._client.write_gatt_char(target, data[at : at + size], response=needs_response)

    def read(self, seconds: float) -> bytes:
        try:
            packet = self._packets.get(timeout=max(seconds, 0.0))
        except Empty:
            return b""
        if packet is None:
            raise LinkLost(f"{_DROPPED}: out of range or switched off.")
        return packet

    def fetch(self, characteristic: str, descriptor: str) -> bytes:
        return _run(self._fetch(characteristic, descriptor), _OPERATION, _DROPPED)

    async def _fetch(self, characteristic: str, descriptor: str) -> bytes:
        assert self._client
        target = self._client.services.get_characteristic(characteristic)
        if not target:
            return b""
        if descriptor:
            found = target.get_descriptor(descriptor)
            return bytes(await self._client.read_gatt_descriptor(found.handle)) if found else b""
        if "read" not in target.properties:
            return b""
        return bytes(await self._client.read_gatt_char(target))

    def close(self) -> None:
        if self._client:
            with suppress(LinkLost):
                _run(self._client.disconnect(), _OPERATION, "")
