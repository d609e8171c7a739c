"""The wide-open path, as the valves stand now rather than as a run left them."""

from collections.abc import Sequence

from ..job.state.status import JobState
from ..job.store.journal import Entry
from ..site import Equipment
from ..steps import finding_kinds
from .verdicts import PASS, status_verdict


def open_path(job_state: JobState, system: Sequence[Equipment]) -> list[str]:
    """Give the tags from the pump out to a balanced terminal, with every valve on the way fully open."""
    site = job_state.site
    named_by = _named_ends(job_state)
    ends = [item.tag for item in system if site.is_end(item)]
    ends.sort(key=lambda tag: tag not in named_by)  # prefer the path that a run named
    for end in ends:
        passed = status_verdict(job_state.flow_status(end)) is PASS and bool(site.models_of(end))
        if end not in named_by and not passed:
            continue
        path = [end, *(item.tag for item in site.ancestors(end))]
        if all(_is_open(job_state, tag, named_by.get(end)) for tag in path):
            return path[::-1]
    return []


def _named_ends(job_state: JobState) -> dict[str, Entry]:
    """Map each terminal that a run named as the end of its open path to that run's last row."""
    return {
        history.finding.tag: history.last.entry
        for history in job_state.raised.values()
        if history.finding.meaning is finding_kinds.OPEN_PATH and not history.cleared
    }


def _is_open(job_state: JobState, tag: str, named_by: Entry | None) -> bool:
    status = job_state.flow_status(tag)
    models = job_state.site.models_of(tag)
    if status.item.kind.drives_water or not models:
        return True
    setting = job_state.stands_at.get(tag)
    if setting is not None and any(model.scale and setting == model.scale.fully_open for model in models):
        return True
    # A valve with no scale, or one turned down only to give a signal, is open on the word of the run that set it.
    turned_since = status.drift is not None and status.drift.is_own_valve
    return named_by is not None and status.entry is named_by and not turned_since
