"""The demo's meter. Its frames are tabtool's own: `dp=12.34` and a line feed, in base units."""

import re

from tabtool.instruments import Driver, Sample, Talk
from tabtool.steps import QUANTITIES

_FRAME = re.compile(rb"([a-z_]+)=(-?[0-9]+\.[0-9]+)")


class Simulated(Driver):
    title = "Simulated meter"
    quantities = tuple(QUANTITIES)
    simulated = True
    interval, window = 0.0, 0.0

    def sample(self) -> Talk[list[Sample]]:
        found = _FRAME.fullmatch((yield from self.wire.until(b"\n")))
        return [Sample(found[1].decode(), float(found[2]))] if found else []
