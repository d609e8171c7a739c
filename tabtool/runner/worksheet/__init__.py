"""The worksheet: writing down any reading at any tag, with no procedure.

    recorded = record(job, state, "RH-3", {"setting": "2.5", "dp": "4.4"}, technician=name, display=display)

- The keys are those in `KEYS`. A value is text as it was typed, where a bare number is in the unit of `display`, or a
  `Sampled` reading from an instrument. With no `display`, a figure must name its unit.
- Give in one call all that was read together, such as a setting and the pressure at that setting.
- It is all or nothing. `Refused` names the key at fault; `Ambiguous`, which is one, holds the ways of reading a number.
- `state` is the job's `JobState`, and is brought up to date without reading the job again.
- `recorded.status` is the tag's status now. `recorded.advice` is `Words` that say what to do next, or what is missing.

Each entry is a short, finished run of a built-in procedure, so results, merging and replay treat it like any other run.
"""

from .entering import Recorded, record
from .on_record import typed_coefficients
from .procedure import PROCEDURE
from .values import KEYS, Sampled

__all__ = ["KEYS", "PROCEDURE", "Recorded", "Sampled", "record", "typed_coefficients"]
