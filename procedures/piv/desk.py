"""Verifying electronic valves from the desk, through the building's controls, and visiting only those that need it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tabtool.site import Equipment
from tabtool.steps import Answer, Gauge, Label, Read, Result, Steps, Verdict, finding_kinds, known_ids
from tabtool.steps.controls import PointValue, asks_for_design, share_asked_for
from tabtool.steps.judging import BELOW_RANGE, out_of_range
from tabtool.text import counted, join_limited
from tabtool.units import Amount, Kind, Words

from ..common.labels import NO, YES
from ..common.sensor_comparison import compare
from .checks import ELECTRONIC_VALVES_READY, Check, Verifier
from .controls import NOT_COMMANDED
from .flows import judge_flow
from .uncertainty import UncertainValue

FROM_THE_DESK = Label("from-the-desk", "From the building controls")
AT_EACH_VALVE = Label("at-each-valve", "At each valve")
LIST_THEM = Label("list-them", "List them for later")
READ_AGAIN = Label("read-again", "Read them again from the controls")
VISIT_NOW = Label("visit-now", "Visit them now")

ASKED_FOR = Label("asked-for", "Asked for")
POSITION = Label("position", "Position")
TEST_METER = Label("test-meter", "Test meter")

# These are our own judgement.
_WIDE_OPEN = 98.0  # per cent. A valve that is there has no more to give
_SAMPLE_SHARE = 0.05
_LEAST_SAMPLE = 3

_WHY = "Each valve's own sensor is read until it is steady. Nothing is written to the controls."
_WRONG_SETPOINT = ("It was not commanded to design flow, or its maximum in the controls is not the design flow",)
_WRONG_SENSOR = ("Air or dirt at its flow sensor", "The wrong fluid is set in the valve", "The wrong object is bound")


class Desk:
    """Verifies the valves whose flow is bound, a section at a time. `check` is what is done at a valve on a visit."""

    def __init__(self, verifier: Verifier, check: Check, unconfirmed: Sequence[str]) -> None:
        self._verifier = verifier
        self._check = check
        self._unready = [item for item in unconfirmed if item in ELECTRONIC_VALVES_READY]
        self._results: dict[str, Result] = {}
        self.tags: set[str] = set()  # of the valves that are verified from the desk
        self.visited: set[str] = set()  # those of them that were then visited
        self._wrongly_asked: set[str] = set()  # which is put right at the desk, and not at the valve
        self._checked: list[str] = []  # with a test meter
        self._unchecked: list[str] = []  # of the sample

    def offer(self) -> Steps[None]:
        """Ask how the valves are to be read, if there is a choice."""
        bound = self._verifier.brief.bound
        tags = {terminal.tag for terminal in self._verifier.terminals if "flow" in bound.get(terminal.tag, ())}
        if not tags:
            return
        choice = yield from self._verifier.ask_choice(
            topic="how-to-read",
            text=f"The controls give the flow of {counted(len(tags), 'valve')} here. How will you read them?",
            choices=(FROM_THE_DESK, AT_EACH_VALVE),
            why="From the controls, all are read together, and you visit only those that do not pass.",
        )
        if choice == FROM_THE_DESK.id:
            self.tags = tags

    def verify(self, terminals: Sequence[Equipment]) -> Steps[dict[str, Result]]:
        """Verify valves that are open together. Any visit is made now, while they still are."""
        to_read = list(terminals)
        while to_read:
            yield from self._read_together(to_read)
            to_read = yield from self._follow_up([item for item in terminals if not self._has_passed(item)])
        yield from self._check_sample([item for item in terminals if self._has_passed(item)])
        return {terminal.tag: self._results[terminal.tag] for terminal in terminals}

    def _has_passed(self, terminal: Equipment) -> bool:
        return self._results[terminal.tag].verdict == "pass"

    def _read_together(self, terminals: Sequence[Equipment]) -> Steps[None]:
        tags = tuple(terminal.tag for terminal in terminals)
        for number, terminal in enumerate(terminals, 1):
            assert terminal.design_flow_l_s
            self._verifier.stage = f"From the controls, {number} of {len(tags)}"
            gauge = Gauge(design=terminal.design_flow_l_s, tolerance=self._verifier.brief.band(terminal.tag))
            text = f"The flow of {terminal.tag} is read from the building controls."
            step = Read(at=terminal.tag, quantity="flow", gauge=gauge, from_controls=tags, text=text, why=_WHY)
            answer = yield from self._verifier.ask(step)
            self._results[terminal.tag] = self._judge(terminal, answer)

    def _judge(self, terminal: Equipment, answer: Answer) -> Result:
        assert terminal.design_flow_l_s
        self._wrongly_asked.discard(terminal.tag)
        dp = answer.points.get("dp")
        blank = self._verifier.blank_result(terminal, dp.value if dp else None)
        flow = UncertainValue.of(answer, Kind.FLOW)
        if flow is None:
            return replace(blank, remark=f"Not read: {answer.skip}.")
        result = judge_flow(blank, flow, ("the valve's own sensor, through the controls = ",))
        result = replace(result, figures=_figures(answer.points))
        setpoint = answer.points.get(known_ids.SETPOINT_POINT)
        if setpoint and not asks_for_design(setpoint, terminal.design_flow_l_s):
            self._wrongly_asked.add(terminal.tag)
            percent = 100 * share_asked_for(setpoint, terminal.design_flow_l_s)
            return _doubted(result, f"The controls ask it for {percent:.0f} % of design flow.", _WRONG_SETPOINT)
        if not self._verifier.controls.confirmed and not setpoint:
            return _doubted(result, NOT_COMMANDED)
        if self._unready:
            return _doubted(result, f"Not confirmed: {'; '.join(self._unready)}.")
        if _is_short(result) and not setpoint:
            return _doubted(result, "Its set point was not read, so it may not be asked for design flow.")
        return _with_pressure(terminal, result, answer.points)

    def _follow_up(self, terminals: Sequence[Equipment]) -> Steps[list[Equipment]]:
        """Ask what to do about the valves that have not passed, and give those that are to be read again."""
        if not terminals:
            return []
        self._verifier.stage = "Not passed"
        listed = join_limited((self._in_short(terminal.tag) for terminal in terminals), 8)
        choice = yield from self._verifier.ask_choice(
            topic="not-passed",
            text=f"Not passed: {listed}. What now?",
            choices=(LIST_THEM, READ_AGAIN, VISIT_NOW),
            why=" ".join(f"{item.tag}: {_plain_remark(self._results[item.tag])}" for item in terminals),
        )
        if choice == READ_AGAIN.id:
            return list(terminals)
        if choice == VISIT_NOW.id:
            yield from self._visit([item for item in terminals if item.tag not in self._wrongly_asked] or terminals)
        return []

    def _in_short(self, tag: str) -> str:
        percent = self._results[tag].percent
        if percent is None:
            return f"{tag} (no reading)"
        if tag in self._wrongly_asked:
            return f"{tag} (not asked for design flow)"
        return f"{tag} ({percent:.0f} %)"

    def _visit(self, terminals: Sequence[Equipment]) -> Steps[None]:
        count = len(terminals)
        results = yield from self._verifier.verify_each(
            self._check, terminals, lambda number: f"Visit {number} of {count}"
        )
        for tag, result in results.items():
            if result.verdict != "skipped":
                self.visited.add(tag)
                self._wrongly_asked.discard(tag)
                self._results[tag] = result

    def _check_sample(self, passed: Sequence[Equipment]) -> Steps[None]:
        sample = _spread_sample([terminal for terminal in passed if terminal.tag not in self.visited])
        if not sample:
            return
        self._verifier.stage = "Independent check"
        tags = [terminal.tag for terminal in sample]
        choice = yield from self._verifier.ask_choice(
            topic="check-sample",
            text=f"These were the valves' own sensors. Will you check {join_limited(tags)} with your own flow meter?",
            choices=(NO, YES),
            why="A valve regulates to its own sensor, so one whose sensor is out still reports design flow.",
        )
        if choice != YES.id:
            self._unchecked += tags
            return
        yield from self._verifier.visit_each(tags, lambda tag, number: self._check_with_meter(tag))

    def _check_with_meter(self, tag: str) -> Steps[None]:
        text = f"Read the flow of {tag} with your own meter, and not from the valve."
        why = "It is held against what the valve's own sensor gave."
        step = Read(at=tag, part=known_ids.TEST_METER, quantity="flow", text=text, why=why)
        answer = yield from self._verifier.ask(step)
        result = self._results[tag]
        if answer.value is None or result.flow_l_s is None:
            self._unchecked.append(tag)
            return
        self._checked.append(tag)
        comparison = compare(result.flow_l_s, answer.value, Kind.FLOW, answer.accuracy)
        result = replace(result, figures=(*result.figures, (TEST_METER, (Amount(answer.value, Kind.FLOW),))))
        if not comparison.agrees:
            remark = ("Its own sensor ", *comparison.words, ".")
            self._verifier.add_finding(tag, finding_kinds.SENSOR_DISAGREES, remark)
            self._verifier.warn((f"The sensor of {tag} ", *comparison.words, "."))
            result = _doubted(result, remark, _WRONG_SENSOR)
        self._results[tag] = result

    def sum_up(self) -> None:
        """Record whose sensors these were and what is left to do, and say the latter with the next step."""
        if not self.tags:
            return
        verifier = self._verifier
        from_desk = {tag: result for tag, result in self._results.items() if tag not in self.visited}
        for tag, result in from_desk.items():
            if result.verdict == "skipped":
                verifier.add_finding(tag, finding_kinds.NO_CONTROLS_READING, result.remark)
        count = sum(result.flow_l_s is not None for result in from_desk.values())
        if count:
            verifier.add_finding(verifier.brief.tags[0], finding_kinds.OWN_SENSORS, self._about_sensors(count))
        self._say_what_is_left([tag for tag, result in from_desk.items() if result.verdict != "pass"])

    def _say_what_is_left(self, unsettled: Sequence[str]) -> None:
        verifier = self._verifier
        to_visit = [tag for tag in unsettled if tag not in self._wrongly_asked]
        to_command = [tag for tag in unsettled if tag in self._wrongly_asked]
        verifier.warn(f"To visit: {join_limited(to_visit)}." if to_visit else "No valve is left to visit.")
        if to_command:
            verifier.warn(f"To put right in the controls: {join_limited(to_command)}.")

    def _about_sensors(self, count: int) -> str:
        sentences = [
            f"The flow of {counted(count, 'electronic valve')} was read from the building controls.",
            "These are the valves' own sensors, and not a test instrument.",
        ]
        if self._checked:
            sentences.append(f"Checked with an independent meter: {', '.join(self._checked)}.")
        else:
            sentences.append("None was checked independently.")
        if self._unchecked:
            sentences.append(f"A sample to check independently: {', '.join(self._unchecked)}.")
        return " ".join(sentences)


def _figures(points: Mapping[str, PointValue]) -> tuple[tuple[str, Words], ...]:
    figures: list[tuple[str, Words]] = []
    for label, name in ((ASKED_FOR, known_ids.SETPOINT_POINT), (POSITION, known_ids.POSITION_POINT)):
        point = points.get(name)
        if point and point.unit == Kind.FLOW.base:
            figures.append((label, (Amount(point.value, Kind.FLOW),)))
        elif point:
            figures.append((label, f"{point.value:.0f} {point.unit}"))
    return tuple(figures)


def _is_short(result: Result) -> bool:
    return result.verdict == "fail" and (result.percent or 0.0) < 100


def _doubted(result: Result, remark: Words, causes: tuple[str, ...] = ()) -> Result:
    return replace(result, verdict="inconclusive", remark=remark, causes=causes or result.causes)


def _with_pressure(terminal: Equipment, result: Result, points: Mapping[str, PointValue]) -> Result:
    """Allow for what the valve's pressure or its position shows, where the controls give them."""
    range_fault = out_of_range(terminal, result.dp_kpa) if result.dp_kpa is not None else None
    if range_fault:
        finding, causes = range_fault
        verdict: Verdict = "fail" if result.verdict == "fail" else "inconclusive"
        return replace(result, verdict=verdict, remark=finding.text, causes=causes + result.causes)
    position = points.get(known_ids.POSITION_POINT)
    if _is_short(result) and position and position.value >= _WIDE_OPEN:
        return replace(result, remark="It is wide open, so it is short of pressure.", causes=BELOW_RANGE)
    return result


def _plain_remark(result: Result) -> str:
    if result.remark and isinstance(result.remark, str):
        return result.remark
    return f"It gives {result.percent:.0f} % of design flow."


def _spread_sample(terminals: Sequence[Equipment]) -> list[Equipment]:
    """Take valves at even steps along the pipe order, ending with the farthest."""
    count = min(len(terminals), max(_LEAST_SAMPLE, math.ceil(_SAMPLE_SHARE * len(terminals))))
    return [terminals[len(terminals) * step // count - 1] for step in range(1, count + 1)]
