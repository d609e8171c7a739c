"""The connected meter, as it fills a cell of the worksheet."""

from dataclasses import dataclass, field

from ...job import Job
from ...job.store.journal import Entry
from ...runner.live_readings import Instruments, LiveReader, LiveReading, WrongLocation
from ...runner.worksheet import Sampled
from ...steps import Read
from ...units import UnitSystem


@dataclass
class _Cell:
    """What a `LiveReader` follows in place of a run."""

    job: Job
    step: Read
    entries: list[Entry] = field(default_factory=list)


class CellMeter:
    """Offers what the meter reads for one cell at a time, with the same care as a procedure's step."""

    def __init__(self, job: Job, instruments: Instruments) -> None:
        self._cell = _Cell(job, Read(at="", text=""))
        self._reader = LiveReader(self._cell, instruments)

    @property
    def step(self) -> Read:
        return self._cell.step

    def watch(self, tag: str, quantity: str) -> None:
        """Move on to a cell. Only what is read from now on counts for it."""
        self._cell.step = Read(at=tag, quantity=quantity, text="")
        self._reader.begin()

    def offer(self) -> LiveReading | None:
        return self._reader.offer()

    def take(self, offer: LiveReading) -> Sampled:
        """Accept a steady reading. Raise `WrongLocation` if the meter may still be on the last valve."""
        typed = self._reader.reading(offer)
        return Sampled(typed.answer["value"], entered=typed.entered, **typed.origin)

    def vouch(self, doubt: WrongLocation) -> None:
        self._reader.vouch(doubt)

    def check_typed(self, text: str, units: UnitSystem) -> None:
        """Refuse once a typed reading that is far from what the meter shows."""
        self._reader.typed_instead(self.step, text, units)
