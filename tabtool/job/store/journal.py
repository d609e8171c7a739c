"""The journal: every run, answer, outcome and fact, in rows that are only ever added."""

import hashlib
import json
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from functools import cache
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from ...errors import Refused
from ...settings import Settings
from ...steps.json_protocol import Json
from .corrections import Corrections
from .entry import FORK, SIMULATED, TYPED, Entry, EntryKind
from .transactions import transaction, translate_sqlite_errors

__all__ = ["SIMULATED", "TYPED", "Entry", "EntryKind", "Journal", "digest_of"]

_FORKED = "SELECT run FROM journal WHERE run IS NOT NULL GROUP BY run, turn HAVING count(*) > 1"
_IN_ORDER = "ORDER BY clock, digest"  # never by id, which depends on the order in which copies were merged


class Journal:
    """Adds rows to a job's journal and reads them back. `on_saved` is called after each row of a run."""

    def __init__(self, db: Database, path: Path, on_saved: Callable[[], None] = lambda: None) -> None:
        self._db = db
        self._path = path
        self._on_saved = on_saved
        self._corrections = Corrections(())

    def add(self, entry: Entry, after: Entry | None = None) -> Entry:
        """Go on with a run, whose last row was `after`."""
        with transaction(self._db, self._path):
            self._require_place_is_free(entry, after)
            added = self.append(entry, after)
        self._on_saved()
        return added

    def add_successor(self, closing: Entry, after: Entry, start: Entry) -> Entry:
        """Close a run, whose last row was `after`, and start the one that takes over: both or neither."""
        with transaction(self._db, self._path):
            self._require_place_is_free(closing, after)
            self.append(closing, after)
            added = self.append(replace(start, time=closing.time))
        self._on_saved()
        return added

    def _require_place_is_free(self, entry: Entry, after: Entry | None) -> None:
        taken = "SELECT 1 FROM journal WHERE run = ? AND turn = ? AND follows IS ?"
        if self._db.execute(taken, [entry.run, entry.turn, after and after.digest]).fetchone():
            raise Refused("Another copy of tabtool has gone on with this run. Pause here and resume it to catch up.")

    def add_run(self, entries: Sequence[Entry]) -> list[Entry]:
        """Add all the rows of a run, or none of them."""
        added: list[Entry] = []
        with transaction(self._db, self._path):
            for entry in entries:
                added.append(self.append(entry, after=added[-1] if added else None))
        self._on_saved()
        return added

    def state(self, kind: EntryKind, topics: Json) -> Entry:
        """Add facts, which belong to no run."""
        return self.append(Entry(kind=kind, technician=Settings.load().technician, detail_json=topics))

    def append(self, entry: Entry, after: Entry | None = None, links: Sequence[str] = ()) -> Entry:
        """Add a row to this laptop's chain. Its digest covers the row before, and names it in any copy of the job.

        `links` are only for rebuilding a merged job: the row before it in its own chain, and then those it had seen.
        """
        laptop = platform.node() or "unknown"
        with transaction(self._db, self._path):
            ends = self._db.execute(f"SELECT digest, laptop, clock FROM chain_ends {_IN_ORDER}").fetchall()
            previous = next((digest for digest, whose, _ in reversed(ends) if whose == laptop), None)
            seen = [digest for digest, *_ in ends if digest != previous]
            if links:
                previous, *seen = dict.fromkeys(links)
            # The time, unless that would put it before a row that is here already: a laptop's clock may be wrong.
            latest = max((clock for _, _, clock in ends), default=-1)
            clock = max(round(entry.time.timestamp() * 1000), latest + 1)
            row = {
                "previous": previous,
                "follows": after and after.digest,
                "seen": " ".join(seen) or None,
                "clock": clock,
                "laptop": laptop,
                **_columns(entry),
            }
            digest = digest_of(row)
            self.insert(row | {"digest": digest})
            self._db.execute("DELETE FROM chain_ends WHERE digest IS ?", [previous])
            self._db.execute("INSERT INTO chain_ends VALUES (?, ?, ?)", [digest, laptop, clock])
        return replace(entry, digest=digest, laptop=laptop, clock=clock)

    def insert(self, row: Mapping[str, object]) -> None:
        marks = ", ".join("?" * len(row))
        self._db.execute(f"INSERT INTO journal ({', '.join(row)}) VALUES ({marks})", [*row.values()])

    def rows(self) -> Iterator[Json]:
        """Give every row as it is stored, without its id."""
        with translate_sqlite_errors(self._path):
            for row in self._db.query(f"SELECT * FROM journal {_IN_ORDER}"):
                del row["id"]
                yield row

    def ends(self) -> list[str]:
        """Give the digest of each chain's last row. Together they cover every row."""
        with translate_sqlite_errors(self._path):
            return [digest for (digest,) in self._db.execute("SELECT digest FROM chain_ends ORDER BY digest")]

    def links(self) -> list[tuple[str, str | None, str | None, int]]:
        """Give each row's digest, the rows that it names as previous and as seen, and its clock."""
        with translate_sqlite_errors(self._path):
            return self._db.execute(f"SELECT digest, previous, seen, clock FROM journal {_IN_ORDER}").fetchall()

    def entries(self, *kinds: EntryKind) -> list[Entry]:
        return self._select(f"kind IN ({', '.join('?' * len(kinds))})", *kinds)

    def of_run(self, run: str) -> list[Entry]:
        return [entry for entry in self._select("run = ?", run.partition(FORK)[0]) if entry.leads_to(run)]

    def runs(self) -> Iterator[list[Entry]]:
        """Give each run from its start, oldest first. A forked one comes once for each way that it went."""
        for start in self.entries("start"):
            entries = self._select("run = ?", start.run)
            for run in dict.fromkeys(entry.run for entry in entries):
                yield [entry for entry in entries if entry.leads_to(run)]

    def unfinished(self) -> list[Entry]:
        """Give the starts of the runs that are paused, oldest first."""
        ended = "SELECT run FROM journal WHERE kind IN ('finish', 'carry-on')"
        return self._select(f"kind = 'start' AND run NOT IN ({ended})")

    def answers_since(self, run: str) -> list[Entry]:
        """Give what other runs, and other copies of this one, have done since `run` began."""
        began = "SELECT min(clock) FROM journal WHERE run = ?"
        where = f"kind = 'answer' AND clock > ({began}) AND (run != ? OR run IN ({_FORKED}))"
        return [entry for entry in self._select(where, run, run) if entry.run != run]

    def corrections_made(self) -> tuple[str, ...]:
        """Give the digests of the corrections, oldest first."""
        with translate_sqlite_errors(self._path):
            rows = self._db.execute(f"SELECT digest FROM journal WHERE kind = 'correction' {_IN_ORDER}")
            return tuple(digest for (digest,) in rows)

    def _select(self, where: str, *values: object) -> list[Entry]:
        """Give rows as they now read. Every reader comes through here, and so sees the corrected values."""
        entries = self._as_recorded(where, *values)
        made = self.corrections_made()
        if not made:
            return entries
        try:
            if made != tuple(entry.digest for entry in self._corrections.rows):
                self._corrections = Corrections(self._as_recorded("kind = 'correction'"))
            return [self._corrections.on_row(entry, self._run_as_recorded) for entry in entries]
        except (LookupError, TypeError) as error:
            raise self._damaged() from error

    def _run_as_recorded(self, entry: Entry) -> list[Entry]:
        return [row for row in self._as_recorded("run = ?", entry.started_as) if row.leads_to(entry.run)]

    def _damaged(self) -> Refused:
        return Refused(f"{self._path} has a damaged journal row. `tabtool check` will name it.")

    def _as_recorded(self, where: str, *values: object) -> list[Entry]:
        with translate_sqlite_errors(self._path):
            forks = self._forks()
            rows = self._db.query(f"SELECT * FROM journal WHERE {where} {_IN_ORDER}", values)
            try:
                return [_entry(row, forks.get(row["digest"], row["run"] or "")) for row in rows]
            except (ValueError, TypeError) as error:
                raise self._damaged() from error

    def _forks(self) -> dict[str, str]:
        """Map each row of a forked run to the name of its fork. The earliest fork keeps the run's own name."""
        query = f"SELECT digest, follows, run, turn FROM journal WHERE run IN ({_FORKED}) {_IN_ORDER}"
        names: dict[str, str] = {}
        followed = set()
        for digest, follows, run, turn in self._db.execute(query):
            name = names.get(follows, run)
            if (run, follows) in followed:  # another row has gone on from the same one
                name = f"{name}{FORK}{turn}.{digest[:8]}"
            names[digest] = name
            followed.add((run, follows))
        return names


