"""How a device and its objects are named, as people type them."""

import re
from typing import NamedTuple

from ...errors import Refused
from ..datagrams import host_and_port

USUAL_PORT = 47808
ANY_DEVICE = 4_194_303  # the highest instance number, which a device takes to mean itself
_NETWORKS = range(1, 65535)  # 65535 would mean every network
_STATIONS = range(255)  # on an MS/TP trunk, where 255 would mean every station
_ROUTE = re.compile(r"(?P<network>[0-9]{1,5}) *: *(?:(?P<station>[0-9]{1,3})|0x(?P<bytes>(?:[0-9a-f]{2}){2,7}))")

# The types of object whose value is a number with a unit, by their numbers in the protocol.
ANALOG_TYPES = {0: "analog-input", 1: "analog-output", 2: "analog-value"}
DEVICE_TYPE = 8
_TYPE_SPELLINGS = {
    0: ("ai", "analoginput", "analogueinput", "analogin"),
    1: ("ao", "analogoutput", "analogueoutput", "analogout"),
    2: ("av", "analogvalue", "analoguevalue"),
}


class NotAnalog(Refused):
    """An object is of a type that holds no reading."""


class DeviceAddress(NamedTuple):
    """Where a device is. One behind a router has the router's host and port, with its own network and station."""

    host: str
    port: int = USUAL_PORT
    network: int | None = None
    station: bytes = b""

    @classmethod
    def parse(cls, text: str) -> "DeviceAddress":
        """Read HOST, HOST:PORT or HOST:PORT/NETWORK:STATION."""
        host, port = host_and_port(text, USUAL_PORT)
        _, slash, route = text.partition("/")
        if not slash:
            return cls(host, port)
        found = _ROUTE.fullmatch(route.strip().casefold())
        if not found or int(found["network"]) not in _NETWORKS or int(found["station"] or 0) not in _STATIONS:
            raise Refused(
                f"'{text}' is not a device behind a router. Write it as HOST/NETWORK:STATION, "
                "with a network from 1 to 65534 and a station from 0 to 254."
            )
        if found["bytes"]:
            return cls(host, port, int(found["network"]), bytes.fromhex(found["bytes"]))
        return cls(host, port, int(found["network"]), bytes([int(found["station"])]))

    @property
    def endpoint(self) -> str:
        """The host and port that its requests are sent to."""
        return self.host if self.port == USUAL_PORT else f"{self.host}:{self.port}"

    def __str__(self) -> str:
        if self.network is None:
            return self.endpoint
        if len(self.station) == 1:
            return f"{self.endpoint}/{self.network}:{self.station[0]}"
        return f"{self.endpoint}/{self.network}:0x{self.station.hex()}"


class ObjectId(NamedTuple):
    """One of a device's objects."""

    type: int
    instance: int

    @classmethod
    def parse(cls, text: str) -> "ObjectId":
        """Read the name of an analog object, like analog-input,1 or AI:1 or AV12."""
        found = re.fullmatch(r"([a-z][a-z _-]*?)[ ,:._#-]*([0-9]{1,7})", text.strip().casefold())
        if not found or int(found[2]) >= ANY_DEVICE:
            raise Refused(f"'{text}' is not an object. Write it like analog-input,1 or AV:12.")
        spelling = re.sub("[ _-]", "", found[1]).removeprefix("object")
        for number, spellings in _TYPE_SPELLINGS.items():
            if spelling in spellings:
                return cls(number, int(found[2]))
        raise NotAnalog(f"'{text}' is not an analog input, output or value. Only those hold a reading with its unit.")

    def __str__(self) -> str:
        if self.type == DEVICE_TYPE:
            return f"device,{self.instance}"
        return f"{ANALOG_TYPES.get(self.type, self.type)},{self.instance}"
