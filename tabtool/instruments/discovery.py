"""Looking for instruments: the serial ports, and what advertises over Bluetooth."""

from collections import Counter
from typing import NamedTuple

from ..files import one_line
from .driver import DRIVERS
from .links import BLE

_NORDIC_UART = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"  # the service that Bluetooth serial bridges offer


class Found(NamedTuple):
    """A port or a Bluetooth device that may be an instrument."""

    address: str
    description: str
    driver: str = ""  # the one that recognises it


def ports() -> list[Found]:
    """List the serial ports, USB adapters first. Nothing is sent to any of them."""
    from serial.tools.list_ports import comports

    listed = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    return [Found(port.device, one_line(port.description.replace("n/a", "")) or "serial port") for port in listed]


def bluetooth_devices(seconds: float) -> list[Found]:
    """List what advertises: first those that a driver recognises, and then the nearest.

    Raises `Refused` where there is no radio.
    """
    from .bluetooth import scan

    drivers, _ = DRIVERS.scan()
    advertisements = scan(seconds)
    name_counts = Counter(seen.name for seen in advertisements)
    found = []
    for seen in advertisements:
        signs = seen.name, seen.services, seen.companies
        driver = next((name for name, driver_class in drivers.items() if driver_class.recognises(*signs)), "")
        is_bridge = _NORDIC_UART in seen.services
        if not (driver or is_bridge or seen.name):
            continue
        # A name that holds the serial number is the easier to tell apart; any other may be shared.
        if driver and drivers[driver].gatt.needs_name and name_counts[seen.name] == 1:
            address, alias = seen.name, seen.address
        else:
            address, alias = seen.address, seen.name
        facts = (alias, "serial bridge" if is_bridge else "", f"{seen.strength} dBm")
        found.append(Found(BLE + address, ", ".join(filter(None, facts)), driver))
    return sorted(found, key=lambda device: not device.driver)
