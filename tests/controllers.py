"""BACnet devices served by bacpypes3's own stack, on loopback with a /32 address, which has no broadcast."""

import asyncio
import secrets
import socket
import threading
from functools import cache

from bacpypes3.app import Application
from bacpypes3.basetypes import StatusFlags
from bacpypes3.errors import UnrecognizedService
from bacpypes3.ipv4.link import NormalLinkLayer
from bacpypes3.local.device import DeviceObject
from bacpypes3.local.networkport import NetworkPortObject
from bacpypes3.object import AnalogInputObject, AnalogValueObject, BinaryValueObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.vlan import VirtualNetwork

_CLASSES = {"analog-input": AnalogInputObject, "analog-value": AnalogValueObject}
FAULT, OVERRIDDEN, OUT_OF_SERVICE, ALARM = ([0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0])


@cache
def _with_live_value(kind):
    class Live(kind):
        source = None

        async def read_property(self, attr, index=None):
            if self.source and str(attr) in ("present-value", "presentValue"):
                self.presentValue = self.source()
            return await super().read_property(attr, index)

    return Live


def point(identifier, name, value, units, flags=(0, 0, 0, 0), **more):
    """An analog object. `value` may be a function, which is called at each reading."""
    made = _with_live_value(_CLASSES[identifier.partition(",")[0]])(
        objectIdentifier=identifier,
        objectName=name,
        presentValue=0.0 if callable(value) else value,
        units=units,
        statusFlags=StatusFlags(list(flags)),
        **more,
    )
    if callable(value):
        made.source = value
    return made


def valve_points(flow, setpoint=100.0, position=60.0, units="liters-per-second", flags=(0, 0, 0, 0)):
    """A made-up electronic valve. Its object numbers are no maker's."""
    return [
        point("analog-input,1", "Flow", flow, units, flags),
        point("analog-value,1", "Setpoint", setpoint, "percent"),
        point("analog-input,2", "Position", position, "percent"),
    ]


def switch(instance, name):
    return BinaryValueObject(objectIdentifier=("binary-value", instance), objectName=name, presentValue="active")


class Device(Application):
    """Keeps the kind of each request that it is sent."""

    reads_several = True

    async def indication(self, apdu):
        self.requests.append(type(apdu).__name__)
        await super().indication(apdu)

    async def do_ReadPropertyMultipleRequest(self, apdu):
        if not self.reads_several:
            raise UnrecognizedService
        await super().do_ReadPropertyMultipleRequest(apdu)


class Controls:
    """A building's controllers, running in a thread until the block ends."""

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.devices = {}  # by address
        self._trunks = {}
        self._links = []
        return self

    def __exit__(self, *_):
        async def close():
            for link in self._links:
                link.close()
            await asyncio.sleep(0)

        self._do(close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _do(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def device(self, objects, instance=None, name="Controller"):
        """Add a device on a port of its own, and give its address."""
        return self._do(self._on_ip(objects, instance, name, network=None))

    def router(self, network):
        """Add a router to a trunk that exists only in memory, and give its address."""

        async def start():
            trunk = f"trunk {secrets.token_hex(4)}"
            VirtualNetwork(trunk)
            address = await self._on_ip([_trunk_port(trunk, network, 0)], None, "Router", network=1)
            self._trunks[address] = trunk, network
            return address

        return self._do(start())

    def behind(self, router, station, objects, instance=None, name="Controller"):
        """Add a device on a router's trunk, and give its address."""
        trunk, network = self._trunks[router]
        address = f"{router}/{network}:{station}"

        async def start():
            self.devices[address] = self._application([*objects, _trunk_port(trunk, network, station)], instance, name)

        self._do(start())
        return address

    def _application(self, objects, instance, name):
        own = DeviceObject(objectIdentifier=("device", instance or 1000 + len(self.devices)), objectName=name)
        application = Device.from_object_list([own, *objects])
        application.requests = []
        return application

    async def _on_ip(self, objects, instance, name, network):
        bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        bound.bind(("127.0.0.1", 0))
        port = bound.getsockname()[1]
        own_address = IPv4Address(f"127.0.0.1/32:{port}")
        application = self._application(objects, instance, name)
        link = NormalLinkLayer(own_address, bind_socket=bound)
        application.nsap.bind(link, net=network, address=own_address)
        await asyncio.gather(*link.server._transport_tasks)
        assert link.server.broadcast_address is None
        self._links.append(link)
        self.devices[f"127.0.0.1:{port}"] = application
        return f"127.0.0.1:{port}"


def _trunk_port(trunk, network, station):
    return NetworkPortObject(
        objectIdentifier=("network-port", 2),
        objectName="Trunk",
        networkType="virtual",
        networkInterfaceName=trunk,
        protocolLevel="bacnet-application",
        networkNumber=network,
        macAddress=bytes([station]),
    )
