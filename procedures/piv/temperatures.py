"""What the two temperature methods share. They hold only at design entering water, entering air and airflow."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from tabtool.hydraulics.heat import air_heat, water_heat
from tabtool.site import Equipment, Site
from tabtool.steps import QUANTITIES, Label, Result, Steps, finding_kinds
from tabtool.units import Amount, Kind, Words

from .checks import Verifier
from .uncertainty import UncertainValue

# These limits are all our own judgement. The first three say how far from design is too far; see `_Departures`.
_MOST_GAP_DEPARTURE = 0.05
_MOST_ENTERING_DEPARTURE = 0.10
_MOST_AIRFLOW_DEPARTURE = 0.10
_AIRFLOW_EFFECT = 0.5  # the share by which either temperature change follows the airflow
_MOST_HEAT_MISMATCH = 0.25  # between the air's heat and the water's: air is hard to average, and thin at altitude
_CHILLED_BELOW = 12  # °C: where the schedule names no service, colder water is taken to be for cooling

# By quantity, in the order in which they are read.
_FIGURES = {
    "water_in": Label("entering-water", "Entering water"),
    "water_out": Label("leaving-water", "Leaving water"),
    "air_in": Label("entering-air", "Entering air"),
    "air_out": Label("leaving-air", "Leaving air"),
    "airflow": Label("airflow", "Airflow"),
}
# What is asked for where the schedule lacks it. Each id is its question's topic.
_DESIGN_TEMPERATURES = {
    "water_in": Label("design entering water temperature", "design entering water temperature"),
    "water_out": Label("design leaving water temperature", "design leaving water temperature"),
    "air_in": Label("design entering air temperature", "design entering air temperature"),
    "air_out": Label("design leaving air temperature", "design leaving air temperature"),
}
_WHY = "The temperature change shows the flow only while the entering water, entering air and airflow are at design."
_WHY_BALANCE = "This is only for the heat balance, which checks the other readings. It may be skipped."

# Fills in a blank result, given a temperature change as read and by design.
Judge = Callable[[Result, UncertainValue, float], Result]


def heating_only(site: Site, terminal: Equipment) -> str:
    """Say why a temperature method does not suit a cooling coil, or nothing for a heating coil."""
    service = site.service(terminal.tag)
    is_chilled = site.fluid(terminal.tag).celsius < _CHILLED_BELOW
    if service == "cooling" or (not service and is_chilled):
        return "it is for heating only, since a cooling coil's condensate hides part of its duty"
    return ""


def check_change(
    verifier: Verifier, terminal: Equipment, result: Result, *, warmer: str, cooler: str, judge: Judge
) -> Steps[Result]:
    """Read a coil, and judge it by the difference between the quantities `warmer` and `cooler`."""
    coil = _Coil(verifier, terminal)
    needed = {warmer, cooler, "water_in", "air_in", "airflow"}
    yield from coil.ask_design(needed)
    obstacle = coil.why_not_judged(warmer, cooler)
    if obstacle:
        return replace(result, remark=obstacle)
    for quantity in coil.quantities():
        reading = yield from verifier.read(terminal, quantity, _WHY if quantity in needed else _WHY_BALANCE)
        if reading:
            coil.readings[quantity] = reading
        elif quantity in (warmer, cooler):
            return replace(result, figures=coil.figures(), remark=f"Not read: {verifier.skip_reason}.")
    result = judge(result, coil.change(warmer, cooler), coil.design[warmer] - coil.design[cooler])
    result = replace(result, figures=coil.figures(), working=result.working + coil.heat_balance())

    doubt = coil.off_design()
    if doubt:
        text = f"{doubt} Mend that, or use the coil's pressure drop."
        verifier.add_finding(terminal.tag, finding_kinds.OFF_DESIGN_CONDITIONS, text)
    elif not coil.is_possible():
        doubt = "These temperatures cannot all be right. Check the probes and the units."
    elif warmer == "water_in" and result.verdict == "pass" and coil.heats_disagree():
        doubt = "The drop is in band, but the air's heat does not bear out design flow."
    else:
        return result
    return replace(result, verdict="inconclusive", causes=(), remark=doubt)


class _Departures(NamedTuple):
    """How far the conditions at a coil are from design."""

    gap: float  # between entering water and entering air, as a share of the design gap
    entering: float  # of the worse of those two alone, as a share of the design gap
    airflow: float  # as a share of design airflow


class _Heats(NamedTuple):
    """What the air takes, and what the water would give at design flow, in kW."""

    air: float
    water: float

    @property
    def air_share(self) -> float:
        return self.air / self.water


class _Coil:
    """A coil's design figures and its readings, each by quantity."""

    def __init__(self, verifier: Verifier, terminal: Equipment) -> None:
        self._verifier = verifier
        self._terminal = terminal
        self.design: dict[str, float] = {}
        self.readings: dict[str, UncertainValue] = {}

    def ask_design(self, needed: set[str]) -> Steps[None]:
        """Take the design figures from the schedule, and ask for those that are needed and missing."""
        terminal = self._terminal
        design = {
            "water_in": terminal.water_in_degc,
            "water_out": terminal.water_out_degc,
            "air_in": terminal.air_in_degc,
            "air_out": terminal.air_out_degc,
        }
        for quantity, question in _DESIGN_TEMPERATURES.items():
            if quantity in needed:
                design[quantity] = yield from self._verifier.ask_number(
                    topic=question.id,
                    at=terminal.tag,
                    what=question,
                    kind=Kind.TEMPERATURE,
                    within=(-60, 150),
                    known=design[quantity],
                )
        design["airflow"] = yield from self._verifier.ask_number(
            topic="design airflow",
            at=terminal.tag,
            what="design airflow",
            kind=Kind.AIRFLOW,
            within=(0, 2e5),
            known=terminal.airflow_l_s,
            why="The schedule does not give it. For an emitter with no fan, give 0.",
        )
        self.design = {quantity: value for quantity, value in design.items() if value is not None}

    @property
    def _has_fan(self) -> bool:
        return self.design.get("airflow") != 0

    def quantities(self) -> list[str]:
        """Give what can be read here, in order."""
        if self._has_fan:
            return list(_FIGURES)
        return ["water_in", "water_out", "air_in"]

    def why_not_judged(self, warmer: str, cooler: str) -> str:
        """Say why the design figures allow no verdict on this temperature change, or nothing if they do."""
        if warmer not in self.design or cooler not in self.design:
            return "Its design temperatures are not known."
        if self.design[warmer] <= self.design[cooler]:
            return "Its design temperatures are not those of a heating coil."
        if warmer not in self.quantities():
            return "It has no fan."
        return ""

    def change(self, warmer: str, cooler: str) -> UncertainValue:
        """Give the temperature change as read. Being a little off design adds to its uncertainty."""
        change = self.readings[warmer].minus(self.readings[cooler])
        departures = self._departures()
        if departures is None:
            return change
        extra_share = departures.gap + _AIRFLOW_EFFECT * departures.airflow
        return UncertainValue(change.value, change.error + abs(change.value) * extra_share)

    def _departures(self) -> _Departures | None:
        """Compare the conditions with design, or give None if a figure for that is missing."""
        compared = ["water_in", "air_in"]
        if self._has_fan:
            compared.append("airflow")
        if not all(quantity in self.design and quantity in self.readings for quantity in compared):
            return None
        design_gap = self.design["water_in"] - self.design["air_in"]
        if design_gap <= 0:
            return None
        water = (self.readings["water_in"].value - self.design["water_in"]) / design_gap
        air = (self.readings["air_in"].value - self.design["air_in"]) / design_gap
        airflow = 0.0
        if self._has_fan:
            airflow = self.readings["airflow"].value / self.design["airflow"] - 1
        return _Departures(gap=abs(water - air), entering=max(abs(water), abs(air)), airflow=abs(airflow))

    def off_design(self) -> str:
        """Say how the conditions rule out a verdict, or nothing if they are near enough to design."""
        departures = self._departures()
        if departures is None:
            return "The entering water, entering air and airflow could not all be compared with design."
        if departures.gap > _MOST_GAP_DEPARTURE or departures.entering > _MOST_ENTERING_DEPARTURE:
            return "The entering water or air is well off its design temperature."
        if departures.airflow > _MOST_AIRFLOW_DEPARTURE:
            return "The airflow is well off design."
        return ""

    def is_possible(self) -> bool:
        """Say whether all that leaves the coil may lie between the two temperatures that enter it."""
        coldest = self.readings["air_in"]
        hottest = self.readings["water_in"]
        for quantity in ("water_out", "air_out"):
            leaving = self.readings.get(quantity)
            if leaving and "fail" in (leaving.minus(coldest).against(0.0), hottest.minus(leaving).against(0.0)):
                return False
        return True

    def figures(self) -> tuple[tuple[str, Words], ...]:
        """Give each reading beside its design figure."""
        figures: list[tuple[str, Words]] = []
        for quantity, reading in self.readings.items():
            kind = QUANTITIES[quantity]
            words: tuple[str | Amount, ...] = (Amount(reading.value, kind),)
            if quantity in self.design:
                words += (", design ", Amount(self.design[quantity], kind))
            figures.append((_FIGURES[quantity], words))
        return tuple(figures)

    def _heats(self) -> _Heats | None:
        if not all(quantity in self.readings for quantity in _FIGURES):
            return None
        rise = self.readings["air_out"].value - self.readings["air_in"].value
        drop = self.readings["water_in"].value - self.readings["water_out"].value
        if drop <= 0:
            return None
        fluid = self._verifier.site.fluid(self._terminal.tag)
        return _Heats(
            air=air_heat(self.readings["airflow"].value, max(rise, 0.0)),
            water=water_heat(self._terminal.design_flow_l_s or 0.0, drop, fluid),
        )

    def heats_disagree(self) -> bool:
        heats = self._heats()
        return heats is not None and abs(heats.air_share - 1) > _MOST_HEAT_MISMATCH

    def heat_balance(self) -> tuple[Words, ...]:
        """Give the line of arithmetic that compares the two heats, if everything was read."""
        heats = self._heats()
        if heats is None:
            return ()
        line = (
            "Heat balance: the air takes ",
            Amount(heats.air, Kind.POWER),
            "; at design flow the water would give ",
            Amount(heats.water, Kind.POWER),
            f", so the air's is {100 * heats.air_share:.0f} % of that.",
        )
        return (line,)
