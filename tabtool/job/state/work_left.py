"""One short list of what is still to do in a job, such as a crew needs after merging its laptops."""

from ...text import join_limited
from .answer_history import left_shut, what_turns
from .status import JobState
from .tag_status import Status, StatusWord

_MOST_NAMED = 8  # tags in one line
_UNFINISHED = "Read, in work that is not finished"
# In the order of the list.
_HEADINGS = {
    StatusWord.NOT_READ: "Not read",
    StatusWord.LOW: _UNFINISHED,
    StatusWord.OK: _UNFINISHED,
    StatusWord.HIGH: _UNFINISHED,
    StatusWord.SKIPPED: "Skipped",
    StatusWord.FAIL: "Failed",
    StatusWord.INCONCLUSIVE: "Inconclusive",
    StatusWord.OUTDATED: "To read again",
}


def work_left(state: JobState) -> list[str]:
    """Give a line for each kind of work that is left, with its tags in pipe order."""
    tags: dict[str, list[str]] = {heading: [] for heading in _HEADINGS.values()}
    for item in state.site.in_pipe_order():
        status = state.statuses[item.tag]
        if status.label in _HEADINGS and _needs_a_result(status):
            tags[_HEADINGS[status.label]].append(item.tag)
    lines = [f"{heading} ({len(some)}): {join_limited(some, _MOST_NAMED)}." for heading, some in tags.items() if some]
    shut = [what_turns(entry) for entry in left_shut(state.moves_and_settings)]
    if shut:
        lines.insert(0, f"Left shut ({len(shut)}): {join_limited(shut, _MOST_NAMED)}.")
    if tags[_HEADINGS[StatusWord.OUTDATED]]:
        lines.append("One round of 'Read outdated results again' (reread) renews those to read again.")
    return lines or ["Nothing is left to do: every result passes, and still holds."]


def _needs_a_result(status: Status) -> bool:
    """A branch with no valve, or anything with no design flow, has nothing to be read."""
    item = status.item
    if status.label in (StatusWord.NOT_READ, StatusWord.SKIPPED):
        return bool(status.design) and (bool(item.valve) or not item.kind.distributes)
    return True
