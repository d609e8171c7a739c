"""A link over UDP to one host on a building's network, at a rate that leaves room for the building's own traffic."""

import ipaddress
import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import Refused
from .links import LinkLost

# Over all links together. Our own judgement: it reads 200 valves in about a minute.
MOST_REQUESTS_A_SECOND = 30
_LONGEST_DATAGRAM = 2048  # bytes, which is more than an Ethernet frame holds
_PORTS = range(1, 65536)
_HOST_AND_PORT = re.compile(r"(?P<host>[a-z0-9][a-z0-9.-]{0,252})(?::(?P<port>[0-9]{1,5}))?")


def host_and_port(address: str, usual_port: int) -> tuple[str, int]:
    """Split an address like HOST:PORT. Whatever follows a slash is the protocol's own business."""
    found = _HOST_AND_PORT.fullmatch(address.partition("/")[0].strip().casefold())
    if not found or int(found["port"] or usual_port) not in _PORTS:
        raise Refused(f"'{address}' is not a network address. Write it as HOST or HOST:PORT.")
    host = found["host"]
    if re.fullmatch(r"[0-9.]+", host):
        _require_one_device(host)
    return host, int(found["port"] or usual_port)


def _require_one_device(host: str) -> None:
    try:
        number = ipaddress.IPv4Address(host)
    except ValueError:
        raise Refused(f"'{host}' is not an IP address. That has four numbers from 0 to 255.") from None
    if number.is_multicast or number.is_unspecified or number.is_reserved:
        raise Refused(f"'{host}' is not the address of one device, and tabtool never broadcasts.")


class _RateLimit:
    """Spaces requests evenly, whichever threads send them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last_sent = 0.0

    def wait_for_turn(self) -> None:
        with self._lock:
            time.sleep(max(self._last_sent + 1 / MOST_REQUESTS_A_SECOND - time.monotonic(), 0.0))
            self._last_sent = time.monotonic()


_RATE_LIMIT = _RateLimit()


class DatagramLink:
    """Sends each write as one datagram, and gives one for each read.

    The socket hears only its own host, and is never allowed to broadcast. The system picks its port, since another
    tool on the laptop may hold the protocol's usual one.
    """

    def __init__(self, address: str, usual_port: int) -> None:
        self.address = address
        host, port = host_and_port(address, usual_port)
        try:
            number = socket.gethostbyname(host)
        except (OSError, UnicodeError) as error:
            raise LinkLost(f"No device is known by the name '{host}'. Give its IP address.") from error
        _require_one_device(number)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            with self._errors_as_link_lost():
                if ipaddress.IPv4Address(number).is_loopback:
                    self._socket.bind(("127.0.0.1", 0))
                self._socket.connect((number, port))
        except LinkLost:
            self.close()
            raise

    def write(self, data: bytes) -> None:
        _RATE_LIMIT.wait_for_turn()
        with self._errors_as_link_lost():
            self._socket.send(data)

    def read(self, seconds: float) -> bytes:
        with self._errors_as_link_lost():
            self._socket.settimeout(seconds)
            try:
                return self._socket.recv(_LONGEST_DATAGRAM)
            except (TimeoutError, BlockingIOError):
                return b""

    def fetch(self, characteristic: str, descriptor: str) -> bytes:
        return b""

    def close(self) -> None:
        self._socket.close()

    @contextmanager
    def _errors_as_link_lost(self) -> Iterator[None]:
        try:
            yield
        except ConnectionError as error:  # Linux calls it refused, and Windows reset
            raise LinkLost(f"Nothing listens at {self.address}. Check the address and its port number.") from error
        except OSError as error:
            advice = "Check that the laptop is on the controls' network."
            raise LinkLost(f"{self.address} cannot be reached ({error.strerror}). {advice}") from error
