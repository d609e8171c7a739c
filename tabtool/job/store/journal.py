"""The journal: every run, answer, outcome and fact, in rows that are only ever added."""

import hashlib
import json
import platform
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, timezone
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from sqlite_utils import Database

from ...errors import Refused
from ...settings import Settings
from ...steps.json_protocol import Json
from .rows import AnswerDetail, RecordedAnswer, RecordedStep, RunFinish, RunStart, is_move
from .transactions import transaction, translate_sqlite_errors

EntryKind = Literal["start", "answer", "finish", "carry-on", "site", "fact"]
TYPED, SIMULATED = "typed", "simulated"
_JSON_COLUMNS = ("step", "answer", "detail")
_FORKED = "SELECT run FROM journal WHERE run IS NOT NULL GROUP BY run, turn HAVING count(*) > 1"
_IN_ORDER = "ORDER BY clock, digest"  # never by id, which depends on the order in which copies were merged
_FORK = "~"


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One row. Its JSON is kept as stored; read it through `step`, `answer`, `detail`, `start` and `finish`."""

    kind: EntryKind
    run: str = ""  # where two copies went on with one run, the later one's part reads as `run~turn.digest`
    turn: int = 0  # its place in the run
    technician: str
    time: datetime = field(default_factory=lambda: datetime.now().astimezone())
    source: str | None = None  # typed, simulated or the instrument
    serial: str | None = None
    step_json: Json = field(default_factory=dict)
    answer_json: Json = field(default_factory=dict)  # in base units
    entered: str | None = None
    detail_json: Json = field(default_factory=dict)
    digest: str = field(default="", compare=False)  # this and what follows are given by the journal
    laptop: str = field(default="", compare=False)
    clock: int = field(default=0, compare=False)  # what to order by, since `time` jumps with the laptop's clock

    @cached_property
    def step(self) -> RecordedStep:
        return RecordedStep.from_json(self.step_json)

    @cached_property
    def answer(self) -> RecordedAnswer:
        return RecordedAnswer.from_json(self.answer_json, self.step)

    @cached_property
    def detail(self) -> AnswerDetail:
        return AnswerDetail.from_json(self.detail_json)

    @cached_property
    def start(self) -> RunStart:
        """What a `start` row holds."""
        return RunStart.from_json(self.detail_json)

    @cached_property
    def finish(self) -> RunFinish:
        """What a `finish` row holds."""
        return RunFinish.from_json(self.detail_json)

    @property
    def is_move(self) -> bool:
        """Whether its answer changed the water."""
        return is_move(self.step, self.answer)

    @property
    def stamp(self) -> str:
        return self.time.isoformat(timespec="milliseconds")

    @property
    def started_as(self) -> str:
        """The run of its `start` row."""
        return self.run.partition(_FORK)[0]

    def leads_to(self, run: str) -> bool:
        """Whether it is in `run`, or in the part that `run` shared before it forked."""
        if not run.startswith(self.run + _FORK):
            return run == self.run
        return self.turn < int(run[len(self.run) + 1 :].partition(".")[0])


class Journal:
    def __init__(self, db: Database, path: Path, on_saved: Callable[[], None]) -> None:
        self._db, self._path, self._on_saved = db, path, on_saved

    def add(self, entry: Entry, after: Entry | None = None) -> Entry:
        """Go on with a run, whose last row was `after`."""
        with transaction(self._db, self._path):
            taken = "SELECT 1 FROM journal WHERE run = ? AND turn = ? AND follows IS ?"
            if self._db.execute(taken, [entry.run, entry.turn, after and after.digest]).fetchone():
                raise Refused(
                    "Another copy of tabtool has gone on with this run. Pause here and resume it to catch up."
                )
            added = self.append(entry, after)
        self._on_saved()
        return added

    def state(self, kind: EntryKind, topics: Json) -> Entry:
        """Add facts, which belong to no run."""
        return self.append(Entry(kind=kind, technician=Settings.load().technician, detail_json=topics))

    def append(self, entry: Entry, after: Entry | None = None) -> Entry:
        """Each row's digest covers the row before it from the same laptop, and names the row in any copy of the job."""
        laptop = platform.node() or "unknown"
        with transaction(self._db, self._path):
            ends = self._db.execute(f"SELECT digest, laptop, clock FROM chain_ends {_IN_ORDER}").fetchall()
            previous = next((digest for digest, whose, _ in reversed(ends) if whose == laptop), None)
            # The time, unless that would put it before a row that is here already: a laptop's clock may be wrong.
            clock = max(round(entry.time.timestamp() * 1000), ends[-1][2] + 1 if ends else 0)
            row = {
                "previous": previous,
                "follows": after and after.digest,
                "seen": " ".join(digest for digest, *_ in ends if digest != previous) or None,
                "clock": clock,
                "laptop": laptop,
                **_columns(entry),
            }
            row["digest"] = digest = digest_of(row)
            self.insert(row)
            self._db.execute("DELETE FROM chain_ends WHERE digest IS ?", [previous])
            self._db.execute("INSERT INTO chain_ends VALUES (?, ?, ?)", [digest, laptop, clock])
        return replace(entry, digest=digest, laptop=laptop, clock=clock)

    def insert(self, row: Mapping[str, object]) -> None:
        marks = ", ".join("?" * len(row))
        self._db.execute(f"INSERT INTO journal ({', '.join(row)}) VALUES ({marks})", [*row.values()])

    def rows(self) -> Iterator[Json]:
        """As stored, without their ids."""
        with translate_sqlite_errors(self._path):
            for row in self._db.query(f"SELECT * FROM journal {_IN_ORDER}"):
                del row["id"]
                yield row

    def ends(self) -> list[str]:
        """The digest of each chain's last row. Together they cover every row."""
        with translate_sqlite_errors(self._path):
            return [digest for (digest,) in self._db.execute("SELECT digest FROM chain_ends ORDER BY digest")]

    def entries(self, *kinds: EntryKind) -> list[Entry]:
        return self._select(f"kind IN ({', '.join('?' * len(kinds))})", *kinds)

    def of_run(self, run: str) -> list[Entry]:
        return [entry for entry in self._select("run = ?", run.partition(_FORK)[0]) if entry.leads_to(run)]

    def runs(self) -> Iterator[list[Entry]]:
        """Each run from its start, oldest first. A forked one comes once for each way that it went."""
        for start in self.entries("start"):
            entries = self._select("run = ?", start.run)
            for run in dict.fromkeys(entry.run for entry in entries):
                yield [entry for entry in entries if entry.leads_to(run)]

    def unfinished(self) -> list[Entry]:
        """The starts of the runs that are paused, oldest first."""
        ended = "SELECT run FROM journal WHERE kind IN ('finish', 'carry-on')"
        return self._select(f"kind = 'start' AND run NOT IN ({ended})")

    def answers_since(self, run: str) -> list[Entry]:
        """What other runs, and other copies of this one, have done since `run` began."""
        began = "SELECT min(clock) FROM journal WHERE run = ?"
        where = f"kind = 'answer' AND clock > ({began}) AND (run != ? OR run IN ({_FORKED}))"
        return [entry for entry in self._select(where, run, run) if entry.run != run]

    def _select(self, where: str, *values: object) -> list[Entry]:
        with translate_sqlite_errors(self._path):
            forks = self._forks()
            rows = self._db.query(f"SELECT * FROM journal WHERE {where} {_IN_ORDER}", values)
            try:
                return [_entry(row, forks.get(row["digest"], row["run"] or "")) for row in rows]
            except (ValueError, TypeError) as error:
                raise Refused(f"{self._path} has a damaged journal row. `tabtool check` will name it.") from error

    def _forks(self) -> dict[str, str]:
        """For each row of a run that has forked, the name of its way. The earliest way keeps the run's own."""
        query = f"SELECT digest, follows, run, turn FROM journal WHERE run IN ({_FORKED}) {_IN_ORDER}"
        names: dict[str, str] = {}
        followed = set()
        for digest, follows, run, turn in self._db.execute(query):
            name = names.get(follows, run)
            names[digest] = f"{name}{_FORK}{turn}.{digest[:8]}" if (run, follows) in followed else name
            followed.add((run, follows))
        return names


