"""One row of the journal."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Literal

from .rows import Answered, Correction, RunFinish, RunStart

EntryKind = Literal["start", "answer", "finish", "carry-on", "site", "fact", "correction"]
# The sources of an answer, other than an instrument.
TYPED = "typed"
SIMULATED = "simulated"

FORK = "~"  # in the name of a run, before where it forked


@dataclass(frozen=True, kw_only=True)
class Entry(Answered):
    """One row. Read its JSON through `step`, `answer`, `detail`, `start` and `finish`."""

    kind: EntryKind
    run: str = ""  # where two copies went on with one run, the later one's part reads as `run~turn.digest`
    turn: int = 0  # its place in the run
    technician: str
    time: datetime = field(default_factory=lambda: datetime.now().astimezone())
    source: str | None = None  # typed, simulated or the instrument
    serial: str | None = None
    entered: str | None = None
    digest: str = field(default="", compare=False)  # this and what follows are given by the journal
    laptop: str = field(default="", compare=False)
    clock: int = field(default=0, compare=False)  # what to order by, since `time` jumps with the laptop's clock
    # Where corrections have changed how it reads: the row as it is stored, and those that replaced its answer.
    original: "Entry | None" = field(default=None, compare=False, repr=False)
    corrections: "tuple[Entry, ...]" = field(default=(), compare=False, repr=False)

    @property
    def as_recorded(self) -> "Entry":
        return self.original or self

    @cached_property
    def correction(self) -> Correction:
        """What a `correction` row holds beside its answer."""
        return Correction.from_json(self.detail_json)

    @cached_property
    def start(self) -> RunStart:
        """What a `start` row holds."""
        return RunStart.from_json(self.detail_json)

    @cached_property
    def finish(self) -> RunFinish:
        """What a `finish` row holds."""
        return RunFinish.from_json(self.detail_json)

    @property
    def row(self) -> str:
        """What people call the row by: the start of its digest, which is the same in every copy of the job."""
        return self.digest[:8]

    @property
    def stamp(self) -> str:
        return self.time.isoformat(timespec="milliseconds")

    @property
    def started_as(self) -> str:
        """The run of its `start` row."""
        return self.run.partition(FORK)[0]

    def leads_to(self, run: str) -> bool:
        """Whether it is in `run`, or in the part that `run` shared before it forked."""
        if not run.startswith(self.run + FORK):
            return run == self.run
        forked_at, _, _ = run.removeprefix(self.run + FORK).partition(".")
        return self.turn < int(forked_at)
