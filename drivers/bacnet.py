"""Any analog object of a BACnet/IP device, or of a device behind its router. Never tried on a real controller."""

from collections.abc import Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Port, Sample, Talk
from tabtool.instruments.bacnet.addresses import USUAL_PORT, DeviceAddress, ObjectId
from tabtool.instruments.bacnet.points import PointState
from tabtool.instruments.driver import KINDS

_QUANTITIES = ("flow", "dp", "pressure", "temperature", "water_in", "water_out", "air_in", "air_out", "airflow")


class Bacnet(Driver):
    """Reads the object that each quantity's setting names, in the unit that the object gives."""

    title = "BACnet point"
    quantities: tuple[str, ...] = _QUANTITIES
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = dict.fromkeys(_QUANTITIES, "")
    port = Port(udp=USUAL_PORT)
    generic = True
    interval = 0.5
    window = 10.0  # a controller refreshes its values far less often than a meter does
    advice = "Check its address, and that the laptop is on the controls' network."

    def configure(self) -> None:
        from tabtool.instruments.bacnet.client import Client  # bacpypes3 is slow to import

        named = [quantity for quantity in _QUANTITIES if self.settings[quantity]]
        if not named:
            raise Refused("Name the object to read, with a setting like flow=analog-input,1.")
        self.quantities = tuple(named)
        self._objects = {quantity: ObjectId.parse(self.settings[quantity]) for quantity in named}
        self._client = Client(DeviceAddress.parse(self.address), self.patience)

    def sample(self) -> Talk[list[Sample]]:
        states = yield from self._client.points(list(dict.fromkeys(self._objects.values())))
        return [_sample(quantity, object_id, states[object_id]) for quantity, object_id in self._objects.items()]


def _sample(quantity: str, object_id: ObjectId, state: PointState) -> Sample:
    try:
        return Sample(quantity, state.in_base_units(KINDS[quantity]), shown_in=state.symbol)
    except Refused as fault:
        return Sample.unsound(quantity, f"Its object {object_id} {fault}.")
