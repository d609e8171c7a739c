"""Bluetooth Low Energy through bleak, with a thread for each link, so that one that hangs holds up nothing else."""

import asyncio
import threading
from collections.abc import Coroutine
from contextlib import closing, suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from bleak import BleakAdapter, BleakClient, BleakScanner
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
# Words of the systems' own errors, which have no classes in common.
_WANTS_PAIRING = ("access denied", "access is denied", "authentication", "authorization", "encryption", "not paired")
_HAS_GONE = ("object has been closed", "unreachable", "not connected", "disconnected")
_WINDOWS_OBJECT_CLOSED = -2147483629  # its words are in the user's language

_IN_USE: set[str] = set()  # the addresses of the devices that this program has connected to


class Advertisement(NamedTuple):
    """What a device broadcasts about itself. One that is connected broadcasts nothing, and has only a name."""

    address: str
    name: str
    services: tuple[str, ...] = ()
    companies: tuple[int, ...] = ()
    strength: int | None = None  # dBm


class _Worker:
    """An event loop on a thread of its own. On Windows, closing a device can block its thread for good."""

    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._serve, name="bluetooth", daemon=True).start()

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop):  # which ends what is left, and closes the loop
            self._loop.run_forever()

    def run(self, work: Coroutine[Any, Any, T], seconds: float, failure: str) -> T:
        """Run a coroutine and wait for it. Any error becomes `LinkLost`."""
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result(seconds)
        except LinkLost:
            raise
        except Exception as error:  # each system's backend has errors of its own
            future.cancel()
            cause = one_line(str(error)) or type(error).__name__
            raise LinkLost(_advice(error) or f"{failure} ({cause}).") from error

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)


def _advice(error: Exception) -> str:
    """Say what to do about an error, where its cause is known."""
    text = str(error).casefold()
    if isinstance(error, BleakBluetoothNotAvailableError):
        if error.reason.name == "POWERED_OFF":
            return "Bluetooth is switched off. Switch it on, and leave flight mode."
        return _DENIED if error.reason.name.startswith("DENIED") else _NO_RADIO
    if isinstance(error, FileNotFoundError | ConnectionRefusedError) or "serviceunknown" in text:
        return _NO_RADIO
    if isinstance(error, PermissionError) or "accessdenied" in text:
        return _DENIED
    if any(words in text for words in _WANTS_PAIRING):
        return "It refuses access. Pair it in the system's Bluetooth settings."
    if any(words in text for words in _HAS_GONE) or getattr(error, "winerror", None) == _WINDOWS_OBJECT_CLOSED:
        return f"{_DROPPED}, and is being made again. If it does not come back, switch the instrument off and on."
    return ""


def scan(seconds: float) -> list[Advertisement]:
    """Listen for advertisements, and give the nearest first. After them come the devices that are connected."""
    with closing(_Worker()) as worker:
        return worker.run(_scan(seconds), seconds + _CONNECTING, "The search failed")


async def _scan(seconds: float) -> list[Advertisement]:
    seen = await BleakScanner.discover(seconds, return_adv=True)
    nearest_first = sorted(seen.values(), key=lambda pair: -pair[1].rssi)
    found = [
        Advertisement(device.address, _name(data), tuple(data.service_uuids), tuple(data.manufacturer_data), data.rssi)
        for device, data in nearest_first
    ]
    silent = [device for device in await _held_by_the_system() if device.address not in seen]
    return found + [Advertisement(device.address, one_line(device.name or "")) for device in silent]


async def _held_by_the_system() -> list[BLEDevice]:
    """Give the devices that the computer is connected to, but not for this program. They do not advertise."""
    try:
        async with asyncio.timeout(_OPERATION):
            adapter = await BleakAdapter.get()
            devices = await adapter.get_connected_devices()
    except Exception:  # if there is no radio, the search will say so
        return []
    return [device for device in devices if device.address not in _IN_USE]


def _name(data: AdvertisementData) -> str:
    return one_line(data.local_name or "")


class BleLink:
    """A link to a Bluetooth device, found by its name or address. Its notifications are the bytes that it sends."""

    def __init__(self, address: str, gatt: Gatt) -> None:
        self.address = address
        self._gatt = gatt
        self._packets: SimpleQueue[bytes | None] = SimpleQueue()  # None: the link has dropped
        self._client: BleakClient | None = None
        self._device_address = ""
        self._worker = _Worker()
        try:
            self._worker.run(self._connect(address.removeprefix(BLE)), SEARCH + _CONNECTING, "Connecting failed")
        except LinkLost:
            self.close()
            raise

    async def _find(self, wanted: str) -> BLEDevice:
        def is_wanted(device: BLEDevice, name: str) -> bool:
            if wanted.casefold() not in (device.address.casefold(), name.casefold()):
                return False
            self.address = BLE + (name or device.address)
            return bool(name) or not self._gatt.needs_name  # the name may come later, in the scan response

        for device in await _held_by_the_system():
            if is_wanted(device, one_line(device.name or "")):
                return device
        found = await BleakScanner.find_device_by_filter(lambda seen, data: is_wanted(seen, _name(data)), SEARCH)
        if not found:
            raise LinkLost(f"'{wanted}' is not in range. Switch it on, and close any phone app that holds it.")
        return found

    async def _connect(self, wanted: str) -> None:
        device = await self._find(wanted)
        self._device_address = device.address
        _IN_USE.add(device.address)
        self._client = BleakClient(device, disconnected_callback=lambda _: self._packets.put(None))
        await self._client.connect()
        if not self._client.services.get_characteristic(self._gatt.notify):
            raise LinkLost(f"'{wanted}' lacks the Bluetooth service that this driver uses. Check the driver.")
        await self._client.start_notify(self._gatt.notify, self._on_notification)

    def _on_notification(self, _characteristic: object, data: bytearray) -> None:
        if data:
            self._packets.put(bytes(data))

    def write(self, data: bytes) -> None:
        self._worker.run(self._write(data), _OPERATION, _DROPPED)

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
        return self._worker.run(self._fetch(characteristic, descriptor), _OPERATION, _DROPPED)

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
                self._worker.run(self._client.disconnect(), _OPERATION, "")
        _IN_USE.discard(self._device_address)
        self._worker.close()
