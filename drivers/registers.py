"""Reading Modbus registers, with pymodbus to frame and check them. Nothing here can write to a device."""

import struct
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Silence, Talk

if TYPE_CHECKING:
    from pymodbus.framer import FramerBase

TYPES = {"uint16": "H", "int16": "h", "uint32": "I", "int32": "i", "float32": "f"}
_EXCEPTIONS = {1: "no such function", 2: "no such register", 3: "bad value", 4: "device failure", 6: "busy"}
_EXCEPTIONS |= dict.fromkeys((10, 11), "no device at that address")


def words_in(type_name: str) -> int:
    return struct.calcsize(f">{TYPES[type_name]}") // 2


def number(words: Sequence[int], type_name: str, low_first: bool = True) -> float:
    packed = struct.pack(f">{len(words)}H", *(reversed(words) if low_first else words))
    return float(struct.unpack(f">{TYPES[type_name]}", packed)[0])


class ModbusDriver(Driver):
    """Has the settings `device` and `framing`. A `tcp://` address means Modbus TCP, whatever the framing."""

    def configure(self) -> None:
        self._framing = "tcp" if self.address.startswith("tcp://") else self.settings["framing"]
        self._device = self.whole_number("device", *((0, 255) if self._framing == "tcp" else (1, 247)))
        self._transaction = 0

    def registers(self, address: int, count: int, function: int = 3) -> Talk[list[int]]:
        from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

        framer = self._framer()
        self._transaction = framer.next_transaction_id(self._transaction)
        kind = ReadHoldingRegistersRequest if function == 3 else ReadInputRegistersRequest
        request = framer.buildFrame(
            kind(address=address, count=count, dev_id=self._device, transaction_id=self._transaction)
        )
        shapes = (
            self._shape(framer, bytes([function, 2 * count]), 2 * count),
            self._shape(framer, bytes([function | 0x80]), 1),
        )

        def cut(buffer: bytes) -> tuple[bytes, bytes] | None:
            """pymodbus drops a whole buffer for the noise or the echo in front of a reply, so the reply is sought."""
            reply = b"" if request.startswith(buffer) else buffer.removeprefix(request)
            for opening, size in shapes:
                for at in range(len(reply) - size + 1):
                    if reply.startswith(opening, at) and (payload := framer.decode(reply[at : at + size])[3]):
                        return (payload, b"") if len(payload) in (2, 2 + 2 * count) else None
            return None

        yield from self.wire.send(request)
        try:
            payload = yield from self.wire.frame(cut, echo=request)
        except Silence:
            if len(damaged := self.wire.buffer.removeprefix(request)) >= shapes[0][1]:
                raise Garbled(damaged) from None
            raise
        if payload[0] & 0x80:
            why = _EXCEPTIONS.get(payload[1], f"exception {payload[1]}")
            raise Refused(f"It declines to give register {address}: {why}.")
        return list(struct.unpack(f">{count}H", payload[2:]))

    def synchronise(self, address: int, count: int, function: int = 3) -> Talk[None]:
        """A serial reply does not say what it answers, so one still owed from before a silence is let pass."""
        yield from self.registers(address, count, function)
        yield from self.wire.pause(0.0 if self._framing == "tcp" else 0.2)

    def _framer(self) -> "FramerBase":
        from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
        from pymodbus.pdu import DecodePDU

        return {"rtu": FramerRTU, "ascii": FramerAscii, "tcp": FramerSocket}[self._framing](DecodePDU(is_server=False))

    def _shape(self, framer: "FramerBase", known: bytes, unknown: int) -> tuple[bytes, int]:
        """How a reply must begin, and its length."""
        frame = framer.encode(known + bytes(unknown), self._device, self._transaction)
        tail = {"rtu": unknown + 2, "ascii": 2 * unknown + 4, "tcp": unknown}[self._framing]
        return frame[:-tail], len(frame)
