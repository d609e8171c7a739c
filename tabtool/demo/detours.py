"""The demo's two detours: a room that is locked at first, and a technician who picks their own next stop."""

from typing import NamedTuple

from ..runner import Run
from ..steps.json_protocol import Json

_LOCKED_ROOM = "FCU-1.3"
_FAR_FROM_THE_STAIRS = ("FCU-2.1", "FCU-2.4")  # a method may start from either end of the floor
_BY_THE_STAIRS = "FCU-2.2"


class Detour(NamedTuple):
    """What the simulated technician answers in place of a step, and what a user is told of it."""

    answer: Json
    hint: str


def detour_at(run: Run) -> Detour | None:
    """Give the detour that the demo makes at the run's present step. Each is made only on the first trip there."""
    step = run.step
    if step.at not in (_LOCKED_ROOM, *_FAR_FROM_THE_STAIRS) or step.must_stay or not run.procedure.takes_detours:
        return None
    to_visit = {item.tag for item in run.brief.site.walk(*run.brief.tags)} - {entry.step.at for entry in run.entries}
    if step.at not in to_visit:
        return None
    if step.at == _LOCKED_ROOM:
        return Detour({"later": "locked"}, "The pharmacy is locked. PgDn puts it off.")
    if _BY_THE_STAIRS in to_visit:
        return Detour({"go": _BY_THE_STAIRS}, f"{_BY_THE_STAIRS} is nearer the stairs. Tab goes there first.")
    return None
