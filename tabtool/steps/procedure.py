"""A procedure is a generator: it yields steps, is sent answers, and touches no screen, port, clock or database."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from ..site import Site, Tolerance
from ..site.coefficients import Coefficient
from ..site.preflight import DESIGN_CHECKS, Check
from .observation import Observation
from .outcome import Outcome, Result
from .steps import Answer, Step

T = TypeVar("T")
Steps = Generator[Step, Answer, T]


@dataclass(frozen=True)
class Final:
    """A result on record, with the last reading of each quantity that lay behind it."""

    result: Result
    readings: Mapping[str, float]
    closed: tuple[str, ...] = ()  # the control valves that were commanded closed meanwhile


def same_setting(one: float, other: float) -> bool:
    """Compare two settings. A handwheel is read to a tenth, so half of that is no change."""
    return abs(one - other) < 0.051


@dataclass(frozen=True, kw_only=True)
class Brief:
    """All that a run starts from. The same brief and answers must always give the same steps."""

    site: Site  # the one system that the tags are in
    tags: tuple[str, ...]
    meters: int = 1
    tolerance: Tolerance = field(default_factory=Tolerance)
    standing: Mapping[str, float | None] = field(default_factory=dict)  # where earlier runs left what they turned
    bands: Mapping[str, Tolerance] = field(default_factory=dict)  # for the tags whose band is not `tolerance`
    variants: Mapping[str, str] = field(default_factory=dict)  # by tag, what earlier runs were told is fitted
    coefficients: Mapping[str, Sequence[Coefficient]] = field(default_factory=dict)  # typed earlier, oldest first
    finals: Mapping[str, Final] = field(default_factory=dict)  # only for a procedure that `rechecks`
    setpoints: Mapping[str, float] = field(default_factory=dict)  # likewise; kPa, by where each is held
    outdated: Mapping[str, Final] = field(default_factory=dict)  # only for a procedure that `renews`
    flows: Mapping[str, float] = field(default_factory=dict)  # likewise: the final flows that still hold
    given: tuple[str, ...] = ()  # only for an entry on the worksheet: the keys of the values that it records
    earlier: Sequence[Observation] = ()  # only for a procedure that `balances`: the work to build on, oldest first
    confirmed: tuple[str, ...] = ()  # likewise: the ids of the opening checklists' items that were ticked before it
    bound: Mapping[str, Sequence[str]] = field(default_factory=dict)  # for one that `reads_controls`: each tag's points

    def band(self, tag: str) -> Tolerance:
        return self.bands.get(tag, self.tolerance)


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """What a `tabtool.procedures` entry point names. `run` raises `Refused` before its first step if it cannot run."""

    title: str
    summary: str
    run: Callable[[Brief], Steps[Outcome]]
    unfit: Callable[[Site, tuple[str, ...]], str] = lambda site, tags: ""  # why it does not suit these tags
    rank: int = 100  # the lowest is offered first
    most_meters: int = 1  # that it can make use of
    rechecks: bool = False  # it is told the finals, and its readings never take their place
    renews: bool = False  # it is told the outdated results, and its own take their place
    reads_controls: bool = False  # it is told which points of the building's controls are bound
    revision: int = 1  # raised whenever the same answers would lead to other steps or results
    takes_detours: bool = False  # it can be answered `later` and `go`; others are never sent these
    schedule_checks: tuple[Check, ...] = DESIGN_CHECKS  # what to warn of before it starts
    balances: bool = False  # it balances a whole system, so the demo compares it with the others that do
