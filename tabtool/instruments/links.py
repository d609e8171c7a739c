"""What carries a driver's bytes, and the link that pyserial gives: a port, a URL or a TCP connection."""

import errno
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol
from urllib.parse import urlsplit

from ..errors import Refused
from .driver import Port

# How addresses begin.
BLE = "ble:"
TCP = "tcp://"
SOCKET = "socket://"

BAUD_RATES = range(50, 4_000_001)  # the span of pyserial's standard rates

_READ_TIMEOUT = 0.05  # seconds. It is never changed, since pyserial then reconfigures the port
_WRITE_TIMEOUT = 2.0  # seconds
_MOST_BYTES_AT_ONCE = 1024

# Windows' own error numbers. Python makes a PermissionError of many that have nothing to do with permission.
_WINDOWS_NO_PORT = (2, 3)
_WINDOWS_IN_USE = (5, 32)
_WINDOWS_BAD_SETTINGS = 87


class LinkLost(Refused):
    """The link could not be opened, or has gone. It is opened again."""


class Link(Protocol):
    """An open connection to an instrument. Its methods raise `LinkLost`."""

    address: str

    def write(self, data: bytes) -> None: ...

    def read(self, seconds: float) -> bytes:
        """Give the bytes that come next, or none if none come in that time."""

    def fetch(self, characteristic: str, descriptor: str) -> bytes:
        """Read a Bluetooth characteristic or its descriptor. Other links give no bytes."""

    def close(self) -> None: ...


def url_for(address: str, port: Port) -> str:
    """Give an address as pyserial takes it, with the instrument's usual TCP port where it names none."""
    if not address.startswith((TCP, SOCKET)):
        return address
    incomplete = Refused(f"'{address}' needs a host and a port number, as in tcp://HOST:502.")
    try:
        parts = urlsplit(address)
        number = parts.port
    except ValueError:
        raise incomplete from None
    if not parts.hostname or not (number or port.tcp):
        raise incomplete
    if number:
        return f"{SOCKET}{parts.netloc}"
    return f"{SOCKET}{parts.netloc.rstrip(':')}:{port.tcp}"


class SerialLink:
    """A link through pyserial."""

    def __init__(self, address: str, port: Port) -> None:
        import serial

        self.address = address
        url = url_for(address, port)
        data_bits, parity, stop_bits = port.format[0], port.format[1], port.format[2]
        try:
            self._port = serial.serial_for_url(
                url,
                baudrate=port.baud or 9600,  # a socket has no baud rate, but pyserial wants one
                bytesize=int(data_bits),
                parity=parity,
                stopbits=int(stop_bits),
                timeout=_READ_TIMEOUT,
                write_timeout=_WRITE_TIMEOUT,
                exclusive=True,
            )
        except Exception as error:  # termios.error, for one, is no OSError
            raise LinkLost(advice_on_opening(address, error)) from error

    def write(self, data: bytes) -> None:
        with self._errors_as_link_lost():
            self._port.write(data)

    def read(self, seconds: float) -> bytes:
        deadline = time.monotonic() + seconds
        data = b""
        with self._errors_as_link_lost():
            while not data:
                seconds_left = deadline - time.monotonic()
                if self._port.in_waiting or seconds_left >= _READ_TIMEOUT:
                    data = self._port.read(1)
                elif seconds_left > 0:  # a read would overrun a wait as short as the gap between two frames
                    time.sleep(seconds_left)
                else:
                    break
        with suppress(Exception):  # keep what came; the next read meets the fault again
            while data and len(data) < _MOST_BYTES_AT_ONCE and (waiting := self._port.in_waiting):
                data += self._port.read(min(waiting, _MOST_BYTES_AT_ONCE))
        return data

    def fetch(self, characteristic: str, descriptor: str) -> bytes:
        return b""

    def close(self) -> None:
        with suppress(Exception):
            self._port.close()

    @contextmanager
    def _errors_as_link_lost(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise LinkLost(f"The link to {self.address} is lost: unplugged or switched off.") from error


def advice_on_opening(address: str, error: Exception) -> str:
    """Say what to do about a port that would not open."""
    if "://" in address and not isinstance(error, ValueError):
        return f"Nothing answers at {address}. Check the address, the cable and the power."
    number = getattr(error, "errno", None)
    windows_number = _windows_number(error)
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or windows_number in _WINDOWS_NO_PORT:
        return f"There is no port {address}. Plug the adapter in; if it is in, its driver may be missing."
    if number == errno.EACCES and sys.platform != "win32":
        return f"No permission to use {address}. Join the port's group (dialout or uucp), and log in again."
    if number in (errno.EBUSY, errno.EAGAIN, errno.EACCES) or windows_number in _WINDOWS_IN_USE:
        return f"{address} is in use. Close the other program that has it open."
    if windows_number == _WINDOWS_BAD_SETTINGS:
        return f"The adapter at {address} will not take this baud rate and format. Check them, or use another adapter."
    if windows_number is not None or number == errno.EIO:
        cause = "input/output error" if windows_number is None else f"Windows error {windows_number}"
        return (
            f"The adapter at {address} is not working ({cause}). Unplug it and plug it in again. "
            "If that does not help, install another version of its driver, or use another adapter."
        )
    return f"Cannot open {address} as a serial port: {error}."


def _windows_number(error: Exception) -> int | None:
    """Find Windows' number for an error. pyserial gives it only in its text, whose words are in the user's language."""
    found = re.search(r", None, (\d+)\)$", str(error))
    return int(found[1]) if found else None