_canonical = json.JSONEncoder(sort_keys=True, default=repr).encode


def digest_of(row: Mapping[str, object]) -> str:
    """Of every column but the id and the digest itself."""
    return hashlib.sha256(_canonical(row).encode()).hexdigest()


def _columns(entry: Entry) -> dict[str, object]:
    texts = {
        name: json.dumps(value, ensure_ascii=False) if (value := getattr(entry, f"{name}_json")) else None
        for name in _JSON_COLUMNS
    }
    # As text, since SQLite would store a numeric serial number so, and the digest must be of what is stored.
    named = {"source": entry.source, "serial": entry.serial, "tag": entry.step_json.get("at"), "entered": entry.entered}
    return {
        "kind": entry.kind,
        "run": entry.run or None,
        "turn": entry.turn if entry.run else None,
        "time": entry.time.astimezone(UTC).isoformat(timespec="milliseconds"),
        "utc_offset_minutes": (entry.time.utcoffset() or timedelta()) // timedelta(minutes=1),
        "technician": entry.technician,
        **{name: None if value is None else str(value) for name, value in named.items()},
        **texts,
    }


def _entry(row: dict[str, Any], run: str) -> Entry:
    zone = timezone(timedelta(minutes=row["utc_offset_minutes"]))
    plain = ("kind", "technician", "source", "serial", "entered", "digest", "laptop", "clock")
    parsed: Json = {f"{name}_json": json.loads(row[name]) if row[name] else {} for name in _JSON_COLUMNS}
    return Entry(
        run=run,
        turn=row["turn"] or 0,
        time=datetime.fromisoformat(row["time"]).astimezone(zone),
        **{name: row[name] for name in plain},
        **parsed,
    )
