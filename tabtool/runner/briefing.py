"""What a procedure is told of the job when a run starts."""

from dataclasses import replace

from ..controls.bindings import bindings_in, points_by_tag
from ..job import Job
from ..job.report_details import Details
from ..job.state.answer_history import last_settings, variants
from ..job.state.coefficients import Coefficients
from ..job.state.status import JobState
from ..site import Site, Tolerance
from ..site.tolerance import EVERYTHING, band_for
from ..steps import Brief, Final
from .observations import observations


def system_of(job: Job, brief: Brief) -> Site:
    """Give the system that a run's tags are in, as the job has it now."""
    return job.site.only(job.site[brief.tags[0]].system)


def with_site(job: Job, brief: Brief) -> Brief:
    """Add the system, where earlier runs left its valves, and which valves they were told are fitted."""
    site = system_of(job, brief)
    answers = job.journal.entries("answer")
    standing = {tag: setting for tag, setting in last_settings(answers).items() if tag in site}
    for tag, setting in JobState.of(job).stands_at.items():
        if setting is None and tag in standing:  # a later flow has put its last setting in doubt
            standing[tag] = None
    starts = job.journal.entries("start")
    fitted = variants(site, starts, answers)
    typed = Coefficients(site, starts, answers).by_tag
    return replace(brief, site=site, standing=standing, variants=fitted, coefficients=typed)


def with_bound_points(job: Job, brief: Brief) -> Brief:
    """Add which points of the building's controls each tag has."""
    return replace(brief, bound=points_by_tag(bindings_in(job, brief.site)))


def with_job_bands(details: Details, brief: Brief) -> Brief:
    """Add the tolerances that the job's details give."""
    general = details.bands.get(EVERYTHING, Tolerance())
    bands = {item.tag: band_for(item.tag, brief.site, details.bands) for item in brief.site.equipment}
    return replace(brief, tolerance=general, bands={tag: band for tag, band in bands.items() if band != general})


def with_finals(job: Job, brief: Brief) -> Brief:
    """Add the finals and set points on record, for a procedure that reads them again."""
    state = JobState.of(job)
    finals, setpoints = {}, {}
    for item in brief.site.walk(*brief.tags):
        final = state.final(item.tag)
        if final:
            finals[item.tag] = final
        if item.tag in state.setpoints:
            setpoints[item.tag] = state.setpoints[item.tag].kpa
    return replace(brief, finals=finals, setpoints=setpoints)


def with_earlier_work(job: Job, brief: Brief) -> Brief:
    """Add what was lately read and turned in the system, for a balance to build on."""
    earlier = observations(brief.site, job.journal.entries("start", "answer"), own=())
    has_readings = any(seen.flow is not None for seen in earlier)
    return replace(brief, earlier=tuple(earlier) if has_readings else ())


def with_outdated(job: Job, brief: Brief) -> Brief:
    """Add the outdated results and the flows that still hold, for a procedure that renews the former."""
    state = JobState.of(job)
    outdated = {}
    flows = {}
    for item in brief.site.walk(*brief.tags):
        status = state.flow_status(item.tag)
        if status.result and status.outdated:
            outdated[item.tag] = state.final(item.tag) or Final(status.result, {})
        elif status.result and status.flow is not None:
            flows[item.tag] = status.flow
    return replace(brief, outdated=outdated, flows=flows)
