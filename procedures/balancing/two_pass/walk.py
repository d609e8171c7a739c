"""The walk round a section: suggest a stop, do what is due wherever the technician goes, and end when nothing is."""

from tabtool.steps import Answer, Confirm, Steps
from tabtool.text import join_limited

from ..shared.low_flow_diagnosis import confirm_meter_range
from ..shared.node import Node
from ..shared.outlook import show_outlook
from ..shared.reading_staleness import FlowDrift
from ..shared.session import BalancingSession
from .advice import Planner
from .carrying_on import take_in_earlier_work
from .decisions import Decisions, round_5sf
from .detours import Detours
from .piping import report_piping
from .progress import Progress
from .route import Stop, Task, next_stop, shifts, stale_readings
from .supply import change_speed, check_speed, look_into_change, set_pump
from .visits import WHY_PROBE, look_at_setting, visit

_READ_FOR_OUTLOOK = 6  # terminals, unless a whole branch has fewer; our own judgement
_MOST_FALL = 0.9  # of a flow since it was read, so that some is always left


class Walk:
    """Both passes over one section."""

    def __init__(self, session: BalancingSession, decisions: Decisions, detours: Detours, touch_up: bool) -> None:
        self._session = session
        self._detours = detours
        self._found_as_it_was = session.in_first_section
        self._progress = Progress(session, decisions, touch_up)
        self._outlook_due = session.in_first_section and not touch_up
        self._speed_is_read = False  # since the last visit to a valve

    def run(self) -> Steps[None]:
        progress = self._progress
        take_in_earlier_work(progress)
        self._note_speed_at_start()
        if not progress.touch_up and progress.unknown:
            yield from self._get_ready()
        wish: str | None = None
        while True:
            stop = yield from self._stop_at(wish) if wish else self._suggest()
            if stop and stop.task == Task.FINISH and (self._speed_is_read or not self._session.pump.variable_speed):
                break
            steps = self._work_at(stop, is_chosen=bool(wish)) if stop else self._say_nothing_is_due(wish or "")
            place, visit_count = progress.place, progress.model.visit
            detour = yield from self._detours.end_stop(steps, progress.reason_to_stay)
            if detour and not progress.model.has_readings_since(visit_count):  # no trip was made
                progress.place, progress.model.visit = place, visit_count
            wish = self._follow(detour, stop)
        yield from self._hand_over()

    def _note_speed_at_start(self) -> None:
        progress = self._progress
        progress.model.note_speed(self._session.pump.assumed_speed)
        if progress.carries_on:
            self._outlook_due = False

    def _get_ready(self) -> Steps[None]:
        session, progress = self._session, self._progress
        session.prompter.stage = "Pass 1"
        if any(valve.handwheel or valve.unidentified for valve in progress.valves):
            text = "Each valve is shut for one reading. If the meter cannot take that, valves are throttled instead."
            progress.may_shut = yield from confirm_meter_range(session, text, WHY_PROBE)
        if progress.carries_on:
            return
        sped_up = yield from session.pump.speed_up_fully("At full speed the signals are strongest.")
        progress.model.note_speed(session.pump.assumed_speed)
        if sped_up:
            self._found_as_it_was = False

    # Where to go

    def _suggest(self) -> Steps[Stop]:
        progress = self._progress
        if progress.may_be_stale and progress.pump_is_set:
            yield from self._find_stale()
        stop = Stop(*(yield from progress.decide(lambda: next_stop(progress))))
        if stop.task == Task.FINISH:
            yield from self._find_stale()
            stop = Stop(*(yield from progress.decide(lambda: next_stop(progress))))
        return stop

    def _find_stale(self) -> Steps[None]:
        progress = self._progress
        progress.may_be_stale = False
        numbers = yield from progress.decide(lambda: stale_readings(progress))
        progress.due.update(progress.model.valves[number] for number in numbers)

    def _stop_at(self, tag: str) -> Steps[Stop | None]:
        """Give the stop for a tag that the technician has chosen, or None if nothing can be done there."""
        progress = self._progress
        if self._session.network.has_pump and tag == self._session.pump.tag:
            suggested = yield from self._suggest()
            if not self._session.pump.variable_speed:
                return None
            return suggested if suggested.task == Task.CHANGE_SPEED else Stop(Task.READ_SPEED)
        for valve in (*progress.valves, *progress.regulators):
            if valve.tag == tag and (valve.worth_a_visit or valve in progress.regulators):
                return Stop(Task.VISIT, progress.model.number[valve])
        return None

    def _follow(self, detour: Answer | None, stop: Stop | None) -> str | None:
        """Note a valve that was put off, and give the tag that the technician would rather work at."""
        if not detour:
            return None
        if detour.later and stop:
            self._progress.put_off(self._progress.model.valves[stop.number])
        return detour.go

    # What to do there

    def _work_at(self, stop: Stop, is_chosen: bool) -> Steps[None]:
        progress = self._progress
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
        progress = self._progress
        count = len(progress.valves)
        if valve not in progress.known:
            done = sum(other in progress.known for other in progress.valves)
            return f"Pass 1, valve {min(done + 1, count)} of {count}"
        if valve in progress.due and progress.visits[valve] == 1 and progress.pump_is_set:
            return f"Pass 2, valve {count - len(progress.due) + 1} of {count}"
        return f"Reading again, {valve.tag}"

    def _say_what_is_waiting(self) -> Steps[None]:
        tags = join_limited([place.tag for place in self._progress.waiting])
        text = f"All that can be done now is what was put off: {tags}. Go on when you can get there, or pause."
        yield from self._session.prompter.ask(Confirm(topic="only-put-off", text=text))

    def _say_nothing_is_due(self, tag: str) -> Steps[None]:
        yield from self._session.prompter.ask(self._detours.nothing_to_do(tag))

    def _show_outlook(self, valve: Node) -> Steps[None]:
        """Say whether design flow looks reachable, once the first branch or its first few terminals have been read."""
        progress = self._progress
        read = [end for end in progress.valves if end in progress.known and end.adjustable and not end.children]
        branch_is_done = not any(other.parent is valve.parent for other in progress.unknown)
        if not self._outlook_due or len(read) < 2 or not (branch_is_done or len(read) >= _READ_FOR_OUTLOOK):
            return
        self._outlook_due = False
        reach = yield from progress.decide(lambda: round_5sf(Planner(progress).reach))
        index = min(read, key=lambda end: (end.as_found_flow or end.goal) / end.goal)
        yield from show_outlook(self._session, index, reach)

    # The end

    def _hand_over(self) -> Steps[None]:
        """Leave what the fit has learnt where the closing steps and the results look for it."""
        session, progress = self._session, self._progress
        model, network = progress.model, session.network
        read = [valve for valve in progress.valves if valve.reading and valve in model.last_flow]
        aim, index, losses, moved = yield from progress.decide(lambda: _conclusions(progress, read))
        session.target.aim = aim
        for valve, loss, shift in zip(read, losses, moved, strict=True):
            valve.series_dp = loss
            network.drift.restamp(valve, FlowDrift(1 + max(shift, -_MOST_FALL), 0.0))
        node = model.valves[index]
        for above in node.ancestors():
            above.index = node
            node = above
        self._settle_flows_as_found()
        yield from report_piping(progress)

    def _settle_flows_as_found(self) -> None:
        progress = self._progress
        for valve in progress.valves:
            # A branch valve is first read when the valves behind it have been set, which is not as it was found.
            was_set_behind = any(valve.members()) and valve is not progress.main and not progress.touch_up
            if valve.as_found_flow and (was_set_behind or not self._found_as_it_was):
                valve.as_found_flow = None


def _conclusions(progress: Progress, read: list[Node]) -> tuple[float, int, list[float], list[float]]:
    """Give the aim, the index, and for each valve read, the loss in series with it and its shift since."""
    planner = Planner(progress)
    in_series = planner.circuits.rest[0] + planner.demand.inner
    losses = [round_5sf(in_series[progress.model.number[valve]]) for valve in read]
    return (
        round_5sf(planner.aim),
        planner.demand.index_end,
        losses,
        [round(shift, 5) for shift in shifts(progress, read)],
    )


def describe(session: BalancingSession, tag: str) -> str:
    """Say why there is nothing to do at a tag now."""
    valve = next((valve for valve in session.network.valves() if valve.tag == tag), None)
    if not valve:
        return f"There is nothing to do at {tag} now."
    if valve.is_unreadable:
        return f"{tag} is not read in this balance: {valve.reason}."
    if valve.reading:
        return f"{tag} is finished, at {valve.percent_text} of design."
    if not valve.in_section:
        return f"{tag} is in another section, so there is nothing to do there now."
    return f"Work at {tag} can begin once the opening steps are done."
