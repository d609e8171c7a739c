"""A finished run as a correction leaves it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...job.store.journal import Entry
from ...job.store.rows import RunStart
from ...site import ValveModel
from ...steps import Brief, Outcome


class Reread(NamedTuple):
    """One answer, as its run took it and as it reads now."""

    then: Entry
    now: Entry
    model: ValveModel | None  # that a new Kv is from

    @property
    def has_changed(self) -> bool:
        return (self.then.step_json, self.then.answer_json) != (self.now.step_json, self.now.answer_json)


@dataclass(frozen=True)
class CorrectedRun:
    """All that is needed to work a run's outcome out again."""

    start: RunStart
    brief: Brief  # as it would have been, with the corrections
    own: Sequence[Entry]  # its own answers as they read now, with those that were gone back over
    answers: Sequence[Reread]  # all that its results rest on, its own and those that it took over
    recorded: Outcome  # as it first was

    @cached_property
    def changed(self) -> list[Reread]:
        return [answer for answer in self.answers if answer.has_changed]

    @cached_property
    def flow_readings(self) -> dict[str, list[Reread]]:
        """The readings that gave each tag a flow, oldest first."""
        readings: dict[str, list[Reread]] = {}
        for answer in self.answers:
            step = answer.then.step
            if step.gauge and answer.then.answer.value is not None and not step.part:
                readings.setdefault(step.read_at, []).append(answer)
        return readings


def flow_of(entry: Entry) -> float | None:
    """Give the flow that an answer gives, if it gives one."""
    gauge, value = entry.step.gauge, entry.answer.value
    return gauge.flow(value) if gauge and value is not None else None
