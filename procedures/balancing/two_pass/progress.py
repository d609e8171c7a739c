"""How far the balance of one section has come. Nothing here asks the technician anything."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeVar

from tabtool.steps import Steps

from ..shared.node import Node
from ..shared.pressure_independent import watched
from ..shared.pump_control import PumpControl
from ..shared.session import BalancingSession
from .decisions import Decisions
from .system_model import SystemModel
from .zones import Scope

T = TypeVar("T")

# These are our own judgement.
_STOPS_BEFORE_RETURN = 10  # to a valve that was put off
_MOST_VISITS_TO_TURN = 6  # after this a valve is only read, so that every balance ends
_MOST_SPEED_CHANGES = 5  # likewise


class Surprise(NamedTuple):
    """A reading that did not fit, though it was taken twice."""

    valve: Node
    visit: int
    is_high: bool
    factor_was: int | None = None  # the factor on its circuit's loss, if that was given up to explain it


class Progress:
    """What has been done at each valve of a section, and what is still due."""

    def __init__(self, session: BalancingSession, scope: Scope, decisions: Decisions, touch_up: bool) -> None:
        self.session = session
        self.scope = scope
        self.pump = session.pump
        if scope.inlet:  # a zone takes its supply as it finds it, so it has a pump of which nothing is known
            self.pump = PumpControl(session.prompter, session.network, session.target, None)
        self.model = SystemModel(session.network, scope, self.pump.assumed_speed)
        self.touch_up = touch_up  # the valves are nearly right, so none is probed or set on the first visit
        self.may_shut = False  # the meter can take the pressure across a shut valve
        self.is_as_found = session.in_first_section  # neither the pump nor the controls were changed before it began
        self.inlet_flow = 0.0  # into a zone, as its second pass begins
        self._decisions = decisions

        self.valves = [valve for valve in self.model.valves[1:] if valve.in_section and valve.worth_a_visit]
        self.regulators = [piv for piv in watched(session.network) if piv in self.model.number]
        self.known: set[Node] = set()  # those whose first visit is over
        self.due: set[Node] = set()  # those that are to be read as left
        self.may_be_stale = False  # the supply has changed, so the readings are to be looked over
        self.carries_on = False  # from readings that were on record
        self.first_read_on: dict[Node, int] = {}
        self.turned_on: dict[Node, int] = {}
        self.visits: Counter[Node] = Counter()
        self.place = session.network.root  # where the technician stands
        self.probing: Node | None = None  # the valve that stands shut or throttled for a reading
        self._put_off_at: dict[Node, int] = {}

        self.pump_is_set = False  # the second pass has begun
        self.speed_changes = 0
        self.change_shown_on = 0  # the last visit on which the building's controls showed a change of the supply
        self.unexplained_changes = 0  # of the supply
        self.visit_at_pump = 0  # the last on which the supply was known
        self.surprises: list[Surprise] = []

    def decide(self, work: Callable[[], T]) -> Steps[T]:
        return self._decisions.make(work)

    @property
    def has_pump(self) -> bool:
        return self.session.network.has_pump and not self.scope.inlet

    @cached_property
    def main(self) -> Node | None:
        """The one branch valve that all the water passes, if there is such."""
        fed = [self.model.valves[number] for number in self.model.evidence.modules()[0]]
        return fed[0] if len(fed) == 1 and self.model.is_partner(fed[0]) else None

    @property
    def unknown(self) -> list[Node]:
        """Those that are still to have their first visit."""
        valves = [valve for valve in self.valves if valve.worth_a_visit]
        regulators = [piv for piv in self.regulators if not any(above.is_shut for above in piv.ancestors())]
        return [valve for valve in (*valves, *regulators) if valve not in self.known]

    def reads_out(self, valve: Node) -> bool:
        """Say whether a valve's last reading, taken in the second pass, would fail."""
        if not self.pump_is_set or not valve.reading or valve in self.due:
            return False
        return not valve.band.holds(valve.reading.flow / valve.design)

    def may_turn(self, valve: Node) -> bool:
        return valve.adjustable and self.visits[valve] <= _MOST_VISITS_TO_TURN

    @property
    def may_change_speed(self) -> bool:
        return self.pump.variable_speed and self.speed_changes < _MOST_SPEED_CHANGES

    def catch_up(self) -> None:
        """Allow for the work that another fit has led since this one was last used."""
        inlet = self.scope.inlet
        for valve in (inlet,) if inlet else self.scope.zones:
            if valve in self.model.number:
                self.model.note_turned(valve)
        if inlet:
            self.model.note_supply_changed(self.model.visit + 1)
            self.visit_at_pump = self.model.visit + 1
            self.inlet_flow = inlet.reading.flow if inlet.reading else 0.0
            self.due.add(inlet)

    def trust_circuits_again(self, since_visit: int) -> None:
        """Take back the changes in single circuits that were supposed in order to explain the surprises."""
        while self.surprises and self.surprises[-1].visit >= since_visit:
            valve, visit, _, factor_was = self.surprises.pop()
            if factor_was is not None:
                self.model.trust_pressure(valve, factor_was, visit)

    def distrust_readings_since(self, valve: Node) -> None:
        """Have all read again that was read since this valve was, because it has changed and nobody knows when."""
        last_flow = self.model.last_flow
        last_seen = last_flow[valve].visit if valve in last_flow else 0
        self.due.update(other for other, seen in last_flow.items() if seen.visit > last_seen)

    def put_off(self, place: Node) -> None:
        self._put_off_at[place] = self.model.visit

    def arrive(self, place: Node) -> None:
        self.model.visit += 1
        self.place = place
        self._put_off_at.pop(place, None)

    def must_wait(self, place: Node) -> bool:
        """Say whether it was put off too lately to be suggested again while there is other work."""
        return place in self._put_off_at and self.model.visit - self._put_off_at[place] < _STOPS_BEFORE_RETURN

    @property
    def waiting(self) -> list[Node]:
        """Those that have been put off, the earliest first."""
        return list(self._put_off_at)

    def reason_to_stay(self) -> str:
        if not self.probing:
            return ""
        state = "shut" if self.probing.is_shut else "throttled"
        return f"{self.probing.tag} stands {state} for a reading. Finish here first, so that it is not left so."


def is_left_off_table(valve: Node) -> bool:
    """Say whether it is known to stand where no flow can be known, as it does when it is shut."""
    return valve.handwheel is not None and valve.setting is not None and valve.handwheel.is_off_table(valve.setting)
