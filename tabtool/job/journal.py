"""The journal: every run, answer and outcome, in rows that are only ever added."""

import hashlib
import json
import platform
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import Any, Literal

from sqlite_utils import Database

from ..errors import Refused
from ..steps.wire import Json
from .storage import explained, transaction

EntryKind = Literal["start", "answer", "finish", "carry-on"]
TYPED, SIMULATED = "typed", "simulated"
_JSON_COLUMNS = ("step", "answer", "detail")


@dataclass(frozen=True, kw_only=True)
class Entry:
    kind: EntryKind
    run: str
    turn: int  # its place in the run
    technician: str
    time: datetime = field(default_factory=lambda: datetime.now().astimezone())
    source: str | None = None  # typed, simulated or the instrument
    serial: str | None = None
    step: Json = field(default_factory=dict)
    answer: Json = field(default_factory=dict)  # in base units
    entered: str | None = None
    detail: Json = field(default_factory=dict)

    @property
    def stamp(self) -> str:
        return self.time.isoformat(timespec="milliseconds")


class Journal:
    def __init__(self, db: Database, path: Path) -> None:
        self._db, self._path = db, path

    def add(self, entry: Entry) -> None:
        """Each row's digest covers the row before it from the same laptop, and names the row in any copy of the job."""
        laptop = platform.node() or "unknown"
        with transaction(self._db, self._path):
            if self._first("SELECT 1 FROM journal WHERE run = ? AND turn >= ?", entry.run, entry.turn):
                raise Refused(
                    "Another copy of tabtool has gone on with this run. Pause here and resume it to catch up."
                )
            previous = self._first("SELECT digest FROM journal WHERE laptop = ? ORDER BY id DESC", laptop)
            row = {"previous": previous, "laptop": laptop, **_columns(entry)}
            row["digest"] = hashlib.sha256(json.dumps(row, sort_keys=True).encode()).hexdigest()
            self._db.execute(
                f"INSERT INTO journal ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", [*row.values()]
            )

    def entries(self, *kinds: EntryKind) -> list[Entry]:
        return self._select(f"kind IN ({', '.join('?' * len(kinds))}) ORDER BY id", *kinds)

    def of_run(self, run: str) -> list[Entry]:
        return self._select("run = ? ORDER BY turn", run)

    def unfinished(self) -> list[Entry]:
        """The starts of the runs that are paused, oldest first."""
        ended = "SELECT run FROM journal WHERE kind IN ('finish', 'carry-on')"
        return self._select(f"kind = 'start' AND run NOT IN ({ended}) ORDER BY id")

    def answers_since(self, run: str) -> list[Entry]:
        """What other runs have done since `run` last did anything."""
        return self._select("kind = 'answer' AND id > (SELECT max(id) FROM journal WHERE run = ?) ORDER BY id", run)

    def _first(self, query: str, *values: object) -> Any:
        row = self._db.execute(f"{query} LIMIT 1", values).fetchone()
        return row[0] if row else None

    def _select(self, where: str, *values: object) -> list[Entry]:
        with explained(self._path):
            return [_entry(row) for row in self._db.query(f"SELECT * FROM journal WHERE {where}", values)]


def _columns(entry: Entry) -> dict[str, object]:
    texts = {
        name: json.dumps(value, ensure_ascii=False) if (value := getattr(entry, name)) else None
        for name in _JSON_COLUMNS
    }
    return {
        "kind": entry.kind,
        "run": entry.run,
        "turn": entry.turn,
        "time": entry.time.astimezone(UTC).isoformat(timespec="milliseconds"),
        "utc_offset_minutes": (entry.time.utcoffset() or timedelta()) // timedelta(minutes=1),
        "technician": entry.technician,
        "source": entry.source,
        "serial": entry.serial,
        "tag": entry.step.get("at"),
        "entered": entry.entered,
        **texts,
    }


def _entry(row: dict[str, Any]) -> Entry:
    zone = timezone(timedelta(minutes=row["utc_offset_minutes"]))
    plain = ("kind", "run", "turn", "technician", "source", "serial", "entered")
    return Entry(
        time=datetime.fromisoformat(row["time"]).astimezone(zone),
        **{name: row[name] for name in plain},
        **{name: json.loads(row[name] or "{}") for name in _JSON_COLUMNS},
    )
