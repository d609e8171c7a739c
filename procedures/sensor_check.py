"""Calibrating the controls' sensors, such as the flow station and the loop's pressure sensor, against a test meter."""

from dataclasses import replace

from tabtool.steps import (
    QUANTITIES,
    Brief,
    Label,
    Outcome,
    Procedure,
    Read,
    Result,
    Steps,
    finding_kinds,
    known_ids,
)
from tabtool.units import Amount, Words

from .common.guide import Guide
from .common.last_step import CAPPED, last_step
from .common.sensor_comparison import Comparison, compare

# By id, the quantity that each sensor gives.
SENSORS = (
    Label("dp", "Pressure sensor"),
    Label("flow", "Flow sensor"),
    Label("water_in", "Entering water sensor"),
    Label("water_out", "Leaving water sensor"),
)
_NO_MORE = Label("no-more", "No more")
_WHY = "The controls act on this sensor, so its error goes into every set point that is given to them."


class _SensorCheck(Guide):
    """Leads one run, and gathers each tag's result."""

    def __init__(self, brief: Brief) -> None:
        super().__init__()
        self._brief = brief
        self._results: dict[str, Result] = {}
        self._faults: dict[str, list[str | Amount]] = {}

    def run(self) -> Steps[Outcome]:
        sensors = self._bound_sensors()
        unchecked = list(sensors)

        def visit(tag: str, number: int) -> Steps[None]:
            for sensor in [sensor for at, sensor in unchecked if at == tag]:
                self.stage = f"Sensor {len(sensors) - len(unchecked) + 1} of {len(sensors)}"
                yield from self._check(tag, sensor, is_bound=True)
                unchecked.remove((tag, sensor))

        yield from self.visit_each(list(dict.fromkeys(tag for tag, _ in sensors)), visit)
        if not sensors:
            yield from self._check_by_hand(self._brief.tags[0])
        for tag, words in self._faults.items():
            self.add_finding(tag, finding_kinds.SENSOR_DISAGREES, tuple(words[:-1]))
        why = "Give each offset to the controls contractor. tabtool changes nothing in the controls."
        yield from last_step(self, self._brief.tags[0], "capped", (CAPPED,), why)
        return Outcome(list(self._results.values()), self.findings, final=False)

    def _bound_sensors(self) -> list[tuple[str, Label]]:
        """List the sensors of the pumps and mains. A terminal's own are checked only if the run is on it."""
        brief = self._brief
        tags = [item.tag for item in brief.site.walk(*brief.tags) if not item.kind.is_load or item.tag in brief.tags]
        return [(tag, sensor) for tag in tags for sensor in SENSORS if sensor.id in brief.bound.get(tag, ())]

    def _check_by_hand(self, tag: str) -> Steps[None]:
        """With no point bound, ask which sensors there are, and have their values typed from the controls' screen."""
        waiting = {sensor.id: sensor for sensor in SENSORS}
        choices: tuple[Label, ...] = SENSORS
        while waiting:
            self.stage = "Sensors"
            text = f"Which sensor of the controls at {tag} will you check?"
            choice = yield from self.ask_choice(topic="which-sensor", at=tag, text=text, choices=choices, why=_WHY)
            if choice not in waiting:
                return
            yield from self._check(tag, waiting.pop(choice), is_bound=False)
            choices = (_NO_MORE, *waiting.values())

    def _check(self, tag: str, sensor: Label, is_bound: bool) -> Steps[None]:
        name = f"the {sensor.lower()} of {tag}"
        result = self._results.setdefault(tag, Result(tag=tag, verdict="skipped"))
        text = f"Read your own meter at {name}. Keep the system steady until the controls have been read too."
        meter = yield from self.ask(Read(at=tag, part=known_ids.TEST_METER, quantity=sensor.id, text=text, why=_WHY))
        if meter.value is None:
            self._results[tag] = _with_figure(result, sensor, f"Not checked: {meter.skip}.")
            return
        step = Read(
            at=tag,
            part=known_ids.CONTROLS_SENSOR,
            quantity=sensor.id,
            from_controls=(tag,) if is_bound else (),
            text=f"Now {name} is read from the controls." if is_bound else f"Type what the controls show for {name}.",
            why=_WHY,
        )
        shown = yield from self.ask(step)
        if shown.value is None:
            self._results[tag] = _with_figure(result, sensor, f"Not checked: {shown.skip}.")
            self.warn(f"The {sensor.lower()} of {tag} was not checked: {shown.skip}.")
            return
        kind = QUANTITIES[sensor.id]
        comparison = compare(shown.value, meter.value, kind, meter.accuracy)
        self._note(tag, sensor, comparison, Amount(shown.value, kind), Amount(meter.value, kind))

    def _note(self, tag: str, sensor: Label, comparison: Comparison, shown: Amount, measured: Amount) -> None:
        offset = Amount(comparison.offset, comparison.kind)
        allowed = Amount(comparison.allowed, comparison.kind)
        result = _with_figure(self._results[tag], sensor, ("offset ", offset))
        subtraction = ("controls ", shown, " − test meter ", measured, " = ", offset)
        working = (f"{sensor}: ", *subtraction, ". Allowed: ±", allowed, ".")
        result = replace(result, working=(*result.working, working))
        sentence = (f"The {sensor.lower()} of {tag} ", *comparison.words, ".")
        self.warn(sentence)
        if not comparison.agrees:
            self._faults.setdefault(tag, []).extend((*sentence, " "))
            result = replace(result, verdict="fail")
        elif result.verdict == "skipped":
            result = replace(result, verdict="pass")
        self._results[tag] = result


def _with_figure(result: Result, sensor: Label, words: Words) -> Result:
    return replace(result, figures=(*result.figures, (sensor, words)))


sensor_check = Procedure(
    title="Controls sensor check",
    summary="Holds the controls' flow, pressure and temperature sensors against your meter.",
    run=lambda brief: _SensorCheck(brief).run(),
    rank=75,
    takes_detours=True,
    schedule_checks=(),
    reads_controls=True,
)
