"""Reading Modbus registers, with pymodbus to frame and check them. Nothing here can write to a device."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ..errors import Refused
from .driver import Driver
from .links import BAUD_RATES, BLE, SOCKET, TCP
from .wire import Silence, Talk

REGISTER_TYPES = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}  # as `struct` spells them
READ_HOLDING, READ_INPUT = 3, 4  # function codes
SERIAL_DEVICES, TCP_DEVICES = range(1, 248), range(256)  # the addresses that the protocol allows
_EXCEPTION_BIT = 0x80  # set in the function code of a refusal
_EXCEPTIONS = {
    1: "no such function",
    2: "no such register",
    3: "bad value",
    4: "device failure",
    6: "busy",
    10: "no device at that address",
    11: "no device at that address",
}
_PASSING_EXCEPTIONS = (6, 11)  # it is busy, or a gateway got no answer from it. Either is a lost reply
_OWED_REPLIES = 0.2  # seconds in which replies that were held up are let pass; our own judgement
# RTU frames are parted by silence: 3.5 characters of 11 bits, and at high baud rates a fixed time.
_GAP_BITS = 3.5 * 11
_LEAST_GAP = 0.00175  # seconds
_USUAL_BAUD = 9600  # behind a gateway whose rate is not given


def words_in(type_name: str) -> int:
    return struct.calcsize(f">{REGISTER_TYPES[type_name]}") // 2


class _Shape(NamedTuple):
    """How a reply must begin, and its length in bytes."""

    opening: bytes
    length: int


class _Read(NamedTuple):
    """The registers that a request asks for."""

    address: int
    words: int
    function: int

    def looks_like(self, other: "_Read") -> bool:
        """Say whether their serial replies cannot be told apart. A reply does not repeat the address."""
        return (self.words, self.function) == (other.words, other.function)


class _Transaction:
    """One request for registers, framed, and how to find its reply."""

    def __init__(self, framing: str, device: int, previous_id: int, read: _Read) -> None:
        # pymodbus is slow to import, and most commands never need it.
        from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
        from pymodbus.pdu import DecodePDU
        from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

        address, count, function = read
        framer_class = {"rtu": FramerRTU, "ascii": FramerAscii, "tcp": FramerSocket}[framing]
        request_class = ReadHoldingRegistersRequest if function == READ_HOLDING else ReadInputRegistersRequest
        self._framer = framer_class(DecodePDU(is_server=False))
        self._framing = framing
        self._device = device
        self._count = count
        self.id = self._framer.next_transaction_id(previous_id)
        self.request = self._framer.buildFrame(
            request_class(address=address, count=count, dev_id=device, transaction_id=self.id)
        )
        self.reply = self._shape(bytes([function, 2 * count]), data_length=2 * count)
        self._refusal = self._shape(bytes([function | _EXCEPTION_BIT]), data_length=1)

    def _shape(self, known: bytes, data_length: int) -> _Shape:
        frame = self._framer.encode(known + bytes(data_length), self._device, self.id)
        # The data, and then a checksum. ASCII spells each byte as two, and ends a frame with CR LF.
        unknown = {"rtu": data_length + 2, "ascii": 2 * data_length + 4, "tcp": data_length}[self._framing]
        return _Shape(frame[:-unknown], len(frame))

    def cut(self, buffer: bytes) -> tuple[bytes, bytes] | None:
        """Find the reply's payload. pymodbus would drop the whole buffer for the noise or the echo in front of it."""
        if self.request.startswith(buffer):  # so far, it may be only the echo
            return None
        received = buffer.removeprefix(self.request)
        for opening, length in (self.reply, self._refusal):
            for at in range(len(received) - length + 1):
                if not received.startswith(opening, at):
                    continue
                *_, payload = self._framer.decode(received[at : at + length])
                if len(payload) in (2, 2 + 2 * self._count):
                    return payload, received[at + length :]
        return None


class ModbusDriver(Driver):
    """A driver that reads Modbus registers. Its `options` must hold `device` and `framing`.

    A `tcp://` address means Modbus TCP, whatever the framing.
    """

    def configure(self) -> None:
        self._framing = "tcp" if self.address.startswith(TCP) else self.settings["framing"]
        devices = TCP_DEVICES if self._framing == "tcp" else SERIAL_DEVICES
        self._device = self.whole_number("device", devices[0], devices[-1])
        self._transaction_id = 0
        self._last_read: _Read | None = None
        self._payloads: dict[_Read, bytes] = {}  # the last reply to each
        if self._framing == "rtu":
            self.gap = max(self.gap, _GAP_BITS / self._baud(), _LEAST_GAP)

    def _baud(self) -> int:
        if "baud" in self.settings:
            return self.whole_number("baud", BAUD_RATES[0], BAUD_RATES[-1])
        if self.port and self.port.baud and not self.address.startswith((SOCKET, BLE)):
            return self.port.baud
        return _USUAL_BAUD

    def registers(self, address: int, count: int, function: int = READ_HOLDING) -> Talk[list[int]]:
        """Read registers in one request. `address` is as sent on the wire, from 0."""
        read = _Read(address, count, function)
        last_read = self._last_read
        is_ambiguous = self._framing != "tcp" and last_read is not None and read.looks_like(last_read)
        if is_ambiguous:
            yield from self.wire.settle()
        transaction = _Transaction(self._framing, self._device, self._transaction_id, read)
        self._transaction_id = transaction.id
        yield from self.wire.send(transaction.request)
        payload = yield from self.wire.frame(transaction.cut, transaction.request, transaction.reply.length)
        if last_read and is_ambiguous and self._payloads[last_read] == payload != self._payloads.get(read):
            with suppress(Silence):  # it may be the last reply over again, with the true one still to come
                payload = yield from self.wire.frame(transaction.cut)
        self._last_read = read
        self._payloads[read] = payload
        if payload[0] & _EXCEPTION_BIT:
            code = payload[1]
            why = f"It declines to give register {read.address}: {_EXCEPTIONS.get(code, f'exception {code}')}."
            raise Silence(why) if code in _PASSING_EXCEPTIONS else Refused(why)
        return list(struct.unpack(f">{read.words}H", payload[2:]))

    def synchronise(self, address: int, count: int, function: int = READ_HOLDING) -> Talk[None]:
        """Read registers only to see that the device answers, and let any replies that it still owes pass.

        It is for `start`. A serial reply does not say which request it answers.
        """
        yield from self.registers(address, count, function)
        yield from self.wire.pause(0.0 if self._framing == "tcp" else _OWED_REPLIES)

    @staticmethod
    def number(words: Sequence[int], type_name: str, low_first: bool = True) -> float:
        """Give the number that one or two registers hold, as one of the `REGISTER_TYPES`."""
        high_first = reversed(words) if low_first else words
        packed = struct.pack(f">{len(words)}H", *high_first)
        (value,) = struct.unpack(f">{REGISTER_TYPES[type_name]}", packed)
        return float(value)
