"""The memory of each Cv or Kv that was typed for a valve, in a procedure or on the worksheet.

Nothing is stored for it but the answers themselves. So an answer that is gone back over is forgotten, two laptops'
memories join when they merge, and the schedule never changes, which would outdate results and restart paused runs.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Self

from ...errors import Refused
from ...site import Site
from ...site.coefficients import Coefficient, Points, is_same_kv
from ...site.valves import name_key
from ...steps.known_ids import COEFFICIENT_TOPIC, VALVE_MODEL_TOPIC, WORKSHEET
from ..file import Job
from ..store.journal import Entry
from .answer_history import retracted


class Coefficients:
    """What has been typed for each tag. What was typed before the schedule gave a tag another valve is left out."""

    def __init__(self, site: Site, starts: Iterable[Entry], answers: Sequence[Entry]) -> None:
        self._site = site
        self.by_tag: dict[str, list[Coefficient]] = {}  # oldest first
        self._looked_up: dict[str, list[Coefficient]] = {}
        start_of = {entry.run: entry for entry in starts}
        for entry, coefficient in _given(answers):
            tag, then = entry.step.at, start_of[entry.started_as].start.brief.site
            if tag in site and tag in then and name_key(then[tag].valve or "") == name_key(site[tag].valve or ""):
                held = self._looked_up if entry.answer.looked_up else self.by_tag
                held.setdefault(site[tag].tag, []).append(coefficient)
        for entry in start_of.values():
            if entry.start.procedure == WORKSHEET:  # whose start holds the one that was looked up for it
                for tag, found in entry.start.brief.coefficients.items():
                    self._looked_up.setdefault(tag, []).extend(found)

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls(job.site, job.journal.entries("start"), job.journal.entries("answer"))

    def model_name(self, tag: str) -> str | None:
        """Give the name under which a valve's points make a table with those of others.

        A valve with a table of its own has none. Nor has one whose name has no figure, since it cannot say the size.
        """
        name = self._site[tag].valve or ""
        if self._site.models_of(tag) or not re.search(r"\d", name):
            return None
        return name

    def points_by_model(self) -> dict[str, list[Coefficient]]:
        """Give the points that have been typed for each model that has no table."""
        names: dict[str, str] = {}
        points: dict[str, list[Coefficient]] = {}
        for tag, typed in self.by_tag.items():
            name = self.model_name(tag)
            if name and Points(typed):
                spelling = names.setdefault(name_key(name), name)
                points.setdefault(spelling, []).extend(Points(typed).rows)
        return points

    def look_up(self, tag: str, setting: float | None, kept: Sequence[Coefficient] = ()) -> Coefficient | None:
        """Give the coefficient that typed ones give a valve at a setting, or None. Nothing is extrapolated.

        That is its fixed orifice, or else its own point there, or else what its model's points give. `kept` are that
        model's points from other jobs. A valve with a table is given only what was typed for that very setting.
        """
        own = self.by_tag.get(tag, [])
        if own and own[-1].setting is None:
            return own[-1]
        if setting is None:
            return None
        exact = Points(own).exactly_at(setting)
        if exact or self._site.models_of(tag):
            return exact
        return self.points_for(tag, kept).at(setting)

    def points_for(self, tag: str, kept: Sequence[Coefficient] = ()) -> Points:
        """Give the points that can be trusted as a valve's table: its own, its model's, and those from other jobs."""
        own = self.by_tag.get(tag, [])
        key = name_key(self.model_name(tag) or "")
        shared = [point for name, points in self.points_by_model().items() if name_key(name) == key for point in points]
        # Points that disagree may be of two sizes that go by one name. Then only the nearer ones are trusted.
        for points in (Points([*kept, *shared, *own]), Points([*shared, *own]), Points(own)):
            if points.agree:
                return points
        return Points(())

    def origin(self, tag: str, kv: float) -> str | None:
        """Say where a Kv that a valve was read by came from, or give None if it rests on nothing typed."""
        for typed in reversed(self.by_tag.get(tag, [])):
            if is_same_kv(typed.kv, kv):
                where = "a fixed orifice" if typed.setting is None else f"setting {typed.setting:g}"
                return f"{typed}, typed on site for {where}"
        for found in self._looked_up.get(tag, []):
            if is_same_kv(found.kv, kv):
                return f"{found}, from the points typed on site for {self.model_name(tag) or 'this valve'}"
        return None


def _given(answers: Sequence[Entry]) -> Iterator[tuple[Entry, Coefficient]]:
    """Give each answer that stands and holds a coefficient."""
    gone = retracted(answers)
    settings = {(entry.run, entry.turn): entry.answer.setting for entry in answers}
    for entry in answers:
        if (entry.run, entry.turn) in gone:
            continue
        coefficient = entry.answer.coefficient
        if entry.step.topic in (VALVE_MODEL_TOPIC, COEFFICIENT_TOPIC):
            with suppress(Refused):  # it was asked for again
                coefficient = Coefficient.parse(entry.answer.text or "")
        if coefficient and entry.step.topic == COEFFICIENT_TOPIC:
            # On the worksheet, the setting that goes with a coefficient is the entry's next value.
            coefficient = coefficient.at(settings.get((entry.run, entry.turn + 1)))
        if coefficient:
            yield entry, coefficient
