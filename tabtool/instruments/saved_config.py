"""What this laptop remembers of its instruments. Losing it must never stop the work."""

import json
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import Refused
from ..files import read_text, replacing, set_aside
from ..settings import folder
from .roles import ROLES, InstrumentConfig

_ZERO_LASTS = timedelta(hours=12)  # one working day. An offset drifts, so yesterday's is no better than none
_EDITING = threading.RLock()  # a meter's thread edits the file too


class Zero(NamedTuple):
    """What an instrument with no zero command read at no pressure. It is taken off each later reading."""

    offset: float
    serial: str
    time: datetime

    def holds_for(self, serial: str) -> bool:
        age = datetime.now().astimezone() - self.time
        return serial == self.serial and timedelta(0) <= age < _ZERO_LASTS


def _path() -> Path:
    return folder() / "meters.json"


@dataclass
class SavedInstruments:
    """The contents of meters.json."""

    roles: dict[str, InstrumentConfig] = field(default_factory=dict)
    zeros: dict[str, Zero] = field(default_factory=dict)  # by `RoleSource.zero_key`
    lost_zeros: set[str] = field(default_factory=set)  # the instruments that have lost their own zero
    automatic: bool = False  # readings are taken hands-free
    fault: str = ""  # why the file could not be read

    @classmethod
    def load(cls) -> "SavedInstruments":
        try:
            if not _path().exists():
                return cls()
            return cls._from_json(json.loads(read_text(_path(), most_mb=1).text))
        except (Refused, OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return cls(fault=f"{_path()} cannot be read, so the meters must be chosen again.")

    @classmethod
    @contextmanager
    def editing(cls) -> Iterator["SavedInstruments"]:
        """Load the file afresh, since another copy of tabtool may have changed it, and save it after the block."""
        with _EDITING:
            saved = cls.load()
            yield saved
            if saved.fault:
                set_aside(_path())
            with replacing(_path(), make_folder=True) as draft:
                draft.write_text(json.dumps(saved._to_json(), indent=1), encoding="utf-8")

    @classmethod
    def _from_json(cls, stored: Any) -> "SavedInstruments":
        roles = {role: InstrumentConfig.from_json(config) for role, config in stored["roles"].items() if role in ROLES}
        zeros = {
            key: Zero(float(offset), str(serial), datetime.fromisoformat(time).astimezone())
            for key, (offset, serial, time) in stored["zeros"].items()
            if math.isfinite(offset)
        }
        lost_zeros = set(map(str, stored.get("lost_zeros", ())))
        return cls(roles, zeros, lost_zeros, automatic=stored["automatic"] is True)

    def _to_json(self) -> dict[str, Any]:
        return {
            "roles": {role: asdict(config) for role, config in self.roles.items()},
            "zeros": {key: [zero.offset, zero.serial, zero.time.isoformat()] for key, zero in self.zeros.items()},
            "lost_zeros": sorted(self.lost_zeros),
            "automatic": self.automatic,
        }
