"""Correcting an answer that is on record: in a finished run, in a paused one, or on the worksheet.

    entry = find_row(job, "3fa9c2d1")
    corrected = correct(job, entry.row, "4.4 ft", why="Typed 44", technician=name, display=display)

- The value is text as it was typed; `how_to_type(entry)` says what it may be. A bare number is in the unit of
  `display`. With no `display`, a reading must name its unit.
- It is all or nothing. `Refused` says what is wrong; `Ambiguous`, which is one, holds the ways of reading a number.
- Afterwards the journal gives the corrected value and results to all that read it, so make a new `JobState`.
"""

from .correct import Corrected, correct, find_row
from .values import how_to_type

__all__ = ["Corrected", "correct", "find_row", "how_to_type"]