_canonical = json.JSONEncoder(sort_keys=True, default=repr).encode


def digest_of(row: Mapping[str, object]) -> str:
    """Give the digest of a row, which must hold every column but the id and the digest itself."""
    return hashlib.sha256(_canonical(row).encode()).hexdigest()


def _columns(entry: Entry) -> dict[str, object]:
    return {
        "kind": entry.kind,
        "run": entry.run or None,
        "turn": entry.turn if entry.run else None,
        "time": entry.time.astimezone(UTC).isoformat(timespec="milliseconds"),
        "utc_offset_minutes": (entry.time.utcoffset() or timedelta()) // timedelta(minutes=1),
        "technician": entry.technician,
        "source": _as_text(entry.source),
        "serial": _as_text(entry.serial),
        "tag": _as_text(entry.step_json.get("at")),
        "entered": _as_text(entry.entered),
        "step": _to_column(entry.step_json),
        "answer": _to_column(entry.answer_json),
        "detail": _to_column(entry.detail_json),
    }


def _as_text(value: object) -> str | None:
    """SQLite would store a numeric serial number as text, and the digest must be of what is stored."""
    return None if value is None else str(value)


def _to_column(value: Json) -> str | None:
    return json.dumps(value, ensure_ascii=False) if value else None


def _from_column(text: str | None) -> Json:
    return json.loads(text) if text else {}


@cache
def _zone(offset_minutes: int) -> timezone:
    return timezone(timedelta(minutes=offset_minutes))


def _entry(row: dict[str, Any], run: str) -> Entry:
    return Entry(
        kind=row["kind"],
        run=run,
        turn=row["turn"] or 0,
        technician=row["technician"],
        time=datetime.fromisoformat(row["time"]).astimezone(_zone(row["utc_offset_minutes"])),
        source=row["source"],
        serial=row["serial"],
        step_json=_from_column(row["step"]),
        answer_json=_from_column(row["answer"]),
        entered=row["entered"],
        detail_json=_from_column(row["detail"]),
        digest=row["digest"],
        laptop=row["laptop"],
        clock=row["clock"],
    )
