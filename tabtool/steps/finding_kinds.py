"""Every kind of finding that tabtool knows: how serious it is, and what closes it.

A finding of any kind is closed when the procedure that raised it tests that tag again and does not raise it. A kind
that is not declared here, such as a plugin's own, is a deficiency that closes in no other way.
"""

from dataclasses import dataclass
from enum import Enum, Flag, auto


class Severity(Enum):
    """Where a finding goes in the report."""

    INFORMATION = "information"  # no fault; it is printed with the results
    CAUTION = "caution"  # a reading is less sure; it becomes a review note
    DEFICIENCY = "deficiency"  # it is listed until it is closed


class ClosedBy(Flag):
    """What else closes a finding, provided that the later run does not raise it again."""

    RETEST_ONLY = 0
    FLOW = auto()  # any procedure gives the tag a final flow
    PRESSURE = auto()  # a balance reads the pressure across the tag's pressure-independent valve
    OPEN_PATH = auto()  # at a pressure-independent valve: a balance looks for that system's open path


@dataclass(frozen=True)
class FindingKind:
    """What one kind of finding means. `id` is what the journal and the step protocol give as its kind."""

    id: str
    severity: Severity = Severity.DEFICIENCY
    closed_by: ClosedBy = ClosedBy.RETEST_ONLY
    about_the_run: bool = False  # it tells how the run went, and not why its tag failed
    always_printed: bool = False  # it is printed with the results, though it is a deficiency too

    @property
    def is_printed_with_results(self) -> bool:
        return self.severity is Severity.INFORMATION or self.always_printed

    @property
    def explains_failure(self) -> bool:
        return self.severity is Severity.DEFICIENCY and not self.about_the_run


BRANCH_MISMATCH = FindingKind("branch-mismatch", Severity.DEFICIENCY, ClosedBy.FLOW)
BYPASS_NOT_SET = FindingKind("bypass-not-set", Severity.DEFICIENCY, ClosedBy.FLOW)
DP_ABOVE_RANGE = FindingKind("dp-above-range", Severity.DEFICIENCY, ClosedBy.FLOW | ClosedBy.PRESSURE)
DP_BELOW_RANGE = FindingKind("dp-below-range", Severity.DEFICIENCY, ClosedBy.FLOW | ClosedBy.PRESSURE)
HIGH_RESISTANCE = FindingKind("high-resistance", Severity.DEFICIENCY, ClosedBy.FLOW)
IMPELLER_TRIM = FindingKind("impeller-trim", Severity.DEFICIENCY, ClosedBy.FLOW)
LEFT_OUT = FindingKind("left-out", Severity.DEFICIENCY, ClosedBy.FLOW | ClosedBy.PRESSURE)
LEFT_SHUT = FindingKind("left-shut", Severity.DEFICIENCY, ClosedBy.FLOW)
MOTOR_OVERLOAD = FindingKind("motor-overload", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY)
NO_CONTROLS_READING = FindingKind("no-controls-reading", Severity.DEFICIENCY, ClosedBy.FLOW)
NO_SET_POINT = FindingKind("no-set-point", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY)
NO_VALVE_DATA = FindingKind("no-valve-data", Severity.DEFICIENCY, ClosedBy.FLOW)
NOT_LOCKED = FindingKind("not-locked", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY, about_the_run=True)
NOT_READY = FindingKind("not-ready", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY, about_the_run=True)
NOT_REWORKED = FindingKind("not-reworked", Severity.DEFICIENCY, ClosedBy.FLOW)
OFF_CURVE = FindingKind("off-curve", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY)
OFF_DESIGN_CONDITIONS = FindingKind("off-design-conditions", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY)
OVERSIZED_VALVE = FindingKind("oversized-valve", Severity.DEFICIENCY, ClosedBy.FLOW)
PUMP_SHORT = FindingKind("pump-short", Severity.DEFICIENCY, ClosedBy.FLOW)
SENSOR_DISAGREES = FindingKind("sensor-disagrees", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY)
SETTING_CHANGED = FindingKind("setting-changed", Severity.DEFICIENCY, ClosedBy.FLOW)
SHORT_OF_FLOW = FindingKind("short-of-flow", Severity.DEFICIENCY, ClosedBy.FLOW)
STARVES_AT_PART_LOAD = FindingKind("starves-at-part-load", Severity.DEFICIENCY, ClosedBy.FLOW)
SUPPLY_SHORT = FindingKind("supply-short", Severity.DEFICIENCY, ClosedBy.FLOW)
UNSETTLED = FindingKind("unsettled", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY)
VOLTAGE_IMBALANCE = FindingKind("voltage-imbalance", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY)
WITNESS_FAILED = FindingKind("witness-failed", Severity.DEFICIENCY, ClosedBy.RETEST_ONLY, always_printed=True)
WRONG_BRANCH = FindingKind("wrong-branch", Severity.DEFICIENCY, ClosedBy.FLOW)

ASSUMED_TABLE = FindingKind("assumed-table", Severity.CAUTION, ClosedBy.FLOW)
NEAR_SHUT = FindingKind("near-shut", Severity.CAUTION, ClosedBy.FLOW)
NO_OPEN_PATH = FindingKind("no-open-path", Severity.CAUTION, ClosedBy.FLOW)
OFF_SCALE = FindingKind("off-scale", Severity.CAUTION, ClosedBy.FLOW)
WEAK_SIGNAL = FindingKind("weak-signal", Severity.CAUTION, ClosedBy.FLOW)

BYPASS = FindingKind("bypass", Severity.INFORMATION, ClosedBy.FLOW)
DIVERSITY = FindingKind("diversity", Severity.INFORMATION, ClosedBy.FLOW)
OPEN_PATH = FindingKind("open-path", Severity.INFORMATION, ClosedBy.FLOW | ClosedBy.OPEN_PATH)
OWN_SENSORS = FindingKind("own-sensors", Severity.INFORMATION, ClosedBy.RETEST_ONLY)
PIPE_ORDER = FindingKind("pipe-order", Severity.INFORMATION, ClosedBy.RETEST_ONLY)
PUMP_POWER = FindingKind("pump-power", Severity.INFORMATION, ClosedBy.FLOW)
REPAIRED = FindingKind("repaired", Severity.INFORMATION, ClosedBy.RETEST_ONLY)
SET_POINT = FindingKind("set-point", Severity.INFORMATION, ClosedBy.RETEST_ONLY)
WITNESSED = FindingKind("witnessed", Severity.INFORMATION, ClosedBy.FLOW)

DECLARED = {kind.id: kind for kind in list(globals().values()) if isinstance(kind, FindingKind)}


def finding_kind(id: str) -> FindingKind:
    return DECLARED.get(id) or FindingKind(id)
