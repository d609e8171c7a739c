"""What an entry on the worksheet takes from the job: its item, band and coefficient, and its setting if sure."""

from contextlib import suppress
from dataclasses import replace

from ...errors import Refused
from ...job import Job
from ...job.report_details import Details
from ...job.state.answer_history import variants
from ...job.state.coefficients import Coefficients
from ...job.state.status import JobState
from ...site import Site
from ...site.coefficients import Coefficient, Points
from ...site.tolerance import band_for
from ...steps import Brief, Result
from ..coefficient_memory import from_other_jobs, remembered
from .visit import Visit

# A flow that has changed by less than this share tells of no turn. It is our own judgement of how well readings repeat.
_REPEATS_WITHIN = 0.05


def brief_for(state: JobState, details: Details, tag: str, keys: tuple[str, ...]) -> Brief:
    site = state.site
    setting = state.stands_at.get(tag, state.statuses[tag].setting)  # a paused run may have taken it to be open
    fitted = {}
    if len(site.models_of(tag)) > 1:
        fitted = variants(site, state.starts.values(), state.answers)
    return Brief(
        site=_alone(site, tag),
        tags=(tag,),
        tolerance=band_for(tag, site, details.bands),
        standing={} if setting is None else {tag: setting},
        variants={tag: fitted[tag]} if tag in fitted else {},
        given=keys,
    )


def with_coefficient(job: Job, state: JobState, visit: Visit) -> Brief:
    """Add to an entry's brief the coefficient that earlier ones give its valve where it stands, if they give one."""
    coefficients = typed_coefficients(state)
    typed = coefficients.by_tag.get(visit.tag)
    found: Coefficient | None
    if typed and typed[-1].is_fixed_on(visit.models[0]):
        found = typed[-1].at(None)
    else:
        found = remembered(job, visit.tag, visit.setting, coefficients)
    if not found:
        return visit.brief
    return replace(visit.brief, coefficients={visit.tag: [found]})


def typed_points(job: Job, state: JobState, visit: Visit) -> Points:
    """Give the points that stand in for the table of an entry's valve, where it was read by one of them."""
    if visit.scale or not visit.coefficient or not visit.kv_follows_setting:
        return Points(())
    coefficients = typed_coefficients(state)
    kept: list[Coefficient] = []
    with suppress(Refused):  # the entry is saved by now, and only its advice is the poorer
        kept = from_other_jobs(job, coefficients.model_name(visit.tag))
    return coefficients.points_for(visit.tag, kept)


def typed_coefficients(state: JobState) -> Coefficients:
    return Coefficients(state.site, state.starts.values(), state.answers)


def _alone(site: Site, tag: str) -> Site:
    """Give a site of one item. It carries the design flow that it has from what it feeds."""
    item = site[tag]
    design = site.design_flow(tag)
    if not design and item.kind.drives_water:
        design = round(site.connected_flow(tag), 12)
    item = replace(item, parent=None, design_flow_l_s=design)
    return Site((item,), {item.system: site.fluid(tag)}, tuple(site.models_of(tag)))


def may_have_been_turned(state: JobState, result: Result, kv_follows_setting: bool) -> bool:
    """Say whether a result that rests on the setting on record looks as if the valve no longer stands there.

    A technician who has just been told to turn a valve may well read it again and forget to give the new setting.
    """
    status = state.flow_status(result.tag)
    if status.flow is None or not status.entry or result.flow_l_s is None:
        return False
    answers = state.answers_at.get(result.tag, ())
    if any(entry.answer.setting is not None and entry.clock > status.entry.clock for entry in answers):
        return False
    if status.setting is None:  # the last flow was not read at that setting
        return True
    if status.ratio is None or not status.tolerance or status.tolerance.holds(status.ratio):
        return False
    change = result.flow_l_s - status.flow
    if abs(change) <= _REPEATS_WITHIN * status.flow:
        return False
    is_towards_design = (change < 0) == (status.ratio > 1)
    # Closing a valve raises the pressure across its seat, so by its old Kv the flow would seem to go the wrong way.
    return is_towards_design != kv_follows_setting
