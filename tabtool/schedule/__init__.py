"""Reading the engineer's tables into a site."""

from .update import Imported, updated_site

__all__ = ["Imported", "updated_site"]
