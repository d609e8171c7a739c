"""What carries a driver's bytes, and the link that pyserial gives: a port, a URL or a TCP connection."""

import errno
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol
from urllib.parse import urlsplit

from ..errors import Refused
from .driver import Port

BLE, TCP = "ble:", "tcp://"
_SLICE = 0.05  # seconds; pyserial reconfigures a port whenever its timeout changes, so it never does
_MOST_AT_ONCE = 1024


class LinkLost(Refused):
    """The link could not be opened, or has gone. It is opened again."""


class Link(Protocol):
    address: str

    def write(self, data: bytes) -> None: ...

    def read(self, seconds: float) -> bytes:
        """No bytes only if none come in that time."""

    def fetch(self, characteristic: str, descriptor: str) -> bytes: ...

    def close(self) -> None: ...


def url_for(address: str, port: Port) -> str:
    """As pyserial takes it."""
    if not address.startswith((TCP, "socket://")):
        return address
    try:
        parts = urlsplit(address)
        host, number = parts.hostname, parts.port
    except ValueError:
        host = number = None
    if not host or not (number or port.tcp):
        raise Refused(f"'{address}' needs a host and a port number, as in tcp://HOST:502.")
    return f"socket://{parts.netloc}" if number else f"socket://{parts.netloc.rstrip(':')}:{port.tcp}"


class SerialLink:
    def __init__(self, address: str, port: Port) -> None:
        import serial

        self.address = address
        line = port.baud or 9600, int(port.format[0]), port.format[1], int(port.format[2])
        url = url_for(address, port)
        try:
            self._port = serial.serial_for_url(url, *line, timeout=_SLICE, write_timeout=2, exclusive=True)
        except Exception as error:  # termios.error, for one, is no OSError
            raise LinkLost(advice_on_opening(address, error)) from error

    def write(self, data: bytes) -> None:
        with self._watched():
            self._port.write(data)

    def read(self, seconds: float) -> bytes:
        end, data = time.monotonic() + seconds, b""
        with self._watched():
            while not data and (self._port.in_waiting or time.monotonic() < end):
                data = self._port.read(1)
        with suppress(Exception):  # keep what came; the next read meets the fault again
            while data and len(data) < _MOST_AT_ONCE and (waiting := self._port.in_waiting):
                data += self._port.read(min(waiting, _MOST_AT_ONCE))
        return data

    def fetch(self, characteristic: str, descriptor: str) -> bytes:
        return b""

    def close(self) -> None:
        with suppress(Exception):
            self._port.close()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise LinkLost(f"The link to {self.address} is lost: unplugged or switched off.") from error


def advice_on_opening(address: str, error: Exception) -> str:
    """On Windows, pyserial gives the cause only in its text."""
    number, text = getattr(error, "errno", None), str(error)
    if "://" in address and not isinstance(error, ValueError):
        return f"Nothing answers at {address}. Check the address, the cable and the power."
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return f"There is no port {address}. Plug the adapter in; if it is in, its driver may be missing."
    if number == errno.EACCES and sys.platform != "win32":
        return f"No permission to use {address}. Join the port's group (dialout or uucp), and log in again."
    if number in (errno.EBUSY, errno.EAGAIN, errno.EACCES) or "PermissionError" in text:
        return f"{address} is in use. Close the other program that has it open."
    return f"Cannot open {address} as a serial port: {text}."
