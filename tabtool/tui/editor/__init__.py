"""Building and changing a job's site."""

from .screen import SiteScreen

__all__ = ["SiteScreen"]
