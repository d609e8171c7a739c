"""Steps and answers. A step holds all that is needed to show it, check its answer and undo it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..hydraulics.valves import METER_NOISE, valve_flow
from ..site import Scale, Tolerance
from ..site.coefficients import Coefficient
from ..units import Kind, Words
from .controls import PointValue, SupplyChange
from .pictures import Diagram, Plot

QUANTITIES = {
    "dp": Kind.DP,
    "coil_dp": Kind.DP,
    "flow": Kind.FLOW,
    "pressure": Kind.PRESSURE,
    "water_in": Kind.TEMPERATURE,
    "water_out": Kind.TEMPERATURE,
    "air_in": Kind.TEMPERATURE,
    "air_out": Kind.TEMPERATURE,
    "airflow": Kind.AIRFLOW,
}


@dataclass(frozen=True, kw_only=True)
class Gauge:
    """How a reading becomes a flow. Without `kv`, the reading is the flow."""

    design: float
    tolerance: Tolerance
    kv: float | None = None
    density: float = 1000.0
    setting: float | None = None
    aim: float | None = None  # the flow being worked towards
    replaceable: bool = False  # the technician may give the flow itself, or a Cv or Kv; see `Answer.gauge`
    kv_follows_setting: bool = False  # so that a Cv or Kv given now holds only at `setting`

    def flow(self, reading: float) -> float:
        if self.kv is None:
            return reading
        return valve_flow(self.kv, reading, self.density) if reading > METER_NOISE else 0.0


@dataclass(frozen=True, kw_only=True)
class Step:
    """One thing for the technician to do. `at` is the tag where it is done, and `why` is shown as help."""

    text: Words
    at: str | None = None
    part: str = ""  # what is meant at that place, where it is not the equipment's own valve or ports
    why: str = ""
    warning: Words = ""
    stage: str = ""
    picture: Diagram | Plot | None = None
    seconds: int | None = None  # within which it must be done
    must_stay: str = ""  # why the technician cannot put it off or go elsewhere, such as a valve that stands shut

    @property
    def do(self) -> str:
        """Its name in the step protocol and the journal."""
        return type(self).__name__.lower()


@dataclass(frozen=True, kw_only=True)
class Confirm(Step):
    """Tick a checklist, or just go on. `topic` is its id, by which its answer is found again when a run resumes."""

    topic: str
    items: tuple[str, ...] = ()
    reported_as: tuple[str, ...] = ()  # for each item, the quantity that an instrument gives as 1 when it is so, or ""

    def not_confirmed(self, answer: "Answer") -> tuple[str, ...]:
        """Give the items that an answer leaves unconfirmed. A skip, or a plain no, leaves them all so."""
        if answer.ok:
            return ()
        return tuple(self.items[place] for place in answer.unticked) or self.items


@dataclass(frozen=True, kw_only=True)
class Ask(Step):
    """Ask a question, whose id is `topic`. With a `kind`, the answer is a figure from `least` to `most`."""

    topic: str
    choices: tuple[str, ...] = ()
    default: str | None = None
    kind: Kind | None = None
    least: float = 0.0
    most: float = 1e6


@dataclass(frozen=True, kw_only=True)
class Command(Step):
    """Open or close control valves from the building controls. Open means design flow."""

    tags: tuple[str, ...]
    position: Literal["open", "closed"]
    was: Literal["open", "closed"] | None = None  # None: under automatic control


@dataclass(frozen=True, kw_only=True)
class Set(Step):
    """Turn a handwheel, or set a pump's speed in per cent. With no `scale`, 0 is shut and `most` fully open."""

    at: str
    setting: float
    was: float
    least: float = 0.0
    most: float
    scale: Scale | None = None


@dataclass(frozen=True, kw_only=True)
class Read(Step):
    """Take a reading. The quantity `setting` asks where a handwheel stands; `was` is then where it is on record."""

    at: str
    quantity: str = "dp"
    meter: int = 1
    gauge: Gauge | None = None
    was: float | None = None
    least: float = 0.0
    most: float | None = None
    scale: Scale | None = None
    from_controls: tuple[str, ...] = ()  # the runner reads it from the building's controls, with all of these tags


@dataclass(frozen=True, kw_only=True)
class Adjust(Step):
    """Turn `at` until `watch` reads `target`. `was` and `most` are None for a valve with no known scale."""

    at: str
    watch: str
    target: float
    before: float  # what `watch` reads now
    quantity: str = "dp"
    meter: int = 1
    gauge: Gauge | None = None
    was: float | None = None
    most: float | None = None
    fully_open: bool = False  # the target is out of reach on purpose
    scale: Scale | None = None


@dataclass(frozen=True, kw_only=True)
class Decide(Step):
    """Costly work that nobody is asked. What it returns must suit JSON: it is journalled, and not worked out again."""

    text: Words = ""
    work: Callable[[], Any]


@dataclass(frozen=True, kw_only=True)
class Answer:
    """What a step is sent back. `skip` is a reason; otherwise the fields that the step calls for are filled."""

    skip: str | None = None
    ok: bool | None = None
    unticked: tuple[int, ...] = ()  # the items that a `Confirm` failed on, where they were told apart
    text: str | None = None
    choice: str | None = None  # the id of the choice that `text` is
    setting: float | None = None
    value: float | None = None  # in base units
    accuracy: float | None = None  # of the instrument that gave `value`, where it is on record
    estimate: bool = False  # that instrument worked `value` out, and did not measure it
    not_so: tuple[str, ...] = ()  # the checks, as in `Confirm.reported_as`, that it gave as not so at the time
    gauge: Gauge | None = None  # turns `value` into a flow, where the technician replaced the step's own
    coefficient: Coefficient | None = None  # given for this valve; at a `Read` it may come with no `value`
    decision: Any = None
    later: str | None = None  # why the valve is put off for now
    go: str | None = None  # the tag that the technician would rather work at
    points: Mapping[str, PointValue] = field(default_factory=dict)  # the tag's others, with a reading from the controls
    supply_change: SupplyChange | None = None  # seen in the controls since the last reading, and before this one
