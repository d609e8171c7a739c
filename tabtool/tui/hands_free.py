"""Taking a steady reading without a key being pressed."""

from contextlib import suppress

from ..errors import Refused
from ..instruments.instrument_set import InstrumentSet
from ..runner.live_readings import LiveReader, LiveReading


class HandsFree:
    """Decides when the step screen takes a real instrument's reading by itself."""

    def __init__(self, instruments: InstrumentSet, reader: LiveReader) -> None:
        self._instruments = instruments
        self._reader = reader
        self.suspended = False  # for this step, because it was gone back to or its reading was refused

    def toggle(self) -> None:
        self.suspended = False
        with suppress(Refused):  # it holds for now, even if it cannot be remembered
            self._instruments.take_automatically(not self._instruments.automatic)

    def is_due(self, live: LiveReading | None) -> bool:
        if self.suspended or not self._instruments.automatic or not live:
            return False
        return self._reader.is_due(live)

    def hint(self, live: LiveReading) -> str:
        """Say how to turn it on, or what it is waiting for."""
        if not self._instruments.automatic:
            return "F8 takes readings hands-free."
        if self.suspended:
            return "Hands-free (F8): this needs Enter."
        why_not = self._reader.why_not_unasked(live)
        return f"Hands-free (F8): {why_not or 'a bell rings when it is taken'}."
