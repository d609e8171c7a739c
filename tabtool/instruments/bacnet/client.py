"""Reading one device. Like a driver, it yields what it wants sent and received, and so needs no socket."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ...errors import Refused
from ...files import one_line
from ..wire import Receive, Send, Silence, Talk
from .addresses import ANALOG_TYPES, ANY_DEVICE, DEVICE_TYPE, DeviceAddress, ObjectId
from .frames import Property, Reply, Withheld, read_request, reply_in, who_is_request
from .points import PointState

# These are our own judgement.
_MOST_AT_ONCE = 20  # properties, so that their numbers fit the 480 bytes that an MS/TP frame holds
_MOST_NAMES_AT_ONCE = 6
_MOST_OBJECTS = 20_000

_REQUEST_NUMBERS = 256
_NEEDED = ("present-value", "units", "status-flags")
_SAID_BY_FLAGS_TOO = ("reliability", "out-of-service")  # so they are asked for only where that costs no request
_NO_SUCH_OBJECT = Withheld("unknown-object")
_NOT_ANSWERED = Withheld("no-answer")
_CANNOT_READ_SEVERAL = (Withheld("unrecognized-service"), Withheld("service-request-denied"))


class DeviceInfo(NamedTuple):
    """Who a device says that it is."""

    instance: int
    name: str
    maker: str
    model: str


class Client:
    """Asks one device for the values of its objects, one request at a time, each with `patience` seconds."""

    def __init__(self, device: DeviceAddress, patience: float, tries: int = 1) -> None:
        self.device = device
        self._patience = patience
        self._tries = tries
        self._number = 0  # of the last request. Each has a new one, so that a late reply is never taken for another's
        self._reads_several = True  # until it shows that it cannot

    def points(self, objects: Sequence[ObjectId]) -> Talk[dict[ObjectId, PointState]]:
        """Read each object's value, with its unit and its state."""
        names = _NEEDED + _SAID_BY_FLAGS_TOO if self._reads_several else _NEEDED
        values = yield from self._read([Property(object_id, name) for object_id in objects for name in names])
        states = {}
        for object_id in objects:
            states[object_id] = _state({name: values[Property(object_id, name)] for name in names})
        return states

    def is_instance(self, instance: int) -> Talk[bool]:
        """Say whether the device has this instance number."""
        wanted = Property(ObjectId(DEVICE_TYPE, instance), "object-name")
        values = yield from self._read([wanted])
        return not isinstance(values[wanted], Withheld)

    def identify(self) -> Talk[DeviceInfo]:
        """Find out which device it is. One that does not answer to the number for any device is sent a Who-Is."""
        reply = yield from self._ask([Property(ObjectId(DEVICE_TYPE, ANY_DEVICE), "object-identifier")])
        own_id = next(iter(reply.values.values()), None)
        if isinstance(own_id, ObjectId) and own_id.instance != ANY_DEVICE:
            instance = own_id.instance
        else:
            instance = yield from self.who_is()
        wanted = [
            Property(ObjectId(DEVICE_TYPE, instance), name) for name in ("object-name", "vendor-name", "model-name")
        ]
        values = yield from self._read(wanted)
        return DeviceInfo(instance, *(_text(values[asked]) for asked in wanted))

    def who_is(self) -> Talk[int]:
        """Send a Who-Is to this device alone, and give the instance number that it announces."""
        yield Send(who_is_request(self.device))
        reply = yield from self._receive(lambda reply: reply.announced is not None)
        if reply is None or reply.announced is None:
            raise Silence("It does not say which device it is.")
        return reply.announced

    def analog_objects(self, instance: int) -> Talk[list[ObjectId]]:
        """List the device's analog objects. The list is read by its places, since the whole may not fit a reply."""
        length = Property(ObjectId(DEVICE_TYPE, instance), "object-list", 0)
        count = (yield from self._read([length]))[length]
        if isinstance(count, Withheld):
            raise Refused(f"It does not list its objects ({_in_words(count.reason)}).")
        if count > _MOST_OBJECTS:
            raise Refused(f"It has {count:,.0f} objects, which is too many to browse. Use a point list.")
        listed = yield from self._read([length._replace(place=place) for place in range(1, int(count) + 1)])
        return [entry for entry in listed.values() if isinstance(entry, ObjectId) and entry.type in ANALOG_TYPES]

    def texts(self, objects: Sequence[ObjectId], name: str) -> Talk[dict[ObjectId, str]]:
        """Read one text of each object, such as its object-name or its description."""
        values = yield from self._read([Property(object_id, name) for object_id in objects], _MOST_NAMES_AT_ONCE)
        return {asked.object: _text(value) for asked, value in values.items()}

    def _read(self, wanted: Sequence[Property], at_once: int = _MOST_AT_ONCE) -> Talk[dict[Property, Any]]:
        values: dict[Property, Any] = {}
        for start in range(0, len(wanted), at_once):
            values |= yield from self._read_batch(wanted[start : start + at_once])
        return values

    def _read_batch(self, wanted: Sequence[Property]) -> Talk[dict[Property, Any]]:
        """Read properties in one request. If that fails as a whole, as when the reply is too long, read them singly."""
        if len(wanted) == 1 or self._reads_several:
            reply = yield from self._ask(wanted)
            if len(wanted) == 1 or not reply.withheld:
                return {asked: reply.values.get(asked, reply.withheld or _NOT_ANSWERED) for asked in wanted}
            self._reads_several = reply.withheld not in _CANNOT_READ_SEVERAL
        values: dict[Property, Any] = {}
        for asked in wanted:
            values |= yield from self._read_batch([asked])
        return values

    def _ask(self, wanted: Sequence[Property]) -> Talk[Reply]:
        for _ in range(self._tries):
            self._number = (self._number + 1) % _REQUEST_NUMBERS
            yield Send(read_request(self.device, self._number, wanted))
            reply = yield from self._receive(lambda reply: reply.number == self._number)
            if reply:
                return reply
        raise Silence("It does not answer.")

    def _receive(self, is_awaited: Callable[[Reply], bool]) -> Talk[Reply | None]:
        datagram = yield Receive(self._patience)
        while datagram:
            reply = reply_in(datagram, self.device)
            if reply and reply.no_route:
                raise Refused(f"The router at {self.device.endpoint} cannot reach network {self.device.network}.")
            if reply and is_awaited(reply):
                return reply
            datagram = yield Receive()
        return None


