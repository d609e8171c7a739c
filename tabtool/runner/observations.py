"""The work on record that a balance is to build on."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..job.state.answer_history import retracted
from ..job.state.schedule_changes import has_same_valve
from ..job.state.valve_positions import settings_match
from ..job.store.journal import Entry
from ..site import Site
from ..steps import Observation

# Other work that is older than this is no guide to how a system runs now. It is our own judgement.
RECENT = timedelta(hours=24)


def observations(site: Site, entries: Sequence[Entry], own: Collection[str]) -> list[Observation]:
    """Give what was done in one system, oldest first, from the journal's starts and answers.

    `own` are the digests of the answers that count as the balance's own. Those are given however old they are.
    """
    since = datetime.now().astimezone() - RECENT
    gone = retracted(entry for entry in entries if entry.kind == "answer")
    log = _Log(site)
    is_wanted = False
    for entry in entries:
        is_wanted = is_wanted or entry.digest in own or entry.time >= since
        if entry.kind == "start":
            log.starts[entry.run] = entry
        elif entry.answer.back or entry.answer.note is not None:
            continue
        elif entry.is_move or (entry.run, entry.turn) not in gone:
            log.take_command(entry)
            if is_wanted:
                log.take(entry, is_own=entry.digest in own, stands=(entry.run, entry.turn) not in gone)
    return log.seen


class _Log:
    """Turns answers into observations, one at a time."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._closed: set[str] = set()  # control valves
        self._settings: dict[str, float | None] = {}
        self._read: set[str] = set()
        self.starts: dict[str, Entry] = {}
        self.seen: list[Observation] = []

    def take_command(self, entry: Entry) -> None:
        if entry.step.do != "command" or not entry.answer.ok:
            return
        if entry.step.position == "closed":
            self._closed.update(tag for tag in entry.step.tags if tag in self._site)
        else:
            self._closed.difference_update(entry.step.tags)

    def take(self, entry: Entry, is_own: bool, stands: bool) -> None:
        step = entry.step
        if step.at not in self._site:
            if entry.is_move and step.at and is_own:  # its valve has been removed from the job since
                self._doubt_readings()
            return
        if step.part or step.is_question:
            # A bypass that is turned, or a repair that is offered, may change the flows by any amount.
            if entry.is_move or (step.choices and self._settings):
                self._doubt_readings()
            if step.choices and step.at in self._read and not entry.answer.is_detour:
                self.seen.append(Observation(tag=step.at, topic=step.topic, choice=entry.answer.choice, is_own=is_own))
            return
        for seen in self._observed(entry, stands):
            self.seen.append(replace(seen, is_own=is_own))

    def _doubt_readings(self) -> None:
        self.seen = [
            replace(seen, is_own=False) if seen.is_own and seen.value is not None else seen for seen in self.seen
        ]

    def _observed(self, entry: Entry, stands: bool) -> Iterator[Observation]:
        step, answer = entry.step, entry.answer
        if answer.skip is not None and step.quantity in ("", "setting", "dp", "flow"):
            yield Observation(tag=step.at, quantity=step.quantity if step.do == "read" else "", skip=answer.skip)
        if answer.setting is not None or entry.is_move:
            yield self._setting(entry)
        is_at_design = not self._closed  # with control valves closed, the flows are those of another system
        if stands and is_at_design and answer.value is not None and step.quantity in ("dp", "flow"):
            yield from self._reading(entry, answer.value)

    def _setting(self, entry: Entry) -> Observation:
        tag, setting = entry.step.at, entry.answer.setting
        was = self._settings.get(tag, entry.step.setting_before)
        if not self._has_same_valve(entry, tag):
            was = setting = None
        self._settings[tag] = setting
        if entry.is_move:
            turned = not settings_match(was, setting)
        else:
            turned = was is not None and not settings_match(was, setting)
        return Observation(tag=tag, setting=setting, turned=turned, was=was if turned else None)

    def _reading(self, entry: Entry, value: float) -> Iterator[Observation]:
        tag, gauge = entry.step.read_at, entry.step.gauge
        if not self._has_same_valve(entry, tag):
            return
        if gauge and gauge.setting is not None:
            self._settings.setdefault(tag, gauge.setting)
        flow = replace(gauge, density=self._site.fluid(tag).density).flow(value) if gauge else None
        setting = gauge.setting if gauge and gauge.setting is not None else self._settings.get(tag)
        self._read.add(tag)
        kv = gauge.kv if gauge else None
        yield Observation(tag=tag, setting=setting, quantity=entry.step.quantity, value=value, kv=kv, flow=flow)

    def _has_same_valve(self, entry: Entry, tag: str) -> bool:
        return has_same_valve(tag, self.starts[entry.started_as].start.brief.site, self._site)
