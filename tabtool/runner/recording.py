"""Recordings: a job's site and runs as JSON lines, and running them again to see that nothing has changed."""

import hashlib
import json
import math
import operator
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from itertools import accumulate, zip_longest
from pathlib import Path
from typing import Any

from ..errors import Refused
from ..files import read_text, replacing
from ..job import Job
from ..job.report_details import portable, require_readable
from ..job.state.answer_history import log_lines
from ..job.store.journal import SIMULATED, Entry, EntryKind
from ..job.store.serialization import brief_from_json, outcome_from_json, outcome_to_json, site_from_json, site_to_json
from ..site import Site
from ..steps.json_protocol import Json, outcome_json
from .answers import validate_answer
from .recording_validation import loaded, require_trees, require_types
from .run import PROCEDURES
from .session import IDENTITY, Session

FORMAT = 1
_STEP_KEYS = (*IDENTITY, "setting", "target", "meter", "choices", "restores")
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, AssertionError, RecursionError)
_RESULT_KEYS = ("tag", "verdict", "basis", "flow_l_s", "percent", "setting")


def export(job: Job, path: Path) -> None:
    job.require_apart(path)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(json.dumps(line, ensure_ascii=False) + "\n" for line in _lines(job))


def _lines(job: Job) -> Iterator[Json]:
    yield {"recording": FORMAT, "job": job.name, "site": site_to_json(job.site)}
    for entry in job.journal.entries("fact"):
        if facts := portable(entry.detail_json):
            yield {"facts": facts, **_signature(entry)}
    for entries in job.journal.runs():
        start = entries[0]
        answers = [entry for entry in entries if entry.kind == "answer"]
        # The count tells a paused run from a recording that has lost its last lines.
        yield {"run": start.detail_json, "lines": len(entries) - 1, **_signature(start)}
        for entry, line in zip(answers, log_lines(answers), strict=True):
            yield line | {"clock": entry.clock}
        if (last := entries[-1]).kind == "finish":
            yield {
                "done": outcome_json(outcome_from_json(last.detail_json), last.detail_json["simulated"]),
                **_signature(last),
            }
        elif last.kind == "carry-on":
            yield {"carry-on": last.detail_json, **_signature(last)}


def _signature(entry: Entry) -> Json:
    return {"time": entry.stamp, "technician": entry.technician, "clock": entry.clock}


