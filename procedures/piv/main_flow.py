"""Reading a system's whole flow: by a flow meter, an orifice or venturi, or the main's own balancing valve."""

from tabtool.hydraulics.valves import valve_flow
from tabtool.site import Equipment
from tabtool.steps import Brief, Gauge, Prompter, Read, Steps
from tabtool.units import Amount, Kind

from ..common.valve_generation import fitted
from .uncertainty import Measure

_METER, _VALVE, _ORIFICE, _NONE = (
    "a flow meter",
    "its balancing valve",
    "an orifice or venturi",
    "it cannot be measured",
)
_WHY = "All the water of the system passes here."
Formula = tuple[str | Amount, ...]


class MainFlow:
    def __init__(self, prompter: Prompter, brief: Brief, design: float) -> None:
        site, top = brief.site, brief.site[brief.tags[0]]
        fed = site.children(top.tag)
        self.at: Equipment = fed[0] if top.kind.drives_water and len(fed) == 1 else top
        self._guide, self._brief, self._design = prompter, brief, design
        has_ports = any(model.kind != "direct-reading" for model in site.models_of(self.at.tag))
        self._ways = [_METER, *[_VALVE] * has_ports, _ORIFICE, _NONE]
        self._way: str | None = None
        self.kv: float | None = None
        self.setting: float | None = None

    def read(self) -> Steps[tuple[Measure, Formula] | None]:
        """The way is chosen once. If it proves not to be there, the others are offered."""
        tag, density = self.at.tag, self._brief.site.fluid(self.at.tag).density
        while self._way or (yield from self._choose()):
            gauge = Gauge(
                design=self._design, tolerance=self._brief.band(tag), kv=self.kv, density=density, setting=self.setting
            )
            device = "balancing valve" if self._way == _VALVE else "orifice or venturi"
            text = f"Read the pressure across the {device} at {tag}." if self.kv else f"Read the flow meter at {tag}."
            part = "flow element" if self.kv and self.at.kind.drives_water else ""  # a pump's own dp is its head
            step = Read(at=tag, part=part, quantity="dp" if self.kv else "flow", gauge=gauge, text=text, why=_WHY)
            if reading := Measure.of((yield from self._guide.ask(step)), Kind.DP if self.kv else Kind.FLOW):
                if not self.kv:
                    return reading, ("the flow meter's reading = ",)
                formula = (Amount(self.kv, Kind.COEFFICIENT), " at ", Amount(reading.value, Kind.DP), " = ")
                return reading.root(valve_flow(self.kv, 1.0, density)), formula
            self._way = None
        return None

    def _choose(self) -> Steps[bool]:
        prompter, tag = self._guide, self.at.tag
        while len(self._ways) > 1:
            way = yield from prompter.choose(
                "flow-device", f"What measures the flow at {tag}?", tuple(self._ways), _WHY, tag
            )
            if way is None or way == _NONE:
                break
            self._ways.remove(way)
            self.kv = self.setting = None
            if way == _ORIFICE:
                self.kv = yield from prompter.figure(
                    None, tag, "flow element's Cv or Kv", Kind.COEFFICIENT, (0.01, 1e5), "It is on its tag."
                )
            elif way == _VALVE:
                yield from self._valve_kv()
            if self.kv or way == _METER:
                self._way = way
                return True
        self._ways = []
        return False

    def _valve_kv(self) -> Steps[None]:
        tag = self.at.tag
        model, assumed = (yield from fitted(self._guide, self._brief, [tag], at=tag))[tag]
        if assumed:
            return
        if model.measurement.ports_span_seat:
            text = f"Read the setting of {tag}, without changing it."
            was = self._brief.standing.get(tag)  # with none on record, Enter alone must not give one
            step = Read(at=tag, quantity="setting", was=was, most=model.most, text=text, why="Its Kv depends on it.")
            self.setting = (yield from self._guide.ask(step)).setting
        self.kv = model.measuring_kv(self.setting)
        if self.setting is not None and not self.kv:
            self._guide.warn(f"The table of {model.name} gives no flow at {self.setting:g}.")
