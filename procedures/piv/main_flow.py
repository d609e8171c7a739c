"""Reading a system's whole flow: by a flow meter, an orifice or venturi, or the main's own balancing valve."""

from typing import NamedTuple

from tabtool.hydraulics.valves import valve_flow
from tabtool.site import Scale
from tabtool.site.coefficients import Points, as_described
from tabtool.site.scale import setting_words
from tabtool.steps import Brief, Gauge, Label, Prompter, Read, Steps
from tabtool.units import Amount, Kind

from ..common.flow_reading import ask_flow
from ..common.valve_generation import fitted
from .flows import Formula
from .uncertainty import UncertainValue

_FLOW_METER = Label("flow-meter", "a flow meter")
_BALANCING_VALVE = Label("balancing-valve", "its balancing valve")
_ORIFICE = Label("orifice", "an orifice or venturi")
_NOT_MEASURABLE = Label("not-measurable", "it cannot be measured")
_WHY = "All the water of the system passes here."


class FlowReading(NamedTuple):
    """A flow, and how it was found."""

    flow: UncertainValue
    formula: Formula


class MainFlow:
    """The place where all of a run's water passes, and the device that measures it there."""

    def __init__(self, prompter: Prompter, brief: Brief, design: float) -> None:
        self._prompter = prompter
        self._brief = brief
        self._design = design
        self.at = brief.site[brief.tags[0]]
        fed = brief.site.children(self.at.tag)
        if self.at.kind.drives_water and len(fed) == 1:
            self.at = fed[0]
        self._untried = [_FLOW_METER, _ORIFICE]
        if any(model.measurement.quantity == "dp" for model in brief.site.models_of(self.at.tag)):
            self._untried.insert(1, _BALANCING_VALVE)
        self._device_id: str | None = None
        self.kv: float | None = None  # None for a flow meter
        self.setting: float | None = None  # of the balancing valve
        self._scale: Scale | None = None

    def read(self) -> Steps[FlowReading | None]:
        """Read the flow. The device is chosen once; if its reading is skipped, the others are offered."""
        while True:
            if self._device_id is None:
                self._device_id = yield from self._choose_device()
            if self._device_id is None:
                return None
            reading = yield from self._read_device()
            if reading:
                return reading
            self._device_id = None

    def _read_device(self) -> Steps[FlowReading | None]:
        tag = self.at.tag
        density = self._brief.site.fluid(tag).density
        band = self._brief.band(tag)
        gauge = Gauge(
            design=self._design,
            tolerance=band,
            kv=self.kv,
            density=density,
            setting=self.setting,
            kv_follows_setting=self.setting is not None,
        )
        if self.kv:
            device = "balancing valve" if self._device_id == _BALANCING_VALVE.id else "orifice or venturi"
            text = f"Read the pressure across the {device} at {tag}."
            part = "flow element" if self.at.kind.drives_water else ""  # a pump's own dp is its head
            step = Read(at=tag, part=part, gauge=gauge, scale=self._scale, text=text, why=_WHY)
        else:
            step = Read(at=tag, quantity="flow", gauge=gauge, text=f"Read the flow meter at {tag}.", why=_WHY)
        if self.at.kind.drives_water and not self.kv:  # a pressure given here would be taken for its head
            answer = yield from self._prompter.ask(step)
        else:
            answer = yield from ask_flow(self._prompter, step)
        if answer.gauge:
            self.kv = answer.gauge.kv
        if not self.kv:
            flow = UncertainValue.of(answer, Kind.FLOW)
            return FlowReading(flow, ("the flow meter's reading = ",)) if flow else None
        dp = UncertainValue.of(answer, Kind.DP)
        if dp is None:
            return None
        formula = (Amount(self.kv, Kind.COEFFICIENT), " at ", Amount(dp.value, Kind.DP), " = ")
        return FlowReading(dp.scaled_root(valve_flow(self.kv, 1.0, density)), formula)

    def _choose_device(self) -> Steps[str | None]:
        """Offer the devices not yet tried until one can be used, and give its id."""
        tag = self.at.tag
        while self._untried:
            choice = yield from self._prompter.ask_choice(
                topic="flow-device",
                at=tag,
                text=f"What measures the flow at {tag}?",
                choices=(*self._untried, _NOT_MEASURABLE),
                why=_WHY,
            )
            if choice is None or choice == _NOT_MEASURABLE.id:
                break
            self._untried = [device for device in self._untried if device.id != choice]
            self.kv = self.setting = self._scale = None
            if choice == _ORIFICE.id:
                self.kv = yield from self._ask_orifice_kv()
            elif choice == _BALANCING_VALVE.id:
                self.kv = yield from self._find_valve_kv()
            if self.kv or choice == _FLOW_METER.id:
                return choice
        self._untried = []
        return None

    def _ask_orifice_kv(self) -> Steps[float | None]:
        typed = self._brief.coefficients.get(self.at.tag)
        is_fixed = typed and typed[-1].setting is None
        return self._prompter.ask_number(
            topic="flow element's Cv or Kv",
            at=self.at.tag,
            what="flow element's Cv or Kv",
            kind=Kind.COEFFICIENT,
            within=(0.01, 1e5),
            why="It is on its tag.",
            default=str(typed[-1]) if typed and is_fixed else None,
        )

    def _find_valve_kv(self) -> Steps[float | None]:
        """Give the balancing valve's Kv as it stands. A model that had to be assumed gives none."""
        tag = self.at.tag
        installed = yield from fitted(self._prompter, self._brief, [tag], at=tag)
        model, assumed = installed[tag]
        if assumed:
            return None
        typed = self._brief.coefficients.get(tag, ())
        if typed:
            model = as_described(model, typed[-1])
        scale = self._scale = model.scale
        if scale and model.measurement.ports_span_seat:
            text = f"Read the setting of {tag}, without changing it."
            was = self._brief.standing.get(tag)  # with none on record, Enter alone must not give one
            step = Read(
                at=tag,
                quantity="setting",
                was=was,
                most=scale.highest,
                scale=scale,
                text=text,
                why="Its Kv depends on it.",
            )
            answer = yield from self._prompter.ask(step)
            self.setting = answer.setting
        point = None if self.setting is None else Points(typed).exactly_at(self.setting)
        kv = point.kv if point else model.measuring_kv(self.setting)
        if self.setting is not None and not kv:
            self._prompter.warn(f"The table of {model.name} gives no flow at {setting_words(scale, self.setting)}.")
        return kv
