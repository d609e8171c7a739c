"""Writing a job as a recording."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...files import replacing
from ...job import Job
from ...job.report_details import portable
from ...job.state.answer_history import log_line, log_lines
from ...job.store.journal import Entry
from ...job.store.serialization import site_to_json
from ...steps.json_protocol import Json, outcome_json

# The first release cannot read today's valve models, corrections or worksheet, so it is told to upgrade.
FORMAT = 2


def export(job: Job, path: Path) -> None:
    """Write the site, the details and every run to `path`, whole or not at all."""
    job.require_apart(path)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(json.dumps(line, ensure_ascii=False) + "\n" for line in _lines(job))


def _lines(job: Job) -> Iterator[Json]:
    header: Json = {"recording": FORMAT, "job": job.name, "site": site_to_json(job.site)}
    is_merged = len(job.journal.ends()) > 1
    if is_merged:  # so what each laptop knew of the others' work is kept, since their clocks do not show it
        links = job.journal.links()
        header["links"] = {digest: [previous, *(seen or "").split()] for digest, previous, seen, _ in links}
    yield header
    for entry in job.journal.entries("fact"):
        facts = portable(entry.detail_json)
        if facts:
            yield {"facts": facts, **_signature(entry, is_merged)}
    corrections = job.journal.entries("correction")
    # Some rows name others by digest. A job that is made from the recording gives them new ones.
    has_takeovers = any(entry.start.rests_on for entry in job.journal.entries("start"))
    names_rows = is_merged or has_takeovers or bool(corrections)
    for run in job.journal.runs():
        yield from _run_lines([entry.as_recorded for entry in run], names_rows)
    for entry in corrections:
        line = log_line(entry) | _signature(entry, names_rows)
        del line["row"]
        yield {"correction": line.pop("detail")} | line


def _run_lines(entries: Sequence[Entry], names_rows: bool) -> Iterator[Json]:
    first, last = entries[0], entries[-1]
    # The count tells a paused run from a recording that has lost its last lines.
    yield {"run": first.detail_json, "lines": len(entries) - 1, **_signature(first, names_rows)}
    answers = [entry for entry in entries if entry.kind == "answer"]
    for entry, line in zip(answers, log_lines(answers), strict=True):
        del line["row"]
        yield line | _signature(entry, names_rows)
    if last.kind == "finish":
        # `done` is the step protocol's closing line. `outcome` is all that the job holds, plots and units included.
        done = outcome_json(last.finish.outcome, last.finish.simulated)
        yield {"done": done, "outcome": last.detail_json, **_signature(last, names_rows)}
    elif last.kind == "carry-on":
        yield {"carry-on": last.detail_json, **_signature(last, names_rows)}


def _signature(entry: Entry, with_digest: bool = False) -> Json:
    signature: Json = {"time": entry.stamp, "technician": entry.technician, "clock": entry.clock}
    if with_digest:
        signature["digest"] = entry.digest
    return signature
