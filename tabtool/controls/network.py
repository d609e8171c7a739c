"""Reading and browsing the devices on a building's network."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple, TypeVar

from ..errors import Refused
from ..instruments.bacnet.addresses import USUAL_PORT, DeviceAddress, ObjectId
from ..instruments.bacnet.client import Client, DeviceInfo
from ..instruments.bacnet.points import PointState
from ..instruments.datagrams import DatagramLink
from ..instruments.executor import LinkPerformer
from ..instruments.wire import Silence, Talk
from ..site import Site
from .bindings import Binding
from .matching import Matcher, without_rivals
from .polling import PointReading

T = TypeVar("T")
# These are our own judgement.
PATIENCE = 1.5  # seconds for a reply, which may have to wait for its turn on a slow trunk
_TRIES = 2


def _client(device: DeviceAddress) -> Client:
    return Client(device, PATIENCE, _TRIES)


def _converse(device: DeviceAddress, talk: Talk[T], still_wanted: Callable[[], bool] = lambda: True) -> T:
    """Carry out a talk with a device on a socket of its own, which no earlier talk's late reply can reach."""
    with closing(DatagramLink(device.endpoint, USUAL_PORT)) as link:
        perform = LinkPerformer(link)
        try:
            request = next(talk)
            while still_wanted():
                request = talk.send(perform(request))
        except StopIteration as end:
            result: T = end.value
            return result
        except Silence as silence:
            raise Refused(f"The device at {device} does not answer.") from silence
    raise Refused("It was called off.")


class Network:
    """The real controls. Several threads may read at once, but no two from one device."""

    title = "Building controls (BACnet)"
    # These are our own judgement. A controller refreshes its values far less often than a meter does.
    interval = 1.0
    window = 10.0

    def __init__(self) -> None:
        self._clients: dict[DeviceAddress, Client] = {}
        self._recognised: set[tuple[DeviceAddress, int]] = set()

    def read(self, bindings: Sequence[Binding]) -> list[PointReading]:
        """Read points that are all of one device."""
        device = bindings[0].device
        try:
            states = _converse(device, self._states(device, bindings))
        except Refused as fault:
            return [PointReading(fault=str(fault))] * len(bindings)
        return [_reading(binding, states[binding.object]) for binding in bindings]

    def _states(self, device: DeviceAddress, bindings: Sequence[Binding]) -> Talk[dict[ObjectId, PointState]]:
        client = self._clients.setdefault(device, _client(device))
        for binding in bindings:
            if binding.instance is None or (device, binding.instance) in self._recognised:
                continue
            is_that_device = yield from client.is_instance(binding.instance)
            if not is_that_device:
                raise Refused(f"The device at {device} is not number {binding.instance}. Its address may have changed.")
            self._recognised.add((device, binding.instance))
        return (yield from client.points(list(dict.fromkeys(binding.object for binding in bindings))))


def _reading(binding: Binding, state: PointState) -> PointReading:
    try:
        return PointReading(binding.kind.value_of(state))
    except Refused as fault:
        return PointReading(fault=f"Its {binding.kind.label} ({binding.where}) {fault}.")


def identify(device: DeviceAddress) -> DeviceInfo:
    return _converse(device, _client(device).identify())


class BrowsedObject(NamedTuple):
    """An analog object, as its device describes it."""

    object: ObjectId
    name: str
    description: str
    state: PointState


class BrowsedDevice(NamedTuple):
    """A device with its analog objects."""

    address: DeviceAddress
    info: DeviceInfo
    objects: list[BrowsedObject]

    def binding(self, found: BrowsedObject, tag: str, point: str) -> Binding:
        return Binding(tag, point, self.address, found.object, self.info.instance, found.name)

    def suggestions(self, site: Site) -> tuple[list[Binding], list[str]]:
        """Give the bindings that the names suggest, and a remark on each point that several objects fit."""
        matcher = Matcher(site)
        suggested = []
        for found in self.objects:
            match = matcher.match((found.name, found.description), self.info.name, found.state)
            if match:
                suggested.append(self.binding(found, match.item.tag, match.kind.name))
        return without_rivals(suggested)


def browse(device: DeviceAddress, still_wanted: Callable[[], bool] = lambda: True) -> BrowsedDevice:
    """Read a device's analog objects. That takes minutes for a large one, so it can be called off."""

    def talk() -> Talk[BrowsedDevice]:
        client = _client(device)
        info = yield from client.identify()
        objects = yield from client.analog_objects(info.instance)
        names = yield from client.texts(objects, "object-name")
        descriptions = yield from client.texts(objects, "description")
        states = yield from client.points(objects)
        found = [BrowsedObject(key, names[key], descriptions[key], states[key]) for key in objects]
        return BrowsedDevice(device, info, found)

    return _converse(device, talk(), still_wanted)