def _state(values: Mapping[str, Any]) -> PointState:
    if _NO_SUCH_OBJECT in values.values():
        return PointState(fault="is not in that device")
    for name in _NEEDED:
        if isinstance(values[name], Withheld):
            return PointState(fault=f"does not give its {_in_words(name)} ({_in_words(values[name].reason)})")
    return PointState(values["present-value"], values["units"], _fault(values))


def _fault(values: Mapping[str, Any]) -> str:
    """Say why a value may not be the sensor's. An alarm is no such reason: it says that a true value is unwelcome."""
    flags = values["status-flags"]
    if len(flags) != len(("alarm", "fault", "overridden", "out of service")):
        return "does not give its status flags"
    _, in_fault, overridden, out_of_service = flags
    reliability = values.get("reliability")
    if out_of_service or values.get("out-of-service") == 1:
        return "is out of service, so its value is not the sensor's"
    if isinstance(reliability, str) and reliability != "no-fault-detected":
        return f"is in fault ({_in_words(reliability)})"
    if in_fault:
        return "is in fault"
    if overridden:
        return "is overridden, so its value was put there by hand"
    if not math.isfinite(values["present-value"]):
        return "has no value to give"
    return ""


def _text(value: Any) -> str:
    return one_line(value) if isinstance(value, str) else ""


def _in_words(name: str) -> str:
    return name.replace("-", " ")
