"""Reading the engineer's tables into a site, and writing a site as one.

A file becomes sheets (delimited, workbook), a sheet becomes tables (layout, columns, choosing), a table's rows become
records (rows, records, figures, circuits), and the records update a site (update, systems).
"""

from .sheet import Pasted
from .update import Imported, updated_site

__all__ = ["Imported", "Pasted", "updated_site"]
