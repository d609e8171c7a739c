"""Handheld clamp-on flow meters of the TDS-100H family, by the text commands that their manuals call Fuji's."""

import re
from collections.abc import Mapping
from typing import ClassVar

from tabtool.errors import Refused
from tabtool.instruments import Driver, Garbled, Port, Sample, Talk

# Each command's reply, without its checksum. No two can be taken for each other.
_FLOW = re.compile(rb"(?P<value>[-+][0-9]\.[0-9]{6}E[-+][0-9]{2}) *(?P<unit>[!-~]*) *")
_SIGNAL = re.compile(rb".*\bQ= *(?P<quality>[0-9]{1,2}) *")
_SERIAL = re.compile(rb" *(?P<serial>[0-9][0-9A-Za-z]*) *")
_WITH_CHECKSUM = re.compile(rb"(?P<text>.*)!(?P<checksum>[0-9A-Fa-f]{2})")

# Volumes are spelt as in the menu of the TUF-2000M, whose manual shows a flow in `m3/d`. The handhelds' show no unit.
_LITRES = {"m3": 1000.0, "l": 1.0, "gal": 3.785411784, "igl": 4.54609}
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "hr": 3600, "d": 86400}
_GOOD_QUALITY = 60  # of 99. It is what one installer aims for, and not the maker's figure


class Tds100h(Driver):
    """Polls a meter's flow, and the signal quality that says whether to believe it."""

    title = "TDS-100H flow meter"
    quantities = ("flow",)
    options: ClassVar[Mapping[str, str | tuple[str, ...]]] = {"volume": ("auto", *_LITRES)}
    port = Port(baud=None)
    interval = 0.5
    window = 20.0  # as for the TUF-2000, which damps over 10 s
    medium = "water"
    advice = "Check its baud rate. Wire only pins 2, 3 and 5: pins 1 and 8 carry the charger's supply."

    def start(self) -> Talk[None]:
        reply = yield from self._ask(b"ESN", _SERIAL)
        self.serial = reply["serial"].decode()

    def sample(self) -> Talk[list[Sample]]:
        flow = yield from self._ask(b"DQH", _FLOW)
        signal = yield from self._ask(b"DL", _SIGNAL)
        quality = int(signal["quality"])
        if quality < _GOOD_QUALITY:  # it may be holding its last good flow, and has no other way to say so
            raise Refused(f"Its signal quality is {quality}, under {_GOOD_QUALITY}. Reseat the transducers.")
        unit = flow["unit"].decode().lower()
        self.warning = ""
        if not unit:
            unit = self._unit_from_settings()
            self.warning = f"It does not say its unit, and is taken to give {unit}. Compare it with the display."
        volume, _, period = unit.partition("/")
        period = period or "h"  # which is what was asked for
        if volume not in _LITRES or period not in _SECONDS:
            raise Refused(f"It gives its flow in '{unit}'. Set it to cubic metres, litres or gallons.")
        litres_a_second = float(flow["value"]) * _LITRES[volume] / _SECONDS[period]
        return [Sample("flow", litres_a_second, shown_in=unit)]

    def _unit_from_settings(self) -> str:
        if self.settings["volume"] == "auto":
            raise Refused(f"It does not say its unit. Set volume to the one on its display: {', '.join(_LITRES)}.")
        return f"{self.settings['volume']}/h"

    def _ask(self, command: bytes, form: re.Pattern[bytes]) -> Talk[re.Match[bytes]]:
        """Send a command with the prefix that asks for a checksum, and give its checked reply."""

        def parse(line: bytes) -> re.Match[bytes] | None:
            text, _, _ = line.strip(b"\n").rpartition(b"!")
            return form.fullmatch(text)

        line = yield from self.wire.ask(b"P" + command + b"\r", b"\r", fits=parse)
        reply = parse(line)
        if not (reply and _has_sound_checksum(line.strip(b"\n"))):
            raise Garbled(line)
        return reply


def _has_sound_checksum(line: bytes) -> bool:
    """Say whether a line ends in `!` and the low byte of the sum of all that is before it."""
    parts = _WITH_CHECKSUM.fullmatch(line)
    return parts is not None and int(parts["checksum"], 16) == sum(parts["text"]) & 0xFF
