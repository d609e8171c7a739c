"""BACnet/IP requests as bytes, and replies as plain values. bacpypes3 does the coding, and is slow to import.

Its own network stack is left out: that may broadcast to find a router, and waits for ever on a port that is taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bacpypes3 import apdu, basetypes, npdu, primitivedata
from bacpypes3.ipv4 import bvll
from bacpypes3.pdu import PDU, RemoteStation

from .addresses import DeviceAddress, ObjectId

_HOP_COUNT = 255
_UP_TO_1476_BYTES = 5  # the code for the longest reply that fits a datagram

_TYPE_OF_PROPERTY = {
    "present-value": primitivedata.Real,
    "units": basetypes.EngineeringUnits,
    "status-flags": basetypes.StatusFlags,
    "reliability": basetypes.Reliability,
    "out-of-service": primitivedata.Boolean,
    "object-name": primitivedata.CharacterString,
    "description": primitivedata.CharacterString,
    "vendor-name": primitivedata.CharacterString,
    "model-name": primitivedata.CharacterString,
    "object-identifier": primitivedata.ObjectIdentifier,
    "object-list": primitivedata.ObjectIdentifier,
}


class Property(NamedTuple):
    """A property of an object, or one place in a property that is a list. Place 0 holds the list's length."""

    object: ObjectId
    name: str
    place: int | None = None


class Withheld(NamedTuple):
    """What a device gave in place of a value: the protocol's name for the reason, like unknown-object."""

    reason: str


@dataclass(frozen=True)
class Reply:
    """What a device answered to the request that had this `number`."""

    number: int | None = None
    values: dict[Property, Any] = field(default_factory=dict)
    withheld: Withheld | None = None  # the request failed as a whole
    announced: int | None = None  # the instance number in an I-Am
    no_route: bool = False  # the router cannot reach the device's network


def read_request(device: DeviceAddress, number: int, properties: Sequence[Property]) -> bytes:
    """Ask for one property by ReadProperty, or for several by ReadPropertyMultiple."""
    if len(properties) == 1:
        request = apdu.ReadPropertyRequest(objectIdentifier=tuple(properties[0].object), **_reference(properties[0]))
    else:
        references: dict[ObjectId, list[Any]] = {}
        for wanted in properties:
            references.setdefault(wanted.object, []).append(basetypes.PropertyReference(**_reference(wanted)))
        specifications = [
            basetypes.ReadAccessSpecification(objectIdentifier=tuple(object_id), listOfPropertyReferences=listed)
            for object_id, listed in references.items()
        ]
        request = apdu.ReadPropertyMultipleRequest(listOfReadAccessSpecs=specifications)
    encoded = request.encode()
    encoded.apduInvokeID = number
    encoded.apduMaxResp = _UP_TO_1476_BYTES
    encoded.apduSeg = encoded.apduMor = encoded.apduSA = encoded.apduMaxSegs = 0  # nothing comes in segments
    return _datagram(device, encoded, expects_reply=True)


def who_is_request(device: DeviceAddress) -> bytes:
    """Ask one device, and no other, to announce itself."""
    return _datagram(device, apdu.WhoIsRequest().encode(), expects_reply=False)


def _reference(wanted: Property) -> dict[str, Any]:
    return {"propertyIdentifier": wanted.name, "propertyArrayIndex": wanted.place}


def _datagram(device: DeviceAddress, request: Any, expects_reply: bool) -> bytes:
    message = npdu.NPDU(request.encode().pduData)
    message.pduExpectingReply = expects_reply
    if device.network is not None:
        message.npduDADR = RemoteStation(device.network, device.station)
        message.npduHopCount = _HOP_COUNT
    return bytes(bvll.OriginalUnicastNPDU(message.encode().pduData).encode().pduData)


def reply_in(datagram: bytes, device: DeviceAddress) -> Reply | None:
    """Give what a datagram says, unless it is damaged, from another device, or no answer to anything."""
    try:
        return _decoded(PDU(datagram), device)
    except Exception:  # bacpypes3 raises errors of many kinds on a damaged frame
        return None


def _decoded(data: Any, device: DeviceAddress) -> Reply | None:
    if bvll.LPCI.decode(data).bvlciFunction != bvll.LPCI.originalUnicastNPDU:
        return None
    message = npdu.NPDU.decode(data)
    if message.npduNetMessage == npdu.NPCI.rejectMessageToNetwork:
        rejection = npdu.RejectMessageToNetwork.decode(PDU(message.pduData))
        return Reply(no_route=True) if rejection.rmtnDNET == device.network else None
    if message.npduNetMessage is not None or not _is_from(message.npduSADR, device):
        return None
    return _application_reply(apdu.APDU.decode(PDU(message.pduData)))


def _is_from(source: Any, device: DeviceAddress) -> bool:
    if source is None:
        return device.network is None
    return (source.addrNet, bytes(source.addrAddr)) == (device.network, device.station)


def _application_reply(frame: Any) -> Reply | None:
    if isinstance(frame, apdu.RejectPDU | apdu.AbortPDU):
        return Reply(frame.apduInvokeID, withheld=Withheld(str(frame.apduAbortRejectReason)))
    content = apdu.APCISequence.decode(frame)
    if isinstance(content, apdu.IAmRequest):
        return Reply(announced=int(content.iAmDeviceIdentifier[1]))
    if isinstance(content, apdu.Error):
        return Reply(frame.apduInvokeID, withheld=Withheld(str(content.errorCode)))
    if isinstance(content, apdu.ReadPropertyACK):
        answered = _property(content.objectIdentifier, content)
        return Reply(frame.apduInvokeID, {answered: _plain_value(answered, content.propertyValue)})
    if isinstance(content, apdu.ReadPropertyMultipleACK):
        return Reply(frame.apduInvokeID, _several_values(content))
    return None


def _several_values(content: Any) -> dict[Property, Any]:
    values = {}
    for of_object in content.listOfReadAccessResults:
        for result in of_object.listOfResults:
            answered = _property(of_object.objectIdentifier, result)
            error = result.readResult.propertyAccessError
            if error is None:
                values[answered] = _plain_value(answered, result.readResult.propertyValue)
            else:
                values[answered] = Withheld(str(error.errorCode))
    return values


def _property(object_id: Any, reference: Any) -> Property:
    place = reference.propertyArrayIndex
    return Property(_object_id(object_id), str(reference.propertyIdentifier), None if place is None else int(place))


def _object_id(value: Any) -> ObjectId:
    return ObjectId(int(value[0]), int(value[1]))


def _plain_value(answered: Property, value: Any) -> Any:
    """Give a value as a number, a text, an `ObjectId` or a tuple of flags. An enumeration is given by its name."""
    wanted_type = primitivedata.Unsigned if answered.place == 0 else _TYPE_OF_PROPERTY[answered.name]
    try:
        cast = value.cast_out(wanted_type)
    except Exception:  # one odd property must not cost the others in its reply
        return Withheld("invalid-data-type")
    if isinstance(cast, primitivedata.ObjectIdentifier):
        return _object_id(cast)
    if isinstance(cast, primitivedata.BitString):
        return tuple(bool(bit) for bit in cast)
    if isinstance(cast, primitivedata.Enumerated | str):
        return str(cast)
    return float(cast)
