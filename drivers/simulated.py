"""The demo's meter. Its frames are tabtool's own: `dp=12.34` and a line feed, in base units."""

import re

from tabtool.instruments import Driver, Sample, Talk
from tabtool.steps import QUANTITIES

_FRAME = re.compile(rb"(?P<quantity>[a-z_]+)=(?P<value>-?[0-9]+\.[0-9]+)")


class Simulated(Driver):
    """Reads whatever a simulated building sends."""

    title = "Simulated meter"
    quantities = tuple(QUANTITIES)
    simulated = True
    interval = 0.0
    window = 0.0

    def sample(self) -> Talk[list[Sample]]:
        line = yield from self.wire.until(b"\n")
        frame = _FRAME.fullmatch(line)
        if not frame:
            return []
        return [Sample(frame["quantity"].decode(), float(frame["value"]))]
