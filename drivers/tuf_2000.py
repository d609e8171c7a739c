"""TUF-2000 clamp-on ultrasonic flow meters, after chapter 7 of the TUF-2000M manual."""

from collections.abc import Mapping
from typing import ClassVar

from tabtool.instruments import Port, Sample, Talk

from .registers import ModbusDriver, number

# Wire addresses, which are the manual's numbers less one. No two requests are for the same count.
_FLOW, _TEMPERATURES, _ERRORS, _SIGNAL = (0, 10), (32, 4), (71, 1), (91, 3)
_FLOW_ERRORS = ("no signal", "weak signal", "poor signal", "empty pipe", "hardware fault", "gain still adjusting")
_MEMORY_ERRORS, _TEMPERATURE_ERROR = 1 << 8 | 1 << 10 | 1 << 11, 1 << 12
_GOOD_QUALITY = 60


class Tuf2000(ModbusDriver):
    title = "TUF-2000 flow meter"
    quantities = ("flow", "water_in", "water_out")
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"device": "1", "framing": ("ascii", "rtu")}
    port = Port(9600, tcp=502)
    interval, window = 0.5, 20.0  # it damps over 10 s, so a shorter window would call it steady too soon
    advice = "Its menu M63 must match the framing, ascii or rtu. M62 holds its baud rate and M46 its address."

    def start(self) -> Talk[None]:
        return self.synchronise(*_ERRORS)

    def sample(self) -> Talk[list[Sample]]:
        flows = yield from self.registers(*_FLOW)
        (errors,) = yield from self.registers(*_ERRORS)
        quality = (yield from self.registers(*_SIGNAL))[0] & 0xFF
        temperatures = yield from self.registers(*_TEMPERATURES)

        self.warning = ""
        if errors & _MEMORY_ERRORS:
            self.warning = "It reports a checksum error in its memory. Check its pipe settings."
        elif quality < _GOOD_QUALITY:
            self.warning = f"Its signal quality is {quality}, under {_GOOD_QUALITY}. Reseat the transducers."
        # It goes on giving a likely flow while it has no signal.
        if spoilt := ", ".join(text for bit, text in enumerate(_FLOW_ERRORS) if errors >> bit & 1):
            samples = [Sample.unsound("flow", f"It reports: {spoilt}.")]
        else:
            samples = [Sample.of("flow", number(flows[:2], "float32"), "m3/h")]
        for quantity, words in (("water_in", temperatures[:2]), ("water_out", temperatures[2:])):
            if errors & _TEMPERATURE_ERROR:
                samples.append(Sample.unsound(quantity, "It reports a fault in its temperature circuit."))
            else:
                samples.append(Sample(quantity, number(words, "float32")))
        return samples
