"""Looking for instruments: the serial ports, and what advertises over Bluetooth."""

from collections import Counter
from typing import NamedTuple

from ..files import one_line
from .driver import DRIVERS
from .links import BLE

_NORDIC_UART = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"


class Found(NamedTuple):
    address: str
    description: str
    driver: str = ""  # the one that recognises it


def ports() -> list[Found]:
    """USB adapters first. Nothing is sent to any of them."""
    from serial.tools.list_ports import comports

    listed = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    return [Found(port.device, one_line(port.description.replace("n/a", "")) or "serial port") for port in listed]


def bluetooth_devices(seconds: float) -> list[Found]:
    """Those that a driver recognises first, and then the nearest. Raises `Refused` where there is no radio."""
    from .bluetooth import scan

    drivers, seen, found = DRIVERS.scan()[0], scan(seconds), []
    names = Counter(ad.name for ad in seen)
    for ad in seen:
        known = next((n for n, kind in drivers.items() if kind.recognises(ad.name, ad.services, ad.companies)), "")
        bridge = "serial bridge" if _NORDIC_UART in ad.services else ""
        if not (known or bridge or ad.name):
            continue
        # A name that holds the serial number is the easier to tell apart; any other may be shared.
        by_name = known and drivers[known].gatt.needs_name and names[ad.name] == 1
        about = ", ".join(filter(None, (ad.address if by_name else ad.name, bridge, f"{ad.strength} dBm")))
        found.append(Found(BLE + (ad.name if by_name else ad.address), about, known))
    return sorted(found, key=lambda device: not device.driver)
