"""TUF-2000 clamp-on ultrasonic flow meters, after chapter 7 of the TUF-2000M manual."""

from collections.abc import Mapping
from typing import ClassVar

from tabtool.instruments import ModbusDriver, Port, Sample, Talk

# A wire address, which is the manual's number less one, and a count of registers. No two counts are the same, so that
# one reply cannot be taken for another.
_FLOW = 0, 10
_TEMPERATURES = 32, 4
_ERRORS = 71, 1
_SIGNAL = 91, 3

# Error bits. The first six spoil the flow.
_FLOW_ERRORS = ("no signal", "weak signal", "poor signal", "empty pipe", "hardware fault", "gain still adjusting")
_MEMORY_ERRORS = 1 << 8 | 1 << 10 | 1 << 11
_TEMPERATURE_ERROR = 1 << 12

_GOOD_QUALITY = 60  # of 99. It is what one installer aims for, and not the maker's figure


class Tuf2000(ModbusDriver):
    """Reads a meter's flow and two temperatures, with the error bits that say whether to believe them."""

    title = "TUF-2000 flow meter"
    quantities = ("flow", "water_in", "water_out")
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"device": "1", "framing": ("ascii", "rtu")}
    port = Port(9600, tcp=502)
    interval = 0.5
    window = 20.0  # it damps over 10 s, so a shorter window would call it steady too soon
    advice = "Its menu M63 must match the framing, ascii or rtu. M62 holds its baud rate and M46 its address."

    def start(self) -> Talk[None]:
        return self.synchronise(*_ERRORS)

    def sample(self) -> Talk[list[Sample]]:
        flows = yield from self.registers(*_FLOW)
        (errors,) = yield from self.registers(*_ERRORS)
        signal, *_ = yield from self.registers(*_SIGNAL)
        temperatures = yield from self.registers(*_TEMPERATURES)

        self.warning = _warning(errors, quality=signal & 0xFF)
        return [
            self._flow(flows[:2], errors),
            self._temperature("water_in", temperatures[:2], errors),
            self._temperature("water_out", temperatures[2:], errors),
        ]

    def _flow(self, words: list[int], errors: int) -> Sample:
        # It goes on giving a likely flow while it has no signal.
        reported = [text for bit, text in enumerate(_FLOW_ERRORS) if errors >> bit & 1]
        if reported:
            return Sample.unsound("flow", f"It reports: {', '.join(reported)}.")
        return Sample.of("flow", self.number(words, "float32"), "m3/h")

    def _temperature(self, quantity: str, words: list[int], errors: int) -> Sample:
        if errors & _TEMPERATURE_ERROR:
            return Sample.unsound(quantity, "It reports a fault in its temperature circuit.")
        return Sample(quantity, self.number(words, "float32"))


def _warning(errors: int, quality: int) -> str:
    if errors & _MEMORY_ERRORS:
        return "It reports a checksum error in its memory. Check its pipe settings."
    if quality < _GOOD_QUALITY:
        return f"Its signal quality is {quality}, under {_GOOD_QUALITY}. Reseat the transducers."
    return ""
