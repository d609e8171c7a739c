"""The wide-open path, as the valves stand now rather than as a run left them."""

from collections.abc import Sequence

from ..job.state.status import JobState
from ..job.store.journal import Entry
from ..site import Equipment


def open_path(job_state: JobState, system: Sequence[Equipment]) -> list[str]:
    """The tags from the pump out to a balanced terminal with all valves fully open. One that a run named is first."""
    site = job_state.site
    named = {tag: r.last.entry for (tag, kind), r in job_state.raised.items() if kind == "open-path" and not r.cleared}
    ends = (item.tag for item in system if site.is_end(item))
    for end in sorted(ends, key=lambda tag: tag not in named):
        balanced = end in named or (job_state.flow_status(end).label == "pass" and site.models_of(end))
        if balanced and _is_open(job_state, end, named.get(end)):
            above = [item.tag for item in site.ancestors(end)]
            if all(_is_open(job_state, tag, named.get(end)) for tag in above):
                return [*reversed(above), end]
    return []


def _is_open(job_state: JobState, tag: str, named_by: Entry | None) -> bool:
    status, models, now = job_state.flow_status(tag), job_state.site.models_of(tag), job_state.stands_at.get(tag)
    if status.item.kind.drives_water or not models:
        return True
    if now is not None and any(model.table and now >= model.most for model in models):
        return True
    # A valve with no scale, or one turned down only to give a signal, is open on the word of the run that set it.
    return named_by is not None and status.entry is named_by and all(shift.tag != tag for shift in status.shifts)
