"""The terminal app."""

from .app import TabApp

__all__ = ["TabApp"]
