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
SEARCH = 6.0  # seconds
_CONNECTING, _OPERATION = 25.0, 5.0  # seconds
_NO_RADIO = "This computer has no Bluetooth LE, or its Bluetooth service is not running. Plug in an adapter."
_DENIED = "tabtool is not allowed to use Bluetooth. Allow it in the system's settings."

LOOP = asyncio.new_event_loop()
threading.Thread(target=LOOP.run_forever, name="bluetooth", daemon=True).start()


class Advertisement(NamedTuple):
    address: str
    name: str
    services: tuple[str, ...]
    companies: tuple[int, ...]
    strength: int  # dBm


def _finish(work: Coroutine[Any, Any, T], seconds: float, failure: str) -> T:
    future = asyncio.run_coroutine_threadsafe(work, LOOP)
    try:
        return future.result(seconds)
    except LinkLost:
        raise
    except Exception as error:  # each system's backend has errors of its own
        future.cancel()
        raise LinkLost(_advice(error) or f"{failure} ({one_line(str(error)) or type(error).__name__}).") from error


def _advice(error: Exception) -> str:
    if isinstance(error, BleakBluetoothNotAvailableError):
        if error.reason.name == "POWERED_OFF":
            return "Bluetooth is switched off. Switch it on, and leave flight mode."
        return _DENIED if error.reason.name.startswith("DENIED") else _NO_RADIO
    if isinstance(error, FileNotFoundError | ConnectionRefusedError) or "ServiceUnknown" in str(error):
        return _NO_RADIO
    if isinstance(error, PermissionError) or "AccessDenied" in str(error):
        return _DENIED
    if any(word in str(error).casefold() for word in ("access denied", "authentication")):
        return "It refuses access. Pair it in the system's Bluetooth settings."
    return ""


def scan(seconds: float) -> list[Advertisement]:
    """The nearest first."""
    seen = _finish(BleakScanner.discover(seconds, return_adv=True), seconds + _CONNECTING, "The search failed")
    found = [
        Advertisement(device.address, _name(ad), tuple(ad.service_uuids), tuple(ad.manufacturer_data), ad.rssi)
        for device, ad in seen.values()
    ]
    return sorted(found, key=lambda advertisement: -advertisement.strength)


def _name(ad: AdvertisementData) -> str:
    return one_line(ad.local_name or "")


class BleLink:
    def __init__(self, address: str, gatt: Gatt) -> None:
        self.address, self._gatt = address, gatt
        self._packets: SimpleQueue[bytes | None] = SimpleQueue()  # None: the link has dropped
        self._client: BleakClient | None = None
        try:
            _finish(self._connect(address.removeprefix(BLE)), SEARCH + _CONNECTING, "Connecting failed")
        except LinkLost:
            self.close()
            raise

    async def _connect(self, wanted: str) -> None:
        def is_it(device: BLEDevice, ad: AdvertisementData) -> bool:
            name = _name(ad)
            if wanted.casefold() not in (device.address.casefold(), name.casefold()):
                return False
            self.address = BLE + (name or device.address)
            return bool(name) or not self._gatt.needs_name  # the name may come later, in the scan response

        if not (device := await BleakScanner.find_device_by_filter(is_it, timeout=SEARCH)):
            raise LinkLost(f"'{wanted}' is not in range. Switch it on, and close any phone app that holds it.")
        self._client = client = BleakClient(device, lambda _: self._packets.put(None))
        await client.connect()
        if not client.services.get_characteristic(self._gatt.notify):
            raise LinkLost(f"'{wanted}' lacks the Bluetooth service that this driver uses. Check the driver.")
        await client.start_notify(self._gatt.notify, lambda _, data: self._packets.put(bytes(data)) if data else None)

    def write(self, data: bytes) -> None:
        _finish(self._write(data), _OPERATION, "The Bluetooth link dropped")

    async def _write(self, data: bytes) -> None:
        assert self._client
        if not (target := self._client.services.get_characteristic(self._gatt.write)):
            raise LinkLost("It takes no commands over Bluetooth.")
        size, confirmed = target.max_write_without_response_size, "write-without-response" not in target.properties
        for at in range(0, len(data), size):
            await self._client.write_gatt_char(target, data[at : at + size], response=confirmed)

    def read(self, seconds: float) -> bytes:
        try:
            packet = self._packets.get(timeout=max(seconds, 0.0))
        except Empty:
            return b""
        if packet is None:
            raise LinkLost("The Bluetooth link dropped: out of range or switched off.")
        return packet

    def fetch(self, characteristic: str, descriptor: str) -> bytes:
        return _finish(self._fetch(characteristic, descriptor), _OPERATION, "The Bluetooth link dropped")

    async def _fetch(self, characteristic: str, descriptor: str) -> bytes:
        assert self._client
        if not (target := self._client.services.get_characteristic(characteristic)):
            return b""
        if not descriptor:
            return bytes(await self._client.read_gatt_char(target)) if "read" in target.properties else b""
        described = target.get_descriptor(descriptor)
        return bytes(await self._client.read_gatt_descriptor(described.handle)) if described else b""

    def close(self) -> None:
        if self._client:
            with suppress(LinkLost):
                _finish(self._client.disconnect(), _OPERATION, "")
