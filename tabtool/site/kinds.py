"""The kinds of equipment and of valve, and how each behaves.

Other code asks a kind what it does, and never compares its name. A new kind is a line in one of these tables, its
words in the schedule's vocabulary, and whatever procedure is special to it.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

EquipmentType = Literal["pump", "branch", "terminal"]
MeasurementType = Literal["variable-orifice", "fixed-orifice", "direct-reading", "presetting", "chart"]


@dataclass(frozen=True, kw_only=True)
class EquipmentKind:
    """What a type of equipment does in a system, and the words for it."""

    name: EquipmentType
    plural: str
    drives_water: bool = False  # it has a speed and a head, where others have a valve and a pressure drop
    distributes: bool = False  # it only carries water to others, so its design flow is the sum of theirs
    is_load: bool = False  # it uses the water, so it has a coil's figures and feeds nothing
    setting_name: str = "Setting"
    setting_unit: str = ""
    design_dp_name: str = "Coil drop"


PUMP = EquipmentKind(
    name="pump", plural="pumps", drives_water=True, setting_name="Speed", setting_unit="%", design_dp_name="Design head"
)
BRANCH = EquipmentKind(name="branch", plural="branches", distributes=True)
TERMINAL = EquipmentKind(name="terminal", plural="terminals", is_load=True)
EQUIPMENT_KINDS: dict[str, EquipmentKind] = {kind.name: kind for kind in (PUMP, BRANCH, TERMINAL)}


@dataclass(frozen=True, kw_only=True)
class ValveKind:
    """How a valve governs its flow. `name` is what stands in the schedule's Valve column in place of a model."""

    name: str
    description: str
    holds_flow: bool = False  # whatever its neighbours do, so it is verified and not balanced
    reports_flow: bool = False  # from a sensor of its own
    usual_range_kpa: tuple[float, float] = (0.0, 0.0)  # in which it holds its flow, where the schedule gives none
    range_varies: bool = False  # so much that no verdict may rest on the usual range, which serves only for planning
    also_called: tuple[str, ...] = ()


_5_TO_50_PSI = (34.47, 344.74)  # the range in Belimo's Electronic Valve Applications Guide
_2_TO_32_PSI = (13.79, 220.63)  # a common cartridge, by our own judgement

MANUAL = ValveKind(name="", description="manual balancing valve")
PIV = ValveKind(name="PIV", description="a PICV: pressure-independent", holds_flow=True, usual_range_kpa=_5_TO_50_PSI)
EPIV = ValveKind(
    name="EPIV",
    description="pressure-independent, electronic",
    holds_flow=True,
    reports_flow=True,
    usual_range_kpa=_5_TO_50_PSI,
)
LIMITER = ValveKind(
    name="Flow limiter",
    description="a cartridge or automatic flow control valve",
    holds_flow=True,
    usual_range_kpa=_2_TO_32_PSI,
    range_varies=True,
    also_called=("limiter", "cartridge", "cartridge valve", "flow limiting valve"),
)
# Any other name in the Valve column is the model of a manual valve.
NAMED_VALVE_KINDS = {kind.name: kind for kind in (PIV, EPIV, LIMITER)}
_BY_WORDING = {
    wording.casefold(): kind for kind in NAMED_VALVE_KINDS.values() for wording in (kind.name, *kind.also_called)
}


@lru_cache(maxsize=4096)
def valve_kind_named(text: str) -> ValveKind | None:
    """Give the kind of valve that a text names, in any of its wordings."""
    return _BY_WORDING.get(" ".join(text.casefold().replace("-", " ").split()))


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """How the flow through a model of manual valve is read."""

    name: MeasurementType
    quantity: Literal["dp", "flow"] = "dp"
    ports_span_seat: bool = False  # so the Kv follows the setting, and the ports show the whole drop when it is shut


VARIABLE_ORIFICE = Measurement(name="variable-orifice", ports_span_seat=True)
FIXED_ORIFICE = Measurement(name="fixed-orifice")
DIRECT_READING = Measurement(name="direct-reading", quantity="flow")
# A radiator valve or lockshield. It has a table but no test points, so its flow can come only from a meter.
PRESETTING = Measurement(name="presetting", quantity="flow")
# A valve with no table, whose flow the technician takes from the maker's chart or a flow meter.
CHART = Measurement(name="chart", quantity="flow", ports_span_seat=True)
TABLED_MEASUREMENTS = (VARIABLE_ORIFICE, FIXED_ORIFICE, DIRECT_READING, PRESETTING)
MEASUREMENTS: dict[str, Measurement] = {way.name: way for way in (*TABLED_MEASUREMENTS, CHART)}
