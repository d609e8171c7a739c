"""What this laptop remembers of its instruments. Losing it must never stop the work."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from ..errors import Refused
from ..files import read_text, replacing, set_aside
from ..settings import folder
from .roles import ROLES, Choice

_ZERO_LASTS = timedelta(hours=12)  # an offset drifts, so yesterday's is no better than none


class Zero(NamedTuple):
    offset: float
    serial: str
    time: datetime

    def holds_for(self, serial: str) -> bool:
        return serial == self.serial and timedelta(0) <= datetime.now().astimezone() - self.time < _ZERO_LASTS


def _path() -> Path:
    return folder() / "meters.json"


@dataclass
class SavedInstruments:
    roles: dict[str, Choice] = field(default_factory=dict)
    zeros: dict[str, Zero] = field(default_factory=dict)  # by driver and address
    automatic: bool = False
    fault: str = ""

    @classmethod
    def load(cls) -> "SavedInstruments":
        try:
            if not _path().exists():
                return cls()
            saved = json.loads(read_text(_path(), most_mb=1).text)
            roles = {role: Choice.from_json(choice) for role, choice in saved["roles"].items() if role in ROLES}
            zeros = {
                key: Zero(float(offset), str(serial), datetime.fromisoformat(time).astimezone())
                for key, (offset, serial, time) in saved["zeros"].items()
                if math.isfinite(offset)
            }
            return cls(roles, zeros, saved["automatic"] is True)
        except (Refused, OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return cls(fault=f"{_path()} cannot be read, so the meters must be chosen again.")

    @classmethod
    @contextmanager
    def editing(cls) -> Iterator["SavedInstruments"]:
        """As it now stands in the file, which another copy of tabtool may have changed."""
        yield (memory := cls.load())
        saved = {
            "roles": {role: asdict(choice) for role, choice in memory.roles.items()},
            "zeros": {key: [zero.offset, zero.serial, zero.time.isoformat()] for key, zero in memory.zeros.items()},
            "automatic": memory.automatic,
        }
        if memory.fault:
            set_aside(_path())
        with replacing(_path(), make_folder=True) as draft:
            draft.write_text(json.dumps(saved, indent=1), encoding="utf-8")
