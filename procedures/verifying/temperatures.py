"""What the two temperature methods share. They hold only at design entering water, entering air and airflow."""

from dataclasses import dataclass, replace

from tabtool.hydraulics.heat import air_heat, water_heat
from tabtool.site import Equipment, Site
from tabtool.steps import Result, Steps
from tabtool.units import Amount, Kind, Words
from tabtool.units.display import parts

from .checks import Verifier
from .measure import Measure

# How far from design counts as well off: the gap between entering water and air, either of them alone, and the airflow.
_GAP_OFF, _EITHER_OFF, _AIRFLOW_OFF = 0.05, 0.10, 0.10
_AIRFLOW_EFFECT = 0.5  # the share by which either temperature change follows the airflow
_TEMPERATURES = {
    "water_in": ("Entering water", "design entering water temperature"),
    "water_out": ("Leaving water", "design leaving water temperature"),
    "air_in": ("Entering air", "design entering air temperature"),
    "air_out": ("Leaving air", "design leaving air temperature"),
}
_WHY = "The temperature change shows the flow only while the entering water, entering air and airflow are at design."


def heating_only(site: Site, terminal: Equipment) -> str:
    cooling = site.service(terminal.tag) == "cooling" or (
        not site.service(terminal.tag) and site.fluid(terminal.tag).celsius < 12
    )
    return "it is for heating only, since a cooling coil's condensate hides part of its duty" if cooling else ""


@dataclass
class Conditions:
    design: dict[str, float | None]
    read: dict[str, Measure | None]

    def change(self, start: str, end: str) -> tuple[Measure, float] | None:
        """From `end` up to `start`, as read and by design. Being a little off design adds to the uncertainty."""
        high, low, design_high, design_low = self.read[start], self.read[end], self.design[start], self.design[end]
        if not high or not low or design_high is None or design_low is None or design_high <= design_low:
            return None
        change, (gap, _, airflow) = high.less(low), self._departures() or (0.0, 0.0, 0.0)
        return change._replace(
            error=change.error + abs(change.value) * (gap + _AIRFLOW_EFFECT * airflow)
        ), design_high - design_low

    def _departures(self) -> tuple[float, float, float] | None:
        water, air, airflow = (self.read[name] for name in ("water_in", "air_in", "airflow"))
        design_water, design_air, design_airflow = (self.design[name] for name in ("water_in", "air_in", "airflow"))
        if not water or not air or design_water is None or design_air is None or design_water <= design_air:
            return None
        if design_airflow is None or (design_airflow and not airflow):
            return None
        off_water, off_air = (
            (now.value - then) / (design_water - design_air) for now, then in ((water, design_water), (air, design_air))
        )
        off_airflow = abs(airflow.value / design_airflow - 1) if airflow and design_airflow else 0.0
        return abs(off_water - off_air), max(abs(off_water), abs(off_air)), off_airflow

    def off_design(self) -> str:
        if not (departures := self._departures()):
            return "The entering water, entering air and airflow could not all be compared with design."
        gap, either, airflow = departures
        if gap > _GAP_OFF or either > _EITHER_OFF:
            return "The entering water or air is well off its design temperature."
        return "The airflow is well off design." if airflow > _AIRFLOW_OFF else ""


def read_conditions(verifier: Verifier, terminal: Equipment, leaving: str) -> Steps[Conditions]:
    """`leaving` is the outlet temperature that the method judges. The other is read for the heat balance."""
    design: dict[str, float | None] = {}
    for name, (_, what) in _TEMPERATURES.items():
        known = getattr(terminal, f"{name}_degc")
        needed = name == leaving or name.endswith("_in")
        design[name] = (
            (yield from verifier.figure(known, terminal.tag, what, Kind.TEMPERATURE, (-60, 150))) if needed else known
        )
    why = "The schedule does not give it. For an emitter with no fan, give 0."
    design["airflow"] = yield from verifier.figure(
        terminal.airflow_l_s, terminal.tag, "design airflow", Kind.AIRFLOW, (0, 2e5), why
    )
    read: dict[str, Measure | None] = dict.fromkeys(design)
    for name in design:
        if design["airflow"] != 0 or name not in ("airflow", "air_out") or name == leaving:
            read[name] = yield from verifier.read(terminal, name, _WHY)
    return Conditions(design, read)


def conclude(verifier: Verifier, terminal: Equipment, conditions: Conditions, result: Result) -> Result:
    """Add what was read and the heat balance, and withdraw the verdict if the conditions do not bear it."""
    figures = []
    for name, measure in conditions.read.items():
        label, kind = (_TEMPERATURES[name][0], Kind.TEMPERATURE) if name in _TEMPERATURES else ("Airflow", Kind.AIRFLOW)
        design = conditions.design[name]
        against: Words = "" if design is None else (", design ", Amount(design, kind))
        figures += [(label, (Amount(measure.value, kind), *parts(against)))] if measure else []
    result = replace(
        result, figures=tuple(figures), working=result.working + _heat_balance(verifier, terminal, conditions)
    )
    if result.verdict == "skipped":
        return replace(result, remark="A temperature, or its design figure, is missing.")
    if off := conditions.off_design():
        verifier.note(
            terminal.tag, "off-design-conditions", f"{off} Bring it to design, or use the coil's pressure drop."
        )
        return replace(result, verdict="inconclusive", causes=(), remark=off)
    return result


def _heat_balance(verifier: Verifier, terminal: Equipment, conditions: Conditions) -> tuple[Words, ...]:
    water_in, water_out, air_in, air_out, airflow = conditions.read.values()
    if not (water_in and water_out and air_in and air_out and airflow and terminal.design_flow_l_s):
        return ()
    air = air_heat(airflow.value, air_out.value - air_in.value)
    water = water_heat(terminal.design_flow_l_s, water_in.value - water_out.value, verifier.site.fluid(terminal.tag))
    share = f", so the air's is {100 * air / water:.0f} % of that." if water else "."
    heats = ("Heat balance: the air takes ", Amount(air, Kind.POWER), "; at design flow the water would give ")
    return ((*heats, Amount(water, Kind.POWER), share),)
