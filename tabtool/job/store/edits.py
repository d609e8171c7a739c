"""Facts: whatever is edited rather than read. Each edit is a journal row, so copies of a job merge in any order."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ...steps.json_protocol import Json
from .journal import Entry

JOB = "job"  # the topic that the table `job` is a copy of
REVISION = "revision"  # the topic of issued reports, by digest
SOURCE = "source"  # the topic of the schedule's rows that each tag's figures came from
POINT = "point"  # the topic of the building controls' points, by tag and kind


class Edit(NamedTuple):
    """A value that a fact was given, with the journal row that gave it."""

    value: Any  # None withdraws the fact
    entry: Entry


class Facts:
    """The facts of a job, by topic and key. The last edit stands, and the earlier ones are kept."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.edits: dict[str, dict[str, list[Edit]]] = {}
        for entry in entries:
            for topic, values in entry.detail_json.items():
                for key, value in values.items():
                    self.edits.setdefault(topic, {}).setdefault(key, []).append(Edit(value, entry))

    def history(self, topic: str) -> dict[str, list[Edit]]:
        return self.edits.get(topic, {})

    def __getitem__(self, topic: str) -> Json:
        return {key: edits[-1].value for key, edits in self.history(topic).items() if edits[-1].value is not None}

    def changes(self, topics: Json) -> Json:
        """Give those of `topics` that differ from what stands."""
        changed: Json = {}
        for topic, values in topics.items():
            standing = self[topic]
            differing = {key: value for key, value in values.items() if value != standing.get(key)}
            if differing:
                changed[topic] = differing
        return changed
