"""The walk round a section: suggest a stop, do what is due wherever the technician goes, and end when nothing is."""

from collections.abc import Mapping

from tabtool.steps import Confirm, Steps
from tabtool.text import join_limited

from ..shared.node import Node
from ..shared.outlook import show_outlook
from ..shared.session import BalancingSession
from .advice import Planner
from .carrying_on import take_in_earlier_work
from .decisions import round_5sf
from .detours import until_detour
from .handing_over import hand_over
from .progress import Progress
from .route import Stop, Task, next_stop
from .staleness import stale_readings
from .supply import change_speed, check_speed, look_into_change, set_pump
from .visits import look_at_setting, visit

_READ_FOR_OUTLOOK = 6  # terminals, unless a whole branch has fewer; our own judgement
_AT_THE_PUMP = (Task.SET_PUMP, Task.CHANGE_SPEED, Task.CHECK_PLANT)


class Walk:
    """Both passes over a section, or over one zone of it. `others` gives the walk for each tag that is in another."""

    def __init__(self, progress: Progress, others: Mapping[str, "Walk"]) -> None:
        take_in_earlier_work(progress)
        progress.model.note_speed(progress.pump.assumed_speed)
        self.progress = progress
        self._session = progress.session
        self._others = others
        is_fresh = not progress.touch_up and not progress.carries_on
        self._outlook_due = self._session.in_first_section and is_fresh and not progress.scope.inlet
        self._speed_is_read = False  # since the last visit to a valve
        self._is_over = False

    def first_pass(self) -> Steps[None]:
        yield from self._go_on(until=Task.SET_PUMP)

    def finish(self) -> Steps[None]:
        yield from self._go_on(until=Task.FINISH)
        self._is_over = True
        yield from hand_over(self.progress)

    def _go_on(self, until: Task) -> Steps[None]:
        """Go from stop to stop until all that is left is that task."""
        while True:
            stop = yield from self._suggest()
            speed_is_due = stop.task == Task.FINISH and self.progress.pump.variable_speed and not self._speed_is_read
            if stop.task == until and not speed_is_due:
                return
            wish = yield from self._make_stop(stop, is_chosen=False)
            while wish:
                wish = yield from self._others.get(wish, self)._go_to(wish)

    def _go_to(self, tag: str) -> Steps[str | None]:
        """Work at a tag that the technician has chosen. Give the next that they choose, if they break that off."""
        stop = None
        if not self._is_over:
            stop = yield from self._stop_at(tag)
        if stop:
            return (yield from self._make_stop(stop, is_chosen=True))
        detour = yield from until_detour(say_why_not(self._session, tag), self.progress)
        return detour.go if detour else None

    def _make_stop(self, stop: Stop, is_chosen: bool) -> Steps[str | None]:
        """Do the work of a stop, and give the tag that the technician would rather work at, if there is one."""
        progress, model = self.progress, self.progress.model
        place, visit_count = progress.place, model.visit
        detour = yield from until_detour(self._work_at(stop, is_chosen), progress)
        if not detour:
            return None
        if not model.has_readings_since(visit_count):  # no trip was made
            progress.place = place
            model.visit = visit_count
        if detour.later:
            progress.put_off(model.valves[stop.number])
        return detour.go

    # Where to go

    def _suggest(self) -> Steps[Stop]:
        progress = self.progress
        stop = Stop(*(yield from progress.decide(lambda: next_stop(progress))))
        is_time_to_look = progress.may_be_stale and progress.pump_is_set and stop.task == Task.VISIT
        if is_time_to_look or stop.task == Task.FINISH:
            yield from self._find_stale()
            stop = Stop(*(yield from progress.decide(lambda: next_stop(progress))))
        return stop

    def _find_stale(self) -> Steps[None]:
        progress = self.progress
        progress.may_be_stale = False
        numbers = yield from progress.decide(lambda: stale_readings(progress))
        progress.due.update(progress.model.valves[number] for number in numbers)

    def _stop_at(self, tag: str) -> Steps[Stop | None]:
        """Give the stop for a tag that the technician has chosen, or None if nothing can be done there."""
        progress = self.progress
        if progress.has_pump and tag == progress.pump.tag:
            if not progress.pump.variable_speed:
                return None
            suggested = yield from self._suggest()
            return suggested if suggested.task in _AT_THE_PUMP else Stop(Task.READ_SPEED)
        for valve in (*progress.valves, *progress.regulators):
            if valve.tag == tag and (valve.worth_a_visit or valve in progress.regulators):
                return Stop(Task.VISIT, progress.model.number[valve])
        return None

    # What to do there

    def _work_at(self, stop: Stop, is_chosen: bool) -> Steps[None]:
        progress = self.progress
        place = progress.model.valves[stop.number]
        if progress.must_wait(place) and not is_chosen:
            yield from self._say_what_is_waiting()
        progress.arrive(place)
        match stop.task:
            case Task.LOOK:
                yield from look_at_setting(progress, place)
            case Task.VISIT:
                self._speed_is_read = False
                self._session.prompter.stage = self._stage(place)
                yield from visit(progress, place)
                yield from self._show_outlook(place)
            case Task.SET_PUMP:
                yield from set_pump(progress)
            case Task.CHANGE_SPEED:
                had_changed = yield from check_speed(progress)
                if not had_changed:
                    yield from change_speed(progress, stop.figure)
            case Task.CHECK_PLANT:
                yield from look_into_change(progress, int(stop.figure))
            case _:
                if stop.task == Task.FINISH:
                    self._session.prompter.stage = "Finishing"
                yield from check_speed(progress)  # the speed in the results is a reading too
                self._speed_is_read = True

    def _stage(self, valve: Node) -> str:
        progress = self.progress
        count = len(progress.valves)
        if valve not in progress.known:
            done = sum(other in progress.known for other in progress.valves)
            return f"Pass 1, valve {min(done + 1, count)} of {count}"
        if valve in progress.due and progress.visits[valve] == 1 and progress.pump_is_set:
            return f"Pass 2, valve {count - len(progress.due) + 1} of {count}"
        return f"Reading again, {valve.tag}"

    def _say_what_is_waiting(self) -> Steps[None]:
        tags = join_limited([place.tag for place in self.progress.waiting])
        text = f"All that can be done now is what was put off: {tags}. Go on when you can get there, or pause."
        yield from self._session.prompter.ask(Confirm(topic="only-put-off", text=text))

    def _show_outlook(self, valve: Node) -> Steps[None]:
        """Say whether design flow looks reachable, once the first branch or its first few terminals have been read."""
        progress = self.progress
        read = [end for end in progress.valves if end in progress.known and end.adjustable and not end.children]
        branch_is_done = not any(other.parent is valve.parent for other in progress.unknown)
        if not self._outlook_due or len(read) < 2 or not (branch_is_done or len(read) >= _READ_FOR_OUTLOOK):
            return
        self._outlook_due = False
        reach = yield from progress.decide(lambda: round_5sf(Planner(progress).reach))
        index = min(read, key=lambda end: (end.as_found_flow or end.goal) / end.goal)
        yield from show_outlook(self._session, index, reach)


def say_why_not(session: BalancingSession, tag: str) -> Steps[None]:
    """Meet a technician who has gone to a tag where there is nothing to do now."""
    valve = next((valve for valve in session.network.valves() if valve.tag == tag), None)
    if not valve:
        text = f"There is nothing to do at {tag} now."
    elif valve.is_unreadable:
        text = f"{tag} is not read in this balance: {valve.reason}."
    elif valve.reading:
        text = f"{tag} is finished, at {valve.percent_text} of design."
    elif not valve.in_section:
        text = f"{tag} is in another section, so there is nothing to do there now."
    else:
        text = f"Work at {tag} can begin once the opening steps are done."
    yield from session.prompter.say_nothing_to_do(tag, text)
