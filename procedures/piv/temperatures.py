"""What the two temperature methods share. They hold only at design entering water, entering air and airflow."""

from collections.abc import Callable
from dataclasses import replace

from tabtool.hydraulics.heat import air_heat, water_heat
from tabtool.site import Equipment, Site
from tabtool.steps import Result, Steps
from tabtool.units import Amount, Kind, Words

from .checks import Verifier
from .uncertainty import Measure

# How far from design counts as well off: the gap between entering water and air, either of them alone, and the airflow.
_GAP_OFF, _EITHER_OFF, _AIRFLOW_OFF = 0.05, 0.10, 0.10
_AIRFLOW_EFFECT = 0.5  # the share by which either temperature change follows the airflow
_HEAT_OFF = 0.25  # by which the air's heat may differ from the water's: air is hard to average, and thin at altitude
_TEMPERATURES = {
    "water_in": "Entering water",
    "water_out": "Leaving water",
    "air_in": "Entering air",
    "air_out": "Leaving air",
}
_WHY = "The temperature change shows the flow only while the entering water, entering air and airflow are at design."
_WHY_BALANCE = "This is only for the heat balance, which checks the other readings. It may be skipped."


def heating_only(site: Site, terminal: Equipment) -> str:
    cooling = site.service(terminal.tag) == "cooling" or (
        not site.service(terminal.tag) and site.fluid(terminal.tag).celsius < 12
    )
    return "it is for heating only, since a cooling coil's condensate hides part of its duty" if cooling else ""


def check_change(
    warmer: str,
    cooler: str,
    judge: Callable[[Result, Measure, float], Result],
    verifier: Verifier,
    terminal: Equipment,
    result: Result,
) -> Steps[Result]:
    """`judge` is given the difference between two temperatures, as read and by design."""
    coil, needed = _Coil(verifier, terminal), {warmer, cooler, "water_in", "air_in", "airflow"}
    yield from coil.ask_design(needed)
    if not coil.design.keys() >= {warmer, cooler}:
        return replace(result, remark="Its design temperatures are not known.")
    if (design := coil.design[warmer] - coil.design[cooler]) <= 0:
        return replace(result, remark="Its design temperatures are not those of a heating coil.")
    fanless = {"airflow", "air_out"} if coil.design.get("airflow") == 0 else set()
    if warmer in fanless:
        return replace(result, remark="It has no fan.")
    for name in (name for name in (*_TEMPERATURES, "airflow") if name not in fanless):
        if measure := (yield from verifier.read(terminal, name, _WHY if name in needed else _WHY_BALANCE)):
            coil.read[name] = measure
        elif name in (warmer, cooler):
            return replace(result, figures=coil.figures(), remark=f"Not read: {verifier.last_skip}.")
    change, (gap, _, airflow) = coil.read[warmer].less(coil.read[cooler]), coil.departures() or (0.0, 0.0, 0.0)
    # Being a little off design adds to the uncertainty.
    error = change.error + abs(change.value) * (gap + _AIRFLOW_EFFECT * airflow)
    result = judge(result, change._replace(error=error), design)
    result = replace(result, figures=coil.figures(), working=result.working + coil.heat_balance())
    if doubt := coil.off_design():
        verifier.note(terminal.tag, "off-design-conditions", f"{doubt} Mend that, or use the coil's pressure drop.")
    elif not coil.is_possible():
        doubt = "These temperatures cannot all be right. Check the probes and the units."
    elif warmer == "water_in" and result.verdict == "pass" and abs(coil.air_share() - 1) > _HEAT_OFF:
        doubt = "The drop is in band, but the air's heat does not bear out design flow."
    return replace(result, verdict="inconclusive", causes=(), remark=doubt) if doubt else result


class _Coil:
    """What is known of it, by quantity."""

    def __init__(self, verifier: Verifier, terminal: Equipment) -> None:
        self._verifier, self._terminal = verifier, terminal
        self.design: dict[str, float] = {}
        self.read: dict[str, Measure] = {}

    def ask_design(self, needed: set[str]) -> Steps[None]:
        figure, terminal = self._verifier.figure, self._terminal
        known: dict[str, float | None] = {name: getattr(terminal, f"{name}_degc") for name in _TEMPERATURES}
        for name in filter(needed.__contains__, _TEMPERATURES):
            what = f"design {_TEMPERATURES[name].lower()} temperature"
            known[name] = yield from figure(known[name], terminal.tag, what, Kind.TEMPERATURE, (-60, 150))
        why = "The schedule does not give it. For an emitter with no fan, give 0."
        known["airflow"] = yield from figure(
            terminal.airflow_l_s, terminal.tag, "design airflow", Kind.AIRFLOW, (0, 2e5), why
        )
        self.design = {name: value for name, value in known.items() if value is not None}

    def departures(self) -> tuple[float, float, float] | None:
        """From design, as shares: of the gap between entering water and air, of the worse of them, and of airflow."""
        design, read = self.design, self.read
        compared = {"water_in", "air_in"} | (set() if design.get("airflow") == 0 else {"airflow"})
        if not compared <= design.keys() & read.keys() or (gap := design["water_in"] - design["air_in"]) <= 0:
            return None
        water, air = ((read[name].value - design[name]) / gap for name in ("water_in", "air_in"))
        airflow = read["airflow"].value / design["airflow"] - 1 if "airflow" in compared else 0.0
        return abs(water - air), max(abs(water), abs(air)), abs(airflow)

    def off_design(self) -> str:
        if not (departures := self.departures()):
            return "The entering water, entering air and airflow could not all be compared with design."
        gap, either, airflow = departures
        if gap > _GAP_OFF or either > _EITHER_OFF:
            return "The entering water or air is well off its design temperature."
        return "The airflow is well off design." if airflow > _AIRFLOW_OFF else ""

    def is_possible(self) -> bool:
        """Whatever leaves a coil lies between the two temperatures that enter it."""
        coldest, hottest = self.read["air_in"], self.read["water_in"]
        leaving = (self.read[name] for name in ("water_out", "air_out") if name in self.read)
        gaps = (gap for measure in leaving for gap in (measure.less(coldest), hottest.less(measure)))
        return all(gap.against(0.0) != "fail" for gap in gaps)

    def figures(self) -> tuple[tuple[str, Words], ...]:
        figures = []
        for name, measure in self.read.items():
            kind = Kind.TEMPERATURE if name in _TEMPERATURES else Kind.AIRFLOW
            against = (", design ", Amount(self.design[name], kind)) if name in self.design else ()
            figures.append((_TEMPERATURES.get(name, "Airflow"), (Amount(measure.value, kind), *against)))
        return tuple(figures)

    def _heats(self) -> tuple[float, float] | None:
        """What the air takes, and what the water would give at design flow."""
        read, terminal = self.read, self._terminal
        if not read.keys() >= {*_TEMPERATURES, "airflow"}:
            return None
        rise, drop = read["air_out"].value - read["air_in"].value, read["water_in"].value - read["water_out"].value
        water = water_heat(terminal.design_flow_l_s or 0.0, drop, self._verifier.site.fluid(terminal.tag))
        return (air_heat(read["airflow"].value, max(rise, 0.0)), water) if drop > 0 else None

    def air_share(self) -> float:
        return heats[0] / heats[1] if (heats := self._heats()) else 1.0

    def heat_balance(self) -> tuple[Words, ...]:
        if not (heats := self._heats()):
            return ()
        air, water = (Amount(heat, Kind.POWER) for heat in heats)
        share = f", so the air's is {100 * self.air_share():.0f} % of that."
        return (("Heat balance: the air takes ", air, "; at design flow the water would give ", water, share),)
