"""What this laptop remembers between jobs, and where it logs faults. Losing either must never stop the work."""

import getpass
import json
import os
import sys
import tempfile
import traceback
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path

from platformdirs import user_config_path

from .errors import Refused
from .files import one_line, read_text, replacing, set_aside
from .units import UnitSystem

_MOST_RECENT = 9  # jobs remembered
_LONGEST_LOG = 1_000_000  # bytes
PAPERS = ("a4", "letter")


def folder() -> Path:
    """Give the folder that holds this laptop's settings and logs."""
    return Path(os.environ.get("TABTOOL_HOME") or user_config_path("tabtool", appauthor=False))


def _path() -> Path:
    return folder() / "settings.json"


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"


def _saved_text(saved: dict[str, object], key: str) -> str:
    value = saved.get(key)
    return value if isinstance(value, str) else ""


@dataclass
class Settings:
    """The user's preferences and recent jobs."""

    display: UnitSystem = UnitSystem.SI
    technician: str = field(default_factory=_login)
    recent: list[str] = field(default_factory=list)
    paper: str = ""  # of the last report
    sunlight: bool = False
    ascii: bool = False
    fault: str = field(default="", compare=False)  # for the user, if the file is there and cannot be read

    @classmethod
    def load(cls) -> "Settings":
        """Read the settings. The file may have been edited, so a value that makes no sense takes its default."""
        try:
            saved = dict(json.loads(read_text(_path(), most_mb=1).text))
        except (Refused, ValueError, TypeError, RecursionError):
            if not os.path.exists(_path()):  # noqa: PTH110 - this one never raises
                return cls()
            return cls(fault=f"{_path()} cannot be read, so the units and the technician's name are the defaults.")
        units = _saved_text(saved, "units").strip().lower()
        paper = _saved_text(saved, "paper").strip().lower()
        recent = saved.get("recent")
        if not isinstance(recent, list):
            recent = []
        return cls(
            display=next((display for display in UnitSystem if display.value == units), UnitSystem.SI),
            technician=one_line(_saved_text(saved, "technician")) or _login(),
            recent=[path for path in recent if isinstance(path, str)],
            paper=paper if paper in PAPERS else "",
            sunlight=saved.get("sunlight") is True,
            ascii=saved.get("ascii") is True,
        )

    def save(self) -> bool:
        """Write the settings, and say whether that worked."""
        saved = asdict(self)
        saved["units"] = saved.pop("display").value
        if saved.pop("fault"):
            set_aside(_path())
            self.fault = ""
        try:
            with replacing(_path(), make_folder=True) as draft:
                draft.write_text(json.dumps(saved, indent=1), encoding="utf-8")
        except Refused:
            return False
        return True

    def paper_for(self, display: UnitSystem) -> str:
        """Give the paper last used, or else the one that goes with these units."""
        return self.paper or ("a4" if display is UnitSystem.SI else "letter")

    def remember(self, job: Path) -> None:
        """Put a job first among the recent ones, and save."""
        self.recent = list(dict.fromkeys([str(job.resolve()), *self.recent]))[:_MOST_RECENT]
        self.save()


def report_fault(error: BaseException) -> str:
    """Log an unexpected error, and give the message for the user."""
    message = f"tabtool met an unexpected error ({type(error).__name__}: {error}). Every answer taken so far is saved."
    heading = f"{datetime.now().astimezone().isoformat()}, Python {sys.version.split()[0]} on {sys.platform}"
    for log in (folder() / "errors.log", Path(tempfile.gettempdir()) / f"tabtool-errors-{os.getpid()}.log"):
        with suppress(OSError):
            log.parent.mkdir(parents=True, exist_ok=True)
            if log.exists() and log.stat().st_size > _LONGEST_LOG:
                log.replace(log.with_suffix(".old.log"))
            with log.open("a", encoding="utf-8", errors="replace") as file:
                file.write(f"\n{heading}\n{''.join(traceback.format_exception(error))}")
            return f"{message} The details are in {log}."
    return message
