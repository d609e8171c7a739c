"""Joins a procedure to a job: checks each answer, journals it, and only then asks for the next step."""

from .run import PROCEDURES, Run

__all__ = ["PROCEDURES", "Run"]
