"""Joining copies of a job. The journal becomes the union of their rows, and all else is worked out from that."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from ...errors import Refused
from ...site.equipment import tag_key
from ...site.fields import FIELDS
from ...steps import Finding
from ...steps.json_protocol import Json
from ..file import Job
from ..report_details import BAND, DETAIL, REVISION, Details
from .edits import JOB, POINT, SOURCE, Edit, Facts
from .integrity import require_sound
from .journal import Entry
from .precedence import Precedence
from .site_history import ORDER, logged_site
from .transactions import transaction

_CONFLICT = "conflict"
_LONGEST_VALUE = 80  # characters of a value that a conflict quotes

_NEVER_RIVALS = (REVISION, SOURCE)  # if the figures of two sources differ, that is told of the figures


def merge(job: Job, *others: Path) -> int:
    """Add the other copies' rows, all or nothing, and say how many were new. They are not changed."""
    require_sound(job, "nothing was merged")
    rows: dict[str, Json] = {}
    for path in others:
        with Job.copy_of(path) as other:
            if other.detail("id") != job.detail("id"):
                raise Refused(f"{path} is another job, not a copy of this one. Start each laptop from one job file.")
            require_sound(other, "nothing was merged")
            rows |= {row["digest"]: row for row in other.journal.rows()}
    with transaction(job.db, job.path):
        held = {digest for (digest,) in job.db.execute("SELECT digest FROM journal")}
        new = [row for digest, row in rows.items() if digest not in held]
        for row in new:
            job.journal.insert(row)
        if new:
            _rebuild_tables(job)
    return len(new)


def _rebuild_tables(job: Job) -> None:
    """Fill the other tables from the merged journal."""
    job.db.execute("DELETE FROM chain_ends")
    job.db.execute(
        "INSERT INTO chain_ends SELECT digest, laptop, clock FROM journal "
        "WHERE digest NOT IN (SELECT previous FROM journal WHERE previous IS NOT NULL)"
    )
    for pair in job.facts()[JOB].items():
        job.db.execute("INSERT OR REPLACE INTO job VALUES (?, ?)", pair)
    job.lay_out(logged_site(Facts(job.journal.entries("site"))).site)


def conflicts(job: Job) -> list[Finding]:
    """List where copies disagreed without knowing of each other. The order of merging makes no difference."""
    if len(job.journal.ends()) < 2:
        return []
    precedence = Precedence.of(job.journal)
    site = Facts(job.journal.entries("site"))
    return [
        *_rival_facts(site, precedence),
        *(Finding(tag, _CONFLICT, text) for tag, text in logged_site(site).mended),
        *_rival_facts(job.facts(), precedence),
        *_work_on_the_removed(job, site, precedence),
        *_forked_runs(job),
        *_rival_results(job, precedence),
        *_rival_corrections(job),
        *_rival_revisions(job),
    ]


def _who(entry: Entry) -> str:
    return f"{entry.technician} on {entry.laptop}, {entry.time:%Y-%m-%d %H:%M}"


def _rival_facts(facts: Facts, precedence: Precedence) -> Iterator[Finding]:
    for topic, history in facts.edits.items():
        for key, edits in history.items():
            for place, edit in enumerate(edits[:-1]):
                if topic in _NEVER_RIVALS or not _differ(topic, edit, edits[-1]):
                    continue
                if not any(precedence.knew(later.entry, edit.entry) for later in edits[place + 1 :]):
                    yield _rivalry(topic, key, edits[-1], edit)


def _differ(topic: str, first: Edit, second: Edit) -> bool:
    """Say whether two edits disagree. Two orders do so only over the keys that both have."""
    if topic != ORDER:
        return bool(first.value != second.value)
    common = set(first.value) & set(second.value)
    return [key for key in first.value if key in common] != [key for key in second.value if key in common]


def _field_words(name: str, value: object) -> str:
    field = FIELDS.get(name)
    label = field.label if field else name
    if value is None:
        return f"{label} empty"
    if field and field.kind:
        return f"{label} {value:.4g} {field.kind.base}"
    return f"{label} {value}"


