"""The job file: one SQLite database that holds the site and the journal of all that was done."""

from .file import Job

__all__ = ["Job"]
