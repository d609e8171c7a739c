"""Which equipment a run covers, and which paused run a command means."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import Refused
from ..job import Job
from ..job.store.journal import Entry
from ..job.store.rows import RunStart
from ..site import Site

_MOST_TAGS_NAMED = 4


def paused_runs(job: Job) -> list[Entry]:
    """Give the starts of the paused runs, oldest first, each with the tags that it covers now. Some must be left."""
    starts = []
    for entry in job.journal.unfinished():
        tags = _scope_now(job.site, entry.start)
        if tags:
            starts.append(replace(entry, detail_json=entry.detail_json | {"tags": list(tags)}))
    return starts


def find_run(job: Job, procedure: str, tags: Sequence[str]) -> tuple[tuple[str, ...], Entry | None]:
    """Give the tags that a run is to cover, and the start of the paused run that it resumes, if there is one.

    With no tags, that is the procedure's only paused run, or else the job's only system.
    """
    paused = [entry for entry in paused_runs(job) if entry.start.procedure == procedure]
    if not tags and len(paused) == 1:
        return paused[0].start.tags, paused[0]
    scope = _topmost(job.site, tags) if tags else _only_system(job.site)
    return scope, next((entry for entry in reversed(paused) if entry.start.tags == scope), None)


def _scope_now(site: Site, start: RunStart) -> tuple[str, ...]:
    """Give the tags that a paused run covers now. One that began on a whole system follows what heads that."""
    then = start.brief.site
    system = then[start.tags[0]].system
    roots_then = tuple(root.tag for root in then.roots(system))
    if start.tags == roots_then and len(roots_then) > 1 and system in site.systems:
        return tuple(root.tag for root in site.roots(system))
    left = [tag for tag in start.tags if tag in site]
    return _topmost(site, [tag for tag in left if site[tag].system == site[left[0]].system]) if left else ()


def _topmost(site: Site, tags: Sequence[str]) -> tuple[str, ...]:
    """Give the tags as the job spells them, in pipe order, without those that another of them feeds."""
    named = {site[tag].tag for tag in tags}
    systems = {site[tag].system for tag in named}
    if len(systems) > 1:
        raise Refused("These tags are in different systems. Run one system at a time.")
    in_order = [item.tag for item in site.in_pipe_order(*systems) if item.tag in named]
    return tuple(tag for tag in in_order if named.isdisjoint(above.tag for above in site.ancestors(tag)))


def _only_system(site: Site) -> tuple[str, ...]:
    """Give the roots of the job's one system. A standby pump, which feeds nothing of its own, is not a system."""
    systems = [[root.tag for root in site.roots(system)] for system in site.systems]
    systems = [roots for roots in systems if site.terminals(*roots)] or systems
    if not systems:
        raise Refused("This job has no equipment yet. Import a schedule first.")
    if len(systems) > 1:
        choices = "; ".join(_first_few(roots) for roots in systems)
        raise Refused(f"This job has {len(systems)} systems. Name the tags of one: {choices}.")
    return tuple(systems[0])


def _first_few(tags: list[str]) -> str:
    named = " ".join(tags[:_MOST_TAGS_NAMED])
    return f"{named} ..." if len(tags) > _MOST_TAGS_NAMED else named
