"""What the building's controls add to a run: readings from the desk, a watch on the pump, and a check on commands."""

import time
from collections.abc import Callable, Sequence

from ..controls.bindings import Binding, bindings_in
from ..controls.point_kinds import DP, FLOW, POINT_KINDS, POSITION, SETPOINT, SPEED
from ..controls.polling import POLL, PointSource, Poller
from ..controls.survey import Survey, Surveyed
from ..errors import Refused
from ..instruments.datagrams import MOST_REQUESTS_A_SECOND
from ..steps import QUANTITIES, Adjust, Command, Read, Set, Step
from ..steps.controls import PointValue, SupplyChange, points_to_json
from ..steps.json_protocol import Json, tidy
from ..units import UnitSystem
from .answers import validate_reading
from .command_check import CommandCheck, telling_point
from .run import Run
from .supply_watch import Supply, supply_change
from .typed_answers import Typed

# These are our own judgement, in seconds.
_SUPPLY_LASTS = 10.0  # after which a pump's last value no longer goes with a reading
_FRESH_WITHIN = 4.0  # for which a command line waits for values, beyond what the rate limit takes
_READ_WITH_FLOW = (SETPOINT.name, POSITION.name, DP.name)


class RunControls:
    """Follows a run from step to step. With no points bound it does nothing, and sends nothing.

    `simulated` is the demo's stand-in for the network. With `waits`, as on a command line, each answer waits for fresh
    values. With `queries`, a command that the controls do not bear out is refused once.
    """

    def __init__(self, run: Run, simulated: PointSource | None = None, *, waits: bool, queries: bool) -> None:
        self._run = run
        self._waits = waits
        self._queries = queries
        self._site = run.brief.site
        self._by_tag: dict[str, list[Binding]] = {}
        for binding in bindings_in(run.job, self._site):
            self._by_tag.setdefault(binding.tag, []).append(binding)
        self._poller = self._poller_for(simulated)
        pumps = [tag for tag in self._by_tag if self._site[tag].kind.drives_water]
        self._watched = [binding for tag in pumps for binding in self._by_tag[tag] if binding.kind in (SPEED, DP)]
        self._commanded: list[Binding] = []
        self._survey: Survey | None = None
        self._step: Step | None = None
        self._step_began = 0.0
        self._queried: set[str] = set()  # the valves that the present command has been refused for
        self._has_compared = False  # the pump with what the journal last had of it
        if self._poller:
            run.annotate = self._annotate

    def _poller_for(self, simulated: PointSource | None) -> Poller | None:
        if not self._by_tag:
            return None
        if self._run.job.detail("simulation"):  # real readings do not belong in it
            return Poller(simulated) if simulated else None
        from ..controls.network import Network  # bacpypes3 is slow to import

        return Poller(Network())

    def close(self) -> None:
        if self._poller:
            self._poller.close()

    @property
    def desk_step(self) -> Read | None:
        """The run's step, if the controls answer it."""
        step = self._run.step
        return step if self._poller and isinstance(step, Read) and step.from_controls else None

    def begin(self) -> None:
        """Move on to the run's present step."""
        if not self._poller or self._run.outcome:
            return
        step = self._run.step
        if step != self._step:  # a command line begins a step again after refusing its answer
            self._step = step
            self._step_began = time.monotonic()
            self._queried = set()
        self._commanded = []
        if isinstance(step, Command):
            points = (telling_point(step, self._site[tag], self._by_tag.get(tag, ())) for tag in step.tags)
            self._commanded = [binding for binding in points if binding]
        desk_step = self.desk_step
        if not desk_step or self._has_gone_back:
            self._survey = None
        elif self._survey is None or desk_step.at not in self._survey or desk_step.at == desk_step.from_controls[0]:
            self._survey = self._new_survey(self._poller, desk_step)
        self._ask_for_points(self._poller)
        if not self._has_compared and isinstance(step, Set | Adjust):
            self._refresh(self._watched)

    def _ask_for_points(self, poller: Poller) -> None:
        poller.want([*self._watched, *self._commanded, *(self._survey.wanted if self._survey else ())])

    @property
    def _has_gone_back(self) -> bool:
        answers = (entry for entry in reversed(self._run.entries) if entry.kind == "answer")
        return next((entry.answer.back for entry in answers if entry.answer.note is None), False)

    def progress(self, display: UnitSystem) -> str:
        """Say what the controls show for this step, if anything."""
        step = self.desk_step
        if step and self._survey:
            words = f"Reading from the controls: {len(self._survey.finished)} of {len(self._survey)} done."
            latest = self._survey.latest.get(step.at)
            if latest is None:
                return f"{words} Waiting for {step.at}."
            return f"{words} {step.at} is settling, at {display.show(latest, QUANTITIES[step.quantity])}."
        if self._commanded:
            return self._check_command(self._step_began).words
        return ""

    # Readings from the desk

    def _new_survey(self, poller: Poller, step: Read) -> Survey:
        names = (step.quantity, *_READ_WITH_FLOW) if step.gauge else (step.quantity,)
        ahead = step.from_controls[step.from_controls.index(step.at) :]
        points = {tag: [binding for binding in self._by_tag.get(tag, ()) if binding.point in names] for tag in ahead}

        def is_expected(tag: str, value: float) -> bool:
            design = self._site[tag].design_flow_l_s
            if not (step.gauge and design and step.quantity == FLOW.name):
                return True
            return self._run.brief.band(tag).holds(value / design)

        return Survey(poller, step.quantity, points, is_expected)

    def due(self) -> Typed | None:
        """Give the answer to a step that the controls answer, once there is one. It is to be asked often."""
        step = self.desk_step
        if not (step and self._poller):
            return None
        if self._survey is None:  # to the technician, all that was read together is one step
            return Typed({"back": True}, "")
        if self._survey.update():
            self._ask_for_points(self._poller)
        surveyed = self._survey.finished.get(step.at)
        return _answer(step, surveyed, self._poller.source.title) if surveyed else None

    def answer_desk_steps(self, tell: Callable[[], None]) -> None:
        """Answer steps for as long as the controls can, and `tell` while waiting. It is not for a screen's thread."""
        self.begin()
        while not self._run.outcome and self.desk_step:
            typed = self.due()
            if typed:
                self._run.answer(typed.answer, entered=typed.entered or None, **typed.origin)
                self.begin()
            else:
                tell()
                time.sleep(POLL)

    # What is journalled with other answers

    def _annotate(self, answer: Json) -> Json:
        if self._commanded and answer.get("ok"):
            return {"valves": self._confirm_command().to_json()}
        if not self._watched or not answer.keys() & {"value", "setting"}:
            return {}
        if not self.desk_step:
            self._refresh(self._watched)
        supply = self._supply()
        if not supply:
            return {}
        detail: Json = {"supply": {tag: points_to_json(points) for tag, points in supply.items()}}
        change = self._supply_change(supply, has_reading="value" in answer)
        if change:
            detail["supply_change"] = change._asdict()
        return detail

    def _supply_change(self, supply: Supply, has_reading: bool) -> SupplyChange | None:
        step = self._run.step
        is_turning = isinstance(step, Set | Adjust)
        is_first = not self._has_compared
        self._has_compared = True
        if is_turning and step.at in supply:
            return None
        if is_turning and is_first:  # or the turn would be taken to explain what changed during a pause
            return supply_change(self._run.entries, self._supply(place=0), is_turning=False)
        return supply_change(self._run.entries, supply, is_turning) if has_reading else None

    def _supply(self, place: int = -1) -> Supply:
        """Give the pumps' points as they were last read, or at another `place` among the readings."""
        assert self._poller
        since = time.monotonic() - _SUPPLY_LASTS if place < 0 else 0.0
        supply: dict[str, dict[str, PointValue]] = {}
        for binding in self._watched:
            readings = self._poller.readings(binding, since)
            value = readings[place].value if readings else None
            if value:
                supply.setdefault(binding.tag, {})[binding.point] = value
        return supply

    def _confirm_command(self) -> CommandCheck:
        self._refresh(self._commanded)
        check = self._check_command(self._step_began)
        if self._queries and not check.elsewhere.keys() <= self._queried:
            self._queried |= check.elsewhere.keys()
            raise Refused(f"{check.words} Wait for them, or answer the same again to go on as they are.")
        if check.elsewhere and not self._queries:
            self._run.notice = check.words
        return check

    def _check_command(self, since: float) -> CommandCheck:
        step = self._run.step
        assert self._poller and isinstance(step, Command)
        check = CommandCheck(step)
        for binding in self._commanded:
            reading = self._poller.latest(binding, since)
            check.add(self._site[binding.tag], binding.point, reading.value if reading else None)
        return check

    def _refresh(self, bindings: Sequence[Binding]) -> None:
        """Wait for values from now on, if this run waits at all. A point that has been failing is not waited for."""
        poller = self._poller
        if not (self._waits and poller):
            return
        since = time.monotonic()
        deadline = since + _FRESH_WITHIN + len(bindings) / MOST_REQUESTS_A_SECOND
        poller.hurry()
        for binding in bindings:
            while time.monotonic() < deadline:
                last = poller.latest(binding, 0.0)
                if last and (last.fault or last.time >= since):
                    break
                time.sleep(POLL)


def _answer(step: Read, surveyed: Surveyed, source: str) -> Typed:
    if not surveyed.live:
        return Typed({"skip": surveyed.fault.removesuffix(".")}, "", {"source": source})
    unit = QUANTITIES[step.quantity].base
    answer = {"value": float(f"{surveyed.live.value:.5g}"), "unit": unit}
    entered = f"{answer['value']:g} {unit}"
    try:
        validate_reading(step, answer, UnitSystem.SI)
    except Refused:
        reason = f"The controls give its {POINT_KINDS[step.quantity].label} as {entered}, which cannot be so"
        return Typed({"skip": reason}, "", {"source": source})
    detail = {
        "spread": tidy(round(surveyed.live.spread, 7)),
        "samples": surveyed.live.samples,
        "points": points_to_json(surveyed.points),
    }
    return Typed(answer, entered, {"source": source, "detail": detail})
