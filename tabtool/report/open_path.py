"""The wide-open path, as the valves stand now rather than as a run left them."""

from collections.abc import Sequence

from ..job.journal import Entry
from ..job.status import Board
from ..site import Equipment


def open_path(board: Board, system: Sequence[Equipment]) -> list[str]:
    """The tags from the pump out to a balanced terminal with all valves fully open. One that a run named is first."""
    site = board.site
    named = {tag: r.last.entry for (tag, kind), r in board.raised.items() if kind == "open-path" and not r.cleared}
    ends = (item.tag for item in system if site.is_end(item))
    for end in sorted(ends, key=lambda tag: tag not in named):
        balanced = end in named or (board.flow_status(end).word == "pass" and site.models_of(end))
        if balanced and _is_open(board, end, named.get(end)):
            above = [item.tag for item in site.ancestors(end)]
            if all(_is_open(board, tag, named.get(end)) for tag in above):
                return [*reversed(above), end]
    return []


def _is_open(board: Board, tag: str, named_by: Entry | None) -> bool:
    status, models, now = board.flow_status(tag), board.site.models_of(tag), board.stands_at.get(tag)
    if status.item.type == "pump" or not models:
        return True
    if now is not None and any(model.table and now >= model.most for model in models):
        return True
    # A valve with no scale, or one turned down only to give a signal, is open on the word of the run that set it.
    return named_by is not None and status.entry is named_by and all(shift.tag != tag for shift in status.shifts)
