"""The demo's meter. Its frames are tabtool's own: `dp=12.34` and a line feed, in base units."""

import re
from collections.abc import Iterable

from tabtool.instruments import Driver, Sample

_FRAME = re.compile(rb"([a-z_]+)=(-?[0-9]+\.[0-9]+)")
_LONGEST = 64


class Simulated(Driver):
    title = "Simulated meter"
    simulated = True

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, chunk: bytes) -> Iterable[Sample]:
        *frames, rest = (self._partial + chunk).split(b"\n")
        self._partial = rest[-_LONGEST:]
        return [Sample(found[1].decode(), float(found[2])) for found in map(_FRAME.fullmatch, frames) if found]
