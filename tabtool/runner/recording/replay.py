"""Checking a recording run by run, and making a job of it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from ...errors import Refused
from ...job import Job
from ...job.report_details import portable, require_readable
from ...job.store.journal import Entry
from ...job.store.serialization import site_from_json
from ...steps import Procedure
from ...steps.json_protocol import Json
from ..procedures import procedure_of
from .cross_checks import CrossChecks
from .lines import Line, RunRows, read_lines, signed
from .other_revision import restore_run
from .same_revision import repeat_run
from .validation import require_sound_start, require_trees, require_types
from .writing import FORMAT

_DIGEST = re.compile(r"[0-9a-f]{64}")


class Replay:
    """Reads a recording, and raises `Refused` at the first line that does not hold up.

    A run of the procedure as it is installed is repeated step by step. One of another revision is taken as recorded,
    and its results are worked out again from its readings.
    """

    def __init__(self, path: Path) -> None:
        self.not_compared: list[str] = []  # the procedure of each run whose steps were not compared
        self._facts: list[Entry] = []
        self._runs: list[list[Entry]] = []
        self._corrections: list[Entry] = []
        header, *lines = read_lines(path)
        with header.blamed() as fields:
            self._take_header(fields)
        runs: list[list[Line]] = []
        corrections = []
        for line in lines:
            with line.blamed() as fields:
                if "facts" in fields:
                    self._take_facts(fields)
                elif "correction" in fields:
                    self._take_correction(fields)
                    corrections.append(line)
                elif "run" in fields:
                    runs.append([line])
                elif not runs or not _is_open(runs[-1]):
                    raise Refused("no run is under way here.")
                else:
                    runs[-1].append(line)
        for start, *rest in runs:
            self._take_run(start, rest)
        self._cross_check([start for start, *_ in runs], corrections)

    @property
    def entries(self) -> list[Entry]:
        return [entry for run in self._runs for entry in run]

    def _take_header(self, line: Json) -> None:
        if "recording" not in line:
            raise Refused("this is not a tabtool recording.")
        if line["recording"] > FORMAT:
            raise Refused("this recording is from a newer release of tabtool. Upgrade to replay it.")
        self.name, self.site = str(line["job"]), site_from_json(line["site"])
        self._links = _checked_links(line.get("links", {}))
        require_types(self.site)
        require_trees(self.site)

    def _take_facts(self, line: Json) -> None:
        facts = portable(line["facts"])
        require_readable(facts)
        self._facts.append(Entry(kind="fact", detail_json=facts, **signed(line)))

    def _take_correction(self, line: Json) -> None:
        entered = line.get("entered")
        self._corrections.append(
            Entry(
                kind="correction",
                step_json=line["step"],
                answer_json=line["answer"],
                detail_json=line["correction"],
                source=str(line["source"]),
                entered=None if entered is None else str(entered),
                **signed(line),
            )
        )

    def _cross_check(self, starts: Sequence[Line], corrections: Sequence[Line]) -> None:
        checks = CrossChecks(self._runs, self._corrections)
        for line, correction in zip(corrections, self._corrections, strict=True):
            with line.blamed():
                checks.require_sound_correction(correction)
        for line, run in zip(starts, self._runs, strict=True):
            with line.blamed():
                checks.require_sound_takeover(run[0])

    def _take_run(self, start: Line, lines: Sequence[Line]) -> None:
        with start.blamed() as fields:
            rows, promised = RunRows(fields), fields["lines"]
            require_sound_start(rows.start)
            procedure = procedure_of(rows.start)
        if _has_changed(procedure, rows, lines):
            self.not_compared.append(rows.start.procedure)
            restore_run(procedure, rows, lines)
        else:
            repeat_run(procedure, rows, start, lines)
        with [start, *lines][-1].blamed():
            if len(lines) != promised:
                raise Refused(f"the run was recorded with {promised} lines, and has {len(lines)}.")
        self._runs.append(rows.entries)

    def save_as(self, path: Path) -> None:
        """Write a new job. Runs are woven together again, and what two forks of a run share is kept once."""
        in_order: list[tuple[int, Entry, Entry | None]] = []
        for run in (self._facts, *self._runs, self._corrections):
            clocks = accumulate((entry.clock for entry in run), max)
            for clock, entry in zip(clocks, run, strict=True):
                in_order.append((clock, entry, run[entry.turn - 1] if entry.turn else None))
        in_order.sort(key=lambda row: row[0])
        with Job.creating(path, self.name) as job, job.db.atomic():
            job.save_site(self.site)
            (first,) = job.journal.ends()
            saved: dict[int, Entry] = {}
            renamed: dict[str, str] = {}  # from the digests in the recording to those in this job
            by_content: dict[tuple[object, ...], Entry] = {}
            for place, (_, entry, before) in enumerate(in_order):
                after = saved[id(before)] if before else None
                follows = after.digest if after else None
                content = (entry.run or place, follows, entry.stamp, json.dumps(entry.answer_json))
                if content not in by_content:
                    links = [self._as_saved(link, renamed) or first for link in self._links.get(entry.digest, ())]
                    by_content[content] = job.journal.append(_with_names(entry, renamed), after, links)
                saved[id(entry)] = by_content[content]
                renamed[entry.digest] = by_content[content].digest

    def _as_saved(self, digest: str | None, renamed: Mapping[str, str]) -> str | None:
        """Give the new digest of a row or, if the recording leaves that out, of the last one before it in its chain."""
        while digest and digest not in renamed:
            digest = self._links[digest][0]
        return renamed[digest] if digest else None


def _checked_links(links: Json) -> dict[str, list[str | None]]:
    """Give what each row of a merged job links to: the row before it, and then those that it had seen."""
    checked: dict[str, list[str | None]] = {}
    for digest, (previous, *seen) in links.items():
        if any(link is not None and link not in checked for link in (previous, *seen)):
            raise Refused("a row is linked to one that does not come before it.")
        checked[digest] = [previous, *seen]
    return checked


def _with_names(entry: Entry, renamed: Mapping[str, str]) -> Entry:
    """Give a row with the new digests of the rows that it names."""
    if entry.kind not in ("start", "correction"):
        return entry
    text = _DIGEST.sub(lambda found: renamed.get(found[0], found[0]), json.dumps(entry.detail_json))
    return replace(entry, detail_json=json.loads(text))


def _is_open(run: Sequence[Line]) -> bool:
    return len(run) == 1 or "step" in run[-1].json


def _has_changed(procedure: Procedure, rows: RunRows, lines: Sequence[Line]) -> bool:
    """Say whether any of a run was made by another revision, or was noticed to be when the run was resumed."""
    for line in lines:
        with line.blamed() as fields:
            detail = fields.get("detail") or fields.get("carry-on") or {}
            if detail.get("procedure_changed"):
                return True
    return rows.start.revision != procedure.revision
