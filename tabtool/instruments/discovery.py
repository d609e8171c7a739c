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


def ports() -> tuple[list[Found], str]:
    """List the serial ports, USB adapters first, or say why that failed. Nothing is sent to any of them."""
    from serial.tools.list_ports import comports

    try:
        listed = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    except Exception as error:  # one adapter's faulty driver can raise anything here
        cause = one_line(str(error)) or type(error).__name__
        return [], f"The serial ports cannot be listed ({cause}). A port can still be used by typing its name."
    descriptions = (one_line((port.description or "").replace("n/a", "")) or "serial port" for port in listed)
    return [Found(port.device, description) for port, description in zip(listed, descriptions, strict=True)], ""


def bluetooth_devices(seconds: float) -> list[Found]:
    """List what advertises or is connected already: first those that a driver recognises, and then the nearest.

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
        strength = "connected to this computer" if seen.strength is None else f"{seen.strength} dBm"
        facts = (alias, "serial bridge" if is_bridge else "", strength)
        found.append(Found(BLE + address, ", ".join(filter(None, facts)), driver))
    return sorted(found, key=lambda device: not device.driver)
