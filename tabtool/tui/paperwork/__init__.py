"""The paperwork of a job: its details, deficiencies and review notes, the report, checking and merging."""

from .screen import PaperworkScreen

__all__ = ["PaperworkScreen"]
