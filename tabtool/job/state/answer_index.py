"""The answers that stand, in order and by tag, with the runs that they were given in."""

from ...site import Site
from ..store.entry import FORK, Entry
from .answer_history import commanded_closed


class AnswerIndex:
    """Finds the answers and readings at a tag. It is given only those that were not gone back over."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.starts: dict[str, Entry] = {}  # by run
        self.notes: list[Entry] = []
        self.in_order: list[Entry] = []  # all but the notes
        self.by_tag: dict[str, list[Entry]] = {}
        self.closed_valves: set[str] = set()  # the control valves that are commanded closed now
        self._commands: list[Entry] = []

    def add(self, entry: Entry) -> None:
        step = entry.step
        self.in_order.append(entry)
        if step.at:
            self.by_tag.setdefault(step.at, []).append(entry)
        if step.read_at != step.at:
            self.by_tag.setdefault(step.read_at, []).append(entry)
        if step.do == "command" and entry.answer.ok:
            self._commands.append(entry)
            if step.position == "closed":
                self.closed_valves.update(step.tags)
            else:
                self.closed_valves.difference_update(step.tags)

    def start_of(self, entry: Entry) -> Entry:
        return self.starts[entry.started_as]

    def is_recheck(self, entry: Entry) -> bool:
        """Say whether an entry's run reads again what has a final result, as witnessing does."""
        start = self.starts.get(entry.started_as)
        return start is not None and start.start.is_recheck

    def counts_in(self, entry: Entry, run: str) -> bool:
        """Say whether an answer was given in a run, or was taken over by it."""
        return entry.leads_to(run) or entry.digest in self.starts[run.partition(FORK)[0]].start.rests_on

    def in_run(self, tag: str, run: str) -> list[Entry]:
        return [entry for entry in self.by_tag.get(tag, ()) if self.counts_in(entry, run)]

    def readings(self, tag: str, run: str) -> dict[str, Entry]:
        """Give the last reading of each quantity that a run took at a tag. One of a part is named like `bypass dp`."""
        is_pump = self._is_pump(tag)
        readings = {}
        for entry in self.in_run(tag, run):
            step = entry.step
            if entry.answer.value is None or not step.quantity or step.read_at != tag:
                continue
            if is_pump and step.do == "adjust" and step.quantity == "dp":
                continue  # its speed is set by the pressure at a sensor or a station, which is not its head
            readings[f"{step.part} {step.quantity}".lstrip()] = entry
        return readings

    def readings_behind(self, tag: str, run: str) -> list[Entry]:
        """Give the readings that a result rests on: its own and, for a pump, the flow that was read at its main."""
        readings = list(self.readings(tag, run).values())
        mains = self._site.children(tag) if self._is_pump(tag) else ()
        if len(mains) == 1:
            readings += [entry for entry in self.readings(mains[0].tag, run).values() if entry.step.gauge]
        return readings

    def closed_before(self, run: str, clock: int) -> list[str]:
        """Give the control valves that a run had commanded closed by that moment."""
        return commanded_closed(entry for entry in self._commands if entry.clock < clock and self.counts_in(entry, run))

    def _is_pump(self, tag: str) -> bool:
        return tag in self._site and self._site[tag].kind.drives_water