def _edit_words(edit: Edit, rival: Edit) -> str:
    """Say what an edit gave that its rival did not, and who made it."""
    value = edit.value
    if isinstance(value, dict):
        theirs = rival.value or {}
        differing = [name for name in sorted(value.keys() | theirs.keys()) if value.get(name) != theirs.get(name)]
        value = ", ".join(_field_words(name, value.get(name)) for name in differing)
    text = "its removal" if value is None else f"'{value}'"
    if len(text) > _LONGEST_VALUE:
        text = f"{text[:_LONGEST_VALUE]}..."
    return f"{text} ({_who(edit.entry)})"


def _rivalry(topic: str, key: str, kept: Edit, lost: Edit) -> Finding:
    value = kept.value or lost.value
    tag = value.get("tag", "") if isinstance(value, dict) else ""
    what = topic
    if topic in (JOB, DETAIL, BAND, POINT, "system", "valve model", ORDER):  # whose keys mean something to a reader
        what = f"{topic} '{key}'"
    standing = f"Now standing: {_edit_words(kept, lost)}. Set aside: {_edit_words(lost, kept)}."
    return Finding(tag, _CONFLICT, f"Two copies changed the {what}. {standing}")


def _work_on_the_removed(job: Job, site: Facts, precedence: Precedence) -> Iterator[Finding]:
    """Find work on an item that another copy removed. A rename is a removal and an addition."""
    history = site.history("equipment")
    removals = {key: edits[-1].entry for key, edits in history.items() if edits[-1].value is None}
    if not removals:
        return
    last_work = {entry.step.at: entry for entry in job.journal.entries("answer") if entry.step.at}
    for tag, work in last_work.items():
        removal = removals.get(tag_key(tag))
        if removal and tag not in job.site and not precedence.knew(removal, work):
            text = f"One copy renamed or removed it ({_who(removal)}), and another worked on it ({_who(work)})."
            yield Finding(tag, _CONFLICT, f"{text} Give an item that tag again, and the work comes back.")


def _forked_runs(job: Job) -> Iterator[Finding]:
    for entries in job.journal.runs():
        start = entries[0]
        last = entries[-1]
        if last.run != start.run:
            fork = next(entry for entry in entries if entry.run == last.run)
            text = f"Two copies went on with one {start.start.procedure} run from step {fork.turn} ({_who(fork)})."
            yield Finding(start.start.tags[0], _CONFLICT, f"{text} The readings of both are kept.")


def _rival_results(job: Job, precedence: Precedence) -> Iterator[Finding]:
    finishes: dict[str, list[Entry]] = {}
    for entry in job.journal.entries("finish"):
        outcome = entry.finish.outcome
        for result in outcome.results:
            if outcome.final and result.verdict != "skipped":
                finishes.setdefault(result.tag, []).append(entry)
    for tag, entries in finishes.items():
        for earlier, later in pairwise(entries):
            if not precedence.knew(later, earlier) and not precedence.knew(entries[-1], earlier):
                text = f"Two copies each have a result. The later stands ({_who(later)}); the other is kept"
                yield Finding(tag, _CONFLICT, f"{text} ({_who(earlier)}).")


def _rival_corrections(job: Job) -> Iterator[Finding]:
    by_answer: dict[str, list[Entry]] = {}
    for entry in job.journal.entries("correction"):
        by_answer.setdefault(entry.correction.corrects, []).append(entry)
    for digest, (*earlier, latest) in by_answer.items():
        for rival in earlier:
            if rival.digest not in latest.correction.allows_for:
                standing = f"Now standing: {_correction_words(latest)}. Set aside: {_correction_words(rival)}."
                yield Finding(latest.step.at, _CONFLICT, f"Two copies corrected row {digest[:8]}. {standing}")


def _correction_words(correction: Entry) -> str:
    return f"'{correction.entered or correction.correction.why}' ({_who(correction)})"


def _rival_revisions(job: Job) -> Iterator[Finding]:
    for earlier, later in pairwise(sorted(Details.of(job).revisions, key=lambda revision: revision.number)):
        if earlier.number == later.number:
            both = " and ".join(f"{issue.digest[:16]} ({_who(issue.entry)})" for issue in (earlier, later))
            yield Finding("", _CONFLICT, f"Two copies each issued a revision {later.number}: {both}.")
