"""What this laptop remembers between jobs, and where it logs faults. Losing either must never stop the work."""

import getpass
import json
import os
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from platformdirs import user_config_path

from .errors import Refused
from .files import replacing
from .units import Display

_MOST_RECENT = 9
PAPERS = ("a4", "letter")


def folder() -> Path:
    return Path(os.environ.get("TABTOOL_HOME") or user_config_path("tabtool", appauthor=False))


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "unknown"


@dataclass
class Settings:
    display: Display = Display.SI
    technician: str = field(default_factory=_login)
    recent: list[str] = field(default_factory=list)
    paper: str = ""  # of the last report

    @classmethod
    def load(cls) -> "Settings":
        try:
            saved = json.loads((folder() / "settings.json").read_text(encoding="utf-8-sig"))
            recent, paper = [str(path) for path in saved["recent"]], saved.get("paper")
            return cls(Display(saved["units"]), str(saved["technician"]), recent, paper if paper in PAPERS else "")
        except (OSError, ValueError, LookupError, TypeError):
            return cls()

    def save(self) -> None:
        saved = {"units": self.display.value, "technician": self.technician, "recent": self.recent, "paper": self.paper}
        with suppress(OSError, Refused):
            folder().mkdir(parents=True, exist_ok=True)
            with replacing(folder() / "settings.json") as draft:
                draft.write_text(json.dumps(saved, indent=1), encoding="utf-8")

    def paper_for(self, display: Display) -> str:
        return self.paper or ("a4" if display is Display.SI else "letter")

    def remember(self, job: Path) -> None:
        self.recent = list(dict.fromkeys([str(job.resolve()), *self.recent]))[:_MOST_RECENT]
        self.save()


def report_fault(error: BaseException) -> str:
    """Log an unexpected error, and say for the user what happened."""
    said = f"tabtool met an unexpected error ({type(error).__name__}: {error}). Every answer taken so far is saved."
    log = folder() / "errors.log"
    try:
        folder().mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"\n{datetime.now().astimezone().isoformat()}\n{''.join(traceback.format_exception(error))}")
    except OSError:
        return said
    return f"{said} The details are in {log}."