class Replay:
    """Runs a recording again, and raises `Refused` at the first step or result that differs."""

    def __init__(self, path: Path) -> None:
        self.name, self.site = "", Site()
        self._facts: list[Entry] = []
        self._runs: list[list[Entry]] = []
        self._run: list[Entry] = []
        self._session: Session | None = None
        self._promised = 0
        # Not splitlines(): a note may hold a character that it takes for a line end.
        text = read_text(path, most_mb=500).text.replace("\r\n", "\n").replace("\r", "\n")
        lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
        if not lines:
            raise Refused(f"{path.name} is empty.")
        for place, (number, line) in enumerate(lines):
            try:
                if place:
                    following = (lines[later][1] for later in range(place + 1, len(lines)))
                    self._take(loaded(line), following)
                else:
                    self._take_header(loaded(line))
                if number == lines[-1][0]:
                    self._require_whole_run()
            except Refused as fault:
                raise Refused(f"{path.name}, line {number}: {fault}") from fault
            except _MALFORMED as error:
                raise Refused(f"{path.name}, line {number}: this is not a line of a recording ({error}).") from error

    @property
    def entries(self) -> list[Entry]:
        return [entry for run in self._runs for entry in run]

    def save_as(self, path: Path) -> None:
        """Runs are woven together again, and what two forks of a run share is kept once."""
        timed = [
            (time, entry, run[entry.turn - 1] if entry.turn else None)
            for run in (self._facts, *self._runs)
            for time, entry in zip(accumulate((entry.clock for entry in run), max), run, strict=True)
        ]
        with Job.creating(path, self.name) as job, job.db.atomic():
            job.save_site(self.site)
            saved: dict[int, Entry] = {}
            shared: dict[tuple[object, ...], Entry] = {}
            for place, (_, entry, before) in enumerate(sorted(timed, key=lambda row: row[0])):
                after = saved[id(before)] if before else None
                key = (entry.run or place, after and after.digest, entry.stamp, json.dumps(entry.answer_json))
                saved[id(entry)] = shared[key] = shared.get(key) or job.journal.append(entry, after)

    def _take_header(self, line: Json) -> None:
        if "recording" not in line:
            raise Refused("this is not a tabtool recording.")
        if line["recording"] > FORMAT:
            raise Refused("this recording is from a newer release of tabtool. Upgrade to replay it.")
        self.name, self.site = str(line["job"]), site_from_json(line["site"])
        require_types(self.site)
        require_trees(self.site)

    def _take(self, line: Json, following: Iterable[str]) -> None:
        if "facts" in line:
            require_readable(facts := portable(line["facts"]))
            self._facts.append(Entry(kind="fact", detail_json=facts, **_signed(line)))
        elif "run" in line:
            self._require_whole_run()
            require_types(brief := brief_from_json(line["run"]))
            require_trees(brief.site)
            self._session = Session(PROCEDURES.load(line["run"]["procedure"]), brief)
            self._run, self._promised = [], line["lines"]
            self._runs.append(self._run)
            self._add("start", line, detail_json=line["run"])
        elif not self._session:
            raise Refused("no run is under way here.")
        elif "step" in line:
            self._take_step(self._session, line, following)
        elif "done" in line:
            self._take_outcome(self._session, line)
        else:
            self._add("carry-on", line, detail_json=line["carry-on"])
            self._session = None

    def _take_step(self, session: Session, line: Json, following: Iterable[str]) -> None:
        recorded = line["step"]
        if session.outcome or session.lost_track:
            raise Refused(f"the run has ended, but the recording goes on with '{recorded['text']}'")
        asked = session.as_json()
        if key := _first_difference(asked, recorded, _STEP_KEYS):
            raise Refused(f"the steps differ in '{key}'. Recorded: '{recorded['text']}' Asked now: '{asked['text']}'")
        answer = validate_answer(session.step, line["answer"])
        session.require_possible(answer)
        origin = {"source": str(line["source"]), "entered": line.get("entered"), "serial": line.get("serial")}
        answered = session.answered(answer, line.get("detail"))
        self._add("answer", line, **answered.columns(), **origin)
        session.apply(answered, () if "note" in answer else _decided_in(following))

    def _take_outcome(self, session: Session, line: Json) -> None:
        if not session.outcome:
            raise Refused(f"the recording ends its run, but the run asks: '{session.as_json()['text']}'")
        simulated = any(entry.source == SIMULATED for entry in self._run)
        now, then = outcome_json(session.outcome, simulated), line["done"]
        for part, keys in (("results", _RESULT_KEYS), ("findings", ("tag", "kind"))):
            for mine, theirs in zip_longest(now[part], then[part], fillvalue=Json()):
                if key := _first_difference(mine, theirs, keys):
                    tag = theirs.get("tag") or mine["tag"]
                    raise Refused(
                        f"the {part} differ at {tag}: '{key}' was {theirs.get(key)} and is now {mine.get(key)}."
                    )
        if key := _first_difference(now, then, ("dp_setpoint_kpa", "simulated")):
            raise Refused(f"'{key}' was {then.get(key)} and is now {now.get(key)}.")
        self._add("finish", line, detail_json=outcome_to_json(session.outcome, simulated))
        self._session = None

    def _require_whole_run(self) -> None:
        if self._run and len(self._run) - 1 != self._promised:
            raise Refused(f"the run was recorded with {self._promised} lines, and has {len(self._run) - 1}.")

    def _add(self, kind: EntryKind, line: Json, **fields: Any) -> None:
        run = self._run[0].run if self._run else _run_name(line)
        self._run.append(Entry(kind=kind, run=run, turn=len(self._run), **_signed(line), **fields))


def _run_name(start: Json) -> str:
    """Forks of one run have the same start, and so get the same name."""
    return hashlib.sha256(json.dumps([start["run"], start["time"]]).encode()).hexdigest()[:16]


def _signed(line: Json) -> Json:
    time = datetime.fromisoformat(line["time"])
    time = time if time.tzinfo else time.astimezone()
    time.astimezone(UTC)  # as it will be stored, which fails at the ends of the calendar
    clock = operator.index(line.get("clock", round(time.timestamp() * 1000)))
    return {"time": time, "technician": str(line.get("technician", "")), "clock": clock}


def _decided_in(following: Iterable[str]) -> list[Any]:
    """What was decided on the way to the next step. It is kept with that step's answer, past any notes."""
    with suppress(*_MALFORMED):  # told when its turn comes
        for line in map(loaded, following):
            if "note" not in line["answer"]:
                return list(line.get("detail", {}).get("decisions", ()))
    return []


def _first_difference(now: Json, then: Json, keys: tuple[str, ...]) -> str | None:
    return next((key for key in keys if not _same(now.get(key), then.get(key))), None)


def _same(now: object, then: object) -> bool:
    if isinstance(now, dict) and isinstance(then, dict):
        return now.keys() == then.keys() and all(_same(now[key], then[key]) for key in now)
    if isinstance(now, float) and isinstance(then, int | float):
        return math.isclose(now, then, rel_tol=1e-5)
    return now == then
