"""Recordings: a job's site and runs as JSON lines, and running them again to see that nothing has changed."""

from .replay import Replay
from .writing import export

__all__ = ["Replay", "export"]
